"""From a blank chip to a tuned lamp, with the real mpremote and stock MicroPython."""

import json
import tomllib
from urllib.request import urlopen

import pytest
from instruments import ROOT, lit
from virtual import Tune, VirtualPico, eventually, run


def test_tuning_outlasts_a_reset_and_a_second_deploy(image, tmp_path):
    with VirtualPico("--image", image) as pico:
        assert "ccfl is running" in run("ccfl_host", "deploy", "lx1692", "--port", pico.port)
        pico.settles_at(6)
        pico.mpremote("resume", "exec", "lamp.set(lamp_ma=5.3, burst_hz=200)")
        assert pico.meter().dark_ms == 0
        pico.mpremote("resume", "exec", "lamp.save(); lamp.set(lamp_ma=4)")
        pico.settles_at(4)

        pico.mpremote("resume", "reset")
        eventually(lambda: pico.meter().ma == 0)
        pico.settles_at(5.3)

        said = run("ccfl_host", "deploy", "lx1692", "--port", pico.port)
        assert "ccfl is running" in said
        assert "not used" not in said
        assert pico.meter().dark_ms > 0
        truth = pico.settles_at(5.3)

        run("ccfl_host", "pull", tmp_path / "mine.toml", "--port", pico.port)
        pulled = tomllib.loads((tmp_path / "mine.toml").read_text())
        assert pulled["settings"] == {"lamp_ma": 5.3, "burst_hz": 200}
        with Tune(pico.port) as tune:
            scope = eventually(lambda: json.load(urlopen(tune.url + "view")).get("scope"))
        assert scope["ISNS"]["rms"] == pytest.approx(truth.ma, rel=0.03)
        assert scope["ISNS"]["crest"] == pytest.approx(truth.crest, abs=0.05)
        assert pico.meter().dark_ms == 0


def test_the_sources_that_mip_installs_compile_on_the_chip(ccfl_bench, image, monkeypatch):
    def as_mip_leaves_them(board):
        urls = json.loads((ROOT / "package.json").read_text())["urls"]
        files = {f"/lib/{name}": (ROOT / source).read_bytes() for name, source in urls}
        return files | board.pico_files() | {"/main.py": (ROOT / "firmware/main.py").read_bytes()}

    monkeypatch.setattr("ccfl_host._sim.chip.engine.pico_files", as_mip_leaves_them)
    monkeypatch.setattr("ccfl_host._sim.chip.engine._LONGEST_BOOT_MS", 30_000)
    bench = lit(ccfl_bench(image=image))
    assert bench.mean_ma(20) == pytest.approx(6, rel=0.02)
    bench.event(fault="open")
    bench.run(50)
    for request, words in (('["faults"]', "open_lamp"), ('["black_box", 0]', '"words"')):
        assert words in bench.repl(f"import ccfl._link; ccfl._link.call({request!r})")
