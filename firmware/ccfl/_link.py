"""What the host's commands call over the REPL. Each answer is one line of JSON."""

import json
import sys
import time
from array import array

from ._config import scales
from ._faults.words import describe
from ._settings import CHOICES, NUMBERS, span
from ._shared import MID_RAIL, SCOPE_STEPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_PERIOD_MS = 60  # of the bursts, and a little more
_SCOPE_PATIENCE_MS, _FEWEST_STEPS = 250, 4  # short bursts give one step each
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
    """Some steps of samples of one lamp; None if its drive is too seldom steady."""
    core, requests = lamp._control.core, lamp._requests
    recorder, meter = core.recorder, core.meter
    requests.scope_lamp = index
    requests.scope_serial = recorder.scope_serial + 1 & 0xFFFF
    began_ms, steps = time.ticks_ms(), 0
    try:
        while recorder.scope_serial != requests.scope_serial:
            steps = recorder.scope_steps
            patience_ms = _SCOPE_PATIENCE_MS if steps else _LONGEST_PERIOD_MS
            if time.ticks_diff(time.ticks_ms(), began_ms) > patience_ms:
                break
            time.sleep_ms(1)
        else:
            steps = SCOPE_STEPS
    finally:
        requests.scope_serial = recorder.scope_serial
    if steps < _FEWEST_STEPS:
        return None
    inputs = (meter.voltage, meter.current, meter.winding)
    return {
        "frames": list(array("H", bytes(recorder.scope)))[: 16 * steps],
        "zeros": [MID_RAIL + each.offsets[index] / 4096 for each in inputs],
        "scales": scales(lamp._board["sense"]),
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
