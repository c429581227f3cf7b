"""From the board file, and settings in users' units, to the core's limits."""

import json
import math

from ._settings import check, completed
from ._shared import ONE, US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ._core.records import Limits

CLOCK_KHZ = 125_000
VDD_COUNTS_PER_V = 4096 / 3.3 / 3  # the Pico divides VSYS by three

_BOARD_FILE = "/ccfl_board.json"
_BOARD_FORMAT = 1
_FLOWING_MA = 1.0  # in the winding: enough to judge a short by
_PROBE_MA = 1.5  # in a load whose tank is not known yet
_SHORT_KOHM = 4  # twice the datasheets' short, and under any tank's capacitance
_STRIKE_WINDING = 0.88  # of what trips or latches
_RUN_SHARE = 0.68  # of open_lamp_v: more than a lamp burns at, and less than it strikes at
_STEP_SHARE = 0.25  # of its own current: the least by which a lamp that shorts changes it
_LEAST_STEP = 0.05  # of the mean current: less could be ripple
_TRIP_SHARE = 1.12  # of the open-lamp peak: over the strike's 8 %, under the envelope's 20 %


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


def trip_peak_v(settings: "dict[str, Any]") -> float:
    """The highest level of a comparator that the Pico sets."""
    return _TRIP_SHARE * math.sqrt(2) * float(settings["open_lamp_v"])


def apply(limits: "Limits", settings: "dict[str, Any]", board: "dict[str, Any]") -> None:
    """Hand a checked set of settings to the core."""
    sense = board["sense"]
    lamp, volts, winding = scales(sense)
    limits.dead_laps = math.ceil((settings["dead_ns"] / 8 - 6) / 4)
    limits.widest = int(2 * ONE * settings["max_duty"])
    # The voltage is seen some four ticks late, or a round of the lamps, and must not use up its
    # room meanwhile. In push-pull it rises with the square of the width.
    lamps = board["lamps"]
    limits.pace = ONE // (8 + 8 * lamps if rests_open(board) else 7 + 4 * lamps // 3)
    shared = board.get("shared", 0)
    if shared:
        limits.pace >>= 1  # the filters answer later still
        limits.diode = int(volts * sense["diode_peak_v"])
        limits.run_v2 = int((volts * _RUN_SHARE * settings["open_lamp_v"]) ** 2)
        limits.step = int(ONE * max(_STEP_SHARE / shared, _LEAST_STEP))
    limits.open_v = int(volts * settings["open_lamp_v"])
    limits.top_level = int(volts * trip_peak_v(settings))
    limits.arc2 = int((volts * settings["arc_peak_v"]) ** 2)
    limits.winding2 = int((winding * settings["over_current_peak_ma"]) ** 2 / 2)
    tripping_ma = sense["comparator_peak_ma"] if "over_current" in board["gpio"] else 1000
    limits.strike_winding2 = int(
        (_STRIKE_WINDING * winding * min(settings["over_current_peak_ma"], tripping_ma)) ** 2 / 2
    )
    limits.flowing2 = int((winding * _FLOWING_MA) ** 2)
    limits.short_ratio = int(ONE * (_SHORT_KOHM * volts / winding) ** 2)
    limits.winding_per_lamp = int(ONE * (winding / lamp) ** 2)
    limits.probe2 = int((lamp * _PROBE_MA) ** 2)
    limits.lamp2 = int(min(lamp * settings["max_lamp_ma"], 2048) ** 2)
    limits.power2 = int((1000 * settings["max_lamp_w"] * lamp * volts) ** 2 / 2**24) + 1
    limits.vdd_on = int(VDD_COUNTS_PER_V * settings["vdd_on_v"] + 0.5)
    limits.vdd_off = int(VDD_COUNTS_PER_V * settings["vdd_off_v"] + 0.5)
    limits.vin_on_mv = int(1000 * settings["vin_on_v"])
    limits.vin_off_mv = int(1000 * settings["vin_off_v"])
    limits.vin_max_mv = int(1000 * settings["vin_max_v"])
    limits.nominal_mv = int(1000 * sense["nominal_vin_v"])
    limits.enable_level = not settings["enable_invert"]
    # An RC reaches the threshold in about RC·threshold / (supply − threshold / 2).
    threshold_mv = 1000 * sense["ramp_threshold_v"]
    limits.ramp_mv_laps = int(threshold_mv * sense["ramp_us"] * US / 2)
    limits.ramp_offset_mv = int(threshold_mv / 2)
