"""The board file that a bring-up ends in."""

import math
import os
from pathlib import Path
from typing import Any

import tomlkit

from ..._errors import InputError
from ..._files import board as boards
from ..._files.board import Board
from ..._files.new_board import base_name
from ..._files.toml import FORMAT
from ..._files.writing import create


def frequencies(board: Board, tank: dict[str, Any]) -> dict[str, float]:
    """The suggested ones, unless the board's own suit this tank."""
    own, suggested = board.settings, tank["suggested"]
    if not 0.85 < own["run_khz"] / suggested["run_khz"] < 1.15:
        return dict(suggested)
    if own["strike_method"] != "fixed" and own["strike_max_khz"] < suggested["strike_max_khz"]:
        return {"strike_max_khz": suggested["strike_max_khz"]}
    return {}


def _plant(board: Board, tank: dict[str, Any]) -> dict[str, float]:
    """For the simulator. The turns and the series capacitor stay those of the base."""
    per_pf = 1 / tank["parallel_pf"]
    if board.topology != "push_pull" and {"turns", "series_uf"} <= set(board.plant):
        per_pf += board.plant["turns"] ** 2 / board.plant["series_uf"] / 1e6
    leakage_mh = 1e9 * per_pf / (2 * math.pi * tank["resonance_khz"]) ** 2
    return {"parallel_pf": tank["parallel_pf"], "leakage_mh": round(leakage_mh, 1)}


def check_free(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already; give another name with --out")
    if not os.access(path.parent, os.W_OK) or not path.parent.is_dir():
        raise InputError(
            f"cannot write {path}: {path.parent} is not a folder that you can write to"
        )


def write(
    path: Path, base: str, board: Board, tank: dict[str, Any], sense: dict[str, float]
) -> Board:
    """`base` is the board as the user named it."""
    settings = frequencies(board, tank)
    if board.settings["arc_peak_v"] > (highest_v := math.floor(0.9 * sense["ov_peak_v"])):
        settings["arc_peak_v"] = highest_v
    tables = {"settings": settings, "sense": sense, "plant": _plant(board, tank)}
    text = f"# By ccfl bringup: the tank rings at {tank['resonance_khz']} kHz, Q {tank['q']}.\n"
    return write_tables(path, base, text, tables)


def write_tables(path: Path, base: str, text: str, tables: dict[str, Any]) -> Board:
    text += tomlkit.dumps({"format": FORMAT, "base": base_name(base, path)} | tables)
    try:
        create(path, text)
    except InputError as error:
        raise InputError(f"{error}. It would hold:\n{text}") from None
    return boards.load(path)
