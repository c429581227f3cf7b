"""What can be put on the bench: the plant's values, the signals on its pins, and its faults."""

from dataclasses import dataclass

from .._errors import InputError
from .toml import Table

# name: (default, least, most). The tank has no defaults, and vin_v takes the board's nominal.
PLANT: dict[str, tuple[float | None, float, float]] = {
    "vin_v": (None, 0, 40),
    "turns": (None, 5, 500),
    "series_uf": (None, 0.05, 1000),
    "magnetizing_uh": (None, 5, 100_000),
    "leakage_mh": (None, 10, 5000),
    "winding_ohm": (None, 10, 100_000),
    "parallel_pf": (None, 2, 2000),
    "lamp_v": (None, 100, 2000),
    "strike_v": (None, 100, 10_000),
    "ambient_c": (25, -40, 85),
    "load_kohm": (0, 0, 1e6),
    "age": (0, 0, 1),
    "slope_kohm": (15, -100, 100),
    "plasma_us": (20, 5, 200),
    "afterglow_ms": (30, 1, 1000),
    "strike_delay_ms": (2, 0, 10_000),
    "stray_pf": (0, 0, 20),
    "ads1015": (1, 0, 1),
    "ov_sns_gain": (1, 0, 20),
    "isns_gain": (1, 0, 20),
    "oc_sns_gain": (1, 0, 20),
    "current_filter_us": (47, 10, 10_000),
    "voltage_filter_us": (220, 10, 10_000),
    "diode_peak_v": (300, 0, 1000),
    "ripple_v": (0, 0, 20),
    "ripple_hz": (100, 1, 20_000),
    "source_ohm": (0, 0, 20),
    "bulk_uf": (100, 0, 100_000),
    "spike_mv": (0, 0, 3300),
    "bias_mv": (0, -1650, 1650),
    "ballast_pf": (0, 0, 10_000),
    "saturation_uvs": (0, 0, 10_000),
    "rectify": (0, -0.8, 0.8),
    "lamp_model": (0, 0, 1),
    "comparator": (-1, 0, 3),  # by default as the board's [gpio] says
    "trip_delay_ns": (240, 0, 2000),
    "coupling": (0, 0, 1),
}
# Values that users give as a word. The plant holds the word's index, which no ramp passes through.
CHOICES = {
    "lamp_model": ("plasma", "lag"),
    "comparator": ("settable", "fixed", "none", "dead"),
    "coupling": ("dc", "ac"),
}
LEAST_KNEE = 0.1  # the share of lamp_v that a rising voltage must still have at no current

SHARED = (
    *("current_filter_us", "voltage_filter_us", "diode_peak_v"),
    *("vin_v", "ripple_v", "ripple_hz", "source_ohm", "bulk_uf", "spike_mv"),
    *("comparator", "ads1015", "ov_sns_gain", "isns_gain", "oc_sns_gain"),
    *("trip_delay_ns", "coupling"),
)
LAMP_FAULTS = (
    *("none", "open", "arc", "short", "high_to_ground", "low_to_ground"),
    *("no_transformer", "shorted_turns"),
)
# Wiring mistakes, each with the network on every sense pin, and the gates that do nothing
MISTAKES = {
    "swap_ov_isns": ((1, 0, 2), ()),
    "swap_ov_oc": ((2, 1, 0), ()),
    "swap_isns_oc": ((0, 2, 1), ()),
    "dead_switch": ((0, 1, 2), ("b_hi",)),
    "dead_leg": ((0, 1, 2), ("b_hi", "b_lo")),
}
FAULTS = (*LAMP_FAULTS, *MISTAKES)
SENSE_INPUTS = ("ov_sns", "isns", "oc_sns")  # by ADC channel
_SENSE_FAULTS = {"ok": -1.0, "unplugged": 0.0, "rail": 3.3}
# What an open pin rests at. Any other is a mode pin, on its divider.
_OPEN_V = dict(
    brite_a=3.3, brite_d=3.3, burst_sync=3.3, thermistor=3.3, enable=0, lamp_sync=0, light=0, vdd=0
)
_MODE_PIN_V = 1.35
_LINE = ("slope_kohm", "lamp_v")


@dataclass(frozen=True)
class Signal:
    """A voltage, or a logic square wave with `volts` as its mean."""

    volts: float
    noise_v: float = 0
    hz: float = 0
    duty: float = 0


def _plant_value(table: Table, name: str) -> float:
    if name in CHOICES:
        return CHOICES[name].index(table.choice(name, CHOICES[name]))
    if name == "ads1015" and isinstance(table.get(name), bool):
        return float(table.get(name))
    return table.number(name, *PLANT[name][1:])


def plant_values(table: Table, lamps: int) -> dict[str, float]:
    """Values for one lamp alone, from a table such as `lamp2`, get keys such as `lamp2.age`."""
    values = {}
    for name in table.only([*PLANT, *(f"lamp{n}" for n in range(1, lamps + 1))]):
        if name in PLANT:
            values[name] = _plant_value(table, name)
        else:
            own = table.table(name).only([key for key in PLANT if key not in SHARED])
            values |= {f"{name}.{key}": _plant_value(own, key) for key in own}
    return values


def merged_plant(old: dict[str, float], new: dict[str, float]) -> dict[str, float]:
    """A value for all lamps replaces the older ones for single lamps."""
    return {key: v for key, v in old.items() if key.rpartition(".")[2] not in new} | new


def check_lamps(plant: dict[str, float], lamps: int, source: str) -> None:
    """Refuse a lamp whose voltage rises so steeply that it would have to start from nothing."""
    for n in range(1, lamps + 1):
        slope, volts = (f"lamp{n}.{k}" if f"lamp{n}.{k}" in plant else k for k in _LINE)
        if slope not in plant or volts not in plant:
            continue
        least = round(-(1 - LEAST_KNEE) * plant[volts] / 6, 6)
        if plant[slope] < least:
            raise InputError(
                f"{source}: plant.{slope} = {plant[slope]:g}: with {volts} = {plant[volts]:g} it "
                f"must be at least {least:g}, or the lamp has next to no voltage at a low current; "
                "for a resistor, give plant.load_kohm"
            )


def _signal(table: Table, name: str, reaches: str) -> Signal:
    value = table.get(name)
    if isinstance(value, str):
        if value.strip().lower() != "open":
            table.refuse(name, 'must be volts, "open", { hz, duty } or { v, noise_v }')
        return Signal(_OPEN_V.get(reaches, _MODE_PIN_V))
    if name == "vdd" or not isinstance(value, dict):
        return Signal(table.number(name, 0, 5.5 if name == "vdd" else 30))
    spec = table.table(name)
    if "v" in spec:
        spec.only(("v", "noise_v"))
        return Signal(spec.number("v", 0, 30), noise_v=spec.number("noise_v", 0, 1, 0))
    spec.only(("hz", "duty"))
    hz, duty = spec.number("hz", 0.1, 500_000), spec.number("duty", 0, 1, 0.5)
    return Signal(3.3 * duty, hz=hz if 0 < duty < 1 else 0, duty=duty)


def pin_signals(table: Table, pins: dict[str, str]) -> dict[str, Signal]:
    """By the input that each pin reaches."""
    return {pins[name]: _signal(table, name, pins[name]) for name in table.only(pins)}


def sense_faults(table: Table) -> dict[str, float]:
    """The voltage at which each sense pin is stuck; negative for a healthy one."""
    return {
        name: _SENSE_FAULTS[table.choice(name, _SENSE_FAULTS)]
        if isinstance(table.get(name), str)
        else table.number(name, 0, 3.3)
        for name in table.only(SENSE_INPUTS)
    }
