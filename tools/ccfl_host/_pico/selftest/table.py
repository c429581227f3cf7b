"""From the measurements to a table of verdicts, in Markdown, for a bug report."""

from importlib.metadata import version
from typing import Any, NamedTuple

from ..._files import board as boards
from ..._firmware import shared
from .visit import REFERENCE

_RATE_ERROR = 0.003
_DEAD_ERROR_NS = 20  # the meters resolve 16, and the program can only err by a step of 32
_WRITING_ERROR = 0.1  # a few steps, in writes that may be over in some milliseconds
_LEVEL_CLOCKS, _LEVEL_ERROR = 256, 3  # the meters count in twos
_NOISE_COUNTS = 6  # half of the least that the core takes for a voltage
_BRAKE_FAILURES = ("holds on to the pins", "is not heard by the core", "does not drive again")
_STOPS = {shared.ADC_OVERRUN: "samples went missing", shared.CLOCK_CHANGED: "the clock moved"}


class Row(NamedTuple):
    check: str
    measured: str
    expected: str
    passed: bool


def _rate(check: str, measured: float, expected: float, unit: str, error: float) -> Row:
    words = f"{expected:.2f} {unit} ± {100 * error:g} %"
    return Row(check, f"{measured:.2f} {unit}", words, abs(measured / expected - 1) < error)


def _range(check: str, measured: float, least: float, most: float, unit: str) -> Row:
    words = f"{least:g} to {most:g} {unit}" if least else f"at most {most:g} {unit}"
    return Row(check, f"{measured:.0f} {unit}", words, least <= measured <= most)


def _same(check: str, measured: object, expected: object) -> Row:
    return Row(check, str(measured), str(expected), measured == expected)


def _order(places: list[int]) -> str:
    return ", ".join(str(place) if place >= 0 else "?" for place in places)


def _levels(levels: list[list[float]]) -> Row:
    wanted = [(share * _LEVEL_CLOCKS, _LEVEL_CLOCKS) for share, _, _ in levels]
    seen = [(high, high + low) for _, high, low in levels]
    errors = [
        abs(a - b) for x, y in zip(seen, wanted, strict=True) for a, b in zip(x, y, strict=True)
    ]
    measured, expected = (", ".join(f"{a:g}/{b:g}" for a, b in each) for each in (seen, wanted))
    expected += f" ± {_LEVEL_ERROR}"
    return Row("Comparator levels", measured, expected, max(errors) <= _LEVEL_ERROR)


def rows(found: dict[str, Any]) -> list[Row]:
    khz, dead_ns = boards.load(REFERENCE).settings["run_khz"], found["set_dead_ns"]
    ms = found["driven_us"] / 1000
    # A step is four frames of four samples, and each frame is a little too long.
    steps_khz = khz / (found["eighths"] / 8 + 2.0**-shared.DRIFT_SHIFT) / 4
    brake = [words for words, done in zip(_BRAKE_FAILURES, found["brake"], strict=True) if not done]
    stop = found["stop"] and _STOPS.get(found["stop"], f"reason {found['stop']}")
    noise, most = found["noise"], f"at most {_NOISE_COUNTS} counts"
    return [
        _rate("Gate frequency", found["cycles"] / ms, khz, "kHz", _RATE_ERROR),
        _range(
            "Dead time", found["dead_ns"], dead_ns - _DEAD_ERROR_NS, dead_ns + _DEAD_ERROR_NS, "ns"
        ),
        _range("Longest step", found["busiest_us"], 0, int(1000 / steps_khz), "µs"),
        _rate("Steps during flash writes", found["writing_khz"], steps_khz, "kHz", _WRITING_ERROR),
        _same("Gate words that came late", "some" if found["starved"] else "none", "none"),
        _same("Stops by the core", stop or "none", "none"),
        _rate("ADC pacing", 16 * found["steps"] / ms, 16 * steps_khz, "kS/s", _RATE_ERROR),
        _same("ADC channels of GP26, GP27, GP28", _order(found["order"]), "0, 1, 2"),
        Row("ADC noise", f"{noise:.1f} counts", most, noise <= _NOISE_COUNTS),
        _levels(found["levels"]),
        _same("Brake", brake[0] if brake else "works", "works"),
        _same("Gate pins with no core", "low" if found["rests"] else "not low", "low"),
    ]


def text(found: dict[str, Any]) -> str:
    cells = [("check", "measured", "expected", "verdict")]
    cells += [(*row[:3], "pass" if row.passed else "FAIL") for row in rows(found)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells]
    lines.insert(1, "|" + "|".join("-" * (width + 2) for width in widths) + "|")
    title = f"ccfl {version('ccfl-pico')} on a {found['chip']}, over {found['cycles']:,} cycles"
    return "\n".join([title, "", *lines])


def passed(found: dict[str, Any]) -> bool:
    return all(row.passed for row in rows(found))
