"""Reads the ring that _core/recorder.py fills."""

from array import array
from binascii import b2a_base64

from .._config import CLOCK_KHZ
from .._shared import BOX_ROWS, BOX_WORDS, STATES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_PARTS = 8  # of the copy: a heap that has compiled the sources has no room for it whole
_PART_WORDS = BOX_ROWS * BOX_WORDS // _PARTS


class BlackBox:
    """A copy of the ring as it stands. Iterating gives one dict for each row, oldest first."""

    def __init__(self, ring: "bytes | array[int]", count: int, sense: dict[str, float]) -> None:
        self._sense = sense
        self._end = count
        view = memoryview(ring)
        step = len(view) // _PARTS
        self._parts = [array("I", bytes(view[i : i + step])) for i in range(0, len(view), step)]

    def __len__(self) -> int:
        return min(self._end, BOX_ROWS)

    def __iter__(self) -> "Iterator[dict[str, Any]]":
        for back in range(len(self) - 1, -1, -1):
            yield self._reading(back)

    def __repr__(self) -> str:
        return "<%d readings: loop over them>" % len(self)

    def _raw(self, first: int) -> "dict[str, Any]":
        """For a host, which decodes it far quicker. In parts, since the heap may be in pieces."""
        places = range(first, min(first + 256, _PARTS * _PART_WORDS))
        chosen = array("I", [self._parts[i // _PART_WORDS][i % _PART_WORDS] for i in places])
        words = b2a_base64(chosen).decode()  # type: ignore[arg-type]
        return {"end": self._end, "sense": self._sense, "words": words}

    def _reading(self, back: int) -> "dict[str, Any]":
        """The reading this many rows before the last."""
        ua, volts, peak_v, winding_ua, setting, stamp_us = self._entry(back)
        return {
            "before_ms": ((self._entry(0)[5] - stamp_us) & 0x3FFFFFFF) / 1000,
            "state": STATES[setting & 7],
            "lamp": (setting >> 3 & 7) + 1,
            "ma": round(ua / 1000, 2),
            "v": volts,
            "peak_v": peak_v,
            "winding_ma": round(winding_ua / 1000, 2),
            "khz": round(CLOCK_KHZ / 2 / (setting >> 6), 1),
        }

    def _digest(self, lamp: int) -> "list[dict[str, Any]]":
        """The highest current of two earlier stretches, which finds a burst, and some last ones."""
        count = len(self)
        picks = []
        for first, last in ((count - 50, count), (15, 65)):
            if first > 4 and last <= count:
                picks += self._brightest(lamp, first, last)
        backs = sorted(
            set(picks + [back for back in (12, 8, 4, 2, 1, 0) if back < count]), reverse=True
        )
        return [r for r in (self._reading(back) for back in backs) if r["lamp"] == lamp]

    def _brightest(self, lamp: int, first: int, last: int) -> list[int]:
        """One `back`, or none. A plain loop, since the REPL and the inputs wait for it."""
        best, most = [], -1
        for back in range(first, last):
            words = self._entry(back)
            if words[0] > most and words[4] >> 3 & 7 == lamp - 1:
                best, most = [back], words[0]
        return best

    def _entry(self, back: int) -> "array[int]":
        part, i = divmod(BOX_WORDS * ((self._end - 1 - back) % BOX_ROWS), _PART_WORDS)
        return self._parts[part][i : i + BOX_WORDS]
