"""Moves the emulated chip's 64-bit timer on, by whole laps of its lower word.

That word, which the core and `ticks_us()` read, then goes on without a jump.
"""

import math
import struct
from collections.abc import Iterator
from typing import Any

from .chip import RAM

_LAP_US = 2**32
_TIMER = 0x40054000
# An entry in pico-sdk's pool of alarms: when it is due, its function, and that function's argument
_ALARM = struct.Struct("<qII")
# The argument for a machine.Timer, past its type: its pool, its alarm, its mode and its period
_MACHINE_TIMER = struct.Struct("<4xIiIQ")
_PERIODIC = 1
_LATEST_US = 10**6  # by which masked interrupts may have kept an alarm waiting


def _periodic_alarms(ram: Any, now_us: int) -> Iterator[tuple[int, int]]:
    """The place of each, and when it is due. An image has no symbols, so this goes by the shape."""
    inside = range(RAM, RAM + len(ram) - _MACHINE_TIMER.size, 4)
    for at in range(0, len(ram) - _ALARM.size, 8):
        due_us, function, argument = _ALARM.unpack_from(ram, at)
        if function & 1 and argument in inside:
            pool, _, mode, period_us = _MACHINE_TIMER.unpack_from(ram, argument - RAM)
            if pool in inside and mode == _PERIODIC and -_LATEST_US < due_us - now_us <= period_us:
                yield at, due_us


def move_on(mcu: Any, ms: int) -> None:
    """By at least this much. Periodic timers move with it, or they would make up every period."""
    jump_us = math.ceil(1000 * ms / _LAP_US) * _LAP_US
    timer = mcu.peripherals[_TIMER >> 12]
    for at, due_us in list(_periodic_alarms(mcu.sram, int(timer._micros()))):
        struct.pack_into("<q", mcu.sram, at, due_us + jump_us)
    timer._epoch_nanos -= 1000 * jump_us
