"""Runs the compiled core on the second processor core, and shows its fields to the tasks.

One piece of the heap holds the core's stack, its fields and its machine code, in that order. A soft
reset stops the second processor core before MicroPython clears the heap.

The host engine puts the core's own Python, or a build of it for the host, in this file's place.
"""

# mypy: disable-error-code="name-defined, attr-defined"
# ruff: noqa: F821

import _thread
import sys
import time
from binascii import a2b_base64

import micropython
import uctypes
from machine import mem32

__import__("ccfl._port.built")  # not bound to a name, so that `_load` can let go of it

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._core.core import Core

_STACK_BYTES = 1024  # the core takes no interrupt, and its tests hold it to half of this
_PATIENCE = 1000  # reads of a register
_SECOND_CORE = 0x10000  # in the power-on state machine's registers
_FIFO_IRQ = 0x8000

address_of: "Any" = uctypes.addressof


def _load() -> "tuple[bytearray, Core, int]":
    """The memory, the core in it, and the address of its code, which then has no other copy."""
    built: Any = sys.modules.pop("ccfl._port.built")
    delattr(sys.modules["ccfl._port"], "built")
    at = _STACK_BYTES + built.FIELDS_SIZE
    memory = bytearray(at + built.SIZE)
    entry = address_of(memory) + at
    for row in built.CODE:  # in rows, since the heap may have no room for a second copy
        code = a2b_base64(row)
        memory[at : at + len(code)] = code
        at += len(code)
    for offset, word in built.FIRST_VALUES:
        memory[_STACK_BYTES + offset : _STACK_BYTES + offset + 4] = word
    core: Any = uctypes.struct(address_of(memory) + _STACK_BYTES, built.LAYOUT)
    return memory, core, entry


_memory, _core, _entry = _load()  # now, while the heap is whole


def new_core() -> "Core":
    """The same one each time."""
    return _core


def launch() -> None:
    """Reset the second processor core, and have its boot ROM start the core's endless loop."""
    _check_no_thread()
    mem32[0xE000E180] = _FIFO_IRQ  # masked, or pico-sdk's handler would take the ROM's answers
    try:
        mem32[0x40012004] = _SECOND_CORE  # held in reset
        _wait_for(0x40010004, _SECOND_CORE)
        while mem32[0xD0000050] & 1:
            mem32[0xD0000058]
        mem32[0x40030000] = 0x10  # where both want one bank of RAM, the second core goes first
        mem32[0x40013004] = _SECOND_CORE
        _expect(0)
        # The RP2040 datasheet's sequence, which ends with a vector table, a stack and a function
        for word in (0, 0, 1, mem32[0xE000ED08], address_of(_core), _entry | 1):
            mem32[0xD0000054] = word
            _send_event()
            _expect(word)
    finally:
        mem32[0xD0000050] = 0xFF  # the FIFO's error flags
        mem32[0xE000E280] = mem32[0xE000E100] = _FIFO_IRQ  # no longer pending, and unmasked


def _check_no_thread() -> None:
    """A thread that was cut off would keep its locks, and the next flash write would wait for it
    for ever. The one way to ask MicroPython whether a thread runs is to start another.
    """
    started = _thread.allocate_lock()
    started.acquire()
    try:
        _thread.start_new_thread(started.release, ())
    except OSError:
        raise OSError("ccfl needs the second core: end the thread, and use asyncio") from None
    started.acquire()
    time.sleep_us(500)  # it has only to return


def _wait_for(register: int, bits: int) -> None:
    for _ in range(_PATIENCE):
        if mem32[register] & bits:
            return
    raise OSError("the second core does not answer")


def _expect(word: int) -> None:
    _wait_for(0xD0000050, 1)
    if mem32[0xD0000058] != word:
        raise OSError("the second core gave a wrong answer")


@micropython.asm_thumb
def _send_event():
    data(2, 0xBF40)  # sev
