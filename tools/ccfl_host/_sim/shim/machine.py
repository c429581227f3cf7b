"""The parts of the `machine` module that the firmware, or a user beside it, calls."""

import errno
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

from ..ads1015 import Ads1015
from ..circuit import MS, NEVER
from ..model import lib
from .not_modelled import Partial, words
from .pin import Pin, pin_class
from .processor import Alarm, Processor

_ADC = 0x4004C000
_SHORTEST_PS = MS // 10  # or a timer could keep virtual time from passing


class Reset(SystemExit):
    """Unwinds whatever is running. As a SystemExit, it gets out of an asyncio task too."""

    def __init__(self, hard: bool) -> None:
        self.hard = hard


class _Adc(Partial):
    def __init__(self, cpu: Processor, source: Pin | int) -> None:
        number = source if isinstance(source, int) else source.number
        if number not in (*range(5), *range(26, 30)) or (number < 5 and number is not source):
            raise ValueError("Pin doesn't have ADC capabilities")
        self._cpu, self._channel = cpu, number % 26
        cpu.write(_ADC + 0x2000, 1)

    def read_u16(self) -> int:
        self._cpu.write(_ADC, self._cpu.read(_ADC) & ~0x7000 | self._channel << 12 | 4)
        raw = self._cpu.read(_ADC + 4)
        return raw << 4 | raw >> 8


class _I2c(Partial):
    def __init__(
        self,
        cpu: Processor,
        part: Ads1015,
        bus: int,
        *,
        sda: Pin,
        scl: Pin,
        freq: int = 0,
        timeout: int = 0,
    ) -> None:
        for name, pin, place in (("SDA", sda, 2 * bus), ("SCL", scl, 2 * bus + 1)):
            if pin.number % 4 != place:
                raise ValueError(f"bad {name} pin")
        self._cpu, self._part = cpu, part

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._cpu.cost.settle()
        if not self._part.answers(address):
            raise OSError(errno.EIO, "EIO")
        self._part.write(bytes([register]) + data)

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        self.writeto_mem(address, register, b"")
        return self._part.read()[:count]


class _Timer(Partial):
    def __init__(self, cpu: Processor, _id: int = -1, **named: Any) -> None:
        self._cpu = cpu
        self._alarm: Alarm | None = None
        if named:
            self.init(**named)

    def init(
        self, *, mode: int = 1, period: int = 0, freq: float = 0, callback: Callable[[Any], object]
    ) -> None:
        self.deinit()
        ps = max(round(1000 * MS / freq) if freq else period * MS, _SHORTEST_PS)
        schedule = partial(self._cpu.scheduler.add, callback, self)
        self._alarm = Alarm(self._cpu.now_ps + ps, mode * ps, schedule)
        self._cpu.alarms.append(self._alarm)

    def deinit(self) -> None:
        self._cpu.cost.settle()
        self._cpu.alarms[:] = [alarm for alarm in self._cpu.alarms if alarm is not self._alarm]


class _Memory:
    def __init__(self, cpu: Processor) -> None:
        self._cpu = cpu

    def __getitem__(self, address: int) -> int:
        value = self._cpu.read(self._aligned(address))
        self._check(address)
        return value

    def __setitem__(self, address: int, value: int) -> None:
        self._cpu.write(self._aligned(address), value)
        self._check(address)

    def _check(self, address: int) -> None:
        """Left standing, the error would end the whole simulation."""
        core = self._cpu.circuit.core
        if core.error == lib.ERROR_REGISTER:
            core.error = lib.ERROR_NONE
            raise NotImplementedError(words(f"the register at {address:#x}"))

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
        cpu.cost.settle()
        cpu.hz = hz
        lib.core_set_clock(cpu.circuit.core, round(1e12 / hz))
        return None

    def disable_irq() -> int:
        cpu.cost.settle()
        before, cpu.masked_until_ps = cpu.masked_until_ps, NEVER
        return int(before == NEVER)

    def enable_irq(state: int) -> None:
        cpu.cost.settle()
        cpu.masked_until_ps = NEVER if state else 0

    def reset(hard: bool) -> None:
        raise Reset(hard)

    timer = partial(_Timer, cpu)
    vars(timer).update(ONE_SHOT=0, PERIODIC=1)
    return SimpleNamespace(
        Pin=pin_class(cpu),
        Timer=timer,
        ADC=partial(_Adc, cpu),
        I2C=partial(_I2c, cpu, Ads1015(cpu.circuit)),
        mem32=_Memory(cpu),
        freq=freq,
        disable_irq=disable_irq,
        enable_irq=enable_irq,
        reset=partial(reset, True),
        soft_reset=partial(reset, False),
    )
