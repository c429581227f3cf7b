"""`rp2.asm_pio`, from the instruction encodings in the RP2040 datasheet."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

_EXEC = 8  # stands for a different code in `out` and in `mov`
_OPERANDS: dict[str, Any] = {
    **dict(pins=0, x=1, y=2, null=3, pindirs=4, pc=5, status=5, isr=6, osr=7, exec=_EXEC),
    **dict(not_x=1, x_dec=2, not_y=3, y_dec=4, x_not_y=5, pin=6, not_osre=7, gpio=0),
    **dict(noblock=0x01, block=0x21, iffull=0x40, ifempty=0x40, clear=0x40),
    "invert": lambda source: source | 0x08,
    "reverse": lambda source: source | 0x10,
    "rel": lambda index: index | 0x10,
}


class PIOASMError(Exception):
    pass


@dataclass
class _Instruction:
    word: int
    target: object = None
    side_value: int | None = None
    delay_clocks: int = 0

    def side(self, value: int) -> "_Instruction":
        self.side_value = value
        return self

    def delay(self, clocks: int) -> "_Instruction":
        self.delay_clocks = clocks
        return self

    __getitem__ = delay


class _Listing:
    def __init__(self) -> None:
        self.instructions: list[_Instruction] = []
        self.labels: dict[object, int] = {}
        self.wrap_bottom = 0
        self.wrap_top: int | None = None

    def word(self, word: int, label: object = None) -> _Instruction:
        self.instructions.append(_Instruction(word, label))
        return self.instructions[-1]

    def label(self, name: object) -> None:
        if name in self.labels:
            raise PIOASMError(f"duplicate label {name}")
        self.labels[name] = len(self.instructions)

    def _shift(self, opcode: int, operand: int, bits: int) -> _Instruction:
        if not 1 <= bits <= 32:
            raise PIOASMError(f"invalid bit count {bits}")
        return self.word(opcode | min(operand, 7) << 5 | bits % 32)

    def _fifo(self, opcode: int, *options: int) -> _Instruction:
        flags = sum(set(options))
        return self.word(opcode | flags & 0x60 | (0 if flags & 1 else 0x20))

    def vocabulary(self) -> dict[str, Any]:
        word = self.word

        def irq(*arguments: int) -> _Instruction:
            return word(0xC000 | sum(arguments[:-1]) & 0x60 | arguments[-1])

        def wait(polarity: int, source: object, index: int) -> _Instruction:
            code = 2 if source is irq else int(source == _OPERANDS["pin"])
            return word(0x2000 | polarity << 7 | code << 5 | index)

        return _OPERANDS | {
            "word": word,
            "label": self.label,
            "wrap_target": lambda: setattr(self, "wrap_bottom", len(self.instructions)),
            "wrap": lambda: setattr(self, "wrap_top", len(self.instructions) - 1),
            "jmp": lambda *args: word(sum(args[:-1]) << 5, args[-1]),
            "wait": wait,
            "in_": lambda source, bits: self._shift(0x4000, source, bits),
            "out": lambda target, bits: self._shift(0x6000, target, bits),
            "push": lambda *options: self._fifo(0x8000, *options),
            "pull": lambda *options: self._fifo(0x8080, *options),
            "mov": lambda to, source: word(0xA000 | (4 if to == _EXEC else to) << 5 | source),
            "nop": lambda: word(0xA042),
            "irq": irq,
            "set": lambda target, value: word(0xE000 | target << 5 | value),
        }

    def encode(self, instruction: _Instruction, side_pins: int, optional: bool) -> int:
        word, delay_bits = instruction.word, 5 - side_pins - optional
        if instruction.target is not None:
            if instruction.target not in self.labels:
                raise PIOASMError(f"unknown label {instruction.target}")
            word |= self.labels[instruction.target]
        if instruction.delay_clocks >> delay_bits:
            raise PIOASMError("delay too large")
        if instruction.side_value is not None:
            if not side_pins or instruction.side_value >> side_pins:
                raise PIOASMError("sideset too large" if side_pins else "no sideset")
            word |= optional << 12 | instruction.side_value << 8 + delay_bits
        return word | instruction.delay_clocks << 8


def pin_inits(init: int | tuple[int, ...] | None) -> tuple[int, ...]:
    return () if init is None else (init,) if isinstance(init, int) else init


def asm_pio(
    *,
    out_init: Any = None,
    set_init: Any = None,
    sideset_init: Any = None,
    side_pindir: bool = False,
    in_shiftdir: int = 0,
    out_shiftdir: int = 0,
    autopush: bool = False,
    autopull: bool = False,
    push_thresh: int = 32,
    pull_thresh: int = 32,
    fifo_join: int = 0,
) -> Callable[[FunctionType], list[Any]]:
    def assemble(body: FunctionType) -> list[Any]:
        listing = _Listing()
        # As on the chip, the body sees the assembler's names and its module's const() values only.
        constants = {
            name: value
            for name, value in body.__globals__.items()
            if isinstance(value, int) and name.startswith("_")
        }
        names = constants | listing.vocabulary() | {"__lap__": lambda: None}  # for a user's loops
        FunctionType(body.__code__, names, closure=body.__closure__)()
        side_pins = len(pin_inits(sideset_init))
        optional = side_pins > 0 and any(i.side_value is None for i in listing.instructions)
        words = array("H", [listing.encode(i, side_pins, optional) for i in listing.instructions])
        top = len(words) - 1 if listing.wrap_top is None else listing.wrap_top
        execctrl = optional << 30 | side_pindir << 29 | top << 12 | listing.wrap_bottom << 7
        shiftctrl = fifo_join << 30 | pull_thresh % 32 << 25 | push_thresh % 32 << 20
        shiftctrl |= out_shiftdir << 19 | in_shiftdir << 18 | autopull << 17 | autopush << 16
        return [words, -1, -1, execctrl, shiftctrl, out_init, set_init, sideset_init]

    return assemble
