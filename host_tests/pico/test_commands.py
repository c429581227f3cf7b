"""`ccfl status`, `set`, `pull` and `remove`, and the Python class behind the first two."""

import json
import threading
from pathlib import Path

import pytest
from ccfl_host import Controller, InputError
from ccfl_host._cli import main
from ccfl_host._pico import deploy as deploying
from ccfl_host._pico import ports, progress
from instruments import ROOT, lit, value
from virtual import BenchPort

TUNING = "/ccfl_tuning.json"
PACKAGE = {"/lib/ccfl/__init__.mpy": b"firmware"}


@pytest.fixture
def pico(ccfl_bench, monkeypatch):
    port = BenchPort(lit(ccfl_bench(), ms=90), monkeypatch)
    port.files = port.engine.flash.files
    port.files |= PACKAGE | {"/main.py": (ROOT / "firmware/main.py").read_bytes()}
    port.engine.flash.folders |= {"/lib", "/lib/ccfl"}
    monkeypatch.setattr(deploying, "modules", lambda: PACKAGE)
    return port


@pytest.fixture
def ccfl(capsys):
    def run(*arguments, status=0):
        assert main([*map(str, arguments), "--port", "any"]) == status
        run.out, run.err = capsys.readouterr()
        return run.err if status else run.out

    return run


def test_status_and_set_leave_the_lamp_lit(pico, ccfl):
    began_ms = pico.bench.now_ms
    assert "state run" in ccfl("status")
    ccfl("set", "Lamp_mA=4,5", "dimming=Analog", "brite_a_invert=false", "brightness=80%")
    pico.bench.run(60)
    found = json.loads(ccfl("status", "--json"))
    assert (found["state"], found["faults"], found["brightness"]) == ("run", [], 0.8)
    assert pico.bench.mean_ma(5) == pytest.approx(3.6, rel=0.03)
    assert pico.bench.cycles(pico.bench.now_ms - began_ms).lamp1_ma.min() > 3
    assert ccfl.err == ""


def test_status_explains_a_fault_and_set_clears_it_and_saves(pico, ccfl):
    pico.bench.event(fault="short")
    pico.bench.run(40)
    assert "Likely causes" in ccfl("status")
    assert json.loads(ccfl("status", "--json"))["faults"][0]["code"] == "short_lamp"
    pico.bench.event(fault="none")
    ccfl("set", "off", "on", "save", "lamp_ma=5")
    assert lit(pico.bench, ms=200).mean_ma(5) == pytest.approx(5, rel=0.03)
    assert json.loads(pico.files[TUNING])["settings"] == {"lamp_ma": 5}


def test_status_prints_a_warning(ccfl_bench, monkeypatch, ccfl):
    bench = lit(ccfl_bench(plant={"comparator": "none"}), ms=200)
    BenchPort(bench, monkeypatch)
    assert bench.warnings[0]["words"] in ccfl("status")


def test_set_changes_all_or_nothing(pico, ccfl):
    for wrong, words in (
        ("run_khz=200", "[limits]"),
        ("brigthness=1", "did you mean brightness?"),
        ("brightness=2", "0 to 1"),
        ("open_lamp_v=1,393", "ambiguous"),
        ("lamp_ma=5", "twice"),
        ("of", "NAME=VALUE"),
        ("self=1", "no setting"),
        ("dimming=');lamp.off()#", "must be one of"),
    ):
        assert words in ccfl("set", "off", "lamp_ma=4", wrong, status=2)
    assert value(pico.bench, "lamp.settings()['lamp_ma'], lamp.status()['state']") == (6, "run")


def test_the_class_takes_assignments_and_refuses_misspelt_ones(pico):
    with Controller("any") as lamp:
        lamp.lamp_ma, lamp.brightness = 4, 0.5
        assert (lamp.settings()["lamp_ma"], lamp.brightness) == (4, 0.5)
        with pytest.raises(AttributeError, match="did you mean brightness"):
            lamp.brigthness = 1
        with pytest.raises(AttributeError, match=r"call on\(\)"):
            lamp.on = False
        with pytest.raises(InputError, match="2 to 8"):
            lamp.set(lamp_ma=9)
    assert not pico.is_open
    pico.bench.event(pico="soft_reset")
    pico.bench.run(1)
    with pytest.raises(InputError, match="not running"):
        Controller("any")
    assert not pico.is_open


def test_the_manuals_python_example(pico, monkeypatch, capsys):
    monkeypatch.setattr(ports, "_resolve", lambda _: "any")
    page = (ROOT / "docs/commands.md").read_text("utf-8")
    exec(page.partition("```python")[2].partition("```")[0], {})
    assert capsys.readouterr().out == "run\n"
    assert lit(pico.bench).mean_ma(40) == pytest.approx(2.75, rel=0.04)


def test_a_program_that_connecting_stops_is_mentioned(pico, ccfl):
    pico.write(b"while True: pass\r\r")
    for _ in range(5):
        pico._step()
    ccfl("status")
    assert "has stopped the program" in ccfl.err


@pytest.mark.parametrize(
    "text",
    ['base = "lx1689"', 'base = "lx1692"\ntopology = "push_pull"', 'board = "lx1692"', "notes"],
)
def test_pull_leaves_the_file_of_another_inverter_alone(pico, ccfl, tmp_path, text):
    ccfl("set", "lamp_ma=5")
    (tmp_path / "other.toml").write_text(text)
    ccfl("pull", tmp_path / "other.toml", status=2)
    assert [file.read_text() for file in tmp_path.iterdir()] == [text]


def test_pull_knows_a_copy_of_the_board_by_its_hardware(pico, ccfl, tmp_path):
    ccfl("set", "lamp_ma=5")
    path, text = tmp_path / "copy.toml", (ROOT / "boards/lx1692.toml").read_text("utf-8")
    path.write_text(text.replace("isns_peak_ma = 20", "isns_peak_ma = 30"), "utf-8")
    assert "they differ in sense" in ccfl("pull", path, status=2)
    path.write_text(text.replace("run_khz = 62.5", "run_khz = 62,5"), "utf-8")
    ccfl("pull", path)
    assert path.read_text("utf-8") == text.replace("lamp_ma = 6.0", "lamp_ma = 5")


def test_deploy_says_one_true_thing_about_the_saved_tuning(pico, ccfl, tmp_path):
    ccfl("set", "lamp_ma=5", "save")
    ccfl("pull", tmp_path / "new.toml")
    (tmp_path / "lx1692.toml").write_text(
        'base = "lx1692"\n[limits]\nlamp_ma = [6, 7]', encoding="utf-8"
    )
    for board, words, used in (
        (tmp_path / "new.toml", "not used, because it was saved for the board lx1692", False),
        ("lx1692", "overrides the board file with lamp_ma = 5", True),
        (tmp_path / "lx1692.toml", "not used, because this board refuses it", False),
    ):
        (line,) = (line for line in ccfl("deploy", board).splitlines() if "tuning" in line)
        assert words in line
        assert value(pico.bench, "lamp.status()['problem'] is None") == used


def test_deploy_opens_the_port_first_and_speaks_during_slow_work(pico, ccfl, monkeypatch):
    spoke, show = threading.Event(), progress.Progress._show

    def watched(self, line):
        show(self, line)
        if line.startswith("Building the firmware ... "):
            spoke.set()

    def slow_build():
        assert pico.is_open and spoke.wait(60)
        return PACKAGE

    monkeypatch.setattr(progress, "_EVERY_S", 0.02)
    monkeypatch.setattr(progress.Progress, "_show", watched)
    monkeypatch.setattr(deploying, "modules", slow_build)
    ccfl("deploy", "lx1692")
    assert "Copying" in ccfl.err
    assert "\r" not in ccfl.out + ccfl.err


@pytest.mark.parametrize("own_main", [False, True])
def test_remove_keeps_the_users_data_unless_asked(pico, ccfl, own_main):
    ccfl("set", "lamp_ma=5", "save")
    mine = {"/notes.txt": b"1", "/lib/other.py": b"2"} | ({"/main.py": b"3"} if own_main else {})
    if not own_main:  # an earlier release's is ours too
        pico.files["/main.py"] = (Path(__file__).parents[1] / "files/format_1/main.py").read_bytes()
    pico.files |= mine | {TUNING + ".old1": b"older"}
    data = {name: contents for name, contents in pico.files.items() if name.startswith("/ccfl_")}
    assert "--all" in ccfl("remove")
    assert pico.files == mine | data
    assert "/lib/ccfl" not in pico.engine.flash.folders
    assert pico.bench.mean_ma(1) < 0.01
    assert "not installed" in ccfl("remove", "--all")
    assert pico.files == mine
