"""Runs one row's benches, and gives its verdict."""

import math
import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._files import scenario
from ..._files.board import Board
from ..._files.scenario import Event, Setup
from ..._files.toml import Table
from ..._sim import gates
from ..._sim.circuit import MS, Circuit
from ..._sim.model import lib
from ..._sim.session import Rows, Session, joined
from .measures import MEASURES, Observed
from .rows import Row

_CLOCK_PS = 8000
_SETTLED_MS = 150  # for each lamp, from the end of the power-on delay
_FULL: dict[str, Observed] = {}  # by board, since many rows compare with it


@dataclass(frozen=True)
class Verdict:
    measured: str
    passed: bool
    shoots_through: bool = False  # which no known miss excuses


def _time_cuts(circuit: Circuit, from_ps: int, until_ps: int) -> list[float]:
    """Look at the circuit on every clock, to time how long any gate pin outlasts a rise of the
    cut pin. The list fills with these times, in ns, as the session runs.
    """
    core, cut = circuit.core, circuit.board.gpio["cut"]
    delays, clocks = [], 0

    def look() -> None:
        nonlocal clocks
        if core.inputs >> cut & 1 and core.drivers.pins:
            clocks += 1
        elif clocks:
            delays.append(clocks * _CLOCK_PS / 1000)
            clocks = 0

    circuit.at_each(range(from_ps, until_ps, _CLOCK_PS), look)
    return delays


def _observe(
    setup: Setup, events: list[Event], row: Row, board: Board
) -> tuple[Observed, list[str]]:
    from_ms, until_ms = row.window_ms
    stretches: list[tuple[Rows, Rows]] = []
    session = Session(setup, None, lambda *stretch: stretches.append(stretch))
    for event in events:
        session.schedule(event)
    from_ps, until_ps = round(from_ms * MS), round(until_ms * MS)
    delays = _time_cuts(session.circuit, from_ps, until_ps) if row.measure == "cut_ns" else []
    session.run_until(until_ps)
    fault_pin = lib.core_pin_output(session.circuit.core, setup.board.gpio.get("fault", -1))
    session.finish()
    cycles, edges = map(joined, zip(*stretches, strict=True))
    edges = gates.as_bridge(edges, setup.board.topology)
    observed = Observed(
        from_ms,
        cycles[cycles["t_us"] >= 1000 * from_ms][:-1],
        edges,
        setup.board.lamps,
        setup.board.settings["lamp_ma"],
        row.above_v,
        fault_pin,
        delays,
        full=partial(_at_full_brightness, board),
    )
    found = [fault["code"] for fault in session.monitor.faults]
    return observed, found + ["shoot-through"] * gates.shoots_through(edges)


def _at_full_brightness(board: Board) -> Observed:
    if (key := repr(board)) not in _FULL:
        ms = board.settings["start_delay_ms"] + _SETTLED_MS * min(board.lamps, 3)
        setup = scenario.setup_on(board, Table({}, board.name))
        events = [Event(0, "", repl="lamp.brightness = 1")]
        _FULL[key] = _observe(setup, events, Row("", window_ms=(ms - 20, ms)), board)[0]
    return _FULL[key]


def _shown(values: list[float], unit: str) -> str:
    least, most = (
        f"{x:.0f}" if abs(x) >= 1000 else f"{round(x, 3):.4g}" for x in (min(values), max(values))
    )
    return f"{least if least == most else f'{least} to {most}'} {unit}".strip()


def limits(row: Row) -> str:
    if row.skip:
        return ""
    unit = MEASURES[row.measure][0]
    if math.isinf(row.least) or math.isinf(row.most):
        bound = f"≤ {row.most:g}" if math.isinf(row.least) else f"≥ {row.least:g}"
        return f"{bound} {unit}".strip()
    return _shown([row.least, row.most], unit)


def judge(board: Board, row: Row) -> Verdict:
    if row.skip:
        return Verdict(row.skip, True)
    unit, measure = MEASURES[row.measure]
    values: list[float] = []
    for setup, events in row.benches:
        observed, faults = _observe(setup, events, row, board)
        # Shared sensing cannot tell a grounded return from a short, and gives both one name.
        alike = {"return_short": "short_lamp"} if board.sensing == "shared" else {}
        if faults != [alike.get(code, code) for code in row.faults]:
            return Verdict(
                f"latched {', '.join(faults) or 'nothing'}", False, "shoot-through" in faults
            )
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                values += np.atleast_1d(measure(observed)).tolist()
        except (ValueError, IndexError, RuntimeWarning, ZeroDivisionError):
            return Verdict("nothing to measure", False)
    return Verdict(_shown(values, unit), all(row.least <= round(x, 3) <= row.most for x in values))
