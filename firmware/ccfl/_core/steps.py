"""With shared sensing: one lamp that fails while the others go on burning.

The input holds the mean of all the currents, and the loop would soon hide a change in it by driving
the sound lamps harder. But at a steady supply and target, nothing else makes that mean jump.
"""

from .._shared import COLLAPSED, DARK, ONE
from .fixed import shortfall
from .records import Limits
from .supply import Supply
from .window import Window

_QUIET = ONE // 25  # of the target
_QUIET_WINDOWS = 8  # in a row, after which a jump means something
_SUDDEN_WINDOWS = 3  # from a quiet window to one that is far off; and then as many far off
_RISEN = ONE // 14  # of the voltage: more than ripple moves it
_SUPPLY_MOVE, _TARGET_MOVE, _LENGTH_MOVE = 5, 6, 3  # halvings: moves that would explain a jump


class Steps:
    def __init__(self, supply: Supply, window: Window, limits: Limits) -> None:
        self._supply, self._window, self._limits = supply, window, limits
        self.stepped = 0  # windows in a row that are far off. The loop holds still meanwhile.
        self._quiet = self._since = self._target = self._length = self._full = self._volts2 = 0

    def forget(self) -> None:
        self.stepped = self._quiet = 0

    def surged(self) -> int:
        """Returns a reason to stop, if too much current has come out of the blue."""
        return COLLAPSED if self._quiet == _QUIET_WINDOWS and not self._supply_moved() else 0

    def _supply_moved(self) -> int:
        return abs(self._supply.full - self._full) > self._full >> _SUPPLY_MOVE

    def judge(self, target: int, length: int) -> int:
        """For each window of steady current, with the length of a burst. Returns why to stop."""
        window, full = self._window, self._supply.full
        asked = abs(target - self._target) > target >> _TARGET_MOVE
        if asked or abs(length - self._length) > length >> _LENGTH_MOVE or self._supply_moved():
            self.forget()
        error = abs(shortfall(target**2 >> 8, window.lamp2))
        # The input shows the highest voltage, which only an open lamp raises.
        risen = self._quiet == _QUIET_WINDOWS and shortfall(window.volts2, self._volts2) > _RISEN
        if risen:
            self.stepped += 1
        elif error < _QUIET:
            self._quiet = min(self._quiet + 1, _QUIET_WINDOWS)
            self._target, self._full, self._volts2 = target, full, window.volts2
            self._length = length
            self.stepped = self._since = 0
        elif self._quiet == _QUIET_WINDOWS and error > self._limits.step:
            self.stepped += 1
        else:
            self.stepped = 0
            self._since += 1
            if self._since >= _SUDDEN_WINDOWS:
                self._quiet = self._since = 0
        return 0 if self.stepped < _SUDDEN_WINDOWS else DARK if risen else COLLAPSED
