"""The CCFL controller from a computer: `Bench` simulates one, and `Controller` talks to one."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import InputError

if TYPE_CHECKING:
    from ._pico.controller import Controller
    from ._sim.bench import Bench

__all__ = ["Bench", "Controller", "InputError"]
_HOMES = {"Bench": "._sim.bench", "Controller": "._pico.controller"}


def __getattr__(name: str) -> Any:
    """Load each only when it is asked for: pytest and `ccfl --help` import this too."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
