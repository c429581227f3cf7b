"""`ccfl new`, and what `ccfl check` foretells and warns of."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from ccfl_host._cli import main
from ccfl_host._files import board as boards
from ccfl_host._files.board_warnings import conflicts
from ccfl_host._sim import tank
from instruments import lit, value


@pytest.mark.parametrize("base", ["lx1692", "oz9939"])
def test_a_new_board_is_its_base_also_with_every_line_switched_on(tmp_path, base):
    path = tmp_path / f"{base}.toml"
    assert main(["new", str(path), "--base", base]) == 0
    wanted = replace(boards.load(base), as_shipped=False)
    assert boards.load(path) == wanted
    text, count = re.subn(r"(?m)^# (?=[\w.]+ = )", "", path.read_text("utf-8"))
    path.write_text(text, "utf-8")
    assert count > len(wanted.settings)
    assert boards.load(path) == wanted


def test_new_finds_a_base_in_another_folder_and_overwrites_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sub").mkdir()
    (tmp_path / "it's.toml").write_text(mine := 'base = "lx1692"\n[settings]\nlamp_ma = 4')
    assert main(["new", "sub/new.toml", "--base", "it's.toml"]) == 0
    assert boards.load("sub/new.toml").settings["lamp_ma"] == 4
    (tmp_path / "oz9939").write_text(mine)
    assert main(["new", "b.toml", "--base", "./oz9939"]) == 0
    assert boards.load("b.toml").lamps == 1
    assert main(["new", "it's.toml"]) == 2
    assert "exists already" in capsys.readouterr().err
    assert (tmp_path / "it's.toml").read_text() == mine


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[settings]\nlamp_ma = 7\nmax_lamp_ma = 3", "lamp_ma = 7 is above max_lamp_ma = 3"),
        ("[settings]\nmax_lamp_w = 2", "above max_lamp_w = 2"),
        ("[settings]\nvin_on_v = 15", "lockout"),
        ("[settings]\nopen_lamp_v = 900", "never strike"),
        ('[settings]\ndimming = "analog"\nmin_ma = 7', "no range"),
        ('[[mode]]\nwhen = { enable = "high" }\nsettings = { max_lamp_ma = 4 }', "max_lamp_ma = 4"),
    ],
)
def test_settings_at_odds_get_a_warning_and_still_open(capsys, board_file, text, words):
    assert main(["check", str(board_file(text)), "--json"]) == 0
    said = capsys.readouterr()
    assert json.loads(said.out)["settings"]
    assert words in said.err


def test_no_shipped_board_has_settings_at_odds():
    assert [conflicts(boards.load(name)) for name in boards.shipped()] == [
        [] for _ in boards.shipped()
    ]


def test_a_board_that_the_simulator_would_refuse_gets_a_warning(capsys, tmp_path):
    whole = (boards.BOARDS / "lx1692.toml").read_text("utf-8")
    (tmp_path / "b.toml").write_text(re.sub(r"series_uf.*", "", whole), "utf-8")
    assert main(["check", str(tmp_path / "b.toml")]) == 0
    assert "warning: b: plant.series_uf: missing" in capsys.readouterr().err


def test_check_foretells_the_resonance_the_crest_and_the_peak(capsys, ccfl_bench, board_file):
    assert main(["check", str(board_file("[settings]\nenable_invert = true"))]) == 0
    said = capsys.readouterr()
    assert said.err == ""
    pattern = r"lamp +(\S+) kHz.*Crest factor +(\S+).*opens +(\d+) V"
    khz, crest, peak_v = map(float, re.search(pattern, said.out, re.S).groups())

    bench = lit(ccfl_bench(seed=2), ms=150)
    rows = bench.cycles(5)
    assert crest == pytest.approx(rows.lamp1_peak_ma.mean() / rows.lamp1_ma.mean(), abs=0.02)
    bench.event(fault="open")
    bench.run(10)
    assert peak_v == pytest.approx(bench.cycles(10).lamp1_peak_v.max(), rel=0.15)
    bench.repl("lamp.off()")
    bench.run(5)
    assert khz == pytest.approx(value(bench, "lamp.identify()")["resonance_khz"], rel=0.01)


@pytest.mark.parametrize("name", ["lx1692", "oz9939"])
def test_the_least_supply_is_right_within_5_percent(ccfl_bench, name):
    board = boards.load(name)
    (least_v,) = tank.least_supply_v(board, np.array([board.settings["run_khz"]]))
    bench = lit(ccfl_bench(name, settings={"vin_on_v": 3, "vin_off_v": 2.5}))
    for share, holds in ((1.05, True), (0.95, False)):
        bench.event(plant={"vin_v": share * least_v}, ramp_us=20_000)
        bench.run(50)
        assert (bench.mean_ma(5) > 0.97 * board.settings["lamp_ma"]) == holds


def test_a_frequency_that_cannot_work_gets_a_warning_and_a_better_one(
    capsys, board_file, ccfl_bench
):
    path = board_file("[settings]\nrun_khz = 140\nstrike_timeout_ms = 150")
    assert main(["check", str(path)]) == 0
    said = capsys.readouterr()
    assert "and the supply is 12 V" in said.err
    better = float(re.search(r"better run_khz +(\S+)", said.out)[1])
    bench = lit(ccfl_bench(path, settings={"run_khz": better}))
    assert bench.mean_ma(5) == pytest.approx(6, rel=0.03)


def test_spice_never_loses_a_file(capsys, board_file, tmp_path):
    board, netlist = board_file(""), tmp_path / "a.cir"
    assert main(["spice", "lx1692", "--out", str(board)]) == 2
    assert board.read_text() == 'base = "lx1692"\n'
    for _ in range(2):
        assert main(["spice", "lx1692", "--out", str(netlist)]) == 0
    netlist.write_text(edited := netlist.read_text() + "* mine\n")
    assert main(["spice", "lx1692", "--out", str(netlist)]) == 0
    assert "kept as" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.glob("a.cir.*")] == [edited]
