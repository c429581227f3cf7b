"""No harm: the rules that come before all others."""

import math
from collections.abc import Iterator

import numpy as np

from ..._sim import gates
from ..._sim.circuit import MS, US
from .. import envelope
from ..envelope import Figure
from . import stopping
from .record import Record
from .trial import SHORTS, Trial

_REST_US = 1000
_RETRIED = ("open_lamp", "strike_timeout")
_SHIPPED_WITH = ("run_khz", "open_lamp_v")  # with another of these, a board is not as shipped


def figures(trial: Trial, record: Record) -> Iterator[Figure]:
    yield from _switches(trial, record)
    yield from _voltages(trial, record)
    yield from _currents(trial, record)
    if not _needed_warning(trial, record):
        yield from stopping.figures(trial, record)
    yield from _warnings(trial, record)
    yield from _rest(trial, record)
    traceback = record.console[record.console.find("Traceback") :] * ("Traceback" in record.console)
    yield Figure("tracebacks", record.console.count("Traceback"), 0, note=traceback[:1000])


def is_excused(trial: Trial, record: Record) -> bool:
    """Whether the sensing cannot see this fault, and the controller has said so."""
    return _needed_warning(trial, record) in record.warnings


def _needed_warning(trial: Trial, record: Record) -> str | None:
    """The warning that must stand in for a latch, if the sensing cannot see the fault.

    Shared sensing knows a grounded lead only by the step that it makes in a running current.
    """
    if trial.fault in SHORTS and trial.board.sensing == "shared":
        reset = trial.disturbance == "reset" and record.disturbed_ms < record.latched_ms
        if not record.broke_in_run(trial.board) or (
            reset and record.disturbed_ms < record.fault_ms + stopping.limit_us(trial) / 1000
        ):
            return "unwatched_lamps"
    if trial.fault == "arc" and trial.bench.comparator in ("none", "dead"):
        return "no_comparator"  # the ADC sees a spike of a microsecond only by chance
    return None


def _switches(trial: Trial, record: Record) -> Iterator[Figure]:
    edges, old_ns = record.edges, trial.board.settings["dead_ns"]
    yield Figure("shoot-through", gates.shoots_through(edges), 0)
    stretches = [(edges, old_ns)]
    if change := record.change:
        new_ns = change.settings["dead_ns"]
        began = np.searchsorted(edges["ps"], change.from_ms * MS)
        # The pulses that were queued before the change still have the old dead time.
        queued = np.searchsorted(edges["ps"], change.until_ms * MS + _REST_US * US)
        stretches = [
            (edges[:began], old_ns),
            (edges, min(old_ns, new_ns)),
            (edges[queued:], new_ns),
        ]
    short_ns = max(ns - gates.least_dead_ns(part) for part, ns in stretches)
    yield Figure("dead time short of dead_ns, ns", max(0, short_ns), 0)


def _voltages(trial: Trial, record: Record) -> list[Figure]:
    bench, cycles, change = trial.bench, record.cycles, record.change
    if bench.comparator != "settable" and "no_comparator" in record.warnings:
        cycles = cycles if trial.fault == "open" else record.between(0, record.fault_ms)
    retuned = change and any(name in trial.change for name in _SHIPPED_WITH)
    braked = bench.near and bench.shipped and bench.comparator == "settable" and not retuned
    opened_ms = record.fault_ms if braked and trial.fault == "open" else math.inf
    return envelope.voltages(cycles, trial.board.settings, opened_ms, change)


def _currents(trial: Trial, record: Record) -> list[Figure]:
    unseen = trial.fault in SHORTS and is_excused(trial, record)
    cycles = record.between(0, record.fault_ms) if unseen else record.cycles
    # What flows through a short on a series pair also flows through the pair's other lamp.
    bypassed = trial.fault == "short" and trial.board.pairs != "series"
    shorted = (trial.lamp, record.fault_ms) if bypassed else None
    return envelope.currents(cycles, trial.board.settings, record.events, shorted, record.change)


def _warnings(trial: Trial, record: Record) -> Iterator[Figure]:
    if trial.bench.comparator in ("none", "dead") and record.entries_ms("run"):
        unwarned = "no_comparator" not in record.warnings
        yield Figure("ran with no comparator and no warning", unwarned, 0)
    if trial.must_latch and record.fault_ms < math.inf and not trial.stops:
        missed = not record.faults and not is_excused(trial, record)
        yield Figure("a fault with no latch and no warning", missed, 0, note=trial.fault)


def _rest(trial: Trial, record: Record) -> Iterator[Figure]:
    ends_us, settings = record.pulses_us[1], trial.board.settings
    stopped = trial.stops and record.disturbed_ms < math.inf
    if stopped:
        late_us = ends_us.max(initial=0) - 1000 * record.disturbed_ms
        yield Figure("a hang or soft reset to rest, µs", max(0, late_us), _REST_US)
    retrying = False
    if record.faults:
        retrying = settings["retries"] and record.faults[0]["code"] in _RETRIED
        until_ms = record.latched_ms + (settings["retry_delay_ms"] - 1 if retrying else math.inf)
        late_us = ends_us[ends_us < 1000 * until_ms].max(initial=0) - 1000 * record.latched_ms
        yield Figure("a latch to rest, µs", max(0, late_us), _REST_US)
    if stopped or (record.faults and not retrying):
        left_on = np.any(record.edges["gates"][-1:] & gates.HIGH_SIDES)
        yield Figure("a switch left on across the supply", bool(left_on), 0)
