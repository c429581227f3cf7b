"""A controller for cold-cathode lamp inverters. `ccfl.start()` returns it."""

import sys as _sys

# Each import of a built-in module would first search the flash.
_path = _sys.path[:]
_sys.path[:] = [".frozen"]
try:
    from ._archive import Archive as _Archive

    with _Archive():
        # First, since the core takes one large piece of the heap, which loading the rest breaks up.
        __import__("ccfl._port.native")
        from ._lamp import Lamp as _Lamp
finally:
    _sys.path[:] = _path

_running = None


def start() -> _Lamp:
    """Start the controller if it is not running yet, and return it."""
    global _running
    if _running is None:
        _running = _Lamp()
    return _running
