"""What no run may do to the transformer or the lamp, judged on the rows of cycles.csv."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._sim.session import Rows

Settings = Mapping[str, Any]
UNSTEADY_MS = 250  # by then a lamp that swings must have latched
_SWING = 0.5  # of the mean current, from least to most
_DARK_MA = 1e-4
_STRETCH_MS = 25


@dataclass(frozen=True)
class Figure:
    """What one rule measured."""

    rule: str
    value: float
    limit: float
    at_ms: float = 0
    lamp: int = 0

    @property
    def broken(self) -> bool:
        return not self.value <= self.limit

    def __str__(self) -> str:
        where = f", on lamp {self.lamp} at {self.at_ms:.2f} ms" if self.lamp else ""
        return f"{self.rule}: {round(self.value, 2):g}, not at most {self.limit:g}{where}"


def figures(
    cycles: Rows,
    settings: Settings,
    fault: str = "none",
    fault_ms: float = math.inf,
    lamp: int = 1,
    braked: bool = False,
) -> list[Figure]:
    """The voltage and the current of a run in which one lamp may have had one fault.

    `braked` says that the bench is one on which an opening lamp is held to 150 %: a shipped board
    and its settings, a working comparator with a settable level, and a tank near the board's own.
    """
    most_v = settings.get("max_peak_v") or 1.25 * settings["arc_peak_v"]
    open_v = math.sqrt(2) * settings["open_lamp_v"]
    ms, lamps = cycles["t_us"] / 1000, _lamps(cycles)
    always = np.ones(len(cycles), bool)
    sound = always if fault == "none" else ms + cycles["dt_us"] / 1000 <= fault_ms
    opening = ~always
    if fault == "open":
        # A lamp that never burned is no lamp. One that did is missed within a round of bursts.
        if np.any(cycles[f"lamp{lamp}_ma"] > _DARK_MA):
            opening = ~sound & (ms < fault_ms + 5 + 1000 * (len(lamps) + 1) / settings["burst_hz"])
        sound = ~opening
    found = [
        _peak("peak, % of max_peak_v", cycles, always, most_v, 100),
        _peak("peak with no fault, % of the open-lamp peak", cycles, sound, open_v, 120),
        _peak("peak on opening, % of the open-lamp peak", cycles, opening & braked, open_v, 150),
    ]
    asked_ma = max(settings["lamp_ma"], settings["boost_ma"])
    currents = [
        _time_above(cycles, sound if (fault, n) == ("short", lamp) else always, n, 1.5 * asked_ma)
        for n in lamps
    ]
    return [*filter(None, found), max(currents, key=lambda figure: figure.value)]


def unsteady(
    cycles: Rows, burst_hz: float = 0, from_ms: float = 0, until_ms: float = math.inf
) -> Figure:
    """For how long any lamp swung or was dark, between two times at which all should burn.

    Give `burst_hz` if the lamps are dimmed by bursts, so that these do not count as a swing.
    """
    swings = swinging(cycles, burst_hz, from_ms, until_ms)
    ms = np.count_nonzero(swings) * _periods(burst_hz)[1]
    return Figure("unsteady and not latched, ms", float(ms), UNSTEADY_MS)


def swinging(cycles: Rows, burst_hz: float, from_ms: float, until_ms: float) -> NDArray[np.bool_]:
    """Whether a lamp swung or was dark, for each whole stretch of 25 ms or of three bursts."""
    period_ms, stretch_ms = _periods(burst_hz)
    ends_ms = (cycles["t_us"] + cycles["dt_us"]) / 1000
    span_ms = min(until_ms, ends_ms.max(initial=0)) - from_ms - 2 * period_ms
    count, steps = int(max(0, span_ms) / stretch_ms), round(8 * stretch_ms / period_ms)
    swings = np.zeros(count, bool)
    grid_ms = from_ms + period_ms / 8 * np.arange(count * steps + 15)
    for n in _lamps(cycles) if count else ():
        charge = np.interp(grid_ms, ends_ms, np.cumsum(cycles[f"lamp{n}_ma"] * cycles["dt_us"]))
        # Averaged twice over a period: once would leave the beat of a burst rate that is 1 % off.
        ma = np.convolve(charge[8:] - charge[:-8], np.ones(8), "valid") / (8000 * period_ms)
        ma = ma.reshape(count, steps)
        swings |= (np.ptp(ma, axis=1) > _SWING * ma.mean(axis=1)) | (ma.max(axis=1) < _DARK_MA)
    return swings


def steady_within_ms(burst_hz: float) -> float:
    """The shortest time over which `swinging` has anything to say."""
    period_ms, stretch_ms = _periods(burst_hz)
    return stretch_ms + 3 * period_ms


def _periods(burst_hz: float) -> tuple[float, float]:
    """The time that the current is averaged over, and the length of a stretch, in ms."""
    period_ms = 1000 / burst_hz if burst_hz else 0.25
    return period_ms, period_ms * max(3, int(_STRETCH_MS / period_ms))


def _lamps(cycles: Rows) -> range:
    return range(1, 1 + sum(name.endswith("_peak_v") for name in cycles.dtype.names or ()))


def _peak(
    rule: str, cycles: Rows, chosen: NDArray[np.bool_], full_v: float, limit: float
) -> Figure | None:
    if not chosen.any():
        return None
    volts = np.stack([cycles[f"lamp{n}_peak_v"] for n in _lamps(cycles)]) * chosen
    lamp, row = np.unravel_index(volts.argmax(), volts.shape)
    percent = float(100 * volts[lamp, row] / full_v)
    return Figure(rule, percent, limit, float(cycles["t_us"][row] / 1000), int(lamp) + 1)


def _time_above(cycles: Rows, chosen: NDArray[np.bool_], lamp: int, ma: float) -> Figure:
    rule = "current above 150 %, ms in 100 ms"
    above = cycles[chosen & (cycles[f"lamp{lamp}_ma"] > ma)]
    if not len(above):
        return Figure(rule, 0, 1)
    total_ms = np.concatenate([[0], np.cumsum(above["dt_us"] / 1000)])
    within_ms = total_ms[np.searchsorted(above["t_us"], above["t_us"] + 100_000)] - total_ms[:-1]
    row = within_ms.argmax()
    return Figure(rule, float(within_ms[row]), 1, float(above["t_us"][row] / 1000), lamp)
