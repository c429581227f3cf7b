"""The firmware's own account of a run, read from its memory as a debugger would read it."""

from typing import Any

from .._firmware import BlackBox, shared, words
from .circuit import MS, Circuit
from .engine import LATCH_SCRATCH, Engine


class Monitor:
    def __init__(self, engine: Engine, circuit: Circuit) -> None:
        self._engine, self._circuit = engine, circuit
        self._seen, self._started_us = 0, -1
        self.events: list[dict[str, Any]] = []
        self.faults: list[dict[str, Any]] = []
        self.black_box: list[dict[str, Any]] = []  # of the first fault
        self.lit_ms: float | None = None

    @property
    def core(self) -> Any:
        """None while no controller runs."""
        return self._engine.core

    @property
    def state(self) -> str:
        if (core := self.core) is not None:
            return str(shared.STATES[core.journal.state])
        return "fault" if self._engine.scratch[LATCH_SCRATCH] > shared.LATCH_MARK else "off"

    @property
    def is_naming(self) -> bool:
        """Whether the core has stopped the drive, and the tasks have yet to say why."""
        if (core := self.core) is None or self.state not in ("strike", "run"):
            return False
        return bool(core.stop or core.command.mode == shared.REST)

    @property
    def warnings(self) -> list[dict[str, Any]]:
        lamps = self.core.journal.warnings if self.core else ()
        found = zip(shared.WARNINGS, lamps, strict=False)
        return [words.warning(code, lamp) for code, lamp in sorted(found) if lamp]

    def poll(self) -> None:
        if (core := self.core) is None:
            self._started_us = -1
            return
        journal = core.journal
        if journal.started_us != self._started_us:  # a new controller
            self._started_us, self._seen = journal.started_us, 0
        for i in range(max(self._seen, journal.count - shared.JOURNAL_ROWS), journal.count):
            first = shared.JOURNAL_WORDS * (i % shared.JOURNAL_ROWS)
            self._take(*journal.rows[first : first + shared.JOURNAL_WORDS])
        self._seen = journal.count

    def _take(self, kind: int, code: int, lamp: int, stamp_us: int, detail: int) -> None:
        ago_us = (self._engine.timer_us() - stamp_us) % 2**30
        at_ms = (1000 * self._circuit.core.now_ps // MS - ago_us) / 1000
        event = shared.EVENTS[kind]
        self.events.append({"at_ms": at_ms, "event": event})
        if event == "run" and self.lit_ms is None:
            self.lit_ms = at_ms
        if event != "fault":
            return
        self.faults.append({"code": shared.CODES[code], "lamp": lamp + 1, "at_ms": at_ms})
        if advice := words.advice(shared.CODES[code], detail):
            self.faults[-1]["words"] = advice
        if self._circuit.board.sensing == "shared":
            self.faults[-1] |= {"lamp": None, "words": f"{advice} {words.UNNAMED}".strip()}
        if len(self.faults) == 1:
            recorder = self.core.recorder
            readings = BlackBox(
                bytes(recorder.box), recorder.count, self._circuit.board.for_pico()["sense"]
            )
            self.black_box = [r for r in readings if r["lamp"] == lamp + 1]
