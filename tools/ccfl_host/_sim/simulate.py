"""Runs a scenario and writes its four files."""

import json
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from tqdm import tqdm

from .._files.scenario import Scenario
from .._files.writing import drafts
from .circuit import MS
from .engine import Command
from .output import report
from .output.envelope import Envelope, Sweep
from .output.extremes import Extremes
from .output.tables import CycleWriter, GateWriter
from .session import STRIDE_PS, Rows, Session, joined

_FILES = {  # each with the words that tell it from a user's own file of that name
    "cycles.csv": "t_us,dt_us,",
    "gates.vcd": "$timescale 1ns $end",
    "report.html": "CCFL report",
    "result.json": '"engine": ',
}
_BATCH = 10  # strides that are written at once
# Waveforms are traced this long after an event, once this many cycles run unbroken. The last
# that succeeds is shown.
_TRACES = (("strike", 10, 12), ("run", 2, 12), ("run", 30, 16))


def progress_bar(total_ms: float) -> "tqdm[NoReturn]":
    """Shown only on a terminal, and only if the run takes a while."""
    shape = "{l_bar}{bar}| {n:.0f}/{total:.0f} ms [{elapsed}<{remaining}]"
    return tqdm(total=total_ms, delay=1, leave=False, bar_format=shape, disable=None)


def simulate(scenario: Scenario, out: Path, image: Path | None) -> dict[str, Any]:
    """Returns what result.json holds."""
    board = scenario.setup.board
    with drafts(out, _FILES) as paths:
        with paths[0].open("wb") as csv, paths[1].open("wb") as vcd:
            cycles, gates = CycleWriter(csv, board.lamps), GateWriter(vcd, board.gates)

            def write(rows: Rows, edges: Rows) -> None:
                cycles.write(rows)
                gates.write(edges)

            with progress_bar(scenario.duration_ms) as bar:
                run = Run(scenario, image, write)
                result = run.complete(bar.update)
            gates.end(round(scenario.duration_ms * MS))
        paths[2].write_text(report.page(scenario, result, run.plots()), encoding="utf-8")
        paths[3].write_text(json.dumps(result, indent=2) + "\n", encoding="utf-8")
    return result


class Run:
    """`sink` gets the cycles and the gate edges, in stretches."""

    def __init__(
        self, scenario: Scenario, image: Path | None, sink: Callable[[Rows, Rows], None]
    ) -> None:
        self._scenario, self._sink, board = scenario, sink, scenario.setup.board
        self._end_ps = round(scenario.duration_ms * MS)
        self._envelope, self._sweep = Envelope(scenario.duration_ms, board.lamps), Sweep()
        self._extremes = Extremes(board)
        self._session = Session(scenario.setup, image, self._record)
        self._first_ms: dict[str, float] = {}
        self._strike_end_ms = math.inf
        self._events_seen = 0
        self._unwritten: list[tuple[Rows, Rows]] = []

    def complete(self, passed_ms: Callable[[float], object]) -> dict[str, Any]:
        scenario, session = self._scenario, self._session
        for event in scenario.events:
            session.schedule(event)
        traces = list(_TRACES)
        while (before_ps := session.now_ps) < self._end_ps:
            session.run_until(min(self._end_ps, session.now_ps + STRIDE_PS))
            now_ms = session.now_ps / MS
            if traces and now_ms > self._first_ms.get(traces[0][0], math.inf) + traces[0][1]:
                session.circuit.core.log.trace_after = traces.pop(0)[2]
            passed_ms(int(now_ms) - before_ps // MS)
        state, warnings = session.monitor.state, session.monitor.warnings
        repl = [self._entry(command) for command in session.commands]
        if late := [command.at_ms for command in session.commands if not command.done]:
            print(f"ccfl: the run ended before the command at {late[0]:g} ms did", file=sys.stderr)
        session.finish()
        self._write()
        return {
            "format": 1,
            "engine": session.engine.name,
            "state": state,
            "lit_ms": session.monitor.lit_ms,
            "faults": session.monitor.faults,
            "warnings": warnings,
            "repl": repl,
            "events": session.monitor.events,
            "console": session.engine.console,
            "crest_factor": self._envelope.crest_factor,
            "highest": self._extremes.result(),
        }

    def _entry(self, command: Command) -> dict[str, Any]:
        entry = {"at_ms": command.at_ms, "output": command.output}
        if error := self._session.error_of(command):
            entry["error"] = error
        return entry if command.done else entry | {"unfinished": True}

    def _record(self, cycles: Rows, edges: Rows) -> None:
        for event in self._session.monitor.events[self._events_seen :]:
            if "strike" in self._first_ms:
                self._strike_end_ms = min(self._strike_end_ms, event["at_ms"])
            self._first_ms.setdefault(event["event"], event["at_ms"])
            self._events_seen += 1
        if len(self._unwritten) == _BATCH:
            self._write()
        self._unwritten.append((cycles, edges))

    def _write(self) -> None:
        cycles, edges = map(joined, zip(*self._unwritten, strict=True))
        del self._unwritten[:]
        cycles = cycles[: cycles["t_us"].searchsorted(self._scenario.duration_ms * 1000)]
        self._sink(cycles, edges[: edges["ps"].searchsorted(self._end_ps, "right")])
        self._extremes.add(cycles)
        self._envelope.add(cycles, self._scenario.setup.board.settings["lamp_ma"])
        self._sweep.add(cycles, self._first_ms.get("strike", math.inf), self._strike_end_ms)

    def plots(self) -> dict[str, Any]:
        points = self._session.waveform()
        from_us = float(points["t_us"][0]) if len(points) else 0
        points["t_us"] -= from_us
        waveform = {name: points[name].round(3).tolist() for name in points.dtype.names or ()}
        return {
            "envelope": self._envelope.series(),
            "sweep": self._sweep.points,
            "waveform": waveform
            | {"names": self._scenario.setup.board.gates, "from_ms": round(from_us / 1000, 2)},
            "black_box": self._session.monitor.black_box,
        }
