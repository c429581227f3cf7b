"""The current loop, and the drive that relights each burst."""

import pytest
from rig import DRIVE_PER_V, FOREVER, PER_MA, US, running, shared, striking

FULL = 12 * DRIVE_PER_V
FIRST = FULL // 2


def begun(rig):
    core = rig.core
    core.orders.drive = core.orders.relight = FIRST
    core.guard.ceiling = core.guard.relight_ceiling = FULL
    core.watch.fresh = 1
    core.loop.step(0)
    core.relight.step()
    core.watch.fresh, core.watch.age = 0, 5
    return rig


def stepped(rig, ma, windows=1, volts=650):
    rig.show(volts, ma, (ma**2 + 3.8**2) ** 0.5)
    rig.remember()
    for _ in range(windows):
        rig.core.loop.step(1)
    return rig.core.loop


@pytest.fixture
def rig():
    return begun(running())


@pytest.fixture
def dimmed(rig):
    """At a quarter of the light, and settled."""
    rig.core.dimming.charge = rig.core.dimming.wanted * 1000
    rig.core.tank.drive_per_v = 150
    assert not stepped(rig, 6, 20).steady
    return rig


def test_too_little_current_raises_the_drive(rig):
    assert FIRST < stepped(rig, 5).drive < 1.05 * FIRST


def test_too_much_current_lowers_the_drive(rig):
    assert 0.95 * FIRST < stepped(rig, 7).drive < FIRST


def test_the_drive_holds_while_nothing_is_measured(rig):
    stepped(rig, 3, 0).step(0)
    assert rig.core.loop.drive == FIRST


def test_the_loop_does_not_wind_up_past_the_guard(rig):
    rig.core.guard.ceiling = FIRST + 100
    assert stepped(rig, 3, 50).drive == FIRST + 100


def test_the_loop_does_not_wind_up_past_the_supply(rig):
    rig.core.guard.ceiling = 4 * FULL
    loop = stepped(rig, 3, 300)
    assert (loop.drive, loop.saturated) == (FULL, True)


@pytest.mark.parametrize("limit", [{"max_lamp_ma": 4.5}, {"max_lamp_w": 3}])
def test_a_lamp_at_its_limit_holds_the_drive_back(limit):
    loop = stepped(begun(running(**limit)), 5, 5)
    assert loop.strained and loop.drive < FIRST


def test_caution_slows_the_loop(rig):
    careful = begun(running())
    careful.core.orders.caution = 2
    assert FIRST < stepped(careful, 5, 10).drive < stepped(rig, 5, 10).drive


def test_it_settles_only_after_several_windows_on_target(rig):
    assert not stepped(rig, 6).settled
    assert stepped(rig, 6, 20).settled
    assert not stepped(rig, 5).settled


def test_it_counts_swings_from_side_to_side_but_not_a_lasting_error(rig):
    before = stepped(rig, 4, 10).swings
    assert stepped(rig, 4, 10).swings == before
    for ma in (8, 4, 8, 4):
        stepped(rig, ma)
    assert rig.core.loop.swings == before + 4


def test_the_target_comes_down_gradually_and_not_under_the_least(rig):
    core = rig.core
    core.dimming.wanted, core.orders.least = int(16 * 2 * PER_MA), int(16 * 3 * PER_MA)
    assert 0.8 * core.dimming.full < stepped(rig, 6).target < core.dimming.full
    assert stepped(rig, 3, 100).target == core.orders.least


def test_a_surge_cuts_the_drive_and_the_relights_at_once(rig):
    rig.core.watch.surge, rig.core.tank.drive_per_v = 1, 150
    assert stepped(rig, 12).drive < 0.8 * FIRST
    rig.core.relight.step()
    assert rig.core.relight.drive < 0.8 * FIRST


def test_with_no_ramp_a_lasting_fall_of_drive_is_put_down_to_the_supply(rig):
    rig.core.wiring.has_ramp = 0
    stepped(rig, 6, 20)
    assert stepped(rig, 7, 20).drive == pytest.approx(FIRST, rel=0.04)
    assert rig.core.supply.full > 1.1 * FULL


def test_the_strike_asks_for_no_more_than_is_ordered():
    rig = begun(striking())
    rig.core.loop.drive = FIRST // 2
    assert stepped(rig, 0, 50).drive == FIRST


def test_the_strike_asks_for_no_more_once_the_lamps_burn():
    rig = begun(striking())
    rig.core.loop.drive = FIRST // 2
    assert stepped(rig, 5, 50).drive == FIRST // 2


def test_bursts_wait_until_the_loop_has_settled(rig):
    rig.core.dimming.charge = rig.core.dimming.wanted * 1000
    assert stepped(rig, 5).burst_length(0) == FOREVER
    assert stepped(rig, 6, 20).burst_length(0) == 1000 * US + shared.LOST


def test_a_burst_always_leaves_a_gap(dimmed):
    dimmed.core.dimming.charge *= 4
    assert dimmed.core.loop.burst_length(0) == 4000 * US - shared.SHORTEST_GAP


def test_no_wanted_current_is_no_burst(rig):
    rig.core.dimming.wanted = 0
    assert stepped(rig, 6).burst_length(0) == 0


def burst(rig, lit_us):
    """Show the relight a burst of 1 ms, in which the lamp has burned for this long."""
    core, bursts = rig.core, rig.core.bursts
    bursts.start, bursts.end, bursts.relight = -1100 * US, -100 * US, core.relight.length
    bursts.beginning = bursts.flat = 1
    core.port.new_frames = lit_us * US // core.port.frame
    core.relight.step()
    bursts.beginning = bursts.flat = core.port.new_frames = 0
    bursts.closing = 1
    core.relight.step()
    bursts.closing = 0
    return core.relight


def test_a_burst_that_lit_late_gets_more_drive_next_time(dimmed):
    assert burst(dimmed, 800).drive > FIRST


def test_a_burst_that_lit_early_gets_less_drive_next_time(dimmed):
    assert burst(dimmed, 1000).drive < FIRST


def test_where_the_guard_grants_no_more_the_relight_lasts_longer(dimmed):
    dimmed.core.guard.relight_ceiling = FIRST
    before = dimmed.core.relight.length
    relight = burst(dimmed, 800)
    assert relight.drive <= FIRST and relight.length > before


def test_each_try_after_a_dark_burst_is_harder_and_no_shorter(dimmed):
    relight, tries = dimmed.core.relight, []
    for dimmed.core.darkness.tries in range(3):
        dimmed.core.bursts.closing = dimmed.core.darkness.tries > 0
        relight.step()
        tries.append((relight.drive, relight.length))
    drives, lengths = zip(*tries, strict=True)
    assert drives[0] < drives[1] < drives[2]
    assert lengths[0] <= lengths[1] < lengths[2]
