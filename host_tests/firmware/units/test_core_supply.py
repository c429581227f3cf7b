"""The lockouts, and the forecast of the inverter's supply."""

import math

import pytest
from rig import DRIVE_PER_V, ONE, Rig


def feed(rig, vin_v=12, vdd_v=5):
    """One tick. Returns the ramp's laps."""
    limits = rig.core.limits
    for at in range(3, 256, 4):
        rig.core.samples[at] = round(vdd_v * 4096 / 3.3 / 3)
    laps = round(limits.ramp_mv_laps / (1000 * vin_v - limits.ramp_offset_mv))
    rig.core.supply.follow(0, laps, 1)
    return laps


@pytest.mark.parametrize(
    ("name", "levels"),
    [("vin_v", (12, 5.7, 5.4, 5.7, 6.1)), ("vdd_v", (5, 3.9, 3.7, 3.9, 4.1))],
)
def test_a_low_supply_locks_out_with_hysteresis(name, levels):
    rig, locked = Rig(), []
    for volts in levels:
        feed(rig, **{name: volts})
        locked.append(rig.core.supply.locked_out)
    assert locked == [0, 0, 1, 1, 0]


def test_a_supply_over_vin_max_v_locks_out():
    rig = Rig(vin_max_v=15)
    feed(rig, 15.3)
    assert rig.core.supply.locked_out
    feed(rig, 14.5)
    assert not rig.core.supply.locked_out


@pytest.mark.parametrize("laps", [0, 3])
def test_a_ramp_that_never_ends_or_is_shorted_locks_out(laps):
    rig = Rig()
    feed(rig)
    rig.core.supply.follow(0, laps, 1)
    assert rig.core.supply.locked_out


def test_another_channel_in_the_place_of_vsys_is_noticed():
    rig = Rig()
    feed(rig)
    supply, vdd = rig.core.supply, rig.core.supply.vdd
    assert not supply.slipped
    rig.core.samples[-9] += 400
    supply.follow(0, 450, 1)
    assert (supply.slipped, supply.vdd) == (True, vdd)


def test_a_step_of_the_supply_is_a_jump_and_is_not_carried_on():
    rig = Rig()
    supply = rig.core.supply
    feed(rig, 12)
    assert not supply.jumped
    feed(rig, 20)
    assert supply.jumped
    assert supply.at(2 * ONE) == pytest.approx(20 * DRIVE_PER_V, rel=0.01)


@pytest.mark.parametrize("hz", [100, 1000])
def test_ripple_is_forecast_two_ticks_ahead(hz):
    rig, errors = Rig(), []
    volts = [12 + 0.6 * math.sin(2 * math.pi * hz * 200e-6 * tick) for tick in range(302)]
    for tick in range(300):
        feed(rig, volts[tick])
        errors.append(abs(rig.core.supply.at(2 * ONE) / DRIVE_PER_V - volts[tick + 2]))
    assert max(errors[-50:]) < 0.25
    assert (rig.core.supply.highest - rig.core.supply.lowest) / DRIVE_PER_V > 1


def test_the_brake_is_armed_just_over_the_present_supply():
    rig = Rig()
    laps = feed(rig)
    assert 0.9 * laps < rig.core.supply.ramp_limit < laps


def test_with_no_ramp_less_than_the_nominal_supply_is_never_assumed():
    supply = Rig().core.supply
    supply.assume(5 * DRIVE_PER_V)
    assert supply.full == supply.at(ONE) == 12 * DRIVE_PER_V
