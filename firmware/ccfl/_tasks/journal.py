"""The state, each event and the warnings, kept where a debugger or a simulator can read them."""

import time

from .._shared import CODES, EVENTS, JOURNAL_ROWS, JOURNAL_WORDS, STATES, WARNINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._core.records import Journal as Record


class Journal:
    """`counts` has the number of each event, and `warnings` the lamp of each warning, from 0."""

    def __init__(self, record: "Record") -> None:
        self._record = record
        self.counts = {event: 0 for event in EVENTS}
        self.warnings: dict[str, int] = {}

    def note(
        self, event: str, stamp_us: "Any" = None, code: str = "", lamp: int = 0, detail: int = 0
    ) -> None:
        """The time is that of `time.ticks_us()`; by default, the present."""
        record, stamp_us = self._record, time.ticks_us() if stamp_us is None else stamp_us
        rows, at = record.rows, JOURNAL_WORDS * (record.count % JOURNAL_ROWS)
        for i, word in enumerate((EVENTS.index(event), CODES.index(code), lamp, stamp_us, detail)):
            rows[at + i] = word
        record.count = record.count + 1 & 0xFFFFFF
        self.counts[event] += 1
        if event in STATES:
            self.show(event)

    def show(self, state: str) -> None:
        self._record.state = STATES.index(state)

    def warn(self, code: str, lamp: "int | None") -> None:
        """None takes the warning back."""
        if self.warnings.get(code) == lamp:
            return
        if lamp is None:
            del self.warnings[code]
        else:
            self.warnings[code] = lamp
        self._record.warnings[WARNINGS.index(code)] = 0 if lamp is None else lamp + 1
