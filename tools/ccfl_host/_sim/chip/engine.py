"""A chip with the firmware deployed, whose REPL the bench types at."""

from pathlib import Path
from typing import Any

from ..._compiler.layout import core_type
from ..._errors import InputError
from ..._pico.build import pico_files
from ..circuit import MS, Circuit
from ..engine import Command
from . import uptime
from .chip import RAM, Chip
from .repl import Repl

_LONGEST_BOOT_MS = 5000
_HANDLER_US = 1000  # longer than any takes
_WAKE_IRQ = 1 << 9  # PIO1's
_HANG = "import machine\n_ = machine.disable_irq()\n{}\nwhile True: pass"

# The emulator's flash takes no time, so a write is played by masking interrupts for as long.
_DISTURBANCES = {
    "gc": "import gc\n_ = [[i] for i in range(200)]\ngc.collect()\ndel _",
    "flash_write": (
        "import machine, time\n_ = machine.disable_irq(), time.ticks_us()\n"
        "while time.ticks_diff(time.ticks_us(), _[1]) < 45000: pass\n_ = machine.enable_irq(_[0])"
    ),
    "hang": _HANG.format("machine.mem32[0x40012004] = 1 << 16"),  # holds the second core in reset
    "python_hangs": _HANG.format(""),
    "reset": "import machine\nmachine.reset()",
}


class ChipEngine(Chip[Repl]):
    name = "chip"

    def __init__(self, circuit: Circuit, image: Path) -> None:
        super().__init__(circuit, image, pico_files(circuit.board), Repl)
        mcu = self.mcu
        self._core: Any = None
        self.cores.on_launch, self.cores.on_reset = self._launched, self._second_core_reset
        while self.cores.epoch_ns is None:  # time zero is the core's first launch
            self._execute(mcu.clock.nanos + 100_000)
            if mcu.clock.nanos > _LONGEST_BOOT_MS * 1e6 or "Traceback" in self.port.console:
                raise InputError(f"{image}: the firmware did not start on it:\n{self.console}")
        self.boot_ms = self.cores.epoch_ns / 1e6

    @property
    def console(self) -> str:
        return self.port.unread()

    @property
    def core(self) -> Any:
        """None until one is launched, and again after any reset."""
        return self._core

    def _launched(self, address: int) -> None:
        self._core = core_type().from_buffer(self.mcu.sram, address - RAM)

    def _second_core_reset(self) -> None:
        """A soft reset has taken the tasks' interrupt away by now, and a new thread has not."""
        if not self.cores.first.enabled_interrupts & _WAKE_IRQ:
            self._core = None

    def _reset(self, from_watchdog: bool = True) -> None:
        super()._reset(from_watchdog)
        self._core = None

    def type(self, command: Command) -> None:
        self.port.type(command)

    def skip(self, ms: int) -> None:
        """Not within an interrupt, whose handler may hold the old time."""
        for _ in range(_HANDLER_US):
            if not (self._powered and self.mcu.core.ipsr):
                break
            self._execute(self.mcu.clock.nanos + 1000)
        uptime.move_on(self.mcu, ms)

    def disturb(self, what: str) -> None:
        if what == "ctrl_c":
            self.port.ctrl_c()
        elif what == "soft_reset":
            self.port.soft_reset()
        else:
            self.type(Command(_DISTURBANCES[what], self._wiring.now_ps() / MS))
