"""Blocks of the circuit board as lines of an ngspice netlist."""

import re
from collections.abc import Collection

from .kicad import FOLDER, Part, board

MODELS = (FOLDER / "models.cir").read_text("utf-8")
# The bench gives the supplies and reads the slow inputs itself.
NOT_SIMULATED = ("D1", "C1", "U1", "D2", "U90")
_BARE_METAL = ("J", "TP", "H")
_PARTS = board()


def _spelled(name: str) -> str:
    return "0" if name in ("GND", "AGND") else re.sub(r"\W", "_", name).lower()


def spice_value(value: str) -> str:
    return value.split()[0].replace("M", "meg")


def _lines(part: Part, bridged: Collection[str]) -> list[str]:
    nodes = {number: _spelled(pad.net) for number, pad in sorted(part.pads.items())}
    if part.kind in ("R", "C"):
        return [f"{part.ref} {nodes[1]} {nodes[2]} {spice_value(part.value)}"]
    if part.kind == "JP":
        ends = [end for end in nodes if f"{part.ref}.{end}" in bridged]
        return [f"R{part.ref} {nodes[2]} {nodes[end]} 10m" for end in ends]
    if part.kind == "A":
        pins = [n for n, pad in part.pads.items() if pad.function.startswith("GPIO")]
        return [f"Xpin{number} {nodes[number]} pad" for number in pins]
    return [f"X{part.ref} {' '.join(nodes.values())} {_spelled(part.value)}"]


def place(*blocks: str, bridged: Collection[str] = ("JP1.1", "JP2.1")) -> str:
    """Nets keep the board's names. `bridged` lists the jumpers' pins that join their pin 2."""
    if unknown := set(blocks) - {part.block for part in _PARTS.values()}:
        raise ValueError(f"the board has no block {', '.join(sorted(unknown))}")
    return "".join(
        f"{line}\n"
        for part in _PARTS.values()
        if part.block in blocks and part.ref not in NOT_SIMULATED and part.kind not in _BARE_METAL
        for line in _lines(part, bridged)
    )
