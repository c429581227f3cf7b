"""The dimming, sync and compensation inputs."""

import numpy as np
import pytest
from instruments import burst_starts_us, khz, lit, means, pulses, status

THERMISTOR = "[analog]\nthermistor = 2\n"


@pytest.mark.parametrize(
    ("pins", "settings", "share"),
    [
        ({"brite_d": 0.6}, {}, 0.05),
        ({"brite_d": 1.5}, {}, 0.5),
        ({"brite_d": 2.5}, {}, 1),
        ({"brite_d": "open"}, {}, 1),
        ({"brite_d": 1.0}, {"brite_d_invert": True}, 0.75),
        ({"brite_d": 0}, {"brite_d_floor": 0.1}, 0.1),
        ({"brite_d": 1.0}, {"brite_d_low_v": 0, "brite_d_high_v": 3.3}, 0.303),
        ({"brite_a": 0}, {}, 0.32),
        ({"brite_a": 1.225}, {}, 0.66),
        ({"brite_a": 3}, {"brite_a_invert": True}, 0.32),
        ({"brite_a": 0.45, "brite_d": 0.6}, {}, 0.016),
    ],
    ids=str,
)
def test_a_voltage_sets_the_brightness(ccfl_bench, pins, settings, share):
    bench = lit(ccfl_bench(pins=pins, settings=settings), ms=200)
    assert bench.mean_ma(60) == pytest.approx(6 * share, rel=0.02 if share >= 0.1 else 0.05)


def test_a_knob_is_followed_promptly_and_in_steps_of_under_1_percent(ccfl_bench):
    bench = lit(ccfl_bench(pins={"brite_d": 2.2}))
    for volts in (1.0, 1.018, 1.036):
        bench.event(pins={"brite_d": volts})
        bench.run(70 if volts == 1 else 300)
        assert bench.mean_ma(20) == pytest.approx(6 * (volts - 0.5) / 2, abs=0.03)


@pytest.mark.parametrize("noise_v", [0.005, 0.03, 0.1])
def test_a_noisy_input_causes_no_flicker(ccfl_bench, noise_v):
    bench = lit(ccfl_bench(pins={"brite_d": {"v": 1.0, "noise_v": noise_v}}), ms=1500)
    bursts = means(bench.cycles(1000), 4000)
    assert np.ptp(bursts) < 0.015 * bursts.mean()
    assert bursts.mean() == pytest.approx(1.5, abs=0.03 + 6 * noise_v)


@pytest.mark.parametrize(
    ("hz", "duty"), [(110, 1 / 60), (200, 0.3), (750, 0.5), (1000, 0.05), (1000, 0.6)]
)
@pytest.mark.parametrize("invert", [False, True])
def test_slow_pwm_gates_the_bursts(ccfl_bench, hz, duty, invert):
    wave = {"hz": hz, "duty": 1 - duty if invert else duty}
    bench = lit(ccfl_bench(pins={"brite_d": wave}, settings={"brite_d_invert": invert}), ms=400)
    period = 1e6 / hz
    starts = burst_starts_us(bench, 100)
    lag = (starts - (1 - duty) * period * invert + period / 2) % period - period / 2
    assert np.diff(starts) == pytest.approx(period, abs=1)
    assert np.all((lag > -25) & (lag < 200))
    bursts = means(bench.cycles(100), period)
    assert bursts.mean() == pytest.approx(6 * duty, rel=0.02 if duty > 0.1 else 0.05)
    assert bursts == pytest.approx(bursts.mean(), rel=0.02 if duty > 0.1 else 0.1)


@pytest.mark.parametrize("hz", [1500, 20_000, 100_000])
@pytest.mark.parametrize("duty", [0.1, 0.8])
def test_fast_pwm_is_read_as_a_duty(ccfl_bench, hz, duty):
    bench = lit(ccfl_bench(pins={"brite_d": {"hz": hz, "duty": duty}}), ms=200)
    assert means(bench.cycles(60), 4000) == pytest.approx(6 * duty, rel=0.02)
    assert np.diff(burst_starts_us(bench, 60)) == pytest.approx(4000, abs=1)


@pytest.mark.parametrize("converter", [True, False])
@pytest.mark.parametrize("hz", [200, 25_000])
def test_pwm_may_go_to_0_and_100_percent(ccfl_bench, board_file, converter, hz):
    board = "lx1692" if converter else board_file("[analog]\nbrite_d = false\nbrite_a = false")
    bench = ccfl_bench(board)
    for duty in (0.5, 1, 0.5, 0, 0.5):
        bench.event(pins={"brite_d": {"hz": hz, "duty": duty}})
        bench.run(160)
        assert bench.mean_ma(20) == pytest.approx(6 * duty, rel=0.02, abs=1e-3)
    assert bench.faults == []


def test_a_missing_converter_is_reported_and_gives_the_safe_level(ccfl_bench):
    bench = lit(ccfl_bench(plant={"ads1015": False}, settings={"fallback_brightness": 0.3}))
    assert bench.mean_ma(20) == pytest.approx(1.8, rel=0.02)
    assert "no ADS1015 answers at I2C address 0x48" in status(bench)["problem"]
    assert bench._session.engine.console.count("ADS1015") == 1
    bench.event(plant={"ads1015": True})
    assert lit(bench).mean_ma(20) == pytest.approx(6, rel=0.02)
    assert status(bench)["problem"] is None
    bench.event(plant={"ads1015": False})
    assert lit(bench).mean_ma(20) == pytest.approx(1.8, rel=0.02)


@pytest.mark.parametrize(("hz", "duty"), [(20, 0.5), (59.94, 0.0001), (60, 0.999), (200, 0.3)])
def test_bursts_lock_to_twice_vsync_and_fall_back_when_it_stops(ccfl_bench, hz, duty):
    bench = ccfl_bench(
        pins={"burst_sync": {"hz": hz, "duty": duty}}, settings={"burst_sync_mode": "vsync"}
    )
    lit(bench, 0.3, ms=700)
    period = 1e6 / hz / 2
    starts = burst_starts_us(bench, 200)
    lag = (starts + period / 2) % period - period / 2
    assert np.diff(starts) == pytest.approx(period, abs=1)
    assert np.ptp(lag) < 1
    assert -25 < lag[0] < 200
    bench.event(pins={"burst_sync": 0})
    lit(bench, ms=250)
    assert np.diff(burst_starts_us(bench, 60)) == pytest.approx(4000, abs=1)
    assert bench.mean_ma(60) == pytest.approx(1.8, rel=0.02)
    assert np.diff(burst_starts_us(bench, 300)).max() < 1.15 * max(period, 4000)


@pytest.mark.parametrize(
    ("settings", "clock_hz", "burst_hz"),
    [
        ({}, 400, 400),
        ({}, 100, 250),
        ({"burst_sync_mode": "divide"}, 77_777, 77_777 / 256),
        ({"burst_sync_mode": "divide", "burst_sync_divide": 512}, 200_000, 200_000 / 512),
        ({"burst_sync_mode": "divide"}, 1000, 250),
    ],
)
def test_bursts_follow_a_faster_or_a_divided_clock(ccfl_bench, settings, clock_hz, burst_hz):
    bench = lit(ccfl_bench(pins={"burst_sync": {"hz": clock_hz}}, settings=settings), 0.3, ms=300)
    assert np.diff(burst_starts_us(bench, 100)) == pytest.approx(1e6 / burst_hz, rel=0.001)
    assert means(bench.cycles(100), 1e6 / burst_hz).mean() == pytest.approx(1.8, rel=0.02)


@pytest.mark.parametrize(("clock_khz", "run_khz"), [(71.3, 71.3), (50, 62.5), (200, 62.5)])
def test_the_lamp_follows_a_faster_clock_within_the_boards_limits(ccfl_bench, clock_khz, run_khz):
    bench = lit(ccfl_bench(pins={"lamp_sync": {"hz": 1000 * clock_khz}}), ms=200)
    assert khz(bench, 50) == pytest.approx(run_khz, rel=0.001)
    assert bench.mean_ma(20) == pytest.approx(6, rel=0.02)
    bench.event(pins={"lamp_sync": 0})
    assert khz(lit(bench, ms=70), 10) == pytest.approx(62.5, rel=0.001)


@pytest.mark.parametrize(
    ("wiring", "source", "table", "bench_values", "ma"),
    [
        (
            THERMISTOR,
            "thermistor",
            [[0, 1.2], [40, 1], [70, 0.5]],
            {"plant": {"ambient_c": 55}},
            4.5,
        ),
        (THERMISTOR, "thermistor", [[0, 1.2], [70, 0.5]], {"pins": {"thermistor": 3.3}}, 3),
        ("[analog]\nlight = 3\n", "light", [[0.5, 0.5], [2.5, 1]], {"pins": {"light": 1.5}}, 4.5),
        ("[analog]\nlight = 3\n", "light", [[0, 1], [1, 2]], {"pins": {"light": 2}}, 8),
        ("", "supply", [[8, 0.6], [12, 1]], {"plant": {"vin_v": 10}}, 4.8),
    ],
    ids=["thermistor", "broken thermistor", "light", "capped by the limit", "supply"],
)
def test_the_current_follows_the_boards_table(
    ccfl_bench, board_file, wiring, source, table, bench_values, ma
):
    board = board_file(f'{wiring}[compensation]\nsource = "{source}"\ntable = {table}')
    assert lit(ccfl_bench(board, **bench_values), ms=260).mean_ma(20) == pytest.approx(ma, rel=0.02)


@pytest.mark.parametrize(("ambient_c", "first_ma"), [(0, 7.5), (25, 6)])
def test_a_cold_lamp_is_boosted_for_a_bounded_time(ccfl_bench, board_file, ambient_c, first_ma):
    bench = ccfl_bench(
        board_file(THERMISTOR),
        plant={"ambient_c": ambient_c},
        settings={"boost_ma": 7.5, "boost_ms": 400},
    )
    assert lit(bench, ms=350).mean_ma(20) == pytest.approx(first_ma, rel=0.02)
    assert lit(bench, ms=100).mean_ma(20) == pytest.approx(6, rel=0.02)
    bench.repl("lamp.off(); lamp.on()")  # toggling does not earn a new boost
    assert lit(bench).mean_ma(20) == pytest.approx(6, rel=0.02)


def test_a_lamp_that_is_asked_to_be_dark_is_not_struck(ccfl_bench):
    bench = ccfl_bench(pins={"brite_d": 0})
    bench.run(80)
    assert len(pulses(bench, 80)[0]) == 0
