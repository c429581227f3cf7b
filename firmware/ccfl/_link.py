"""What the host's commands call over the REPL. Each answer is one line of JSON."""

import json
import sys
import time
from array import array

from ._config import scales
from ._faults.words import describe
from ._settings import CHOICES, NUMBERS, span

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SCOPE_PATIENCE_MS = 40
_TOLD_FAULTS = 3


def _describe(lamp: "Any") -> "dict[str, Any]":
    ranges = {name: span(name, lamp._board) for name in NUMBERS}
    rectified = bool(lamp._board.get("shared"))
    return {
        "board": lamp._board["name"],
        "ranges": ranges,
        "choices": CHOICES,
        "rectified": rectified,
    }


def _scope(lamp: "Any", index: int) -> "dict[str, Any] | None":
    """Two windows of samples of one lamp; None if its drive is never steady for that long."""
    bridge, switches = lamp._bridge, lamp._switches
    recorder, window = bridge.core.recorder, bridge.window
    switches.scope_lamp = index
    switches.scope_serial = recorder.scope_serial + 1 & 0xFFFF
    began_ms = time.ticks_ms()
    while recorder.scope_serial != switches.scope_serial:
        if time.ticks_diff(time.ticks_ms(), began_ms) > _SCOPE_PATIENCE_MS:
            switches.scope_serial = recorder.scope_serial
            return None
        time.sleep_ms(1)
    return {
        "samples": list(array("i", bytes(recorder.scope))),
        "zeros": [
            2048 + c.offsets[index] / 256 for c in (window.volts, window.lamp, window.winding)
        ],
        "scales": scales(lamp._board["sense"]),
        "sixteenths": bridge.port.sixteenths,
    }


def _faults(lamp: "Any") -> "dict[str, Any]":
    faults = lamp.faults()
    return {
        "words": [describe(fault) for fault in faults[-_TOLD_FAULTS:]],
        "lamp": faults[-1]["lamp"] if faults else None,
    }


def _black_box(lamp: "Any", first: int) -> "dict[str, Any] | None":
    box = lamp.black_box(latest=True)
    return box._raw(first) if box else None


def _probe(lamp: "Any", name: str, *arguments: int) -> "Any":
    from ._probe import checks

    with lamp._recorder() as recorder:
        return getattr(checks, name)(recorder, *arguments)


_CALLS: "dict[str, Any]" = {
    "describe": _describe,
    "status": lambda lamp: lamp.status(),
    "settings": lambda lamp: lamp.settings(),
    "tuning": lambda lamp: lamp._tuning.changes,
    "identify": lambda lamp: lamp.identify(),
    "probe": _probe,
    "scope": _scope,
    "faults": _faults,
    "black_box": _black_box,
    "set": lambda lamp, changes: lamp.set(**changes),
    "brightness": lambda lamp, share: setattr(lamp, "brightness", share),
    "on": lambda lamp: lamp.on(),
    "off": lambda lamp: lamp.off(),
    "save": lambda lamp: lamp.save(),
}


def call(request: str) -> None:
    """`request` is a JSON list: the name of a call, and its arguments."""
    name, *arguments = json.loads(request)
    lamp = sys.modules["ccfl"]._running
    try:
        if lamp is None:
            raise ValueError("the controller is not running")
        answer = {"value": _CALLS[name](lamp, *arguments)}
    except (ValueError, OSError) as error:
        answer = {"error": str(error)}
    print(json.dumps(answer))
