"""`ccfl spice`: its netlists run as they are, and agree with the plant."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from ccfl_host._cli import main
from ccfl_host._files import board as boards
from ccfl_host._files import scenario
from ccfl_host._files.toml import Table
from ccfl_host._sim.circuit import MS, Circuit
from ccfl_host._sim.model import lib
from ccfl_host._sim.session import _rows, cycle_type
from ccfl_host._sim.spice import branches
from instruments import HALF_BRIDGE, PARALLEL, lit
from ngspice import needs_ngspice, simulate
from test_plant import rms

THREE_LAMPS = """lamps = 3
[gpio]
mux = 18
[plant]
lamp2 = { turns = 90, series_uf = 2.2, age = 1 }
lamp3 = { leakage_mh = 310, parallel_pf = 12, load_kohm = 70 }
"""
HALF = HALF_BRIDGE.read_text("utf-8") + "source_ohm = 1\nbulk_uf = 4.7"
PAIR = PARALLEL.read_text("utf-8") + "lamp1 = { load_kohm = 40, ballast_pf = 22 }"
SIX_LAMPS = 'base = "oz9939"\nlamps = 6\n[plant]\nlamp6 = { magnetizing_uh = 120, turns = 110 }'


def written(capsys, board):
    assert main(["spice", str(board)]) == 0
    return capsys.readouterr().out


def loads_kohm(netlist):
    return [float(kohm) for kohm in re.findall(r"^\.param load\d=(\S+)k", netlist, re.M)]


def plant_cycles(board, netlist, cycles=250):
    """The last 50 cycles, with the netlist's duty and loads, and no firmware."""
    loads = {f"lamp{n}": {"load_kohm": kohm} for n, kohm in enumerate(loads_kohm(netlist), 1)}
    circuit = Circuit(scenario.setup(Table({"board": str(board), "plant": loads}, "test"), Path()))
    core, settings = circuit.core, circuit.board.settings
    half, dead = MS / settings["run_khz"] / 2, 1000 * settings["dead_ns"]
    on = half * float(re.search(r"duty=(\S+)", netlist)[1])
    for pin in range(2, 6):
        core.function[pin] = 5
    for i in range(2 * cycles + 2):
        steps = (0b0010, 0b0110, 0b0010, 0b1010) if i % 2 else (0b1000, 0b1001, 0b1000, 0b1010)
        if circuit.board.topology != "full_bridge":
            steps = (0, 1 << i % 2, 0, 0)
        for ps, gates in zip((0, dead, dead + on, 2 * dead + on), steps, strict=True):
            circuit.run(round(i * half + ps))
            core.sio_out = gates << 2
            lib.core_update_pins(core)
    return _rows(core.log.cycles, core.log.cycle_count, cycle_type(len(loads)))[-50:]


@needs_ngspice
@pytest.mark.parametrize(
    "board",
    ["lx1692", "lx1689_1w", "lxmg1643", f'base = "lx1692"\n{THREE_LAMPS}', SIX_LAMPS, HALF, PAIR],
    ids=[
        "bridge",
        "push_pull",
        "four_lamps",
        "bridge_of_three",
        "six_lamps",
        "half_bridge",
        "parallel_pair",
    ],
)
def test_the_netlist_runs_and_is_within_1_percent_of_the_plant(capsys, tmp_path, board):
    if "\n" in board:
        (tmp_path / "board.toml").write_text(board)
        board = tmp_path / "board.toml"
    netlist = written(capsys, board)
    spice, rows = simulate(netlist), plant_cycles(board, netlist)
    for n in range(1, boards.load(board).lamps + 1):
        assert spice[f"lamp{n}_v"] == pytest.approx(rms(rows, f"lamp{n}_v"), rel=0.01)
        assert spice[f"lamp{n}_ma"] == pytest.approx(rms(rows, f"lamp{n}_ma"), rel=0.01)
        if board != "lx1689_1w":  # at its 3.7 V the peaks are 2 % apart, as docs/hardware.md says
            peak_v = rows[f"lamp{n}_peak_v"].max()
            assert spice[f"lamp{n}_peak_v"] == pytest.approx(peak_v, rel=0.01)


@needs_ngspice
@pytest.mark.parametrize(
    ("base", "effect"),
    [
        ("lx1692", "ripple_v = 2.4\nripple_hz = 1000"),
        ("lx1692", "source_ohm = 3\nbulk_uf = 2.2\nripple_v = 4\nripple_hz = 5000"),
        ("lx1692", "source_ohm = 2\nbulk_uf = 0.2"),
        ("oz9939", "source_ohm = 2"),
        ("lx1692", "ballast_pf = 27"),
        ("lx1692", "ballast_pf = 47\nload_kohm = 2"),
        ("lx1692", "saturation_uvs = 16"),
        ("lx1692", "rectify = 0.3"),
        ("lx1689", "ballast_pf = 68\nrectify = -0.3\nsaturation_uvs = 24"),
    ],
)
def test_each_part_of_a_real_bench_is_within_1_percent_of_ngspice(capsys, tmp_path, base, effect):
    board = tmp_path / "board.toml"
    board.write_text(f'base = "{base}"\n[plant]\n{effect}')
    netlist = written(capsys, board).replace("{200*", "{20*").replace("{250*", "{70*")
    lowest = ".meas tran lowest_v min v(lamp1) from={settled} to={stop}\n.end"
    spice = simulate(netlist.replace(".end", lowest))
    rows, clean = plant_cycles(board, netlist, 70), plant_cycles(base, netlist, 70)
    peak_v = max(spice["lamp1_peak_v"], -spice["lowest_v"])
    assert rms(rows, "lamp1_v") == pytest.approx(spice["lamp1_v"], rel=0.01)
    assert rms(rows, "lamp1_ma") == pytest.approx(spice["lamp1_ma"], rel=0.01)
    assert rows["lamp1_peak_v"].max() == pytest.approx(peak_v, rel=0.01)
    assert clean["lamp1_peak_v"].max() != pytest.approx(peak_v, rel=0.025)


def stage_measures(board):
    """Lines for a netlist, which find what the last three columns of cycles.csv should hold."""
    lamps = dict(enumerate(branches(board), 1))
    rail = "tap" if board.topology == "push_pull" else "vin"
    amps = "+".join(f"i(Lm{n})+{lamp['turns']}*i(Vsec{n})" for n, lamp in lamps.items())
    window = "from={settled} to={stop}"
    lines = [
        f"Bwatts watts 0 v=-v({rail})*i(Vin)\n.meas tran input_w avg v(watts) {window}",
        f"Bamps amps 0 v=abs({amps})\n.meas tran primary_peak_a max v(amps) {window}",
    ]
    for n, lamp in lamps.items():
        lines.append(f"Bflux{n} flux{n} 0 v=abs({lamp['magnetizing_uh']}*i(Lm{n}))")
        lines.append(f".meas tran flux{n} max v(flux{n}) {window}")
    return "\n".join(lines)


@needs_ngspice
@pytest.mark.parametrize("lamps", [1, 2])
@pytest.mark.parametrize("stage", ["full_bridge", "half_bridge", "push_pull"])
def test_input_power_primary_current_and_flux_agree_with_ngspice(capsys, tmp_path, stage, lamps):
    base = {"full_bridge": "lx1692", "half_bridge": HALF_BRIDGE.as_posix(), "push_pull": "lx1689"}
    second = "[gpio]\nmux = 18\n[plant]\nlamp2 = { series_uf = 0.47, load_kohm = 70 }"
    path = tmp_path / "board.toml"
    path.write_text(f'base = "{base[stage]}"\nlamps = {lamps}\n{second * (lamps - 1)}')
    netlist = written(capsys, path).replace("{200*", "{20*").replace("{250*", "{70*")
    spice = simulate(netlist.replace(".end", stage_measures(boards.load(path)) + "\n.end"))
    rows = plant_cycles(path, netlist, 70)
    flux_uvs = max(spice[f"flux{n + 1}"] for n in range(lamps))
    assert np.mean(rows["input_w"]) == pytest.approx(spice["input_w"], rel=0.01)
    assert rows["primary_peak_a"].max() == pytest.approx(spice["primary_peak_a"], rel=0.01)
    assert rows["flux_uvs"].max() == pytest.approx(flux_uvs, rel=0.01)


def test_a_rising_lamp_is_its_resistance_at_its_current(capsys, board_file):
    board = board_file("[settings]\nlamp_ma = 4\n[plant]\nslope_kohm = -50")
    assert loads_kohm(written(capsys, board)) == [(650 - 2 * 50) / 4]


def test_the_load_is_the_burning_lamp_and_the_bridges_duty_gives_its_current(
    capsys, ccfl_bench, board_file
):
    board = board_file("[settings]\nlamp_ma = 4\n[plant]\nage = 0.5")
    netlist, rows = written(capsys, board), lit(ccfl_bench(board)).cycles(5)
    kohm = rms(rows, "lamp1_v") / rms(rows, "lamp1_ma")
    assert loads_kohm(netlist) == [pytest.approx(kohm, rel=0.02)]
    assert rms(plant_cycles(board, netlist), "lamp1_ma") == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("vin_v", [0, 3])
def test_a_supply_too_low_gets_the_widest_pulse_that_keeps_the_dead_time(capsys, board_file, vin_v):
    assert "duty=0.910 " in written(capsys, board_file(f"[plant]\nvin_v = {vin_v}"))


def test_out_writes_the_same_netlist_to_a_file(capsys, tmp_path):
    assert main(["spice", "oz9939", "--out", str(tmp_path / "a.cir")]) == 0
    assert capsys.readouterr().out == ""
    assert (tmp_path / "a.cir").read_text() == written(capsys, "oz9939")


@pytest.mark.skipif(sys.platform == "win32", reason="no file's name holds a line break there")
def test_a_boards_name_stays_in_the_title(capsys, tmp_path):
    path = tmp_path / "µ\nRextra lamp1 0 1\r.end\\\\.toml"
    path.write_text('base = "lx1692"')
    title, *rest = written(capsys, path).splitlines()
    assert "Rextra" in title
    assert rest == written(capsys, "lx1692").splitlines()[1:]


def test_bad_input_exits_2_with_the_reason(capsys, tmp_path, board_file):
    no_tank = tmp_path / "no_tank.toml"
    no_tank.write_text(
        (boards.BOARDS / "lx1692.toml").read_text("utf-8").split("[plant]")[0], "utf-8"
    )
    steep = board_file("[settings]\nlamp_ma = 8\n[plant]\nlamp_v = 100\nslope_kohm = 90")
    for arguments, reason in (
        (["lx9999"], "no board 'lx9999'"),
        (["lx1692", "--out", str(tmp_path)], "cannot write"),
        ([str(no_tank)], "plant.turns: missing"),
        ([str(steep)], "plant.slope_kohm = 90"),
    ):
        assert main(["spice", *arguments]) == 2
        assert reason in capsys.readouterr().err
