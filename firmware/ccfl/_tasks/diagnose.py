"""Names a fault, from why the core stopped the bridge and from what it last measured."""

import math

from .. import _shared as why
from .control import Control, Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._core.lamps import Lamp
    from .tank import Tank

_CODES = {
    why.CLOCK_CHANGED: "clock_lost",
    why.COMMAND_TIMEOUT: "stalled",
    why.STUCK_INPUT: "sensor",
    why.SHORT: "short_lamp",
    why.BYPASSED: "return_short",
    why.OVER_CURRENT: "over_current",
    why.ARC: "over_voltage",
    why.DARK: "open_lamp",
    why.SURGE: "unstable",
    why.LOAD_STEP: "short_lamp",
}
_LEAST_BALLAST_PF = 8  # twice what strays past a lamp, and half of any ballast capacitor
_LEAST_MA = 1
_ARC_MA = 3  # an arc takes the voltage away, and leaves less than this in the winding
_GAINED = 1.7  # times the current that charges the tank: more than a free ring takes
_FAR_UNDER = 0.85  # of the strike voltage
_HELD_BACK = 0.95  # of the most current that the winding may carry


def name_stop(control: Control, tank: "Tank", stop: int) -> tuple[str, int]:
    """The fault's code and its lamp."""
    if stop in (why.DARK, why.ARC) and tank.pf and not control.shared:
        for i, lamp in enumerate(control.each):
            flowing = stop == why.DARK or lamp.winding_ua > 1000 * _ARC_MA
            if (
                flowing
                and lamp.darkness
                and lamp.rms_v
                and _has_gained_capacitance(control, tank, i)
            ):
                return "short_lamp", i
    lamp = control.each[control.core.stop_lamp]
    if stop == why.DARK and not control.shared and _burns_on_a_harmonic(control, lamp):
        return "unstable", control.core.stop_lamp
    return _CODES[stop], control.core.stop_lamp


def _has_gained_capacitance(control: Control, tank: "Tank", i: int) -> bool:
    """A short behind a ballast capacitor puts that across the winding."""
    lamp = control.each[i]
    ua = max(0, lamp.winding_ua**2 - lamp.real_winding_ua**2) ** 0.5
    if control.core.wiring.twin:  # the winding's current is the mean of the two
        if is_ballast(control, lamp.ua / 1000, lamp.real_ua / 1000, lamp.rms_v):
            return True
        twin = control.each[i ^ 1]
        ua -= max(0, twin.ua**2 - twin.real_ua**2) ** 0.5 / 2
    charging_ua = 2 * math.pi * control.khz() * tank.pf * lamp.rms_v / 1000
    return bool(ua > _GAINED * charging_ua + 1000 * _LEAST_MA)


def _burns_on_a_harmonic(control: Control, lamp: "Lamp") -> bool:
    """Only the fundamental counts as real, so such a lamp seems dark, yet holds its voltage."""
    stray_ua = _LEAST_BALLAST_PF * 2 * math.pi * control.khz() * lamp.rms_v / 1000
    return bool(lamp.ua > max(1000 * _LEAST_MA, stray_ua) and lamp.v < control.command["burning_v"])


def is_ballast(control: Control, ma: float, real_ma: float, volts: float) -> bool:
    """Whether the load is a bare ballast capacitor: a short behind one takes no real power."""
    if ma < _LEAST_MA or 4 * real_ma > ma:
        return False
    return 1e6 * ma > _LEAST_BALLAST_PF * 2 * math.pi * control.khz() * volts


def name_time_out(control: Control, tank: "Tank") -> Fault:
    """For a first strike whose time is up."""
    currents = [lamp.mean_real_ua for lamp in control.each]
    winding_ua = max(lamp.mean_winding_ua for lamp in control.each) / 256
    held_back = winding_ua > _HELD_BACK * control.command["most_winding_ua"]
    if held_back and control.lamps.most_v < _FAR_UNDER * control.command["most_v"]:
        return Fault("unsafe_tank", 0, why.WINDING_LIMIT)
    return Fault("strike_timeout" if tank.answered else "sensor", currents.index(min(currents)))
