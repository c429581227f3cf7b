"""`ccfl bringup`, answered by a user who does as told and has a perfect meter."""

import json
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from ccfl_host import InputError
from ccfl_host._cli import main
from ccfl_host._files import board as boards
from ccfl_host._pico.bringup import judge
from ccfl_host._pico.bringup.steps import bringup
from ccfl_host._sim.model.values import GATES
from instruments import HALF_BRIDGE, SHARED, lit, pulses
from virtual import BenchPort

DUMMY_KOHM = 100


class Workbench:
    """Both the Pico and its user."""

    def __init__(self, bench, replies):
        self.bench, self.replies = bench, replies
        self.vin_v = bench._session.circuit.board.sense["nominal_vin_v"]
        bench.event(plant={"vin_v": 0})

    def selftest(self):
        """What a sound Pico answers. One test below takes the real way, over the serial port."""
        rates = {"cycles": 6250, "driven_us": 100_000, "steps": 1782, "eighths": 7}
        times = {"dead_ns": 330, "set_dead_ns": 336, "busiest_us": 40, "writing_khz": 17.8}
        inputs = {"order": [0, 1, 2], "noise": 3, "levels": [[0.75, 192, 64], [0.25, 64, 192]]}
        gates = {"stop": 0, "starved": False, "brake": [True] * 3, "rests": True}
        return {"chip": "Pico"} | rates | times | inputs | gates | self.replies.get("self-test", {})

    def install(self, board):
        self.bench._session.engine.flash.files |= replace(board, held=True).pico_files()
        self.bench.event(pico="reset")
        self.bench.run(20)

    def call(self, *request):
        source = f"__import__('ccfl._link')._link.call({json.dumps(request)!r})"
        return json.loads(self.bench.repl(source))["value"]

    def pause(self):
        self.bench.run(8)

    @contextmanager
    def repeating(self, *call):
        yield [True]

    def put_out(self):
        self.call("off")

    def gate_volts(self, name):
        edges = np.concatenate(self.bench._edges)[-20_000:]
        high = edges["gates"][:-1] >> GATES.index(name) & 1
        return 3.3 * np.average(high, weights=np.diff(edges["ps"]))

    def answer(self, prompt):
        for words, reply in self.replies.items():
            if words in prompt:
                return reply() if callable(reply) else reply
        for words, plant in (
            ("supply off", {"vin_v": 0}),
            ("Fit a resistor", {"load_kohm": DUMMY_KOHM}),
            ("connect the lamp", {"load_kohm": 0}),
            ("supply on", {"vin_v": self.vin_v}),
        ):
            if words in prompt:
                self.bench.event(plant=plant)
        self.bench.run(5)
        if "from GP" in prompt:
            return f"{self.gate_volts(prompt.split()[0]):.2f} V"
        if "How many" in prompt:
            return str(len(self.bench._session.circuit.board.gates))
        if "supply measure" in prompt:
            return str(self.vin_v)
        if "meter read" in prompt:
            return f"{self.bench.mean_ma(4):.4f}".replace(".", ",")
        return f"{DUMMY_KOHM}k" if "resistor measure" in prompt else ""


@pytest.fixture
def walk(ccfl_bench, tmp_path, monkeypatch, capsys):
    def walk(board="lx1692", replies=None, plant=None, **mistake):
        walk.bench = bench = ccfl_bench(board, plant=plant)
        workbench = Workbench(bench, replies or {})
        if mistake:
            bench.event(**mistake)
        monkeypatch.setattr("builtins.input", workbench.answer)
        status = bringup(str(board), walk.out, workbench)
        return status, "".join(capsys.readouterr())

    walk.out = tmp_path / "mine.toml"
    return walk


def stays_dark(bench):
    bench.run(2)
    bench.event(pico="reset")
    bench.run(40)
    return len(pulses(bench, 40)[0]) == 0


def test_it_finds_the_tank_and_calibrates_both_scales(walk, ccfl_bench):
    real = {"leakage_mh": 420, "parallel_pf": 20, "isns_gain": 1.08, "ov_sns_gain": 0.95}
    status, said = walk(plant=real)
    assert status == 0, said
    assert "Lamp 1 runs" in said
    assert walk.bench.cycles(10)["lamp1_ma"].max() == pytest.approx(6, rel=0.02)
    assert stays_dark(walk.bench)

    board = boards.load(walk.out)
    assert board.sense["isns_peak_ma"] == pytest.approx(20 / 1.08, rel=0.01)
    assert board.sense["ov_peak_v"] == pytest.approx(4000 / 0.95, rel=0.01)
    assert board.settings["run_khz"] == pytest.approx(44, abs=1)
    assert board.plant["leakage_mh"] == pytest.approx(420, rel=0.07)
    assert lit(ccfl_bench(walk.out), ms=150).mean_ma(10) == pytest.approx(6, rel=0.02)


def test_with_shared_sensing_it_calibrates_the_current_on_the_lamps(walk):
    status, said = walk(SHARED, plant={"isns_gain": 1.1})
    assert status == 0, said
    assert boards.load(walk.out).sense["form_factor"] == pytest.approx(1.28 / 1.1, rel=0.04)
    assert stays_dark(walk.bench)


def test_with_shared_sensing_a_biased_input_stops_it(walk):
    status, said = walk(SHARED, sense={"isns": 1.65})
    assert (status, "I_DC rests at 1.6" in said) == (1, True), said


def test_it_works_on_a_half_bridge(walk):
    status, said = walk(HALF_BRIDGE)
    assert (status, "Lamp 1 runs" in said) == (0, True), said
    assert boards.load(walk.out).plant["leakage_mh"] == pytest.approx(260, rel=0.1)


def test_it_works_in_push_pull_with_several_lamps_from_a_users_own_base(walk, tmp_path):
    (tmp_path / "sub").mkdir()
    (base := tmp_path / "sub" / 'it"s.toml').write_text('base = "oz9939"')
    status, said = walk(base, plant={"spike_mv": 150})
    assert (status, "Lamp 2 runs" in said) == (0, True), said
    assert boards.load(walk.out).lamps == 2


@pytest.mark.parametrize("name", ["lx1692", "lx1689", "oz9939", "lxmg1643", "lxm1612"])
def test_the_small_pulses_read_a_sound_board_within_a_tenth_at_any_adc_phase(
    ccfl_bench, monkeypatch, name
):
    monkeypatch.setattr(judge, "_MOST_CORRECTION", 1.1)
    workbench, board = Workbench(ccfl_bench(name), {}), boards.load(name)
    workbench.install(board)
    workbench.bench.event(
        plant={"vin_v": workbench.vin_v, "load_kohm": DUMMY_KOHM, "spike_mv": 150}
    )
    for share in (0.02, 0.15, 0.5, 0.8, 1):
        workbench.bench._session.circuit.core.silicon.adc_start_share = share
        workbench.pause()
        assert judge.spikes(board, workbench.call("probe", "spikes")) == pytest.approx(150, abs=15)
        waves = workbench.call("probe", "pair", 0)
        judge.pulse_pair(board, 0, waves, DUMMY_KOHM, 15)
    with pytest.raises(judge.Stop, match="OV_SNS over ISNS"):
        judge.pulse_pair(board, 0, waves, 1.25 * DUMMY_KOHM, 15)


def test_spikes_on_one_line_are_put_down_to_its_wire():
    with pytest.raises(judge.Stop, match=r"ISNS of lamp 2 .* 322 mV .* twist this one"):
        judge.spikes(boards.load("oz9939"), [[20, 30, 20], [20, 400, 20]])


@pytest.mark.parametrize(
    ("mistake", "step", "reason"),
    [
        ({"replies": {"self-test": {"busiest_us": 300}}}, 0, "300 µs"),
        ({"replies": {"b_lo": "0.0"}}, 1, "b_lo does not switch"),
        ({"sense": {"oc_sns": "unplugged"}}, 2, "OC_SNS rests at 0.0"),
        ({"replies": {"supply measure": "24"}}, 3, "V for 24 V"),
        ({"plant": {"spike_mv": 250}}, 3, "ground is the likely cause"),
        ({"fault": "no_transformer"}, 3, "no transformer"),
        ({"fault": "dead_leg"}, 3, "a dead leg"),
        ({"fault": "short"}, 3, "a short"),
        ({"fault": "swap_ov_isns"}, 3, "OV_SNS is on ISNS"),
        ({"fault": "swap_isns_oc"}, 3, "OC_SNS is on ISNS"),
        ({"fault": "swap_ov_oc"}, 4, "OV_SNS and OC_SNS are swapped"),
        ({"fault": "dead_switch"}, 4, "a switch or its driver is dead"),
        ({"fault": "low_to_ground"}, 4, "ISNS shows no current"),
        ({"plant": {"ov_sns_gain": 0.1}}, 4, "OV_SNS reads about 10 times too low"),
        ({"plant": {"ov_sns_gain": 10}}, 4, "OV_SNS reads about 10 times too high"),
        ({"plant": {"isns_gain": 0.1}}, 4, "ISNS reads about 10 times too low"),
        ({"plant": {"isns_gain": 10}}, 4, "ISNS reads about 10 times too high"),
        ({"plant": {"oc_sns_gain": 0.1}}, 4, "OC_SNS reads far too low"),
        ({"plant": {"oc_sns_gain": 10}}, 4, "OC_SNS reads far too high"),
        ({"pins": {"enable": 0}}, 4, "the enable pin is low"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_mistake_stops_it_before_any_high_voltage(walk, mistake, step, reason):
    status, said = walk(**mistake)
    assert status == 1
    assert reason in said.partition("Stopped: ")[2]
    assert f"\n{step}. " in said and f"\n{step + 1}. " not in said
    assert walk.bench.cycles()["lamp1_peak_v"].max() < 600
    assert not walk.out.exists()


@pytest.mark.parametrize("ramp", ["", "[gpio]\nvin_ramp = false"])
def test_it_will_not_pulse_the_gates_with_the_supply_on(walk, board_file, ramp):
    def forget():
        walk.bench.event(pins={"enable": 0}, plant={"vin_v": 12})
        return ""

    status, said = walk(board_file(ramp), replies={"supply off": forget})
    assert (status, "the inverter has a supply" in said) == (1, True)
    assert walk.bench.cycles()["lamp1_peak_v"].max() < 600


def test_a_meter_that_disagrees_wildly_calibrates_nothing(walk):
    status, said = walk(replies={"meter read": "2.1"})
    assert (status, "too far off" in said, walk.out.exists()) == (1, True, False)


def test_a_lamp_that_fails_is_explained_and_the_calibration_kept(walk):
    def broken():
        walk.bench.event(plant={"load_kohm": 0}, fault="short")
        return ""

    status, said = walk(replies={"connect the lamp": broken})
    assert (status, "short_lamp on lamp 1" in said, walk.out.exists()) == (1, True, True)


def test_ctrl_c_under_high_voltage_puts_the_lamp_out(walk):
    def ctrl_c():
        assert walk.bench.state == "run"
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        walk(replies={"meter read": ctrl_c})
    assert stays_dark(walk.bench)


def test_a_board_of_the_wrong_topology_is_never_installed(walk):
    status, said = walk(replies={"How many": "2"})
    assert (status, "such as lx1689" in said) == (1, True)
    assert b'"held": false' in walk.bench._session.engine.flash.files["/ccfl_board.json"]


def test_the_command_deploys_and_measures_over_the_serial_port(ccfl_bench, tmp_path, monkeypatch):
    bench = ccfl_bench()
    gates = {"_hi (from": "0.6", "_lo (from": "2.4"}  # the bench is busy in the background then
    monkeypatch.setattr("builtins.input", Workbench(bench, gates).answer)
    BenchPort(bench, monkeypatch)
    assert main(["bringup", "--out", str(tmp_path / "mine.toml"), "--port", "socket://bench"]) == 0
    assert boards.load(tmp_path / "mine.toml").sense["isns_peak_ma"] == pytest.approx(20, rel=0.01)
    assert bench.cycles(100)["lamp1_ma"].max() > 5
    assert stays_dark(bench)


def test_it_overwrites_no_file(walk):
    walk.out.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        walk()
    assert walk.out.read_text() == "mine"


@pytest.mark.parametrize(
    ("volts", "reason"), [((2.4, 0.6, 0.6, 2.4), "swapped"), ((0.6, 2.4, 0.3, 2.4), "alike")]
)
def test_wrong_gate_voltages_are_explained(volts, reason):
    with pytest.raises(judge.Stop, match=reason):
        judge.gates(dict(zip(GATES, volts, strict=True)))
