"""The scenarios in scenarios/: each meets its own [expect], and the figure that it is about."""

import json

import numpy as np
import pytest
from ccfl_host._cli import main
from instruments import ROOT, highest_ma, means


def between(rows, from_ms, until_ms):
    return rows[(rows["t_us"] >= 1000 * from_ms) & (rows["t_us"] < 1000 * until_ms)]


def steady(rows, hz, ma):
    return means(rows, 1e6 / hz) == pytest.approx(ma, rel=0.02)


def happened(result):
    return [event["event"] for event in result["events"]]


SHOWS = {
    "lights_then_goes_black": lambda rows, result: "arcing" in result["repl"][0]["output"],
    "fault_while_dimmed": lambda rows, result: between(rows, 110, 130)["lamp1_ma"].mean() < 0.25,
    "drops_out_and_relights": lambda rows, result: steady(between(rows, 280, 300), 500, 6),
    "stored_for_decades": lambda rows, result: steady(between(rows, 300, 400), 500, 3.37),
    "whine_at_low_brightness": lambda rows, result: (
        between(rows, 100, 150)["lamp1_ma"].min() > 2.3
        and highest_ma(between(rows, 300, 350)) < 2.1
        and steady(between(rows, 300, 350), 50, 0.6)
    ),
    "crawling_bands": lambda rows, result: steady(between(rows, 250, 400), 2 * 59.94, 1.8),
    "cracked_supply_joint": lambda rows, result: (
        "supply" in happened(result) and highest_ma(rows) < 6.6
    ),
    "inverted_noisy_input": lambda rows, result: (
        np.ptp(bursts := means(between(rows, 400, 700), 4000)) < 0.02
        and bursts.mean() == pytest.approx(1.5, abs=0.15)
    ),
    "thinkpad_pwm": lambda rows, result: (
        steady(between(rows, 140, 200), 110, 1.2) and steady(between(rows, 340, 400), 750, 3)
    ),
    "charger_plugged_in": lambda rows, result: highest_ma(rows) < 6.6,
    "stray_capacitance": lambda rows, result: result["faults"][0]["at_ms"] < 82.5,
}


@pytest.mark.parametrize(
    "path", sorted((ROOT / "scenarios").glob("*.toml")), ids=lambda path: path.stem
)
def test_field_case(path, tmp_path):
    assert main(["sim", str(path), "--out", str(tmp_path)]) == 0
    rows = np.genfromtxt(tmp_path / "cycles.csv", delimiter=",", names=True)
    assert SHOWS[path.stem](rows, json.loads((tmp_path / "result.json").read_text()))
