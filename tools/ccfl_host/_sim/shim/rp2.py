"""The `rp2` module, as MicroPython 1.25 has it, down to the register writes."""

import errno
import weakref
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

from .assembler import PIOASMError, asm_pio, pin_inits
from .processor import PIO_BASES, Processor

_SET, _CLEAR = 0x2000, 0x3000
_DMA = 0x50000000
# name: (lowest bit, width, default)
_DMA_CTRL = {
    "enable": (0, 1, 1),
    "high_pri": (1, 1, 0),
    "size": (2, 2, 2),
    "inc_read": (4, 1, 1),
    "inc_write": (5, 1, 1),
    "ring_size": (6, 4, 0),
    "ring_sel": (10, 1, 0),
    "chain_to": (11, 4, 0),
    "treq_sel": (15, 6, 63),
    "irq_quiet": (21, 1, 1),
}


class Rp2:
    """The port's bookkeeping, from one soft reset to the next."""

    def __init__(self, cpu: Processor) -> None:
        self.cpu = cpu
        self.used_code = [0, 0]
        self.machines: dict[int, StateMachine] = {}
        self.channels: weakref.WeakValueDictionary[int, Dma] = weakref.WeakValueDictionary()

    def module(self) -> SimpleNamespace:
        pio = partial(Pio, self)
        vars(pio).update(IN_LOW=0, IN_HIGH=1, OUT_LOW=2, OUT_HIGH=3, SHIFT_LEFT=0, SHIFT_RIGHT=1)
        vars(pio).update(JOIN_NONE=0, JOIN_TX=1, JOIN_RX=2)
        return SimpleNamespace(
            PIO=pio,
            StateMachine=self._state_machine,
            DMA=partial(Dma, self),
            asm_pio=asm_pio,
            PIOASMError=PIOASMError,
        )

    def soft_reset(self) -> None:
        """Claimed machines stop where they stand, and their pins stay as they are. DMA runs on."""
        for machine in self.machines.values():
            machine.irq(None)
            machine.active(False)

    def _state_machine(self, number: int, *program: Any, **options: Any) -> "StateMachine":
        if not 0 <= number < 8:
            raise ValueError("invalid StateMachine")
        machine = self.machines.setdefault(number, StateMachine(self, number))
        if program:
            machine.init(*program, **options)
        return machine


class Pio:
    def __init__(self, port: Rp2, block: int) -> None:
        if block not in (0, 1):
            raise ValueError("invalid PIO")
        self._port, self._block = port, block

    def add_program(self, program: list[Any]) -> None:
        words, used = program[0], self._port.used_code
        mask = (1 << len(words)) - 1
        free = [at for at in range(33 - len(words)) if not used[self._block] & mask << at]
        if not free:
            raise OSError(errno.ENOMEM, "ENOMEM")
        at = program[1 + self._block] = free[-1]
        used[self._block] |= mask << at
        for i, word in enumerate(words, at):
            relocated = word + at if word >> 13 == 0 else word
            self._port.cpu.write(PIO_BASES[self._block] + 0x48 + 4 * i, relocated)

    def remove_program(self, program: list[Any]) -> None:
        at = program[1 + self._block]
        if at < 0:
            raise ValueError("prog not in instruction memory")
        self._port.used_code[self._block] &= ~((1 << len(program[0])) - 1 << at)
        program[1 + self._block] = -1


class StateMachine:
    def __init__(self, port: Rp2, number: int) -> None:
        self._port, self._cpu, self._number = port, port.cpu, number
        self._block, self._index = divmod(number, 4)
        self._base = PIO_BASES[self._block]
        self._registers = self._base + 0xC8 + 24 * self._index

    def init(
        self,
        program: list[Any],
        freq: int = -1,
        *,
        in_base: Any = None,
        out_base: Any = None,
        set_base: Any = None,
        jmp_pin: Any = None,
        sideset_base: Any = None,
    ) -> None:
        write, registers = self._cpu.write, self._registers
        if program[1 + self._block] < 0:
            Pio(self._port, self._block).add_program(program)
        at, execctrl, shiftctrl = program[1 + self._block], program[3], program[4]
        divider = 256 if freq < 0 else self._cpu.hz * 256 // max(freq, 1)
        if not 256 <= divider <= 65536 * 256:
            raise ValueError("freq out of range")
        self.active(False)
        write(self._base + _SET, 0x10 << self._index)
        pinctrl = in_base.number << 15 if in_base else 0
        groups = ((out_base, 0, 20), (set_base, 5, 26), (sideset_base, 10, 29))
        for (base, base_bit, count_bit), init in zip(groups, program[5:8], strict=True):
            if base:
                count = len(pin_inits(init)) + (count_bit == 29 and execctrl >> 30)
                pinctrl |= base.number << base_bit | count << count_bit
                self._take_pins(base.number, pin_inits(init))
        write(registers, divider << 8)
        write(
            registers + 4,
            execctrl + (at << 12) + (at << 7) | (jmp_pin.number << 24 if jmp_pin else 0),
        )
        write(registers + 8, shiftctrl ^ 1 << 30)  # empties the FIFOs
        write(registers + 8, shiftctrl)
        write(registers + 20, 0)
        write(registers + 16, at)
        write(registers + 20, pinctrl)

    def _take_pins(self, first: int, inits: tuple[int, ...]) -> None:
        for pin, init in enumerate(inits, first):
            self._cpu.write(self._registers + 20, 1 << 26 | pin << 5)
            self._cpu.write(self._registers + 16, 0xE000 | init & 1)
            self._cpu.write(self._registers + 16, 0xE080 | init >> 1)
            self._cpu.write(0x40014004 + 8 * pin, 6 + self._block)

    def active(self, on: object = None) -> bool:
        if on is not None:
            self._cpu.write(self._base + (_SET if on else _CLEAR), 1 << self._index)
        return bool(self._cpu.read(self._base) >> self._index & 1)

    def put(self, value: int) -> None:
        if self._cpu.read(self._base + 4) >> 16 + self._index & 1:
            raise RuntimeError("put() on a full FIFO, which blocks the Pico")
        self._cpu.write(self._base + 0x10 + 4 * self._index, value)

    def irq(self, handler: Callable[[Any], object] | None, *, hard: bool = False) -> None:
        cpu = self._cpu
        cpu.handlers.pop(self._number, None)
        if handler:
            call = handler if hard else partial(cpu.scheduler.add, handler)
            cpu.handlers[self._number] = partial(call, self)
        cpu.write(self._base + 0x12C + (_SET if handler else _CLEAR), 0x100 << self._index)


class Dma:
    def __init__(self, port: Rp2) -> None:
        free = [channel for channel in range(12) if channel not in port.channels]
        if not free:
            raise OSError(errno.EBUSY, "EBUSY")
        self._port, self.channel = port, free[0]
        port.channels[self.channel] = self

    def pack_ctrl(self, **fields: int) -> int:
        packed = 0
        for name, (bit, width, default) in _DMA_CTRL.items():
            value = fields.pop(name, self.channel if name == "chain_to" else default)
            if value >> width:
                raise ValueError("bad field value")
            packed |= value << bit
        if fields:
            raise TypeError("extra keyword arguments given")
        return packed

    def config(
        self, *, read: Any, write: Any, count: int, ctrl: int, trigger: bool = False
    ) -> None:
        cpu, base = self._port.cpu, _DMA + 64 * self.channel
        for offset, end in ((0, read), (4, write)):
            cpu.write(base + offset, end if isinstance(end, int) else cpu.address_of(end))
        cpu.write(base + 8, count)
        cpu.write(base + (12 if trigger else 16), ctrl)

    def close(self) -> None:
        self._port.channels.pop(self.channel, None)
