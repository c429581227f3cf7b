"""The processor as the shim has it: a clock, a bus, interrupts and MicroPython's scheduler.

The second processor core runs whole steps, and takes the circuit with it. So both are ahead of the
first core by up to one step. cost.py has the time of the firmware's bytecode.
"""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from ..circuit import MS, NEVER, US, Circuit
from ..model import ffi, lib
from .cost import Cost
from .scheduler import Scheduler

PIO_BASES = (0x50200000, 0x50300000)
FLASH_WRITE_PS = 45 * MS
_RAM = 0x20000000
_SCRATCH = 0x4005800C
_IRQ_FORCE = 0x34
_due = attrgetter("due_ps")


@dataclass
class Alarm:
    """Its callback runs in the timer's interrupt."""

    due_ps: int
    period_ps: int
    callback: Callable[[], object]


class Processor:
    def __init__(
        self, circuit: Circuit, seed: int, report: Callable[[BaseException], None]
    ) -> None:
        self.circuit = circuit
        self._report = report
        self.now_ps = 0
        self.core: Any = None  # the firmware's, from its launch until a reset
        # Steps it until a time, or until an interrupt if that is heard
        self.second_core: Callable[[int, bool], None] | None = None
        self.in_core = False
        self._raised_ps = 0  # the end of the last step that raised an interrupt
        self.scratch = [0] * 8
        self.hz = 125_000_000
        self.masked_until_ps = 0
        self.busy_until_ps = 0  # in a long C call: interrupts run, scheduled callbacks wait
        self.handlers: dict[int, Callable[[], object]] = {}  # by state machine
        self.alarms: list[Alarm] = []
        self.hung = False  # Python has stopped for good
        self.skipped_ms = 0  # by which `ticks_ms()` has been moved on
        self.cost, self.scheduler = Cost(self, seed), Scheduler(self, report)
        self._buffers: list[tuple[int, Any, Any]] = []

    @property
    def timer_offset_us(self) -> int:
        return int(self.circuit.core.timer_offset_us)

    @timer_offset_us.setter
    def timer_offset_us(self, us: int) -> None:
        self.circuit.core.timer_offset_us = us

    def hard_reset(self) -> None:
        lib.core_reset_chip(self.circuit.core)
        self.timer_offset_us = -(self.now_ps // US)
        self.hz = 125_000_000
        self.masked_until_ps = self.busy_until_ps = 0
        self.hung, self.skipped_ms = False, 0

    # ---- Memory and registers ----

    def address_of(self, buffer: Any, aligned: bool = False) -> int:
        """Give a buffer a place in RAM, where DMA can reach it. Old ones make way in turn."""
        data = ffi.from_buffer(buffer)
        for address, _, known in self._buffers:
            if address and known == data:
                return address
        regions = self.circuit.core.regions
        place = len(self._buffers) % len(regions)
        address = _RAM + place * 0x40000 + (0 if aligned else 0x10)  # the heap aligns to 16 bytes
        self._buffers = [b if b[0] != address else (0, None, None) for b in self._buffers]
        self._buffers.append((address, buffer, data))
        regions[place].address, regions[place].size = address, len(data)
        regions[place].data = ffi.cast("uint8_t *", data)
        return address

    def read(self, address: int) -> int:
        ps = self._access_ps(address)
        if _SCRATCH <= address < _SCRATCH + 32:
            return self.scratch[(address - _SCRATCH) // 4]
        return self.circuit.read(ps, address)

    def write(self, address: int, value: int) -> None:
        ps = self._access_ps(address)
        if _SCRATCH <= address < _SCRATCH + 32:
            self.scratch[(address - _SCRATCH) // 4] = value & 0xFFFFFFFF
        else:
            self.circuit.write(ps, address, value & 0xFFFFFFFF)
            if not self.in_core and address - _IRQ_FORCE in PIO_BASES:
                self._raised_ps = 0  # the first core's own is heard at once

    def _access_ps(self, address: int) -> int:
        if self.in_core:
            return int(lib.core_access_ps(self.circuit.core, self.circuit.core.now_ps, address))
        self.cost.settle()
        return self.now_ps

    # ---- Time ----

    def next_step_ps(self) -> int:
        """The core does not step before this time."""
        return int(self.circuit.core.now_ps) if self.second_core else NEVER

    def is_interrupted(self) -> bool:
        return bool(lib.core_irqs(self.circuit.core, 0) or lib.core_irqs(self.circuit.core, 1))

    def skip(self, ms: int) -> None:
        """Move the clocks on as if this long had passed, but for the one that counts microseconds.

        A periodic timer keeps its pace, and a single one comes due that much sooner.
        """
        self.skipped_ms += ms
        for alarm in self.alarms:
            if not alarm.period_ps:
                alarm.due_ps = max(self.now_ps, alarm.due_ps - ms * MS)

    def advance(self, until_ps: int) -> None:
        """Let time pass, with its interrupts and callbacks.

        It returns early when a callback ends, since the main program then gets a turn.
        """
        scheduler = self.scheduler
        while self.now_ps < until_ps:
            free_ps = max(self.masked_until_ps, self.busy_until_ps) if scheduler.queue else NEVER
            if not self.hung and (scheduler.in_callback or self.now_ps >= free_ps):
                return scheduler.run_until(until_ps)
            self.serve_interrupts(min(until_ps, free_ps))

    def serve_interrupts(self, until_ps: int) -> None:
        """Let time pass up to the next interrupt, if one comes before this time, and serve it."""
        if self.now_ps < self.masked_until_ps:
            self._pass_time(min(until_ps, self.masked_until_ps), heard=False)
            return
        due_ps = NEVER
        for alarm in self.alarms:
            if alarm.due_ps < due_ps:
                due_ps = alarm.due_ps
        if due_ps < until_ps:
            until_ps = max(due_ps, self.now_ps)
        if self._pass_time(until_ps, heard=True):
            self._interrupt()
        if self.now_ps >= due_ps:
            self._ring()

    def _pass_time(self, until_ps: int, heard: bool) -> bool:
        """Returns whether an interrupt has come, and ended that early."""
        circuit = self.circuit
        if not self.second_core:
            interrupted = circuit.run(until_ps, stop_on_irq=heard)
            self.now_ps = max(self.now_ps, min(until_ps, circuit.core.now_ps))
            return interrupted
        if not (heard and self.is_interrupted()):
            try:
                if circuit.core.now_ps < until_ps:
                    self.second_core(until_ps, heard)
            except Exception as error:  # such as an overflow, which the chip would not notice
                self.second_core = None
                self._report(error)
            if not (heard and self.is_interrupted()):
                self.now_ps = max(self.now_ps, min(until_ps, circuit.core.now_ps))
                return False
            self._raised_ps = circuit.core.now_ps
        # It is heard at the end of its step, even if the bench stops within that step.
        self.now_ps = max(self.now_ps, min(until_ps, self._raised_ps))
        return self.now_ps >= self._raised_ps

    def _interrupt(self) -> None:
        flags = lib.core_take_irqs(self.circuit.core, self.now_ps)
        for number, handler in list(self.handlers.items()):
            if flags >> number & 1:
                try:
                    handler()
                except Exception as error:  # MicroPython prints it and drops the handler
                    del self.handlers[number]
                    self.write(PIO_BASES[number // 4] + 0x312C, 0x100 << number % 4)
                    self._report(error)

    def _ring(self) -> None:
        while self.alarms and (alarm := min(self.alarms, key=_due)).due_ps <= self.now_ps:
            if alarm.period_ps:
                alarm.due_ps += alarm.period_ps
            else:
                self.alarms.remove(alarm)
            alarm.callback()


class Registers:
    """What viper's `ptr32(address)` gives."""

    __slots__ = ("_base", "_read", "_write")

    def __init__(self, cpu: Processor, base: int) -> None:
        self._read, self._write, self._base = cpu.read, cpu.write, base

    def __getitem__(self, index: int) -> int:
        return self._read(self._base + 4 * index)

    def __setitem__(self, index: int, value: int) -> None:
        self._write(self._base + 4 * index, value)
