"""The firmware on the emulated RP2040, by counted cycles."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ccfl_host import Bench
from ccfl_host._firmware import shared as at
from ccfl_host._sim.chip.engine import ChipEngine
from ccfl_host._sim.gates import driven_us

from .table import Figure

_TICK_EXCEPTION = 25  # PIO1_IRQ_0
_MOMENTS = 8
# Counts the laps of a loop in 120 ms, which holds every task's period a whole number of times.
_SPIN = """import time, machine
def spin():
    laps, began = 0, time.ticks_us()
    while time.ticks_diff(time.ticks_us(), began) < 120_000:
        laps += 1
    return laps
{}; laps = spin(); {}
laps"""
# The LX1692's times in µs. It counts 16 arcs within a burst period.
_FAULTS = {"open": 2100, "short": 500, "high_to_ground": 500, "low_to_ground": 500, "arc": 4000}
# Each with the ms that follow it. Together they reach every state and every branch that is long.
_TOUR: list[tuple[dict[str, Any], float]] = [
    ({"pins": {"burst_sync": {"hz": 200_000}, "lamp_sync": {"hz": 64_000}}}, 10),
    ({"pins": {"brite_d": {"hz": 100_000, "duty": 0.3}}}, 90),
    ({"pins": {"brite_d": {"hz": 700, "duty": 0.3}, "burst_sync": 0, "lamp_sync": 0}}, 90),
    ({"plant": {"vin_v": 21}, "ramp_us": 100}, 10),
    ({"repl": "lamp.brightness = 0.01"}, 60),
    ({"repl": "lamp.brightness = 1; __import__('ccfl._link')._link._scope(lamp, 0)"}, 60),
    ({"pico": "adc_overflow"}, 10),
    ({"plant": {"load_kohm": 108}, "repl": "lamp.set(run_khz=150, lamp_ma=4)"}, 100),
    ({"repl": "lamp.brightness = 0.3"}, 40),
    ({"sense": {"isns": "rail"}}, 10),
]


class _Stopwatch:
    """Runs the chip one instruction at a time, and times each tick from entry to return."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._engine = bench, bench._session.engine
        assert isinstance(self._engine, ChipEngine)
        self._mcu, self._port = self._engine.mcu, self._engine.port
        self._engine._execute = self._execute  # type: ignore[method-assign]
        self._began_ns = 0.0
        self.shares: dict[str, list[float]] = defaultdict(list)  # of the period, by state

    def _execute(self, until_ns: float) -> None:
        self._port.pump()
        core, clock = self._mcu.core, self._mcu.clock
        while clock.nanos < until_ns:
            if core.waiting:
                clock.tick(min(clock.nanos_to_next_alarm, until_ns - clock.nanos))
                continue
            before_ns = clock.nanos
            clock.tick(8 * core.execute_instruction())
            if core.ipsr == _TICK_EXCEPTION:
                self._began_ns = self._began_ns or before_ns
            elif self._began_ns:
                self._note((clock.nanos - self._began_ns) / 8)

    def _note(self, clocks: float) -> None:
        self._began_ns, core = 0, self._bench._session.monitor.core
        self.shares[at.STATES[core.journal.state]].append(100 * clocks / core.port.tick)


def _run_until(bench: Bench, state: str) -> None:
    deadline_ms = bench.now_ms + 2000
    while bench.state != state:
        if bench.now_ms > deadline_ms:
            raise RuntimeError(f"no {state}: the state is {bench.state}, after {bench.faults}")
        bench.run(1)


def _restart(bench: Bench) -> None:
    bench.event(pins={"enable": 0}, fault="none")
    _run_until(bench, "off")  # until then, a backlog of tasks may still show the old state
    bench.event(pins={"enable": 3.3})
    _run_until(bench, "run")
    bench.run(15)


def _fault_us(bench: Bench, fault: str, moment: int) -> float:
    bench.run(0.2 * moment / _MOMENTS)  # a restart is in step with the tick
    broken_ms = bench.now_ms
    bench.event(fault=fault)
    _run_until(bench, "fault")
    bench.run(1)
    spent_us = driven_us(bench._gate_edges(), broken_ms)
    _restart(bench)
    return spent_us


def _board(bench: Bench, name: str, moments: int) -> Iterator[Figure]:
    watch = _Stopwatch(bench)
    _run_until(bench, "run")
    engine, edges = bench._session.engine, bench._gate_edges()
    assert isinstance(engine, ChipEngine)
    first_pulse_ms = edges["ps"][edges["gates"] & 1 > 0][0] / 1e9
    yield Figure(f"{name}: power-up to the first pulse", engine.boot_ms + first_pulse_ms, "ms", 500)
    while not bench._session.monitor.core.loop.settled:
        bench.run(1)
    yield Figure(f"{name}: the start to a settled lamp", bench.now_ms, "ms", 150)
    free = int(bench.repl("import gc; gc.collect(); gc.mem_free()").split()[-1])
    yield Figure(f"{name}: free heap", free / 1024, "KiB", least=120)
    bench.run(20)
    running = watch.shares["run"]
    yield Figure(f"{name}: mean tick in run", sum(running) / len(running), "%")
    laps = int(bench.repl(_SPIN.format("pass", "pass")))
    if bench.state != "run":
        raise RuntimeError(f"the lamp did not stay lit: {bench.faults}")
    alone = int(bench.repl(_SPIN.format("i = machine.disable_irq()", "machine.enable_irq(i)")))
    yield Figure(f"{name}: core and tasks in run", 100 - 100 * laps / alone, "%", 40)
    _restart(bench)

    for fault, limit_us in _FAULTS.items():
        worst_us = max(_fault_us(bench, fault, moment) for moment in range(moments))
        if moments > 1:
            yield Figure(f"{name}: `{fault}` to the last pulse", worst_us, "µs", limit_us)
    bench.repl("pass")  # waits until the last fault is logged
    began_ms = bench.now_ms
    if "'problem': None" not in (found := bench.repl("lamp.off(); lamp.identify()")):
        raise RuntimeError(found)
    yield Figure(f"{name}: `lamp.identify()`", bench.now_ms - began_ms, "ms", 2000)
    bench.repl("lamp.on()")
    _restart(bench)
    for event, ms in _TOUR:
        bench.event(**event)
        bench.run(ms)
    for state in at.STATES:
        yield Figure(f"{name}: worst tick in {state}", max(watch.shares[state]), "%", 50)


def figures(image: Path) -> Iterator[Figure]:
    with Bench("lx1692", image=image) as bench:
        yield from _board(bench, "One lamp", _MOMENTS)
    with tempfile.TemporaryDirectory() as folder:
        six = Path(folder, "six.toml")
        six.write_text('base = "lx1692"\nlamps = 6\n[gpio]\nmux = 18\n')
        with Bench(six, image=image) as bench:
            yield from _board(bench, "Six lamps", 1)
