"""A running lamp: raise its least current if it is unsteady, latch if that does not help, and
warn of wear.
"""

import math

from .._shared import ONE
from .control import Control, Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._dimming.dimmer import Dimmer
    from .journal import Journal
    from .tank import Tank

_SWING = 0.15  # the mean error of the current, in a lamp that is unsteady
_FEWEST_READINGS = 64  # to judge that by
_UNSTEADY_MS = 200  # in all, to latch. Steady running takes a quarter of its own time off.
_RESTRIKE_MS = 60  # what a new strike counts for
_BACK_OFF_MS = 30  # from here on, each unsteady check raises the least current
_RAISE = 1.2
_MOST_SHIFT = 3  # of the loop's gain: with less gain it could not follow the supply
_BROWN_OUT = 0.93  # of the supply at which the lamps struck
_OPEN_RISE = 1.3  # times its running voltage: what lights a sound lamp that is still warm
_SLOW_MS = 40  # the rest of the checks can wait for this long
_BURNING_MA = 0.5  # with less, a lamp's voltage tells nothing
_RIPPLE = 0.04  # of the supply, from peak to peak
_RIPPLE_CHECKS = 4  # so that one dip of the supply is not called ripple
_IMBALANCE = 0.2  # between the highest and lowest current; panel makers allow about half of that
_WORN = 1.12  # times a sound lamp's voltage
_RECTIFYING = 0.05  # by which one half cycle's peak passes the other's
_STILL_RECTIFYING = 0.03  # once that is warned of: the inputs' zeros wander by the difference


class Health:
    def __init__(self, control: Control, dimmer: "Dimmer", journal: "Journal") -> None:
        self._control, self._dimmer, self._journal = control, dimmer, journal
        self._unsteady_ms = self._slow_ms = self._judged_ms = self._rippled = self._lamp = 0
        self._shift = 0
        self._readings = self._errors = self._relights = 0
        self._struck_v = self._lamp_v = 0.0
        self._leans = [0.0] * len(control.each)
        self._low = [0] * len(control.each)

    def begin(self) -> None:
        """The lamps have struck."""
        control, regulator = self._control, self._control.regulator
        self._struck_v, self._lamp_v = control.supply_v(), control.lamps.most_v
        self._readings, self._errors = regulator.readings, regulator.errors
        self._relights = control.bursts.relights
        control.change(loop_shift=self._shift)

    def blames_supply(self, timed_out: bool) -> bool:
        """Whether a dark lamp got all the drive there is, and too little voltage even so."""
        control = self._control
        if not (self._struck_v and control.capped()):
            return False
        if timed_out:
            return self._browned_out()
        unproved = control.core.protection.dark_v < _OPEN_RISE * self._lamp_v
        return unproved and (self._browned_out() or not control.has_ramp)

    def note_restrike(self, lamp: int) -> None:
        self._note_unsteady(_RESTRIKE_MS, lamp)

    def check(self, tank: "Tank", settings: "dict[str, Any]", elapsed_ms: int) -> None:
        self._check_steadiness(elapsed_ms)
        self._slow_ms += elapsed_ms
        if self._slow_ms < _SLOW_MS:
            return
        self._slow_ms = 0
        self._check_ripple()
        if settings["min_lamp_v"]:
            self._check_volts(settings["min_lamp_v"])
        if self._control.regulator.calm and not self._control.shared:
            self._check_wear(tank)

    def _browned_out(self) -> bool:
        return self._control.supply_v() < _BROWN_OUT * self._struck_v

    def _check_steadiness(self, elapsed_ms: int) -> None:
        control, regulator = self._control, self._control.regulator
        self._judged_ms += elapsed_ms
        readings, relights = regulator.readings - self._readings & 0xFFFFFF, control.bursts.relights
        if relights != self._relights:
            self._journal.note("relight")
        elif readings < _FEWEST_READINGS:
            return
        errors = regulator.errors - self._errors & 0xFFFFFF
        unsteady = relights != self._relights or 16 * errors > int(_SWING * ONE) * readings
        self._readings, self._errors = regulator.readings, regulator.errors
        ms, self._judged_ms, self._relights = min(self._judged_ms, _SLOW_MS), 0, relights
        if not unsteady:
            self._unsteady_ms = max(0, self._unsteady_ms - ms // 4)
        elif not (control.capped() and self._browned_out()):
            self._note_unsteady(ms, control.core.protection.lamp)

    def _note_unsteady(self, ms: int, lamp: int) -> None:
        before_ms, self._unsteady_ms = self._unsteady_ms, self._unsteady_ms + ms
        if self._unsteady_ms > _UNSTEADY_MS:
            raise Fault("unstable", lamp)
        self._shift = min(self._shift + (before_ms > 0), _MOST_SHIFT)
        self._control.change(loop_shift=self._shift)
        if before_ms > _BACK_OFF_MS:
            self._dimmer.restrict(least_ma=_RAISE * self._control.regulator.target_ua / 1000)

    def _check_volts(self, least_v: float) -> None:
        """A short on one lamp of a pair leaves the voltage of its twin, or of its ballast."""
        for i, lamp in enumerate(self._control.each):
            ma, volts, _ = self._control.reading(i)
            low = ma > _BURNING_MA and volts * lamp.mean_real_ua < least_v * lamp.mean_ua
            self._low[i] = self._low[i] + 1 if low else 0
            if self._low[i] > 1:  # the first may hold readings from before a change of current
                raise Fault("short_lamp", i)

    def _check_ripple(self) -> None:
        supply = self._control.supply
        self._rippled = self._rippled + 1 if supply.ripple_mv > _RIPPLE * supply.mv else 0
        self._journal.warn("supply_ripple", 0 if self._rippled >= _RIPPLE_CHECKS else None)

    def _check_wear(self, tank: "Tank") -> None:
        """One lamp each time, to keep the task short."""
        each, leans = self._control.each, self._leans
        self._lamp = (self._lamp + 1) % len(each)
        lamp = each[self._lamp]
        self._lamp_v = lamp.mean_v >> 8
        peak = (lamp.highest + lamp.lowest) / 2 + 1
        leans[self._lamp] = (leans[self._lamp] + (lamp.highest - lamp.lowest) / peak) / 2
        worst = max(leans, key=math.fabs)
        least = _STILL_RECTIFYING if "rectifying" in self._journal.warnings else _RECTIFYING
        limit = least + tank.noise / peak / 2
        self._journal.warn("rectifying", leans.index(worst) if abs(worst) > limit else None)
        if len(each) > 1:
            self._journal.warn("imbalance", self._odd_lamp())

    def _odd_lamp(self) -> "int | None":
        """Of two, a worn lamp shows by its voltage. Otherwise a transformer has lost inductance."""
        each = self._control.each
        currents = [lamp.mean_ua for lamp in each]
        most, least, mean = max(currents), min(currents), sum(currents) // len(currents)
        if most - least < _IMBALANCE * mean:
            return None
        brighter, dimmer = currents.index(most), currents.index(least)
        if len(each) == 2:
            return dimmer if each[dimmer].mean_v > _WORN * each[brighter].mean_v else brighter
        return brighter if most - mean > mean - least else dimmer
