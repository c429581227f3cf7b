"""`machine.Pin`."""

from collections.abc import Callable
from typing import Any, ClassVar

from ..circuit import MS
from ..free_pins import LED
from ..model import lib
from .not_modelled import Partial
from .processor import Alarm, Processor

_IO_BANK0 = 0x40014000
_PADS = 0x4001C004
_PULL_BITS = {None: 0, 1: 8, 2: 4}
_SIO = 5


class Pin(Partial):
    IN, OUT, OPEN_DRAIN, ALT = range(4)
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8
    ALT_PWM, ALT_PIO0, ALT_PIO1 = 4, 6, 7
    _cpu: ClassVar[Processor]
    _outputs: ClassVar[set[int]]
    _watches: ClassVar[dict[int, Alarm]]

    def __init__(
        self, number: int | str, mode: int | None = None, *more: Any, **named: Any
    ) -> None:
        if isinstance(number, str):
            names = {"LED": LED} | {f"{gp}{n}": n for n in range(30) for gp in ("GP", "GPIO")}
            number = names.get(number, -1)
        if number not in range(30):
            raise ValueError("invalid pin")
        self.number = number
        if mode is not None or more or named:
            self.init(mode, *more, **named)

    def __repr__(self) -> str:
        return f"Pin(GPIO{self.number})"

    def init(
        self,
        mode: int | None = None,
        pull: int | None = None,
        *,
        value: object = None,
        alt: int = _SIO,
    ) -> None:
        if value is not None:
            self.value(value)
        if mode is not None:
            self._cpu.write(_IO_BANK0 + 8 * self.number + 4, alt if mode == self.ALT else _SIO)
            (self._outputs.add if mode == self.OUT else self._outputs.discard)(self.number)
        self._cpu.write(_PADS + 4 * self.number, 0x52 | _PULL_BITS[pull])

    def value(self, level: object = None) -> int | None:
        self._cpu.cost.settle()
        core = self._cpu.circuit.core
        if level is None and self.number in self._outputs:
            return int(core.sio_out >> self.number & 1)
        if level is None:
            return self._cpu.read(_IO_BANK0 + 8 * self.number) >> 17 & 1
        core.sio_out = core.sio_out & ~(1 << self.number) | bool(level) << self.number
        lib.core_update_pins(core)
        return None

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not self._cpu.circuit.core.sio_out >> self.number & 1)

    __call__, high, low = value, on, off

    def irq(
        self,
        handler: Callable[["Pin"], object] | None = None,
        trigger: int = IRQ_FALLING | IRQ_RISING,
        hard: bool = False,
    ) -> None:
        """The pin is looked at once a millisecond, so a shorter pulse may be missed."""
        cpu, old, last = self._cpu, self._watches.pop(self.number, None), self.value()
        cpu.alarms[:] = [alarm for alarm in cpu.alarms if alarm is not old]

        def look() -> None:
            nonlocal last
            before, last = last, self.value()
            edge = self.IRQ_RISING if last else self.IRQ_FALLING
            if handler and last != before and trigger & edge:
                cpu.scheduler.add(handler, self)

        if handler:
            self._watches[self.number] = Alarm(cpu.now_ps + MS, MS, look)
            cpu.alarms.append(self._watches[self.number])


def pin_class(cpu: Processor) -> type[Pin]:
    """The class as one interpreter has it."""
    return type("Pin", (Pin,), {"_cpu": cpu, "_outputs": set(), "_watches": {}})
