"""The voltages and currents that no run may pass, judged on the rows of cycles.csv."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._sim.session import Rows

Settings = Mapping[str, Any]
Events = Sequence[Mapping[str, Any]]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

STATES = ("off", "delay", "strike", "run", "fault")
HELD_SHARE = 1.2  # of the open-lamp peak
_WINDOW_US = 100_000


@dataclass(frozen=True)
class Figure:
    """What one rule measured. A rule that is only kept or broken counts its breaches."""

    rule: str
    value: float
    limit: float
    at_ms: float = 0
    lamp: int = 0
    note: str = ""

    @property
    def broken(self) -> bool:
        return not self.value <= self.limit

    def __str__(self) -> str:
        text = f"{self.rule}: {round(self.value, 2):g}, limit {self.limit:g}"
        text += f", on lamp {self.lamp}" * bool(self.lamp)
        text += f" at {self.at_ms:.2f} ms" * bool(self.at_ms)
        return text + f" ({self.note})" * bool(self.note)


@dataclass(frozen=True)
class Change:
    """All the settings, after a change that took effect somewhere between two times."""

    from_ms: float
    until_ms: float
    settings: Settings


def figures(
    cycles: Rows,
    settings: Settings,
    events: Events,
    fault: str = "none",
    fault_ms: float = math.inf,
    lamp: int = 1,
    braked: bool = False,
) -> list[Figure]:
    """The voltages and currents of a run in which one lamp may have had one fault.

    `braked` says that an opening lamp is held to 150 %: the board is a shipped one, with a
    settable comparator and a tank near its own.
    """
    opened_ms = fault_ms if braked and fault == "open" else math.inf
    shorted = (lamp, fault_ms) if fault == "short" else None
    return [*voltages(cycles, settings, opened_ms), *currents(cycles, settings, events, shorted)]


def voltages(
    cycles: Rows, settings: Settings, opened_ms: float = math.inf, change: Change | None = None
) -> list[Figure]:
    """`opened_ms` is when a lamp opened, on a bench that holds it to 150 %."""
    most_v = in_force(cycles, settings, change, "max_peak_v")
    open_v = math.sqrt(2) * in_force(cycles, settings, change, "open_lamp_v")
    peaks = of_lamps(cycles, "peak_v")
    found = [
        _highest("peak, % of max_peak_v", cycles, 100 * peaks / most_v, 100),
        _time("over 120 % of the open-lamp peak", cycles, peaks > HELD_SHARE * open_v, 2),
    ]
    if (opened := ends_ms(cycles) > opened_ms).any():
        percent = 100 * opened * peaks / open_v
        found.append(_highest("peak on opening, % of the open-lamp peak", cycles, percent, 150))
    return found


def currents(
    cycles: Rows,
    settings: Settings,
    events: Events,
    shorted: tuple[int, float] | None = None,
    change: Change | None = None,
) -> list[Figure]:
    """`shorted` is a lamp and the time from which its column holds a short's current instead."""
    ma = of_lamps(cycles, "ma")
    if shorted:
        ma[shorted[0] - 1, ends_ms(cycles) > shorted[1]] = 0
    asked_ma = in_force(cycles, settings, change, "lamp_ma", "boost_ma")
    most_ma = in_force(cycles, settings, change, "max_lamp_ma")
    striking = in_state(events, "strike", cycles["t_us"] / 1000)
    shares = _in_windows(cycles, ~striking * ma / most_ma) / _WINDOW_US
    return [
        _time("in run, over 150 % of lamp_ma", cycles, ~striking & (ma > 1.5 * asked_ma), 3),
        _time("in the strike, over max_lamp_ma", cycles, striking & (ma > most_ma), 3),
        _highest("mean of 100 ms in run, % of max_lamp_ma", cycles, 100 * shares, 100),
    ]


def of_lamps(cycles: Rows, name: str) -> Floats:
    """A copy of one column of each lamp, as the rows of an array."""
    count = sum(column.endswith("_peak_v") for column in cycles.dtype.names or ())
    return np.stack([cycles[f"lamp{n + 1}_{name}"] for n in range(count)])


def ends_ms(cycles: Rows) -> Floats:
    ends: Floats = (cycles["t_us"] + cycles["dt_us"]) / 1000
    return ends


def in_state(events: Events, state: str, ms: Floats) -> Flags:
    """Whether the controller claimed this state, at each of these times."""
    entries = [event for event in events if event["event"] in STATES]
    claimed = np.array([False, *(event["event"] == state for event in entries)])
    return claimed[np.searchsorted([event["at_ms"] for event in entries], ms, "right")]


def in_force(cycles: Rows, settings: Settings, change: Change | None, *names: str) -> Floats:
    """The highest of these settings in each cycle. While a change is made, the higher holds."""
    values = np.full(len(cycles), old := float(max(settings[name] for name in names)))
    if change:
        new = max(change.settings[name] for name in names)
        values[ends_ms(cycles) > change.from_ms] = max(old, new)
        values[cycles["t_us"] > 1000 * change.until_ms] = new
    return values


def _highest(rule: str, cycles: Rows, values: Floats, limit: float) -> Figure:
    if not values.any():
        return Figure(rule, 0, limit)
    lamp, row = np.unravel_index(values.argmax(), values.shape)
    at_ms = float(cycles["t_us"][row] / 1000)
    return Figure(rule, float(values[lamp, row]), limit, at_ms, int(lamp) + 1)


def _time(rule: str, cycles: Rows, over: Flags, limit_ms: float) -> Figure:
    rows = over.any(axis=0)
    ms = _in_windows(cycles[rows], over[:, rows].astype(float)) / 1000
    return _highest(f"{rule}, ms in 100 ms", cycles[rows], ms, limit_ms)


def _in_windows(cycles: Rows, values: Floats) -> Floats:
    """Each lamp's integral over µs, through the 100 ms from the start of each cycle."""
    if not len(cycles):
        return values
    starts, lengths = cycles["t_us"].copy(), cycles["dt_us"].copy()
    last = np.searchsorted(starts, starts + _WINDOW_US) - 1
    beyond = np.maximum(0, (starts + lengths)[last] - starts - _WINDOW_US)
    areas = values * lengths
    totals = np.cumsum(areas, axis=1)
    sums: Floats = np.round(totals[:, last] - totals + areas - values[:, last] * beyond, 6)
    return sums
