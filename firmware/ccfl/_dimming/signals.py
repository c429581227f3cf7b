"""Steady readings from noisy inputs. These run often, so they keep to whole numbers."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._core.inputs import Inputs

_SLOWEST_MS = 80  # longer than a period of the slowest clock that an input takes
_AVERAGED = 16  # readings of a period, once there are so many
_FINE = 16  # parts of a unit, in which the noise and the mean are kept
_MOST_JUMP = 8  # times the noise, or half as many times the resolution
_REAL = 3  # times the band: a change that is followed at once


class Steady:
    """Follows a real change at once, and holds still through noise, whose size it learns."""

    def __init__(self, resolution: int) -> None:
        self._resolution = resolution
        self._noise = self._last = self._mean = 0
        self.value: int | None = None

    def update(self, x: int) -> bool:
        """Returns whether `value` has changed."""
        value, resolution = self.value, self._resolution
        jump, self._last = x - self._last, x
        if value is None:
            self._noise, self._mean, self.value = 0, _FINE * x, x
            return True
        if self._noise < _FINE * resolution and -resolution <= x - value <= resolution:
            return False
        return self._filter(x, jump, value)

    def _filter(self, x: int, jump: int, value: int) -> bool:
        noise, resolution = self._noise, self._resolution
        # One step of a knob must not pass for noise, so a sample counts only so far.
        jump = min(_FINE * abs(jump), _MOST_JUMP * (noise + _FINE // 2 * resolution))
        self._noise = noise = noise + (jump - noise) // (4 if jump > 2 * noise else 16)  # quick up
        band = _FINE * resolution + noise + noise // 2
        off = _FINE * x - self._mean
        self._mean += off if abs(off) > _REAL * band else off >> 3
        if abs(self._mean - _FINE * value) > band:
            self.value = self._mean // _FINE
        return self.value != value


class Wave:
    """A logic input that a PIO meter times, in clocks. `period` is 0 unless it is running."""

    def __init__(self, inputs: "Inputs", index: int) -> None:
        self._highs, self._lows, self._counts = inputs.highs, inputs.lows, inputs.rises
        self.index = index
        self._rises = self._first = self._averaged = 0
        self._heard_ms = time.ticks_ms()
        self.period = self.high = 0
        self.fine_period = 0  # averaged, in clocks/128

    def update(self) -> bool:
        """Returns whether anything has changed."""
        rises = self._counts[self.index]
        if rises == self._first:
            return False
        before = self.period, self.high, self.fine_period
        if rises != self._rises:
            self._rises, self._heard_ms = rises, time.ticks_ms()
            # The first edge ends a silence, and the high time before it belongs to that too.
            if self.period or (rises - self._first) & 0xFFFF >= 2:
                self._first = -1
                self._take_times()
        elif time.ticks_diff(time.ticks_ms(), self._heard_ms) > self._patience_ms():
            self.period = 0
            self._first = rises
        return before != (self.period, self.high, self.fine_period)

    def silent(self) -> bool:
        """Whether only a new edge can change anything."""
        return self._rises == self._first

    def _patience_ms(self) -> int:
        return self.period // 80_000 + 5 if self.period else _SLOWEST_MS

    def _take_times(self) -> None:
        self.high = self._highs[self.index]
        self.period = period = self.high + self._lows[self.index]
        change = 128 * period - self.fine_period
        moved = abs(change) > 512 + period // 2
        self._averaged = 1 if moved else min(self._averaged + 1, _AVERAGED)
        self.fine_period += change // self._averaged
