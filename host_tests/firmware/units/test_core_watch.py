"""Each reason to stop: a sound running lamp, and one thing wrong."""

import pytest
from ccfl_host._firmware import load
from ccfl_host._firmware import shared as why
from rig import PER_V, TICK_US, US, running, striking

port = load("ccfl._core.port")


def judged(rig, ticks=1, proving=0):
    """The reason to stop, after up to so many ticks."""
    for _ in range(ticks):
        rig.core.watch.judge(1, proving)
    return rig.core.watch.stop


def watched(rig):
    rig.core.orders.serial += 1
    assert judged(rig, 10) == 0
    return rig


@pytest.fixture
def rig():
    return watched(running())


def test_a_sound_lamp_is_left_alone(rig):
    assert (judged(rig, 100), rig.core.watch.pause) == (0, 0)


@pytest.mark.parametrize(
    ("part", "field", "value", "reason"),
    [
        ("switches", "on", 0, "DISABLED"),
        ("port", "clock_moved", 1, "CLOCK_MOVED"),
        ("port", "elapsed_us", 600, "LATE"),
        ("port", "idle", 1, "LATE"),
        ("port", "blind", 1, "BLIND"),
        ("supply", "slipped", 1, "BLIND"),
        ("supply", "locked_out", 1, "NO_SUPPLY"),
    ],
)
def test_it_stops_in_the_same_tick(rig, part, field, value, reason):
    setattr(getattr(rig.core, part), field, value)
    assert judged(rig) == getattr(why, reason)


def test_the_enable_pin_must_be_low_for_two_ticks(rig):
    rig.core.port.enable = 0
    assert (judged(rig), judged(rig)) == (0, why.DISABLED)


def test_it_stops_when_the_tasks_fall_silent(rig):
    orders = rig.core.orders
    orders.lease_us = 10 * TICK_US
    for _ in range(5):
        orders.heartbeat += 1
        assert judged(rig, 8) == 0
    assert judged(rig, 2) == why.ABANDONED


def test_a_stop_holds_until_new_orders(rig):
    rig.core.port.blind = 1
    judged(rig)
    rig.core.port.blind = 0
    assert judged(rig, 20) == why.BLIND
    rig.core.orders.serial += 1
    assert judged(rig) == 0


@pytest.mark.parametrize("channel", range(3))
def test_a_stuck_input(rig, channel):
    levels, offsets = [650, 6, 7.1], [0, 0, 0]
    levels[channel], offsets[channel] = 0, 300
    rig.show(*levels, offsets=offsets)
    assert judged(rig) == why.STUCK


def test_voltage_with_no_winding_current_is_a_dead_input(rig):
    rig.show(winding_ma=0)
    assert judged(rig) == why.STUCK


@pytest.mark.parametrize(("kohm", "reason"), [(2, why.COLLAPSED), (30, 0)])
def test_a_short_is_current_with_no_voltage(rig, kohm, reason):
    rig.show(6 * kohm, 6, 6)
    assert judged(rig) == reason


def test_a_window_with_samples_of_another_lamp_is_not_judged(rig):
    rig.show(12, 6, 6)
    rig.core.window.distrust()
    assert judged(rig) == 0


@pytest.mark.parametrize(("peak_ma", "reason"), [(27, 0), (29, why.OVERLOADED)])
def test_too_much_current_in_the_winding(rig, peak_ma, reason):
    rig.show(winding_ma=peak_ma / 2**0.5)
    assert judged(rig) == reason


@pytest.mark.parametrize(
    ("trip", "reason"), [(port.OVER_VOLTAGE, why.SPIKING), (port.OVER_CURRENT, why.OVERLOADED)]
)
def test_one_trip_pauses_and_trip_upon_trip_stops(rig, trip, reason):
    rig.core.port.trip = trip
    assert (judged(rig), rig.core.watch.pause) == (0, 1)
    assert judged(rig, 5) == reason


def test_trips_that_are_far_apart_are_forgiven(rig):
    for _ in range(10):
        rig.core.port.trip = port.OVER_VOLTAGE
        judged(rig)
        rig.core.port.trip = 0
        assert judged(rig, 50) == 0


def test_the_trips_of_the_comparators_proof_are_no_arcs():
    rig = watched(striking())
    rig.core.port.trip = port.OVER_VOLTAGE
    assert judged(rig, 10, proving=1) == 0


def test_spikes_in_the_samples_are_arcs_with_no_comparator_too(rig):
    rig.core.samples[-4 + why.OV_SNS] = 2048 + int(3300 * PER_V)
    rig.core.window.measure(0)
    assert (judged(rig), judged(rig, 5)) == (0, why.SPIKING)


def test_with_several_lamps_it_hunts_for_the_one_that_arcs_but_not_for_ever(rig):
    rig.put_lamps(2)
    rig.core.port.trip = port.OVER_VOLTAGE
    assert (judged(rig, 10), rig.core.watch.hunting) == (0, 1)
    assert judged(rig, 500) == why.SPIKING


def test_a_surge_of_the_supply_pauses_and_is_no_fault(rig):
    rig.core.port.trip = port.SURGE
    assert (judged(rig, 10), rig.core.watch.pause) == (0, 1)
    assert rig.core.watch.supply_events


def test_a_jump_of_the_supply_drops_the_pulses_that_were_sized_for_the_old_one(rig):
    rig.core.supply.jumped = 1
    assert (judged(rig), rig.core.watch.pause) == (0, 1)


def test_current_over_150_percent_pauses_at_once_and_stops_within_1_ms(rig):
    rig.show(ma=8.5, winding_ma=9.3)
    assert (judged(rig, 20), rig.core.watch.pause) == (0, 0)
    rig.show(ma=9, winding_ma=9.8)
    assert (judged(rig), rig.core.watch.pause) == (0, 1)
    assert judged(rig, 3) == why.SURGING


def test_a_dark_lamp_pauses_the_drive_at_once_and_stops_it_within_2_ms(rig):
    rig.show(1200, 0, 7)
    assert (judged(rig), rig.core.watch.pause) == (0, 1)
    assert (judged(rig, 4), judged(rig, 5)) == (0, why.DARK)


def test_a_lamp_that_comes_back_is_counted_as_relit(rig):
    bursts, darkness = rig.core.bursts, rig.core.darkness
    rig.show(1200, 0, 7)
    judged(rig)
    bursts.closing = 1
    judged(rig)
    assert (darkness.doubtful, darkness.relights) == (1, 0)
    bursts.closing = 0
    rig.show()
    assert judged(rig, 50) == 0
    assert (darkness.doubtful, darkness.relights) == (0, 1)


def test_the_time_between_bursts_does_not_count_as_darkness(rig):
    bursts = rig.core.bursts
    bursts.end, bursts.closed, bursts.flat, bursts.driven = -500 * US, 1, 0, 0
    rig.show(0, 0, 0)
    assert not any(rig.core.darkness.judge(0, 0) for _ in range(100))


def test_a_lamp_that_the_controller_put_out_gets_longer_to_relight(rig):
    rig.core.darkness.excuse()
    rig.show(1200, 0, 7)
    assert (judged(rig, 12), judged(rig, 100)) == (0, why.DARK)


@pytest.mark.parametrize(("ring_v", "reason"), [(20, why.BYPASSED), (600, 0)])
def test_a_dark_lamp_that_holds_its_voltage_and_damps_the_ring_is_bypassed(rig, ring_v, reason):
    rig.show(ma=0)
    judged(rig)
    bursts = rig.core.bursts
    bursts.end, bursts.flat, bursts.driven = -150 * US, 0, 0
    bursts.sudden = bursts.closing = bursts.closed = 1
    rig.show(ring_v, 0, ring_v / 120)
    assert judged(rig) == reason


def test_no_current_is_no_fault_in_the_strike():
    assert judged(watched(striking()), 100) == 0


@pytest.mark.parametrize(("ma", "reason"), [(6, 0), (11, why.BYPASSED)])
def test_a_surge_that_bypasses_isns_ends_the_strike_at_once(ma, reason):
    rig = watched(striking())
    rig.feed(600, ma, 4)
    for _ in range(2):
        rig.core.lamps.note(rig.core.window.hidden2(25, 0))
    assert judged(rig) == reason


@pytest.mark.parametrize(("ma", "reason"), [(0, 0), (6, why.DARK)])
def test_in_push_pull_a_dark_lamp_that_takes_power_gets_no_tries(rig, ma, reason):
    rig.core.wiring.push_pull = 1
    rig.feed(650, ma, 4)
    assert judged(rig, 2) == reason


@pytest.mark.parametrize(("lamps", "reason"), [(1, 0), (2, why.DARK)])
def test_the_hardest_tries_are_only_for_a_lamp_that_is_alone(rig, lamps, reason):
    rig.put_lamps(lamps)
    rig.show(1200, 0, 7)
    rig.core.darkness.tries = 4
    assert judged(rig) == reason


@pytest.mark.parametrize(("counts", "surge"), [(3900, 0), (4095, 1)])
def test_a_current_over_its_limit_that_clips_is_a_surge(counts, surge):
    rig = watched(running(max_lamp_ma=7))
    rig.fill(650, 7.2, 8)
    rig.core.samples[-4 + why.ISNS] = counts
    rig.core.window.take(0, 0, 0)
    judged(rig)
    assert rig.core.watch.surge == surge
