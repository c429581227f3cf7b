"""The core as the Pico's machine code, and built.py, which carries it."""

import base64
import struct
import tempfile
import textwrap
from array import array
from pathlib import Path
from typing import Any

from .layout import digest, layout
from .translate import RUNTIME, translated
from .zig import zig

_HERE = Path(__file__).parent
_FLAGS = [
    *("-target", "thumb-freestanding-eabi", "-mcpu=cortex_m0plus", "-O2", "-nostdlib", "-fropi"),
    *("-fwrapv", "-fno-jump-tables", "-fno-builtin", "-fomit-frame-pointer", "-Wl,-e,entry"),
    "-fno-unroll-loops",
    # With eight registers, a value that is kept for later goes to the stack, which costs more.
    *("-mllvm", "-disable-constant-hoisting", "-mllvm", "-disable-machine-licm"),
    *("-mllvm", "-disable-machine-cse", "-mllvm", "-disable-lsr"),
]
_MODULE = '''\
"""The core, compiled. `make core` writes this file from _core/; do not edit it."""

# mypy: ignore-errors

from uctypes import ARRAY as A
from uctypes import INT32 as I

SOURCE = "{digest}"
FIRST_VALUES = {first_values}
{layouts}
FIELDS_SIZE = {fields_size}
SIZE = {size}
CODE = (
{code}
)
'''


def machine_code(core_c: str) -> bytes:
    """Thumb code that steps the core for ever. It runs from any address that divides by 4."""
    with tempfile.TemporaryDirectory() as scratch:
        elf, flat = Path(scratch, "core.elf"), Path(scratch, "core.bin")
        Path(scratch, "firmware.c").write_text(RUNTIME.read_text("utf-8") + core_c, "utf-8")
        zig("cc", *_FLAGS, "-T", _HERE / "flat.ld", "-I", scratch, _HERE / "pico.c", "-o", elf)
        zig("objcopy", "-O", "binary", "--only-section=.text", elf, flat)
        return flat.read_bytes()


def _describe(value: Any, lines: dict[str, str]) -> str:
    """Add the uctypes descriptor of an object to `lines`, after those of its parts."""
    fields = []
    for name, part, offset in layout().public(value):
        if isinstance(part, int):
            fields.append(f'"{name}": {offset} | I')
        elif isinstance(part, array):
            fields.append(f'"{name}": ({offset} | A, {len(part)} | I)')
        elif isinstance(part, list):
            fields.append(f'"{name}": ({offset} | A, {len(part)}, {_describe(part[0], lines)})')
        else:
            fields.append(f'"{name}": ({offset}, {_describe(part, lines)})')
    name = "LAYOUT" if value is layout().root else "_" + type(value).__name__.upper()
    lines[name] = f"{name} = {{{', '.join(fields)}}}"
    return name


def built_module() -> str:
    lines: dict[str, str] = {}
    _describe(layout().root, lines)
    machine = machine_code(translated())
    code = base64.b64encode(machine).decode()
    return _MODULE.format(
        digest=digest(),
        first_values=tuple((at, struct.pack("<i", word)) for at, word in layout().first_values),
        fields_size=layout().size,
        size=len(machine),
        layouts="\n".join(lines.values()),
        code="\n".join(f'    "{row}",' for row in textwrap.wrap(code, 512)),
    )
