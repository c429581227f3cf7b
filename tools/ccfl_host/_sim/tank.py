"""A board's tank in phasor arithmetic, with each lamp as the resistor that it is at `lamp_ma`."""

import math

import numpy as np
from numpy.typing import NDArray

from .._files.board import Board
from .spice import branches

Floats = NDArray[np.float64]
_OPEN_OHM = 1e12


def _gains(board: Board, lamp: dict[str, float], khz: Floats, ohm: float) -> tuple[Floats, Floats]:
    """The load's current and the secondary's voltage, for each volt that the bridge makes."""
    s = 2j * np.pi * 1e3 * khz
    path = ohm + (1e12 / (s * lamp["ballast_pf"]) if lamp["ballast_pf"] else 0)
    load = 1 / (1 / path + s * lamp["parallel_pf"] * 1e-12)
    secondary = load + lamp["winding_ohm"] + s * lamp["leakage_mh"] * 1e-3
    gain = lamp["turns"] * load / secondary
    if board.topology != "push_pull":
        siemens = lamp["turns"] ** 2 / secondary + 1e6 / (s * lamp["magnetizing_uh"])
        gain = gain / (1 + siemens * 1e6 / (s * lamp["series_uf"]))
    return abs(gain / path), abs(gain)


def resonance_khz(board: Board) -> float:
    """The lowest of the lamps' tanks, with no load."""
    found = []
    for lamp in branches(board):
        per_pf = 1 / lamp["parallel_pf"]
        if board.topology != "push_pull":  # the series capacitor, as the secondary sees it
            per_pf += lamp["turns"] ** 2 / lamp["series_uf"] / 1e6
        found.append(math.sqrt(1e9 * per_pf / lamp["leakage_mh"]) / (2 * math.pi))
    return min(found)


def least_supply_v(board: Board, khz: Floats) -> Floats:
    """The supply at which the widest pulse just gives `lamp_ma`."""
    settings, lamps = board.settings, branches(board)
    amps = np.mean([_gains(board, x, khz, 1e3 * x["load_kohm"])[0] for x in lamps], axis=0)
    width = np.minimum(2 * settings["max_duty"], 1 - 4e-6 * settings["dead_ns"] * khz)
    swing = 0.5 if board.topology == "half_bridge" else 1
    fundamental = swing * math.sqrt(8) / math.pi * np.sin(np.pi / 2 * np.maximum(width, 0.01))
    volts: Floats = settings["lamp_ma"] / 1e3 / amps / fundamental
    watts = sum(settings["lamp_ma"] ** 2 * lamp["load_kohm"] for lamp in lamps) / 1e3
    return volts + board.plant["source_ohm"] * watts / volts


def unloaded_peak_v(board: Board, khz: Floats) -> Floats:
    """Where the voltage would settle if a lamp opened and nothing cut the drive."""
    peaks = []
    for lamp in branches(board):
        drive_v = (
            board.settings["lamp_ma"] / 1e3 / _gains(board, lamp, khz, 1e3 * lamp["load_kohm"])[0]
        )
        # A narrow pulse has as much of the third harmonic as of the first.
        unloaded = sum(_gains(board, lamp, n * khz, _OPEN_OHM)[1] for n in (1, 3))
        peaks.append(math.sqrt(2) * drive_v * unloaded)
    highest: Floats = np.max(peaks, axis=0)
    return highest
