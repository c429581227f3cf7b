"""The chip engine's own Cortex-M0+, against rp2040py's. No image is needed."""

import random
import struct

import pytest
from ccfl_host._files import board
from ccfl_host._files.scenario import Setup
from ccfl_host._sim.chip.thumb import Thumb
from ccfl_host._sim.circuit import Circuit
from rp2040py.rp2040 import RP2040

RAM, CODE, DATA = 0x20000000, 0x20000802, 0x20001000
SPAN = 0x1800  # of RAM: all that an instruction can reach from those
LOAD, STORE = 0x6808, 0x6008  # r0, [r1]
# No hints, no byte reversal, and nothing to do with exceptions
OPCODES = [
    *range(0x4000),
    *range(0x4800, 0xB100),
    *range(0xB200, 0xB300),
    *range(0xB401, 0xB600),
    *range(0xBC01, 0xBE00),
    *(op for op in range(0xC000, 0xC800) if op & 255 and not op >> (op >> 8 & 7) & 1),
    *(op for op in range(0xC800, 0xD000) if op & 255),
    *range(0xD000, 0xDE00),
    *range(0xE000, 0xE800),
    *range(0xF000, 0xF800),
]
ARITHMETIC = [*range(0x4000, 0x4700), *range(0x4700, 0x4778, 8), *range(0x4780, 0x47F0, 8)]
# For shifts by a register, and sums with a carry, rp2040py's C and V are not always the manual's.
ODD_FLAGS = range(0x4080, 0x4200)
EDGES = (0, 1, 31, 32, 33, 255, 2**31 - 1, 2**31, 2**32 - 1)


@pytest.fixture
def pair():
    return RP2040(), Thumb(RP2040(), Circuit(Setup(board.load("lx1692"), {}, 0)))


def execute(pair, halves, registers, flags=(0, 0, 0, 0)):
    """For each of the two: its registers, its flags, its RAM and the clocks that it took."""
    mcu, thumb = pair
    core, state = mcu.core, thumb.state
    for ram in (mcu.sram, thumb._mcu.sram):
        struct.pack_into("<2H", ram, CODE - RAM, *halves)
    thumb.start(0, CODE, 0, 0)
    for i, word in enumerate([*registers, CODE]):
        core.registers[i] = state.r[i] = word
    core.n, core.z, core.c, core.v = state.n, state.z, state.c, state.v = flags
    clocks = core.execute_instruction()
    thumb.run_until(1)
    return [
        (list(r), [bool(getattr(x, flag)) for flag in "nzcv"], bytes(ram[:SPAN]), taken)
        for r, x, ram, taken in (
            (core.registers, core, mcu.sram, clocks),
            (state.r, state, thumb._mcu.sram, state.ps // 8000),
        )
    ]


def test_each_kind_of_instruction_does_the_same_in_as_many_clocks(pair):
    dice = random.Random(0)
    pair[0].sram[:SPAN] = pair[1]._mcu.sram[:SPAN] = dice.randbytes(SPAN)
    for op in [*OPCODES[::7], *ARITHMETIC]:
        registers = [dice.choice((dice.choice(EDGES), dice.getrandbits(32))) for _ in range(15)]
        registers[13] = DATA
        if 0x5000 <= op < 0x6000:  # the address is a sum of two registers
            registers[op >> 3 & 7], registers[op >> 6 & 7] = DATA // 2 + 8, DATA // 2
        elif 0x6000 <= op < 0x9000 or op >> 12 == 0xC:
            registers[op >> (8 if op >> 12 == 0xC else 3) & 7] = DATA
        elif 0x4400 <= op < 0x4800:  # the stack pointer has no two lowest bits
            registers = [word & ~3 for word in registers]
            if op & 0x78 == 0x78 and op & 0x87 == 0x85:
                continue
        flags = [dice.getrandbits(1) for _ in range(4)]
        theirs, ours = execute(pair, (op, 0xF800 | dice.getrandbits(11)), registers, flags)
        if op in ODD_FLAGS:
            del ours[1][2:], theirs[1][2:]
        if op >> 8 == 0xB5:  # rp2040py pushes the link register in no time
            theirs = (*theirs[:3], theirs[3] + 1)
        assert ours == theirs, hex(op)


@pytest.mark.parametrize(
    ("op", "address"), [(LOAD, 0x40058020), (STORE, 0x40058020), (STORE, 0xD0000060)]
)
def test_a_register_takes_as_many_clocks(pair, op, address):
    theirs, ours = execute(pair, (op, 0), [5, address, *[0] * 13])
    assert ours == theirs


def test_it_refuses_to_read_the_flash(pair):
    with pytest.raises(RuntimeError, match=r"only RAM and registers.*0x10000100"):
        execute(pair, (LOAD, 0), [0, 0x10000100, *[0] * 13])
