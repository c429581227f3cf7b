"""Files that release 0.1.0 wrote or read, in format_1/. Every later release opens them whole."""

import json
import tomllib
from pathlib import Path

import pytest
from ccfl_host._cli import main
from instruments import lit, status, value

OLD = Path(__file__).with_name("format_1")


def stored(name):
    return json.loads((OLD / name).read_text())


def holds(new, old):
    """Whether everything in `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], item) for key, item in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_the_board_file_means_what_it_meant(capsys):
    assert main(["check", str(OLD / "mine.toml"), "--json"]) == 0
    now, written = (
        json.loads(capsys.readouterr().out),
        tomllib.loads((OLD / "mine.toml").read_text()),
    )
    for table in ("settings", "sense", "plant"):
        assert holds(now[table], written[table])
    then = stored("ccfl_board.json")
    for key in ("format", "name", "topology", "lamps", "gpio", "analog", "limits"):
        assert holds(now[key], then[key]), key


def test_the_scenario_gives_a_result_with_all_that_it_had(tmp_path):
    assert main(["sim", str(OLD / "scenario.toml"), "--out", str(tmp_path)]) == 0
    then, now = stored("result.json"), json.loads((tmp_path / "result.json").read_text())
    for key, old in then.items():
        assert type(now[key]) is type(old), key
        if isinstance(old, list):
            assert set(old[0]) <= set(now[key][0]), key
    for key in ("format", "engine", "state", "repl"):
        assert holds(now[key], then[key]), key
    (fault,), (old_fault,) = now["faults"], then["faults"]
    assert holds(fault, old_fault | {"at_ms": fault["at_ms"]})
    assert fault["at_ms"] == pytest.approx(old_fault["at_ms"], abs=5)


def test_a_pico_keeps_its_board_tuning_faults_and_lamp_readings(ccfl_bench):
    bench = ccfl_bench(OLD / "as_built.toml")
    files = {f"/{path.name}": path.read_bytes() for path in OLD.glob("ccfl_*.json")}
    assert len(files) == 4
    bench._session.engine.flash.files |= files
    lit(bench, ms=250)

    settings = stored("ccfl_board.json")["settings"] | stored("ccfl_tuning.json")["settings"]
    assert holds(value(bench, "lamp.settings()"), settings)
    assert bench.mean_ma(10) == pytest.approx(settings["lamp_ma"], rel=0.03)
    (old_fault,) = stored("ccfl_faults.json")["faults"]
    (fault,) = value(bench, "[fault for fault in lamp.faults()]")
    assert holds(fault, old_fault | {"earlier": True})
    assert "short_lamp on lamp 1" in bench.repl("lamp.faults()")
    now = status(bench)
    assert now["problem"] is None
    assert now["lamps"][0]["v_change_percent"] == pytest.approx(0, abs=4)
    assert holds(bench._session.engine.flash.files, files)
