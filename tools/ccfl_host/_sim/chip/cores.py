"""Both processor cores, in an emulator that has only the first.

The second has a clock of its own, which lags. It catches up after each slice of time, and before
the first touches the circuit, the FIFOs or its reset. So the circuit's time never runs backwards,
but the two see each other's writes to RAM up to a slice early or late.

The emulator runs the second core's boot ROM, and any thread. `Thumb` runs the firmware's core.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

from rp2040py.clock.simulation_clock import SimulationClock
from rp2040py.execute_batch import execute_batch
from rp2040py.peripherals.ppb import RPPPB
from rp2040py.rp2040 import RP2040
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from ..._compiler.layout import layout
from ..circuit import Circuit
from .sio import Sio
from .thumb import Thumb

_CLOCK_NS, _SLICE_NS = 8, 20_000
_FORCE_OFF, _SECOND_CORE = 0x04, 1 << 16  # in the power-on state machine
_LAUNCH = [0, 1]  # the boot ROM then takes a vector table, a stack and a function


class _Runner:
    """One core for the emulator's loop, without the unused PIO that this would poll."""

    def __init__(self, core: Any, clock: Any) -> None:
        self.rp2040: Any = RP2040.__new__(RP2040)
        self.rp2040.core, self.rp2040.clock, self.rp2040.clk_sys = core, clock, 125_000_000
        self.rp2040.pio, self.rp2040._run_pin_low = [], False
        self.clock, self.stopped = clock, False
        self._pause = clock.create_alarm(lambda: setattr(self, "stopped", True))

    def run_for(self, ns: float) -> None:
        self._pause.schedule(ns)
        self.stopped = False
        while not self.stopped:
            execute_batch(self, 1)  # type: ignore[arg-type]


class _Logger(ConsoleLogger):
    """The emulator's SEV instruction wakes no other core, but it is logged."""

    def __init__(self, on_event: Callable[[], None]) -> None:
        super().__init__(LogLevel.ERROR)
        self._on_event = on_event

    def info(self, component_name: str, message: str) -> None:
        if message == "SEV":
            self._on_event()


class Cores:
    def __init__(self, mcu: Any, circuit: Circuit) -> None:
        self._mcu, self.first, self.second = mcu, mcu.core, type(mcu.core)(mcu)
        self.thumb = Thumb(mcu, circuit)
        self.epoch_ns: float | None = None  # the circuit's time zero
        self.clock = mcu.clock  # of the core that runs
        self._second_clock: Any = SimulationClock()
        self.on_reset: Callable[[], None] = lambda: None  # of the second core
        self.on_launch: Callable[[int], None] = lambda address: None  # of the firmware's core
        self._first_runner = _Runner(self.first, mcu.clock)
        self._second_runner = _Runner(self.second, self._second_clock)
        shell, common = self._second_runner.rp2040, mcu.sio
        shell.logger = mcu.logger = _Logger(self._signal)
        self._ppb = RPPPB(shell, "PPB")
        self._sio = Sio(1, self.second, common, self.catch_up)
        mcu.sio = Sio(0, self.first, common, self.catch_up)
        mcu.sio.other, self._sio.other = self._sio, mcu.sio
        self._sio.on_word = self._hear
        self._heard: deque[int] = deque(maxlen=5)
        self._held = self._in_thumb = False
        self._entry = 0  # of the firmware's core, once the boot ROM has been given it
        self._slice = mcu.clock.create_alarm(self._end_slice)
        self._write_psm, mcu.psm.write_uint32 = mcu.psm.write_uint32, self._follow_psm
        self.reset()

    def run_for(self, ns: float) -> None:
        self._first_runner.run_for(ns)
        self.catch_up()

    def catch_up(self) -> None:
        mcu = self._mcu
        if self.clock is not mcu.clock:
            return
        firsts, mcu.sio, mcu.ppb = (mcu.clock, mcu.sio, mcu.ppb), self._sio, self._ppb
        try:
            self._run_second(mcu.clock.nanos)
        finally:
            self.clock, mcu.sio, mcu.ppb = firsts

    def _run_second(self, until_ns: float) -> None:
        self.clock = clock = self._second_clock
        while not self._in_thumb and (behind_ns := until_ns - clock.nanos) > 0:
            if self._held or self.second.waiting:
                clock.tick(behind_ns)
            elif not self._entry:
                self._second_runner.run_for(behind_ns)
            elif self.second.pc != self._entry:
                clock.tick(_CLOCK_NS * self.second.execute_instruction())
            else:
                self._hand_over()
        if self._in_thumb:
            self.clock = self.thumb
            self.thumb.run_until(until_ns)

    def _hand_over(self) -> None:
        now_ns, self._in_thumb = self._second_clock.nanos, True
        self.epoch_ns = now_ns if self.epoch_ns is None else self.epoch_ns
        self.thumb.start(self.second.sp, self._entry, now_ns, self.epoch_ns)
        self.on_launch(self.second.sp)

    def reset(self, held: bool = False) -> None:
        """Of the second core, which then waits in the boot ROM."""
        self._second_clock.tick(max(0, self._mcu.clock.nanos - self._second_clock.nanos))
        self._held, self._in_thumb, self._entry = held, False, 0
        self.second.reset()
        self._ppb.reset()
        self._heard.clear()
        self._sio.follow_fifo()
        self._slice.schedule(_SLICE_NS)

    def _end_slice(self) -> None:
        self.catch_up()
        if not (self._held or self.second.waiting):
            self._slice.schedule(_SLICE_NS)

    def _follow_psm(self, offset: int, value: int) -> None:
        self.catch_up()
        self._write_psm(offset, value)
        if offset == _FORCE_OFF and bool(value & _SECOND_CORE) != self._held:
            self.reset(held=not self._held)
            self.on_reset()

    def _signal(self) -> None:
        """An event ends a core's wait, or else its next one."""
        self.catch_up()
        if self.clock is not self._mcu.clock:
            core = self.first
        else:
            core = self.second
            self._rouse()
        core.event_registered, core.waiting = not core.waiting, False

    def _rouse(self) -> None:
        if self.second.waiting:
            self._slice.schedule(_SLICE_NS)

    def _hear(self, word: int) -> None:
        """The firmware's core is known by its fields, which lie between its stack and its code."""
        self._rouse()
        self._heard.append(word)
        if list(self._heard)[:-3] == _LAUNCH and word - 1 - self._heard[-2] == layout().size:
            self._entry = word - 1
