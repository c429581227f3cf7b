"""A board file, with its `base` resolved and everything checked."""

import os
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._firmware import settings as rules
from .._firmware import shared
from .._paths import BOARDS
from . import components, kinds, toml
from .bench_values import PLANT, check_lamps, merged_plant, pin_signals, plant_values
from .board_data import LOGIC_INPUTS as LOGIC_INPUTS
from .board_data import PAIRS, SENSING
from .board_data import Board as Board
from .board_rules import LEVELS, check_settings, check_wiring, without_clashing_comparator
from .toml import Table
from .toml_text import BACKSLASH

_KEYS = (
    *("format", "base", "datasheet", "topology", "lamps", "pairs", "sensing"),
    *("settings", "limits", "components"),
    *("formulas", "mode", "gpio", "analog", "connector", "sense", "compensation", "plant", "pins"),
)
_GPIO = (
    *("gates", "cut", "vin_ramp", *LOGIC_INPUTS),
    *("over_voltage", "ov_level", "over_current", "mux", "fault", "sda", "scl"),
)
_SENSE: dict[str, tuple[float | None, float, float]] = {
    "isns_peak_ma": (None, 4, 50),
    "ov_peak_v": (None, 1000, 8000),
    "oc_peak_ma": (None, 8, 120),
    "nominal_vin_v": (None, 3, 30),
    "analog_divider": (1, 1, 10),
    "ballast_pf": (0, 0, 10_000),
    "diode_peak_v": (300, 0, 600),
    "form_factor": (1.2, 0.5, 3),
    "tank_kohm": (200, 20, 1000),
    "ramp_us": (47, 15, 100),
    "ramp_threshold_v": (1.7, 1, 2.5),
    "comparator_peak_v": (3200, 500, 8000),
    "comparator_peak_ma": (28, 2, 120),
    "thermistor_beta": (3950, 2000, 6000),
}


def with_settings(board: Board, table: Table) -> Board:
    changes = _settings(table)
    board = replace(
        board,
        settings=rules.merged(board.settings, changes),
        modes=rules.without(board.modes, changes),
    )
    check_settings(board, table.source)
    return board


def shipped() -> list[str]:
    return sorted(path.stem for path in BOARDS.glob("*.toml"))


def load(name: str | Path, folder: Path = Path(), named_in: str = "") -> Board:
    """Load a shipped board by its name, or a file by its path from `folder`."""
    path = _find(str(name), folder, named_in)
    board = _checked(_read(path), str(path))
    told = {"vin_v": board.sense["nominal_vin_v"], "ballast_pf": board.sense["ballast_pf"]}
    plant = told | board.plant
    return replace(board, plant=_defaults(PLANT) | plant, as_shipped=path.parent == BOARDS)


def derived(board: Board, changes: Table) -> Board:
    """The board as a file with these keys, and the board as its base, would make it."""
    return replace(_checked(_over(board, changes, Path()), changes.source), name=board.name)


def _checked(board: Board, source: str) -> Board:
    check_wiring(board, source)
    check_lamps(board.plant, board.lamps, source)
    check_settings(board, source, " ([components] may have set it)" if board.components else "")
    return board


def _find(name: str, folder: Path, named_in: str) -> Path:
    if name.strip().lower() in shipped():
        return BOARDS / f"{name.strip().lower()}.toml"
    try:
        if (folder / name).is_file():
            return folder / name
    except OSError:
        pass  # such as a name too long for a path
    if os.path.isfile(folder / f"{name}.toml"):
        raise InputError(f"{named_in}no board {name!r:.200} (did you mean {name}.toml?)")
    if name.isprintable() and Path(name).stem == name and (reason := kinds.unsupported(name)):
        raise InputError(f"{named_in}no board {name!r:.200}: {reason}")
    if not name.isprintable():
        raise InputError(f"{named_in}no board {name!r:.200}; {BACKSLASH}")
    raise InputError(
        f"{named_in}no board {name!r:.200}; give the path of a board file, or one of: "
        + ", ".join(shipped())
    )


def _defaults(spec: dict[str, tuple[float | None, float, float]]) -> dict[str, Any]:
    return {name: row[0] for name, row in spec.items() if row[0] is not None}


def lineage(path: Path) -> list[tuple[Path, Table]]:
    """A board's file, its base's, and so on."""
    layout = {"": _KEYS, "settings": [*rules.NUMBERS, *rules.CHOICES], "plant": PLANT}
    layout |= {"gpio": _GPIO, "sense": _SENSE}
    files, seen = [], set()
    while True:
        top = toml.read(path, layout).only(_KEYS)
        files.append((path, top))
        seen.add(path.resolve())
        if "base" not in top:
            return files
        path = _find(top.text("base"), path.parent, f"{path}: base: ")
        if path.resolve() in seen:
            top.refuse("base", "a board cannot be its own base, however indirectly")


def _read(path: Path) -> Board:
    first_choices = {name: choices[0] for name, choices in rules.CHOICES.items()}
    board = Board("", settings=_defaults(rules.NUMBERS) | first_choices, sense=_defaults(_SENSE))
    for file, top in reversed(lineage(path)):
        board = _over(board, top, file)
    return board


def _over(base: Board, top: Table, path: Path) -> Board:
    sense = top.table("sense").only(_SENSE)
    formulas = base.formulas | components.formulas(top.table("formulas").only(rules.NUMBERS))
    parts, converted = components.convert(top.table("components"), formulas, base.components)
    changes = converted | _settings(top.table("settings"))
    lamps = top.whole("lamps", 1, shared.MOST_LAMPS, base.lamps)
    connector = top.table("connector")
    board = Board(
        name=path.stem,
        datasheet=_datasheet(top, path) if "datasheet" in top else base.datasheet,
        topology=kinds.topology(top) if "topology" in top else base.topology,
        lamps=lamps,
        sensing=top.choice("sensing", SENSING) if "sensing" in top else base.sensing,
        pairs=top.choice("pairs", PAIRS) if "pairs" in top else base.pairs,
        settings=rules.merged(base.settings, changes),
        limits=base.limits | _limits(top.table("limits")),
        components=parts,
        formulas=formulas,
        modes=_modes(top) if "mode" in top else rules.without(base.modes, changes),
        gpio=_wiring(base.gpio, top.table("gpio").only(_GPIO), 22),
        analog=_wiring(base.analog, top.table("analog"), 3),
        connector=base.connector
        | {pin: connector.choice(pin, (*LOGIC_INPUTS, "brite_a")) for pin in connector},
        sense=base.sense | {name: sense.number(name, *_SENSE[name][1:]) for name in sense},
        compensation=_compensation(top) if "compensation" in top else base.compensation,
        plant=merged_plant(base.plant, plant_values(top.table("plant"), lamps)),
    )
    board = replace(board, gpio=without_clashing_comparator(board, list(top.table("gpio"))))
    return replace(board, signals=base.signals | pin_signals(top.table("pins"), board.pins))


def _datasheet(top: Table, path: Path) -> Path:
    name = top.text("datasheet")
    known = {rows.stem: rows for rows in sorted(BOARDS.glob("datasheets/*.toml"))}
    if name.lower() not in known and not os.path.isfile(path.parent / name):
        top.refuse(
            "datasheet", f"must be the path of a file of rows, or one of: {', '.join(known)}"
        )
    return known.get(name.lower(), path.parent / name)


def _modes(top: Table) -> list[dict[str, Any]]:
    modes = []
    for mode in top.tables("mode"):
        when, levels = mode.only(("when", "settings")).table("when"), {}
        for pin in when:
            given = when.get(pin) if isinstance(when.get(pin), list) else [when.get(pin)]
            levels[pin] = [str(level).lower() for level in given]
            if not set(levels[pin]) <= set(LEVELS):
                when.refuse(pin, f"must be one of {', '.join(LEVELS)}, or a list of them")
        modes.append({"when": levels, "settings": _settings(mode.table("settings"))})
    if len({pin for mode in modes for pin in mode["when"]}) > 6:
        top.refuse("mode", "may read at most six pins")
    return modes


def _settings(table: Table) -> dict[str, Any]:
    values = {name: table.get(name) for name in table.only([*rules.NUMBERS, *rules.CHOICES])}
    return {
        name: value.strip().lower() if isinstance(value, str) else value
        for name, value in values.items()
    }


def is_pair(value: object, least: float, most: float) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 2
        and all(type(x) in (int, float) and least <= x <= most for x in value)
    )


def _limits(table: Table) -> dict[str, list[float]]:
    for name in table.only(rules.NUMBERS):
        _, least, most = rules.NUMBERS[name]
        pair = table.get(name)
        if not is_pair(pair, least, most) or pair[0] > pair[1]:
            table.refuse(name, f"must be [least, most], both from {least:g} to {most:g}")
    return {name: table.get(name) for name in table}


def _wiring(inherited: dict[str, int], table: Table, last: int) -> dict[str, int]:
    """`false` takes away what the base has."""
    given = {name: table.whole(name, 0, last) for name in table if table.get(name) is not False}
    return {name: pin for name, pin in inherited.items() if name not in table} | given


def _compensation(top: Table) -> dict[str, Any]:
    if top.get("compensation") is False:
        return {}
    table = top.table("compensation").only(("source", "table"))
    source, rows = table.choice("source", ("thermistor", "light", "supply")), table.get("table")
    if not (
        isinstance(rows, list)
        and 2 <= len(rows) <= 16
        and all(is_pair(row, -100, 200) and 0.1 <= row[1] <= 2 for row in rows)
        and all(a[0] < b[0] for a, b in pairwise(rows))
    ):
        table.refuse(
            "table", "must be 2 to 16 rows of [reading, share from 0.1 to 2], readings rising"
        )
    return {"source": source, "table": rows}
