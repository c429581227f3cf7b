"""Tasks that die, are interrupted or are kept from running. These need the bench."""

import pytest
from ccfl_host._sim.circuit import MS
from instruments import at_rest, codes, last_pulse_us, lit

pytestmark = pytest.mark.compiled


def fail_once(bench, method, error):
    """The next call of one of the bridge's methods raises."""
    bridge = bench._session.engine.names["lamp"]._bridge

    def failing(*_):
        delattr(bridge, method)
        raise error

    setattr(bridge, method, failing)
    return lambda: method not in vars(bridge)


def reached(bench, state):
    bench.run(20 if state == "strike" else 110)
    assert bench.state == state
    return bench


def block(bench, ms):
    """As a long call into C does: interrupts run, and scheduled callbacks wait."""
    cpu = bench._session.engine.cpu
    cpu.busy_until_ps = cpu.now_ps + ms * MS


# `lease` is called by the step itself, and `aim` from within the strike's generator.
PLACES = [("strike", "lease"), ("strike", "aim"), ("run", "lease")]


@pytest.mark.parametrize(("state", "method"), PLACES)
def test_an_exception_latches_stalled_until_an_enable_cycle(ccfl_bench, state, method):
    bench = reached(ccfl_bench(), state)
    fail_once(bench, method, MemoryError("no room"))
    bench.run(50)
    assert codes(bench) == ["stalled"]
    assert last_pulse_us(bench, bench.now_ms - 25) == 0
    assert "MemoryError: no room" in bench._session.engine.console
    bench.event(pins={"enable": 0})
    bench.run(1)
    bench.event(pins={"enable": 3.3})
    assert lit(bench).mean_ma(10) == pytest.approx(6, rel=0.02)


@pytest.mark.parametrize(("state", "method"), PLACES)
def test_after_ctrl_c_within_a_task_the_lamp_goes_on(ccfl_bench, state, method):
    bench = reached(ccfl_bench(), state)
    has_failed = fail_once(bench, method, KeyboardInterrupt())
    bench.run(20)
    assert lit(bench, ms=150).mean_ma(10) == pytest.approx(6, rel=0.02)
    assert has_failed() and codes(bench) == []


@pytest.mark.parametrize(("state", "lease_ms"), [("strike", 150), ("run", 200)])
def test_a_scheduler_that_stays_blocked_stops_the_bridge_and_latches_stalled(
    ccfl_bench, state, lease_ms
):
    bench = ccfl_bench()
    bench.run(0.1)
    bench._session.engine.importer.load("ccfl._tasks.sequence")._RUN_LEASE_MS = 200  # of 5 s
    orders = reached(bench, state)._session.engine.core.orders
    heartbeat = orders.heartbeat
    while orders.heartbeat == heartbeat:  # the lease counts from its last renewal
        bench.run(0.1)
    began_ms = bench.now_ms
    block(bench, lease_ms + 50)
    bench.run(lease_ms + 40)
    assert last_pulse_us(bench, began_ms) / 1000 == pytest.approx(lease_ms, abs=1)
    assert at_rest(bench) and codes(bench) == []
    assert bench.cycles().lamp1_peak_v.max() < 1.2 * 2**0.5 * 1393
    bench.run(30)
    assert codes(bench) == ["stalled"]


def test_a_short_stops_the_bridge_while_the_scheduler_is_blocked(ccfl_bench):
    bench = reached(ccfl_bench(), "run")
    block(bench, 50)
    bench.event(fault="short")
    bench.run(60)
    assert last_pulse_us(bench, 110) < 500
    assert codes(bench) == ["short_lamp"]
