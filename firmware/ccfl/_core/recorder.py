"""The black box, which keeps one row for each driven tick, and a copy of samples for the scope."""

from array import array

from .._shared import BOX_ROWS, BOX_WORDS, RING, SCOPE_SAMPLES
from .fixed import words
from .records import Switches
from .window import Window


class Recorder:
    def __init__(self, samples: "array[int]", window: Window, switches: Switches) -> None:
        self._samples, self._window, self._switches = samples, window, switches
        self.count = 0  # of rows; once the ring is full, only its remainder matters
        self.scope_serial = 0
        self.scope = words(SCOPE_SAMPLES)
        self.box = words(BOX_ROWS * BOX_WORDS)

    def note(self, half: int, mode: int, stamp_us: int) -> None:
        window, at = self._window, BOX_WORDS * (self.count & BOX_ROWS - 1)
        self.count = self.count + 1 if self.count + 1 < 2 * BOX_ROWS else BOX_ROWS
        self.box[at] = window.lamp2
        self.box[at + 1] = window.volts2
        self.box[at + 2] = window.volts.top2
        self.box[at + 3] = window.winding2
        self.box[at + 4] = half >> 8 << 6 | window.focus << 3 | mode + 1
        self.box[at + 5] = stamp_us

    def capture(self, sample_at: int) -> None:
        """Copy the last two windows, if they are of the lamp that was asked for."""
        switches = self._switches
        if switches.scope_serial != self.scope_serial and switches.scope_lamp == self._window.focus:
            for i in range(SCOPE_SAMPLES):
                self.scope[i] = self._samples[sample_at - SCOPE_SAMPLES + i & RING - 1]
            self.scope_serial = switches.scope_serial
