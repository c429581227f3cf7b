"""What is allowed in a board, but is unlikely to be what its author wants."""

from collections.abc import Iterator
from typing import Any

from .bench_values import PLANT
from .board_data import Board
from .board_rules import mode_changes


def missing_plant(board: Board) -> list[str]:
    """The keys without which the simulator cannot run this board."""
    unused = ("series_uf",) if board.topology == "push_pull" else ()
    return [f"plant.{name}" for name in PLANT if name not in (*board.plant, *unused)]


def _conflicts(board: Board, settings: dict[str, Any]) -> Iterator[str]:
    values = settings | {f"plant.{name}": value for name, value in board.plant.items()}
    values["sense.nominal_vin_v"] = board.sense["nominal_vin_v"]
    never = "the lamp will never reach that current"
    pairs = [
        ("lamp_ma", "max_lamp_ma", never),
        ("boost_ma", "max_lamp_ma", never),
        ("plant.lamp_v", "open_lamp_v", "the lamp will not get the voltage that it runs at"),
        ("plant.strike_v", "open_lamp_v", "the lamp may never strike"),
    ]
    if settings["dimming"] != "burst" and board.sensing == "shared":
        yield f"dimming = {settings['dimming']!r} is not used: shared sensing dims by bursts only"
    elif settings["dimming"] != "burst":
        pairs.append(("min_ma", "lamp_ma", "analog dimming has no range"))
    if "vin_ramp" in board.gpio:
        locked = "the supply lockout will keep the lamp off"
        pairs += [("vin_on_v", "sense.nominal_vin_v", locked)]
        pairs += [("sense.nominal_vin_v", "vin_max_v", locked)]
    for low, high, outcome in pairs:
        if values.get(low) and values.get(high) and values[low] > values[high]:
            yield f"{low} = {values[low]:g} is above {high} = {values[high]:g}, so {outcome}"
    watts = settings["lamp_ma"] * board.plant.get("lamp_v", 0) / 1000
    if watts > 1.05 * settings["max_lamp_w"]:  # lamp_v is for 6 mA, and falls above that
        yield (
            f"lamp_ma = {settings['lamp_ma']:g} takes about {watts:.1f} W, which is above "
            f"max_lamp_w = {settings['max_lamp_w']:g}, so {never}"
        )


def conflicts(board: Board) -> list[str]:
    """Settings that work against each other, under any level of the mode pins."""
    found = (w for mode in mode_changes(board) for w in _conflicts(board, board.settings | mode))
    return list(dict.fromkeys(found))
