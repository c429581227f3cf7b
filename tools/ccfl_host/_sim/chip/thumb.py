"""The second processor core while it runs the firmware's core, in the model's thumb.c."""

from typing import Any

from ..circuit import Circuit
from ..model import ffi, lib


class Thumb:
    """Its clock is the emulator's, in `nanos`. The circuit's time zero is at `epoch_ns` of that."""

    def __init__(self, mcu: Any, circuit: Circuit) -> None:
        self._mcu, self._circuit = mcu, circuit
        self._ram = ffi.from_buffer("uint8_t[]", mcu.sram)
        self._bus = ffi.callback("uint32_t(uint32_t, uint32_t, int)", self._access)
        self.state: Any = ffi.new("Thumb *", {"ram": self._ram, "bus": self._bus})
        self._epoch_ns = 0.0

    @property
    def nanos(self) -> float:
        return float(self._epoch_ns + self.state.ps / 1000)

    def start(self, stack: int, function: int, now_ns: float, epoch_ns: float) -> None:
        state, self._epoch_ns = self.state, epoch_ns
        state.r[13], state.r[15], state.halted = stack, function, False
        state.ps = round(1000 * (now_ns - epoch_ns))

    def run_until(self, ns: float) -> None:
        state = self.state
        state.timer_ps = int(1000 * (self._epoch_ns - self._mcu.timer._epoch_nanos)) % (10**6 << 32)
        lib.thumb_run(self._circuit.core, state, int(1000 * (ns - self._epoch_ns)))
        if state.halted:
            raise RuntimeError(
                f"the second processor core may use only RAM and registers, but at "
                f"{state.r[15]:#x} it met {state.refused:#x}"
            )

    def _access(self, address: int, word: int, write: int) -> int:
        if write:
            self._mcu.write_uint32(address, word)
            return word
        return int(self._mcu.read_uint32(address))
