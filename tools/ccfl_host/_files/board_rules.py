"""What must hold across the tables of a board, once its base is filled in."""

import re
from collections.abc import Iterable
from itertools import product

from .._errors import InputError
from .._firmware import settings as rules
from .board_data import Board

ANALOG_INPUTS = ("brite_d", "brite_a", "thermistor", "light")
LEVELS = ("low", "open", "high")


def mode_changes(board: Board) -> list[dict[str, object]]:
    """No change, and then what each combination of the mode pins does to the settings."""
    names = sorted({name for mode in board.modes for name in mode["when"]})
    changes: list[dict[str, object]] = [{}]
    for levels in product(LEVELS, repeat=len(names)):
        pins = dict(zip(names, levels, strict=True))
        matching = [m for m in board.modes if all(pins[n] in ok for n, ok in m["when"].items())]
        changes.append({k: v for mode in matching for k, v in mode["settings"].items()})
    return changes


def with_limits_note(refusal: str) -> str:
    """Add to the firmware's refusal of a value, if the range that it names is the board's."""
    found = re.match(r"(\w+) = [-+.\de]+: must be a number from (\S+) to ([\d.]+)$", refusal)
    if not found or found[1] not in rules.NUMBERS:
        return refusal
    _, least, most = rules.NUMBERS[found[1]]
    if (float(found[2]), float(found[3])) == (least, most):
        return refusal
    return (
        f"{refusal}. That range is set under [limits] in the board file or its base; you may widen "
        f"it to at most [{least:g}, {most:g}] if your hardware is rated for that"
    )


def check_settings(board: Board, source: str, note: str = "") -> None:
    """The settings as they stand, and under every combination of the mode pins."""
    for change in mode_changes(board):
        try:
            rules.check(rules.merged(board.settings, change), board.for_pico())
        except ValueError as error:
            mode = f" (with the mode pins' {change})" if change else ""
            raise InputError(
                f"{source}: settings.{with_limits_note(str(error))}{mode}{note}"
            ) from None


def check_wiring(board: Board, source: str) -> None:
    missing: list[str] = []

    def need(section: str, names: Iterable[str], why: str) -> None:
        absent = (name for name in names if name not in getattr(board, section))
        missing.extend(f"{section}.{name}: missing; {why}" for name in absent)

    always = "every board needs it, from itself or its base"
    need("settings", rules.NUMBERS, always)
    need("sense", ("isns_peak_ma", "ov_peak_v", "oc_peak_ma", "nominal_vin_v"), always)
    need("gpio", ("gates", "cut"), always)
    if board.sensing == "shared":
        need("gpio", ("vin_ramp",), "shared sensing tells a failing lamp from the supply by it")
        need("gpio", ("over_voltage", "ov_level"), "shared sensing needs the comparator")
        if board.pairs != "none":
            missing.append(f"pairs = {board.pairs!r}: not supported with shared sensing")
    if board.sensed > 1:
        need("gpio", ("mux",), "several lamps are sensed through multiplexers")
    if board.pairs == "parallel" and board.lamps % 2:
        missing.append(f"lamps = {board.lamps}: must be 2, 4 or 6 with parallel pairs")
    if board.pairs == "parallel" and not board.sense["ballast_pf"]:
        missing.append("sense.ballast_pf: missing; each lamp of a parallel pair has a capacitor")
    if board.analog:
        need("gpio", ("sda", "scl"), "the [analog] inputs are read over I2C")
    if board.analog and {"sda", "scl"} <= set(board.gpio):
        sda, scl = board.gpio["sda"], board.gpio["scl"]
        if sda % 2 or scl % 4 != sda % 4 + 1:
            raise InputError(
                f"{source}: gpio.sda = {sda}, gpio.scl = {scl}: must be a pair of one I2C block, "
                "such as 16 and 17, or 18 and 19"
            )
    if board.compensation.get("source") == "supply":
        need("gpio", ("vin_ramp",), "compensation by the supply measures it there")
    elif board.compensation:
        need("analog", (board.compensation["source"],), "the compensation reads it")
    mode_pins = {name for mode in board.modes for name in mode["when"]}
    need("analog", sorted(mode_pins - set(board.gpio)), "a [[mode]] reads it")
    if missing:
        raise InputError(f"{source}: " + "\n  ".join(missing))
    for name in set(board.analog) - mode_pins - set(ANALOG_INPUTS):
        raise InputError(
            f"{source}: analog.{name}: unknown key; allowed: {', '.join(ANALOG_INPUTS)}, "
            "and the pins that a [[mode]] reads"
        )
    _check_used_once(board, source)


def _widths(board: Board) -> dict[str, int]:
    return {"gates": len(board.gates), "ov_level": 2, "mux": (board.sensed - 1).bit_length()}


def free_gpios(board: Board) -> list[int]:
    widths = _widths(board)
    used = {first + i for name, first in board.gpio.items() for i in range(widths.get(name, 1))}
    return [pin for pin in range(23) if pin not in used]


def without_clashing_comparator(board: Board, own: list[str]) -> dict[str, int]:
    """A base's comparator gives way to a file that has other uses for its pins."""
    gpio, widths = dict(board.gpio), _widths(board)
    pins = {name: set(range(first, first + widths.get(name, 1))) for name, first in gpio.items()}
    for name in {"over_voltage", "ov_level"} & set(gpio) - set(own):
        if any(pins[name] & taken for other, taken in pins.items() if other != name):
            del gpio[name]
    return {name: pin for name, pin in gpio.items() if name != "ov_level" or "over_voltage" in gpio}


def _check_used_once(board: Board, source: str) -> None:
    widths = _widths(board)
    for section, wiring in (("gpio", board.gpio), ("analog", board.analog)):
        users: dict[int, str] = {}
        for name, first in wiring.items():
            width = widths.get(name, 1)
            if first + width > 23:
                raise InputError(
                    f"{source}: gpio.{name} = {first}: must be from 0 to {23 - width}, "
                    f"the first of {width} pins"
                )
            for pin in range(first, first + width):
                if users.setdefault(pin, name) != name:
                    raise InputError(
                        f"{source}: {section}.{name} = {first}: {section}.{users[pin]} uses "
                        f"{pin} too; each may be used once"
                    )
