"""Spikes, drift, ripple and worn parts: a bench that the firmware is not told about."""

import numpy as np
import pytest
from instruments import codes, driven_us, events, highest_ma, lit, means, status, until_latched

# A winding of 19 kΩ brings the reference tank's Q down to 6.
ROUGH = {"spike_mv": 150, "stray_pf": 2, "winding_ohm": 19_000, "bias_mv": -20}
LAMPS = [
    {"lamp_model": "plasma", "plasma_us": 20},
    {"lamp_model": "plasma", "plasma_us": 100},
    {"lamp_model": "lag", "plasma_us": 30},
    {"lamp_model": "lag", "plasma_us": 100},
]


def rough(ccfl_bench, lamp, seed):
    bench = ccfl_bench(plant=ROUGH | lamp, seed=seed)
    bench.event(at_ms=80, plant={"bias_mv": 20}, ramp_us=60_000)
    return bench


def warned(bench):
    return [(warning["code"], warning["lamp"]) for warning in status(bench)["warnings"]]


@pytest.mark.parametrize("lamp", LAMPS, ids=str)
def test_it_strikes_holds_and_dims_with_everything_at_once(ccfl_bench, lamp):
    bench = lit(rough(ccfl_bench, lamp, seed=0), ms=200)
    assert bench.mean_ma(50) == pytest.approx(6, rel=0.02)
    lit(bench, 1 / 30, ms=400)
    assert bench.mean_ma(100) == pytest.approx(0.2, rel=0.1)
    assert (codes(bench), warned(bench)) == ([], [])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("lamp", LAMPS[::3], ids=["quick", "slow"])
@pytest.mark.parametrize("brightness", [1, 1 / 30], ids=["full", "dim"])
@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ("open", "open_lamp"),
        ("short", "short_lamp"),
        ("high_to_ground", "short_lamp"),
        ("low_to_ground", "return_short"),
        ("arc", "over_voltage"),
    ],
)
def test_it_names_each_fault_with_everything_at_once(
    ccfl_bench, seed, lamp, brightness, fault, code
):
    bench = lit(rough(ccfl_bench, lamp, seed), brightness, ms=200)
    bench.event(fault=fault)
    until_latched(bench, 80)
    assert codes(bench) == [code]
    assert driven_us(bench, 200) < (4000 if fault == "arc" else 2100)


@pytest.mark.parametrize("seed", range(10))
def test_a_lossy_tank_does_not_pass_for_a_lamp_that_burns(ccfl_bench, seed):
    bench = lit(rough(ccfl_bench, LAMPS[0], seed=seed), 1 / 30, ms=150)
    bench.event(fault="open")
    until_latched(bench, 80)
    assert codes(bench) == ["open_lamp"]


@pytest.mark.parametrize("seed", range(8))
def test_tries_at_a_slow_lamp_are_not_taken_for_an_arc(ccfl_bench, seed):
    lit(rough(ccfl_bench, LAMPS[3], seed=seed), 0.2, ms=200)


def test_each_lamp_has_a_zero_of_its_own(ccfl_bench):
    bench = ccfl_bench("oz9939", plant={"spike_mv": 150, "stray_pf": 2, "lamp2": {"bias_mv": 40}})
    bench.event(at_ms=100, plant={"lamp1": {"bias_mv": -40}, "lamp2": {"bias_mv": 0}}, ramp_us=5e4)
    lit(bench, 1, ms=250)
    assert (bench.mean_ma(40, 1) + bench.mean_ma(40, 2)) / 2 == pytest.approx(6, rel=0.02)
    lit(bench, 1 / 30, ms=400)
    assert (bench.mean_ma(100, 1) + bench.mean_ma(100, 2)) / 2 == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize("hz", [50, 120, 300, 500, 700, 1000])
def test_ripple_of_20_percent_moves_the_current_by_under_5(ccfl_bench, hz):
    bench = lit(ccfl_bench(plant={"ripple_v": 2.4, "ripple_hz": hz}), ms=260)
    rows = bench.cycles(150)
    assert np.convolve(means(rows, 100), np.ones(10) / 10, "valid") == pytest.approx(6, rel=0.05)
    assert rows["lamp1_ma"].min() > 4
    assert warned(bench) == [("supply_ripple", None)]
    assert "filter capacitors" in bench.repl("lamp")


@pytest.mark.parametrize("hz", [100, 120])
def test_mains_ripple_does_not_make_dim_bursts_flicker(ccfl_bench, hz):
    bench = lit(ccfl_bench(plant={"ripple_v": 0.5, "ripple_hz": hz}), 1 / 30, ms=400)
    bursts = means(bench.cycles(101), 4000)
    assert bursts == pytest.approx(bursts.mean(), rel=0.05)
    assert bursts.mean() == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize("late_us", range(0, 200, 45))
def test_a_glitch_on_enable_does_not_put_the_lamp_out(ccfl_bench, late_us):
    bench = lit(ccfl_bench(), ms=70)
    bench.event(at_ms=71 + late_us / 1000, pins={"enable": 0})
    bench.event(at_ms=71.099 + late_us / 1000, pins={"enable": 3.3})
    bench.run(30)
    assert bench.cycles(30)["lamp1_ma"].min() > 5.8


@pytest.mark.parametrize("pf", [27, 47, 100])
@pytest.mark.parametrize("brightness", [1, 0.3])
def test_a_short_behind_a_ballast_capacitor_is_caught(ccfl_bench, pf, brightness):
    bench = lit(ccfl_bench(plant={"ballast_pf": pf}), brightness, ms=250)
    bench.event(fault="short")
    until_latched(bench, 135)
    assert codes(bench) == ["short_lamp"]


@pytest.mark.parametrize(("share", "found"), [(0.3, True), (-0.2, True), (0.03, False)])
def test_a_rectifying_lamp_is_named(ccfl_bench, share, found):
    bench = lit(ccfl_bench("oz9939", plant={"lamp2": {"rectify": share}}), ms=450)
    assert (("rectifying", 2) in warned(bench)) == found
    lit(bench, 0.2, ms=600)
    assert codes(bench) == []


@pytest.mark.parametrize("board", ["oz9939", "lxmg1643"])
def test_shorted_turns_name_their_lamp(ccfl_bench, board):
    bench = lit(ccfl_bench(board), ms=200)
    assert warned(bench) == []
    bench.event(fault="shorted_turns", lamp=2)
    bench.run(300)
    assert ("imbalance", 2) in warned(bench) or bench.faults[0]["lamp"] == 2


def test_of_two_lamps_on_like_tanks_the_dimmer_one_is_named(ccfl_bench):
    bench = lit(ccfl_bench("oz9939", plant={"lamp1": {"lamp_v": 850}}), ms=400)
    assert warned(bench) == [("imbalance", 1)]


def test_a_supply_with_resistance_and_a_core_that_saturates_do_no_harm(ccfl_bench):
    bench = lit(ccfl_bench(plant={"source_ohm": 3, "saturation_uvs": 30}), 0.3, ms=300)
    assert bench.mean_ma(80) == pytest.approx(1.8, rel=0.02)
    assert highest_ma(bench.cycles()) < 7.5
    assert events(bench) == ["delay", "strike", "run"]
