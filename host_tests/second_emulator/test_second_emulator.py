"""The deployed files on rp2350js, whose two cores, PIO and ADC owe nothing to our models.

A developer's check: `make second-emulator`, with CCFL_IMAGE set. It sees only pins and the REPL.
"""

import json
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from ccfl_host._files import board as boards
from ccfl_host._pico.build import pico_files
from ccfl_host._sim import gates
from ccfl_host._sim.chip import flash
from ccfl_host._sim.session import EDGE

HERE = Path(__file__).parent
CLOCK_PS = 8000
RAW_PROMPT = "raw REPL; CTRL-B to exit"

pytestmark = [
    pytest.mark.skipif(not shutil.which("node"), reason="rp2350js needs Node"),
    pytest.mark.skipif(
        not (HERE / "node_modules/rp2350js").is_dir(),
        reason="rp2350js is not installed: `make second-emulator` fetches it",
    ),
]


def command(source, **step):
    return {"type": f"{source}\r", "until": "\n>>> ", **step}


STEPS = {
    "boot": {"type": "\r", "until": ">>> "},
    "run": {"settle_ms": 200, "ms": 16},
    "retuned": command("lamp.set(lamp_ma=4.5, run_khz=58, dead_ns=500)", settle_ms=100, ms=16),
    "bursts": command("lamp.brightness = 0.3", settle_ms=60, ms=16),
    "full": command("lamp.brightness = 1; lamp.set(lamp_ma=6, run_khz=62.5)", settle_ms=60),
    "opened": {"load_kohm": 1e6, "ms": 40},
    "latched": command("print(lamp.status()['fault'])", load_kohm=108, ms=20),
    "cleared": command("lamp.off(); lamp.on()", settle_ms=200, ms=8),
    "off": command("lamp.off()"),
    "identified": command("print(lamp.identify()['resonance_khz'], 'kHz')", load_kohm=1e6),
    "on": command("lamp.on()", load_kohm=108, settle_ms=100),
    "soft_reset": {"type": "\x01\x04", "until": "soft reboot\r\n" + RAW_PROMPT, "ms": 10},
}


@pytest.fixture(scope="module")
def seen(image, tmp_path_factory):
    chip = SimpleNamespace(flash=bytearray(b"\xff" * 2**21))
    flash.load(chip, image, pico_files(boards.load("lx1692")))
    path = tmp_path_factory.mktemp("rp2350js") / "flash.bin"
    path.write_bytes(chip.flash)
    done = subprocess.run(
        ["node", HERE / "run.js", path], input=json.dumps(STEPS), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    records = {name: SimpleNamespace(**r) for name, r in json.loads(done.stdout).items()}
    for name, record in records.items():
        start = record.edges[0][0]
        record.edges = np.array([((t - start) * CLOCK_PS, g) for t, g in record.edges], EDGE)
        assert "Traceback" not in record.console, record.console
        print(f"{name}: {record.ma:.3f} mA, {record.peak_v:.0f} V peak, {record.trips} trips")
    return SimpleNamespace(**records)


@pytest.mark.parametrize(
    ("step", "ma", "khz", "dead_ns"), [("run", 6, 62.5, 320), ("retuned", 4.5, 58, 500)]
)
def test_current_frequency_and_dead_time_are_as_set(seen, step, ma, khz, dead_ns):
    record = getattr(seen, step)
    starts, _ = gates.pulses_us(record.edges)
    measured = 500 / np.diff(starts[1:]).mean(), gates.least_dead_ns(record.edges)
    print(f"{step}: {measured[0]:.3f} kHz, {measured[1]:.0f} ns")
    assert record.ma == pytest.approx(ma, rel=0.02)
    assert measured[0] == pytest.approx(khz, rel=0.002)
    assert dead_ns <= measured[1] < dead_ns + 40
    assert np.diff(starts[1:]).max() < 1.05 * 500 / khz  # no word is ever late


def test_bursts_have_their_period_and_their_share(seen):
    starts, _ = gates.pulses_us(seen.bursts.edges)
    firsts = starts[1:][np.diff(starts) > 1000]
    assert len(firsts) >= 3
    assert np.diff(firsts) == pytest.approx(4000, abs=10)
    assert (seen.bursts.ma / 4.5) ** 2 == pytest.approx(0.3, rel=0.1)


def test_an_open_lamp_stops_the_gates_and_the_latch_holds_until_it_is_cleared(seen):
    assert gates.pulses_us(seen.opened.edges)[1].max() < 2100
    assert seen.opened.trips and seen.opened.peak_v < 4000
    assert "open_lamp" in seen.latched.console
    assert len(seen.latched.edges) == 1
    assert seen.cleared.ma == pytest.approx(6, rel=0.02)


def test_identify_finds_the_resonance(seen):
    khz = float(seen.identified.console.splitlines()[1].removesuffix("kHz"))
    print(f"identified: {khz} kHz")
    assert khz == pytest.approx(86.1, rel=0.01)


def test_the_bridge_rests_after_a_soft_reset(seen):
    assert len(seen.on.edges) > 100
    ((_, resting),) = seen.soft_reset.edges
    assert resting == 0


def test_no_leg_ever_has_both_switches_on(seen):
    assert not any(gates.shoots_through(record.edges) for record in vars(seen).values())
