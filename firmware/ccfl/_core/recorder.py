"""The black box, and a copy of samples for the scope."""

from .._shared import BOX_ROWS, BOX_WORDS, SCOPE_STEPS
from .fixed import words
from .meter import Meter
from .records import Requests, Wiring
from .sampler import STEP_SAMPLES, Sampler

_ROW_US = 190  # at least, from one row to the next


class Recorder:
    def __init__(self, sampler: Sampler, meter: Meter, wiring: Wiring, requests: Requests) -> None:
        self._sampler, self._meter, self._wiring, self._requests = sampler, meter, wiring, requests
        self.count = 0  # of rows; once the ring is full, only its remainder matters
        self.scope_serial = 0
        self.scope = words(SCOPE_STEPS * STEP_SAMPLES)
        self.box = words(BOX_ROWS * BOX_WORDS)
        self._since_us = self._lamp = self._copied = 0

    def note(self, half: int, mode: int, stamp_us: int, last: int) -> None:
        """Each lamp gets a row in its turn. The `last` reading before a stop always gets one."""
        meter, lamp = self._meter, self._sampler.lamp
        self._since_us = min(self._since_us + self._sampler.step_us, _ROW_US)
        if not last and (self._since_us < _ROW_US or lamp != self._lamp):
            return
        self._since_us, self._lamp = 0, lamp + 1 if lamp + 1 < self._wiring.lamps else 0
        at = BOX_WORDS * (self.count & BOX_ROWS - 1)
        self.count = self.count + 1 if self.count + 1 < 2 * BOX_ROWS else BOX_ROWS
        self.box[at] = meter.ua
        self.box[at + 1] = meter.v
        self.box[at + 2] = meter.peak_v
        self.box[at + 3] = meter.winding_ua
        self.box[at + 4] = half >> 8 << 6 | lamp << 3 | mode + 1
        self.box[at + 5] = stamp_us

    def capture(self, steady: int) -> None:
        """Copy the steps of the lamp that was asked for, within one stretch of steady drive."""
        sampler, requests = self._sampler, self._requests
        if requests.scope_serial == self.scope_serial or not steady:
            self._copied = 0
        elif sampler.lamp == requests.scope_lamp:
            for i in range(STEP_SAMPLES):
                self.scope[STEP_SAMPLES * self._copied + i] = sampler.samples[sampler.first + i]
            self._copied += 1
            if self._copied == SCOPE_STEPS:
                self.scope_serial = requests.scope_serial
