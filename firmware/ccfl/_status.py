"""From the core's readings to `lamp.status()`."""

from ._config import CLOCK_KHZ, VDD_COUNTS_PER_V
from ._faults.words import warning

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ._dimming.dimmer import Dimmer
    from ._faults.ageing import FirstReadings
    from ._tasks.bridge import Bridge
    from ._tasks.journal import Journal
    from ._tasks.sequence import Sequence

_HELD = 0.92  # of `open_lamp_v`: within the 8 % to which the guard holds it


def _limit(bridge: "Bridge", sequence: "Sequence", dimmer: "Dimmer") -> "str | None":
    state, loop = sequence.state, bridge.loop
    if state in ("off", "fault"):
        return None
    if bridge.supply.locked_out:
        return "lockout"
    if state != "delay" and bridge.held_v() > _HELD * sequence.settings["open_lamp_v"]:
        return "open_lamp_v"
    if state == "strike":
        return None
    if state == "run" and loop.strained:
        return "lamp_limit"
    if state == "run" and loop.saturated:
        return "full_width"
    if state == "run" and loop.drive >= bridge.core.tank.most_drive:
        return "max_peak_v"
    return dimmer.limit or None


def status(
    bridge: "Bridge",
    sequence: "Sequence",
    dimmer: "Dimmer",
    journal: "Journal",
    first: "FirstReadings",
    problem: str,
) -> "dict[str, Any]":
    state, counts = sequence.state, journal.counts
    burning = state == "run" and bridge.dimming.wanted
    readings = [
        [round(ma, 2) if burning else 0.0, round(v) if burning or state == "strike" else 0]
        for ma, v, _ in (bridge.reading(lamp) for lamp in range(len(bridge.each)))
    ]
    currents = [ma for ma, _ in readings]
    mean = sum(currents) / len(currents)
    return {
        "board": bridge.board["name"],
        "state": state,
        "fault": sequence.fault if state == "fault" else None,
        "limit": _limit(bridge, sequence, dimmer),
        "problem": problem or None,
        "warnings": [warning(code, lamp + 1) for code, lamp in sorted(journal.warnings.items())],
        "brightness": dimmer.level,
        "boost": dimmer.boosting,
        "lamp_ma": round(mean, 2),
        "mean_ma": round(dimmer.mean_ma, 4) if burning else 0.0,
        "lamp_v": max(v for _, v in readings),
        "lamps": [
            {"ma": ma, "v": v, "v_change_percent": first.change_percent(k, ma, v)}
            for k, (ma, v) in enumerate(readings)
        ],
        "imbalance_percent": round(100 * (max(currents) - min(currents)) / (mean or 1), 1),
        "khz": round(
            bridge.khz() if state in ("strike", "run") else 128 * CLOCK_KHZ / dimmer.timing.half, 2
        ),
        "burst_hz": round(1000 * CLOCK_KHZ / (dimmer.timing.period >> dimmer.timing.doubled), 2),
        "burst_source": dimmer.timing.source,
        "vin_v": round(bridge.supply_v(), 1) if bridge.has_ramp else None,
        "vdd_v": round(bridge.supply.vdd / VDD_COUNTS_PER_V, 2),
        "fault_count": counts["fault"],
        "supply_events": counts["supply"],
        "pauses": counts["pause"] + counts["resample"],
        "relights": counts["relight"],
    }
