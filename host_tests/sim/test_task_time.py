"""On the host engine the tasks take time, queue as MicroPython's do, and race with the core."""

import threading

import pytest
from ccfl_host import Bench
from ccfl_host._sim.shim import cost
from instruments import value

NOTING = """
import micropython, time
seen = []
def note(name):
    seen.append((name, time.ticks_us()))
def slow(name):
    note(name)
    time.sleep_ms(3)
    note(name)
"""
TIMED = """
import time
masked = machine.disable_irq()
began = time.ticks_us()
lamp.set(lamp_ma=6)
print(time.ticks_diff(time.ticks_us(), began))
machine.enable_irq(masked)
"""


@pytest.fixture
def bare(ccfl_bench):
    """With no controller, so that the scheduler's queue is the test's alone."""
    bench = ccfl_bench()
    bench.run(1)
    bench.event(pico="soft_reset")
    bench.repl(NOTING, strict=True)
    return bench


def names(bench):
    return [name for name, _ in value(bench, "seen")]


def test_each_seed_runs_bytecode_at_a_speed_of_its_own(ccfl_bench):
    benches = [ccfl_bench(pins={"enable": 0}, seed=seed) for seed in range(6)]
    taken_us, work = [], []
    for bench in benches:
        meter = bench._session.engine.cpu.cost
        meter.stretches = 0
        taken_us.append(int(bench.repl(TIMED)))
        work.append(taken_us[-1] / meter.unit_ps)
        assert cost.FASTEST <= meter.unit_ps / cost.CHIP_UNIT_PS <= cost.SLOWEST
    assert len(set(taken_us)) == 6 and min(taken_us) > 1000
    assert work == pytest.approx([work[0]] * 6, rel=0.002)


def test_the_run_does_not_depend_on_where_the_bench_stops(ccfl_bench):
    runs = []
    for ms, count in ((100, 1), (0.125, 800)):
        bench = ccfl_bench()
        bench.event(at_ms=30, repl="lamp.set(lamp_ma=5); lamp.status()")
        for _ in range(count):
            bench.run(ms)
            assert bench._session.circuit.core.now_ps / 1e9 - bench.now_ms < 0.1
        runs.append((bench._gate_edges().tobytes(), bench._session.monitor.events))
    assert runs[0] == runs[1]


def test_callbacks_run_in_order_and_back_to_back_and_never_nest(bare):
    bare.repl("[micropython.schedule(f, n) for f, n in ((slow, 1), (note, 2), (note, 3))]")
    bare.run(5)
    order, times_us = zip(*value(bare, "seen"), strict=True)
    assert order == (1, 1, 2, 3)
    assert times_us[3] - times_us[1] < 50


def test_the_main_program_waits_for_a_callback(bare):
    bare.repl("micropython.schedule(slow, 1); time.sleep_ms(1); note(2)")
    assert names(bare) == [1, 1, 2]


def test_schedule_raises_when_eight_wait(bare):
    output = bare.repl("[micropython.schedule(note, n) for n in range(9)]")
    assert "RuntimeError: schedule queue full" in output
    bare.run(1)
    assert names(bare) == list(range(8))


def test_a_timer_loses_the_periods_that_find_the_queue_full(bare):
    bare.repl("timer = machine.Timer(period=1, callback=lambda _: note(0))")
    bare.event(pico="gc")  # 25 ms
    bare.run(25.4)
    assert len(bare._session.engine.names["seen"]) == 8


@pytest.mark.parametrize("event", ["soft_reset", "reset", "hang", "python_hangs"])
def test_a_callback_can_be_cut_off_where_it_stands(bare, event):
    seen = bare._session.engine.names["seen"]
    bare.repl("micropython.schedule(slow, 1); micropython.schedule(note, 2)")
    bare.run(1)
    bare.event(pico=event)
    bare.run(20)
    assert [name for name, _ in seen] == [1]


def test_a_closed_bench_leaves_no_thread():
    before = set(threading.enumerate())
    with Bench() as bench:
        bench.event(at_ms=20, repl="while True: lamp.status()")
        bench.run(30)
        threads = set(threading.enumerate()) - before
    for thread in threads:
        thread.join(5)
    assert threads and not any(thread.is_alive() for thread in threads)


def seen_by_the_core(bench, record, field):
    """The values that a field has whenever the core steps after Python has run."""
    cpu, seen = bench._session.engine.cpu, []
    steps, part = cpu.second_core, getattr(cpu.core, record)
    cpu.second_core = lambda *until: (seen.append(getattr(part, field)), steps(*until))
    return seen


@pytest.mark.parametrize("compiled", [False, True])
def test_the_core_often_steps_between_two_writes_in_one_line(ccfl_bench, monkeypatch, compiled):
    """The gap is some 4 µs, which a step would meet by chance once in 20 times."""
    monkeypatch.setattr(Bench, "_compiled", compiled)
    met = 0
    for seed in range(4):
        bench = ccfl_bench(pins={"enable": 0}, seed=seed)
        bench.repl("import time; asks = lamp._requests", strict=True)
        seen = seen_by_the_core(bench, "requests", "scope_lamp")
        writes = "asks.scope_lamp = 1; asks.scope_lamp = 0"
        bench.repl(f"for _ in range(50): {writes}; time.sleep_us(77)", strict=True)
        met += seen.count(1)
    assert 20 < met < 100  # of 200


def test_the_core_can_step_between_two_reads_in_one_line(ccfl_bench):
    bench = ccfl_bench(pins={"enable": 0})
    bench.repl("core = lamp._control.core")
    assert 0 < value(bench, "sum(core.steps != core.steps for _ in range(500))") < 50
