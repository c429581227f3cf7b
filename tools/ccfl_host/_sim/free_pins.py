"""A button or a wire on a GPIO that the board does not use, for the user's own program."""

from .circuit import Circuit
from .model import lib

_PADS = 0x4001C004


def drive(circuit: Circuit, pin: int, level: str) -> None:
    """`low` or `high`; or `open`, which leaves the pin to its pull."""
    core = circuit.core
    if level == "open":
        core.wired &= ~(1 << pin)
        circuit.write(core.now_ps, _PADS + 4 * pin, core.pads[pin])
    else:
        lib.core_set_input(core, pin, level == "high")
