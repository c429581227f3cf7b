"""Print the figures of `host`, `chip` or both. Exit 1 if one misses its limit."""

import os
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

from . import chip, host
from .table import HEAD, Figure


def _show(title: str, figures: Iterable[Figure]) -> bool:
    print(f"\n{title}\n\n{HEAD}")
    met = True
    for figure in figures:
        print(figure, flush=True)
        met &= figure.met
    return met


def main(parts: list[str]) -> int:
    met = True
    if "host" in parts and shutil.which("ngspice"):
        met &= _show("On the host", host.figures())
    elif "host" in parts:
        print("The host's figures are skipped: install ngspice.")
    if "chip" in parts and (image := os.environ.get("CCFL_IMAGE")):
        met &= _show("On the emulated chip", chip.figures(Path(image)))
    elif "chip" in parts:
        print("The chip's figures are skipped: set CCFL_IMAGE to an RPI_PICO .uf2 file.")
    return int(not met)


sys.exit(main(sys.argv[1:] or ["host", "chip"]))
