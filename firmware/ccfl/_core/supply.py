"""The two supplies: their lockouts, and what the inverter's will be when a queued pulse plays."""

from array import array

from .._shared import ONE, RING
from .fixed import clamp, scaled, share, words
from .records import Limits, Wiring

_ZIGZAG = 40  # counts up and then down, over three samples of VSYS
_RECHECKS = 3  # earlier frames: with the newest, they meet a sine wave at every phase
_FEWEST_LAPS = 40  # a quicker ramp is a shorted one
_BRAKE_LAPS = ONE * 94 // 100  # PIO brakes if the ramp gets this much quicker before the next tick
_RIPPLE_MOVE, _RIPPLE_FROM, _RIPPLE_MOST = 4, 64, 144  # 3 ms of movement; 16 ms of calm
_SPAN_TICKS = 128  # more than a period of the mains
_HIGHEST = 16 * 40_000  # 40 V, as a drive: more than any board allows
_NO_RAMP_MV = 1000  # what a ramp that never ends stands for: under any lockout
_HYSTERESIS_MV = 50  # under `vin_max_v`, before the bridge may run again
_JUMP = 7  # a step of one in so many parts, in one tick, is too much to follow
_MOVE = 160  # and one of less than one in so many is the ramp's own rounding
_MOST_LAPS = 0x4000  # more would overflow the brake's limit


class Supply:
    def __init__(self, samples: "array[int]", wiring: Wiring, limits: Limits) -> None:
        self._samples, self._wiring, self._limits = samples, wiring, limits
        self.vdd = 0  # counts
        self.slipped = 0  # another channel has slipped into the place of VSYS
        self.locked_out = 1
        self.full = 0  # the inverter's supply, as the drive at full width
        self.jumped = 0
        self.rippling = 0
        self.ramp_limit = 0  # laps
        self.lowest = self.highest = 0  # of late
        self._top = self._bottom = self._ticks = 0
        self._ahead = words(4)  # `full`, now and at each of the next three ticks
        self._steps = words(2)  # its last changes
        self._movement = self._echo = self._energy = self._fewest_laps = 0

    def follow(self, sample_at: int, laps: int, trusted: int) -> None:
        limits = self._limits
        self.slipped = 0
        if trusted:
            vdd = self._read_vdd(sample_at)
            self.vdd = self.vdd if self.slipped else vdd
        mv = limits.vin_on_mv
        if self._wiring.has_ramp:
            mv = _NO_RAMP_MV
            if laps > _FEWEST_LAPS:
                mv = limits.ramp_mv_laps // laps + limits.ramp_offset_mv
            self._forecast(16 * mv)
            self._arm_brake(laps)
        highest_mv = limits.vin_max_mv - _HYSTERESIS_MV
        if self.vdd < limits.vdd_off or not limits.vin_off_mv <= mv <= limits.vin_max_mv:
            self.locked_out = 1
        elif self.vdd >= limits.vdd_on and limits.vin_on_mv <= mv <= highest_mv:
            self.locked_out = 0

    def recheck(self, sample_at: int) -> int:
        """Three samples of a sine wave can pass for VSYS. So try more before the lamp is blamed."""
        for back in range(1, _RECHECKS + 1):
            self._read_vdd(sample_at - 4 * back)
        return self.slipped

    def _read_vdd(self, sample_at: int) -> int:
        newest = self._samples[sample_at - 1 & RING - 1]
        middle = self._samples[sample_at - 9 & RING - 1]
        oldest = self._samples[sample_at - 21 & RING - 1]
        between = clamp(middle, min(newest, oldest), max(newest, oldest))
        self.slipped |= abs(middle - between) > _ZIGZAG
        return (newest + 2 * middle + oldest) >> 2

    def at(self, ticks: int) -> int:
        """`full`, this share of a tick from now."""
        i = clamp(ticks >> 12, 0, 2)
        return self._ahead[i] + scaled(self._ahead[i + 1] - self._ahead[i], ticks - i * ONE)

    def assume(self, full: int) -> None:
        """With no VIN ramp. Less than the nominal supply would widen pulses, so is never taken."""
        self.full = clamp(full, 16 * self._limits.nominal_mv, _HIGHEST)
        for i in range(4):
            self._ahead[i] = self.full

    def _forecast(self, full: int) -> None:
        """Pulses play up to 450 µs after the reading, which is half a period of 1 kHz ripple.

        In a sine wave each step is a fixed multiple of the last, less the one before. That
        multiple is learned. Any other movement goes on only if two steps agree on it.
        """
        step, last, older = full - self.full, self._steps[0], self._steps[1]
        self.jumped = _JUMP * abs(step) > full
        if self.jumped:
            step = last = older = 0
        moving = _MOVE * abs(step) > full
        self._movement = clamp(self._movement + (_RIPPLE_MOVE if moving else -1), 0, _RIPPLE_MOST)
        self.rippling = self._movement > _RIPPLE_FROM
        self._echo += ((last >> 4) * ((step + older) >> 4) - self._echo) >> 3
        self._energy += ((last >> 4) * (last >> 4) - self._energy) >> 3
        self._steps[0], self._steps[1] = step, last
        self._note_span(full)
        self.full = self._ahead[0] = full
        multiple = 2 * ONE
        if self.rippling:
            multiple = clamp(share(self._echo, self._energy + 1), 0, 2 * ONE)
        else:
            step = last = clamp(step, min(0, last), max(0, last))
        ahead = full
        for i in range(1, 4):
            if step or last:
                step, last = scaled(step, multiple) - last, step
                ahead = clamp(ahead + step, full - (full >> 2), full + (full >> 2))
            self._ahead[i] = ahead

    def _note_span(self, full: int) -> None:
        self._top, self._bottom = max(self._top, full), min(self._bottom, full)
        self._ticks = self._ticks + 1 & _SPAN_TICKS - 1
        if not self._ticks:
            self.highest, self.lowest = self._top, self._bottom
            self._top = self._bottom = full

    def _arm_brake(self, laps: int) -> None:
        """Under ripple the limit stays at the crests, so that only a true surge passes it."""
        if _FEWEST_LAPS < laps < _MOST_LAPS:
            fewest = self._fewest_laps + (self._fewest_laps >> 10)
            self._fewest_laps = min(laps << 8, fewest) if self.rippling else laps << 8
            self.ramp_limit = scaled(self._fewest_laps, _BRAKE_LAPS) >> 8
