"""The simulator's C, with the firmware's core in it, as a library for this computer.

A wheel carries it ready-built. Only a checkout compiles it, and again after each change.
"""

import hashlib
import platform
import sys
import tempfile
from pathlib import Path

from .._paths import cache_dir
from . import layout
from .zig import zig

MODEL = Path(__file__).parents[1] / "_sim" / "model"
_SUFFIX = {"win32": "dll", "darwin": "dylib"}.get(sys.platform, "so")
SHIPPED = MODEL / f"simulator.{_SUFFIX}"
# No fused multiply-add and no host-specific instructions: one build runs anywhere, and alike.
# With no NaN and no signed zero, the compiler may drop a term that it knows to be zero.
_FLAGS = [
    *("-O2", "-shared", "-fPIC", "-mcpu=baseline", "-ffp-contract=off", "-fno-math-errno"),
    *("-fno-honor-nans", "-fno-signed-zeros", "-fwrapv", "-s"),
]


def build(out: Path) -> None:
    from .translate import RUNTIME, translated

    with tempfile.TemporaryDirectory(dir=out.parent) as scratch:
        built = Path(scratch, out.name)
        firmware = RUNTIME.read_text("utf-8") + translated(checked=True)
        Path(scratch, "firmware.c").write_text(firmware, "utf-8")
        zig("cc", *_FLAGS, "-I", scratch, MODEL / "core.c", "-o", built)
        built.replace(out)


def library() -> Path:
    if SHIPPED.exists():
        return SHIPPED
    digest = hashlib.sha256(f"{_FLAGS} {platform.machine()} {layout.digest()}".encode())
    for source in sorted([*MODEL.glob("*.[ch]"), *Path(__file__).parent.glob("*.*")]):
        digest.update(source.read_bytes())
    cached = cache_dir() / f"core-{digest.hexdigest()[:16]}.{_SUFFIX}"
    if not cached.exists():
        print("Compiling the simulator (once) ...", file=sys.stderr)
        build(cached)
    return cached
