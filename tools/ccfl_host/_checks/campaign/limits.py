"""What current is asked of a lamp, and whether a claimed `limit` truly says why it has another."""

import math

import numpy as np

from .. import envelope
from . import open_loop
from .record import Hold, Record
from .trial import Trial

_NEAR = 0.9  # of a limit: the same tenth that the mean current is allowed
_FULL = 0.97  # of the widest pulse's fundamental
# The manual's least bursts. 300:1 on the lx1692 board is 42 µs at min_ma, or 2.6 cycles.
_DEPTH, _LEAST_US, _LEAST_CYCLES = 300, 42, 2.6
_SLOW_US, _PAIR_DEPTH = 440, 10  # with shared sensing, or a parallel pair


def asked_ma(hold: Hold) -> float:
    settings = hold.board.settings
    ma = hold.brightness * settings["lamp_ma"]
    return float(max(ma, _least_ma(hold)) if settings["dimming"] == "analog" else ma)


def is_true(trial: Trial, record: Record, hold: Hold, error_percent: float) -> bool:
    if error_percent > 0:
        mean_ma = asked_ma(hold) * (1 + error_percent / 100)
        return hold.limit == "floor" and mean_ma <= 1.1 * _floor_ma(hold)
    from_ms, settings = (hold.from_ms + hold.until_ms) / 2, hold.board.settings
    cycles = record.between(from_ms, hold.until_ms)
    ma, volts = envelope.of_lamps(cycles, "ma"), envelope.of_lamps(cycles, "v")
    starts, ends = record.pulses_us
    pulses = (starts > 1000 * from_ms) & (starts < 1000 * hold.until_ms)
    if pulses.sum() < 2 or not ma.any():
        return False
    # A limit must be reached in a tenth of the burning cycles, as in the troughs of a ripple.
    burning = ma.max(axis=0) > ma.max() / 4
    top_ma, top_v, top_mw = (
        np.quantile(x[:, burning], 0.9, axis=1) for x in (ma, volts, ma * volts)
    )
    width_us = np.quantile((ends - starts)[pulses], 0.9)
    khz = 500 / np.median(np.diff(starts[pulses]))
    if hold.limit == "open_lamp_v":
        return bool(top_v.max() > _NEAR * settings["open_lamp_v"])
    if hold.limit == "lamp_limit":
        share = max(
            top_ma.max() / settings["max_lamp_ma"], top_mw.max() / 1000 / settings["max_lamp_w"]
        )
        return bool(share > _NEAR)
    widest_us = open_loop.widest_us(hold.board, khz)
    if hold.limit == "full_width":
        drive, most = (math.sin(math.pi * us * khz / 1000) for us in (width_us, widest_us))
        return drive > _FULL * most
    if hold.limit == "max_peak_v":
        kohms = list(top_v / np.maximum(top_ma, 1e-3))
        wider_us = min(widest_us, width_us / _NEAR)
        peak_v = open_loop.opening_peak_v(hold.board, khz, wider_us, kohms, _cut_v(trial, hold))
        return bool(peak_v > _NEAR * settings["max_peak_v"])
    return False


def _least_ma(hold: Hold) -> float:
    return float(min(hold.board.settings["min_ma"], hold.board.settings["lamp_ma"]))


def _floor_ma(hold: Hold) -> float:
    """The least mean current that the manual promises."""
    board, full_ma, period_us = hold.board, hold.board.settings["lamp_ma"], 1000 * hold.period_ms
    if not hold.may_burst:
        return 0
    if board.sensing == "shared":
        return float(full_ma * _SLOW_US / period_us)
    if board.pairs == "parallel":
        return float(max(full_ma / _PAIR_DEPTH, _least_ma(hold) * _SLOW_US / period_us))
    least_us = max(_LEAST_US, 1000 * _LEAST_CYCLES / board.settings["run_khz"])
    return float(max(full_ma / _DEPTH, _least_ma(hold) * least_us / period_us))


def _cut_v(trial: Trial, hold: Hold) -> float:
    """Where a comparator that can be relied on would cut the drive. Only a settable one is."""
    if trial.bench.comparator != "settable":
        return 1e9
    return float(math.sqrt(2) * hold.board.settings["open_lamp_v"])
