"""The highest voltage and current of a run, beside what the board allows."""

from typing import Any

import numpy as np

from ..._files.board import Board
from ..session import Rows

_CYCLES = 4  # panel makers read overshoot over a few cycles
_CURRENT_LIMIT = 1.5  # of lamp_ma, or of a higher boost_ma
_ALLOWED_MS = 3  # as in the envelope
_WINDOW_MS = 100


class Extremes:
    """Takes the cycles in stretches, and keeps no more of them than its window needs."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._limit_ma = _CURRENT_LIMIT * max(board.settings["lamp_ma"], board.settings["boost_ma"])
        self._peak_v = self._ma = self._over_us = 0.0
        self._tails = np.zeros((board.lamps, _CYCLES - 1))
        self._over = [np.empty((2, 0))] * board.lamps  # the starts and lengths of cycles

    def add(self, cycles: Rows) -> None:
        for i in range(self._board.lamps if len(cycles) else 0):
            self._peak_v = max(self._peak_v, cycles[f"lamp{i + 1}_peak_v"].max())
            squares = np.append(self._tails[i], cycles[f"lamp{i + 1}_ma"] ** 2)
            self._tails[i] = squares[1 - _CYCLES :]
            ma = np.sqrt(np.convolve(squares, np.ones(_CYCLES) / _CYCLES, "valid"))
            self._ma = max(self._ma, ma.max())
            if len(over := cycles[ma > self._limit_ma]):
                starts, lengths = both = np.hstack([self._over[i], [over["t_us"], over["dt_us"]]])
                firsts = starts.searchsorted(starts - 1000 * _WINDOW_MS, "right")
                sums = np.append(0, lengths.cumsum())
                self._over_us = max(self._over_us, (sums[1:] - sums[firsts]).max())
                self._over[i] = both[:, firsts[-1] :]

    def result(self) -> dict[str, float]:
        return {
            "peak_v": round(float(self._peak_v)),
            "max_peak_v": self._board.settings["max_peak_v"],
            "ma": round(float(self._ma), 2),
            "limit_ma": round(self._limit_ma, 2),
            "over_limit_ms": round(float(self._over_us) / 1000, 2),
        }


def sentences(highest: dict[str, Any]) -> list[tuple[str, bool]]:
    """The voltage and the current in words, each with whether it broke its limit."""
    too_high = highest["peak_v"] > highest["max_peak_v"]
    too_long = highest["over_limit_ms"] > _ALLOWED_MS
    volts = (
        f"Highest voltage: {highest['peak_v']} V peak, "
        f"{'ABOVE' if too_high else 'within'} max_peak_v ({highest['max_peak_v']:g} V)."
    )
    limit = f"its limit ({highest['limit_ma']:g} mA, 150 % of the set current)"
    current = f"Highest current: {highest['ma']:.1f} mA RMS over four cycles, "
    if highest["over_limit_ms"]:
        current += (
            f"{'ABOVE' if too_long else 'above'} {limit} for {highest['over_limit_ms']:g} ms "
            f"in {_WINDOW_MS} ms; up to {_ALLOWED_MS} ms is allowed."
        )
    else:
        current += f"within {limit}."
    return [(volts, too_high), (current, too_long)]
