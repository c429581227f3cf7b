"""Depth and speed: the manual's figures, on the benches that they are given for."""

from collections.abc import Iterator

from .. import envelope
from ..envelope import Figure
from . import burning
from .record import Record
from .trial import Trial

_LIT_MS = 150


def figures(trial: Trial, record: Record) -> Iterator[Figure]:
    """Unlike in the rules of a burning lamp, no `limit` makes up for a miss here."""
    board = trial.board
    if not trial.bench.reference or burning.outcome(trial, record) != "ran":
        return
    assert record.hold
    nominal = board.plant["vin_v"] == board.sense["nominal_vin_v"]
    error = abs(burning.error_percent(record, record.hold))
    if board.lamps == 1 and trial.brightness == 1:
        yield Figure("full current from 7 to 22 V, % off", error, 2)
    elif board.lamps == 1 and nominal:
        yield Figure("dimmed as far as 300:1, % off", error, 10)
    if nominal and not (trial.early and trial.disturbance):
        first_lit = (envelope.of_lamps(record.cycles, "ma") > 0).argmax(axis=1).max()
        lit_ms = max(record.cycles["t_us"][first_lit] / 1000, record.entries_ms("run")[0])
        yield Figure("from the start to lit and running, ms", lit_ms, _LIT_MS)
