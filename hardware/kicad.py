"""Reads the KiCad project without KiCad, so that the tests can simulate the board itself."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
_Node = list[Any]


@dataclass(frozen=True)
class Pad:
    net: str
    function: str  # the symbol's name for the pin


@dataclass(frozen=True)
class Part:
    ref: str
    value: str
    block: str  # the function that it belongs to; a user fits or leaves out whole blocks
    order_number: str  # empty for what is only copper or a hole
    pads: dict[int, Pad]

    @property
    def kind(self) -> str:
        return self.ref.rstrip("0123456789")


@cache
def _read(name: str) -> _Node:
    stack: list[_Node] = [[]]
    for token in re.findall(r'"(?:[^"\\]|\\.)*"|[()]|[^\s()]+', (FOLDER / name).read_text("utf-8")):
        if token == "(":
            stack.append([])
        elif token == ")":
            stack[-2].append(stack[-1])
            stack.pop()
        else:
            stack[-1].append(token.strip('"'))
    return list(stack[0][0])


def _each(node: _Node, name: str) -> Iterator[_Node]:
    return (child for child in node if isinstance(child, list) and child[0] == name)


def _last_word(node: _Node, name: str) -> str:
    return str(next(_each(node, name), [""])[-1])


def _parts(file: str, kind: str) -> dict[str, Part]:
    parts = {}
    for node in _each(_read(file), kind):
        fields = {field[1]: field[2] for field in _each(node, "property")}
        pads = {
            int(pad[1]): Pad(_last_word(pad, "net").lstrip("/"), _last_word(pad, "pinfunction"))
            for pad in _each(node, "pad")
            if pad[1]
        }
        if not (ref := fields["Reference"]).startswith("#"):  # KiCad's power symbols
            parts[ref] = Part(ref, fields["Value"], fields["Block"], fields["MPN"], pads)
    return parts


def board() -> dict[str, Part]:
    return _parts("ccfl.kicad_pcb", "footprint")


def schematic() -> dict[str, Part]:
    """With the inverter's parts, and without pads: `make pcb` holds its wires to the board."""
    return _parts("ccfl.kicad_sch", "symbol")


def silkscreen() -> set[str]:
    texts = _each(_read("ccfl.kicad_pcb"), "gr_text")
    return {text[1] for text in texts if _last_word(text, "layer") == "F.SilkS"}
