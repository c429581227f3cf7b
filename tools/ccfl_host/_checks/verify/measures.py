"""What a row can measure. All of it comes from the gates, the plant and the pins."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._sim import gates
from ..._sim.circuit import MS
from ..._sim.session import Rows

Values = NDArray[np.float64]
_GAP_US = 100  # between bursts


@dataclass
class Observed:
    """A row's window of one run. `edges` are as a full bridge's, and start before the window."""

    from_ms: float
    cycles: Rows
    edges: Rows
    lamps: int
    lamp_ma: float  # what the board is meant to deliver, as the yardstick of some measures
    above_v: float
    fault_pin: int
    cut_delays_ns: list[float]
    full: Callable[[], "Observed"]  # the board as it is, at full brightness

    def each(self, column: str) -> Values:
        """One row for each lamp."""
        return np.array([self.cycles[f"lamp{n + 1}_{column}"] for n in range(self.lamps)])

    def means(self, column: str) -> Values:
        """Each lamp's mean, over whole bursts if there are any."""
        t_us, weights, starts = self.cycles["t_us"], self.cycles["dt_us"], self.burst_starts()
        if len(starts) > 2:
            weights = weights * ((t_us > starts[0] - 1) & (t_us < starts[-1] - 1))
        return np.array(np.average(self.each(column), axis=1, weights=weights))

    def smoothed(self, values: Values) -> Values:
        """The RMS over each four cycles."""
        return np.array([np.convolve(row**2, np.ones(4) / 4, "valid") ** 0.5 for row in values])

    def pulses(self) -> tuple[Values, Values]:
        return gates.pulses_us(self.edges, self.from_ms)

    def periods(self) -> Values:
        rising = self.edges["ps"][self.edges["gates"] & 0b0011 == 0b0001]
        periods: Values = np.diff(rising[rising > self.from_ms * MS]) / 1e6
        return periods

    def burst_starts(self) -> Values:
        starts, _ = self.pulses()
        return starts[1:][np.diff(starts) > _GAP_US]

    def widths(self) -> Values:
        """One row for each whole cycle: the widths of its two pulses."""
        first = np.flatnonzero(
            (self.edges["gates"] & 1 == 1) & (self.edges["ps"] > self.from_ms * MS)
        )
        starts, ends = gates.pulses_us(self.edges[first[0] :])
        return (ends - starts)[: len(starts) // 2 * 2].reshape(-1, 2)


def _sweeps(o: Observed) -> int:
    """Falls from the top of a sweep back to its start."""
    periods = o.periods()
    return int(np.count_nonzero((periods[1:] > 3 * periods[:-1]) & (periods[1:] < _GAP_US)))


def _stop_ms(o: Observed) -> float:
    """A comparator can stop the drive before one more pulse has begun."""
    _, ends = gates.pulses_us(o.edges, o.from_ms - 0.05)
    return max(0.0, float(ends[-1]) / 1000 - o.from_ms)


def _time_above_ms(o: Observed) -> float:
    volts = o.smoothed(o.each("v")).max(axis=0)
    return float(o.cycles["dt_us"][3:][volts >= o.above_v].sum() / 1000)


# name: the unit, and a value or several. One that cannot be taken raises, and fails its row.
MEASURES: dict[str, tuple[str, Callable[[Observed], Any]]] = {
    "mean_ma": ("mA", lambda o: o.means("ma")),
    "mean_v": ("V", lambda o: o.means("v")),
    "held_v": ("V", lambda o: o.means("v").max()),
    "peak_v": ("V", lambda o: o.each("peak_v").max()),
    "highest_ma": ("mA", lambda o: o.smoothed(o.each("ma")).max()),
    "highest_v": ("V", lambda o: o.smoothed(o.each("v")).max()),
    "highest_w": ("W", lambda o: (o.smoothed(o.each("ma")) * o.smoothed(o.each("v"))).max() / 1000),
    "time_above_ms": ("ms", _time_above_ms),
    "regulation_percent": ("%", lambda o: 100 * o.means("ma").mean() / o.lamp_ma),
    "share_percent": ("%", lambda o: 100 * o.means("ma").sum() / o.full().means("ma").sum()),
    "light_percent": ("%", lambda o: 100 * o.means("light").sum() / o.full().means("light").sum()),
    "overshoot_percent": (
        "%",
        lambda o: 100 * (o.smoothed(o.each("ma")).max(axis=1) / o.full().means("ma")).max() - 100,
    ),
    "imbalance_percent": ("%", lambda o: 100 * np.ptp(o.means("ma")) / o.means("ma").min()),
    "spread_ma": ("mA", lambda o: np.ptp(o.means("ma"))),
    "khz": ("kHz", lambda o: 1000 / o.periods().mean()),
    "highest_khz": ("kHz", lambda o: 1000 / o.periods().min()),
    "jitter_us": ("µs", lambda o: np.ptp(o.periods())),
    "sweeps": ("", _sweeps),
    "dead_ns": ("ns", lambda o: gates.least_dead_ns(o.edges)),
    "duty_percent": ("%", lambda o: 100 * o.widths().max() / o.periods().mean()),
    "asymmetry_percent": (
        "%",
        lambda o: 100 * (np.ptp(o.widths(), axis=1) / o.widths()[:, 0]).max(),
    ),
    "duty_gap_us": ("µs", lambda o: np.diff(o.pulses()[0]).max()),
    "burst_hz": ("Hz", lambda o: 1e6 / np.diff(o.burst_starts()).mean()),
    "burst_jitter_us": ("µs", lambda o: np.ptp(np.diff(o.burst_starts()))),
    "start_ms": ("ms", lambda o: o.pulses()[0][0] / 1000 - o.from_ms),
    "stop_ms": ("ms", _stop_ms),
    "driven_ms": ("ms", lambda o: gates.driven_us(o.edges, o.from_ms) / 1000),
    "cut_ns": ("ns", lambda o: max(o.cut_delays_ns)),
    "fault_pin": ("", lambda o: o.fault_pin),
}
