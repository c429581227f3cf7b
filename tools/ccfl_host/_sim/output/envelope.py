"""Boils the cycles of a run of any length down to what a page can plot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..session import Rows

_BINS = 20_000
_HIGHEST = {"ma": 2, "v": 0, "peak_v": 0}  # with their decimals


def _listed(values: NDArray[np.float64], decimals: int) -> list[float]:
    return list(values.round(decimals).tolist())


class Envelope:
    def __init__(self, duration_ms: float, lamps: int) -> None:
        self._bin_us, self._lamps = 1000 * duration_ms / _BINS, range(1, lamps + 1)
        self._highest = {
            f"lamp{n}_{name}": np.zeros(_BINS) for n in self._lamps for name in _HIGHEST
        }
        self._time, self._charge = np.zeros((2, _BINS))
        self._crest_sums = np.zeros(2)

    def add(self, cycles: Rows, lamp_ma: float) -> None:
        bins = np.minimum(cycles["t_us"] / self._bin_us, _BINS - 1).astype(int)
        firsts = np.flatnonzero(np.diff(bins, prepend=-1))  # the cycles come in order
        bins = bins[firsts]
        for name, highest in self._highest.items():
            highest[bins] = np.maximum(highest[bins], np.maximum.reduceat(cycles[name], firsts))
        self._time[bins] += np.add.reduceat(cycles["dt_us"], firsts)
        self._charge[bins] += np.add.reduceat(cycles["dt_us"] * cycles["lamp1_ma"], firsts)
        full = abs(cycles["lamp1_ma"] / lamp_ma - 1) < 0.03
        self._crest_sums += cycles["lamp1_peak_ma"][full].sum(), cycles["lamp1_ma"][full].sum()

    @property
    def crest_factor(self) -> float | None:
        """Of the lamp current, over the cycles at its setting."""
        peaks, currents = self._crest_sums
        return round(float(peaks / currents), 2) if currents else None

    def series(self) -> dict[str, Any]:
        used = self._time > 0
        return {
            "ms": _listed(np.flatnonzero(used) * self._bin_us / 1000, 3),
            "mean_ma": _listed(self._charge[used] / self._time[used], 2),
            "lamps": [
                {k: _listed(self._highest[f"lamp{n}_{k}"][used], d) for k, d in _HIGHEST.items()}
                for n in self._lamps
            ],
        }


class Sweep:
    """Frequency and voltage through the first strike, one point for each stretch of cycles."""

    _MOST = 3000
    _CYCLES = 25

    def __init__(self) -> None:
        self.points: dict[str, list[float]] = {"ms": [], "khz": [], "v": []}

    def add(self, cycles: Rows, from_ms: float, until_ms: float) -> None:
        rows = cycles[(cycles["t_us"] > 1000 * from_ms + 500) & (cycles["t_us"] < 1000 * until_ms)]
        for first in range(0, len(rows) - self._CYCLES + 1, self._CYCLES):
            if len(self.points["ms"]) < self._MOST:
                stretch = rows[first : first + self._CYCLES]
                self.points["ms"].append(round(stretch["t_us"].mean() / 1000, 2))
                self.points["khz"].append(round(1000 / stretch["dt_us"].mean(), 2))
                self.points["v"].append(round(stretch["lamp1_v"].mean()))
