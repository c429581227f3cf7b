"""From the tick in C to machine code, and to the module that carries it."""

import hashlib
import struct
import tempfile
from importlib.metadata import version
from pathlib import Path

from .._paths import cache_dir
from .zig import zig

_HERE = Path(__file__).parent
_FLAGS = [
    *("-target", "thumb-freestanding-eabi", "-mcpu=cortex_m0plus", "-O2", "-nostdlib"),
    *("-fwrapv", "-fno-jump-tables", "-fno-builtin", "-fomit-frame-pointer", "-Wl,-e,entry"),
]
_MODULE = """\
import micropython

memory = memoryview(b"")


@micropython.asm_thumb
def _run(r0):
    bl(CODE)
    bl(END)  # b() does not reach that far
    align(4)
    label(CODE)
{data}
    label(END)


@micropython.viper
def tick(_machine: object):
    _run(ptr32(memory))
"""


def machine_code(tick_c: str) -> bytes:
    """A Thumb function that takes the address of the slots, and returns 0."""
    source, script = (_HERE / "runtime.c").read_text() + tick_c, _HERE / "flat.ld"
    recipe = f"{_FLAGS} {version('ziglang')} {script.read_text()} {source}"
    cached = cache_dir() / f"tick-{hashlib.sha256(recipe.encode()).hexdigest()[:24]}.bin"
    if not cached.exists():
        with tempfile.TemporaryDirectory(dir=cache_dir()) as scratch:
            c, elf, flat = (Path(scratch, f"tick.{kind}") for kind in ("c", "elf", "bin"))
            c.write_text(source)
            zig("cc", *_FLAGS, "-T", script, c, "-o", elf)
            zig("objcopy", "-O", "binary", "--only-section=.text", elf, flat)
            flat.replace(cached)
    return cached.read_bytes()


def module(tick_c: str) -> str:
    """The source of a stand-in for _tick.py."""
    halves = [half for (half,) in struct.iter_unpack("<H", machine_code(tick_c))]
    rows = (", ".join(map(str, halves[i : i + 16])) for i in range(0, len(halves), 16))
    return _MODULE.format(data="\n".join(f"    data(2, {row})" for row in rows))
