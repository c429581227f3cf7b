"""From the measurements to a table of verdicts, in Markdown, for a bug report."""

from importlib.metadata import version
from typing import Any, NamedTuple

from ..._files import board as boards
from ..._firmware import shared
from .visit import REFERENCE

_RATE_ERROR = 0.003
_DEAD_ERROR_NS = 20  # the meters resolve 16, and the program can only err by a step of 32
_TICK_US = 200
_REST_US = 1000
_STOPS = {
    shared.LATE: "the tick came late",
    shared.BLIND: "samples went missing",
    shared.CLOCK_MOVED: "the clock moved",
}


class Row(NamedTuple):
    check: str
    measured: str
    expected: str
    passed: bool


def _rate(check: str, measured: float, expected: float, unit: str) -> Row:
    words = f"{expected:.2f} {unit} ± {100 * _RATE_ERROR:g} %"
    return Row(check, f"{measured:.2f} {unit}", words, abs(measured / expected - 1) < _RATE_ERROR)


def _range(check: str, measured: float, least: float, most: float, unit: str) -> Row:
    words = f"{least:g} to {most:g} {unit}" if least else f"at most {most:g} {unit}"
    return Row(check, f"{measured:.0f} {unit}", words, least <= measured <= most)


def _same(check: str, measured: object, expected: object) -> Row:
    return Row(check, str(measured), str(expected), measured == expected)


def _order(places: list[int]) -> str:
    return ", ".join(str(place) if place >= 0 else "?" for place in places)


def rows(found: dict[str, Any]) -> list[Row]:
    settings = boards.load(REFERENCE).settings
    khz = 1000 * (found["cycles"] - 1) / max(1, found["driven_us"])
    dead_ns, half = found["set_dead_ns"], shared.RING // 2
    # The first word is a rest. The ring tells the number of words only by its remainder.
    words = abs((found["cycles"] + 1 - found["words"] + half) % shared.RING - half)
    shift = (found["order_after"][0] - found["order"][0]) % 4
    stop = found["stop"] and _STOPS.get(found["stop"], f"reason {found['stop']}")
    return [
        _rate("Gate frequency", khz, settings["run_khz"], "kHz"),
        _range(
            "Dead time", found["dead_ns"], dead_ns - _DEAD_ERROR_NS, dead_ns + _DEAD_ERROR_NS, "ns"
        ),
        _range("Longest tick, with USB and flash busy", found["worst_us"], 0, _TICK_US, "µs"),
        _rate("ADC pacing", found["samples_khz"], found["paced_khz"], "kS/s"),
        _same("ADC channels of GP26, GP27, GP28", _order(found["order"]), "0, 1, 2"),
        _same("Gate words lost or repeated", words, 0),
        _same("Samples lost or repeated", min(shift, 4 - shift), 0),
        _same("Stops by the core", stop or "none", "none"),
        _range("Last pulse after the last tick", max(0, found["rest_us"]), 0, _REST_US, "µs"),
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
