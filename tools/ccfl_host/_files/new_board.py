"""`ccfl new`: a commented board file to start from."""

import json
import os
from pathlib import Path

import tomlkit

from .._firmware import settings as rules
from . import board as boards
from .bench_values import CHOICES, PLANT
from .board_data import Board
from .setting_help import FIRST, HELP
from .toml import FORMAT

_HEAD = """\
# A board file describes one inverter. This one starts as a copy of its base.
# To change a value, remove the # before its name, and edit it. Then run `ccfl check` on this file.
# Volts and milliamps are RMS unless the name says peak.
format = {format}
base = {base}
"""
_TABLES = {
    "limits": "The [least, most] that a setting may be given, here or on the running Pico.",
    "gpio": "The Pico's pins, by GP number. Write false for a part that you have not fitted.",
    "sense": "The scales of the sense inputs. `ccfl bringup` measures them.",
    "plant": "The transformer, its capacitors and the lamp, for `ccfl check` and the simulator.",
}


def base_name(base: str, path: Path) -> str:
    """A board as the user named it, as a file at this path has to name it."""
    if base.strip().lower() in boards.shipped():
        return base.strip().lower()
    try:
        name = Path(os.path.relpath(Path(base).resolve(), path.parent.resolve())).as_posix()
        return f"./{name}" if name.lower() in boards.shipped() else name
    except ValueError:  # on another Windows drive
        return Path(base).resolve().as_posix()


def _setting(board: Board, name: str) -> str:
    if name in rules.CHOICES:
        allowed = "One of " + ", ".join(map(json.dumps, rules.CHOICES[name]))
    else:
        allowed = "From {:g} to {:g}".format(*rules.span(name, board.for_pico()))
    return f"# {HELP[name]}\n# {name} = {json.dumps(board.settings[name])}  # {allowed}\n"


def _tank(board: Board) -> dict[str, float]:
    """Less what is at its default, and what is given as a word."""
    return {
        key: value
        for key, value in board.plant.items()
        if (name := key.rpartition(".")[2]) not in CHOICES
        and (key, value) != (name, PLANT[name][0])
    }


def text(base: str, path: Path) -> str:
    board = boards.load(base)
    quoted = tomlkit.string(base_name(base, path)).as_string()
    names = [name for name in dict.fromkeys((*FIRST, *HELP)) if name in board.settings]
    parts = [_HEAD.format(format=FORMAT, base=quoted), "[settings]"]
    parts += [_setting(board, name) for name in names]
    for table, words in _TABLES.items():
        values = _tank(board) if table == "plant" else getattr(board, table)
        lines = (f"# {key} = {json.dumps(value)}\n" for key, value in values.items())
        parts.append(f"[{table}]\n# {words}\n{''.join(lines)}")
    return "\n".join(parts)
