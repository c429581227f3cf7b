import numpy as np
import pytest
from instruments import TANKS, codes, driven_us, khz, lit, pulses, status

EVERY_TANK = pytest.mark.parametrize("tank", TANKS.values(), ids=TANKS)


@EVERY_TANK
@pytest.mark.parametrize("vin_v", [7, 12, 22])
def test_with_no_lamp_the_voltage_is_held_within_8_percent(ccfl_bench, tank, vin_v):
    bench = ccfl_bench(plant=tank | {"vin_v": vin_v}, settings={"strike_timeout_ms": 160})
    bench.event(fault="open")
    bench.run(150)
    held = bench.cycles(40)
    assert status(bench)["limit"] == "open_lamp_v"
    bench.run(20)
    assert codes(bench) == ["strike_timeout"]
    for column, setting in (("lamp1_v", 1393), ("lamp1_peak_v", 1970)):
        assert held[column].min() > 0.92 * setting
        assert bench.cycles()[column].max() < 1.08 * setting


def test_the_strike_gives_up_after_its_time_out(ccfl_bench):
    bench = ccfl_bench()
    bench.event(fault="open")
    bench.run(1450)
    assert codes(bench) == ["strike_timeout"]
    assert 1390 < driven_us(bench, 0) / 1000 <= 1400


def test_the_sweep_starts_at_the_run_frequency_climbs_and_returns(ccfl_bench):
    bench = ccfl_bench(plant={"vin_v": 7, "strike_delay_ms": 40})
    while not driven_us(bench, 0):
        bench.run(1)
    bench.run(3)
    assert khz(bench, 2) == pytest.approx(62.5, rel=0.001)
    bench.run(60)
    assert bench.state == "strike"
    assert 78 < khz(bench, 2) < 86  # just under the unloaded resonance
    bench.run(40)
    assert bench.state == "run"
    assert khz(bench, 2) == pytest.approx(62.5, rel=0.001)


def test_the_sweep_stays_under_its_top_frequency(ccfl_bench):
    bench = ccfl_bench(plant={"vin_v": 7}, settings={"strike_max_khz": 70})
    bench.run(100)
    cycles_us = np.diff(pulses(bench, 100)[0][::2])
    assert cycles_us.min() == pytest.approx(1000 / 70, rel=0.003)


@pytest.mark.parametrize("run_khz", [45, 80, 86, 92])
def test_a_lamp_strikes_wherever_the_run_frequency_stands_to_the_resonance(ccfl_bench, run_khz):
    bench = lit(ccfl_bench(settings={"run_khz": run_khz}), ms=200)
    assert bench.mean_ma(10) == pytest.approx(6, rel=0.02)
    striking = bench.cycles()[bench.cycles()["t_us"] < 1000 * bench.lit_ms]
    assert striking["lamp1_peak_v"].max() < 1.08 * 1970


def test_a_lamp_that_needs_more_than_the_open_lamp_voltage_stays_dark(ccfl_bench):
    bench = ccfl_bench(plant={"strike_v": 1600}, settings={"strike_timeout_ms": 120})
    bench.run(140)
    assert codes(bench) == ["strike_timeout"]
    bench.repl("lamp.set(open_lamp_v=1750); lamp.off(); lamp.on()")
    lit(bench)
