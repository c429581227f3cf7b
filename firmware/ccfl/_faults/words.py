"""Each fault and warning in plain words."""

from .._shared import CORE_TAKEN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# code: what happened, and its likely causes
MEANINGS = {
    "strike_timeout": (
        "The lamp did not light in time.",
        "no lamp, or a broken lead; a lamp too cold or too old for open_lamp_v; "
        "too little supply to reach that voltage",
    ),
    "open_lamp": (
        "The lamp current stopped, and the lamp did not light again.",
        "a broken lamp or lead; a loose connector; a cracked joint at the transformer",
    ),
    "short_lamp": (
        "Current flowed with next to no voltage on the lamp.",
        "a pinched high-voltage lead; a short across the lamp; a failed capacitor beside it. "
        "An OV_SNS line that is dead at mid-rail looks the same",
    ),
    "return_short": (
        "The lamp was burning, but its current did not come back through ISNS.",
        "the return lead touches the chassis; a shorted sense resistor; "
        "an open coupling capacitor on ISNS. A dimmed lamp that opens on a lossy tank looks the "
        "same",
    ),
    "over_voltage": (
        "The lamp voltage had repeated spikes.",
        "arcing at a loose connector or a cracked joint; failing insulation",
    ),
    "over_current": (
        "The transformer's current stayed too high.",
        "leakage from the high-voltage lead to the chassis; a failed or wrong capacitor",
    ),
    "clock_lost": (
        "The Pico's clock changed, or the external clock of the bursts stopped.",
        "a call of machine.freq(), which must be 125000000; a broken clock wire",
    ),
    "sensor": (
        "A sense input was stuck or silent, or the ADC stopped.",
        "an unplugged or shorted ISNS, OV_SNS or OC_SNS line; no inverter supply or transformer; "
        "other code using the ADC",
    ),
    "stalled": (
        "The controller stopped, or kept coming late.",
        "code that masks interrupts or blocks MicroPython's scheduler for a long time; "
        "an exception in a task, which the console shows",
    ),
    "unsafe_tank": (
        "If a lamp opened, this tank could ring past max_peak_v, so it was not driven.",
        "run_khz is too near the tank's resonance; the over-voltage comparator is missing or dead",
    ),
    "unstable": (
        "The lamp's current kept swinging, surging or going out.",
        "run_khz is too low for this tank, so raise it toward 0.7 of the resonance that "
        "lamp.identify() finds; min_ma or lamp_ma is too low for this lamp; too little supply; "
        "a worn lamp or a loose contact; a short behind a ballast capacitor",
    ),
}

UNNAMED = "Shared sensing cannot tell which lamp it is, nor a short from a grounded lead."

WARNINGS = {
    "no_comparator": (
        "The over-voltage comparator did not trip in its test, so it is missing or dead. The drive "
        "is kept lower, and some tanks are refused. Fit it, or check its wires and its two levels."
    ),
    "supply_ripple": (
        "The inverter's supply has more than 4 % of ripple. Its filter capacitors have probably "
        "dried out: replace them."
    ),
    "imbalance": (
        "Lamp %d takes a current over 20 %% apart from another's. If it takes more, its "
        "transformer "
        "may have shorted turns. If it takes less, the lamp may be worn, or its capacitor failing."
    ),
    "rectifying": (
        "Lamp %d conducts better one way than the other. One of its electrodes is worn out: "
        "replace the lamp."
    ),
    "unwatched_lamps": (
        "Shared sensing cannot see a lead that is grounded or shorted while the lamps start, and "
        "the sound lamps would then run too bright. Check the leads before you switch it on."
    ),
    "enable_chopped": (
        "The enable pin is being switched on and off quickly, and each time the strike begins "
        "anew. "
        "If the host dims that way, wire the signal to the dimming input, and hold enable high."
    ),
}


def warning(code: str, lamp: int) -> "dict[str, Any]":
    """`lamp` is None in a warning that concerns the whole board."""
    words = WARNINGS[code]
    if "%d" in words:
        return {"code": code, "lamp": lamp, "words": words % lamp}
    return {"code": code, "lamp": None, "words": words}


def advice(code: str, detail: int) -> str:
    """What to change, if that is known. For an unsafe tank, the detail is a safe run_khz."""
    if code == "stalled" and detail == CORE_TAKEN:
        return (
            "Other code, such as _thread, has taken the second processor core, which the "
            "controller needs. Use asyncio instead. Once the thread has ended, lamp.on() starts "
            "the core again. Then lamp.off() clears this fault."
        )
    if code == "unstable":
        return "%s Likely causes: %s." % MEANINGS[code]
    if code != "unsafe_tank":
        return ""
    if detail < 0:
        return (
            "The winding's current reached over_current_peak_ma before the lamp struck. Lower "
            "strike_max_khz or run_khz, or raise that limit if the transformer is rated for it."
        )
    if detail:
        return "run_khz = %d would be safe." % detail
    return "No safe run_khz was found. Fit the comparator, or lower lamp_ma or dead_ns."


def describe(fault: "dict[str, Any]") -> str:
    happened, causes = MEANINGS.get(fault["code"], ("A later release wrote this.", "unknown"))
    when = "before the last reset"
    if fault["state"]:
        start = "an earlier start" if fault["earlier"] else "the start"
        when = "in state %s, %.3f s after %s" % (fault["state"], fault["at_ms"] / 1000, start)
    where = " on lamp %d" % fault["lamp"] if fault["lamp"] else ""
    lines = ["%s%s, %s" % (fault["code"], where, when), happened]
    if not where:
        lines.append(UNNAMED)
    if fault.get("core_taken"):
        lines.append(advice("stalled", CORE_TAKEN))
    else:
        lines.append("Likely causes: %s." % causes)
    if fault["code"] == "unsafe_tank":
        lines.append(advice("unsafe_tank", fault.get("safe_khz", 0)))
    for r in fault["readings"]:
        lines.append(
            "%5.1f ms before: %5.2f mA, %4d V (%4d V peak), %5.1f kHz"
            % (r["before_ms"], r["ma"], r["v"], r["peak_v"], r["khz"])
        )
    return "\n  ".join(lines)


class Faults(list):  # type: ignore[type-arg]
    """A list of faults, oldest first, that prints itself in plain words."""

    def __repr__(self) -> str:
        return "\n".join(describe(fault) for fault in self) or "No faults."

    __str__ = __repr__
