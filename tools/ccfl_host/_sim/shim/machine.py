"""The parts of the `machine` module that the firmware, or a user beside it, calls."""

import errno
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

from ..ads1015 import Ads1015
from ..circuit import MS, NEVER
from ..model import lib
from .processor import Alarm, Processor

_IO_BANK0 = 0x40014000
_ADC = 0x4004C000
_PIN_CONSTANTS = dict(
    IN=0, OUT=1, OPEN_DRAIN=2, ALT=3, PULL_UP=1, PULL_DOWN=2, ALT_PWM=4, ALT_PIO0=6, ALT_PIO1=7
)
_SIO = 5
_PADS = 0x4001C004
_PULL_BITS = {None: 0, 1: 8, 2: 4}


class Reset(BaseException):
    """Unwinds whatever is running."""

    def __init__(self, hard: bool) -> None:
        self.hard = hard


class _Pin:
    def __init__(
        self,
        cpu: Processor,
        number: int,
        mode: int | None = None,
        pull: int | None = None,
        *,
        value: int | None = None,
        alt: int = _SIO,
    ) -> None:
        if number not in range(30):
            raise ValueError("invalid pin")
        self._cpu, self.number = cpu, number
        if mode is not None:
            cpu.write(_IO_BANK0 + 8 * number + 4, alt if mode == _PIN_CONSTANTS["ALT"] else _SIO)
            cpu.write(_PADS + 4 * number, 0x52 | _PULL_BITS[pull])
        if value is not None:
            self.value(value)

    def value(self, level: object = None) -> int | None:
        if level is None:
            return self._cpu.read(_IO_BANK0 + 8 * self.number) >> 17 & 1
        core = self._cpu.circuit.core
        core.sio_out = core.sio_out & ~(1 << self.number) | bool(level) << self.number
        lib.core_update_pins(core)
        return None


class _Adc:
    def __init__(self, cpu: Processor, source: _Pin | int) -> None:
        number = source if isinstance(source, int) else source.number
        if number not in (*range(5), *range(26, 30)) or (number < 5 and number is not source):
            raise ValueError("Pin doesn't have ADC capabilities")
        self._cpu, self._channel = cpu, number % 26
        cpu.write(_ADC + 0x2000, 1)

    def read_u16(self) -> int:
        self._cpu.write(_ADC, self._cpu.read(_ADC) & ~0x7000 | self._channel << 12 | 4)
        raw = self._cpu.read(_ADC + 4)
        return raw << 4 | raw >> 8


class _I2c:
    def __init__(
        self, part: Ads1015, bus: int, *, sda: _Pin, scl: _Pin, freq: int = 0, timeout: int = 0
    ) -> None:
        for name, pin, place in (("SDA", sda, 2 * bus), ("SCL", scl, 2 * bus + 1)):
            if pin.number % 4 != place:
                raise ValueError(f"bad {name} pin")
        self._part = part

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        if not self._part.answers(address):
            raise OSError(errno.EIO, "EIO")
        self._part.write(bytes([register]) + data)

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        self.writeto_mem(address, register, b"")
        return self._part.read()[:count]


class _Timer:
    def __init__(
        self,
        cpu: Processor,
        _id: int = -1,
        *,
        mode: int = 1,
        period: int,
        callback: Callable[[Any], object],
    ) -> None:
        self._cpu = cpu
        self._alarm = Alarm(cpu.now_ps + period * MS, mode * period * MS, partial(callback, self))
        cpu.alarms.append(self._alarm)

    def deinit(self) -> None:
        self._cpu.alarms[:] = [alarm for alarm in self._cpu.alarms if alarm is not self._alarm]


class _Memory:
    def __init__(self, cpu: Processor) -> None:
        self._cpu = cpu

    def __getitem__(self, address: int) -> int:
        return self._cpu.read(self._aligned(address))

    def __setitem__(self, address: int, value: int) -> None:
        self._cpu.write(self._aligned(address), value)

    @staticmethod
    def _aligned(address: int) -> int:
        if address % 4:
            raise ValueError(f"address {address:08x} is not aligned to 4 bytes")
        return address


def module(cpu: Processor) -> SimpleNamespace:
    def freq(hz: int | None = None) -> int | None:
        if hz is None:
            return cpu.hz
        if hz % 10**6 or not 18 * 10**6 <= hz <= 300 * 10**6:
            raise ValueError("cannot change frequency")
        cpu.hz = hz
        lib.core_set_clock(cpu.circuit.core, round(1e12 / hz))
        return None

    def disable_irq() -> int:
        before, cpu.masked_until_ps = cpu.masked_until_ps, NEVER
        return int(before == NEVER)

    def enable_irq(state: int) -> None:
        cpu.masked_until_ps = NEVER if state else 0

    def reset(hard: bool) -> None:
        raise Reset(hard)

    pin, timer = partial(_Pin, cpu), partial(_Timer, cpu)
    vars(pin).update(_PIN_CONSTANTS)
    vars(timer).update(ONE_SHOT=0, PERIODIC=1)
    return SimpleNamespace(
        Pin=pin,
        Timer=timer,
        ADC=partial(_Adc, cpu),
        I2C=partial(_I2c, Ads1015(cpu.circuit)),
        mem32=_Memory(cpu),
        freq=freq,
        disable_irq=disable_irq,
        enable_irq=enable_irq,
        reset=partial(reset, True),
        soft_reset=partial(reset, False),
    )
