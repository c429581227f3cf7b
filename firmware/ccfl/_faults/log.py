"""The faults of this run, and their history on flash."""

from .. import _store as store
from .._shared import CORE_TAKEN
from .black_box import BlackBox
from .words import Faults, describe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._core.recorder import Recorder

_FILE = "/ccfl_faults.json"
_FORMAT = 1
_KEPT = 8
# To spare the flash: this many writes at once, and then one in each interval.
_FREE_WRITES = 4
_WRITE_INTERVAL_MS = 600_000


def _fault(
    code: str, lamp: "int | None", at_ms: int, state: str, readings: "list[Any]"
) -> "dict[str, Any]":
    return {
        "code": code,
        "lamp": lamp,
        "at_ms": at_ms,
        "state": state,
        "readings": readings,
        "earlier": not state,
    }


class FaultLog:
    """`boxes` has the first and the latest black box."""

    def __init__(self, recorder: "Recorder", board: "dict[str, Any]") -> None:
        self._recorder, self._sense = recorder, board["sense"]
        self._named = not board.get("shared")
        self._earlier: list[dict[str, Any]] | None = None
        self._faults: list[dict[str, Any]] = []
        self._writes = self._written_ms = 0
        self._unsaved = False
        self.boxes: list[BlackBox] = []

    def resume(self, code: str, lamp: int) -> None:
        """A latch has outlasted a reset, which may have come before its file was written."""
        earlier = self._history()
        if not (earlier and earlier[-1]["code"] == code):
            earlier.append(_fault(code, lamp if self._named else None, 0, "", []))
            self._unsaved = True

    def add(self, code: str, lamp: int, at_ms: int, state: str, detail: int) -> None:
        box = BlackBox(self._recorder.box, self._recorder.count, self._sense)
        self.boxes[1:] = [box]
        if len(self._faults) == _KEPT:
            del self._faults[1]  # the first is the one that tells most
        fault = _fault(code, lamp if self._named else None, at_ms, state, box._digest(lamp))
        if code == "unsafe_tank":
            fault["safe_khz"] = detail
        if code == "stalled" and detail == CORE_TAKEN:
            fault["core_taken"] = True
        self._faults.append(fault)
        self._unsaved = True

    def faults(self) -> Faults:
        return Faults(dict(fault) for fault in self._history() + self._faults)

    def save_if_due(self, uptime_ms: int) -> None:
        rested = uptime_ms - self._written_ms > _WRITE_INTERVAL_MS
        if self._unsaved and (self._writes < _FREE_WRITES or rested):
            self._unsaved = False
            self._writes += 1
            self._written_ms = uptime_ms
            store.save(_FILE, _FORMAT, "faults", (self._history() + self._faults)[-_KEPT:])

    def _history(self) -> "list[dict[str, Any]]":
        """The faults of earlier runs. Reading them is slow, so it waits until they are needed."""
        if self._earlier is None:
            self._earlier = store.load(_FILE, _FORMAT, "faults", describe)
            for fault in self._earlier:
                fault["earlier"] = True
        return self._earlier
