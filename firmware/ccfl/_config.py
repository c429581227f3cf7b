"""From the board file, and settings in users' units, to the core's limits."""

import json
import math

from ._settings import check, completed
from ._shared import ISNS, OC_SNS, ONE, OV_SNS, US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ._core.records import Wiring

CLOCK_KHZ = 125_000
VDD_COUNTS_PER_V = 4096 / 3.3 / 3  # the Pico divides VSYS by three

_BOARD_FILE = "/ccfl_board.json"
_BOARD_FORMAT = 1
_STRIKE_WINDING = 0.88  # of what trips or latches
_UNDER_LIMIT = 0.945  # of `max_lamp_w`, which leaves room for the noise
_DARK_US = 1700  # with the delay of a step, the last pulse comes within the LX1692's 2.1 ms
_DARK_RIDING_US = 5000  # before a ride-through's new strike
_SETTLE_US, _FILTERED_US = 100, 100  # after a lamp lights; and more behind shared inputs' filters
_STEP_US = 70


def read_board() -> "dict[str, Any]":
    try:
        with open(_BOARD_FILE) as file:
            board: dict[str, Any] = json.loads(file.read())  # `load` reads byte by byte
        if board["format"] != _BOARD_FORMAT:
            raise ValueError("format %r is not format %d" % (board["format"], _BOARD_FORMAT))
        board["settings"] = completed(board["settings"])
        check(board["settings"], board)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise OSError("ccfl cannot use %s: %r" % (_BOARD_FILE, error)) from None
    return board


def scales(sense: "dict[str, float]") -> "tuple[float, float, float]":
    """ADC counts per mA of ISNS, per V of OV_SNS and per mA of OC_SNS."""
    return 2048 / sense["isns_peak_ma"], 2048 / sense["ov_peak_v"], 2048 / sense["oc_peak_ma"]


def rests_open(board: "dict[str, Any]") -> bool:
    """Whether the primary is open between pulses. What the firmware says of push-pull then holds:
    to the tank, a half bridge is a push-pull stage on half the supply.
    """
    return bool(board["topology"] != "full_bridge")


def half_period(khz: float) -> int:
    return int(128 * CLOCK_KHZ / khz + 0.5)


def wire(wiring: "Wiring", board: "dict[str, Any]") -> None:
    """Tell the core what never changes."""
    sense = board["sense"]
    wiring.lamps, wiring.shared = board["lamps"], board.get("shared", 0)
    wiring.twin = board.get("pairs") == "parallel"
    wiring.diode_v = int(sense.get("diode_peak_v", 0))
    wiring.scales[OV_SNS] = round(sense["ov_peak_v"] / 8)
    wiring.scales[ISNS] = round(125 * sense["isns_peak_ma"])
    wiring.scales[OC_SNS] = round(125 * sense["oc_peak_ma"])
    wiring.nominal_mv = int(1000 * sense["nominal_vin_v"])
    if "vin_ramp" in board["gpio"]:
        # An RC reaches the threshold in about RC·threshold / (supply − threshold / 2).
        threshold_mv = 1000 * sense["ramp_threshold_v"]
        wiring.ramp_mv_laps = int(threshold_mv * sense["ramp_us"] * US / 2)
        wiring.ramp_offset_mv = int(threshold_mv / 2)


def limits(settings: "dict[str, Any]", board: "dict[str, Any]") -> dict[str, int]:
    """The fields of the core's command that follow from a checked set of settings alone."""
    winding_ma = tripping_ma = settings["over_current_peak_ma"]
    if "over_current" in board["gpio"]:
        tripping_ma = min(winding_ma, board["sense"]["comparator_peak_ma"])
    settle_us = _SETTLE_US + _STEP_US * (board["lamps"] - 1)
    return {
        "dead_laps": math.ceil((settings["dead_ns"] / 8 - 6) / 4),
        "widest": int(2 * ONE * settings["max_duty"]),
        "arc_peak_v": int(settings["arc_peak_v"]),
        "stop_winding_ua": int(707 * winding_ma),
        "most_winding_ua": int(707 * _STRIKE_WINDING * tripping_ma),
        "most_mw": int(1000 * _UNDER_LIMIT * settings["max_lamp_w"]),
        "dark_us": _DARK_RIDING_US if settings["ride_through_ms"] > 10 else _DARK_US,
        "settle_us": settle_us + (_FILTERED_US if board.get("shared") else 0),
        "vdd_on": int(VDD_COUNTS_PER_V * settings["vdd_on_v"] + 0.5),
        "vdd_off": int(VDD_COUNTS_PER_V * settings["vdd_off_v"] + 0.5),
        "vin_on_mv": int(1000 * settings["vin_on_v"]),
        "vin_off_mv": int(1000 * settings["vin_off_v"]),
        "vin_max_mv": int(1000 * settings["vin_max_v"]),
        "enable_level": not settings["enable_invert"],
    }
