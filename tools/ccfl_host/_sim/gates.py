"""Measurements on recorded gate edges."""

import numpy as np
from numpy.typing import NDArray

from .._files.board_data import GATES
from .circuit import MS, US
from .session import Rows

HIGH_SIDES = 0b0101
_LEGS = (0b0011, 0b1100)
_LONGEST_HALF_US = 30


def shoots_through(edges: Rows) -> bool:
    return any(bool(np.any(edges["gates"] & leg == leg)) for leg in _LEGS)


def least_dead_ns(edges: Rows) -> float:
    """The shortest time from one switch of a leg turning off to the other turning on."""
    least = np.inf
    for leg in _LEGS:
        state = edges["gates"] & leg
        changes = np.flatnonzero(np.diff(state, prepend=0))
        ps, state = edges["ps"][changes], state[changes]
        if np.any((state[1:] != 0) & (state[:-1] != 0)):
            return 0
        handed_over = (state[1:-1] == 0) & (state[2:] != state[:-2])
        least = min(least, np.min((ps[2:] - ps[1:-1])[handed_over] / 1000, initial=np.inf))
    return float(least)


def pulses_us(edges: Rows, from_ms: float = 0) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The start and end of each high-side pulse that ends after a time."""
    on = np.flatnonzero(edges["gates"][:-1] & HIGH_SIDES)
    starts, ends = edges["ps"][on], edges["ps"][on + 1]
    late = ends > from_ms * MS
    return starts[late] / US, ends[late] / US


def driven_steps_us(ends_us: NDArray[np.float64], from_ms: float) -> NDArray[np.float64]:
    """The driven time that each pulse adds. The first after a gap adds half a cycle."""
    steps = np.diff(ends_us, prepend=1000 * from_ms)
    within = steps < _LONGEST_HALF_US
    return np.where(within, steps, np.median(steps[within]) if within.any() else 0)


def driven_us(edges: Rows, from_ms: float) -> float:
    """From a time to the end of the last pulse, less the gaps between bursts."""
    return float(driven_steps_us(pulses_us(edges, from_ms)[1], from_ms).sum())


def as_bridge(edges: Rows, topology: str = "push_pull") -> Rows:
    """The edges as those of a full bridge with the same pulses, for the functions above.

    Two switches count as one leg: they must not overlap, and need dead time between.
    """
    if topology == "full_bridge":
        return edges
    a, b = (edges["gates"] >> GATES["full_bridge"].index(name) & 1 for name in GATES[topology])
    mapped = edges.copy()
    mapped["gates"] = a | b << 1 | b << 2 | a << 3
    return mapped
