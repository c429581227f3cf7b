"""A button or a wire on a GPIO that the board does not use, for the user's own program."""

from typing import Any

from .._files.board_rules import free_gpios
from .circuit import Circuit
from .model import lib

_PADS = 0x4001C004
LED = 25


def drive(circuit: Circuit, pin: int, level: str) -> None:
    """`low` or `high`; or `open`, which leaves the pin to its pull."""
    core = circuit.core
    if level == "open":
        core.wired &= ~(1 << pin)
        circuit.write(core.now_ps, _PADS + 4 * pin, core.pads[pin])
    else:
        lib.core_set_input(core, pin, level == "high")


def mirror(circuit: Circuit, mcu: Any) -> None:
    """The emulated chip keeps its own copy of the pins that a program reads and writes."""
    core = circuit.core
    for number in free_gpios(circuit.board):
        pin, level = mcu.gpio[number], bool(core.inputs >> number & 1)
        pin.pad_value = core.pads[number]
        if pin.input_value != level:
            pin.set_input_value(level)
    core.sio_out = core.sio_out & ~(1 << LED) | mcu.sio.gpio_value & 1 << LED
