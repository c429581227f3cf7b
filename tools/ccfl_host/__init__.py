"""Run the CCFL firmware against a simulated inverter. `Bench` is the way in."""

from typing import TYPE_CHECKING, Any

from ._errors import InputError

if TYPE_CHECKING:
    from ._sim.bench import Bench

__all__ = ["Bench", "InputError"]


def __getattr__(name: str) -> Any:
    """Load the simulator only when it is asked for: pytest and `ccfl --help` import this too."""
    if name != "Bench":
        raise AttributeError(name)
    from ._sim.bench import Bench

    return Bench
