"""Maps the circuit's PIO, DMA, ADC and pins into the emulator, in place of its own.

The emulator's PIO is not cycle-exact, and its ADC's round robin is wrong.
"""

from collections.abc import Callable
from typing import Any

from rp2040py.gpio_pin import GPIOPinState

from ..ads1015 import Ads1015
from ..circuit import NEVER, Circuit
from ..model import lib
from .cores import Cores

_PADS = 0x4001C000
# Besides the pads: ADC, PWM, DMA, PIO0 and PIO1
_REPLACED = (_PADS, 0x4004C000, 0x40050000, 0x50000000, 0x50200000, 0x50300000)
_IO_BANK0 = 0x40014000
_PLL_SYS = 0x40028000
_PIO_IRQS = (7, 9)
_REGULATOR_PIN = 23  # its level sets the noise of the ADC
_FIFO_AND_STATUS = range(0x04, 0x30)  # PIO registers that never move the next interrupt


class _Block:
    """What the emulator expects of a peripheral."""

    def __init__(self, read: Callable[[int], int], write: Callable[[int, int, int], None]) -> None:
        self.read_uint32, self.write_uint32_atomic = read, write

    def write_uint32(self, offset: int, value: int) -> None:
        self.write_uint32_atomic(offset, value, 0)

    def reset(self) -> None:
        """The engine resets the circuit as a whole."""


class Wiring:
    """The circuit's time stands at zero until `cores.epoch_ns` is set."""

    def __init__(self, mcu: Any, cores: Cores, circuit: Circuit) -> None:
        self._mcu, self._cores, self._circuit = mcu, cores, circuit
        self._alarm = mcu.clock.create_alarm(self.follow_interrupts)
        self._pll = [1, 0, 125, 0x62000]
        self._io = mcu.peripherals[_IO_BANK0 >> 12]
        for base in _REPLACED:
            mcu.peripherals[base >> 12] = self._forwarded(base)
        mcu.peripherals[_IO_BANK0 >> 12] = _Block(self._read_io, self._write_io)
        mcu.peripherals[_PLL_SYS >> 12] = _Block(self._read_pll, self._write_pll)
        mcu.gpio[_REGULATOR_PIN].add_listener(self._follow_regulator)
        for bus in mcu.i2c:
            _attach(bus, Ads1015(circuit))

    def now_ps(self) -> int:
        """Of the core that runs. The second is never left behind it."""
        cores = self._cores
        cores.catch_up()
        return 0 if cores.epoch_ns is None else int((cores.clock.nanos - cores.epoch_ns) * 1000)

    def follow_interrupts(self) -> None:
        core, now_ps = self._circuit.core, self.now_ps()
        self._circuit.run(now_ps)
        for block, irq in enumerate(_PIO_IRQS):
            self._mcu.set_interrupt(irq, bool(lib.core_irqs(core, block)))
        next_ps = lib.core_next_irq_ps(core)
        if next_ps < NEVER - 1:
            self._alarm.schedule((next_ps - now_ps) // 1000 + 1)

    def _follow_regulator(self, state: GPIOPinState, _before: GPIOPinState) -> None:
        """The emulator keeps SIO to itself, so the circuit would not see this output."""
        core = self._circuit.core
        self._circuit.run(self.now_ps())
        high = state == GPIOPinState.HIGH
        core.sio_out = core.sio_out & ~(1 << _REGULATOR_PIN) | high << _REGULATOR_PIN

    def _forwarded(self, base: int) -> _Block:
        circuit, is_pio = self._circuit, base >= 0x50200000

        def write(offset: int, value: int, alias: int) -> None:
            circuit.write(self.now_ps(), base + (alias << 12) + offset, value & 0xFFFFFFFF)
            if is_pio and offset not in _FIFO_AND_STATUS:
                self.follow_interrupts()

        return _Block(lambda offset: circuit.read(self.now_ps(), base + offset), write)

    def _read_io(self, offset: int) -> int:
        if offset < 0x100 and (offset >= 0xF0 or offset % 8 == 0):
            return self._circuit.read(self.now_ps(), _IO_BANK0 + offset)
        return int(self._io.read_uint32(offset))

    def _write_io(self, offset: int, value: int, alias: int) -> None:
        self._io.write_uint32_atomic(offset, value, alias)
        if offset < 0x100:
            self._circuit.write(
                self.now_ps(), _IO_BANK0 + (alias << 12) + offset, value & 0xFFFFFFFF
            )

    def _read_pll(self, offset: int) -> int:
        return self._pll[offset // 4 % 4] | (1 << 31 if offset == 0 else 0)  # always locked

    def _write_pll(self, offset: int, value: int, alias: int) -> None:
        old = self._pll[offset // 4 % 4]
        self._pll[offset // 4 % 4] = (value, old ^ value, old | value, old & ~value)[alias]


def _attach(bus: Any, part: Ads1015) -> None:
    written, unread = bytearray(), bytearray()

    def deliver() -> None:
        part.write(bytes(written))
        written.clear()
        unread[:] = part.read()

    def connect(address: int, _mode: object) -> None:
        deliver()
        bus.complete_connect(part.answers(address))

    def write(value: int) -> None:
        written.append(value)
        bus.complete_write(True)

    def stop() -> None:
        deliver()
        bus.complete_stop()

    bus.on_connect, bus.on_write_byte, bus.on_stop = connect, write, stop
    bus.on_read_byte = lambda _ack: bus.complete_read(unread.pop(0) if unread else 0xFF)
