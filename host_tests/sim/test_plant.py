"""The plant against ngspice, and the lamp model's own behaviour."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from ccfl_host._files import scenario
from ccfl_host._files.toml import Table
from ccfl_host._sim.circuit import MS, Circuit
from ccfl_host._sim.model import lib
from ccfl_host._sim.model.values import GATES
from ccfl_host._sim.session import _rows, cycle_type
from instruments import lit

# What ngspice 39 gives for reference-tank.cir: V, kHz, duty, kΩ; then V, mA and peak V
NGSPICE = [
    (12, 62.5, 0.40, 108, 702.2, 6.502, 1092),
    (7, 62.5, 0.90, 108, 698.4, 6.467, 933),
    (22, 62.5, 0.20, 108, 681.2, 6.308, 1097),
    (12, 62.5, 0.40, 60, 501.7, 8.362, 761),
    (12, 100, 0.40, 108, 506.5, 4.690, 689),
    (12, 31.25, 0.40, 108, 736.9, 6.823, 1171),
    (12, 62.5, 0.90, 2, 29.4, 14.69, 47),
    (12, 62.5, 0.40, 5000, 1284, 0.257, 1726),
]


def rms(rows, column):
    return np.sqrt(np.average(rows[column] ** 2, weights=rows["dt_us"]))


def ngspice(folder, netlist):
    (folder / "tank.cir").write_text(netlist)
    done = subprocess.run(["ngspice", "-b", "tank.cir"], cwd=folder, capture_output=True, text=True)
    return {name: float(x) for name, x in re.findall(r"^(lamp_\w+)\s*=\s*(\S+)", done.stdout, re.M)}


def bare(board="lx1692", khz=62.5, events=(), **plant):
    """A circuit with no firmware, and an ADC with no errors."""
    given = Table({"board": board, "plant": plant, "settings": {"run_khz": khz}}, "test")
    circuit = Circuit(scenario.setup(given, Path()))
    circuit.core.adc.noise_lsb = circuit.core.adc.offset_lsb = 0
    for pin in range(2, 6):
        circuit.core.function[pin] = 5
    for event in events:
        circuit.schedule(scenario.event(Table(event, "test"), circuit.board, 1000))
    return circuit


def switch(circuit, ps, gates):
    circuit.run(round(ps))
    circuit.core.sio_out = gates << 2
    lib.core_update_pins(circuit.core)


def open_loop(khz, duty, ms, board="lx1692", **plant):
    return drive(bare(board, khz, **plant), khz, duty, ms)


def drive(circuit, khz, duty, ms):
    """Drive the gates as the netlist does."""
    core, half, dead = circuit.core, MS / khz / 2, 320_000
    for i in range(round(2 * khz * ms)):
        off, on, rest = (0b0010, 0b0110, 0b1010) if i % 2 else (0b1000, 0b1001, 0b1010)
        if core.plant.push_pull:
            off, on, rest = 0, 1 << i % 2, 0
        for ps, gates in (
            (0, off),
            (dead, on),
            (dead + duty * half, off),
            (2 * dead + duty * half, rest),
        ):
            switch(circuit, i * half + ps, gates)
    return _rows(core.log.cycles, core.log.cycle_count, cycle_type(1))


@pytest.mark.parametrize(("vin_v", "khz", "duty", "kohm", "volts", "ma", "peak_v"), NGSPICE)
def test_the_plant_is_within_1_percent_of_the_ngspice_table(
    vin_v, khz, duty, kohm, volts, ma, peak_v
):
    rows = open_loop(khz, duty, 4.02, vin_v=vin_v, load_kohm=kohm)
    rows = rows[rows["t_us"] >= 3200]
    assert rms(rows, "lamp1_v") == pytest.approx(volts, rel=0.01)
    assert rms(rows, "lamp1_ma") == pytest.approx(ma, rel=0.01)
    assert rows["lamp1_peak_v"].max() == pytest.approx(peak_v, rel=0.01)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize(("vin_v", "brightness"), [(7, 1), (22, 1), (12, 0.3)])
def test_ngspice_replaying_the_firmwares_gate_edges_agrees(ccfl_bench, tmp_path, vin_v, brightness):
    bench = ccfl_bench(plant={"vin_v": vin_v, "load_kohm": 108}, settings={"burst_hz": 500})
    lit(bench, brightness, ms=60)
    from_ms, last_ms = (58, 0.5) if brightness == 1 else (55, 2.5)  # ngspice is slow with edges
    edges, rows = bench._gate_edges(), bench.cycles(last_ms)[:-2]
    edges = edges[edges["ps"] > from_ms * MS]
    sources = ""
    for i, name in enumerate(GATES):
        level = edges["gates"] >> i & 1
        points = [f"0 {level[0]}"]
        for k in np.flatnonzero(np.diff(level)) + 1:
            ns = (edges["ps"][k] - from_ms * MS) // 1000
            points.append(f"{ns}n {level[k - 1]} {ns + 1}n {level[k]}")
        sources += f"V{name} {name} 0 PWL(" + "\n+ ".join(points) + ")\n"
    first, last = rows["t_us"][[0, -1]] - 1000 * from_ms
    window = f"from={first:.3f}u to={last + rows['dt_us'][-1]:.3f}u"
    netlist = (Path(__file__).parents[1] / "reference-tank.cir").read_text()
    netlist = re.sub(r"(V[ab][hl] .*\n)+", sources, netlist).replace("vin=12", f"vin={vin_v}")
    netlist = netlist.replace("from=3.2m to=4m", window).replace(
        "20n 4m", f"20n {60.1 - from_ms:.1f}m"
    )
    spice = ngspice(tmp_path, netlist)
    assert rms(rows, "lamp1_v") == pytest.approx(spice["lamp_v"], rel=0.01)
    assert rms(rows, "lamp1_ma") == pytest.approx(1000 * spice["lamp_a"], rel=0.01)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize(
    ("khz", "duty", "kohm"),
    [
        *((62.5, *point) for point in ((0.3, 108), (0.6, 108), (0.88, 108), (0.6, 2), (0.7, 5000))),
        (65, 0.5, 5000),  # in these two the open switches' ring reaches the other diode
        (150, 0.5, 5000),
    ],
)
def test_the_push_pull_plant_is_within_1_percent_of_ngspice(tmp_path, khz, duty, kohm):
    netlist = (Path(__file__).parents[1] / "push-pull-tank.cir").read_text()
    point = f"freq={khz}k duty={duty} load={kohm}k"
    spice = ngspice(tmp_path, netlist.replace("freq=62.5k duty=0.6 load=108k", point))
    rows = open_loop(khz, duty, 4.02, "lx1689", load_kohm=kohm)
    rows = rows[rows["t_us"] >= 3200]
    assert rms(rows, "lamp1_v") == pytest.approx(spice["lamp_v"], rel=0.01)
    assert rows["lamp1_peak_v"].max() == pytest.approx(spice["lamp_peak_v"], rel=0.01)


def test_the_lamp_runs_at_its_voltage_and_that_rises_as_the_current_falls(ccfl_bench):
    volts = [rms(lit(ccfl_bench(settings={"lamp_ma": ma})).cycles(5), "lamp1_v") for ma in (6, 3)]
    assert volts[0] == pytest.approx(650, rel=0.01)
    assert volts[1] == pytest.approx(650 + 3 * 15, rel=0.01)


def test_a_cold_or_old_lamp_strikes_at_a_higher_voltage_and_a_cold_one_gives_less_light(ccfl_bench):
    warm, cold, old = (
        lit(ccfl_bench(plant=p), ms=150) for p in ({}, {"ambient_c": -20}, {"age": 1})
    )
    assert (
        cold.cycles()["lamp1_v"].max()
        > old.cycles()["lamp1_v"].max()
        > warm.cycles()["lamp1_v"].max()
    )
    assert warm.cycles(5)["lamp1_light"].mean() == pytest.approx(1, rel=0.02)
    assert cold.cycles(5)["lamp1_light"].mean() < 0.2


def test_the_plasma_dies_between_bursts(ccfl_bench):
    rows = lit(ccfl_bench(), 0.5).cycles(8)
    unlit = rows[(rows["lamp1_v"] > 700) & (rows["lamp1_ma"] < 0.1)]
    assert len(unlit) >= 2  # each burst passes the running voltage before any current flows
