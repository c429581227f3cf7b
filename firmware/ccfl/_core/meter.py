"""From a step's samples to a reading of one lamp.

Four samples of an input give its RMS value and its phasor, in which the third and fifth harmonics
cancel. A current's real part is that in phase with the voltage. Stray capacitance and ringing have
none, so it is the test of whether a lamp burns.
"""

from .._shared import ISNS, MID_RAIL, MOST_LAMPS, OC_SNS, OV_SNS, RUNNING, WORST_OFFSET
from .fixed import root, words
from .records import Command, Wiring
from .sampler import Sampler

# In 256ths, for each 1/32 of a turn
_COSINE = (
    256, 251, 237, 213, 181, 142, 98, 50, 0, -50, -98, -142, -181, -213, -237, -251,
    -256, -251, -237, -213, -181, -142, -98, -50, 0, 50, 98, 142, 181, 213, 237, 251,
)  # fmt: skip
_ROOT_HALF = 181  # in 256ths
_STILL = 40  # counts between the samples of an input that carries only noise
_ASTRAY = 60
_NOTHING, _RAIL = 24, 4040  # a rectified input, within the ADC's offset of either end
_ZERO_AT_REST, _ZERO_DRIVEN = 3, 8  # shifts: a zero follows over 8 readings, or over 256


class Input:
    """One sense input over one step, in counts from its zero."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler = sampler
        self.offsets = words(MOST_LAMPS)  # of each lamp's zero from mid-rail, in counts/4096
        self.rms = self.highest = self.lowest = self.magnitudes = 0
        self.astray = self.stuck = 0  # it stands still: off its zero, or beyond any zero
        self._last = words(MOST_LAMPS)  # a sample from the step before, half a cycle away
        self.cosine = self.sine = 0  # the phasor, at twice the peak

    def measure(self, channel: int, zero_shift: int) -> None:
        sampler = self._sampler
        samples, at, turn = sampler.samples, sampler.first + 1 + channel, 4 * sampler.eighths
        offset = self.offsets[sampler.lamp] >> 12
        zero = MID_RAIL + offset
        a, b = samples[at] - zero, samples[at + 4] - zero
        c, d = samples[at + 8] - zero, samples[at + 12] - zero
        self.offsets[sampler.lamp] += (a + b + c + d) << 10 >> zero_shift
        self.rms = root(a * a + b * b + c * c + d * d >> 2)
        self.highest, self.lowest = max(max(a, b), max(c, d)), min(min(a, b), min(c, d))
        last, self._last[sampler.lamp] = self._last[sampler.lamp], a
        still = max(self.highest, last) - min(self.lowest, last) < _STILL
        self.astray = still and abs(a) > _ASTRAY
        self.stuck = still and abs(a + offset) > WORST_OFFSET
        self.magnitudes = abs(a) + abs(b) + abs(c) + abs(d)
        self.cosine = a + ((b - d) * _COSINE[turn & 31] >> 8)
        self.sine = (b + d) * _COSINE[turn - 8 & 31] + c * _COSINE[2 * turn - 8 & 31] >> 8

    def real(self, volts: "Input", lag: int) -> int:
        """The RMS part in phase with the voltage, which was sampled so many 32nds before."""
        along = self.cosine * volts.cosine + self.sine * volts.sine >> 8
        across = self.sine * volts.cosine - self.cosine * volts.sine >> 8
        power = along * _COSINE[lag & 31] - across * _COSINE[lag - 8 & 31]
        return power // (8 * volts.rms + _STILL)

    def level(self, channel: int) -> int:
        """The mean of a rectified input, in counts from 0 V. Its ripple cancels over two steps."""
        samples, at = self._sampler.samples, self._sampler.first + 1 + channel
        total = samples[at] + samples[at + 4] + samples[at + 8] + samples[at + 12]
        level, self.magnitudes = total + self.magnitudes >> 3, total
        self.offsets[0] += (level << 12) - self.offsets[0] >> _ZERO_AT_REST
        self.stuck = level > _RAIL
        return level if level > _NOTHING else 0


class Meter:
    """The newest reading, which is of `sampler.lamp`."""

    def __init__(self, sampler: Sampler, wiring: Wiring, command: Command) -> None:
        self._sampler, self._wiring, self._command = sampler, wiring, command
        self.inputs = [Input(sampler) for _ in range(3)]
        self.voltage, self.current, self.winding = self.inputs
        self.v = self.peak_v = 0
        self.ua = self.real_ua = self.rectified_ua = 0
        self.winding_ua = self.real_winding_ua = 0
        self.lit = self.stuck = 0

    def measure(self, channel: int, at_rest: int) -> None:
        if not self._wiring.shared:
            self.inputs[channel].measure(channel, _ZERO_AT_REST if at_rest else _ZERO_DRIVEN)

    def read(self) -> None:
        """Once each input is measured."""
        if self._wiring.shared:
            self._read_shared()
        else:
            self._read_own()
        voltage, current, winding = self.voltage, self.current, self.winding
        # A dark tank keeps its charge between narrow pulses, so its voltage may stand still.
        flowing = self.ua > self._command.lit_ua
        self.stuck = voltage.stuck | current.stuck | winding.stuck
        self.stuck |= current.astray | winding.astray | (voltage.astray and flowing)

    def _read_own(self) -> None:
        voltage, current, winding = self.voltage, self.current, self.winding
        scales, eighths = self._wiring.scales, self._sampler.eighths
        self.v = voltage.rms * scales[OV_SNS] >> 8
        self.peak_v = max(voltage.highest, -voltage.lowest) * scales[OV_SNS] >> 8
        self.ua = current.rms * scales[ISNS] >> 8
        self.real_ua = current.real(voltage, eighths) * scales[ISNS] >> 8
        self.rectified_ua = current.magnitudes * scales[ISNS] >> 10
        self.winding_ua = winding.rms * scales[OC_SNS] >> 8
        self.real_winding_ua = winding.real(voltage, 2 * eighths) * scales[OC_SNS] >> 8
        self.lit = self.real_ua > max(self._command.lit_ua, self.ua >> 2)

    def _read_shared(self) -> None:
        """The inputs hold the highest peak voltage and the mean current, as if of one lamp."""
        wiring, command = self._wiring, self._command
        peak_v = self.voltage.level(OV_SNS) * wiring.scales[OV_SNS] >> 9
        self.peak_v = peak_v + wiring.diode_v if peak_v else 0
        self.v = self.peak_v * _ROOT_HALF >> 8
        ua = (self.current.level(ISNS) * wiring.scales[ISNS] >> 9) * _ROOT_HALF >> 8
        self.ua = self.real_ua = self.rectified_ua = self.winding_ua = self.real_winding_ua = ua
        self.lit = ua > command.lit_ua and (command.mode == RUNNING or self.v < command.burning_v)
