"""`lamp` at the REPL."""

import pytest
from instruments import lit, status, value


def test_status_reports_what_the_plant_does(ccfl_bench):
    bench = lit(ccfl_bench(plant={"vin_v": 15}), 0.5)
    now = status(bench)
    assert (now["state"], now["fault"], now["limit"], now["brightness"]) == ("run", None, None, 0.5)
    expected = {"lamp_ma": 6, "mean_ma": bench.mean_ma(20), "lamp_v": 650, "vin_v": 15, "vdd_v": 5}
    assert {name: now[name] for name in expected} == pytest.approx(expected, rel=0.02)
    assert bench.repl("lamp").startswith("<Lamp lx1692: run, ")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("lamp.set(burst_hz=100, lamp_ma=9)", "lamp_ma = 9: must be a number from 2 to 8"),
        ("lamp.set(burst_hz=100, run_khz=29)", "run_khz = 29: must be a number from 30 to 150"),
        ("lamp.set(lamp_ma=float('nan'))", "lamp_ma = nan"),
        ("lamp.set(lamp_ma='5')", "lamp_ma = '5'"),
        ("lamp.set(lamp_ma=True)", "lamp_ma = True"),
        ("lamp.set(lamp_mA=5)", "lamp_mA: no such setting"),
        ("lamp.set(retries=1.5)", "whole number"),
        ("lamp.set(dimming='soft')", "'burst', 'analog', 'combined'"),
        ("lamp.set(boost_ma=9)", "boost_ma = 9: must be at most 8"),
        ("lamp.set(arc_peak_v=2000)", "open_lamp_v = 1393: must be at most 1250"),
        ("lamp.set(vdd_off_v=4.5)", "to stay under vdd_on_v"),
        ("lamp.brightness = 1.5", "brightness = 1.5: must be a number from 0 to 1"),
        ("lamp.fade(0.5, -1)", "ms = -1"),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(ccfl_bench, call, message):
    bench = lit(ccfl_bench(), ms=60)
    before = value(bench, "lamp.settings()")
    output = bench.repl(call)
    assert "ValueError" in output
    assert message in output
    bench.run(20)
    assert value(bench, "lamp.settings(), lamp.brightness") == (before, None)
    assert bench.mean_ma(10) == pytest.approx(6, rel=0.02)


def test_the_settings_handed_out_are_a_copy(ccfl_bench):
    bench = ccfl_bench()
    assert value(bench, "lamp.settings()['lamp_ma'] = 99\nlamp.settings()['lamp_ma']") == 6


def test_none_hands_the_brightness_back_to_the_pins(ccfl_bench):
    bench = lit(ccfl_bench(pins={"brite_d": 1.5}), 0.2)
    assert bench.mean_ma(20) == pytest.approx(1.2, rel=0.02)
    assert lit(bench, "None", ms=40).mean_ma(20) == pytest.approx(3, rel=0.02)


@pytest.mark.parametrize("contents", [None, b"{", b'{"format": 2}'])
def test_with_no_usable_board_file_the_gates_stay_off(ccfl_bench, contents):
    bench = ccfl_bench()
    engine = bench._session.engine
    engine.flash.files = {"/ccfl_board.json": contents} if contents else {}
    bench.run(10)
    assert "cannot use /ccfl_board.json" in engine.console
    assert len(bench._gate_edges()) == 0


def test_assigning_a_setting_acts_as_set_does(ccfl_bench):
    bench = lit(ccfl_bench())
    assert value(bench, "lamp.lamp_ma = 3\nlamp.lamp_ma, lamp.settings()['lamp_ma']") == (3, 3)
    assert lit(bench, ms=60).mean_ma(10) == pytest.approx(3, rel=0.02)
    bench.repl("lamp.save()", strict=True)
    assert b'"lamp_ma": 3' in bench._session.engine.flash.files["/ccfl_tuning.json"]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ("lamp.lamp_ma = 9", "ValueError: lamp_ma = 9: must be a number from 2 to 8"),
        ("lamp.brigthness = 0.2", "the lamp has no brigthness; did you mean brightness?"),
        ("lamp.brigthness", "did you mean brightness?"),
        ("lamp.lamp_mA = 3", "did you mean lamp_ma?"),
        ("lamp.fault", "did you mean faults()?"),
        ("lamp.on = False", "lamp.on is a call, not a value: type lamp.on() or lamp.off()"),
        ("lamp.save = True", "type lamp.save(...)"),
    ],
)
def test_a_slip_at_the_prompt_raises_and_names_the_nearest_thing(ccfl_bench, slip, message):
    bench = ccfl_bench()
    bench.run(2)
    look = "lamp.settings(), lamp.brightness, callable(lamp.on), callable(lamp.save)"
    before = value(bench, look)
    assert message in bench.repl(slip)
    assert value(bench, look) == before


def test_max_peak_v_follows_arc_peak_v_until_it_has_a_value_of_its_own(ccfl_bench):
    bench = ccfl_bench()
    bench.run(2)
    for change, expected in [
        ("", 4000),
        ("arc_peak_v=2800", 3500),
        ("max_peak_v=3000", 3000),
        ("arc_peak_v=3200", 3000),
        ("max_peak_v=0", 4000),
        ("arc_peak_v=2400", 3000),
    ]:
        assert value(bench, f"lamp.set({change})\nlamp.max_peak_v") == expected, change
    assert "its peaks could pass max_peak_v" in bench.repl("lamp.max_peak_v = 2000")


def test_the_status_can_be_read_before_the_first_strike(ccfl_bench):
    bench = ccfl_bench(settings={"start_delay_ms": 200})
    bench.run(50)
    assert (status(bench)["state"], status(bench)["limit"]) == ("delay", None)
