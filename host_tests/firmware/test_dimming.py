import numpy as np
import pytest
from ccfl_host._sim import gates
from instruments import (
    TANKS,
    burst_starts_us,
    events,
    highest_ma,
    lit,
    means,
    pulses,
    status,
    until_latched,
)

LEVELS = [
    1 / 300,
    1 / 200,
    0.01,
    0.018,
    0.03,
    0.05,
    0.075,
    0.1,
    0.2,
    0.31,
    0.33,
    0.6,
    0.9,
    0.92,
    0.99,
    1,
]


@pytest.mark.parametrize("dimming", ["burst", "combined"])
@pytest.mark.parametrize("burst_hz", [100, 250])
def test_300_to_1_is_monotonic_and_accurate_and_every_burst_lights(ccfl_bench, dimming, burst_hz):
    bench = lit(ccfl_bench(settings={"dimming": dimming, "burst_hz": burst_hz}), LEVELS[0])
    measured = []
    for level in LEVELS:
        lit(bench, level, ms=260)
        bursts = means(bench.cycles(101), 1e6 / burst_hz)
        assert bursts.mean() == pytest.approx(6 * level, rel=0.02 if level >= 0.1 else 0.1)
        assert bursts == pytest.approx(bursts.mean(), rel=0.1)
        measured.append(bursts.mean())
    assert np.all(np.diff(measured) > 0)
    assert "relight" not in events(bench)


@pytest.mark.parametrize("tank", TANKS.values(), ids=TANKS)
@pytest.mark.parametrize("vin_v", [8.5, 22])
@pytest.mark.parametrize(("level", "tolerance"), [(1 / 300, 0.2), (0.11, 0.02)])
def test_dimming_holds_on_every_tank(ccfl_bench, tank, vin_v, level, tolerance):
    bench = lit(ccfl_bench(plant=tank | {"vin_v": vin_v}), level, ms=300)
    assert bench.mean_ma(100) == pytest.approx(6 * level, rel=tolerance)
    assert highest_ma(bench.cycles(100)) < 6.3


def test_the_light_ratio_passes_1000_to_1(ccfl_bench):
    bench = lit(ccfl_bench(settings={"burst_hz": 100}))

    def light():
        return np.average(bench.cycles(50)["lamp1_light"], weights=bench.cycles(50)["dt_us"])

    full = light()
    lit(bench, 1e-6, ms=500)
    assert status(bench)["limit"] == "floor"
    assert full / light() > 1000
    assert means(bench.cycles(101), 10_000).min() > 0.7 * status(bench)["mean_ma"]


@pytest.mark.parametrize("vin_v", [7, 12, 22])
def test_burst_edges_are_soft_whole_and_balanced(ccfl_bench, vin_v):
    bench = lit(ccfl_bench(plant={"vin_v": vin_v}), 0.4, ms=150)
    first, second = burst_starts_us(bench, 14)[:2]
    rows = bench.cycles()
    rows = rows[(rows["t_us"] >= first - 1) & (rows["t_us"] < second - 1)]
    over_10, over_90 = (rows["t_us"][rows["lamp1_ma"] > share * 6] for share in (0.1, 0.9))
    assert 16 <= over_90[0] - over_10[0] < over_90[0] - first <= 300
    assert 16 <= over_10[-1] - over_90[-1] <= 300
    assert rows["lamp1_ma"].max() < 1.05 * 6

    edges = bench._gate_edges()
    edges = edges[(edges["ps"] > (first - 1) * 1e6) & (edges["ps"] < (second - 1) * 1e6)]
    assert edges["gates"][edges["gates"] & gates.HIGH_SIDES > 0].reshape(-1, 2).tolist() == [
        [0b1001, 0b0110]
    ] * (np.count_nonzero(edges["gates"] & 1))
    starts, ends = gates.pulses_us(edges)
    widths = ends - starts
    assert widths[::2] == pytest.approx(widths[1::2], abs=1e-6)
    assert widths[0] < 0.6 * np.median(widths)


@pytest.mark.parametrize("burst_hz", [100, 250, 281, 777, 1000])
def test_the_burst_rate_is_exact_and_free_of_jitter(ccfl_bench, burst_hz):
    bench = lit(ccfl_bench(settings={"burst_hz": burst_hz}), 0.4, ms=620)
    periods = np.diff(burst_starts_us(bench, 500))
    assert 1e6 / periods.mean() == pytest.approx(burst_hz, rel=0.001)
    assert np.ptp(periods) <= 1


@pytest.mark.parametrize("dimming", ["analog", "combined"])
def test_analog_and_combined_lower_the_amplitude_first(ccfl_bench, dimming):
    bench = lit(ccfl_bench(settings={"dimming": dimming}), 0.4)
    assert bench.cycles(20)["lamp1_ma"] == pytest.approx(2.4, rel=0.03)
    lit(bench, 0.1, ms=100)
    assert highest_ma(bench.cycles(20)) < 2.2
    assert bench.mean_ma(20) == pytest.approx(1.9 if dimming == "analog" else 0.6, rel=0.02)
    assert status(bench)["limit"] == ("floor" if dimming == "analog" else None)


def test_a_steep_lamp_on_a_soft_tank_burns_steadily_at_a_third(ccfl_bench):
    plant = {"slope_kohm": 40} | TANKS["low L, low C"]
    bench = lit(ccfl_bench(plant=plant, settings={"dimming": "analog"}), 0.33, ms=400)
    assert means(bench.cycles(100), 2000) == pytest.approx(status(bench)["mean_ma"], rel=0.02)


def test_a_lamp_that_cannot_hold_the_level_gets_a_higher_floor_or_latches(ccfl_bench):
    """The steeper its voltage falls with its current, the more current a lamp needs."""
    outcomes = []
    for slope_kohm in range(44, 54, 2):
        plant = {"slope_kohm": slope_kohm} | TANKS["low L, low C"]
        bench = ccfl_bench(plant=plant, settings={"dimming": "analog"})
        bench.event(repl="lamp.brightness = 0.33")
        now = status(until_latched(bench, 400))
        outcomes.append(now["fault"] or now["limit"])
        if now["state"] == "run":
            assert (now["mean_ma"] > 2.2) == (now["limit"] == "floor")
            assert bench.mean_ma(100) == pytest.approx(now["mean_ma"], rel=0.02)
    assert "floor" in outcomes
    assert set(outcomes) <= {None, "floor", "unstable"}


def test_the_perceptual_curve_puts_half_at_18_percent(ccfl_bench):
    bench = lit(ccfl_bench(settings={"curve": "perceptual"}), 0.5, ms=150)
    assert bench.mean_ma(40) == pytest.approx(6 * 0.184, rel=0.02)


def test_a_fade_takes_its_time_and_moves_one_way(ccfl_bench):
    bench = lit(ccfl_bench())
    bench.repl("lamp.fade(0.2, 400)")
    bench.run(485)
    steps = means(bench.cycles(485), 40_000)
    assert np.all(np.diff(steps[:11]) < 0)
    assert steps[5] == pytest.approx(6 * 0.6, rel=0.05)
    assert steps[-1] == pytest.approx(6 * 0.2, rel=0.02)


@pytest.mark.parametrize("dark_ms", [10, 200])
def test_zero_is_dark_and_the_lamp_comes_back_from_it(ccfl_bench, dark_ms):
    bench = lit(ccfl_bench())
    bench.repl("lamp.brightness = 0")
    lit(bench, ms=5 + dark_ms)
    assert len(pulses(bench, dark_ms)[0]) == 0
    lit(bench, 0.5, ms=130)
    assert bench.mean_ma(20) == pytest.approx(3, rel=0.02)
    assert bench.faults == []
