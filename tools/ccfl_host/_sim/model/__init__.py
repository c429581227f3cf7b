"""Compile the C core on first use, and load it."""

import hashlib
import platform
import sys
import tempfile
from pathlib import Path
from typing import Any

from cffi import FFI

from ..._compiler import layout
from ..._compiler.translate import RUNTIME, translated
from ..._compiler.zig import zig
from ..._paths import cache_dir

_HERE = Path(__file__).parent
# No fused multiply-add and no host-specific instructions: a cached build runs anywhere.
_FLAGS = ["-O2", "-shared", "-fPIC", "-mcpu=baseline", "-ffp-contract=off", "-fno-math-errno", "-s"]


def _library() -> Path:
    digest = hashlib.sha256(f"{_FLAGS} {sys.platform} {platform.machine()}".encode())
    for source in sorted(_HERE.glob("*.[ch]")):
        digest.update(source.read_bytes())
    digest.update(layout.digest().encode())
    suffix = {"win32": "dll", "darwin": "dylib"}.get(sys.platform, "so")
    library = cache_dir() / f"core-{digest.hexdigest()[:16]}.{suffix}"
    if library.exists():
        return library
    print("Compiling the simulator (once) ...", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=cache_dir()) as scratch:
        built = Path(scratch, library.name)
        Path(scratch, "firmware.c").write_text(RUNTIME.read_text("utf-8") + translated(), "utf-8")
        zig("cc", *_FLAGS, "-fwrapv", "-I", scratch, _HERE / "core.c", "-o", built)
        built.replace(library)
    return library


ffi: Any = FFI()
ffi.cdef((_HERE / "plant.h").read_text() + (_HERE / "core.h").read_text())
lib: Any = ffi.dlopen(str(_library()))
