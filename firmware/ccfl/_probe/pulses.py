"""The gate words of a shot, and how to read its recording. Sizes go from a harmless one upward.

Each switch that turns on throws a spike at the sense lines, and the ADC's phase against the gates
is unknown. So each kind of shot keeps to what it can tell apart from spikes at any phase.
"""

import math

from .._config import rests_open
from .._port.recorder import SAMPLES
from .._shared import HALF_CLOCKS, IDLE_CLOCKS, PULSE_BITS, US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._port.recorder import Recorder, Recording

_LAPS = (1, 2, 4, 7, 11, 17, 26, 40, 61, 92, 139, 187)  # of two clocks, in a pulse
_BLIND_MV_LAPS = 312_000  # 5 µs·V
_BLIND_MV_LAPS2 = 12_000 * 96**2  # 1.5 µs at 12 V; push-pull's voltage goes with the width squared
_SAMPLE = 2 * US  # clocks, as are the next two
_SPIKE = 160  # from an edge until its spike is gone, with room for the DMA's latency
_DOUBLET_HALF = 3 * US  # so that neither a short nor a load sees the two pulses cancel
_CARRIER_CLOCKS = 375  # 3 µs, far above any resonance
_RAMP_CYCLES = 24
_KICK_LAPS = 15
_KICKED = 40  # the first sample after the kick
_VERNIER_LAPS = 12  # 200 ns: enough for real switches to turn fully on


class Shot:
    free_from = 0  # the first sample of the free ring
    # The peaks at which it grows no more, as shares of `open_lamp_v` and of the over-current's RMS.
    # The size before gave less, so the last gives under 2.2 times as much.
    enough_volts, enough_winding = 0.14, 0.09
    enough_lamp = 0  # counts of ISNS, if the shot is meant for a load

    def __init__(self, recorder: "Recorder") -> None:
        core = recorder.core
        self._overhead = 8 * core.modulator.dead_laps + HALF_CLOCKS
        self._widest = core.command.widest >> 3
        self._push_pull = rests_open(recorder.board)
        self._supply_mv = core.supply.mv
        self.sizes: tuple[int, ...] = _LAPS
        # Only a tank that has answered gets more than this.
        self.blind_size = _BLIND_MV_LAPS // self._supply_mv

    def words(self, size: int) -> list[int]:
        raise NotImplementedError

    def peak(self, recording: "Recording", zero: float) -> float:
        """The tank's answer to the last `words`, in counts."""
        return recording.peak(zero, self.free_from)

    def _half(self, laps: int, least: int) -> int:
        """The shortest half period from `least` up that holds the pulse within `max_duty`."""
        return max(least, self._overhead + 2 * laps + 1, (laps + 1 << 10) // self._widest)

    def _word(self, laps: int, half: int) -> int:
        return self._half(laps, half) - self._overhead - 2 * laps - 1 << PULSE_BITS | 2 * laps + 1

    def _wait(self, last_edge: int) -> int:
        """A first word, after which the last edge's spike ends just as a sample may be taken."""
        rest = -(IDLE_CLOCKS + last_edge + _SPIKE) % _SAMPLE
        self.free_from = (rest + IDLE_CLOCKS + last_edge + _SPIKE) // _SAMPLE
        return rest << PULSE_BITS


class Doublet(Shot):
    """One short cycle. Then the low sides short the primary, and the tank rings freely."""

    def words(self, size: int) -> list[int]:
        half = self._half(size, _DOUBLET_HALF)
        wait = self._wait(half + self._overhead + 2 * size)
        return [wait, self._word(size, half), SAMPLES * _SAMPLE << PULSE_BITS]


class Pair(Shot):
    """One pulse of each side, half a recording apart, to compare the two. It is for a resistor."""

    enough_lamp = 900  # so that it does not clip, even with a wrong scale

    def __init__(self, recorder: "Recorder") -> None:
        super().__init__(recorder)
        if self._push_pull:  # which takes the current back at once: a short pulse leaves no trace
            self.blind_size = int(math.sqrt(_BLIND_MV_LAPS2 / self._supply_mv))
            self.sizes = tuple(laps for laps in _LAPS if laps <= self.blind_size)

    def words(self, size: int) -> list[int]:
        last_edge = self._overhead // 2 if self._push_pull else self._overhead + 2 * size
        return [self._wait(last_edge), self._word(size, SAMPLES // 2 * _SAMPLE)]

    def is_clean(self, index: int) -> bool:
        return self.free_from <= index % (SAMPLES // 2) < SAMPLES // 2 - 1

    def peak(self, recording: "Recording", zero: float) -> float:
        second = recording.peak(zero, SAMPLES // 2 + self.free_from, SAMPLES - 1)
        return max(recording.peak(zero, self.free_from, SAMPLES // 2 - 1), second)


class Carrier(Shot):
    """Push-pull rests with its primary open. A fast square wave holds it as a short would, while
    it makes next to no voltage itself. One longer cycle then sets the tank ringing.
    """

    free_from = _KICKED + 2
    enough_volts, enough_winding = 0.35, 0.4  # its sizes are closer together

    def __init__(self, recorder: "Recorder") -> None:
        super().__init__(recorder)
        half = _CARRIER_CLOCKS // 2
        full = max(1, min(half - self._overhead - 1 >> 1, (half * self._widest >> 10) - 1))
        self.sizes = tuple(max(1, full * tenths // 10) for tenths in (2, 3, 4, 6, 8, 10))
        self.blind_size = full

    def words(self, size: int) -> list[int]:
        half = _CARRIER_CLOCKS // 2
        words = [self._word(1 + size * i // _RAMP_CYCLES, half) for i in range(_RAMP_CYCLES)]
        words.append(self._word(size + _KICK_LAPS * size // self.blind_size, half))
        words += [self._word(size, half), self._word(size, half + 1)] * 74
        return words

    def peak(self, recording: "Recording", zero: float) -> float:
        """The carrier and its spikes repeat every three samples, and a spike hits only one of the
        three. Of a sine wave, the middle one of them is 0.5 to 0.87 of the peak.
        """
        thirds = sorted(abs(recording.levels(_KICKED + i, SAMPLES, 3)[2] - zero) for i in range(3))
        return self.ring(recording) + 1.4 * thirds[1]

    def ring(self, recording: "Recording") -> float:
        thirds = [recording.levels(_KICKED + i, SAMPLES, 3) for i in range(3)]
        return min(highest - lowest for lowest, highest, _ in thirds) / 2


class Vernier(Shot):
    """Narrow pulses, slightly further apart than the samples, which so pass over every edge.

    They widen gently in the first half of the recording, so that the tank does not ring.
    """

    def words(self, size: int = _VERNIER_LAPS) -> list[int]:
        half, ramp = self._half(size, _SAMPLE + 2), SAMPLES // 4
        return [self._word(min(size, 1 + size * i // ramp), half) for i in range(2 * ramp)]

    def peak(self, recording: "Recording", zero: float) -> float:
        """The spikes' height. A cycle apart, samples differ by 32 ns, in which only spikes jump."""
        sums = recording.sums
        return (
            max(abs(sums[i + 2] - sums[i]) for i in range(SAMPLES // 2, SAMPLES - 3))
            / recording.shots
        )
