"""Runs the compiled core, and shows its fields to the tasks.

The host engine puts the core's own Python, or a build of it for the host, in this file's place.
"""

# mypy: disable-error-code="name-defined, attr-defined"
# ruff: noqa: F821

import sys
from binascii import a2b_base64

import micropython
import uctypes

__import__("ccfl._port.built")  # not bound to a name, so that `new_core` can let go of it

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._core.core import Core

_ALIGNMENT = 1024  # of a DMA ring
_CODE_OFFSET = 11_264  # from the core to its machine code; the same number stands in `tick`

_kept: "list[Any]" = []  # DMA and the interrupt hold no reference to the memory
address_of: "Any" = uctypes.addressof


def new_core() -> "Core":
    """The same one each time. Its machine code then has no other copy in memory."""
    if _kept:
        return _kept[1]  # type: ignore[no-any-return]
    built: Any = sys.modules.pop("ccfl._port.built")
    delattr(sys.modules["ccfl._port"], "built")
    memory = bytearray(_ALIGNMENT + _CODE_OFFSET + built.SIZE)
    skip = -uctypes.addressof(memory) % _ALIGNMENT
    at = skip + _CODE_OFFSET
    for row in built.CODE:  # in rows, since the heap may have no room for a second copy
        code = a2b_base64(row)
        memory[at : at + len(code)] = code
        at += len(code)
    for offset, word in built.FIRST_VALUES:
        memory[skip + offset : skip + offset + 4] = word
    core: Any = uctypes.struct(uctypes.addressof(memory) + skip, built.LAYOUT)
    _kept.extend((memory, core))
    return core  # type: ignore[no-any-return]


new_core()  # now, while the heap is whole


# Calls the code with the core's address, which hardware.py has left in a register of PIO1.
@micropython.asm_thumb
def tick(r0):
    mov(r0, 0x50)
    lsl(r0, r0, 8)
    add(r0, 0x30)
    lsl(r0, r0, 16)
    add(r0, 0xDC)  # 0x503000DC
    ldr(r0, [r0, 0])
    mov(r1, 44)
    lsl(r1, r1, 8)  # 11,264
    add(r1, r1, r0)
    add(r1, 1)  # Thumb state
    data(2, 0x4788)  # blx r1
