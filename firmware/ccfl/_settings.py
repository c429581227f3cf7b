"""Every setting, its range, and the rules between them. The host checks board files with this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# name: (default, least, most). A default of None means that the board must give it.
# A default that is an int takes whole numbers only.
NUMBERS: "dict[str, tuple[float | None, float, float]]" = {
    "lamp_ma": (None, 0.5, 20),
    "run_khz": (None, 20, 250),
    "burst_hz": (None, 20, 1000),
    "dead_ns": (None, 50, 1040),
    "strike_timeout_ms": (None, 50, 5000),
    "open_lamp_v": (None, 300, 2500),
    "strike_max_khz": (150.0, 20, 350),
    "start_delay_ms": (0.0, 0, 5000),
    "ride_through_ms": (0.0, 0, 5000),
    "max_duty": (0.5, 0.1, 0.5),
    "max_lamp_ma": (25.0, 0.5, 25),
    "max_lamp_w": (50.0, 0.1, 50),
    "min_lamp_v": (0.0, 0, 2000),
    "arc_peak_v": (3200.0, 500, 6000),
    "max_peak_v": (0.0, 0, 20_000),  # 0 stands for 1.25 times arc_peak_v
    "over_current_peak_ma": (28.0, 2, 100),
    "retries": (0, 0, 10),
    "retry_delay_ms": (500.0, 100, 60_000),
    "vdd_on_v": (4.0, 2, 5.4),
    "vdd_off_v": (3.8, 1.9, 5.4),
    "vin_on_v": (6.0, 2.5, 30),
    "vin_off_v": (5.5, 2.4, 30),
    "vin_max_v": (40.0, 3, 40),
    "min_ma": (2.0, 0.5, 20),
    "brite_d_low_v": (0.5, 0, 12),
    "brite_d_high_v": (2.5, 0, 12),
    "brite_d_floor": (0.0, 0, 1),
    "brite_a_low_v": (0.45, 0, 12),
    "brite_a_high_v": (2.0, 0, 12),
    "brite_a_floor": (0.33, 0, 1),
    "fallback_brightness": (0.5, 0, 1),
    "pwm_gate_hz": (1000.0, 0, 1000),
    "burst_divide": (0, 0, 4096),
    "burst_sync_divide": (256, 1, 4096),
    "boost_ma": (0.0, 0, 20),
    "boost_ms": (60_000.0, 0, 300_000),
    "boost_below_c": (10.0, -40, 60),
}

# The first choice is the default.
CHOICES: "dict[str, tuple[Any, ...]]" = {
    "strike_method": ("tracking", "sawtooth", "fixed"),
    "enable_invert": (False, True),
    "burst_sync_needed": (False, True),
    "dimming": ("burst", "analog", "combined"),
    "curve": ("linear", "perceptual"),
    "brite_d_invert": (False, True),
    "brite_a_invert": (False, True),
    "burst_sync_mode": ("follow", "vsync", "divide"),
}

_LATER = {"min_lamp_v": 0.0, "max_peak_v": 0, "vin_max_v": 40.0, "enable_invert": False}
_PEAK_PER_ARC = 1.25
_ORDERED = (
    ("vdd_off_v", "vdd_on_v"),
    ("vin_off_v", "vin_on_v"),
    ("vin_on_v", "vin_max_v"),
    ("brite_d_low_v", "brite_d_high_v"),
    ("brite_a_low_v", "brite_a_high_v"),
)


def check_number(name: str, value: "Any", least: float, most: float) -> None:
    if type(value) not in (int, float) or not least <= value <= most:
        raise ValueError("%s = %r: must be a number from %g to %g" % (name, value, least, most))


def check(settings: "dict[str, Any]", board: "dict[str, Any]") -> None:
    """Raise ValueError, with the setting's name first, unless a full set suits the board."""
    limits = board["limits"]
    for name, value in settings.items():
        if name in NUMBERS:
            default, least, most = NUMBERS[name]
            check_number(name, value, *limits.get(name, (least, most)))
            if type(default) is int and value != int(value):
                raise ValueError("%s = %r: must be a whole number" % (name, value))
        elif name not in CHOICES:
            known = ", ".join(sorted(list(NUMBERS) + list(CHOICES)))
            raise ValueError("%s: no such setting; there are %s" % (name, known))
        elif type(value) is not type(CHOICES[name][0]) or value not in CHOICES[name]:
            allowed = ", ".join(repr(choice) for choice in CHOICES[name])
            raise ValueError("%s = %r: must be one of %s" % (name, value, allowed))

    def at_most(name: str, most: float, reason: str) -> None:
        if settings[name] > most:
            raise ValueError(
                "%s = %r: must be at most %g, %s" % (name, settings[name], most, reason)
            )

    sense = board["sense"]
    for low, high in _ORDERED:
        at_most(low, settings[high] - 0.05, "to stay under " + high)
    for name in ("brite_d_high_v", "brite_a_high_v"):
        at_most(name, 3.3 * sense.get("analog_divider", 1), "which is 3.3 times analog_divider")
    if board.get("pairs", "none") != "none" and not settings["min_lamp_v"]:
        raise ValueError("min_lamp_v = 0: must be set, or a shorted lamp of a pair goes unseen")
    at_most("boost_ma", most_ma(board), "the limit of lamp_ma")
    at_most("lamp_ma", most_ma(board), "or its peaks would pass isns_peak_ma")
    at_most("arc_peak_v", 0.9 * sense["ov_peak_v"], "for OV_SNS to show it")
    at_most("over_current_peak_ma", 0.9 * sense["oc_peak_ma"], "for OC_SNS to show it")
    at_most("open_lamp_v", settings["arc_peak_v"] / 1.6, "or its peaks would count as arcs")
    at_most("open_lamp_v", settings["max_peak_v"] / 1.7, "or its peaks could pass max_peak_v")
    fastest_khz = max(settings["run_khz"], settings["strike_max_khz"])
    at_most("dead_ns", 160_000 // fastest_khz, "to leave a pulse at %g kHz" % fastest_khz)


def merged(settings: "dict[str, Any]", changes: "dict[str, Any]") -> "dict[str, Any]":
    """`burst_hz` follows from `burst_divide` while that is not 0. Setting it makes that 0.

    `max_peak_v` follows `arc_peak_v`, until it is given a value of its own.
    """
    new = dict(settings)
    follows = new.get("max_peak_v", 0) in (0, _PEAK_PER_ARC * new["arc_peak_v"])
    if "burst_hz" in changes:
        new["burst_divide"] = 0
    new.update(changes)
    if type(new["arc_peak_v"]) in (int, float) and not changes.get("max_peak_v", not follows):
        new["max_peak_v"] = _PEAK_PER_ARC * new["arc_peak_v"]
    divide, khz = new["burst_divide"], new.get("run_khz", 0)
    if divide and type(divide) in (int, float) and type(khz) in (int, float):
        new["burst_hz"] = 1000 * khz / divide
    return new


def completed(settings: "dict[str, Any]") -> "dict[str, Any]":
    """With the settings that are newer than the file."""
    return merged(dict(_LATER, **settings), {})


def without(modes: "list[dict[str, Any]]", changes: "dict[str, Any]") -> "list[dict[str, Any]]":
    """A setting that the user has chosen no longer follows the mode pins."""
    chosen = list(changes) + (["burst_divide"] if "burst_hz" in changes else [])
    return [
        {"when": m["when"], "settings": {k: v for k, v in m["settings"].items() if k not in chosen}}
        for m in modes
    ]


def span(name: str, board: "dict[str, Any]") -> "tuple[float, float]":
    """The least and most that this board allows for a numeric setting."""
    least, most = board["limits"].get(name, NUMBERS[name][1:])
    return least, most


def most_ma(board: "dict[str, Any]") -> float:
    """No boost or compensation takes the lamp current past this."""
    return min(span("lamp_ma", board)[1], float(board["sense"]["isns_peak_ma"]) / 2)
