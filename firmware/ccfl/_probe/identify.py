"""`lamp.identify()`: from each tank's ring to its values, or to what is wrong."""

import math

from .. import _shared as at
from .._config import rests_open, scales
from .._settings import span
from . import pulses
from .ring import Ring
from .survey import LEAST_VIN_MV, Survey, off_centre

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._port.recorder import Recorder, Recording

_SHOTS = 8  # twice as many for push-pull's weaker ring
_HEARD = 10  # counts
_SHORTED_KHZ = 42  # a shorted secondary rings with the series capacitor, under any tank in range

_WORDS = {
    "shared": "With shared sensing the inputs are rectified, so the tank's ring cannot be seen.",
    "no_supply": "The inverter has no supply, or the Pico's is under its lockout.",
    "dead_sense": "%s is dead: check its wire, its bias and its coupling capacitor.",
    "swapped_sense": "The signal of %s is on ISNS: swap the two lines.",
    "no_transformer": "Nothing answers the pulses: no transformer, an open winding, a dead leg of "
    "the bridge, or no supply at the switches.",
    "short": "Current flows with no voltage: a short across the lamp, or from its lead to ground.",
    "loaded": "The tank does not ring: a resistor is fitted, the lead leaks, or turns are shorted.",
    "too_much_supply": "The probe would make too much voltage: repeat it at half the supply.",
}
_OR_SPIKES = " Spikes on the sense lines can make a short or an open winding look the same."


def identify(
    recorder: "Recorder", board: "dict[str, Any]", settings: "dict[str, Any]"
) -> "dict[str, Any]":
    if board.get("shared"):
        return _problem("shared", 0)
    supply = recorder.core.supply
    if supply.vdd >> 4 < recorder.core.command.vdd_off or supply.mv < LEAST_VIN_MV:
        return _problem("no_supply", 0)
    survey = Survey(recorder)
    for lamp, rests in enumerate(survey.rests):
        if off_centre(rests):
            return _problem("dead_sense", lamp, off_centre(rests))
    push_pull = rests_open(board)
    shot = pulses.Carrier(recorder) if push_pull else pulses.Doublet(recorder)
    survey.grow(shot)

    tanks = []
    for lamp in range(board["lamps"]):
        tank = _tank(survey.recordings(lamp, _SHOTS << push_pull), lamp, shot, board)
        if push_pull and not survey.complete and tank.get("problem", "loaded") == "loaded":
            tank = _problem("too_much_supply", lamp)
        if "problem" in tank:
            return tank
        tanks.append(tank)
    found: dict[str, Any] = {"problem": None, "lamps": tanks}
    found.update(min(tanks, key=lambda tank: tank["resonance_khz"]))
    found["suggested"] = _suggested([tank["resonance_khz"] for tank in tanks], board, settings)
    return found


def _problem(code: str, lamp: int, line: str = "") -> "dict[str, Any]":
    words = _WORDS[code] % line if line else _WORDS[code]
    return {"resonance_khz": None, "q": None, "problem": code, "lamp": lamp + 1, "words": words}


def _tank(
    inputs: "list[tuple[Recording, float]]", lamp: int, shot: pulses.Shot, board: "dict[str, Any]"
) -> "dict[str, Any]":
    has_volts, has_lamp, has_winding = (shot.peak(seen, zero) > _HEARD for seen, zero in inputs)
    volts, winding = (
        Ring(inputs[channel][0], shot.free_from) for channel in (at.OV_SNS, at.OC_SNS)
    )
    # A ring is proof against spikes, so it is believed before any peak.
    if (volts.khz >= _SHORTED_KHZ) != (winding.khz >= _SHORTED_KHZ):
        ringing, silent = (volts, winding) if volts.khz >= _SHORTED_KHZ else (winding, volts)
        if not silent.khz and (
            silent.counts < ringing.counts / 10 or not (has_volts and has_winding)
        ):
            moved = has_lamp and Ring(inputs[at.ISNS][0], shot.free_from).khz
            line = "OC_SNS" if silent is winding else "OV_SNS"
            return _problem("swapped_sense" if moved else "dead_sense", lamp, line)
    if volts.khz < _SHORTED_KHZ:
        code = "loaded" if has_volts else "short" if has_winding else "no_transformer"
        problem = _problem(code, lamp)
        if has_lamp and has_volts and isinstance(shot, pulses.Carrier):
            problem["words"] += _OR_SPIKES
        return problem

    _, per_volt, per_ma = scales(board["sense"])
    kohm = volts.counts / per_volt / (max(winding.counts, 0.1) / per_ma)
    return {
        "resonance_khz": round(volts.khz, 2),
        "q": round(volts.q, 1),
        "parallel_pf": round(1e6 / (2 * math.pi * volts.khz * kohm), 1),
    }


def _suggested(
    resonances: list[float], board: "dict[str, Any]", settings: "dict[str, Any]"
) -> "dict[str, float]":
    """Run where the lamp's load makes the gain about one; strike from there to past the peak."""
    run_khz = min(resonances) * (0.6 if rests_open(board) else 0.73)
    fixed = settings["strike_method"] == "fixed"
    wanted = {
        "run_khz": run_khz,
        "strike_max_khz": 1.2 * run_khz if fixed else 1.15 * max(resonances),
    }
    for name, khz in wanted.items():
        least, most = span(name, board)
        wanted[name] = min(most, max(least, round(khz, 1)))
    return wanted
