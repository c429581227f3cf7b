"""A datasheet file: rows, each with what to run and the limits of what is measured."""

import math
from dataclasses import dataclass, field

from ..._errors import InputError
from ..._files import board as boards
from ..._files import scenario, toml
from ..._files.board import Board
from ..._files.scenario import Event, Setup
from ..._files.toml import Table
from .measures import MEASURES

_BOARD_KEYS = ("lamps", "components", "gpio", "analog", "compensation")
_BENCH_KEYS = (*_BOARD_KEYS, "settings", "plant", "pins", "event")
_KEYS = (
    *("name", "skip", "missed", "measure", "least", "most"),
    *("window_ms", "above_v", "faults", "each"),
)


@dataclass(frozen=True)
class Row:
    """Every bench must keep the limits.

    `skip` is the reason why the row is not run, and `missed` why it is run but known not to pass.
    """

    name: str
    skip: str = ""
    missed: str = ""
    measure: str = ""
    least: float = -math.inf
    most: float = math.inf
    window_ms: tuple[float, float] = (0, 0)
    above_v: float = 0
    faults: list[str] = field(default_factory=list)
    benches: list[tuple[Setup, list[Event]]] = field(default_factory=list)


def load(board: Board) -> list[Row]:
    if not board.datasheet:
        raise InputError(
            f"{board.name}: datasheet: missing; give the board a `base`, or a file of rows"
        )
    top = toml.read(board.datasheet).only(("format", "row"))
    if not top.tables("row"):
        top.refuse("row", "missing; a datasheet has at least one [[row]]")
    return [_row(table.only(_KEYS + _BENCH_KEYS), board) for table in top.tables("row")]


def _row(table: Table, board: Board) -> Row:
    name = table.text("name")
    if "skip" in table and "missed" in table:
        table.refuse("missed", "is for a row that is run, so take away `skip` or this")
    if "missed" in table and not table.text("missed").strip():
        table.refuse("missed", "must give the reason")
    if "skip" in table:
        return Row(name, skip=table.text("skip"))
    window = table.get("window_ms")
    if not boards.is_pair(window, 0, scenario.LONGEST_MS) or window[0] >= window[1]:
        table.refuse("window_ms", "must be [from, until], in ms")
    if "least" not in table and "most" not in table:
        table.refuse("most", "missing; a row has `least`, `most` or both")
    measure = table.choice("measure", MEASURES)
    cases = [case.only(_BENCH_KEYS) for case in table.tables("each")] or [table]
    try:
        benches = [_bench(table.overlaid(case, _BENCH_KEYS), board, window[1]) for case in cases]
    except InputError as error:
        if board.as_shipped:
            raise
        return Row(name, skip=f"This board does not allow it: {str(error).split(': ', 1)[1]}")
    return Row(
        name,
        missed=table.text("missed") if "missed" in table else "",
        measure=measure,
        least=table.number("least", -math.inf, math.inf, -math.inf),
        most=table.number("most", -math.inf, math.inf, math.inf),
        window_ms=(window[0], window[1]),
        above_v=table.number("above_v", 0, 10_000, 0),
        faults=scenario.fault_codes(table) if "faults" in table else [],
        benches=benches,
    )


def _bench(table: Table, board: Board, until_ms: float) -> tuple[Setup, list[Event]]:
    setup = scenario.setup_on(boards.derived(board, table.picked(_BOARD_KEYS)), table)
    return setup, [scenario.event(e, setup.board, until_ms) for e in table.tables("event")]
