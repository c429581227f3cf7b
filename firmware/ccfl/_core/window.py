"""From samples to measurements. A window is 16 frames, which fall evenly over the waveform."""

from array import array

from .._shared import (
    FRAMES,
    ISNS,
    MID_RAIL,
    MOST_LAMPS,
    OC_SNS,
    ONE,
    OV_SNS,
    RING,
    STUCK_OFFSET,
    WORST_OFFSET,
)
from .fixed import root, scaled, words
from .records import Limits, Tank, Wiring

_NOTHING, _RAIL = 24, 4040  # a rectified input, within the ADC's offset of either end
_STILL2 = 25  # three times the variance of the ADC's own noise
_LEAST_SKEW = 3  # with less, the samples of voltage and current stand almost a quarter cycle apart
_LOSS2 = ONE // 25  # a fifth of the winding's current may look real through errors of phase
_PAST_THE_DIODE2 = 4  # times the probe's current, squared: with less, V_DC may still show nothing
_RECTIFIED_CHARGE = 5  # sixteenths: from such a level to a sine wave's mean magnitude, 1/π
_SETTLED_TICKS = 2  # after the multiplexers move, the second window holds one lamp only


class Channel:
    """One sense input over one window, and each lamp's zero on it."""

    def __init__(self) -> None:
        self.square = self.top2 = 0  # the mean square, and the highest
        self.still = 0  # it has no signal
        self.stuck = 0  # and it stands off its zero: 1, or 2 if further than any sound input rests
        self.lean = 0  # by how much the positive peaks of two windows pass their negative ones
        self.offsets = words(MOST_LAMPS)  # from mid-rail, in counts/256
        self._total = self._last_total = self._last_lean = 0

    def zero(self, lamp: int) -> int:
        return MID_RAIL + (self.offsets[lamp] + 128 >> 8)

    def measure(self, samples: "array[int]", at: int, lamp: int) -> None:
        """The zero comes off the sums, which is exact, and quicker than off each sample."""
        highest = lowest = zero = self.zero(lamp)
        raw = squares = 0
        for _ in range(FRAMES):
            at = at - 4 & RING - 1
            x = samples[at]
            highest, lowest = max(highest, x), min(lowest, x)
            raw += x
            squares += x * x
        self._total = total = raw - FRAMES * zero
        squares -= zero * (raw + total)
        highest, lowest = highest - zero, lowest - zero
        self.square = squares >> 4
        self.top2 = max(highest, -lowest) ** 2
        self.lean, self._last_lean = highest + lowest + self._last_lean, highest + lowest
        variance = self.square - ((total >> 1) * (total >> 1) >> 6)
        self.still = variance < _STILL2 + (self.square >> 8)
        off = abs(total) >> 4
        self.stuck = self.still and (off > STUCK_OFFSET) + (off > WORST_OFFSET)

    def rectified(self, samples: "array[int]", at: int, diode: int, by_peak: int) -> None:
        """A level from 0 V up, as the sine wave about mid-rail that has the same full scale."""
        total = highest = 0
        for _ in range(FRAMES):
            at = at - 4 & RING - 1
            total += samples[at]
            highest = max(highest, samples[at])
        peak = highest >> 1 if by_peak else total >> 5
        peak = min(peak + diode, MID_RAIL - 1) if total > FRAMES * _NOTHING else 0
        self.top2 = peak * peak
        self.square = self.top2 >> 1
        self.stuck = 2 * (total > FRAMES * _RAIL)
        self.offsets[0] = total << 4  # which means something only at rest

    def follow_zero(self, lamp: int, pace: int) -> None:
        """Two windows span a whole cycle, so their mean is the zero's error whatever the signal."""
        self.offsets[lamp] += scaled(8 * (self._total + self._last_total), pace)
        self._last_total = self._total


class Window:
    """All three inputs of the lamp that the multiplexers show: the focus."""

    def __init__(self, samples: "array[int]", wiring: Wiring, limits: Limits, tank: Tank) -> None:
        self._samples, self._wiring, self._limits, self._tank = samples, wiring, limits, tank
        self.channels = [Channel() for _ in range(3)]
        self.volts, self.lamp, self.winding = self.channels
        self.focus = 0
        self.pure = 0  # it holds no samples of the lamp before
        self.paired = 0  # nor did the one before it
        self.volts2 = self.lamp2 = self.winding2 = 0  # less the noise and the stray current
        self.charging2 = 0  # the part of the winding's current that the lamp does not take
        self.lit = 0
        self._end = self._dwell = self._idle = 0

    def take(self, sample_at: int, zero_pace: int, idle: int) -> None:
        """Measure the newest window, and move the zeros by this share of their error.

        `idle` is the number of frames since the drive ended.
        """
        self._end, self._idle = sample_at, min(idle, 2 * FRAMES)
        self._dwell = min(self._dwell + 1, _SETTLED_TICKS + 1)
        self.pure = self._dwell >= _SETTLED_TICKS
        self.paired = self._dwell > _SETTLED_TICKS
        self.measure(0)
        pace = zero_pace if self.paired else 0
        for i in range(3):
            self.channels[i].follow_zero(self.focus, pace)

    def measure(self, frames_ago: int) -> None:
        tank, end = self._tank, self._end - 4 * frames_ago
        if self._wiring.shared:
            self._measure_shared(end, max(frames_ago, self._idle))
            return
        for i in range(3):
            self.channels[i].measure(self._samples, end + i, self.focus)
        self.volts2 = max(0, self.volts.square - tank.noise2)
        self.winding2 = max(0, self.winding.square - tank.noise2)
        # Stray capacitance passes a fixed share of what the tank's whole capacitance takes.
        fed2 = scaled(self.lamp.square, self._limits.winding_per_lamp)
        self.charging2 = max(0, self.winding2 - fed2)
        stray2 = scaled(self.charging2, tank.stray)
        self.lamp2 = max(0, self.lamp.square - tank.noise2 - stray2)
        self.lit = self.lamp2 > tank.lit2 + stray2

    def _measure_shared(self, end: int, driven_ago: int) -> None:
        """The inputs hold the highest voltage and the mean current, as if of one lamp."""
        limits = self._limits
        self.volts.rectified(self._samples, end + OV_SNS, limits.diode, 1)
        self.lamp.rectified(self._samples, end + ISNS, 0, 0)
        self.volts2 = self.volts.square
        stray2 = scaled(self.volts2, self._tank.stray)
        self.lamp2 = max(0, self.lamp.square - stray2)
        # Only the last driven frames count: the voltage passes any level on its way up and down.
        held = min(self._sample(OV_SNS, driven_ago), self._sample(OV_SNS, driven_ago + 1))
        held2 = ((held >> 1) + limits.diode) ** 2 >> 1
        self.lit = self.lamp2 > self._tank.lit2 + stray2 and held2 < limits.run_v2
        judged = self.lamp2 > _PAST_THE_DIODE2 * limits.probe2
        self.winding2 = scaled(self.lamp2, limits.winding_per_lamp) if judged else 0

    def next_lamp(self) -> None:
        if self._wiring.lamps > 1:
            self.focus = self.focus + 1 if self.focus + 1 < self._wiring.lamps else 0
            self._dwell = 0

    def distrust(self) -> None:
        self._dwell = self.pure = self.paired = 0

    def sees_power(self, sixteenths: int) -> int:
        return self._wiring.sees_power and abs((sixteenths & 31) - 16) >= _LEAST_SKEW

    def hidden2(self, sixteenths: int, frames_ago: int) -> int:
        """The current that a load takes past ISNS, in ISNS's counts, from the winding's real power.

        The winding is sampled half a frame before and after the voltage. In the sum of the two,
        the current of a capacitance cancels, at every harmonic. That of a load is left, times the
        cosine of half a frame, which lasts `sixteenths` / 32 of a half period.
        """
        if self.lit or not self.sees_power(sixteenths):
            return 0
        volts_zero, winding_zero = self.volts.zero(self.focus), self.winding.zero(self.focus)
        power = volts2 = 0
        for back in range(frames_ago, frames_ago + FRAMES):
            volts = self._sample(OV_SNS, back) - volts_zero
            amps = self._sample(OC_SNS, back) + self._sample(OC_SNS, back + 1) - 2 * winding_zero
            power, volts2 = power + volts * amps, volts2 + volts * volts
        skew = abs((sixteenths & 31) - 16)
        cosine = skew * (32 - skew)  # in 256ths, as a parabola
        real2 = min(8 * (abs(power) // (root(volts2 >> 4) + 1)) // cosine, MID_RAIL) ** 2
        if real2 < self._tank.lit2 + (self._limits.flowing2 >> 1) + scaled(self.winding2, _LOSS2):
            return 0
        return scaled(real2, ONE * ONE // self._limits.winding_per_lamp)

    def dark_frames(self) -> int:
        """How many of the newest frames show no lamp current."""
        if self._wiring.shared:
            return 0 if self.lit else FRAMES
        zero = self.lamp.zero(self.focus)
        for back in range(FRAMES):
            x = self._sample(ISNS, back) - zero
            if x * x > self._tank.gate2:
                return back
        return FRAMES

    def charge(self, frames_ago: int, frames: int) -> int:
        """The sum of the lamp current's magnitudes."""
        shared = self._wiring.shared
        zero = 0 if shared else self.lamp.zero(self.focus)
        total = 0
        for back in range(frames_ago, frames_ago + frames):
            x = self._sample(ISNS, back) - zero
            if x * x > self._tank.gate2:
                total += abs(x)
        return total * _RECTIFIED_CHARGE >> 4 if shared else total

    def square(self, channel: int, frames_ago: int, frames: int) -> int:
        """The mean square of a few frames."""
        zero = self.channels[channel].zero(self.focus)
        total = 0
        for back in range(frames_ago, frames_ago + frames):
            x = self._sample(channel, back) - zero
            total += x * x
        return total // frames

    def _sample(self, channel: int, frames_ago: int) -> int:
        return self._samples[self._end - 4 - 4 * frames_ago + channel & RING - 1]
