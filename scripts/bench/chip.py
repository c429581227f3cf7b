"""The firmware on the emulated RP2040, by counted cycles."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from ccfl_host import Bench
from ccfl_host._sim.chip.engine import ChipEngine
from ccfl_host._sim.gates import driven_us

from .steps import Stopwatch
from .table import Figure

# Counts the laps of a loop. Run's 120 ms hold every task's period a whole number of times.
_SPIN = """import time, machine
def spin(going):
    laps, began = 0, time.ticks_us()
    while going(began):
        laps += 1
    return laps / time.ticks_diff(time.ticks_us(), began)
def within(state, us):
    return lambda t: time.ticks_diff(time.ticks_us(), t) < us and lamp._sequence.state == state
def alone():
    masked = machine.disable_irq()
    spin(within("run", 3000))  # in which a task that was already due has its turn
    rate = spin(within("run", 10_000))
    machine.enable_irq(masked)
    return rate
def in_strike():
    lamp.off(), lamp.on()
    while lamp._sequence.state != "strike":
        pass
    return spin(within("strike", 1_000_000))
"""
# The LX1692's times in µs, but for the short. It counts 16 arcs within a burst period.
_FAULTS = {"open": 2100, "short": 250, "high_to_ground": 500, "low_to_ground": 500, "arc": 4000}
_MOMENTS, _STEP_MS, _MS_CYCLES = 4, 0.06, 62
_WIDEST_LIMITS = "[limits]\nrun_khz = [20, 250]\nstrike_max_khz = [20, 350]\n"
_ADC_FIFO = 8
# Each with the ms that follow it. Together they reach every branch that is long.
_TOUR: list[tuple[dict[str, Any], float]] = [
    ({"pins": {"burst_sync": {"hz": 200_000}, "lamp_sync": {"hz": 64_000}}}, 10),
    ({"pins": {"brite_d": {"hz": 100_000, "duty": 0.3}}}, 40),
    ({"pins": {"brite_d": {"hz": 700, "duty": 0.3}, "burst_sync": 0, "lamp_sync": 0}}, 40),
    ({"plant": {"vin_v": 21}, "ramp_us": 100}, 10),
    ({"repl": "lamp.brightness = 0.01"}, 40),
    ({"repl": "lamp.brightness = 1; __import__('ccfl._link')._link._scope(lamp, 0)"}, 60),
    ({"pico": "adc_overflow", "plant": {"vin_v": 12}, "pins": {"brite_d": 3.3}}, 10),
]
# Each is just under one at which the step's period jumps up from its shortest.
_FREQUENCIES_KHZ = (20, 27.9, 45.6, 78.8, 138, 150)


def _engine(bench: Bench) -> ChipEngine:
    assert isinstance(bench._session.engine, ChipEngine)
    return bench._session.engine


def _run_until(bench: Bench, done: str | Callable[[], object]) -> None:
    deadline_ms = bench.now_ms + 1000
    while not (done() if callable(done) else bench.state == done):
        if bench.now_ms > deadline_ms:
            raise RuntimeError(f"no {done}: the state is {bench.state}, after {bench.faults}")
        bench.run(1)


def _settle(bench: Bench) -> None:
    _run_until(bench, "run")
    bench.run(1)
    _run_until(bench, lambda: not _engine(bench).core.regulator.starting)


def _restart(bench: Bench) -> None:
    bench.event(pins={"enable": 0}, fault="none")
    _run_until(bench, "off")  # until then, a backlog of tasks may still show the old state
    bench.event(pins={"enable": 3.3})
    _settle(bench)


def _fault_us(bench: Bench, fault: str, moment: int) -> float:
    core = _engine(bench).core
    steps = core.steps
    while core.steps == steps:
        bench.run(0.005)
    bench.run(_STEP_MS * moment / _MOMENTS)
    broken_ms = bench.now_ms
    bench.event(fault=fault)
    _run_until(bench, "fault")
    spent_us = driven_us(bench._gate_edges(), broken_ms)
    _restart(bench)
    return spent_us


def _start(bench: Bench) -> Iterator[Figure]:
    _settle(bench)
    edges = bench._gate_edges()
    first_pulse_ms = edges["ps"][edges["gates"] & 1 > 0][0] / 1e9
    yield Figure("power-up to the first pulse", _engine(bench).boot_ms + first_pulse_ms, "ms", 500)
    yield Figure("the start to a settled lamp", bench.now_ms, "ms", 150)
    free = int(bench.repl("import gc; gc.collect(); gc.mem_free()").split()[-1])
    yield Figure("free heap", free / 1024, "KiB", least=120)


def _first_core(bench: Bench) -> Iterator[Figure]:
    bench.repl(_SPIN, strict=True)
    alone, running = (float(bench.repl(x)) for x in ("alone()", "spin(within('run', 120_000))"))
    yield Figure("a program's share in run", 100 * running / alone, "%", least=80)
    striking = float(bench.repl("in_strike()"))
    yield Figure("a program's share in the strike", 100 * striking / alone, "%", least=50)
    _settle(bench)

    bench.run(10)
    before_ma, began_ms = bench.mean_ma(5), bench.now_ms
    bench.event(pico="flash_write")
    bench.repl("lamp.set(lamp_ma=lamp.lamp_ma); lamp.save()", strict=True)
    cycles_ma = bench.cycles(bench.now_ms - began_ms)["lamp1_ma"]
    means_ma = np.convolve(cycles_ma, np.ones(_MS_CYCLES) / _MS_CYCLES, "valid")
    moved = np.abs(means_ma / before_ma - 1).max()
    yield Figure("the light's change in flash writes", 100 * moved, "%", 2)


def _faults(bench: Bench, moments: int) -> Iterator[Figure]:
    for fault, limit_us in _FAULTS.items():
        worst_us = max(_fault_us(bench, fault, moment) for moment in range(moments))
        limit = limit_us if moments > 1 else None
        yield Figure(f"`{fault}` to the last pulse", worst_us, "µs", limit)
    bench.repl("pass")  # waits until the last fault is logged
    began_ms = bench.now_ms
    if "'problem': None" not in (found := bench.repl("lamp.off(); lamp.identify()")):
        raise RuntimeError(found)
    yield Figure("`lamp.identify()`", bench.now_ms - began_ms, "ms", 2000)
    bench.repl("lamp.on()")
    _settle(bench)


def _tank_for(bench: Bench, khz: float) -> None:
    """The reference tank with a resistor for its lamp, scaled to work alike at this frequency."""
    scale = 62.5 / khz
    bench.repl(f"lamp.off(); lamp.set(run_khz={khz}, strike_max_khz={khz})", strict=True)
    bench.event(plant={"load_kohm": 108, "leakage_mh": 260 * scale, "parallel_pf": 15 * scale})
    bench.repl("lamp.brightness = 1; lamp.on()", strict=True)
    _settle(bench)
    bench.repl("lamp.brightness = 0.5", strict=True)
    bench.run(15)


def _steps(bench: Bench, watch: Stopwatch) -> Iterator[Figure]:
    for event, ms in _TOUR:
        bench.event(**event)
        bench.run(ms)
    _run_until(bench, "run")
    yield from _worst(watch, "of the reference tank", 75, 9)
    for khz in _FREQUENCIES_KHZ:
        _tank_for(bench, khz)
    yield from _worst(watch, "from 20 to 150 kHz", 75, 9)
    _tank_for(bench, 250)
    yield from _worst(watch, "at 250 kHz", 100, 13)
    # With every lamp open, the strike goes to the top of its sweep.
    bench.repl("lamp.off(); lamp.set(strike_max_khz=350, strike_method='fixed')", strict=True)
    for lamp in range(bench._session.circuit.board.lamps):
        bench.event(fault="open", lamp=lamp + 1)
    bench.event(plant={"leakage_mh": 30, "parallel_pf": 4})
    bench.repl("lamp.on()", strict=True)
    _run_until(bench, lambda: _engine(bench).core.regulator.half < 180 << 8)
    bench.run(15)
    yield from _worst(watch, "in a strike at 350 kHz", 100, 13)


def _worst(watch: Stopwatch, where: str, most: float, lead_us: float) -> Iterator[Figure]:
    worst = watch.worst
    yield Figure(f"worst step {where}", worst["share"], "%", most)
    yield Figure("its work", worst["work_us"], "µs")
    yield Figure("longest gap between polls", worst["gap_us"], "µs", lead_us)
    yield Figure("most samples in the ADC's FIFO", worst["samples"], "", _ADC_FIFO - 1)
    yield Figure("late gate words", worst["late_words"], "", 0)
    worst.clear()


def figures(image: Path) -> Iterator[Figure]:
    for name, lamps, moments in (("One lamp", 1, _MOMENTS), ("Six lamps", 6, 1)):
        with tempfile.TemporaryDirectory() as folder:
            board = Path(folder, "board.toml")
            mux = "[gpio]\nmux = 18\n" * (lamps > 1)
            board.write_text(f'base = "lx1692"\nlamps = {lamps}\n{_WIDEST_LIMITS}{mux}')
            with Bench(board, image=image) as bench:
                watch = Stopwatch(_engine(bench))
                parts = _start(bench), _first_core(bench), _faults(bench, moments)
                for part in (*parts, _steps(bench, watch)):
                    for figure in part:
                        figure.name = f"{name}: {figure.name}"
                        yield figure
