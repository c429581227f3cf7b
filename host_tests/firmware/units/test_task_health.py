"""The tasks that watch a running lamp, name its faults, and keep the records."""

from types import SimpleNamespace

import pytest
from ccfl_host._firmware import shared as why
from rig import DRIVE_PER_V, PER_MA, running, volts2


def healthy(lamps=1):
    rig = running()
    rig.put_lamps(lamps)
    rig.remember()
    rig.tasks()
    rig.core.loop.target, rig.core.loop.settled = int(16 * 4 * PER_MA), 1
    rig.tank = rig.load("_tasks.tank").Tank(rig.bridge, rig.journal)
    rig.tank.pf = 15
    rig.health = rig.load("_tasks.health").Health(rig.bridge, rig.journal)
    return rig


@pytest.fixture
def rig():
    return healthy()


def checked(rig, ms):
    """The fault that is raised within this time, or else the warnings."""
    try:
        for _ in range(ms // 10):
            rig.clock.us += 10_000
            rig.health.check(rig.tank, rig.settings)
    except rig.Fault as fault:
        return fault.args[0]
    return rig.journal.warnings


def test_a_sound_lamp_has_no_warning_and_no_back_off(rig):
    assert (checked(rig, 1000), rig.core.orders.caution) == ({}, 0)


def test_one_relight_is_counted_and_a_second_backs_off(rig):
    for relights in (1, 2):
        assert (rig.core.orders.caution, rig.core.orders.least) == (0, 0)
        rig.core.darkness.relights = relights
        assert checked(rig, 100) == {}
    assert rig.journal.counts["relight"] == 2
    assert rig.core.orders.caution == 1
    assert rig.core.loop.target < rig.core.orders.least <= rig.core.dimming.full


@pytest.mark.parametrize("trouble", ["relights", "swings"])
def test_a_lamp_that_stays_restless_latches_within_250_ms(rig, trouble):
    rig.core.loop.settled, found = 0, []
    for count in range(1, 13):
        setattr(rig.core.loop if trouble == "swings" else rig.core.darkness, trouble, 10 * count)
        found.append(checked(rig, 20))
    assert found[0] == {} and "unstable" in found


def test_next_to_no_current_at_the_open_lamp_voltage_is_an_open_lamp(rig):
    rig.show(1393, 0.6, 8.3)
    rig.remember()
    assert checked(rig, 50) == "open_lamp"


def test_a_load_that_takes_no_real_power_is_a_short_behind_a_ballast(rig):
    checked(rig, 100)
    rig.show(400, 6, 6 + 2.36)  # in line with the current of 15 pF
    rig.remember()
    assert checked(rig, 100) == "short_lamp"


def test_a_lamp_whose_voltage_merely_falls_is_no_short(rig):
    checked(rig, 100)
    rig.show(400, 6, (6**2 + 2.36**2) ** 0.5)
    rig.remember()
    assert checked(rig, 100) == {}


@pytest.mark.parametrize(("least_v", "found"), [(600, {}), (700, "short_lamp")])
def test_a_lamp_under_min_lamp_v_is_shorted(rig, least_v, found):
    rig.set(min_lamp_v=least_v)
    assert checked(rig, 50) == found


def test_ripple_is_a_warning_while_it_lasts(rig):
    supply = rig.core.supply
    supply.lowest, supply.highest = 11 * DRIVE_PER_V, 12 * DRIVE_PER_V
    assert checked(rig, 200) == {"supply_ripple": 0}
    supply.lowest = int(11.8 * DRIVE_PER_V)
    assert checked(rig, 200) == {}


def test_a_lamp_whose_peaks_differ_is_named_as_rectifying():
    rig = healthy(2)
    rig.bridge.each[1].lean = int(16 * 0.2 * 2**0.5 * 6 * PER_MA)
    assert checked(rig, 400) == {"rectifying": 1}


@pytest.mark.parametrize("share", [0.7, 1.3])
def test_the_odd_one_of_three_lamps_is_named(share):
    rig = healthy(3)
    rig.bridge.each[2].lamp2 = int(share**2 * rig.bridge.each[2].lamp2)
    assert checked(rig, 200) == {"imbalance": 2}


def diagnosed(rig, stop, proven=True):
    return rig.load("_tasks.diagnose").diagnose(rig.bridge, rig.tank, stop, proven)


@pytest.mark.parametrize(
    ("stop", "code"),
    [
        (why.NO_SUPPLY, ""),
        (why.CLOCK_MOVED, "clock_lost"),
        (why.STUCK, "sensor"),
        (why.COLLAPSED, "short_lamp"),
        (why.OVERLOADED, "over_current"),
        (why.SPIKING, "over_voltage"),
        (why.SURGING, "unstable"),
        (why.BYPASSED, "return_short"),
        (why.DARK, "open_lamp"),
    ],
)
def test_each_stop_has_its_name(rig, stop, code):
    assert diagnosed(rig, stop) == code


def test_an_input_that_stands_still_after_the_stop_takes_the_blame(rig):
    rig.show(0, 0, 0, offsets=(0, 400, 0))
    assert diagnosed(rig, why.DARK) == "sensor"


def test_a_voltage_that_vanishes_with_the_currents_unchanged_is_a_dead_input(rig):
    watch, window = rig.core.watch, rig.core.window
    watch.mute, watch.lamp2, watch.winding2 = 1, window.lamp2, window.winding2
    assert diagnosed(rig, why.COLLAPSED) == "sensor"


@pytest.mark.parametrize(("peak_v", "code"), [(900, ""), (1800, "open_lamp")])
def test_with_no_ramp_a_dark_lamp_is_open_only_if_it_had_the_voltage(rig, peak_v, code):
    rig.bridge.has_ramp, rig.core.darkness.top2 = False, volts2(peak_v)
    assert diagnosed(rig, why.DARK) == code


def test_the_bridge_reads_in_users_units(rig):
    assert rig.bridge.reading(0) == pytest.approx((6, 650, 7.1), rel=0.005)
    assert (rig.bridge.khz(), rig.bridge.supply_v()) == (62.5, 12)


def test_a_stop_under_older_orders_is_not_reported(rig):
    rig.core.watch.stop = why.DARK
    assert rig.bridge.stop() == why.DARK
    rig.bridge.rest(10)
    assert rig.bridge.stop() == 0


def test_the_journal_keeps_the_state_and_the_newest_events(rig):
    for stamp in range(100):
        rig.journal.note("relight", stamp)
    rig.journal.note("fault", 100, "open_lamp")
    record = rig.core.journal
    assert why.STATES[record.state] == "fault"
    assert sorted(record.rows[3 :: why.JOURNAL_WORDS]) == list(range(101 - why.JOURNAL_ROWS, 101))


@pytest.fixture
def chores(rig):
    """`done` lists what the chores have latched, revived or saved."""
    done = rig.done = []
    rig.sequence = SimpleNamespace(state="run", settings={}, age_ms=lambda: 100)
    rig.sequence.latch = lambda code, _lamp: done.append(code)
    dimmer = SimpleNamespace(read_analog=list, step=len)
    hardware = SimpleNamespace(revive=lambda: done.append("revived"))
    task = rig.load("_tasks.chores").Chores(rig.bridge, rig.sequence, dimmer, hardware, list)
    task._fault_log = SimpleNamespace(save_if_due=lambda _ms: done.append("saved"))

    def run(ticking):
        for _ in range(2):
            rig.clock.us += 10_000
            rig.core.port.stamp_us += 10_000 * ticking
            task.step(None)
        return done

    return run


def test_a_dead_tick_latches_stalled_and_is_revived(chores):
    assert chores(ticking=True) == []
    assert chores(ticking=False) == ["stalled", "revived"]


def test_a_tick_that_stands_aside_for_identify_is_not_dead(rig, chores):
    rig.core.switches.lent = 1
    assert chores(ticking=False) == []


def test_the_flash_is_written_only_while_the_lamp_is_out(rig, chores):
    for _ in range(10):
        assert chores(ticking=True) == []
    rig.sequence.state = "off"
    assert chores(ticking=True) == ["saved"]


def test_only_a_settled_lamp_with_no_recent_trouble_is_polled_less_often(rig):
    assert rig.health.check(rig.tank, rig.settings)
    assert not rig.health.check(rig.tank, rig.settings | {"min_lamp_v": 100})
    rig.core.darkness.relights = 1
    assert [rig.health.check(rig.tank, rig.settings) for _ in range(9)] == [False] * 8 + [True]
    rig.core.loop.settled = 0
    assert not rig.health.check(rig.tank, rig.settings)
