"""A Pico made of the shim's parts: it boots, runs commands, and resets."""

import os
import traceback
from collections import deque
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

from ..._paths import FIRMWARE
from ..circuit import MS, NEVER, US, Circuit
from ..engine import Command, with_echo
from . import machine, native, stock
from .flash import Blocks, Flash
from .foreground import Foreground, compile_command
from .importer import Importer
from .processor import FLASH_WRITE_PS, Processor
from .programs import Programs
from .rp2 import Rp2
from .turns import Abandoned

_BOOT_PS = 10 * MS  # far quicker than a real Pico, to keep scenarios short
_COLLECTION_PS = 25 * MS
_LONGEST_OUTPUT = 1_000_000


class HostEngine:
    name = "host"

    def __init__(
        self, circuit: Circuit, seed: int, compiled: bool, check_overflow: bool | None = None
    ) -> None:
        if check_overflow is None:
            check_overflow = bool(os.environ.get("CCFL_CHECK_OVERFLOW"))
        self.cpu = Processor(circuit, seed, self._print_exception)
        self.flash = Flash(circuit.board.pico_files(), self._stall_for_flash)
        self.chip = "Raspberry Pi Pico with RP2040"
        self.version = (1, 25, 0, "")
        self.guarded = check_overflow
        # Whether the core runs as C, not as its own Python
        self.compiled = compiled and not os.environ.get("CCFL_PYTHON_CORE")
        self.console = ""
        self._commands: deque[Command] = deque()
        self._command: Command | None = None
        self._foreground: Foreground | None = None
        self._boot_ps = 0  # when main.py is due
        self._powered = True
        self.rp2 = Rp2(self.cpu)
        self.names: dict[str, Any] = {}
        self._programs: Programs | None = None

    @property
    def scratch(self) -> list[int]:
        return self.cpu.scratch

    @property
    def booting(self) -> bool:
        return self._boot_ps != NEVER

    @property
    def core(self) -> Any:
        return self.cpu.core

    def timer_us(self) -> int:
        return (
            max(self.cpu.now_ps, int(self.cpu.circuit.core.now_ps)) // US + self.cpu.timer_offset_us
        )

    def type(self, command: Command) -> None:
        self._commands.append(command)

    def run_until(self, ps: int) -> None:
        cpu = self.cpu
        while cpu.now_ps < ps:
            try:
                self._step(ps)
            except machine.Reset as reset:
                self._reset(reset.hard)
        cpu.circuit.run(cpu.now_ps)

    def disturb(self, what: str) -> None:
        cpu = self.cpu
        if what == "reset":
            self._reset(hard=True)
        elif what in ("hang", "python_hangs"):
            cpu.masked_until_ps, cpu.hung = NEVER, True
            cpu.second_core = None if what == "hang" else cpu.second_core
        elif cpu.masked_until_ps == NEVER:
            return  # a hung Pico hears nothing over USB
        elif what == "soft_reset":
            self._reset(hard=False)
        elif what == "ctrl_c" and self._foreground:
            self._foreground.interrupt(KeyboardInterrupt())
        elif what == "gc":
            cpu.busy_until_ps = cpu.now_ps + _COLLECTION_PS
        elif what == "flash_write":
            cpu.masked_until_ps = max(cpu.now_ps, cpu.masked_until_ps) + FLASH_WRITE_PS

    def skip(self, ms: int) -> None:
        self.cpu.skip(ms)

    def reboot(self) -> None:
        """A soft reset after which main.py runs, as at the friendly prompt."""
        self._reset(hard=False)
        self._boot_ps = self.cpu.now_ps

    def power(self, on: bool) -> None:
        self._powered = on
        self.cpu.scratch = [0] * 8
        self._reset(hard=True)

    def close(self) -> None:
        self.cpu.cost.counting = False
        self.cpu.scheduler.clear()
        self._end_command()
        if self._programs:
            self._programs.close()

    def _end_command(self) -> None:
        if self._foreground:
            self._foreground.abandon()
        if self._command:
            self._command.done = True
        self._foreground = self._command = None

    def _step(self, ps: int) -> None:
        cpu = self.cpu
        if cpu.hung:
            cpu.advance(ps)
        elif self._foreground:
            self._foreground.run_until(ps)
            if self._foreground.finished:
                self._end_command()
        elif self._boot_ps <= cpu.now_ps:
            self._boot_ps = NEVER
            self._start(partial(self._run_main, self._new_interpreter()))
        elif self._boot_ps != NEVER or not self._powered or not self._commands:
            cpu.advance(min(ps, self._boot_ps))
        elif cpu.now_ps < cpu.masked_until_ps:
            cpu.advance(min(ps, cpu.masked_until_ps))
        else:
            self._command = self._commands.popleft()
            source = self._command.source
            source = with_echo(source) if self._command.echo else source
            self._start(lambda: exec(compile_command(source), self.names))

    def _run_main(self, programs: Programs) -> None:
        for path in ("/boot.py", "/main.py"):
            if path in self.flash.files:
                programs.run(path, self.names)
        if "/main.py" not in self.flash.files and not self.flash.holds_firmware:
            exec(compile_command((FIRMWARE / "main.py").read_text("utf-8"), "main.py"), self.names)

    def _start(self, program: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                program()
            except (machine.Reset, Abandoned):
                raise
            except SystemExit:
                if self._command:  # main.py just ends
                    raise machine.Reset(hard=False) from None
            except (Exception, KeyboardInterrupt) as error:
                self._print_exception(error)

        self._foreground = Foreground(self.cpu, guarded)

    def _reset(self, hard: bool) -> None:
        self.close()
        cpu = self.cpu
        cpu.circuit.run(cpu.now_ps)
        cpu.core = cpu.second_core = None
        self.rp2.soft_reset()
        cpu.alarms.clear()
        if hard:
            cpu.hard_reset()
            self._boot_ps = cpu.now_ps + _BOOT_PS if self._powered else NEVER
        self._new_interpreter()

    def _new_interpreter(self) -> Programs:
        cpu = self.cpu
        self.rp2 = Rp2(cpu)
        modules = stock.modules(cpu, self.flash, cpu.cost.sleep, self.chip)
        modules |= {"machine": machine.module(cpu), "rp2": self.rp2.module()}
        modules["rp2"].Flash = partial(Blocks, self._stall_for_flash)
        builtins = stock.builtins(cpu, self.flash, cpu.cost.sleep, self._write)
        self.importer = Importer(modules, builtins, self.guarded)
        self.importer.stand_ins["ccfl._port.native"] = native.module(
            cpu, self.importer, self.compiled
        )
        self.importer.modules["sys"] = SimpleNamespace(
            implementation=SimpleNamespace(name="micropython", version=self.version, _mpy=0x1306),
            modules=self.importer.modules,
            path=["", ".frozen", "/lib"],
        )
        programs = Programs(self.importer, cpu, self.flash, cpu.cost.sleep, self._print_exception)
        self.names = {"__name__": "__main__", "__builtins__": programs.builtins}
        self.names |= {name: programs.load(name) for name in ("machine", "rp2")}  # as _boot.py does
        self._programs = programs
        return programs

    def _stall_for_flash(self) -> None:
        cpu = self.cpu
        cpu.cost.settle()
        if cpu.masked_until_ps != NEVER:
            cpu.masked_until_ps = max(cpu.now_ps, cpu.masked_until_ps) + FLASH_WRITE_PS
            if cpu.cost.spend:
                cpu.cost.sleep(cpu.masked_until_ps - cpu.now_ps)

    def _write(self, text: str) -> None:
        if self._command:
            self._command.output += text[: _LONGEST_OUTPUT - len(self._command.output)]
        else:
            self.console += text[: _LONGEST_OUTPUT - len(self.console)]

    def _print_exception(self, error: BaseException) -> None:
        """In MicroPython's style, and without the shim's own frames."""
        name = "OSError" if isinstance(error, OSError) else type(error).__name__
        lines = ["Traceback (most recent call last):\n"]
        for frame in traceback.extract_tb(error.__traceback__):
            if not os.path.isabs(frame.filename):
                lines.append(f'  File "{frame.filename}", line {frame.lineno}, in {frame.name}\n')
        if self._command and not self.cpu.scheduler.in_callback:
            self._command.failed_at = len(self._command.output)
        self._write("".join(lines) + f"{name}: {error}\n")
