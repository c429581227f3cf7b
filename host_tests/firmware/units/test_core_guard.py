"""What the guard grants, whatever it is asked."""

import pytest
from ccfl_host._firmware import load, shared
from rig import DRIVE_PER_V, ONE, PER_V, half, running, striking

OVER_VOLTAGE = load("ccfl._core.port").OVER_VOLTAGE
ALL = 1 << 22  # more drive than there is
FULL = 12 * DRIVE_PER_V


def begin(rig, volts=1393):
    rig.core.orders.volts, rig.core.orders.relight = int(volts * PER_V), ALL
    rig.core.watch.fresh = 1
    guard = review(rig)
    rig.core.watch.fresh = 0
    return guard


def review(rig, ticks=1, measured=1):
    """With a loop that asks for everything."""
    for _ in range(ticks):
        rig.core.guard.review(ALL, ALL, 0, measured, 1)
    return rig.core.guard


def hold(rig, *levels):
    rig.show(*levels)
    rig.remember()


def levels_v(guard):
    return (guard.upper - 2048) / PER_V, (2048 - guard.lower) / PER_V


@pytest.fixture
def rig():
    """In the strike, at a quarter of the full drive."""
    rig = striking()
    begin(rig).ceiling = FULL // 4
    return rig


def test_a_strike_begins_with_a_harmless_drive():
    assert 0 < begin(striking()).ceiling < FULL / 100


@pytest.mark.parametrize("relighting", [0, 1])
def test_it_grants_nothing_over_its_ceiling(rig, relighting):
    guard = review(rig, measured=0)
    guard.grant(ALL, relighting, FULL)
    assert guard.amplitude == pytest.approx(8 * ONE / 4, rel=0.001)
    guard.grant(-5, relighting, FULL)
    assert guard.amplitude == 0


def test_it_grants_nothing_over_the_full_width(rig):
    guard = rig.core.guard
    guard.ceiling = 3 * FULL
    guard.grant(ALL, 0, FULL)
    assert (guard.amplitude, guard.cycle_half) == (8 * ONE, guard.half)


@pytest.mark.parametrize(("asked", "khz"), [(1, 350), (1 << 24, 20)])
def test_it_grants_no_frequency_out_of_its_range(asked, khz):
    rig = striking()
    rig.core.orders.half = asked
    assert begin(rig).half == pytest.approx(half(khz), rel=0.01)
    assert review(rig, 5).half == pytest.approx(half(khz), rel=0.01)


def test_the_ceiling_grows_by_small_steps_while_the_voltage_has_room(rig):
    assert FULL / 4 < review(rig).ceiling < 1.2 * FULL / 4


def test_the_ceiling_does_not_run_ahead_of_the_drive_in_use(rig):
    for _ in range(20):
        rig.core.guard.review(FULL // 10, 0, 0, 1, 1)
    assert rig.core.guard.ceiling < 1.2 * FULL / 10


def test_nothing_moves_while_nothing_is_measured(rig):
    rig.core.orders.half = half(90)
    guard = review(rig, 20, measured=0)
    assert (guard.ceiling, guard.half) == (FULL // 4, half(62.5))


def test_the_ceiling_falls_over_the_voltage_that_is_ordered(rig):
    rig.core.orders.volts = int(450 * PER_V)
    assert review(rig).ceiling < FULL // 4


def test_no_order_raises_the_voltage_past_open_lamp_v(rig):
    rig.core.orders.volts = int(3000 * PER_V)
    hold(rig, 1450, 0, 9)
    assert review(rig).ceiling < FULL // 4


def test_the_strike_stays_under_the_windings_limit(rig):
    hold(rig, 500, 0, 28 / 2**0.5)
    assert review(rig).ceiling < FULL // 4


def test_a_tank_that_shows_nothing_is_never_driven_hard(rig):
    hold(rig, 0, 0, 0)
    assert review(rig, 50).ceiling <= FULL // 4


def test_the_frequency_moves_by_under_1_percent_in_a_tick(rig):
    rig.core.orders.half = half(120)
    assert half(62.5 * 1.01) < review(rig).half < half(62.5)


def test_the_frequency_stands_still_once_the_voltage_is_there(rig):
    rig.core.orders.half = half(120)
    hold(rig, 1420, 0, 9)
    assert review(rig, 5).half == half(62.5)


@pytest.mark.parametrize("trusted", [False, True])
def test_an_unknown_tank_under_load_gets_no_more_without_a_comparator(rig, trusted):
    rig.core.wiring.fixed_comparator = trusted
    review(rig, measured=0)
    hold(rig, 300, 3, 3.5)
    rig.core.orders.half = half(90)
    guard = review(rig, 3)
    assert (guard.ceiling > FULL // 4, guard.half < half(62.5)) == (trusted, trusted)


def test_after_a_trip_the_strike_starts_again_from_under_half(rig):
    rig.core.port.trip, rig.core.watch.pause = OVER_VOLTAGE, 1
    assert review(rig, measured=0).ceiling < FULL // 8


def test_trips_in_a_row_lower_what_is_granted(rig):
    granted = []
    for rig.core.watch.brakes in (0, 2, 3):
        rig.core.guard.grant(ALL, 0, FULL)
        granted.append(rig.core.guard.amplitude)
    assert granted[0] > granted[1] > granted[2] > 0


@pytest.mark.parametrize(
    ("lit", "khz", "jumps"), [(True, 62.5, True), (False, 62.5, False), (True, 70, False)]
)
def test_the_drive_jumps_only_with_lit_lamps_at_the_known_frequency(lit, khz, jumps):
    rig = running()
    rig.core.lamps.all_lit, rig.core.orders.half = lit, half(khz)
    rig.core.tank.first_drive = FULL // 2
    assert (begin(rig).ceiling == FULL // 2) == jumps


def test_the_run_never_gets_a_drive_that_an_open_lamp_could_not_bear():
    rig = running()
    tank, rig.core.bursts.closing, rig.core.darkness.tries = rig.core.tank, 1, 1
    tank.first_drive, tank.most_drive, tank.drive_per_v = FULL, FULL // 2, 100
    assert begin(rig).ceiling == FULL // 2
    guard = review(rig, 20)
    assert (guard.ceiling, guard.relight_ceiling) == (FULL // 2, FULL // 2)


@pytest.fixture
def closing():
    """At the end of a burst that began with half of the full drive, and did not light the lamp."""
    rig = running()
    rig.core.tank.first_drive, rig.core.tank.drive_per_v = FULL // 2, 100
    begin(rig)
    rig.core.bursts.closing = rig.core.darkness.tries = 1
    return rig


def test_the_next_burst_may_start_harder_while_the_peak_has_room(closing):
    closing.show(800)
    assert review(closing, measured=0).relight_ceiling > FULL // 2


def test_the_next_burst_must_start_more_gently_if_the_peak_was_too_high(closing):
    closing.show(1500)
    assert review(closing, measured=0).relight_ceiling < FULL // 2


def test_a_trip_after_the_step_up_is_not_held_against_the_relight(closing):
    closing.core.watch.tripped = OVER_VOLTAGE
    closing.core.guard.review(ALL, ALL, 1, 0, 1)
    assert closing.core.guard.relight_ceiling == FULL // 2


def test_no_burst_starts_again_with_a_drive_that_has_tripped(closing):
    closing.core.watch.tripped = OVER_VOLTAGE
    review(closing, measured=0)
    closing.core.watch.tripped = 0
    assert review(closing, 10, measured=0).relight_ceiling < FULL // 2


def test_the_comparator_is_trusted_only_once_both_halves_have_tripped(rig):
    rig.core.orders.proof_level = int(300 * PER_V)
    seen = []
    for rig.core.port.trip in (0, 0, OVER_VOLTAGE, OVER_VOLTAGE):
        guard = review(rig)
        seen.append((*(level < 310 for level in levels_v(guard)), bool(guard.trusted)))
    assert seen == [(1, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]


def test_the_proof_lapses_when_the_bridge_rests(rig):
    rig.core.orders.proof_level, rig.core.port.trip = 100, OVER_VOLTAGE
    assert review(rig, 2).trusted
    rig.core.orders.proof_level = rig.core.port.trip = 0
    assert not review(rig).trusted


def test_in_the_strike_the_comparator_stands_between_108_and_120_percent(rig):
    for level in levels_v(review(rig)):
        assert 1.08 < level / (1393 * 2**0.5) < 1.2


def test_in_a_calm_run_the_comparator_comes_down_near_the_lamps_peak():
    rig = running()
    begin(rig)
    for level in levels_v(review(rig, 100)):
        assert 1.1 < level / (650 * 2**0.5) < 1.6
    assert rig.core.watch.mode == shared.RUNNING
