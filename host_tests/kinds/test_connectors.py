"""What the hosts of monitors and televisions ask for, and the kinds that are refused."""

import numpy as np
import pytest
from ccfl_host._cli import main
from instruments import at_rest, burst_starts_us, codes, lit, status

FIVE_VOLTS = "[sense]\nanalog_divider = 2\n[settings]\nbrite_d_low_v = 0\nbrite_d_high_v = 5"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("royer", "Royer oscillator is not supported"),
        (" Resonant-Royer", "Royer oscillator is not supported"),
        ("EEFL", "EEFL panel is not supported"),
        ("mains_bus", "mains bus is not supported"),
        ("mains half bridge", "mains bus is not supported"),
        ("h_bridge", "must be one of full_bridge, half_bridge, push_pull"),
    ],
)
def test_an_unsupported_kind_is_named_and_no_other_is_offered(capsys, board_file, name, words):
    assert main(["check", str(board_file(f'topology = "{name}"'))]) == 2
    said = capsys.readouterr().err
    assert words in said
    assert "did you mean" not in said


def test_so_is_one_that_is_asked_for_as_a_board(capsys):
    assert main(["check", "royer"]) == 2
    assert "not supported" in capsys.readouterr().err


def test_an_inverted_enable_runs_while_low_and_clears_a_latch_by_going_high(ccfl_bench):
    bench = ccfl_bench(settings={"enable_invert": True}, pins={"enable": 3.3})
    bench.run(30)
    assert (bench.state, bench.cycles()["lamp1_v"].max()) == ("off", 0)
    bench.event(pins={"enable": 0})
    lit(bench).event(fault="short")
    bench.run(5)
    bench.event(fault="none")
    bench.run(30)
    assert bench.state == "fault"
    bench.event(pins={"enable": 3.3})
    bench.event(at_ms=bench.now_ms + 5, pins={"enable": 0})
    assert lit(bench).mean_ma(10) == pytest.approx(6, rel=0.02)


def test_too_high_a_supply_locks_out_until_it_falls(ccfl_bench):
    bench = lit(ccfl_bench(settings={"vin_max_v": 15}, plant={"vin_v": 14.5}))
    bench.event(plant={"vin_v": 15.5}, ramp_us=5000)
    bench.run(30)
    assert (status(bench)["limit"], bench.mean_ma(20), at_rest(bench)) == ("lockout", 0, True)
    bench.event(plant={"vin_v": 14.5})
    assert lit(bench).mean_ma(10) == pytest.approx(6, rel=0.02)
    assert codes(bench) == []


@pytest.mark.parametrize("volts", [1, 4, 5])
def test_a_divider_lets_0_to_5_v_dim(ccfl_bench, board_file, volts):
    bench = lit(ccfl_bench(board_file(FIVE_VOLTS), pins={"brite_d": volts}), ms=160)
    assert bench.mean_ma(20) == pytest.approx(6 * volts / 5, rel=0.03)


def test_a_range_that_the_converter_cannot_see_is_refused(capsys, board_file):
    assert main(["check", str(board_file("[settings]\nbrite_d_high_v = 5"))]) == 2
    assert "analog_divider" in capsys.readouterr().err


@pytest.mark.parametrize(("board", "hz"), [("lx1689", 40), ("lx1689", 63), ("oz9939", 20)])
def test_a_push_pull_lamp_relights_after_a_long_gap(ccfl_bench, board, hz):
    settings = {"burst_hz": hz, "burst_divide": 0, "start_delay_ms": 0}
    bench = ccfl_bench(board, settings=settings)
    bench.event(repl="lamp.brightness = 0.5")
    bench.run(400)
    assert bench.mean_ma(4000 / hz) == pytest.approx(3, rel=0.03)


@pytest.mark.parametrize(("brightness", "hz"), [(0.5, 20), (0.45, 40), (0.02, 40)])
def test_bursts_at_20_hz_leave_no_gap_that_the_lamp_goes_cold_in(ccfl_bench, brightness, hz):
    bench = lit(ccfl_bench(settings={"burst_hz": 20}), brightness, ms=1000)
    assert 1e6 / np.diff(burst_starts_us(bench, 200)) == pytest.approx(hz, rel=0.001)
    assert bench.mean_ma(200) == pytest.approx(6 * brightness, rel=0.03)
    assert status(bench)["burst_hz"] == hz
