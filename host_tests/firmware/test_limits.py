"""Each limit of the drive, on a bench where that limit alone stands between it and harm."""

import numpy as np
import pytest
from instruments import codes, lit, pulses, status

OPEN_PEAK_V = 1970  # of the lx1692


def test_no_pulse_is_longer_than_max_duty(ccfl_bench):
    bench = ccfl_bench(settings={"max_duty": 0.12}, plant={"vin_v": 7})
    bench.run(60)
    starts, ends = pulses(bench, 60)
    duties = (ends - starts)[:-2] / (starts[2:] - starts[:-2])
    assert duties.max() == pytest.approx(0.12, abs=0.002)


def test_a_strike_at_the_resonance_starts_from_a_harmless_voltage(ccfl_bench):
    bench = ccfl_bench(settings={"run_khz": 85}, plant={"vin_v": 22})
    bench.run(25)
    rows = bench.cycles()
    began_us = pulses(bench, 25)[0][0]
    assert rows.lamp1_peak_v[rows.t_us < began_us + 1000].max() < 500
    assert 500 < rows.lamp1_peak_v.max() < 1.08 * OPEN_PEAK_V


def test_a_dark_lamp_is_held_at_open_lamp_v(ccfl_bench):
    bench = ccfl_bench(settings={"run_khz": 70}, plant={"vin_v": 16})
    bench.event(fault="open")
    bench.run(90)
    assert bench.cycles(10).lamp1_v == pytest.approx(1393, rel=0.08)
    assert bench.cycles().lamp1_peak_v.max() < 1.08 * OPEN_PEAK_V


def test_the_strike_stays_under_the_windings_limit(ccfl_bench):
    """The tank's 15 pF take 8 mA peak at 1,360 V peak, so the voltage shows the current."""
    bench = ccfl_bench(settings={"over_current_peak_ma": 8, "strike_timeout_ms": 80})
    bench.run(110)
    assert codes(bench) == ["unsafe_tank"]
    assert bench.cycles().lamp1_peak_v.max() < 1360
    assert "over_current_peak_ma" in bench.repl("lamp.faults()")


@pytest.mark.parametrize(
    ("name", "most"), [("max_lamp_ma", 5), ("max_lamp_w", 3)], ids=["max_lamp_ma", "max_lamp_w"]
)
def test_a_lamp_is_held_at_its_limit(ccfl_bench, name, most):
    bench = lit(ccfl_bench(settings={name: most}), ms=90)
    rows = bench.cycles(10)
    held = np.mean(rows.lamp1_ma * (rows.lamp1_v / 1000 if name == "max_lamp_w" else 1))
    assert 0.9 * most < held < most
    assert status(bench)["limit"] == "lamp_limit"


def test_the_comparator_holds_an_opening_lamp_to_150_percent(ccfl_bench):
    bench = lit(ccfl_bench(plant={"leakage_mh": 312, "parallel_pf": 18}), ms=80)
    bench.event(fault="open")
    bench.run(8)
    assert codes(bench) == ["open_lamp"]
    assert bench.cycles().lamp1_peak_v.max() < 1.5 * OPEN_PEAK_V


def test_a_current_that_the_loop_cannot_bring_down_latches(ccfl_bench, no_ramp):
    """With no VIN ramp, nothing takes the ripple of a supply out of the drive."""
    bench = lit(ccfl_bench(no_ramp, settings={"lamp_ma": 3}, plant={"vin_v": 18}), ms=80)
    bench.event(plant={"ripple_v": 12, "ripple_hz": 2000})
    bench.run(30)
    assert codes(bench) == ["unstable"]
    rows = bench.cycles()
    assert 0 < rows.dt_us[rows.lamp1_ma > 1.5 * 3].sum() < 3000
