"""The processor as the shim has it: a clock, a bus, interrupts and MicroPython's scheduler.

In the core, only register accesses take time, so that they land about as late in a tick as they do
on the chip engine. cost.py has the time of the firmware's bytecode.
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
        self.in_tick = False
        self.ticks_until_ps = 0  # so long the compiled core may serve its interrupt by itself
        self.core: Any = None  # the firmware's
        self.scratch = [0] * 8
        self.hz = 125_000_000
        self.masked_until_ps = 0
        self.busy_until_ps = 0  # in a long C call: interrupts run, scheduled callbacks wait
        self.handlers: dict[int, Callable[[], object]] = {}  # by state machine
        self.alarms: list[Alarm] = []
        self.hung = False  # Python has stopped for good
        self.ticks_ps = 0  # all the time that the core has taken from Python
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
        if not self.in_tick:
            self.cost.settle()
        if _SCRATCH <= address < _SCRATCH + 32:
            return self.scratch[(address - _SCRATCH) // 4]
        self.now_ps += self.in_tick and lib.core_access_ps(address)
        return self.circuit.read(self.now_ps, address)

    def write(self, address: int, value: int) -> None:
        if not self.in_tick:
            self.cost.settle()
        if _SCRATCH <= address < _SCRATCH + 32:
            self.scratch[(address - _SCRATCH) // 4] = value & 0xFFFFFFFF
        else:
            self.now_ps += self.in_tick and lib.core_access_ps(address)
            self.circuit.write(self.now_ps, address, value & 0xFFFFFFFF)

    # ---- Time ----

    def next_step_ps(self) -> int:
        """The core does not step before this time, unless a register is written."""
        ps: int = lib.core_next_irq_ps(self.circuit.core)
        return ps

    def skip(self, ms: int) -> None:
        """Move the clocks on as if this long had passed, but for the one that counts microseconds.

        A periodic timer keeps its pace, and a single one comes due that much sooner.
        """
        self.skipped_ms += ms
        for alarm in self.alarms:
            if not alarm.period_ps:
                alarm.due_ps = max(self.now_ps, alarm.due_ps - ms * MS)

    def advance(self, until_ps: int) -> None:
        """Let time pass, with its interrupts and callbacks. A tick may carry it a little further.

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
        circuit = self.circuit
        if self.now_ps < self.masked_until_ps:
            self.now_ps = min(until_ps, self.masked_until_ps)
            circuit.run(self.now_ps)
            return
        due_ps = NEVER
        for alarm in self.alarms:
            if alarm.due_ps < due_ps:
                due_ps = alarm.due_ps
        if due_ps < until_ps:
            until_ps = max(due_ps, self.now_ps)
        interrupted = circuit.run(until_ps, stop_on_irq=True)
        self.now_ps = max(self.now_ps, circuit.core.now_ps)
        if interrupted:
            self._interrupt(until_ps)
        if self.now_ps >= due_ps:
            self._ring()

    def _interrupt(self, free_until_ps: int) -> None:
        flags = lib.core_take_irqs(self.circuit.core, self.now_ps)
        self.ticks_until_ps = free_until_ps if flags == lib.TICK_IRQ else 0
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
