"""A controller for cold-cathode lamp inverters. `ccfl.start()` returns it."""

import sys as _sys

# Compiling the sources that mip installs breaks up the heap. This keeps one piece of it whole.
_room = bytearray(44_000)
# Each import of a built-in module would first search the flash.
_path = _sys.path[:]
_sys.path[:] = [".frozen"]
try:
    from ._archive import Archive as _Archive

    with _Archive():
        from ._lamp import Lamp as _Lamp
finally:
    _sys.path[:] = _path
    del _room

_running = None


def start() -> _Lamp:
    """Start the controller if it is not running yet, and return it."""
    global _running
    if _running is None:
        _running = _Lamp()
    return _running
