"""Loads the compiled model of the chip's peripherals and the plant."""

from typing import Any

from cffi import FFI

from ..._compiler.host import MODEL, library

ffi: Any = FFI()
ffi.cdef("".join((MODEL / name).read_text("utf-8") for name in ("plant.h", "core.h")))
lib: Any = ffi.dlopen(str(library()))
