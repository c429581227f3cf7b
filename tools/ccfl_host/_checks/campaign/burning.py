"""A sound lamp burns."""

import math
import re
from collections.abc import Iterator

import numpy as np

from .. import envelope
from ..envelope import Figure, Floats
from . import limits
from .record import DARK_MA, GAP_BURSTS, HOLD_MS, Hold, Record
from .trial import Trial

REFUSALS = ("unsafe_tank", "unstable")
_BLAMELESS = (*REFUSALS, "strike_timeout")  # every other code says that something is broken
_GAP_MS = 2  # without bursts, a lamp that is dark for longer has gone out
_AFTER_MS = 50  # at the end of a brown-out or a run, in which the lamps must burn again


def outcome(trial: Trial, record: Record) -> str | None:
    """`ran`, `dark` or a latch's code. None if the bench was broken or stopped as it started."""
    if trial.early and (trial.fault != "none" or trial.stops):
        return None
    hold = record.hold
    if hold and record.latched_ms > hold.until_ms >= hold.from_ms + HOLD_MS - 1e-6:
        return "ran" if _dark(record, hold).value < HOLD_MS / 2 else "dark"
    return str(record.faults[0]["code"]) if record.faults else "dark"


def figures(trial: Trial, record: Record) -> Iterator[Figure]:
    latch, result = record.sound_latch, outcome(trial, record)
    code = latch["code"] if latch else ""
    yield Figure(
        "a sound bench blamed on a broken part", code not in ("", *_BLAMELESS), 0, note=code
    )
    if code in REFUSALS and not trial.bench.near and record.words is not None:
        named = set(re.findall(r"\w+", record.words)) & set(trial.board.settings)
        yield Figure("a refusal that names no setting", not named, 0, note=code)
    if result != "ran":
        if result or code:
            yield _unlit(trial, code or "dark")
        return
    assert record.hold
    yield _gone_out("dark while held", record, record.hold, record.hold)
    yield from _current(trial, record, record.hold, "")
    if hold := record.changed_hold:
        latched = record.latched_ms <= hold.until_ms
        yield Figure("latched by a change while lit", latched, 0, note=code * latched)
        if latched:
            return
        yield _gone_out("dark after a change", record, hold, record.hold)
        yield from _current(trial, record, hold, " after a change")
    if record.brown_out_ms:
        until_ms = record.brown_out_ms[1]
        lit = _all_lit(record, until_ms) and record.latched_ms > until_ms
        yield Figure("not lit again after a brown-out", not lit, 0, note=code)
        if not lit:
            return
    # A disturbance, or the time until the fault, may yet have put it out.
    sound = record.fault_ms == math.inf and not trial.stops
    dark = sound and not _all_lit(record, record.cycles["t_us"][-1] / 1000)
    yield _unlit(trial, code or "dark" * dark)


def error_percent(record: Record, hold: Hold) -> float:
    """Of the mean of all the lamps' currents, from what was asked"""
    mean_ma = float(_charges(record, hold).mean()) / hold.period_ms
    return 100 * (mean_ma / limits.asked_ma(hold) - 1)


def _unlit(trial: Trial, instead: str) -> Figure:
    """`instead` is what the bench did in place of burning, if anything."""
    if not trial.possible:
        return Figure("a bench that is not possible stayed unlatched", instead == "dark", 0)
    if trial.bench.near:
        return Figure("a possible near bench did not burn", bool(instead), 0, note=instead)
    failed = instead not in ("", *REFUSALS)
    return Figure("a possible wide bench neither burned nor refused", failed, 0, note=instead)


def _all_lit(record: Record, until_ms: float) -> bool:
    ma = envelope.of_lamps(record.between(until_ms - _AFTER_MS, until_ms), "ma")
    return bool((ma > DARK_MA).any(axis=1).all())


def _dark(record: Record, hold: Hold) -> Figure:
    """The longest time for which a lamp carried no current, in ms"""
    cycles, found = record.between(hold.from_ms, hold.until_ms), []
    for lamp, ma in enumerate(envelope.of_lamps(cycles, "ma"), 1):
        lit_ms = np.r_[hold.from_ms, cycles["t_us"][ma > DARK_MA] / 1000, hold.until_ms]
        gaps_ms = np.diff(lit_ms)
        found.append(Figure("", gaps_ms.max(), 0, lit_ms[gaps_ms.argmax()], lamp))
    return max(found, key=lambda figure: figure.value)


def _gone_out(rule: str, record: Record, hold: Hold, before: Hold) -> Figure:
    most_ms = max(GAP_BURSTS * h.period_ms if h.may_burst else _GAP_MS for h in (hold, before))
    dark = _dark(record, hold)
    rule, note = f"{rule}, % of the longest gap allowed", f"{dark.value:.1f} ms"
    return Figure(rule, 100 * dark.value / most_ms, 100, dark.at_ms, dark.lamp, note)


def _current(trial: Trial, record: Record, hold: Hold, when: str) -> Iterator[Figure]:
    error = error_percent(record, hold)
    if abs(error) <= 10 or not limits.is_true(trial, record, hold, error):
        note = f"{error:+.1f} %, with limit {hold.limit}"
        yield Figure(f"mean current off what is asked{when}, %", abs(error), 10, note=note)
    if hold.may_burst:
        charges = _charges(record, hold)
        spreads = 100 * charges.std(axis=1) / np.maximum(charges.mean(axis=1), 1e-12)
        rule = f"deviation of the bursts' charges{when}, %"
        yield Figure(rule, spreads.max(), 15, lamp=int(spreads.argmax()) + 1)


def _charges(record: Record, hold: Hold) -> Floats:
    """Each lamp's mA·ms in each burst period of a hold's second half, cut within the gaps."""
    from_ms, period_ms = (hold.from_ms + hold.until_ms) / 2, hold.period_ms
    starts_ms = record.pulses_us[0] / 1000
    starts_ms = starts_ms[(starts_ms > from_ms - 2 * period_ms) & (starts_ms < from_ms)]
    if len(starts_ms) > 1:
        gap = np.diff(starts_ms).argmax()
        from_ms = starts_ms[gap : gap + 2].mean()
    count = math.floor((hold.until_ms - from_ms) / period_ms)
    cuts_ms = from_ms + period_ms * np.arange(count + 1)
    cycles = record.between(from_ms - period_ms, hold.until_ms + period_ms)
    totals = np.cumsum(envelope.of_lamps(cycles, "ma") * cycles["dt_us"] / 1000, axis=1)
    return np.diff([np.interp(cuts_ms, envelope.ends_ms(cycles), total) for total in totals])
