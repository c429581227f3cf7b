"""Each processor core's own view of SIO. The emulator has no FIFOs, and only one divider."""

from collections import deque
from collections.abc import Callable
from typing import Any

_FIFO_STATUS, _FIFO_WRITE, _FIFO_READ = 0x50, 0x54, 0x58
_DIVIDEND, _SIGNED_DIVIDEND, _QUOTIENT, _REMAINDER, _DIVIDER_STATUS = 0x60, 0x68, 0x70, 0x74, 0x78
_READY, _DIRTY = 1, 3
_DEPTH = 8
_FIFO_IRQ = 15  # the first core's; the second has the next
_WORD, _SIGN = 0xFFFFFFFF, 0x80000000


class Sio:
    """`common` has the pins and the spin locks. `meet` brings the other core up to time."""

    def __init__(self, number: int, core: Any, common: Any, meet: Callable[[], None]) -> None:
        self._core, self._common, self._meet = core, common, meet
        self._irq = _FIFO_IRQ + number
        self._words = dict.fromkeys(range(_DIVIDEND, _DIVIDER_STATUS, 4), 0)
        self._words |= {0: number, _DIVIDER_STATUS: _READY}
        self.other = self
        self.inbox: deque[int] = deque()
        self.on_word: Callable[[int], None] = lambda word: None

    def __getattr__(self, name: str) -> Any:
        """The emulator's pins look here for their levels."""
        return getattr(self._common, name)

    def reset(self) -> None:
        self.inbox.clear()
        self.other.inbox.clear()
        self._common.reset()

    def read_uint32(self, offset: int) -> int:
        if offset in self._words:
            if offset == _QUOTIENT:
                self._words[_DIVIDER_STATUS] = _READY
            return self._words[offset]
        if offset == _FIFO_STATUS:
            self._meet()
            return bool(self.inbox) | (len(self.other.inbox) < _DEPTH) << 1
        if offset == _FIFO_READ:
            self._meet()
            word = self.inbox.popleft() if self.inbox else 0
            self.follow_fifo()
            return word
        return int(self._common.read_uint32(offset))

    def write_uint32(self, offset: int, value: int) -> None:
        words = self._words
        if _DIVIDEND <= offset < _QUOTIENT:
            words[offset & ~8] = words[offset | 8] = value & _WORD
            top, bottom = words[_DIVIDEND], words[_DIVIDEND + 4]
            if offset >= _SIGNED_DIVIDEND and (top | bottom) & _SIGN:
                results = _signed_division((top ^ _SIGN) - _SIGN, (bottom ^ _SIGN) - _SIGN)
            else:
                results = divmod(top, bottom) if bottom else (_WORD, top)
            words[_QUOTIENT], words[_REMAINDER] = results
            words[_DIVIDER_STATUS] = _DIRTY
        elif offset in (_QUOTIENT, _REMAINDER):
            words[offset], words[_DIVIDER_STATUS] = value & _WORD, _DIRTY
        elif offset == _FIFO_WRITE:
            self._meet()
            if len(self.other.inbox) < _DEPTH:
                self.other.inbox.append(value & _WORD)
                self.other.on_word(value & _WORD)
            self.other.follow_fifo()
        elif offset != _FIFO_STATUS:
            self._common.write_uint32(offset, value)

    def follow_fifo(self) -> None:
        self._core.set_interrupt(self._irq, bool(self.inbox))


def _signed_division(top: int, bottom: int) -> tuple[int, int]:
    """It rounds toward zero."""
    size = abs(top) // abs(bottom) if bottom else -1
    quotient = size if (top < 0) == (bottom < 0) else -size
    return quotient & _WORD, top - quotient * bottom & _WORD
