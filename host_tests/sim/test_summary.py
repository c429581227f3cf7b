"""What `ccfl sim` says of a run, and `ccfl sweep` of several."""

import csv
import html
import json

import numpy as np
import pytest
from ccfl_host._cli import main
from ccfl_host._files import board as boards
from ccfl_host._files import scenario
from ccfl_host._sim.output import report, summary
from ccfl_host._sim.output.extremes import Extremes, sentences
from ccfl_host._sim.session import cycle_type
from instruments import ROOT, highest_ma


def run(folder, text, command="sim", *more):
    (folder / "s.toml").write_text(f'board = "lx1692"\n{text}')
    return main([command, str(folder / "s.toml"), *more, "--out", str(folder)])


def test_the_highest_voltage_and_current_are_those_of_the_cycles(tmp_path, capsys):
    assert run(tmp_path, 'duration_ms = 110\n[[event]]\nat_ms = 100\nfault = "open"') == 0
    rows = np.genfromtxt(tmp_path / "cycles.csv", delimiter=",", names=True)
    found = json.loads((tmp_path / "result.json").read_text())["highest"]
    assert found["peak_v"] == pytest.approx(rows["lamp1_peak_v"].max(), abs=1)
    assert found["ma"] == pytest.approx(highest_ma(rows), abs=0.01)
    said = capsys.readouterr()
    for text in (said.out, (tmp_path / "report.html").read_text("utf-8")):
        assert f"{found['peak_v']} V peak, within max_peak_v (4000 V)" in text
        assert "its limit (9 mA" in text
    assert said.err == ""


@pytest.mark.parametrize(("apart_ms", "over_ms"), [(90, 6), (110, 3)])
def test_time_over_the_current_limit_adds_up_within_100_ms(apart_ms, over_ms):
    rows = np.zeros(20_000, cycle_type(2))
    rows["t_us"], rows["dt_us"] = 10 * np.arange(20_000), 10
    for start in (0, 100 * apart_ms):
        rows["lamp2_ma"][start : start + 303] = 10
    rows["lamp2_peak_v"][5] = 9000
    extremes = Extremes(boards.load("oz9939"))
    for stretch in np.array_split(rows, 999):
        extremes.add(stretch)
    assert extremes.result()["over_limit_ms"] == over_ms
    assert [broken for _, broken in sentences(extremes.result())] == [True, over_ms > 3]


@pytest.mark.parametrize(
    ("source", "raises"), [("1 / 0", True), ("print('Traceback (most recent call last):')", False)]
)
def test_a_command_that_raised_is_told_and_can_fail_the_run(tmp_path, capsys, source, raises):
    text = f'duration_ms = 20\n[[event]]\nat_ms = 1\nrepl = "{source}"\n'
    assert run(tmp_path, text) == 0
    assert ("command at 1 ms raised ZeroDivisionError" in capsys.readouterr().out) == raises
    assert run(tmp_path, text + "[expect]\nrepl_ok = true") == raises


def test_warnings_and_a_faults_words_are_shown_as_text(tmp_path):
    assert run(tmp_path, "duration_ms = 1") == 0
    result = json.loads((tmp_path / "result.json").read_text()) | {
        "warnings": [{"code": "imbalance", "lamp": 2, "words": "Swap <them>."}],
        "faults": [{"code": "open_lamp", "lamp": 1, "at_ms": 1, "words": "Try <55> kHz."}],
    }
    loaded = scenario.load(tmp_path / "s.toml")
    for words in ("imbalance on lamp 2: Swap <them>.", "Try <55> kHz."):
        assert words in summary.text(loaded, result)
        assert html.escape(words) in report.page(loaded, result, {})


def test_the_firmwares_warning_reaches_the_result(tmp_path, capsys):
    assert run(tmp_path, 'duration_ms = 100\n[plant]\ncomparator = "none"') == 0
    (warning,) = json.loads((tmp_path / "result.json").read_text())["warnings"]
    assert warning["code"] == "no_comparator"
    assert warning["words"] in capsys.readouterr().out


def test_the_benchs_strict_form_raises(ccfl_bench):
    bench = ccfl_bench()
    assert bench.repl("1 + 1", strict=True) == "2\n"
    with pytest.raises(RuntimeError, match="ValueError: lamp_ma"):
        bench.repl("lamp.set(lamp_ma=99)", strict=True)


def test_a_users_file_in_the_output_folder_is_kept(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    for _ in range(2):
        assert run(tmp_path, "duration_ms = 1") == 0
    assert {path.name: path.read_text() for path in tmp_path.glob("*.old*")} == {
        "report.html.old1": "mine"
    }


def test_a_shipped_scenario_is_found_by_name_unless_a_file_has_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("thinkpad_pwm", "thinkpad_pwm.toml", "scenarios/thinkpad_pwm.toml"):
        assert scenario.find(name).samefile(ROOT / "scenarios/thinkpad_pwm.toml")
    (tmp_path / "thinkpad_pwm.toml").write_text("")
    assert scenario.find("thinkpad_pwm.toml").samefile(tmp_path / "thinkpad_pwm.toml")
    assert main(["sim", "thinkpad", "--out", "out"]) == 2
    assert "did you mean thinkpad_pwm?" in capsys.readouterr().err


def test_a_sweep_runs_every_combination(tmp_path, capsys):
    text = 'duration_ms = 150\n[expect]\nstate = "run"'
    assert run(tmp_path, text, "sweep", "Lamp_mA=4,5;6", "pins.enable=3.3,0") == 1
    with (tmp_path / "sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["settings.lamp_ma"] for row in rows] == ["4.5", "4.5", "6", "6"]
    assert [float(row["mean_ma"]) for row in rows] == pytest.approx([4.5, 0, 6, 0], rel=0.03)
    assert "expected state = run, found off" in capsys.readouterr().out
    assert "<th>settings.lamp_ma" in (tmp_path / "sweep.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("axes", "words"),
    [
        (["vin=9,12"], "did you mean vin_v?"),
        (["vin_v"], "such as vin_v=9,12,15"),
        (["vin_v=9,,12"], "such as vin_v=9,12,15"),
        (["vin_v=9,99"], "plant.vin_v = 99"),
        (["vin_v=9", "plant.vin_v=12"], "twice"),
        (["board=lx1692,lx0"], "no board 'lx0'"),
        ([f"{key}=" + "1," * 40 + "1" for key in ("seed", "vin_v")], "at most 1000"),
    ],
)
def test_a_wrong_sweep_is_refused_before_any_run(tmp_path, capsys, axes, words):
    assert run(tmp_path, "duration_ms = 600000", "sweep", *axes) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "sweep.csv").exists()
