"""What the virtual Pico's operator can type."""

import math
import queue
import sys
import threading

from ..._errors import InputError
from ..._files import scenario, typed
from ..._files.bench_values import FAULTS, LAMP_FAULTS, MISTAKES
from ..._files.toml import Table
from ..circuit import Circuit
from .meter import Meter

HELP = f"""\
Type one of these and Enter; Ctrl-C ends.
  {" | ".join(LAMP_FAULTS[1:])} [LAMP]
                      break a lamp
  {" | ".join(MISTAKES)}
                      make a wiring mistake
  none [LAMP]         mend it
  vin VOLTS           move the supply
  plant NAME VALUE    such as: plant ambient_c 0
  pin NAME VOLTS      such as: pin enable 0
  unplug | plug       the serial cable; the Pico keeps its power
  meter               the true current and voltage"""


def _event_keys(words: list[str]) -> dict[str, object]:
    match words:
        case [fault] if fault in FAULTS:
            return {"fault": fault}
        case [fault, lamp] if fault in FAULTS:
            return {"fault": fault, "lamp": int(lamp) if lamp.isdecimal() else lamp}
        case ["vin", volts]:
            return {"plant": {"vin_v": typed.value(volts)}, "ramp_us": 1000}
        case ["plant", name, value]:
            return {"plant": {name: typed.value(value)}}
        case ["pin", name, value]:
            return {"pins": {name: typed.value(value)}}
    raise InputError(HELP)


class Operator:
    """Reads standard input. The end of that does not end the Pico."""

    def __init__(self, circuit: Circuit, meter: Meter) -> None:
        self._circuit, self._meter = circuit, meter
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.plugged = True
        threading.Thread(target=self._read, daemon=True).start()

    def serve(self, now_ms: float) -> None:
        """Carry out and answer what has been typed."""
        while not self._lines.empty():
            try:
                print(self._obey(self._lines.get().lower().split(), now_ms), flush=True)
            except InputError as error:
                print(error, flush=True)

    def _read(self) -> None:
        try:
            # Unbuffered, since a thread that holds a buffer's lock can abort the interpreter's exit
            with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keyboard:
                for line in keyboard:
                    self._lines.put(line.decode(errors="replace")[:200])
        except (OSError, AttributeError):
            pass  # there is no standard input

    def _obey(self, words: list[str], now_ms: float) -> str:
        if words == ["meter"]:
            return self._meter.reading(now_ms)
        if words in (["plug"], ["unplug"]):
            self.plugged = words == ["plug"]
            return f"the cable is {'in' if self.plugged else 'out'}"
        table = Table({"at_ms": now_ms} | _event_keys(words), "refused")
        event = scenario.event(table, self._circuit.board, math.inf)
        self._circuit.schedule(event)
        return event.label
