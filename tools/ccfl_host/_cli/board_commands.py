"""The subcommands that work on a board file alone."""

import argparse
import json
import sys
from typing import TYPE_CHECKING

from .._errors import InputError

if TYPE_CHECKING:
    from .._files.board import Board


def warn(board: "Board", warnings: list[str]) -> None:
    sys.stdout.flush()
    for words in warnings:
        print(f"ccfl: warning: {board.name}: {words}", file=sys.stderr)


def new(arguments: argparse.Namespace) -> int:
    from .._files import new_board, writing

    writing.create(arguments.file, new_board.text(arguments.base, arguments.file))
    print(f"Wrote {arguments.file}. Edit it, and then run `ccfl check` on it.")
    return 0


def _print_tank(board: "Board") -> list[str]:
    """Returns what is wrong with it."""
    from .._sim.forecast import forecast

    try:
        tank = forecast(board)
    except InputError as error:
        return [str(error).removeprefix(f"{board.name}: ")]
    settings = board.settings
    supply = f"{tank.least_vin_v:g} V or more"
    if tank.most_vin_v:
        supply = f"{tank.least_vin_v:g} V to at least {tank.most_vin_v:g} V"
    if "vin_ramp" in board.gpio and settings["vin_on_v"] > tank.least_vin_v:
        supply += f"; vin_on_v keeps the lamp off below {settings['vin_on_v']:g} V"
    lines = {
        "Resonance with no lamp": f"{tank.resonance_khz:g} kHz",
        f"Supply that gives {settings['lamp_ma']:g} mA": supply,
        "Crest factor": tank.crest_factor
        and f"{tank.crest_factor:.2f} (the lamp current's peak over its RMS)",
        "Peak if a lamp opens": tank.open_peak_v
        and f"{tank.open_peak_v} V (max_peak_v is {settings['max_peak_v']:g} V)",
        "A better run_khz": tank.better_run_khz and f"{tank.better_run_khz:g}",
    }
    print(f"The tank under [plant], at {board.plant['vin_v']:g} V (calculated and simulated):")
    for name, words in lines.items():
        if words:
            print(f"  {name:<26} {words}")
    return tank.problems


def check(arguments: argparse.Namespace) -> int:
    from .._files import board as boards
    from .._files.board_warnings import conflicts, missing_plant

    board = boards.load(arguments.board)
    warnings, missing = conflicts(board), missing_plant(board)
    if missing:
        warnings.append(f"{', '.join(missing)}: missing, so the simulator cannot run this board")
    if arguments.json:
        print(json.dumps(board.for_pico() | {"plant": board.plant}, indent=2))
    else:
        print(f"The settings of {board.name}, with the range that [limits] allows:")
        for name, value in sorted(board.settings.items()):
            limits = "{:g} to {:g}".format(*board.limits[name]) if name in board.limits else ""
            print(f"  {name:<21} {json.dumps(value):<10} {limits}".rstrip())
        warnings += [] if missing else _print_tank(board)
        print(f"{board.name} is valid{', but has warnings' if warnings else ''}.")
    warn(board, warnings)
    return 0


def spice(arguments: argparse.Namespace) -> int:
    from .._files import board as boards
    from .._files import writing
    from .._sim.spice import netlist, write

    board, out = boards.load(arguments.board), arguments.out
    text = netlist(board)
    if out and writing.is_foreign(out, "The power stage of the board"):
        raise InputError(f"{out} exists, and is not a netlist of ours; give another name")
    if out and out.is_file() and out.read_text("ascii", "replace") not in ("", text):
        writing.set_aside(out)  # it may have been edited
    write(board, out)
    return 0
