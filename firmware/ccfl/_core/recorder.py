"""The black box, and a copy of samples for the scope."""

from .._shared import BOX_ROWS, BOX_WORDS, SCOPE_STEPS
from .fixed import words
from .meter import Meter
from .records import Requests, Wiring
from .sampler import Sampler

_ROW_US = 200  # from one row to the next, in the mean
# Steps, at least, between two copies. In each step the samples drift by 1/128 of a cycle against
# the drive, so the copies cover all of the cycle.
_SCOPE_STRIDE = 3  # steps: the samples drift, and an odd count spreads them over the most phases


class Recorder:
    def __init__(self, sampler: Sampler, meter: Meter, wiring: Wiring, requests: Requests) -> None:
        self._sampler, self._meter, self._wiring, self._requests = sampler, meter, wiring, requests
        self.count = 0  # of rows; once the ring is full, only its remainder matters
        self.scope_serial = self.scope_steps = 0
        self.scope = words(8 * SCOPE_STEPS)  # in halves: OV_SNS, ISNS, OC_SNS and the eighths
        self.box = words(BOX_ROWS * BOX_WORDS)
        self._since_us = self._lamp = self._skipped = 0

    def note(self, half: int, mode: int, stamp_us: int, last: int) -> None:
        """Each lamp gets a row in its turn. The `last` reading before a stop always gets one."""
        meter, lamp = self._meter, self._sampler.lamp
        self._since_us = min(self._since_us + self._sampler.step_us, 2 * _ROW_US)
        if not last and (self._since_us < _ROW_US or lamp != self._lamp):
            return
        self._since_us = max(0, self._since_us - _ROW_US)
        self._lamp = lamp + 1 if lamp + 1 < self._wiring.lamps else 0
        at = BOX_WORDS * (self.count & BOX_ROWS - 1)
        self.count = self.count + 1 if self.count + 1 < 2 * BOX_ROWS else BOX_ROWS
        self.box[at] = meter.ua
        self.box[at + 1] = meter.v
        self.box[at + 2] = meter.peak_v
        self.box[at + 3] = meter.winding_ua
        self.box[at + 4] = half >> 8 << 6 | lamp << 3 | mode + 1
        self.box[at + 5] = stamp_us

    def capture(self, steady: int) -> None:
        """Copy steps of the lamp that was asked for. They need not be of the same burst."""
        sampler, requests = self._sampler, self._requests
        self._skipped = min(self._skipped + 1, _SCOPE_STRIDE)
        if requests.scope_serial == self.scope_serial:
            self.scope_steps = 0
        elif steady and sampler.lamp == requests.scope_lamp and self._skipped == _SCOPE_STRIDE:
            for i in range(4):
                at, frame = 8 * self.scope_steps + 2 * i, sampler.first + 4 * i
                self.scope[at] = sampler.samples[frame + 1] | sampler.samples[frame + 2] << 16
                self.scope[at + 1] = sampler.samples[frame + 3] | sampler.eighths << 16
            self.scope_steps, self._skipped = self.scope_steps + 1, 0
            if self.scope_steps == SCOPE_STEPS:
                self.scope_serial = requests.scope_serial
