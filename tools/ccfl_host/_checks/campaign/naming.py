"""The name is right: a fault on a near bench gets its own code and lamp."""

import re
from collections.abc import Iterator

from ..envelope import Figure
from . import harm
from .record import Record
from .trial import SHORTS, Trial

_CODES = {
    "open": "open_lamp",
    "short": "short_lamp",
    "high_to_ground": "short_lamp",
    "low_to_ground": "return_short",
    "arc": "over_voltage",
    "sense": "sensor",
}
# How words may give each cause
_SHORT, _GROUND, _SENSING = r"\bshort", r"ground|chassis", r"ISNS|OV_SNS|[Ss]ense"


def figures(trial: Trial, record: Record) -> Iterator[Figure]:
    if not (trial.bench.near and trial.must_latch and record.faults) or record.sound_latch:
        return
    if not (trial.possible or record.entries_ms("run")) or harm.is_excused(trial, record):
        return  # it would have latched whole, or the sensing has nothing to name it by
    found, (codes, causes) = record.faults[0], _fitting(trial, record)
    note = f"{trial.fault} called {found['code']}"
    yield Figure("the wrong code", found["code"] not in codes, 0, note=note)
    if found["code"] not in codes:
        return
    if trial.fault != "sense":  # which is every lamp's
        lamp = None if trial.board.sensing == "shared" else trial.lamp
        note = f"lamp {lamp} called lamp {found['lamp']}"
        yield Figure("the wrong lamp", found["lamp"] != lamp, 0, note=note)
    if causes and record.words is not None:
        words = record.words.replace(found["code"], "")
        missing = [cause for cause in causes if not re.search(cause, words)]
        yield Figure("words that leave out a like cause", len(missing), 0, note=" ".join(missing))


def _fitting(trial: Trial, record: Record) -> tuple[set[str], tuple[str, ...]]:
    """The codes that fit what the sensing shows, and the causes that the words must then give."""
    shared = trial.board.sensing == "shared"
    if trial.fault == "open":
        return _open_codes(trial, record), ()
    if shared and trial.fault in SHORTS:  # each is a step in one summed current
        return {"short_lamp", "return_short"}, (_SHORT, _GROUND)
    if shared and trial.fault == "sense":  # a steady level is what these inputs always carry
        dark = {"open_lamp", "strike_timeout"}
        like = {"return_short"} if "isns" in trial.stuck else {"over_voltage"}
        return {"sensor", "short_lamp", *dark, *like}, (_SENSING,)
    if trial.fault == "low_to_ground":  # as a shorted sense resistor would, it silences ISNS
        return {"return_short"}, (_GROUND, _SENSING)
    return {_CODES[trial.fault]}, ()


def _open_codes(trial: Trial, record: Record) -> set[str]:
    """A lamp that had run has opened. One that never lit has timed out. Between, either is true."""
    reset = trial.disturbance == "reset" and record.disturbed_ms < record.latched_ms
    if record.broke_in_run(trial.board) and not (reset and record.disturbed_ms > record.fault_ms):
        return {"open_lamp"}
    burned = record.cycles[f"lamp{trial.lamp}_ma"].max() > 0
    return {"open_lamp", "strike_timeout"} if burned else {"strike_timeout"}
