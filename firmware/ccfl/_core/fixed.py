"""Arithmetic that stays within 32 bits. A share is a fraction, in parts of ONE."""

from array import array

from .._shared import ONE


def words(count: int) -> "array[int]":
    return array("i", bytes(4 * count))


def copy(to: object, source: object) -> None:
    """Every field of a record. The compiler has a version of its own."""
    for name, value in source.__dict__.items():
        setattr(to, name, value)


def clamp(x: int, least: int, most: int) -> int:
    return max(least, min(x, most))


def scaled(x: int, by: int) -> int:
    """x times a share."""
    return (x >> 12) * by + ((x & 4095) * by >> 12)


def headroom(value: int, limit: int) -> int:
    """The share of a limit that is left, from ONE down to -ONE. The limit is under 2¹⁸."""
    return ONE - (min(value, 2 * limit) << 12) // limit


def root(square: int) -> int:
    """Of up to 2²⁴, by three steps of Newton's method, from a guess that is near enough."""
    x = 2048 if square >> 20 else 360 if square >> 14 else 45 if square >> 8 else 6
    x = x + square // x >> 1
    x = x + square // x >> 1
    return x + square // x >> 1
