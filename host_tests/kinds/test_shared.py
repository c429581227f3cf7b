"""One rectified current input and one rectified voltage input for all the lamps."""

import pytest
from ccfl_host._checks import envelope
from ccfl_host._cli import main
from ccfl_host._files import board as boards
from instruments import SHARED, codes, lit, pulses

SHORT_TIMES = {"strike_timeout_ms": 100, "ride_through_ms": 0}


def broken(bench, *fault):
    events = bench._session.monitor.events
    figures = envelope.figures(bench.cycles(), boards.load(SHARED).settings, events, *fault)
    return [str(figure) for figure in figures if figure.broken]


@pytest.mark.parametrize("brightness", [1, 0.1])
def test_it_strikes_regulates_and_dims(ccfl_bench, brightness):
    bench = lit(ccfl_bench(SHARED), brightness, ms=250)
    mean_ma = (bench.mean_ma(20, 1) + bench.mean_ma(20, 2)) / 2
    assert mean_ma == pytest.approx(6 * brightness, rel=0.04)
    assert broken(bench) == []


@pytest.mark.parametrize(
    ("fault", "at_ms", "brightness", "code"),
    [
        ("open", 0, 1, "strike_timeout"),
        ("short", 0, 1, "short_lamp"),
        ("open", 100, 1, "open_lamp"),
        ("short", 100, 1, "short_lamp"),
        ("arc", 100, 1, "over_voltage"),
        ("low_to_ground", 100, 1, "short_lamp"),
        ("open", 200, 0.1, "open_lamp"),
        ("short", 200, 0.1, "short_lamp"),
    ],
)
def test_one_failing_lamp_latches_unnamed(ccfl_bench, fault, at_ms, brightness, code):
    bench = ccfl_bench(SHARED, settings=SHORT_TIMES)
    bench.event(repl=f"lamp.brightness = {brightness}")
    bench.event(at_ms=at_ms, fault=fault, lamp=2)
    bench.run(at_ms + 170)
    assert [(found["code"], found["lamp"]) for found in bench.faults] == [(code, None)]
    assert "cannot tell which lamp" in bench.repl("lamp.faults()")
    assert broken(bench, fault, at_ms, 2) == []


@pytest.mark.parametrize("ramp_us", [100, 3000])
def test_a_step_of_the_supply_is_no_fault(ccfl_bench, ramp_us):
    bench = lit(ccfl_bench(SHARED, plant={"vin_v": 10.8}))
    for vin_v in (13.2, 10.8):
        bench.event(plant={"vin_v": vin_v}, ramp_us=ramp_us)
        lit(bench, ms=40)
    assert codes(bench) == []


@pytest.mark.parametrize("at_ms", range(30, 48, 3))
def test_a_step_of_the_supply_in_the_strike_is_no_fault(ccfl_bench, at_ms):
    bench = ccfl_bench(SHARED, plant={"vin_v": 13.2})
    bench.event(at_ms=at_ms, plant={"vin_v": 10.8}, ramp_us=100)
    lit(bench, ms=150)


def test_a_dark_lamp_is_not_overlooked_for_want_of_drive(ccfl_bench):
    plant = {"turns": 83, "leakage_mh": 350, "parallel_pf": 14, "vin_v": 13.2, "strike_v": 1070}
    plant["lamp2"] = {"leakage_mh": 355, "strike_v": 1500}
    settings = SHORT_TIMES | {"max_duty": 0.12, "strike_method": "sawtooth", "dead_ns": 430}
    bench = ccfl_bench(SHARED, plant=plant, settings=settings)
    bench.run(400)
    assert bench.cycles()["lamp1_ma"].max() > 0.5
    assert codes(bench) == ["strike_timeout"]


def test_a_soft_supply_is_no_fault_when_the_bursts_begin(ccfl_bench):
    lit(ccfl_bench(SHARED, plant={"source_ohm": 1}), 0.1, ms=150)


def test_resistors_in_place_of_the_lamps_are_no_short(ccfl_bench):
    lit(ccfl_bench(SHARED, plant={"load_kohm": 108}))


@pytest.mark.parametrize("wire", ["isns", "ov_sns"])
def test_a_broken_wire_latches_within_the_envelope(ccfl_bench, wire):
    bench = ccfl_bench(SHARED, settings=SHORT_TIMES)
    bench.event(sense={wire: "unplugged"})
    bench.run(110)
    assert (codes(bench), broken(bench)) == (["sensor"], [])


def test_a_dead_comparator_is_refused_since_nothing_else_guards_the_tank(ccfl_bench):
    bench = ccfl_bench(SHARED, plant={"comparator": "dead"})
    bench.run(80)
    assert codes(bench) == ["unsafe_tank"]


@pytest.mark.parametrize("pin", ["vin_ramp", "ov_level"])
def test_a_board_without_what_it_relies_on_is_refused(capsys, board_file, pin):
    assert main(["check", str(board_file(f'sensing = "shared"\n[gpio]\n{pin} = false'))]) == 2
    assert f"gpio.{pin}: missing" in capsys.readouterr().err


def test_an_input_that_shows_a_level_at_rest_latches_before_any_pulse(ccfl_bench):
    bench = ccfl_bench(SHARED)
    bench.event(sense={"ov_sns": 0.7})
    bench.run(20)
    assert (codes(bench), len(pulses(bench, 20)[0])) == (["sensor"], 0)


def test_it_dims_by_bursts_whatever_is_asked_and_check_says_so(ccfl_bench, capsys, board_file):
    bench = lit(ccfl_bench(SHARED, settings={"dimming": "analog"}), 0.2, ms=200)
    assert bench.mean_ma(20) == pytest.approx(1.2, rel=0.06)
    assert bench.cycles(20)["lamp1_ma"].max() > 5.5
    path = board_file('sensing = "shared"\n[settings]\ndimming = "analog"')
    assert main(["check", str(path)]) == 0
    assert "dims by bursts only" in capsys.readouterr().err


def test_stray_capacitance_does_not_keep_the_strike_at_the_run_frequency(ccfl_bench):
    lit(ccfl_bench(SHARED, plant={"stray_pf": 1.9, "winding_ohm": 10_000}))
