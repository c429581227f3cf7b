"""Runs a scenario and writes its four files."""

import json
import math
import sys
import tempfile
from pathlib import Path
from typing import Any, BinaryIO

from tqdm import tqdm

from .._errors import InputError
from .._files.scenario import Scenario
from .circuit import MS
from .output import report
from .output.envelope import Envelope, Sweep
from .output.tables import CycleWriter, GateWriter
from .session import STRIDE_PS, Rows, Session, joined

_FILES = ("cycles.csv", "gates.vcd", "report.html", "result.json")
_BATCH = 10  # strides that are written at once
# Waveforms are traced this long after an event, once this many cycles run unbroken. The last
# that succeeds is shown.
_TRACES = (("strike", 10, 12), ("run", 2, 12), ("run", 30, 16))


def simulate(scenario: Scenario, out: Path, image: Path | None) -> dict[str, Any]:
    """Returns what result.json holds. Files from an earlier run stay until all four are ready."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out, prefix=".unfinished-") as folder:
            paths = [Path(folder, name) for name in _FILES]
            with paths[0].open("wb") as cycles, paths[1].open("wb") as gates:
                result, plots = _Run(scenario, image, cycles, gates).complete()
            paths[2].write_text(report.page(scenario, result, plots), encoding="utf-8")
            paths[3].write_text(json.dumps(result, indent=2) + "\n", encoding="utf-8")
            for path in paths:
                path.replace(out / path.name)
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}") from None
    return result


def unmet(scenario: Scenario, result: dict[str, Any]) -> list[str]:
    """How the result differs from what the scenario expects."""
    found = {"state": result["state"], "faults": [fault["code"] for fault in result["faults"]]}
    return [
        f"expected {key} = {wanted}, found {found[key]}"
        for key, wanted in scenario.expect.items()
        if found[key] != wanted
    ]


class _Run:
    def __init__(
        self, scenario: Scenario, image: Path | None, cycles: BinaryIO, gates: BinaryIO
    ) -> None:
        self._scenario, board = scenario, scenario.setup.board
        self._end_ps = round(scenario.duration_ms * MS)
        self._cycles, self._gates = CycleWriter(cycles, board.lamps), GateWriter(gates, board.gates)
        self._envelope, self._sweep = Envelope(scenario.duration_ms, board.lamps), Sweep()
        self._session = Session(scenario.setup, image, self._record)
        self._first_ms: dict[str, float] = {}
        self._strike_end_ms = math.inf
        self._events_seen = 0
        self._unwritten: list[tuple[Rows, Rows]] = []

    def complete(self) -> tuple[dict[str, Any], dict[str, Any]]:
        scenario, session = self._scenario, self._session
        for event in scenario.events:
            session.schedule(event)
        traces = list(_TRACES)
        bar_format = "{l_bar}{bar}| {n:.0f}/{total:.0f} ms [{elapsed}<{remaining}]"
        with tqdm(total=scenario.duration_ms, delay=1, leave=False, bar_format=bar_format) as bar:
            while session.now_ps < self._end_ps:
                session.run_until(min(self._end_ps, session.now_ps + STRIDE_PS))
                now_ms = session.now_ps / MS
                if traces and now_ms > self._first_ms.get(traces[0][0], math.inf) + traces[0][1]:
                    session.circuit.core.log.trace_after = traces.pop(0)[2]
                bar.update(now_ms - bar.n)
        state = session.monitor.state
        if late := [command.at_ms for command in session.commands if not command.done]:
            print(f"ccfl: the run ended before the command at {late[0]:g} ms did", file=sys.stderr)
        session.finish()
        self._write()
        self._gates.end(self._end_ps)
        return self._result(state), self._plots()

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
        self._cycles.write(cycles)
        self._gates.write(edges[: edges["ps"].searchsorted(self._end_ps, "right")])
        self._envelope.add(cycles, self._scenario.setup.board.settings["lamp_ma"])
        self._sweep.add(cycles, self._first_ms.get("strike", math.inf), self._strike_end_ms)

    def _result(self, state: str) -> dict[str, Any]:
        session = self._session
        return {
            "format": 1,
            "engine": session.engine.name,
            "state": state,
            "lit_ms": session.monitor.lit_ms,
            "faults": session.monitor.faults,
            "repl": [{"at_ms": c.at_ms, "output": c.output} for c in session.commands],
            "events": session.monitor.events,
            "console": session.engine.console,
            "crest_factor": self._envelope.crest_factor,
        }

    def _plots(self) -> dict[str, Any]:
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
