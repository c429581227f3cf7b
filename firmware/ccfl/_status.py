"""From the core's readings to `lamp.status()`."""

from ._config import CLOCK_KHZ, VDD_COUNTS_PER_V
from ._faults.words import warning
from ._tasks.tank import OPENING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ._dimming.dimmer import Dimmer
    from ._faults.ageing import FirstReadings
    from ._tasks.control import Control
    from ._tasks.journal import Journal
    from ._tasks.sequence import Sequence

_LIMITS = (None, "full_width", "max_peak_v", "open_lamp_v", "lamp_limit")  # as the regulator counts
_HELD = 0.92  # of `open_lamp_v`: within the 8 % to which the strike holds it
_HELD_BY_PEAKS = 0.85  # the same, where the comparator meets a peaked waveform first


def _limit(control: "Control", sequence: "Sequence", dimmer: "Dimmer") -> "str | None":
    state, open_v = sequence.state, sequence.settings["open_lamp_v"]
    if state in ("off", "fault"):
        return None
    if control.supply.locked_out or control.supply_v() < sequence.needed_v:
        return "lockout"
    if state == "strike":
        held = _HELD if control.capped() else _HELD_BY_PEAKS
        return "open_lamp_v" if control.lamps.most_v > held * open_v else None
    limit = _LIMITS[control.regulator.limit] if state == "run" else None
    lowered = limit == "open_lamp_v" and control.command["most_v"] < _HELD * open_v
    if lowered and sequence.settings["max_peak_v"] < OPENING * open_v:
        return "max_peak_v"
    return limit or dimmer.limit or None


def status(
    control: "Control",
    sequence: "Sequence",
    dimmer: "Dimmer",
    journal: "Journal",
    first: "FirstReadings",
    problem: str,
) -> "dict[str, Any]":
    state, counts = sequence.state, journal.counts
    burning = state == "run" and dimmer.orders["target_ua"]
    readings = [
        [round(ma, 2) if burning else 0.0, round(v) if burning or state == "strike" else 0]
        for ma, v, _ in (control.reading(lamp) for lamp in range(len(control.each)))
    ]
    currents = [ma for ma, _ in readings]
    mean = sum(currents) / len(currents)
    return {
        "board": control.board["name"],
        "state": state,
        "fault": sequence.fault if state == "fault" else None,
        "limit": _limit(control, sequence, dimmer),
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
        "khz": round(control.khz() if state in ("strike", "run") else dimmer.timing.khz(), 2),
        "burst_hz": round(1000 * CLOCK_KHZ / (dimmer.timing.period >> dimmer.timing.doubled), 2),
        "burst_source": dimmer.timing.source,
        "vin_v": round(control.supply_v(), 1) if control.has_ramp else None,
        "vdd_v": round(control.supply.vdd / 16 / VDD_COUNTS_PER_V, 2),
        "fault_count": counts["fault"],
        "supply_events": counts["supply"],
        "pauses": counts["pause"] + counts["resample"],
        "relights": counts["relight"],
    }
