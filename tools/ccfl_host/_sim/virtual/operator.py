"""What the virtual Pico's operator can type."""

import math
import queue
import sys
import threading

from ..._errors import InputError
from ..._files import scenario, typed
from ..._files.bench_values import FAULTS, LAMP_FAULTS, MISTAKES
from ..._files.toml import Table
from .. import free_pins
from ..circuit import Circuit
from ..free_pins import LED
from ..model import lib
from .meter import Meter

_PRESS_MS = 100
HELP = f"""\
Type one of these and Enter; Ctrl-C ends.
  {" | ".join(LAMP_FAULTS[1:])} [LAMP]
                      break a lamp
  {" | ".join(MISTAKES)}
                      make a wiring mistake
  none [LAMP]         mend the lamp and the wiring
  vin VOLTS           set the inverter's supply
  plant NAME VALUE    such as: plant ambient_c 0
  pin NAME VOLTS      such as: pin enable 0
  press GP            press a button from that GPIO to ground, such as: press 15
  gpio GP LEVEL       hold a GPIO low or high, or leave it open
  gates               the mean voltage of each gate line, as a DC voltmeter reads it
  led                 whether the Pico's LED is on
  unplug | plug       the serial cable; the Pico keeps its power
  meter               each lamp's true current and voltage"""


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
        case ["press", pin]:
            return {"gpio": {f"gp{pin.removeprefix('gp')}": "low"}}
        case ["gpio", pin, level]:
            return {"gpio": {f"gp{pin.removeprefix('gp')}": level}}
    raise InputError(HELP)


class Operator:
    """Reads standard input. The end of that does not end the Pico."""

    def __init__(self, circuit: Circuit, meter: Meter) -> None:
        self._circuit, self._meter = circuit, meter
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._pressed: dict[int, float] = {}  # by pin, when the button is let go
        self.plugged = True
        threading.Thread(target=self._read, daemon=True).start()

    def serve(self, now_ms: float) -> None:
        """Carry out and answer what has been typed."""
        for pin in [pin for pin, until_ms in self._pressed.items() if until_ms <= now_ms]:
            free_pins.drive(self._circuit, pin, "open")
            del self._pressed[pin]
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
        if words == ["gates"]:
            return self._meter.gates()
        if words == ["led"]:
            return f"the LED is {'on' if lib.core_pin_output(self._circuit.core, LED) else 'off'}"
        if words in (["plug"], ["unplug"]):
            self.plugged = words == ["plug"]
            return f"the cable is {'in' if self.plugged else 'out'}"
        table = Table({"at_ms": now_ms} | _event_keys(words), "refused")
        event = scenario.event(table, self._circuit.board, math.inf)
        self._circuit.schedule(event)
        for pin, level in event.gpio.items():
            free_pins.drive(self._circuit, pin, level)
            if words[0] == "press":
                self._pressed[pin] = now_ms + _PRESS_MS
        return event.label
