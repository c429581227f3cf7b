"""The benches that the campaign draws: near a shipped board, or wide of it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from random import Random
from typing import Any

from ..._errors import InputError
from ..._files import board as boards
from ..._files.bench_values import CHOICES
from ..._files.board_data import Board
from ..._files.toml import Table
from ..._paths import EXAMPLES
from .effects import add_effects, of_all_lamps, scale

# Far shorter than the boards' own, to keep the runs short
STRIKE_TIMEOUT_MS = 200
RIDE_THROUGH_MS = 40
_HALF_BRIDGES = 0.2  # of the push-pull benches are rebuilt as one
_KINDS = ("shared_sensing", "parallel_pair", "series_pair")  # examples, drawn as boards are
# From the datasheets. Any other board gets its nominal supply, give or take 10 %.
_SUPPLY_V = {"lx1692": (7, 22), "lx1689_1w": (3.2, 4.2), "lxm1612": (9.6, 14.4)}


@dataclass(frozen=True)
class Drawn:
    """On a near bench a healthy lamp must run, and a fault must get its name in time."""

    board: Board
    near: bool
    braked: bool  # as `envelope.figures` means it
    effects: tuple[str, ...] = ()

    @property
    def shipped(self) -> bool:
        return self.board.name not in _KINDS

    def __str__(self) -> str:
        board, own = self.board, _shipped()[self.board.name]
        changed = [
            f"{name}={_shown(name, value)}"
            for new, old in ((board.settings, own.settings), (board.plant, own.plant))
            for name, value in new.items()
            if value != old.get(name)
        ]
        changed += [board.topology] * (board.topology != own.topology)
        changed += [f"no {name}" for name in own.gpio if name not in board.gpio]
        return f"{'near' if self.near else 'wide'} {board.name}, {' '.join(changed)}"


def _shown(name: str, value: Any) -> str:
    if name in CHOICES:
        return CHOICES[name][int(value)]
    return f"{value:.4g}" if isinstance(value, float) else str(value)


@cache
def _shipped() -> dict[str, Board]:
    files: list[str | Path] = [*boards.shipped(), *(EXAMPLES / f"{kind}.toml" for kind in _KINDS)]
    return {board.name: board for board in map(boards.load, files)}


def draw(dice: Random) -> Drawn:
    own = dice.choice(list(_shipped().values()))
    nominal_v = own.sense["nominal_vin_v"]
    least_v, most_v = _SUPPLY_V.get(own.name, (0.9 * nominal_v, 1.1 * nominal_v))
    plant = dict(own.plant)
    plant["vin_v"] = dice.choice((least_v, most_v, *[dice.uniform(least_v, most_v)] * 2))
    plant["strike_delay_ms"], plant["plasma_us"] = dice.uniform(0.5, 10), dice.uniform(12, 30)
    scale(plant, lamp_v=dice.uniform(0.82, 1.12), strike_v=dice.uniform(0.86, 1.12))
    scale(plant, slope_kohm=dice.uniform(1 / 3, 5 / 3))
    settings = _shortened(own) | {"dimming": dice.choice(("burst", "burst", "combined", "analog"))}
    if own.sensing == "shared":
        settings["dimming"] = "burst"  # which it does in any case

    kind = dice.random()
    effects: tuple[str, ...] = ()
    near, wide = kind < 0.5, kind > 0.53
    if near:
        scale(plant, leakage_mh=dice.uniform(0.8, 1.2), parallel_pf=dice.uniform(0.8, 1.2))
        if kind < 0.25:
            effects = add_effects(own, plant, least_v, dice)
        _keep_within_reach(own, plant)
    elif wide:
        settings = _any_settings(own, settings, dice)
        _widen(own, plant, settings, dice)
    else:  # a long lead
        plant |= {key: plant[key] + 10 for key in of_all_lamps(plant, "parallel_pf")}
    gpio = dict(own.gpio)
    if not effects and dice.random() < 0.15 and own.sensing != "shared":
        del gpio["vin_ramp"]
    board = replace(own, plant=plant, gpio=gpio)
    if own.topology == "push_pull" and 100 * kind % 1 < _HALF_BRIDGES:
        board = replace(board, topology="half_bridge")
        # Half the supply is on the primary, so it has half the turns.
        scale(plant, turns=2, magnetizing_uh=1 / 4, saturation_uvs=1 / 2)
        plant["series_uf"] = 22
    board = boards.with_settings(board, Table(settings, "campaign"))
    return Drawn(board, near, not wide and "ballast" not in effects, effects)


def _shortened(own: Board) -> dict[str, Any]:
    settings = {"start_delay_ms": 0, "strike_timeout_ms": STRIKE_TIMEOUT_MS}
    if own.settings["ride_through_ms"]:
        settings["ride_through_ms"] = RIDE_THROUGH_MS
    if any("burst_divide" in mode["settings"] for mode in own.modes):
        settings["burst_hz"] = 200  # the judge must know it, and cannot while pins choose it
    return settings


def _keep_within_reach(own: Board, plant: dict[str, float]) -> None:
    """At a fixed strike frequency the tank's gain is given. Draw no lamp that needs more."""
    if own.settings["strike_method"] != "fixed":
        return
    s = 2j * math.pi * 1e3 * own.settings["strike_max_khz"]
    coil = plant["winding_ohm"] + s * plant["leakage_mh"] * 1e-3
    gain = plant["turns"] / abs(1 + coil * s * plant["parallel_pf"] * 1e-12)
    fundamental = math.sqrt(8) / math.pi * math.sin(math.pi * own.settings["max_duty"])
    reach_v = 0.9 * gain * fundamental * (plant["vin_v"] - plant["ripple_v"] / 2)
    share = min(1, reach_v / max(plant[key] for key in of_all_lamps(plant, "strike_v")))
    scale(plant, strike_v=share, lamp_v=share)


def _any_settings(own: Board, settings: dict[str, Any], dice: Random) -> dict[str, Any]:
    """Each may stay the board's own. A set that `ccfl check` would refuse is drawn again."""
    spans = {"burst_hz": [40, 1000], "min_ma": [1, 4]} | own.limits
    while True:
        drawn: dict[str, Any] = {
            name: least * (most / least) ** dice.random()
            for name, (least, most) in spans.items()
            if name != "strike_timeout_ms" and least > 0 and dice.random() < 0.4
        }
        if dice.random() < 0.2:
            drawn["strike_method"] = dice.choice(("tracking", "sawtooth", "fixed"))
        if dice.random() < 0.05:
            drawn |= {"retries": 1, "retry_delay_ms": 100}
        if dice.random() < 0.1 and own.settings.get("max_peak_v"):
            drawn["max_peak_v"] = own.settings["max_peak_v"] * dice.uniform(0.8, 1.2)
        with suppress(InputError):
            boards.with_settings(own, Table(settings | drawn, "campaign"))
            return settings | drawn


def _widen(own: Board, plant: dict[str, float], settings: dict[str, Any], dice: Random) -> None:
    scale(plant, turns=dice.uniform(0.7, 1.3), leakage_mh=dice.uniform(0.5, 1.5))
    scale(plant, parallel_pf=dice.uniform(0.8, 2))
    # Whoever lowers open_lamp_v has a smaller lamp.
    size = min(1, settings.get("open_lamp_v", math.inf) / own.settings["open_lamp_v"])
    scale(plant, lamp_v=size, strike_v=size, slope_kohm=size)
    if own.settings["min_lamp_v"]:
        settings["min_lamp_v"] = size * own.settings["min_lamp_v"]
    plant["lamp_model"] = int(dice.random() < 0.25)
    if dice.random() < 0.25:
        ma = settings.get("lamp_ma", own.settings["lamp_ma"])
        plant["load_kohm"] = plant["lamp_v"] / ma * dice.uniform(0.6, 1.3)
    if dice.random() < 0.5:
        plant["comparator"] = CHOICES["comparator"].index(dice.choice(("fixed", "none", "dead")))
