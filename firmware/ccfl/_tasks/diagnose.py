"""Names a fault, from why the core stopped the bridge and from what it last measured."""

from .. import _shared as why

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .bridge import Bridge
    from .tank import Tank

_PLAIN = {
    why.NO_SUPPLY: "",
    why.CLOCK_MOVED: "clock_lost",
    why.ABANDONED: "stalled",
    why.STUCK: "sensor",
    why.OVERLOADED: "over_current",
    why.SPIKING: "over_voltage",
    why.SURGING: "unstable",
    why.BYPASSED: "return_short",
}
_SHORT_KOHM, _TRACE_COUNTS = 2, 5.5  # with less current, such a short is lost in the noise
_UNCHANGED = 0.2  # of a current's square
_RINGING = 1.5  # times the square of the current that charges the tank in run
_RELIGHTING = 3  # the square of a peak over that of the running RMS: enough to light a sound lamp


def diagnose(bridge: "Bridge", tank: "Tank", stop: int, proven: bool) -> str:
    """The fault's code, or nothing if the supply may be to blame.

    `proven` says that the lamp has run for a while, so that the supply was enough for it then.
    """
    window, watch = bridge.window, bridge.watch
    lamp = bridge.each[window.focus]
    # An input that dies looks like a fault of the lamp for a window, and then stands still.
    if stop != why.CLOCK_MOVED and (
        window.volts.stuck or window.lamp.stuck or window.winding.stuck
    ):
        return "sensor"
    if stop == why.COLLAPSED:
        # A true short changes the winding's current, and leaves a trace of voltage.
        unchanged = abs(16 * watch.winding2 - lamp.winding2) < _UNCHANGED * lamp.winding2
        trace = _SHORT_KOHM * watch.lamp2**0.5 / bridge.per_ma * bridge.per_v > _TRACE_COUNTS
        return (
            "sensor"
            if watch.mute and unchanged and trace and watch.mode == why.RUNNING
            else "short_lamp"
        )
    faithful = not bridge.push_pull and 2 * watch.lamp2 < why.MID_RAIL**2  # a sine, not clipped
    if stop == why.SURGING and faithful and tank.is_reactive(*bridge.last_reading()):
        return "short_lamp"
    if stop == why.SURGING and not (bridge.has_ramp or proven):
        return ""  # an unseen supply may have risen since the tank was measured
    # An arc is a spike. A tank with no load rings, and its winding's current shows that.
    ringing = watch.brakes > 2 and 16 * watch.winding2 > _RINGING * lamp.charging2
    if stop == why.SPIKING and ringing and watch.lamp2 < bridge.core.limits.probe2:
        return "open_lamp"
    if stop == why.DARK:
        supplied = bridge.has_ramp and not bridge.loop.saturated
        tried = watch.tripped or 16 * bridge.darkness.top2 > _RELIGHTING * lamp.volts2
        return "open_lamp" if supplied or (tried and (proven or bridge.has_ramp)) else ""
    return _PLAIN[stop]


def may_be_dark(bridge: "Bridge", stop: int) -> bool:
    """Whether a dark lamp could have caused this stop too. Only a new strike can then tell."""
    if stop == why.BYPASSED:
        return bridge.parallel  # its twin damps the tank, whether it burns or not
    others = bridge.shared or (bridge.push_pull and len(bridge.each) > 1)
    # A dark lamp among burning ones trips the comparator, as an arc does.
    unseen = bridge.shared or not bridge.watch.arc_seen
    return bool(stop == why.SPIKING and bridge.watch.mode == why.RUNNING and others and unseen)


def timed_out(bridge: "Bridge", tank: "Tank", riding: bool) -> str:
    """The code for a strike whose time is up. `riding` says that the lamp had burned before."""
    if bridge.shared and tank.loaded:
        return "short_lamp"  # it drew current before any lamp could have struck
    return "open_lamp" if riding else "strike_timeout" if tank.answered else "sensor"


def dark_lamp(bridge: "Bridge") -> int:
    """The lamp that has shown the least current."""
    currents = [lamp.lamp2 for lamp in bridge.each]
    return currents.index(min(currents))
