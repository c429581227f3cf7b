import numpy as np
import pytest
from ccfl_host._sim import gates
from instruments import (
    TANKS,
    codes,
    highest_ma,
    khz,
    lit,
    means,
    never_shot_through,
    pulses,
    status,
)


@pytest.mark.parametrize("tank", TANKS.values(), ids=TANKS)
@pytest.mark.parametrize("lamp_v", [530, 730])
@pytest.mark.parametrize("vin_v", [7, 12, 22])
def test_the_current_is_within_2_percent_by_150_ms(ccfl_bench, tank, lamp_v, vin_v):
    bench = lit(ccfl_bench(plant=tank | {"vin_v": vin_v, "lamp_v": lamp_v}), ms=160)
    currents = means(bench.cycles(20), 2000)
    assert highest_ma(bench.cycles()) < 6.6
    assert never_shot_through(bench)
    if currents.min() > 5.88:
        assert currents.max() < 6.12
    else:  # only where the tank cannot deliver it, even with the widest pulse
        starts, ends = pulses(bench, 1)
        assert vin_v == 7
        assert (ends - starts).min() > 0.9 * 500 / khz(bench, 1)
        assert status(bench)["limit"] == "full_width"


@pytest.mark.parametrize(
    "run_khz", [30, 31.25, 40, 41.667, 50, 62.5, 71.3, 80, 83.333, 100, 120, 125, 150]
)
def test_a_resistor_load_shows_no_beat_with_the_adc(ccfl_bench, run_khz):
    bench = ccfl_bench(
        plant={"load_kohm": 108, "vin_v": 22}, settings={"run_khz": run_khz, "lamp_ma": 5}
    )
    lit(bench, ms=210)
    assert means(bench.cycles(60), 2000) == pytest.approx(5, rel=0.03)
    assert bench.mean_ma(60) == pytest.approx(5, rel=0.02)
    assert khz(bench, 20) == pytest.approx(run_khz, rel=0.001)


def test_every_cycle_is_16_us_and_its_two_pulses_are_equal(ccfl_bench):
    bench = lit(ccfl_bench())
    edges = bench._gate_edges()[-4000:]
    first = np.flatnonzero(edges["gates"] & 1)[0]
    starts, ends = gates.pulses_us(edges[first:])
    widths = (ends - starts)[: len(starts) // 2 * 2]
    assert np.diff(starts[::2]) == pytest.approx(16, rel=0.001)
    assert widths[::2] == pytest.approx(widths[1::2], abs=1e-6)


@pytest.mark.parametrize("dead_ns", [200, 320, 337, 1000])
def test_the_dead_time_is_never_under_its_setting_nor_far_over(ccfl_bench, dead_ns):
    bench = lit(ccfl_bench(settings={"dead_ns": dead_ns}), 0.3)
    assert dead_ns <= gates.least_dead_ns(bench._gate_edges()) < dead_ns + 32


def test_settings_change_while_the_lamp_runs(ccfl_bench):
    bench = lit(ccfl_bench())
    assert bench.repl("lamp.set(lamp_ma=4.5, run_khz=66)") == ""
    bench.run(40)
    assert bench.mean_ma(10) == pytest.approx(4.5, rel=0.02)
    assert khz(bench, 10) == pytest.approx(66, rel=0.001)
    assert bench.cycles(41)["lamp1_ma"].min() > 4


@pytest.mark.parametrize("dead_ns", [200, 500])
def test_a_new_dead_time_takes_one_short_rest_and_leaves_the_frequency_alone(ccfl_bench, dead_ns):
    bench = lit(ccfl_bench())
    assert bench.repl(f"lamp.set(dead_ns={dead_ns})") == ""
    lit(bench, ms=20)
    assert dead_ns <= gates.least_dead_ns(bench._gate_edges()[-2000:]) < dead_ns + 32
    assert never_shot_through(bench, min(dead_ns, 320))
    cycles_us = np.diff(pulses(bench, 40)[0][::2])
    assert np.sort(cycles_us)[:-1] == pytest.approx(16, rel=0.001)
    rows = bench.cycles(40)
    assert rows["dt_us"][rows["lamp1_ma"] < 5.4].sum() < 1000
    assert highest_ma(rows) < 6.6


def test_the_loop_never_takes_a_load_past_the_open_lamp_voltage(ccfl_bench):
    bench = lit(ccfl_bench(plant={"load_kohm": 300, "vin_v": 20}), ms=150)
    assert bench.cycles()["lamp1_v"].max() < 1.08 * 1393
    assert status(bench)["limit"] == "open_lamp_v"


@pytest.mark.parametrize(
    "lamp",
    [
        {"ambient_c": -20},
        {"age": 1},
        {"slope_kohm": 50},
        {"slope_kohm": 0},
        {"plasma_us": 8},
        {"plasma_us": 40},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    ("dimming", "brightness"), [("burst", 1), ("combined", 0.1), ("burst", 0.01)]
)
def test_the_loop_is_stable_with_odd_lamps_and_no_tuning(ccfl_bench, lamp, dimming, brightness):
    bench = lit(ccfl_bench(plant=lamp, settings={"dimming": dimming}), brightness, ms=400)
    bursts = means(bench.cycles(100), 4000)
    assert bursts == pytest.approx(bursts.mean(), rel=0.01 if brightness == 1 else 0.1)
    assert bursts.mean() == pytest.approx(6 * brightness, rel=0.02 if brightness == 1 else 0.1)
    assert codes(bench) == []
