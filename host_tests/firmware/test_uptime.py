"""The controller after days in one state. `ticks_ms` differences turn negative after 6.2 days."""

import pytest
from ccfl_host import InputError
from instruments import at_rest, codes, events, last_pulse_us, lit, value

CLOCKS = "import time; time.ticks_ms(), time.ticks_us(), time.time()"


@pytest.mark.parametrize("days", [0.001, 1, 7, 13, 3650])
def test_the_clocks_move_on_and_a_lit_lamp_stays_lit(ccfl_bench, days):
    bench = lit(ccfl_bench(seed=0))
    before, began_ms = value(bench, CLOCKS), bench.now_ms
    bench.event(uptime_days=days)
    moved = [b - a for a, b in zip(before, value(bench, CLOCKS), strict=True)]
    passed_ms = bench.now_ms - began_ms
    assert -1 <= (moved[0] - round(days * 86_400_000) + 1) % 2**30 - 1 <= passed_ms + 1
    assert 0 < moved[1] < 1000 * (passed_ms + 0.25)
    assert moved[2] == pytest.approx(days * 86_400, abs=1)
    bench.run(100)
    assert bench.cycles(100).lamp1_ma == pytest.approx(6, rel=0.03)
    assert events(bench) == ["delay", "strike", "run"]

    broken_ms = bench.now_ms
    bench.event(fault="short")
    bench.run(10)
    assert codes(bench) == ["short_lamp"]
    assert 0 < bench.faults[0]["at_ms"] - broken_ms < 0.5


def test_a_periodic_timer_keeps_its_pace_and_a_single_one_comes_due(ccfl_bench):
    bench = ccfl_bench(pins={"enable": 0})
    bench.repl(
        "calls = []\n"
        "a = machine.Timer(period=10, callback=lambda _: calls.append('often'))\n"
        "b = machine.Timer(mode=0, period=3_600_000, callback=lambda _: calls.append('hour'))\n"
        "c = machine.Timer(mode=0, period=90_000_000, callback=lambda _: calls.append('late'))"
    )
    bench.event(uptime_days=1)
    bench.run(25)
    assert value(bench, "calls") == ["hour", "often", "often"]


def test_a_reset_starts_the_clock_anew(ccfl_bench):
    bench = ccfl_bench()
    bench.event(at_ms=1, uptime_days=3)
    bench.event(at_ms=2, pico="reset")
    bench.run(3)
    assert value(bench, CLOCKS)[0] < 100


@pytest.mark.parametrize("days", [-1, 3651, "7", True, float("nan")])
def test_an_impossible_uptime_is_refused(ccfl_bench, days):
    with pytest.raises(InputError, match=r"uptime_days = .*: must be a number from 0 to 3650"):
        ccfl_bench().event(uptime_days=days)


def test_the_core_still_regulates_and_protects_when_python_hangs(ccfl_bench):
    bench = lit(ccfl_bench(seed=0))
    bench.event(pico="python_hangs")
    bench.event(plant={"vin_v": 16, "lamp_v": 600}, ramp_us=20_000)
    bench.run(50)
    assert bench.mean_ma(10) == pytest.approx(6, rel=0.02)
    bench.event(fault="short")
    bench.run(10)
    assert 0 < last_pulse_us(bench, 160) < 500 and at_rest(bench)


def test_the_gates_come_to_rest_5_s_after_python_hangs(ccfl_bench):
    bench = lit(ccfl_bench(seed=0), 0.01)
    bench.event(pico="python_hangs")
    bench.run(5050)
    assert last_pulse_us(bench, 110) == pytest.approx(5e6, rel=0.01)
    assert at_rest(bench)


@pytest.mark.parametrize("days", [6.2, 6.3, 30])
def test_it_strikes_after_days_of_waiting_for_its_supply(ccfl_bench, days):
    bench = ccfl_bench(plant={"vin_v": 3}, seed=0)
    bench.event(at_ms=30, uptime_days=days)
    bench.event(at_ms=40, plant={"vin_v": 12}, ramp_us=1000)
    bench.run(200)
    assert bench.state == "run"


@pytest.mark.parametrize("days", [6.2, 6.3, 30])
def test_a_setting_changes_days_after_the_brightness_did(ccfl_bench, days):
    bench = lit(ccfl_bench(seed=0), 0.5)
    bench.event(uptime_days=days)
    assert bench.repl("lamp.set(lamp_ma=5)") == ""
    assert lit(bench).mean_ma(50) == pytest.approx(2.5, rel=0.05)
