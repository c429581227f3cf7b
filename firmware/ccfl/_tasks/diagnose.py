"""Names a fault, from why the core stopped the bridge and from what it last measured."""

import math

from .. import _shared as why
from .control import Control, Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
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


def name_stop(control: Control, stop: int) -> str:
    lamp = control.each[control.core.stop_lamp]
    if stop == why.DARK and is_ballast(control, lamp.ua / 1000, lamp.real_ua / 1000, lamp.v):
        return "short_lamp"
    return _CODES[stop]


def is_ballast(control: Control, ma: float, real_ma: float, volts: float) -> bool:
    """Whether the load is a bare ballast capacitor: a short behind one takes no real power."""
    if ma < _LEAST_MA or 4 * real_ma > ma:
        return False
    return 1e6 * ma > _LEAST_BALLAST_PF * 2 * math.pi * control.khz() * volts


def name_time_out(control: Control, tank: "Tank", riding: bool) -> Fault:
    """For a strike whose time is up. `riding` says that the lamps had burned before."""
    currents = [lamp.mean_real_ua for lamp in control.each]
    code = "open_lamp" if riding else "strike_timeout" if tank.answered else "sensor"
    return Fault(code, currents.index(min(currents)))
