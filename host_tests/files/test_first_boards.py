"""The shipped scenarios meet their [expect] on the lx1692 of release 0.1.0, with no comparator."""

from pathlib import Path

import pytest
from ccfl_host._cli import main
from instruments import ROOT

BOARD = Path(__file__).with_name("format_1") / "as_built.toml"
SHIPPED = 'board = "lx1692"'
TEXTS = {path.stem: path.read_text("utf-8") for path in sorted(ROOT.glob("scenarios/*.toml"))}
TOO_LATE = pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="seed 1: the survey of the tank delays the run until 116 ms, and these need 80 ms",
)
MARKS = dict.fromkeys(
    ("charger_plugged_in", "drops_out_and_relights", "stray_capacitance"), TOO_LATE
)
NAMES = [name for name, text in TEXTS.items() if SHIPPED in text]


@pytest.mark.parametrize("name", [pytest.param(n, marks=MARKS.get(n, ())) for n in NAMES])
def test_a_scenario_meets_its_expectations_with_no_comparator(name, tmp_path):
    assert "[expect]" in TEXTS[name]
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(TEXTS[name].replace(SHIPPED, f"board = '{BOARD}'"), "utf-8")
    assert main(["sim", str(scenario), "--out", str(tmp_path)]) == 0
