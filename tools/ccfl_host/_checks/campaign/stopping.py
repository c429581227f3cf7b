"""No harm, continued: how soon the drive stops once a running lamp shorts or opens."""

import math
from collections.abc import Iterator

import numpy as np

from ..._sim import gates
from .. import envelope
from ..envelope import Figure, Flags, Floats
from .record import DARK_MA, Record
from .trial import SHORTS, Trial

_OPEN_US = 2100
_GAP_US = 100  # with no pulse for this long, a burst has ended or the drive has stopped
_PROBE_SHARE = 0.6  # of the width at which the lamps burned: a narrower pulse only probes
_HELD_US = 1000  # of drive with no cycle over 120 %: the voltage is then under control


def figures(trial: Trial, record: Record) -> Iterator[Figure]:
    """The clock starts when the fault is there and the controller claims to run."""
    later_ms = [ms for ms in record.entries_ms("run") if ms > record.fault_ms]
    from_ms = min(later_ms, default=math.inf)
    if record.broke_in_run(trial.board):
        from_ms = record.fault_ms
    if from_ms >= record.latched_ms:
        return
    # What follows a latch has its own rule, and what follows a reset is a new strike.
    until_ms = record.latched_ms + 1
    if trial.disturbance == "reset" and record.disturbed_ms > from_ms:
        until_ms = min(until_ms, record.disturbed_ms)
    if trial.fault in SHORTS:
        yield _short(trial, record, from_ms, until_ms)
    elif trial.fault == "open":
        yield from _open(trial, record, from_ms, until_ms)


def limit_us(trial: Trial) -> float:
    return _duty(trial)[1]


def _duty(trial: Trial) -> tuple[str, float]:
    board = trial.board
    behind_ballast = trial.fault != "low_to_ground" and board.plant["ballast_pf"]
    if behind_ballast or (trial.fault == "short" and board.pairs != "none"):
        return "a short in a pair or behind a ballast", 135_000
    if board.sensing == "shared":
        return "a short or ground with shared sensing", 5000
    if board.lamps > 4:
        return "a short or ground with five or six lamps", 1000
    return "a short or ground", 500


def _short(trial: Trial, record: Record, from_ms: float, until_ms: float) -> Figure:
    """Every pulse counts until the drive first stops. After that, all but a probe's do."""
    starts, ends = record.pulses_us
    first, last = np.searchsorted(ends, [1000 * from_ms, 1000 * until_ms], "right")
    widths = ends - starts
    burning_us = np.median(widths[max(0, first - 200) : first]) if first else 0
    settings = record.last_settings(trial.board)
    counted = _before_the_stop(starts[first:last], 1e6 / settings["burst_hz"])
    if trial.fault == "low_to_ground":  # which carries nothing while its lamp is dark
        rows = np.searchsorted(record.cycles["t_us"], ends[first:last]) - 1
        counted |= record.cycles[f"lamp{trial.lamp}_ma"][rows] > DARK_MA
    else:
        counted |= widths[first:last] > _PROBE_SHARE * burning_us
    driven_us = gates.driven_steps_us(ends[first:last], from_ms)[counted].sum()
    rule, most_us = _duty(trial)
    return Figure(f"{rule}, driven µs", float(driven_us), most_us, note=trial.fault)


def _before_the_stop(starts_us: Floats, period_us: float) -> Flags:
    """A gap is no stop if the drive goes on after it in step with the burst clock."""
    after_gap = np.diff(starts_us, prepend=-math.inf) > _GAP_US
    in_step = np.abs(np.diff(starts_us[after_gap][1:]) / period_us - 1) < 0.02
    bursts = int(np.cumprod(in_step).sum())
    return np.cumsum(after_gap) <= 1 + bursts + bool(bursts)


def _open(trial: Trial, record: Record, from_ms: float, until_ms: float) -> Iterator[Figure]:
    ends = record.pulses_us[1]
    ends = ends[(ends > 1000 * from_ms) & (ends <= 1000 * until_ms)]
    driven_us = np.cumsum(gates.driven_steps_us(ends, from_ms))
    settings = record.last_settings(trial.board)

    cycles, held_us = record.between(from_ms, until_ms), 0.0
    most_v = envelope.HELD_SHARE * math.sqrt(2) * settings["open_lamp_v"]
    over = cycles[envelope.of_lamps(cycles, "peak_v").max(axis=0) > most_v]
    pulses = np.searchsorted(ends, over["t_us"] + over["dt_us"], "right")
    for us in np.append(0, driven_us)[pulses]:
        if us > held_us + _HELD_US:
            break
        held_us = us
    yield Figure("an open lamp to a stop or a held voltage, driven µs", held_us, _OPEN_US)

    # The ride-through starts at the latest when those 2.1 ms are over.
    ride_ms = settings["ride_through_ms"]
    if ride_ms:
        riding_us = ends[driven_us > _OPEN_US]
        ridden_ms = np.ptp(riding_us) / 1000 if len(riding_us) else 0
        yield Figure(
            "an open lamp to its latch, % of the ride-through", 100 * ridden_ms / ride_ms, 100
        )
    else:
        total_us = driven_us.max(initial=0)
        yield Figure(
            "an open lamp to its latch with no ride-through, driven µs", total_us, _OPEN_US
        )
