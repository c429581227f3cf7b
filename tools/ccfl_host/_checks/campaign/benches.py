"""The benches that the campaign draws: near a shipped board, or wide of it."""

import math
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
from .effects import add_effects, scale

_REFERENCES, _LOW_CURRENTS, _TIGHT_PEAKS = 0.04, 0.15, 0.2  # of all benches
_RISING, _HAND_WIRED = 0.1, 0.25  # have a lamp whose voltage rises, and AC-coupled sensing
_LEAST_PEAK = 1.7  # the least max_peak_v, over open_lamp_v
_MANY_LAMPS = 0.1  # of the benches with several lamps get five or six
_HALF_BRIDGES = 0.2  # of the push-pull benches are rebuilt as one
_KINDS = ("shared_sensing", "parallel_pair", "series_pair")  # examples, drawn as boards are
# From the datasheets. Any other board gets its nominal supply, give or take 10 %.
_SUPPLY_V = {"lx1692": (7, 22), "lx1689_1w": (3.2, 4.2), "lxm1612": (9.6, 14.4)}


def stream(seed: int, part: str) -> Random:
    """Each part of the draw has dice of its own, so that a new part leaves the others alone."""
    return Random(f"{seed} {part}")


@dataclass(frozen=True)
class Drawn:
    """A reference bench is the one that the manual's figures are for: `lx1692` as it is shipped."""

    board: Board
    near: bool
    effects: tuple[str, ...] = ()
    reference: bool = False

    @property
    def shipped(self) -> bool:
        board, own = self.board, _shipped()[self.board.name]
        return own.name not in _KINDS and (own.topology, own.lamps) == (board.topology, board.lamps)

    @property
    def comparator(self) -> str:
        """Every board that is drawn is wired for a settable one."""
        return CHOICES["comparator"][max(0, int(self.board.plant["comparator"]))]

    @property
    def kind(self) -> str:
        board = self.board
        if board.sensing == "shared":
            return "shared sensing"
        if board.pairs != "none":
            return f"{board.pairs} pair"
        lamps = ("one lamp", "two to four lamps", "five or six lamps")[(board.lamps + 1) // 3]
        return f"{board.topology.replace('_', ' ')}, {lamps}"

    def __str__(self) -> str:
        board, own = self.board, _shipped()[self.board.name]
        changed = [
            f"{name}={_shown(name, value)}"
            for new, old in ((board.settings, own.settings), (board.plant, own.plant))
            for name, value in new.items()
            if value != old.get(name)
        ]
        changed += [board.topology] * (board.topology != own.topology)
        changed += [f"lamps={board.lamps}"] * (board.lamps != own.lamps)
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


def draw(seed: int) -> Drawn:
    if (dice := stream(seed, "reference")).random() < _REFERENCES:
        return _reference(dice)
    own = stream(seed, "board").choice(list(_shipped().values()))
    dice = stream(seed, "lamps")
    if own.lamps > 1 and own.pairs == "none" and dice.random() < _MANY_LAMPS:
        own = replace(own, lamps=dice.choice((5, 6)))
    nominal_v = own.sense["nominal_vin_v"]
    least_v, most_v = _SUPPLY_V.get(own.name, (0.9 * nominal_v, 1.1 * nominal_v))
    plant, dice = dict(own.plant), stream(seed, "plant")
    plant["vin_v"] = dice.choice((least_v, most_v, *[dice.uniform(least_v, most_v)] * 2))
    plant["strike_delay_ms"], plant["plasma_us"] = dice.uniform(0.5, 10), dice.uniform(12, 30)
    scale(plant, lamp_v=dice.uniform(0.82, 1.12), strike_v=dice.uniform(0.86, 1.12))
    scale(plant, slope_kohm=dice.uniform(1 / 3, 5 / 3))
    # At a low current such a lamp could fall under min_lamp_v, which calls it a short.
    if (rising := stream(seed, "rising")).random() < _RISING and not own.settings["min_lamp_v"]:
        plant["slope_kohm"] = -rising.uniform(0, 0.3) * plant["lamp_v"] / 6  # lamp_v is at 6 mA
    if stream(seed, "coupling").random() < _HAND_WIRED:
        plant["coupling"] = CHOICES["coupling"].index("ac")

    near = stream(seed, "near").random() < 0.5
    settings = _settings(own, near, seed)
    effects: tuple[str, ...] = ()
    if near:
        scale(plant, leakage_mh=dice.uniform(0.8, 1.2), parallel_pf=dice.uniform(0.8, 1.2))
        if (dice := stream(seed, "effects")).random() < 0.5:
            effects = add_effects(own, plant, least_v, dice)
    else:
        _widen(own, plant, settings, stream(seed, "wide"))
    gpio = dict(own.gpio)
    if not effects and stream(seed, "vin_ramp").random() < 0.15 and own.sensing != "shared":
        del gpio["vin_ramp"]
    board = replace(own, plant=plant, gpio=gpio)
    if own.topology == "push_pull" and stream(seed, "topology").random() < _HALF_BRIDGES:
        board = replace(board, topology="half_bridge")
        # Half the supply is on the primary, so it has half the turns.
        scale(plant, turns=2, magnetizing_uh=1 / 4, saturation_uvs=1 / 2)
        plant["series_uf"] = 22
    return Drawn(with_settings(board, settings), near, effects)


def with_settings(board: Board, settings: dict[str, Any]) -> Board:
    return boards.with_settings(board, Table(settings, "campaign"))


def is_legal(board: Board, settings: dict[str, Any]) -> bool:
    try:
        with_settings(board, settings)
    except InputError:
        return False
    return True


def spans(board: Board) -> dict[str, list[float]]:
    """The settings that are drawn, each with the range that the board allows."""
    every = {"burst_hz": [40.0, 1000.0], "min_ma": [1.0, 4.0]} | board.limits
    return {name: span for name, span in every.items() if name != "strike_timeout_ms"}


def within(span: list[float], dice: Random) -> float:
    """Each ratio is as likely as any other."""
    return float(span[0] * (span[1] / span[0]) ** dice.random())


def _reference(dice: Random) -> Drawn:
    board = _shipped()["lx1692"]
    if dice.random() < 0.15:
        board = replace(board, lamps=6, gpio=board.gpio | {"mux": _shipped()["oz960"].gpio["mux"]})
    elif dice.random() < 0.3:
        board = replace(board, plant=board.plant | {"vin_v": dice.uniform(*_SUPPLY_V["lx1692"])})
    return Drawn(board, near=True, reference=True)


def _settings(own: Board, near: bool, seed: int) -> dict[str, Any]:
    """A setting that is given no longer follows the mode pins, so the judge knows each of them."""
    dimming = stream(seed, "dimming").choice(("burst", "burst", "combined", "analog"))
    settings: dict[str, Any] = {"start_delay_ms": 0}
    settings["dimming"] = "burst" if own.sensing == "shared" else dimming  # it has no other mode
    if any("burst_divide" in mode["settings"] for mode in own.modes):
        settings["burst_hz"] = 200
    if not near:
        settings = _any_settings(own, settings, stream(seed, "settings"))
    if (dice := stream(seed, "low current")).random() < _LOW_CURRENTS:
        least_ma = own.limits["lamp_ma"][0]
        settings["lamp_ma"] = least_ma * dice.choice((1, dice.uniform(1, 1.75)))
    if (dice := stream(seed, "tight peak")).random() < _TIGHT_PEAKS:
        least_v = math.floor(_LEAST_PEAK * (own.settings | settings)["open_lamp_v"]) + 1
        settings["max_peak_v"] = least_v * dice.choice((1, dice.uniform(1, 1.5)))
    return settings


def _any_settings(own: Board, settings: dict[str, Any], dice: Random) -> dict[str, Any]:
    """Each may stay the board's own. A set that `ccfl check` would refuse is drawn again."""
    while True:
        drawn: dict[str, Any] = {
            name: within(span, dice) for name, span in spans(own).items() if dice.random() < 0.4
        }
        if dice.random() < 0.2:
            drawn["strike_method"] = dice.choice(("tracking", "sawtooth", "fixed"))
        if dice.random() < 0.05:
            drawn |= {"retries": 1, "retry_delay_ms": 100}
        if is_legal(own, settings | drawn):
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
    # A resistor's voltage falls as it is dimmed, and min_lamp_v would rightly call that a short.
    if dice.random() < 0.25 and not own.settings["min_lamp_v"]:
        ma = settings.get("lamp_ma", own.settings["lamp_ma"])
        plant["load_kohm"] = plant["lamp_v"] / ma * dice.uniform(0.6, 1.3)
    if dice.random() < 0.5:
        plant["comparator"] = CHOICES["comparator"].index(dice.choice(("fixed", "none", "dead")))
