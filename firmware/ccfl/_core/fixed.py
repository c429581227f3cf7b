"""Fixed-point arithmetic that stays within 32 bits. A share is a fraction, in parts of ONE."""

from array import array

from .._shared import ONE


def words(count: int) -> "array[int]":
    return array("i", bytes(4 * count))


def clamp(x: int, least: int, most: int) -> int:
    return max(least, min(x, most))


def scaled(x: int, by: int) -> int:
    """x times a share."""
    return (x >> 12) * by + ((x & 4095) * by >> 12)


def share(part: int, whole: int) -> int:
    """One number over another, as a share; at most 64."""
    if abs(part) >> 6 >= whole:
        return 64 * ONE if part > 0 else -64 * ONE if part else 0
    while abs(part) >> 18:
        part >>= 3
        whole >>= 3
    return (part << 12) // whole


def shortfall(goal2: int, found2: int) -> int:
    """From two squares: about the share by which the root has to grow. It lies within ±ONE."""
    return share(goal2 - found2, goal2 + found2)


def root(square: int) -> int:
    result = 0
    bit = 2048
    while bit:
        if (result + bit) * (result + bit) <= square:
            result += bit
        bit >>= 1
    return result
