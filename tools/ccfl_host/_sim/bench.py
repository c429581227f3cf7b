"""A board on a simulated bench, for tests."""

from pathlib import Path
from typing import Any, Self

import numpy as np

from .._errors import InputError
from .._files import scenario
from .._files.toml import Table
from .circuit import MS
from .gates import as_bridge
from .session import EDGE, Rows, Session, cycle_type, joined

_SOURCE = "Bench"
_PATIENCE_MS = 2000
_NAMING_MS = 10


class Bench:
    """The firmware, started on a board at time zero. The arguments are a scenario's.

    With `image`, a MicroPython .uf2 file, it runs on the chip engine. On the host engine, the
    environment variable CCFL_PYTHON_CORE=1 runs the core as its own Python, for a debugger.
    """

    _compiled = True

    def __init__(
        self,
        board: str | Path = "lx1692",
        *,
        settings: dict[str, Any] | None = None,
        plant: dict[str, Any] | None = None,
        pins: dict[str, Any] | None = None,
        seed: int = 1,
        image: str | Path | None = None,
    ) -> None:
        given = {"settings": settings or {}, "plant": plant or {}, "pins": pins or {}}
        setup = scenario.setup(Table({"board": str(board), "seed": seed, **given}, _SOURCE), Path())
        self._cycles, self._edges = (
            [np.empty(0, cycle_type(setup.board.lamps))],
            [np.empty(0, EDGE)],
        )
        self._session = Session(setup, Path(image) if image else None, self._keep, self._compiled)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._session.finish()

    @property
    def now_ms(self) -> float:
        return self._session.now_ps / MS

    @property
    def state(self) -> str:
        """`off`, `delay`, `strike`, `run` or `fault`."""
        return self._session.monitor.state

    @property
    def lit_ms(self) -> float | None:
        """When the controller first entered `run`."""
        return self._session.monitor.lit_ms

    @property
    def faults(self) -> list[dict[str, Any]]:
        """Every latch so far, as `{code, lamp, at_ms}`.

        If the drive has just been stopped, time passes until the firmware has named the cause.
        """
        until_ms = self.now_ms + _NAMING_MS
        while self._session.monitor.is_naming and self.now_ms < until_ms:
            self.run(0.25)
        return list(self._session.monitor.faults)

    @property
    def warnings(self) -> list[dict[str, Any]]:
        """The controller's warnings, as `{code, lamp, words}`."""
        return list(self._session.monitor.warnings)

    def run(self, ms: float) -> None:
        """Let this much time pass."""
        ms = Table({"ms": ms}, _SOURCE).number("ms", 0, scenario.LONGEST_MS)
        self._session.run_until(self._session.now_ps + round(ms * MS))

    def event(self, **what: Any) -> None:
        """Take the keys of a scenario's `[[event]]`. Without `at_ms` it happens now."""
        table = Table({"at_ms": self.now_ms} | what, _SOURCE)
        event = scenario.event(table, self._session.circuit.board, float("inf"))
        if event.at_ms < self.now_ms:
            table.refuse("at_ms", f"must not be before the present, {self.now_ms:g}")
        self._session.schedule(event)

    def repl(self, source: str, *, strict: bool = False) -> str:
        """Type this at the REPL, run until it is done, and return what it printed.

        That includes a traceback. With `strict`, an exception there raises RuntimeError here.
        """
        self.event(repl=source)
        self.run(0)
        command, began_ms = self._session.commands[-1], self.now_ms
        while not command.done:
            if self.now_ms - began_ms > _PATIENCE_MS:
                raise TimeoutError(f"{source!r} still runs after {_PATIENCE_MS} ms")
            self.run(0.25)
        if strict and self._session.error_of(command):
            raise RuntimeError(f"{source!r} raised on the Pico:\n{command.output}")
        return command.output

    def cycles(self, last_ms: float | None = None) -> Rows:
        """The rows of cycles.csv, as a NumPy record array: all, or those of the last while."""
        self._cycles = [joined(self._cycles)]
        rows = self._cycles[0]
        if last_ms is not None:
            rows = rows[rows["t_us"] >= 1000 * (self.now_ms - last_ms)]
        return rows.view(np.recarray)

    def mean_ma(self, last_ms: float, lamp: int = 1) -> float:
        """A lamp's true mean current over the last while."""
        lamp = Table({"lamp": lamp}, _SOURCE).whole("lamp", 1, self._session.circuit.board.lamps)
        rows = self.cycles(last_ms)
        if not len(rows):
            raise InputError(f"{_SOURCE}: no cycle has ended in the last {last_ms:g} ms")
        return float(np.average(rows[f"lamp{lamp}_ma"], weights=rows["dt_us"]))

    def _gate_edges(self) -> Rows:
        self._edges = [joined(self._edges)]
        return as_bridge(self._edges[0], self._session.circuit.board.topology)

    def _keep(self, cycles: Rows, edges: Rows) -> None:
        self._cycles.append(cycles)
        self._edges.append(edges)
