"""The states and the latches. The strike is a stand-in, which ends when the test says so."""

from types import SimpleNamespace

import pytest
from ccfl_host._firmware import shared as why
from rig import Rig, half


class Played(Rig):
    """A sequence, and a core that takes each order and stops only when the test tells it to."""

    def __init__(self, **settings):
        super().__init__(**settings)
        self.tasks()
        module = self.load("_tasks.sequence")
        self.tank = SimpleNamespace(surveying=False, answered=True, admits=lambda *_: True)
        module.strike, module.Tank = self._strike, lambda *_: self.tank
        self.dimmer = SimpleNamespace(
            timing=SimpleNamespace(half=half(62.5), own_clock=True), clock_lost=False
        )
        self.kept, self.lights, self.mishap = [0], False, None
        self.sequence = module.Sequence(self.bridge, self.dimmer, self.journal, self.kept.append)
        self.sequence.settings = self.settings

    def _strike(self, bridge, *_):
        bridge.strike(62.5, 1393, 1)
        while not self.lights:
            yield
            if self.mishap:
                raise self.mishap
        bridge.run(half(62.5), 6, 6)

    def step(self, ms=2):
        """Returns the state after so long."""
        watch, orders = self.core.watch, self.core.orders
        for _ in range(ms // 2):
            self.clock.us += 2000
            self.sequence.step()
            if watch.serial != orders.serial:
                watch.serial, watch.mode, watch.stop = orders.serial, orders.mode, 0
        return self.sequence.state

    def until(self, state):
        self.lights = state == "run"
        assert any(self.step() == state for _ in range(100))
        return self

    def stop(self, reason):
        self.core.watch.stop = reason
        return self.step()

    def latched(self):
        assert self.sequence.state == "fault" and self.core.orders.mode == why.REST
        assert why.CODES[self.kept[-1] & 15] == self.sequence.fault
        return self.sequence.fault


@pytest.fixture
def lit():
    return Played().until("run")


def test_it_goes_through_its_states_in_order_and_waits_out_the_start_delay():
    rig = Played(start_delay_ms=50)
    assert (rig.sequence.state, rig.step(48), rig.core.orders.mode) == ("off", "delay", why.REST)
    assert rig.step(6) == "strike"
    rig.lights = True
    assert rig.step() == "run"


@pytest.mark.parametrize(
    ("part", "field", "x"), [("supply", "locked_out", 1), ("dimming", "wanted", 0)]
)
def test_it_does_not_strike_with_no_supply_or_no_brightness(part, field, x):
    rig = Played()
    setattr(getattr(rig.core, part), field, x)
    assert rig.step(100) == "delay"


@pytest.mark.parametrize(("field", "code"), [("clock_moved", "clock_lost"), ("blind", "sensor")])
def test_it_does_not_strike_with_a_wrong_clock_or_no_samples(field, code):
    rig = Played()
    setattr(rig.core.port, field, 1)
    rig.step(30)
    assert (rig.latched(), rig.journal.counts["strike"]) == (code, 0)


def test_it_does_not_strike_with_an_input_that_rests_far_from_mid_rail():
    rig = Played()
    rig.core.window.winding.offsets[0] = 256 * 300
    rig.step(30)
    assert rig.latched() == "sensor"


def test_the_strikes_lease_is_short_and_never_reaches_past_its_time_out():
    rig = Played(strike_timeout_ms=400).until("strike")
    assert 0 < rig.core.orders.lease_us <= 200_000
    rig.step(380)
    assert 0 < rig.core.orders.lease_us <= 20_000


@pytest.mark.parametrize(("answered", "code"), [(True, "strike_timeout"), (False, "sensor")])
def test_a_strike_whose_time_is_up_latches(answered, code):
    rig = Played(strike_timeout_ms=100).until("strike")
    rig.tank.answered = answered
    rig.step(100)
    rig.stop(why.ABANDONED)
    assert rig.latched() == code


@pytest.mark.parametrize("state", ["strike", "run"])
def test_a_lease_that_runs_out_early_is_a_stall(state):
    rig = Played().until(state)
    rig.stop(why.ABANDONED)
    assert rig.latched() == "stalled"


def test_the_runs_lease_is_renewed_at_each_step_for_at_most_5_s(lit):
    beat = lit.core.orders.heartbeat
    lit.step()
    assert lit.core.orders.heartbeat != beat and 0 < lit.core.orders.lease_us <= 5_000_000


def test_a_lockout_is_no_latch(lit):
    assert (lit.stop(why.NO_SUPPLY), lit.step(20), lit.kept[-1]) == ("delay", "run", 0)


@pytest.mark.parametrize(("reason", "code"), [(why.LATE, "stalled"), (why.BLIND, "sensor")])
def test_one_miss_is_a_pause_and_miss_upon_miss_latches(lit, reason, code):
    assert lit.stop(reason) == "delay"
    assert any(lit.until("run").stop(reason) == "fault" for _ in range(20))
    assert lit.latched() == code


def test_misses_that_are_far_apart_never_latch(lit):
    for _ in range(12):
        lit.stop(why.LATE)
        assert lit.step(200) == "run"


def test_a_latch_stays(lit):
    lit.stop(why.SPIKING)
    lit.step(3000)
    assert lit.latched() == "over_voltage"


@pytest.mark.parametrize(("owner", "count"), [("sequence", "offs"), ("port", "enable_drops")])
def test_the_shortest_off_clears_a_latch(lit, owner, count):
    lit.stop(why.SPIKING)
    setattr(lit.sequence if owner == "sequence" else lit.core.port, count, 1)
    assert (lit.step(), lit.kept[-1], lit.step(20)) == ("delay", 0, "run")


def test_switching_off_rests_the_bridge(lit):
    lit.core.watch.enabled = 0
    assert (lit.step(20), lit.core.orders.mode) == ("off", why.REST)


def test_retries_are_bounded_and_keep_the_latch_meanwhile():
    rig = Played(retries=2, retry_delay_ms=100, strike_timeout_ms=50).until("run")
    rig.lights = False
    rig.stop(why.DARK)
    for _ in range(2):
        assert (rig.step(90), rig.step(80), rig.kept[-1] > 0) == ("fault", "strike", True)
        rig.stop(why.ABANDONED)
    assert rig.step(500) == "fault"


@pytest.mark.parametrize("reason", [why.COLLAPSED, why.SPIKING, why.OVERLOADED])
def test_a_short_or_an_arc_is_never_retried(reason):
    rig = Played(retries=2, retry_delay_ms=100).until("run")
    rig.stop(reason)
    assert rig.step(300) == "fault"


def test_a_latch_from_before_a_reset_is_never_retried():
    rig = Played(retries=2, retry_delay_ms=100)
    rig.sequence.resume_latch(why.CODES.index("open_lamp"), 0)
    rig.step(300)
    assert rig.latched() == "open_lamp"


def test_a_dark_lamp_is_struck_again_for_ride_through_ms():
    rig = Played(ride_through_ms=100).until("run")
    assert rig.stop(why.DARK) == "delay"
    rig.until("strike").step(100)
    rig.stop(why.ABANDONED)
    assert rig.latched() == "open_lamp"


def test_a_tank_that_no_longer_suits_the_settings_is_struck_anew(lit):
    lit.tank.admits = lambda *_: False
    assert lit.step() == "delay"


def test_a_lost_burst_clock_latches(lit):
    lit.dimmer.clock_lost = True
    lit.step()
    assert lit.latched() == "clock_lost"


def test_a_lamp_that_was_long_dark_is_struck_anew(lit):
    lit.core.dimming.wanted = 0
    assert (lit.step(100), lit.core.orders.mode) == ("run", why.REST)
    lit.core.dimming.wanted = 1000
    assert lit.step() == "delay"


def test_an_enable_pin_that_keeps_dropping_is_a_warning_while_it_lasts(lit):
    for lit.core.port.enable_drops in range(25):
        lit.step(10)
    assert "enable_chopped" in lit.journal.warnings
    lit.step(500)
    assert not lit.journal.warnings


def test_an_exception_latches_stalled_and_reaches_the_console():
    rig = Played().until("strike")
    rig.mishap = ZeroDivisionError
    with pytest.raises(ZeroDivisionError):
        rig.step()
    assert rig.latched() == "stalled"


def test_a_step_that_ctrl_c_ends_before_its_rest_is_made_good_by_the_next(lit):
    lit.sequence.state = "fault"
    assert (lit.step(), lit.core.orders.mode) == ("fault", why.REST)


def test_a_step_that_ctrl_c_ends_after_its_rest_is_made_good_by_the_next():
    rig = Played().until("strike")
    rig.bridge.rest(1)
    assert rig.step() == "delay"


def test_a_strike_that_ctrl_c_has_ended_begins_again():
    rig = Played().until("strike")
    rig.mishap = KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt):
        rig.step()
    rig.mishap = None
    assert (rig.step(), rig.core.orders.mode) == ("delay", why.REST)
    assert rig.until("run").journal.counts["strike"] == 2
