"""Tasks that die, are interrupted or are kept from running."""

import itertools
import random

import pytest
from ccfl_host._sim.circuit import MS
from instruments import at_rest, codes, highest_ma, last_pulse_us, lit, never_shot_through

OPEN_PEAK_V = 1970  # of the lx1692


def fail_once(bench, part, method, error):
    """The next call of this method, of one of the lamp's parts, raises."""
    owner = getattr(bench._session.engine.names["lamp"], part)

    def failing(*_):
        delattr(owner, method)
        raise error

    setattr(owner, method, failing)


def reached(bench, state):
    bench.run(20 if state == "strike" else 110)
    assert bench.state == state
    return bench


def block(bench, ms):
    """As a long call into C does: interrupts run, and scheduled callbacks wait."""
    cpu = bench._session.engine.cpu
    cpu.busy_until_ps = cpu.now_ps + ms * MS


def press_ctrl_c(bench, ms, when):
    """At each access of a task to the core, `when` says whether Ctrl-C ends the task there.
    Returns how often it did.
    """
    cpu, presses = bench._session.engine.cpu, []
    access = cpu.cost.before_access

    def interrupted():
        access()
        if cpu.scheduler.in_callback and when():
            presses.append(cpu.now_ps)
            raise KeyboardInterrupt

    cpu.cost.before_access = interrupted
    bench.run(ms)
    del cpu.cost.before_access
    return len(presses)


@pytest.mark.parametrize(
    ("state", "part", "method"),
    [
        ("strike", "_control", "stop"),
        ("strike", "_control", "in_force"),  # within the strike's generator
        ("run", "_control", "stop"),
        ("strike", "_dimmer", "read_analog"),  # in the chores, like the next two
        ("run", "_dimmer", "read_analog"),
        ("run", "_dimmer", "step"),
    ],
)
def test_an_exception_latches_stalled_until_an_enable_cycle(ccfl_bench, state, part, method):
    bench = reached(ccfl_bench(), state)
    fail_once(bench, part, method, MemoryError("no room"))
    bench.run(50)
    assert codes(bench) == ["stalled"]
    assert last_pulse_us(bench, bench.now_ms - 25) == 0
    assert "MemoryError: no room" in bench._session.engine.console
    bench.event(pins={"enable": 0})
    bench.run(1)
    bench.event(pins={"enable": 3.3})
    assert lit(bench).mean_ma(10) == pytest.approx(6, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_after_ctrl_c_anywhere_in_the_tasks_the_lamp_goes_on(ccfl_bench, seed):
    bench = reached(ccfl_bench(seed=seed), "strike")
    dice = random.Random(seed)
    assert press_ctrl_c(bench, 100, lambda: dice.random() < 0.02) > 0
    lit(bench, ms=150).repl("lamp.set(lamp_ma=5, run_khz=60)")
    assert press_ctrl_c(bench, 200, lambda: dice.random() < 0.02) > 0
    assert lit(bench, ms=60).mean_ma(10) == pytest.approx(5, rel=0.02)
    assert codes(bench) == []
    assert highest_ma(bench.cycles()) < 6.6
    assert bench.cycles().lamp1_peak_v.max() < 1.08 * OPEN_PEAK_V
    assert never_shot_through(bench)


def test_ctrl_c_anywhere_in_the_task_that_latches_does_not_lose_the_latch(ccfl_bench):
    def keeps_the_latch(place):
        bench = lit(ccfl_bench(), ms=70)
        core = bench._session.engine.core
        bench.event(fault="short")
        while not core.stop:
            bench.run(0.02)
        bench.event(fault="none")
        accesses = itertools.count()
        assert press_ctrl_c(bench, 40, lambda: next(accesses) == place) == 1
        return "short_lamp" in bench.repl("lamp") and last_pulse_us(bench, 70) < 500

    assert [place for place in range(30) if not keeps_the_latch(place)] == []


@pytest.mark.parametrize(("state", "timeout_ms"), [("strike", 150), ("run", 5000)])
def test_a_scheduler_that_stays_blocked_stops_the_bridge_and_latches_stalled(
    ccfl_bench, state, timeout_ms
):
    bench = reached(ccfl_bench(), state)
    began_ms = bench.now_ms
    block(bench, timeout_ms + 50)
    bench.run(timeout_ms + 40)
    # The time counts from the last command, and in run one comes every 20 ms.
    assert timeout_ms - 20 < last_pulse_us(bench, began_ms) / 1000 < 1.01 * timeout_ms
    assert at_rest(bench) and codes(bench) == []
    assert bench.cycles().lamp1_peak_v.max() < 1.08 * OPEN_PEAK_V
    bench.run(30)
    assert codes(bench) == ["stalled"]


@pytest.mark.parametrize(
    ("event", "within_us", "latches"),
    [
        ({"fault": "short"}, 250, ["short_lamp"]),
        ({"fault": "open"}, 2100, ["open_lamp"]),
        ({"pins": {"enable": 0}}, 1000, []),
        ({"pins": {"vdd": 3.5}}, 1000, []),
        ({"plant": {"vin_v": 20}, "ramp_us": 5000}, 5000, []),
    ],
    ids=["short", "open", "enable", "vdd", "vin"],
)
def test_the_core_stops_the_bridge_while_the_scheduler_is_blocked(
    ccfl_bench, event, within_us, latches
):
    bench = reached(ccfl_bench(settings={"vin_max_v": 16}), "run")
    block(bench, 30)
    bench.event(**event)
    bench.run(40)
    assert last_pulse_us(bench, 110) < within_us
    assert codes(bench) == latches
