"""A scenario: a board on a bench, and what happens to it when."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._firmware import settings as rules
from .._firmware import shared
from .._paths import SCENARIOS
from . import board as boards
from . import toml
from .bench_values import (
    FAULTS,
    PLANT,
    Signal,
    merged_plant,
    pin_signals,
    plant_values,
    sense_faults,
)
from .board import Board
from .board_rules import LEVELS, free_gpios
from .board_warnings import missing_plant
from .toml import Table
from .typed import hint

LONGEST_MS = 600_000
INTERPRETER_EVENTS = ("gc", "ctrl_c", "flash_write", "hang", "soft_reset", "reset")
ADC_EVENTS = ("adc_overflow", "dma_stop")
_PICO_EVENTS = (*INTERPRETER_EVENTS, "python_hangs", *ADC_EVENTS)
_MOST_DAYS = 3650
_ACTIONS = ("fault", "plant", "pins", "sense", "gpio", "repl", "pico", "uptime_days")
LAYOUT: toml.Layout = {
    "": ("format", "board", "duration_ms", "seed", "settings", "plant", "pins", "event", "expect"),
    "settings": (*rules.NUMBERS, *rules.CHOICES),
    "plant": PLANT,
    "[event]": ("at_ms", "fault", "repl", "pico", "uptime_days", "ramp_us"),
    "expect": ("state", "faults", "repl_ok"),
}


@dataclass(frozen=True)
class Event:
    at_ms: float
    label: str
    ramp_us: float = 0
    fault: str | None = None
    lamp: int = 1
    plant: dict[str, float] = field(default_factory=dict)
    pins: dict[str, Signal] = field(default_factory=dict)
    sense: dict[str, float] = field(default_factory=dict)
    repl: str | None = None
    pico: str | None = None
    gpio: dict[int, str] = field(default_factory=dict)
    uptime_days: float = 0


@dataclass(frozen=True)
class Setup:
    """The bench at time zero. The board carries the settings and the plant."""

    board: Board
    pins: dict[str, Signal]
    seed: int


@dataclass(frozen=True)
class Scenario:
    name: str
    setup: Setup
    duration_ms: float
    events: list[Event]
    expect: dict[str, Any]


def setup(top: Table, folder: Path) -> Setup:
    return setup_on(boards.load(top.text("board"), folder, f"{top.source}: board: "), top)


def setup_on(board: Board, top: Table) -> Setup:
    board = boards.with_settings(board, top.table("settings"))
    board = replace(
        board, plant=merged_plant(board.plant, plant_values(top.table("plant"), board.lamps))
    )
    if missing := missing_plant(board):
        raise InputError(
            f"{top.source}: {', '.join(missing)}: missing; the simulator needs the whole tank, "
            "under [plant] in the board or the scenario"
        )
    pins = board.signals | pin_signals(top.table("pins"), board.pins)
    return Setup(board, pins, top.whole("seed", 0, 2**63 - 1, 1))


def event(table: Table, board: Board, last_ms: float) -> Event:
    table.only(("at_ms", *_ACTIONS, "lamp", "ramp_us"))
    at_ms = table.number("at_ms", 0, last_ms)
    if not any(action in table for action in _ACTIONS):
        table.refuse("at_ms", f"nothing happens then; give one of {', '.join(_ACTIONS)}")
    gpio = table.table("gpio").only([f"gp{pin}" for pin in free_gpios(board)])
    return Event(
        at_ms,
        label=", ".join(f"{key} = {table.get(key)}" for key in (*_ACTIONS, "lamp") if key in table),
        ramp_us=table.number("ramp_us", 0, 1000 * LONGEST_MS, 0),
        fault=table.choice("fault", FAULTS) if "fault" in table else None,
        lamp=table.whole("lamp", 1, board.lamps, 1),
        plant=plant_values(table.table("plant"), board.lamps),
        pins=pin_signals(table.table("pins"), board.pins),
        sense=sense_faults(table.table("sense")),
        gpio={int(name[2:]): gpio.choice(name, LEVELS) for name in gpio},
        repl=table.text("repl") if "repl" in table else None,
        pico=table.choice("pico", _PICO_EVENTS) if "pico" in table else None,
        uptime_days=table.number("uptime_days", 0, _MOST_DAYS, 0),
    )


def _expectations(table: Table) -> dict[str, Any]:
    expect: dict[str, Any] = {}
    if "state" in table.only(LAYOUT["expect"]):
        expect["state"] = table.choice("state", shared.STATES)
    if "faults" in table:
        expect["faults"] = fault_codes(table)
    if "repl_ok" in table:
        if not isinstance(table.get("repl_ok"), bool):
            table.refuse("repl_ok", "must be true or false")
        expect["repl_ok"] = table.get("repl_ok")
    return expect


def fault_codes(table: Table) -> list[str]:
    codes = table.get("faults")
    if not isinstance(codes, list) or any(str(c).lower() not in shared.CODES[1:] for c in codes):
        table.refuse("faults", f"must be a list of: {', '.join(shared.CODES[1:])}")
    return [code.lower() for code in codes]


def find(name: str | Path) -> Path:
    """A file by its path, or else a shipped scenario by its name."""
    path = Path(name)
    shipped = {file.stem: file for file in sorted(SCENARIOS.glob("*.toml"))}
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    stem = path.name.lower().removesuffix(".toml")
    if stem in shipped and path.parent in (Path(), Path("scenarios")):
        return shipped[stem]
    raise InputError(
        f"no scenario {str(name)!r:.200}{hint(stem, shipped)}; give the path of a scenario file, "
        f"or one of: {', '.join(shipped)}"
    )


def read(path: Path) -> Table:
    top = toml.read(path, LAYOUT)
    if "board" not in top and ("base" in top or "gpio" in top):
        raise InputError(
            f'{path} is a board file. A scenario is another file, which names it as board = "..." '
            "and has a duration_ms. To try the board alone, run `ccfl check` on it."
        )
    return top.only(LAYOUT[""])


def load(path: Path) -> Scenario:
    return from_table(read(path), path)


def from_table(top: Table, path: Path) -> Scenario:
    bench = setup(top, path.parent)
    duration_ms = top.number("duration_ms", 0.1, LONGEST_MS)
    events = [event(table, bench.board, duration_ms) for table in top.tables("event")]
    events.sort(key=lambda e: e.at_ms)
    return Scenario(path.stem, bench, duration_ms, events, _expectations(top.table("expect")))
