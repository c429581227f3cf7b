"""The emulator with its image, kept in step with the circuit."""

from pathlib import Path
from typing import Any, Generic, TypeVar

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.rp2040 import RP2040

from ..circuit import Circuit
from ..model import ffi, lib
from . import flash
from .cores import Cores
from .repl import UsbPort
from .wiring import Wiring

RAM = 0x20000000
_PUMP_NS = 250_000

Port = TypeVar("Port", bound=UsbPort)


class Chip(Generic[Port]):
    """A Pico with these files on its flash, just powered up."""

    def __init__(
        self, circuit: Circuit, image: Path, files: dict[str, bytes], port: type[Port]
    ) -> None:
        self._circuit = circuit
        self.mcu: Any = RP2040()
        mcu = self.mcu
        mcu.load_bootrom(BOOTROM_B1)
        self.cores = Cores(mcu, circuit)
        flash.load(mcu, image, files)
        mcu.watchdog.on_watchdog_trigger = self._reset
        mcu.leave_reset()
        self._wiring, self.port = Wiring(mcu, self.cores, circuit), port(mcu)
        self._powered = True
        self._ram = ffi.from_buffer("uint8_t[]", mcu.sram)
        circuit.core.regions[0] = (RAM, len(self._ram), self._ram)

    @property
    def scratch(self) -> list[int]:
        return list(self.mcu.watchdog.scratch_data)

    def start_clock(self) -> None:
        """Make the present the circuit's time zero."""
        self.cores.epoch_ns = self.mcu.clock.nanos

    def timer_us(self) -> int:
        return int(self.mcu.read_uint32(0x40054028))

    def run_until(self, ps: int) -> None:
        until_ns = (self.cores.epoch_ns or 0) + ps / 1000
        clock = self.mcu.clock
        while clock.nanos < until_ns:
            if self._powered:
                self._execute(min(until_ns, clock.nanos + _PUMP_NS))
            else:
                clock.tick(until_ns - clock.nanos)
        self._circuit.run(self._wiring.now_ps())

    def power(self, on: bool) -> None:
        self._powered = on
        self._reset(from_watchdog=False)
        self.mcu.watchdog.reset()

    def close(self) -> None:
        self.port.disconnect()

    def _execute(self, until_ns: float) -> None:
        self.port.pump()
        self.cores.run_for(until_ns - self.mcu.clock.nanos)
        # When a PIO handler raises, MicroPython 1.25 writes through a null pointer. The chip's
        # ROM takes no notice, but the emulator's is writable.
        for i in range(16):
            self.mcu.bootrom[i] = BOOTROM_B1[i]

    def _reset(self, from_watchdog: bool = True) -> None:
        self._circuit.run(self._wiring.now_ps())
        lib.core_reset_chip(self._circuit.core)
        self.port.disconnect()
        self.mcu.enter_reset(from_watchdog=from_watchdog)
        self.cores.reset(held=not self._powered)
        self.mcu.leave_reset()
