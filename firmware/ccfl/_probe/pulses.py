"""The gate words of a shot. Each kind has a list of sizes, from one that is harmless upward."""

from .. import _shared as at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._core.core import Core

_LAPS = (1, 2, 4, 7, 11, 17, 26, 40, 61, 92, 139, 187)  # of two clocks, in a pulse
_BLIND_MV_LAPS = 312_000  # 5 µs·V
_CARRIER_CLOCKS = 375  # 3 µs, far above any resonance
_RAMP_CYCLES = 24
_KICK_LAPS = 15


class Doublet:
    """One short cycle. A resting bridge shorts the primary, and the tank rings freely."""

    free_from = 6  # the first sample of the free ring
    # The peaks at which it grows no more, as shares of `open_lamp_v` and of the over-current's RMS.
    # The size before gave less, so the last gives under 2.2 times as much.
    enough_volts, enough_winding = 0.14, 0.09

    def __init__(self, core: "Core") -> None:
        self._overhead = 8 * core.limits.dead_laps + at.HALF_CLOCKS
        self._widest = core.limits.widest >> 3
        self.sizes: tuple[int, ...] = _LAPS
        # Only a tank that has answered gets more than this.
        self.blind_size = _BLIND_MV_LAPS // (core.supply.full >> 4)

    def words(self, size: int) -> list[int]:
        return [self._word(size, 0)]

    def _word(self, laps: int, half: int) -> int:
        """A cycle with at least this half period, and within `max_duty`."""
        half = max(half, self._overhead + 2 * laps + 3, (laps + 1 << 10) // self._widest)
        return half - self._overhead - 2 * laps - 1 << at.PULSE_BITS | 2 * laps + 1


class Pair(Doublet):
    """One pulse of each side, half a recording apart, to compare the two."""

    def words(self, size: int) -> list[int]:
        return [self._word(size, at.RING * at.US)]


class Carrier(Doublet):
    """Push-pull rests with its primary open. A fast square wave holds it as a short would, while
    it makes next to no voltage itself. One longer cycle then sets the tank ringing.
    """

    free_from = 46
    enough_volts, enough_winding = 0.38, 0.4  # its sizes are closer together

    def __init__(self, core: "Core") -> None:
        super().__init__(core)
        half = _CARRIER_CLOCKS // 2
        full = max(1, min(half - self._overhead - 3 >> 1, (half * self._widest >> 10) - 1))
        self.sizes = tuple(max(1, full * tenths // 10) for tenths in (2, 3, 4, 6, 8, 10))
        self.blind_size = full

    def words(self, size: int) -> list[int]:
        half = _CARRIER_CLOCKS // 2
        words = [self._word(1 + size * i // _RAMP_CYCLES, half) for i in range(_RAMP_CYCLES)]
        words.append(self._word(size + _KICK_LAPS * size // self.blind_size, half))
        words += [self._word(size, half), self._word(size, half + 1)] * 74
        return words
