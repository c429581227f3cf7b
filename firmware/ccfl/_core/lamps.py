"""What was last seen of each lamp, while it was driven steadily."""

from .._shared import MOST_LAMPS
from .fixed import root
from .records import Limits, Tank, Wiring
from .window import Window

_LIT_WINDOWS = 3  # in a row: one alone could be a spike
_MOST_WINDOWS = 100  # that are counted: more than anyone waits for


class Lamp:
    def __init__(self) -> None:
        # Averaged over some eight windows, in sixteenths
        self.lamp2 = self.volts2 = self.winding2 = self.charging2 = self.lean = 0
        self.top2 = 0  # the highest of ISNS under the present orders
        self.newest2 = 0  # the newest voltage
        self.held2 = 0  # the same, as the square of the sine wave's RMS that it counts for
        self.current2 = 0  # the newest current, with what bypasses ISNS
        self.load2 = 0  # the same, scaled so that `max_lamp_ma` stands for the power limit too
        self.lit = self.bypassed = 0  # windows in a row
        self._count = 0

    def note(self, window: Window, hidden2: int, held2: int, load2: int) -> None:
        shift = (self._count > 0) + (self._count > 2) + (self._count > 6)  # a quick start
        self._count = min(self._count + 1, 7)
        self.lamp2 += (16 * window.lamp2 - self.lamp2) >> shift
        self.volts2 += (16 * window.volts2 - self.volts2) >> shift
        self.winding2 += (16 * window.winding2 - self.winding2) >> shift
        self.charging2 += (16 * window.charging2 - self.charging2) >> shift
        if window.paired:
            self.lean += (8 * window.lamp.lean - self.lean) >> 3
        self.top2 = max(self.top2, window.lamp.top2)
        self.newest2 = window.volts2
        self.current2 = max(window.lamp2, hidden2)
        self.held2, self.load2 = held2, max(load2, hidden2)
        self.lit = min(self.lit + 1, _MOST_WINDOWS) if window.lit else 0
        self.bypassed = min(self.bypassed + 1, _MOST_WINDOWS) if hidden2 else 0

    def forget(self, still_lit: int) -> None:
        self._count = self.top2 = self.lean = 0
        if not still_lit:
            self.current2 = self.held2 = self.load2 = self.lit = self.bypassed = 0


class Lamps:
    def __init__(self, window: Window, wiring: Wiring, limits: Limits, tank: Tank) -> None:
        self._window, self._wiring, self._limits, self._tank = window, wiring, limits, tank
        self.each = [Lamp() for _ in range(MOST_LAMPS)]
        self.mean2 = self.weakest2 = 0  # of the currents
        self.held2 = self.load2 = 0  # the highest
        self.all_lit = 0

    def forget(self, still_lit: int) -> None:
        for i in range(self._wiring.lamps):
            self.each[i].forget(still_lit)
        self._sum_up()

    def note(self, hidden2: int) -> None:
        window, limits = self._window, self._limits
        load2 = window.lamp2
        power2 = (load2 >> 6) * (window.volts2 >> 8) >> 10
        if 2 * power2 > limits.power2:
            load2 = max(load2, (limits.lamp2 >> 8) * (min(power2, 1 << 22) * 256 // limits.power2))
        shared = self._wiring.shared
        if shared > 1 and not window.lit:  # at most all but one of the lamps carry the current
            load2 = load2 * shared // (shared - 1) * shared // (shared - 1)
        self.each[window.focus].note(window, hidden2, self._held2(), load2)
        self._sum_up()

    def _held2(self) -> int:
        """A peaked waveform is held by its peak, and a flat one between its peak and its RMS."""
        window = self._window
        by_peak2 = window.volts.top2 >> 1
        if self._tank.spike:
            peak = max(0, root(window.volts.top2) - self._tank.spike)
            by_peak2 = max(peak * peak >> 1, min(by_peak2, window.volts2))
        if self._wiring.push_pull and not self._wiring.shared:
            by_peak2 -= by_peak2 >> 3  # its waveform is always peaked
        return max(by_peak2, (by_peak2 + window.volts2) >> 1)

    def _sum_up(self) -> None:
        total2 = held2 = load2 = 0
        weakest2 = self.each[0].current2
        all_lit = 1
        for i in range(self._wiring.lamps):
            lamp = self.each[i]
            total2 += lamp.current2
            weakest2 = min(weakest2, lamp.current2)
            held2 = max(held2, lamp.held2)
            load2 = max(load2, lamp.load2)
            if lamp.lit < _LIT_WINDOWS:
                all_lit = 0
        self.mean2 = total2 // self._wiring.lamps if self._wiring.lamps > 1 else total2
        self.weakest2, self.held2, self.load2, self.all_lit = weakest2, held2, load2, all_lit
