"""Several lamps, push-pull drive, and mode pins. `ccfl verify` covers each part's own figures."""

import json

import numpy as np
import pytest
from ccfl_host._cli import main
from ccfl_host._files import board as boards
from instruments import (
    HALF_BRIDGE,
    at_rest,
    codes,
    last_pulse_us,
    lit,
    means,
    never_shot_through,
    status,
    until_latched,
    value,
)

CODES = {
    "open": "open_lamp",
    "short": "short_lamp",
    "high_to_ground": "short_lamp",
    "low_to_ground": "return_short",
    "arc": "over_voltage",
}


@pytest.fixture
def three_on_a_bridge(board_file):
    return board_file(
        "lamps = 3\n[gpio]\nmux = 18\n[plant]\nlamp2 = { leakage_mh = 270, strike_v = 1200 }"
    )


@pytest.mark.parametrize("fault", CODES)
@pytest.mark.parametrize("brightness", [1, 0.3, 0.02])
@pytest.mark.parametrize(("board", "lamp"), [("lxmg1643", 1), ("lxmg1643", 3), ("bridge", 2)])
def test_a_fault_names_its_lamp_dimmed_or_not(
    ccfl_bench, three_on_a_bridge, board, lamp, brightness, fault
):
    bench = ccfl_bench(
        three_on_a_bridge if board == "bridge" else board, settings={"ride_through_ms": 0}
    )
    lit(bench, brightness, ms=170).event(fault=fault, lamp=lamp)
    until_latched(bench, 370)
    assert [(f["code"], f["lamp"]) for f in bench.faults] == [(CODES[fault], lamp)]
    assert f"on lamp {lamp}," in bench.repl("lamp.faults()")
    assert never_shot_through(bench, dead_ns=200)


def test_a_latch_keeps_its_lamp_through_a_reset(ccfl_bench):
    bench = lit(ccfl_bench("lxmg1643"), ms=250)
    bench.event(fault="short", lamp=3)
    bench.event(at_ms=256, pico="reset")
    bench.run(30)
    assert "short_lamp on lamp 3" in bench.repl("lamp.faults()")


def test_all_must_light_before_run(ccfl_bench):
    bench = ccfl_bench(
        "lxmg1643", plant={"lamp2": {"strike_v": 2500}}, settings={"strike_timeout_ms": 300}
    )
    bench.run(280)
    assert bench.state == "strike"
    assert [bench.mean_ma(10, lamp) > 3 for lamp in (1, 2, 3, 4)] == [True, False, True, True]
    bench.run(40)
    assert [(f["code"], f["lamp"]) for f in bench.faults] == [("strike_timeout", 2)]
    assert bench.lit_ms is None


def test_status_gives_each_lamp_and_the_imbalance(ccfl_bench):
    bench = lit(ccfl_bench("lxmg1643", plant={"lamp4": {"lamp_v": 720}}), ms=350)
    now = status(bench)
    currents = [bench.mean_ma(20, n) for n in (1, 2, 3, 4)]
    volts = [bench.cycles(20)[f"lamp{n}_v"].mean() for n in (1, 2, 3, 4)]
    assert [lamp["ma"] for lamp in now["lamps"]] == pytest.approx(currents, rel=0.02)
    assert [lamp["v"] for lamp in now["lamps"]] == pytest.approx(volts, rel=0.02)
    assert now["imbalance_percent"] == pytest.approx(
        100 * np.ptp(currents) / np.mean(currents), abs=2
    )


@pytest.mark.parametrize(
    ("settings", "column", "most"),
    [({"max_lamp_ma": 6.2}, "ma", 6.2), ({"max_lamp_w": 3.5}, "w", 3.5)],
)
def test_no_lamp_passes_its_limit(ccfl_bench, settings, column, most):
    bench = lit(
        ccfl_bench(
            "oz9939", plant={"strike_v": 900, "lamp2": {"leakage_mh": 200}}, settings=settings
        ),
        ms=300,
    )
    rows = bench.cycles()
    for n in (1, 2):
        values = rows[f"lamp{n}_ma"] * (rows[f"lamp{n}_v"] / 1000 if column == "w" else 1)
        assert np.convolve(values, np.ones(4) / 4).max() < 1.01 * most
    assert status(bench)["limit"] == "lamp_limit"


def test_the_voltage_is_reported_against_the_first_saved_reading(ccfl_bench):
    bench = lit(ccfl_bench("oz9939"), ms=300)
    assert status(bench)["lamps"][1]["v_change_percent"] is None
    bench.run(1900)
    bench.repl("lamp.off()")
    bench.run(20)
    bench.event(pins={"vdd": 0}, plant={"lamp2": {"age": 0.5}})
    bench.run(5)
    bench.event(pins={"vdd": 5})
    changes = [lamp["v_change_percent"] for lamp in status(lit(bench, ms=300))["lamps"]]
    assert changes == pytest.approx([0, 6], abs=1.5)


def test_first_readings_in_format_1_open(ccfl_bench):
    bench = ccfl_bench()
    bench._session.engine.flash.files["/ccfl_lamps.json"] = b'{"format": 1, "lamps": [[6.0, 590]]}'
    assert status(lit(bench))["lamps"][0]["v_change_percent"] == pytest.approx(10, abs=1)


@pytest.mark.parametrize("mishap", ["hang", "soft_reset"])
@pytest.mark.parametrize("at_ms", [20, 70.0031, 70.157])
def test_push_pull_comes_to_rest_with_no_switch_on(ccfl_bench, mishap, at_ms):
    bench = ccfl_bench("lxm1612")
    bench.event(at_ms=at_ms, pico=mishap)
    bench.run(at_ms + 9)
    assert 0 < last_pulse_us(bench, at_ms) < 600
    assert at_rest(bench)
    assert bench._session.circuit.core.plant.gates == 0


@pytest.mark.parametrize("board", ["lxm1612", HALF_BRIDGE], ids=["push-pull", "half bridge"])
def test_a_flash_write_does_not_disturb_the_light(ccfl_bench, board):
    bench = lit(ccfl_bench(board))
    before_ma = bench.mean_ma(10)
    bench.event(pico="flash_write")
    lit(bench, ms=60)
    assert means(bench.cycles(60), 1000) == pytest.approx(before_ma, rel=0.03)


@pytest.mark.parametrize("board", ["lx1689", "lx1689_1w", "oz9939", "lxmg1643", "lxm1612"])
@pytest.mark.parametrize("brightness", [0.5, 0.1, 0.02])
def test_every_board_dims(ccfl_bench, board, brightness):
    bench = ccfl_bench(board, settings={"burst_hz": 200})
    full = lit(bench, 1, ms=boards.load(board).settings["start_delay_ms"] + 110).mean_ma(10)
    lit(bench, brightness, ms=450)
    assert bench.mean_ma(80) == pytest.approx(
        full * brightness, rel=0.03 if brightness >= 0.1 else 0.1
    )
    assert codes(bench) == []


def test_a_setting_that_the_user_chose_no_longer_follows_the_mode_pins(ccfl_bench):
    bench = ccfl_bench("lxmg1643", pins={"set1": 0, "set2": 0})
    assert value(bench, "lamp.settings()['lamp_ma']") == 5
    bench.repl("lamp.set(lamp_ma=6.5)")
    bench.event(pins={"set2": "open"})
    bench.run(100)
    assert value(bench, "lamp.settings()['lamp_ma']") == 6.5
    bench = ccfl_bench("lxmg1643", pins={"set1": 0, "set2": 0}, settings={"lamp_ma": 7.5})
    assert value(bench, "lamp.settings()['lamp_ma']") == 7.5


def test_a_supply_dip_does_not_cut_the_power_on_delay_short(ccfl_bench):
    bench = ccfl_bench("lx1689", plant={"vin_v": 0})
    bench.event(at_ms=50, plant={"vin_v": 12})
    bench.run(245)
    assert last_pulse_us(bench, 0) == 0


def test_the_files_of_a_push_pull_board_with_two_lamps(tmp_path):
    (tmp_path / "s.toml").write_text('board = "oz9939"\nduration_ms = 20')
    assert main(["sim", str(tmp_path / "s.toml"), "--out", str(tmp_path)]) == 0
    assert "lamp2_peak_v" in (tmp_path / "cycles.csv").read_text().splitlines()[0]
    wires = [
        line.split()[4]
        for line in (tmp_path / "gates.vcd").read_text().splitlines()
        if "$var" in line
    ]
    assert wires == ["a_lo", "b_lo"]
    assert json.loads((tmp_path / "result.json").read_text())["state"] == "strike"


@pytest.mark.parametrize("lamps", [3, 4, 6])
def test_lamps_that_strike_in_the_sweep_stay_lit(ccfl_bench, board_file, lamps):
    bench = lit(ccfl_bench(board_file(f"lamps = {lamps}\n[gpio]\nmux = 18")), ms=150)
    ma = bench.cycles()["lamp1_ma"]
    assert ma[np.argmax(ma > 0.8) :].min() > 0.3
    assert bench.mean_ma(2) == pytest.approx(6, rel=0.03)
