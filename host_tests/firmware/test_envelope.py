"""The voltage and the current stay within their envelope, judged on the plant."""

import ast
import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from ccfl_host._checks import envelope
from ccfl_host._cli import main
from ccfl_host._files import board as boards
from ccfl_host._firmware import shared
from instruments import codes, lit, means, never_shot_through, status, until_latched

CASES = Path(__file__).with_name("cases")
OPEN_PEAK_V = 1970  # of the lx1692


def peak_v(rows):
    return max(rows[name].max() for name in rows.dtype.names if name.endswith("_peak_v"))


def broken(bench, *fault, braked=False):
    rules = bench._session.circuit.board.settings
    events = bench._session.monitor.events
    found = envelope.figures(bench.cycles(), rules, events, *fault, braked=braked)
    return [str(figure) for figure in found if figure.broken]


@pytest.fixture
def case(tmp_path):
    def run(name):
        assert main(["sim", str(CASES / f"{name}.toml"), "--out", str(tmp_path)]) == 0
        rows = np.genfromtxt(tmp_path / "cycles.csv", delimiter=",", names=True)
        return json.loads((tmp_path / "result.json").read_text()), rows

    return run


def last(rows, ms):
    return rows[rows["t_us"] > rows["t_us"][-1] - 1000 * ms]


def test_a_long_lead_does_not_raise_the_starts_of_bursts(case):
    result, rows = case("bursts_with_a_long_lead")
    assert (result["state"], peak_v(rows) <= 2546) == ("run", True)
    for lamp in ("lamp1_ma", "lamp2_ma"):
        tail = last(rows, 100)
        assert 0.3 < np.average(tail[lamp], weights=tail["dt_us"]) < 1.5


@pytest.mark.parametrize("name", ["current_swings", "relights_without_end"])
def test_a_lamp_is_steady_or_latched(case, name):
    result, rows = case(name)
    if result["state"] == "run":
        assert last(rows, 200)["lamp1_ma"] == pytest.approx(6, rel=0.05)
    else:
        (fault,) = result["faults"]
        assert fault["code"] == "unstable"
        assert "run_khz" in fault["words"]
        assert fault["at_ms"] - (result["lit_ms"] or 0) <= 250
    assert (rows["dt_us"] * (rows["lamp1_ma"] > 9)).sum() < 1000


def test_a_dummy_load_that_comes_off(case):
    result, rows = case("dummy_load_comes_off")
    assert [fault["code"] for fault in result["faults"]] == ["open_lamp"]
    assert peak_v(rows) <= 1.5 * OPEN_PEAK_V


def test_a_lamp_that_opens_near_the_resonance(case):
    result, rows = case("lamp_opens_near_resonance")
    assert [fault["code"] for fault in result["faults"]] == ["open_lamp"]
    assert peak_v(rows) <= 4000


def test_a_strike_near_the_resonance(case):
    result, rows = case("strike_near_resonance")
    assert (result["state"], peak_v(rows) <= 2546) == ("run", True)


def test_the_status_gives_the_true_rms_and_says_what_holds_it(case):
    result, rows = case("strike_voltage_reads_high")
    now = ast.literal_eval(result["repl"][0]["output"])
    true_v = rows["lamp1_v"][(rows["t_us"] > 245_000) & (rows["t_us"] < 250_000)].mean()
    assert now["lamp_v"] == pytest.approx(true_v, rel=0.03)
    assert now["limit"] == "open_lamp_v"


def test_a_rectified_ripple_does_not_blank_the_drive(case):
    _, rows = case("supply_ripple")
    assert means(last(rows, 12), 1000) == pytest.approx(6, rel=0.03)


@pytest.mark.parametrize(
    ("name", "code", "lamp", "words"),
    [
        ("enable_is_chopped", "enable_chopped", None, "dimming input"),
        ("one_bad_transformer", "imbalance", 2, "shorted turns"),
    ],
)
def test_the_warning_names_the_part(case, name, code, lamp, words):
    (warning,) = case(name)[0]["warnings"]
    assert (warning["code"], warning["lamp"], words in warning["words"]) == (code, lamp, True)


def test_every_case_has_a_test():
    source = Path(__file__).read_text()
    for path in CASES.glob("*.toml"):
        assert tomllib.loads(path.read_text("utf-8")) and f'"{path.stem}"' in source


@pytest.mark.parametrize("name", boards.shipped())
@pytest.mark.parametrize(("share", "more_pf"), [(1.2, 0), (0.8, 0), (1, 10)])
def test_an_opening_lamp_stays_within_150_percent(ccfl_bench, name, share, more_pf):
    own = boards.load(name).plant
    plant = {
        "leakage_mh": share * own["leakage_mh"],
        "parallel_pf": share * own["parallel_pf"] + more_pf,
    }
    plant["strike_v"] = 0.75 * own["strike_v"]  # which even the smallest of these tanks reaches
    bench = ccfl_bench(name, plant=plant, settings={"start_delay_ms": 0})
    bench.run(300)
    assert bench.state == "run"
    bench.event(fault="open")
    opened_ms = bench.now_ms
    bench.run(8)
    assert broken(bench, "open", opened_ms, braked=True) == []


@pytest.mark.parametrize("kind", ["settable", "fixed", "none", "dead"])
@pytest.mark.parametrize("name", ["lx1692", "lx1689", "oz9939"])
def test_every_circuit_keeps_its_lamp_and_one_with_no_comparator_is_told(ccfl_bench, name, kind):
    bench = ccfl_bench(name, plant={"comparator": kind}, settings={"start_delay_ms": 0})
    lit(bench, ms=240)
    assert bench.mean_ma(10) == pytest.approx(6, rel=0.03)
    found = [warning["code"] for warning in status(bench)["warnings"]]
    assert found == ["no_comparator"] * (kind in ("none", "dead"))
    bench.event(fault="open")
    bench.run(5)
    assert broken(bench, "open", 240) == []


def test_a_board_file_with_no_comparator_lights_too(ccfl_bench, board_file):
    bench = lit(ccfl_bench(board_file("[gpio]\nover_voltage = false")), 0.1, ms=300)
    assert bench.mean_ma(40) == pytest.approx(0.6, rel=0.02)
    assert "no_comparator" in bench.repl("lamp")


def test_the_comparator_is_proved_at_each_start(ccfl_bench):
    bench = lit(ccfl_bench())
    bench.event(plant={"comparator": "dead"})
    bench.repl("lamp.off(); lamp.on()")
    assert [w["code"] for w in status(lit(bench, ms=200))["warnings"]] == ["no_comparator"]


@pytest.mark.parametrize("load", [{}, {"load_kohm": 108}], ids=["lamp", "resistor"])
@pytest.mark.parametrize(
    "tank",
    [{"leakage_mh": 328, "parallel_pf": 21.2}, {"leakage_mh": 312, "parallel_pf": 18}],
    ids=str,
)
def test_an_unsafe_tank_is_refused_at_a_low_voltage_with_a_frequency_that_does(
    ccfl_bench, tank, load
):
    bench = ccfl_bench(plant=tank | load | {"comparator": "none", "vin_v": 16})
    until_latched(bench, 200)
    assert codes(bench) == ["unsafe_tank"]
    assert peak_v(bench.cycles()) < 0.6 * OPEN_PEAK_V
    khz = int(re.search(r"run_khz = (\d+)", bench.repl("lamp.faults()"))[1])
    bench.repl(f"lamp.set(run_khz={khz}); lamp.off(); lamp.on()")
    lit(bench, ms=200)
    assert bench.mean_ma(10) == pytest.approx(6, rel=0.02)
    bench.event(fault="open")
    bench.run(5)
    assert peak_v(bench.cycles()) <= 4000


def test_with_no_comparator_an_unsafe_frequency_is_refused_and_the_lamp_burns_on(ccfl_bench):
    bench = lit(ccfl_bench(plant={"comparator": "none"}), ms=200)
    assert "ValueError: run_khz = 84" in bench.repl("lamp.set(run_khz=84)")
    assert lit(bench, ms=30).cycles(40)["lamp1_ma"] == pytest.approx(6, rel=0.03)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("load", ["lamp", "resistor", "nothing"])
def test_whatever_drive_the_tasks_ask_for_the_envelope_holds(ccfl_bench, load, seed):
    """The limits stay as the tasks last set them. The mode, frequency and drives are random."""
    bench = ccfl_bench(plant={"load_kohm": 108 * (load == "resistor")})
    bench.event(fault="open" if load == "nothing" else "none")
    bench.run(70)
    bench.event(pico="python_hangs")  # from here on, this test is the tasks
    bench.run(1)
    core, draw = bench._session.monitor.core, np.random.default_rng(seed)
    draft = core.draft
    for _ in range(6):
        draft.half = int(16e6 / draw.uniform(20, 350))
        draft.start_drive, draft.run_drive = (int(16_000 * v) for v in draw.uniform(0, 30, 2))
        if mode := int(draw.choice([0, shared.STRIKING, shared.RUNNING])):
            draft.mode, draft.serial = mode, draft.serial + 1
        core.requests.sent += 1
        bench.run(draw.uniform(0.3, 8))
        assert core.command.half == draft.half
    assert broken(bench) == []
    bench.event(fault="open")
    bench.run(3)
    assert peak_v(bench.cycles()) <= 4000
    assert never_shot_through(bench)


@pytest.mark.parametrize(
    ("board", "plant"),
    [
        ("lx1689", {"turns": 66, "leakage_mh": 302, "parallel_pf": 16}),
        ("lx1689", {"turns": 70, "leakage_mh": 330, "parallel_pf": 17}),
        ("lx1692", {"turns": 80, "leakage_mh": 367, "parallel_pf": 18, "vin_v": 9}),
    ],
)
def test_a_faint_tank_near_its_resonance_is_not_taken_for_a_safe_one(ccfl_bench, board, plant):
    bench = ccfl_bench(board, plant=plant | {"comparator": "none"}, settings={"start_delay_ms": 0})
    bench.run(300)
    assert codes(bench) == ["unsafe_tank"]
    assert bench.cycles()["lamp1_peak_v"].max() < 1500


def test_lamps_that_would_strike_at_a_dark_ones_resonance_are_refused(ccfl_bench):
    plant = {"comparator": "none", "turns": 148, "parallel_pf": 13.4}
    plant |= {f"lamp{n}": {"leakage_mh": mh} for n, mh in enumerate((415, 423, 409, 415), 1)}
    bench = ccfl_bench("acer_v223hq", plant=plant, settings={"lamp_ma": 2.2})
    bench.run(500)
    assert codes(bench) == ["unsafe_tank"]
    assert max(bench.cycles()[f"lamp{n}_peak_v"].max() for n in range(1, 5)) < 1500
