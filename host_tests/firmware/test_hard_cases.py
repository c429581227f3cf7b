"""Sound lamps on awkward boards, settings and supplies. Each must light, or stay lit."""

import pytest
from ccfl_host._checks import envelope
from instruments import codes, events, last_pulse_us, lit, status

HALF_BRIDGE_AT_24_V = """
topology = "half_bridge"
settings = { run_khz = 52 }
sense = { nominal_vin_v = 24 }
plant = { turns = 70, series_uf = 2.0, parallel_pf = 12 }
"""
HALF_BRIDGE_NEAR_RESONANCE = """
topology = "half_bridge"
settings = { lamp_ma = 5.5, run_khz = 55, over_current_peak_ma = 60 }
sense = { oc_peak_ma = 80, comparator_peak_ma = 60 }
[plant]
turns = 66.7
series_uf = 2.2
leakage_mh = 120
winding_ohm = 1000
parallel_pf = 68
lamp_v = 630
"""


def burns(bench, ms, *lamps_ma):
    """After so long, with no latch on the way, each lamp carries its current."""
    bench.run(ms)
    assert (bench.state, codes(bench)) == ("run", [])
    measured = [bench.mean_ma(20, lamp) for lamp in range(1, len(lamps_ma) + 1)]
    assert sum(measured) == pytest.approx(sum(lamps_ma), rel=0.02)
    assert measured == pytest.approx(lamps_ma, rel=0.1)  # one drive feeds them all


def test_no_burst_starts_above_a_low_max_peak_v(ccfl_bench):
    settings = {"max_peak_v": 3010, "ride_through_ms": 40, "strike_timeout_ms": 200}
    plant = {"vin_v": 10.8, "parallel_pf": 21, "lamp_v": 805, "strike_v": 1243}
    plant |= {"slope_kohm": 6.627, "plasma_us": 28.5, "strike_delay_ms": 4.637}
    plant["lamp2"] = {"lamp_v": 813.1, "strike_v": 1280}
    bench = ccfl_bench("acer_aspire_1800", settings=settings, plant=plant, seed=259)
    assert codes(lit(bench, 0.3119, ms=250)) == []
    assert envelope.of_lamps(bench.cycles(), "peak_v").max() < 3010


def test_a_half_bridge_with_few_turns_strikes_a_cold_lamp(ccfl_bench, board_file):
    burns(ccfl_bench(board_file(HALF_BRIDGE_AT_24_V), plant={"ambient_c": 0}), 1500, 6)


def test_a_dropout_that_is_ridden_through_counts_as_one_relight(ccfl_bench):
    bench = ccfl_bench(settings={"ride_through_ms": 100})
    bench.event(at_ms=300, fault="open")
    bench.event(at_ms=330, fault="none")
    burns(bench, 550, 6)
    assert status(bench)["relights"] == 1


def test_a_low_current_in_the_first_lamp_does_not_keep_the_second_dark(ccfl_bench):
    burns(ccfl_bench("oz9939", settings={"lamp_ma": 3}), 700, 3, 3)


def test_with_no_comparator_more_current_is_given_or_held_back(ccfl_bench, board_file):
    bench = lit(ccfl_bench(board_file("[gpio]\nover_voltage = false")), ms=400)
    before = events(bench)
    bench.repl("lamp.set(lamp_ma=7)", strict=True)
    lit(bench, ms=300)
    assert (events(bench), codes(bench)) == (before, [])
    if status(bench)["limit"] == "max_peak_v":
        assert 0.98 * 6 < bench.mean_ma(20) < 7
    else:
        assert bench.mean_ma(20) == pytest.approx(7, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_with_no_comparator_the_lamp_does_not_dip_as_the_run_begins(ccfl_bench, board_file, seed):
    bench = lit(ccfl_bench(board_file("[gpio]\nover_voltage = false"), seed=seed), ms=200)
    assert events(bench) == ["delay", "strike", "run"]


def test_a_lamp_that_runs_just_under_the_resonance_is_no_arc(ccfl_bench, board_file):
    burns(ccfl_bench(board_file(HALF_BRIDGE_NEAR_RESONANCE)), 150, 5.5)


def test_a_resistor_in_place_of_one_lamp_does_not_keep_the_other_dark(ccfl_bench):
    burns(ccfl_bench("oz9939", plant={"lamp2": {"load_kohm": 110}}), 700, 6, 6)


def test_a_lamp_runs_at_half_its_tanks_resonance(ccfl_bench):
    burns(ccfl_bench(settings={"run_khz": 40}), 300, 6)


def test_a_slow_brown_out_is_waited_out_with_no_warning(ccfl_bench):
    bench = ccfl_bench("lx1689")
    bench.event(at_ms=400, plant={"vin_v": 2}, ramp_us=800_000)
    bench.event(at_ms=1220, plant={"vin_v": 12}, ramp_us=300_000)
    bench.run(1220)
    assert last_pulse_us(bench, 1190) == 0
    burns(bench, 1180, 6)
    assert bench.warnings == []


def test_a_dim_rectifying_lamp_on_a_noisy_bench_stays_lit(ccfl_bench):
    settings = {"start_delay_ms": 0, "ride_through_ms": 40, "strike_timeout_ms": 200}
    settings |= {"burst_divide": 0, "burst_hz": 200}
    lamp = {"lamp_v": 673.4, "strike_v": 1016, "strike_delay_ms": 1.028, "rectify": -0.2595}
    lamp |= {"lamp_model": "lag", "plasma_us": 36.69, "slope_kohm": 19.78}
    tank = {"leakage_mh": 199.2, "winding_ohm": 8355, "parallel_pf": 9.636}
    tank |= {"ballast_pf": 54.02, "stray_pf": 1.996, "saturation_uvs": 55.35}
    supply = {"vin_v": 11.3, "source_ohm": 0.678, "bulk_uf": 170.4}
    supply |= {"ripple_v": 0.2289, "ripple_hz": 284.1}
    sense = {"spike_mv": 68.1, "lamp1": {"bias_mv": -4.113}}
    bench = ccfl_bench("lx1689", settings=settings, plant=lamp | tank | supply | sense, seed=304)
    bench.event(at_ms=31.7, plant={"lamp1": {"bias_mv": 34.287}}, ramp_us=49_700)
    bench.event(repl="lamp.brightness = 0.03368")
    bench.run(700)
    assert (bench.state, codes(bench)) == ("run", [])
