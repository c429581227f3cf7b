"""One run: a circuit, a Pico on it, and the record of what the plant did."""

import heapq
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._files.scenario import ADC_EVENTS, Event, Setup
from . import free_pins
from .circuit import MS, Circuit
from .engine import Command, Engine
from .model import ffi, lib
from .monitor import Monitor
from .shim.engine import HostEngine

Rows = NDArray[np.void]
_PER_LAMP = ("ma", "v", "peak_ma", "peak_v", "light")
EDGE = np.dtype([("ps", "i8"), ("gates", "i8")])
POINT = np.dtype([(name, "f8") for name in ("t_us", "ma", "v", "winding_ma", "gates")])

_DAY_MS = 86_400_000
STRIDE_PS = 4 * MS  # short enough for the core's logs and the firmware's event ring


def cycle_type(lamps: int) -> np.dtype[np.void]:
    per_lamp = (f"lamp{n}_{name}" for n in range(1, lamps + 1) for name in _PER_LAMP)
    stage = ("input_w", "primary_peak_a", "flux_uvs")
    return np.dtype([(name, "f8") for name in ("t_us", "dt_us", *per_lamp, *stage)])


def _rows(source: Any, count: int, dtype: np.dtype[np.void]) -> Rows:
    return np.frombuffer(bytearray(ffi.buffer(source, count * dtype.itemsize)), dtype)


def joined(parts: Sequence[Rows]) -> Rows:
    """As bytes: NumPy would copy the fields one by one."""
    return np.frombuffer(bytearray().join(part.view("u1").data for part in parts), parts[0].dtype)


class Session:
    """`sink` gets each stretch of cycles and gate edges once. An image selects the chip engine.

    On the host engine the core runs `compiled`, or else as its own Python. Both give one run.
    CCFL_PYTHON_CORE asks for the Python in any case.
    With `check_overflow`, a result in the core that does not fit in 32 bits ends its steps, with an
    OverflowError on the console. Left out, that is so if CCFL_CHECK_OVERFLOW is set.
    """

    def __init__(
        self,
        setup: Setup,
        image: Path | None,
        sink: Callable[[Rows, Rows], None],
        compiled: bool = True,
        check_overflow: bool | None = None,
    ) -> None:
        self.circuit = Circuit(setup)
        self.engine: Engine
        if image:
            from .chip.engine import ChipEngine

            self.engine = ChipEngine(self.circuit, image)
        else:
            self.engine = HostEngine(self.circuit, setup.seed, compiled, check_overflow)
        self.monitor = Monitor(self.engine, self.circuit)
        self.commands: list[Command] = []
        self.now_ps = 0
        self._sink, self._cycle_type = sink, cycle_type(setup.board.lamps)
        self._agenda: list[tuple[int, int, Event]] = []
        self._order = itertools.count()
        self._powered = True

    def schedule(self, event: Event) -> None:
        self.circuit.schedule(event)
        heapq.heappush(self._agenda, (round(event.at_ms * MS), next(self._order), event))

    def run_until(self, ps: int) -> None:
        while True:
            self._catch_up()
            if self.now_ps >= ps:
                break
            next_ps = self._agenda[0][0] if self._agenda else ps
            self.now_ps = min(ps, next_ps, self.now_ps + STRIDE_PS)
            self.engine.run_until(self.now_ps)
            self.circuit.check()
            self.monitor.poll()
            self._drain()

    def finish(self) -> None:
        """Close the cycle in progress, and stop the engine."""
        lib.core_settle(self.circuit.core)
        lib.core_close_cycle(self.circuit.core)
        self._drain()
        self.engine.close()

    def error_of(self, command: Command) -> str | None:
        """The exception that a command ended in, as the REPL names it."""
        start = command.failed_at
        if self.engine.name == "chip":  # which has only the text to go by
            start = command.output.rfind("Traceback (most recent call last):")
        if start is None or start < 0:
            return None
        lines = command.output[start:].splitlines()[1:]
        return next((line for line in lines if not line.startswith(" ")), "an exception")

    def waveform(self) -> Rows:
        log = self.circuit.core.log
        return _rows(log.points, log.point_count, POINT)

    def _catch_up(self) -> None:
        """The circuit has had its part of each event that is due. Give the Pico its part."""
        self.circuit.run(self.now_ps)
        lost, self.circuit.lost_power = self.circuit.lost_power, False
        for powered in (self._powered and not lost, self.circuit.powered):
            if powered != self._powered:
                self._powered = powered
                self.engine.power(powered)
        while self._agenda and self._agenda[0][0] <= self.now_ps:
            event = heapq.heappop(self._agenda)[2]
            for pin, level in event.gpio.items():
                free_pins.drive(self.circuit, pin, level)
            if event.uptime_days:
                self.engine.skip(round(event.uptime_days * _DAY_MS))
            if event.repl is not None:
                self.commands.append(Command(event.repl, event.at_ms))
                self.engine.type(self.commands[-1])
            if event.pico and event.pico not in ADC_EVENTS:
                self.engine.disturb(event.pico)

    def _drain(self) -> None:
        log = self.circuit.core.log
        self._sink(
            _rows(log.cycles, log.cycle_count, self._cycle_type),
            _rows(log.edges, log.edge_count, EDGE),
        )
        log.cycle_count = log.edge_count = 0
