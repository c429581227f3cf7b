"""`ccfl sim`, `ccfl demo`, and the files that they write."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from browser import chromium, overflowing, phone_sized
from ccfl_host._cli import main
from instruments import ROOT
from virtual import eventually

FILES = ["cycles.csv", "gates.vcd", "report.html", "result.json"]
SCENARIO = """
board = "lx1692"
duration_ms = 110
[[event]]
at_ms = 60
repl = "lamp.brightness = 0.5; print('</script><b>bold</b> $title'); 1 / 0"
[[event]]
at_ms = 100
fault = "short"
"""


def sim(folder, text=SCENARIO, *options):
    folder.mkdir(exist_ok=True)
    (folder / "scenario.toml").write_text(text)
    return main(["sim", str(folder / "scenario.toml"), "--out", str(folder / "out"), *options])


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sim")
    assert sim(folder) == 0  # a lamp fault is no failure of the command
    return folder / "out"


def test_the_result_is_the_firmwares_account(out):
    assert sorted(path.name for path in out.iterdir()) == FILES
    result = json.loads((out / "result.json").read_text())
    assert result["state"] == "fault"
    assert 20 < result["lit_ms"] < 60
    assert result["faults"] == [
        {"code": "short_lamp", "lamp": 1, "at_ms": pytest.approx(101.5, abs=1.5)}
    ]
    (entry,) = result["repl"]
    assert entry["at_ms"] == 60
    assert "bold" in entry["output"]
    assert "ZeroDivisionError" in entry["output"]


def test_the_cycles_cover_the_run_with_no_gaps(out):
    rows = np.genfromtxt(out / "cycles.csv", delimiter=",", names=True)
    assert rows.dtype.names[:6] == (
        "t_us",
        "dt_us",
        "lamp1_ma",
        "lamp1_v",
        "lamp1_peak_ma",
        "lamp1_peak_v",
    )
    assert rows.dtype.names[-3:] == ("input_w", "primary_peak_a", "flux_uvs")
    ends = rows["t_us"] + rows["dt_us"]
    assert rows["t_us"] == pytest.approx(np.append(0, ends[:-1]), abs=0.002)
    assert ends[-1] == pytest.approx(110_000, abs=16)
    assert rows["dt_us"][rows["lamp1_ma"] > 1].max() < 18.1


def test_no_cycle_lasts_50_us(out):
    rows = np.genfromtxt(out / "cycles.csv", delimiter=",", names=True)
    assert rows["dt_us"].max() < 50


def test_the_vcd_has_one_cycle_for_each_driven_row(out):
    header, body = (out / "gates.vcd").read_text().split("$enddefinitions $end\n")
    symbols = {
        name: symbol for symbol, name in re.findall(r"\$var wire 1 (\S+) (\w+) \$end", header)
    }
    assert list(symbols) == ["a_hi", "a_lo", "b_hi", "b_lo"]
    assert "$timescale 1ns $end" in header
    times = [int(t) for t in re.findall(r"^#(\d+)", body, re.M)]
    assert np.all(np.diff(times) > 0)
    starts = [int(t) for t in re.findall(rf"#(\d+)\n1{symbols['a_hi']}\n", body)]
    rows = np.genfromtxt(out / "cycles.csv", delimiter=",", names=True)
    assert len(starts) > 4000
    assert set(starts) <= set(np.round(1000 * rows["t_us"]).astype(int))


def test_the_same_scenario_and_seed_give_the_same_files(out, tmp_path):
    sim(tmp_path / "again")
    sim(tmp_path / "reseeded", "seed = 2" + SCENARIO)
    for name in FILES:
        assert (tmp_path / "again/out" / name).read_bytes() == (out / name).read_bytes()
    assert (tmp_path / "reseeded/out/cycles.csv").read_bytes() != (out / "cycles.csv").read_bytes()


def test_the_report_is_self_contained_and_keeps_users_text_as_text(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"(src|href)=", page)
    assert "&lt;/script&gt;&lt;b&gt;bold&lt;/b&gt; $title" in page
    assert "<b>bold" not in page
    assert "crest factor is outside" in page
    assert "raised ZeroDivisionError" in page
    assert len(page) < 5_000_000


def test_the_report_draws_its_four_plots_and_fits_a_phone(out):
    with chromium() as browser, phone_sized(browser):
        browser.get((out / "report.html").as_uri())
        eventually(lambda: browser.find_elements("css selector", "#black_box .lines"))
        drawn = browser.find_elements("class name", "js-plotly-plot")
        names = [plot.get_attribute("id") for plot in drawn]
        assert names == ["envelope", "sweep", "waveform", "black_box"]
        assert overflowing(browser) == []


def test_a_command_that_outlasts_the_run_is_reported(tmp_path, capsys):
    text = 'board = "lx1692"\nduration_ms = 30\n[[event]]\nat_ms = 2\nrepl = "import time; %s"'
    for wait, said in (("time.sleep_ms(1)", False), ("time.sleep_ms(50)", True)):
        assert sim(tmp_path, text % wait) == 0
        assert ("ended before the command at 2 ms" in capsys.readouterr().err) == said


@pytest.mark.skipif(os.name != "posix", reason="Windows has another error for it")
def test_a_reader_that_leaves_early_causes_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "ccfl_host", "check", "lx1692"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_an_unmet_expectation_exits_1(tmp_path, capsys):
    assert sim(tmp_path, 'board = "lx1692"\nduration_ms = 20\n[expect]\nstate = "run"') == 1
    assert "expected state = run, found strike" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--engine", "chip"], "CCFL_IMAGE"),
        (["--engine", "chip", "--image", "missing.uf2"], "missing.uf2"),
        (["--engine", "chip", "--image", __file__], "not a whole UF2 file"),
        (["--engine", "host", "--image", "x.uf2"], "--image is for the chip engine"),
    ],
)
def test_a_bad_image_is_refused_and_earlier_results_stay(
    tmp_path, capsys, monkeypatch, options, complaint
):
    monkeypatch.delenv("CCFL_IMAGE", raising=False)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/cycles.csv").write_text("earlier")
    assert sim(tmp_path, SCENARIO, *options) == 2
    assert complaint in capsys.readouterr().err
    assert {p.name: p.read_text() for p in (tmp_path / "out").iterdir()} == {
        "cycles.csv": "earlier"
    }


def test_an_output_folder_that_cannot_be_made_is_refused(tmp_path, capsys):
    (tmp_path / "out").write_text("a file")
    assert sim(tmp_path) == 2
    assert "cannot write to" in capsys.readouterr().err


def test_the_demo_strikes_dims_breaks_and_explains(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    output = capsys.readouterr().out
    assert re.search(r"lit.*brightness = 0.25.*latched open_lamp.*Likely causes", output, re.S)
    assert (tmp_path / "ccfl-demo/report.html").exists()


def test_the_readmes_board_test_passes(ccfl_bench):
    (example,) = re.findall(
        r"```python\n(def test_.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S
    )
    names = {}
    exec(example, names)
    (test,) = (f for name, f in names.items() if name.startswith("test_"))
    assert test(ccfl_bench) is None
