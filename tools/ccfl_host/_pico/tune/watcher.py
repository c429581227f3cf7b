"""Keeps the link to the Pico, polls it, and finds it again after a break."""

import base64
import threading
import time
from array import array
from collections import deque
from typing import Any

from ..._errors import InputError
from ..._files import typed
from ..._files.setting_help import FIRST, HELP
from ..._firmware import BlackBox
from ..._firmware import shared as at
from ..link import Link, LinkLost
from ..status_words import LIMITS
from .scope import waveforms

_POLL_S = 0.2
_KEPT_READINGS = 100_000
_WORDS = {"first": FIRST, "help": HELP, "limit_words": LIMITS}
ACTIONS = ("set", "brightness", "on", "off", "save", "start", "scope_lamp")


class Watcher:
    """`view` is what the page shows. It is replaced, never changed in place."""

    def __init__(self, port: str | None) -> None:
        self._port = port
        self._link: Link | None = Link(port)
        self._link.tell_of_interruption()
        self._turn = threading.Lock()
        self._actions_waiting = 0
        self._scope_lamp = 0
        self._began_s = self._heard_s = time.monotonic()
        self._stopping = threading.Event()
        self.view: dict[str, Any] = {"link": "connecting"}
        self.readings: deque[dict[str, Any]] = deque(maxlen=_KEPT_READINGS)
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    @property
    def silent_s(self) -> float:
        """Since the Pico last answered. A hung one keeps its port open."""
        return time.monotonic() - self._heard_s

    def close(self) -> None:
        self._stopping.set()
        self._thread.join(5)
        if self._link:
            self._link.close()

    def act(self, name: str, value: Any) -> None:
        """Goes ahead of the polling, so that off is never kept waiting for long."""
        if name == "scope_lamp":
            self._scope_lamp = int(value) - 1 if value in range(1, at.MOST_LAMPS + 1) else 0
            return
        if name == "set" and not isinstance(value, dict):
            raise InputError("set takes an object of settings")
        if name == "set":  # the page sends what was typed
            value = {k: typed.value(v) if isinstance(v, str) else v for k, v in value.items()}
        self._actions_waiting += 1
        try:
            with self._turn:
                if not self._link:
                    raise LinkLost("the Pico is not connected: nothing was sent")
                if name == "start":
                    self._link.run("import ccfl; lamp = ccfl.start()")
                else:
                    self._link.call(name, *([value] if name in ("set", "brightness") else []))
        finally:
            self._actions_waiting -= 1

    def _ask(self, name: str, *arguments: Any) -> Any:
        while self._actions_waiting:
            time.sleep(0.01)
        with self._turn:
            link = self._link
            assert link
            answer = link.controller_runs() if name == "runs" else link.call(name, *arguments)
        self._heard_s = time.monotonic()
        return answer

    def _watch(self) -> None:
        while not self._stopping.wait(_POLL_S):
            try:
                self._link = self._link or Link(self._port)
                self._poll()
            except InputError as error:
                self._lose(str(error))
            except (LookupError, TypeError, ValueError):
                self._lose("its firmware is of another release: run `ccfl deploy`")

    def _lose(self, reason: str) -> None:
        self.view = self.view | {"link": "lost", "reason": reason}
        with self._turn:
            if self._link:
                self._link.close()
            self._link = None
        self._stopping.wait(1)

    def _poll(self) -> None:
        view = dict(self.view)
        if view["link"] != "live":
            if not self._ask("runs"):
                self.view = {"link": "idle"}
                return
            view = {"link": "live", "device": self._ask("describe") | _WORDS}
        before, status = view.get("status", {}), self._ask("status")
        view |= {"status": status, "seconds": round(time.monotonic() - self._began_s, 2)}
        self.view = view = view | {"settings": self._ask("settings")}
        row = {"seconds": view["seconds"]} | {
            k: status[k] for k in ("state", "fault", "limit", "brightness", "khz", "vin_v")
        }
        for n, lamp in enumerate(status["lamps"], 1):
            row |= {f"lamp{n}_ma": lamp["ma"], f"lamp{n}_v": lamp["v"]}
        self.readings.append(row)

        waves = status["state"] in ("strike", "run") and not view["device"].get("rectified")
        capture = self._ask("scope", self._scope_lamp % len(status["lamps"])) if waves else None
        view = view | {"scope": capture and waveforms(capture)}
        if status["fault_count"] != before.get("fault_count"):
            faults = self._ask("faults")
            view |= {
                "faults": "\n\n".join(reversed(faults["words"])) or "No faults.",
                "fault_lamp": faults["lamp"],
                "black_box": self._black_box(),
            }
        self.view = view

    def _black_box(self) -> list[dict[str, Any]]:
        """If a new fault replaces it between two parts, the next poll fetches it again."""
        words = array("I")
        while len(words) < at.BOX_WORDS * at.BOX_ROWS:
            if not (part := self._ask("black_box", len(words))):
                return []
            if not (data := base64.b64decode(part["words"])):
                raise ValueError("the ring is shorter than in this release")
            words.frombytes(data)
        return list(BlackBox(words.tobytes(), part["end"], part["sense"]))
