"""The host engine and the commands, by the clock on the wall."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from .table import Figure

_TANK = Path(__file__).parents[2] / "host_tests" / "reference-tank.cir"
_SPICE_MS = 40
_CCFL = (sys.executable, "-m", "ccfl_host")


def _timed(folder: Path, *command: str | Path) -> tuple[float, float]:
    """The seconds that a command takes, and its most memory in MB."""
    began = time.perf_counter()
    child = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def _sim(folder: Path, seconds: float, lamps: int = 1) -> tuple[float, float]:
    (folder / "board.toml").write_text(f'base = "lx1692"\nlamps = {lamps}\n[gpio]\nmux = 18\n')
    (folder / "run.toml").write_text(
        f'board = "board.toml"\nduration_ms = {1000 * seconds}\n'
        '[expect]\nstate = "run"\nfaults = []\n'
    )
    return _timed(folder, *_CCFL, "sim", "run.toml", "--out", "out")


def _ngspice_s(folder: Path) -> float:
    """For one simulated second of the tank alone."""
    netlist = _TANK.read_text().replace("method=gear", "method=trap")
    netlist = re.sub(r"\.tran .*", f".tran 400n {_SPICE_MS}m 0 400n uic", netlist)
    (folder / "tank.cir").write_text(netlist)
    return _timed(folder, "ngspice", "-b", "tank.cir")[0] * 1000 / _SPICE_MS


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _timed(folder, *_CCFL, "demo")  # warms the caches
        yield Figure("`ccfl --help`", _timed(folder, *_CCFL, "--help")[0], "s", 0.3)
        yield Figure("`ccfl demo`", _timed(folder, *_CCFL, "demo")[0], "s", 10)

        spice_s = _ngspice_s(folder)
        short_s, short_mb = _sim(folder, 6)
        long_s, long_mb = _sim(folder, 60)
        report_mb = (folder / "out/report.html").stat().st_size / 1e6
        spice_s = (spice_s + _ngspice_s(folder)) / 2  # before and after, on a machine that drifts
        yield Figure("ngspice, the tank alone, for each simulated second", spice_s, "s")
        yield Figure("`ccfl sim`, one lamp, for each simulated second", long_s / 60, "s")
        yield Figure("Faster than ngspice", spice_s / (long_s / 60), "times", least=400)
        yield Figure("Time, six lamps over one", _sim(folder, 6, lamps=6)[0] / short_s, "times", 6)
        yield Figure("Time, 60 s over 6 s", long_s / short_s, "times", 11)
        yield Figure("Memory, 60 s over 6 s", long_mb / short_mb, "times", 1.5)
        yield Figure("Report of 60 s", report_mb, "MB", 5)
