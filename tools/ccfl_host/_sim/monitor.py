"""The firmware's own account of a run, read from its memory as a debugger would read it."""

from typing import Any

from .._firmware import BlackBox
from .._firmware import slots as at
from .circuit import MS, Circuit
from .engine import LATCH_SCRATCH, SLOTS_SCRATCH, Engine


class Monitor:
    def __init__(self, engine: Engine, circuit: Circuit) -> None:
        self._engine, self._circuit = engine, circuit
        self._seen, self._started_us = 0, -1
        self.events: list[dict[str, Any]] = []
        self.faults: list[dict[str, Any]] = []
        self.black_box: list[dict[str, Any]] = []  # of the first fault
        self.lit_ms: float | None = None

    @property
    def slots(self) -> memoryview | None:
        """None while no controller runs. Every reset stops the ticker before memory is reused."""
        if not self._circuit.core.pio[1].sm[2].enabled:
            return None
        return self._engine.words(self._engine.scratch[SLOTS_SCRATCH], at.SIZE)

    @property
    def state(self) -> str:
        if (s := self.slots) is not None:
            return str(at.STATES[s[at.STATE]])
        kept = self._engine.scratch[LATCH_SCRATCH]
        return "fault" if kept > at.LATCH_MARK else "off"

    def poll(self) -> None:
        if (s := self.slots) is None:
            self._started_us = -1
            return
        if s[at.STARTED_US] != self._started_us:  # a new controller
            self._started_us, self._seen = s[at.STARTED_US], 0
        count = s[at.EVENT_COUNT]
        for i in range(max(self._seen, count - at.EVENT_SLOTS), count):
            slot = at.EVENTS + 4 * (i % at.EVENT_SLOTS)
            kind, code, where, stamp_us = s[slot : slot + 4]
            ago_us = (self._engine.timer_us() - stamp_us) % 2**30
            at_ms = round(self._circuit.core.now_ps / MS - ago_us / 1000, 3)
            self.events.append({"at_ms": at_ms, "event": at.EVENT_NAMES[kind]})
            if kind == at.RUN and self.lit_ms is None:
                self.lit_ms = at_ms
            if kind == at.FAULT:
                self.faults.append(
                    {"code": at.CODES[code], "lamp": (where >> 8) + 1, "at_ms": at_ms}
                )
                if len(self.faults) == 1:
                    readings = BlackBox(s, self._circuit.board.sense)
                    self.black_box = [r for r in readings if r["lamp"] == self.faults[0]["lamp"]]
        self._seen = count
