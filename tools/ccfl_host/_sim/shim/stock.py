"""The stock modules and built-ins that need no more than a few lines each."""

import array
import binascii
import hashlib
import io
import json
import math
import struct
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

from ..circuit import MS, US
from .flash import Flash
from .processor import Processor, Registers

_TICKS_PERIOD = 1 << 30
_FILE_CALLS = ("rename", "remove", "mkdir", "rmdir", "stat", "listdir", "ilistdir")
_LAP_PS = 20 * US


def modules(
    cpu: Processor, flash: Flash, spend: Callable[[int], None], chip: str
) -> dict[str, Any]:
    def ticks(unit_us: int) -> int:
        cpu.cost.settle()
        skipped = cpu.skipped_ms if unit_us > 1 else 0
        return ((cpu.now_ps // US + cpu.timer_offset_us) // unit_us + skipped) % _TICKS_PERIOD

    def unchanged(value: Any) -> Any:
        return value

    half = _TICKS_PERIOD // 2
    return {
        "array": SimpleNamespace(array=array.array),
        "binascii": binascii,
        "hashlib": SimpleNamespace(sha256=hashlib.sha256),
        "io": SimpleNamespace(BytesIO=io.BytesIO, StringIO=io.StringIO),
        "json": json,
        "math": math,
        "struct": struct,
        "gc": SimpleNamespace(collect=lambda: spend(5 * MS)),
        "micropython": SimpleNamespace(const=unchanged, native=unchanged, viper=unchanged),
        "uctypes": SimpleNamespace(addressof=cpu.address_of),
        "os": SimpleNamespace(
            uname=lambda: SimpleNamespace(sysname="rp2", release="1.25.0", machine=chip),
            mount=lambda *_: None,  # wherever it is mounted, the firmware comes from its source
            **{name: getattr(flash, name) for name in _FILE_CALLS},
        ),
        "time": SimpleNamespace(
            sleep=lambda seconds: spend(round(seconds * 1000 * MS)),
            sleep_ms=lambda ms: spend(ms * MS),
            sleep_us=lambda us: spend(us * US),
            ticks_ms=partial(ticks, 1000),
            ticks_us=partial(ticks, 1),
            ticks_add=lambda start, delta: (start + delta) % _TICKS_PERIOD,
            ticks_diff=lambda end, start: (end - start + half) % _TICKS_PERIOD - half,
        ),
    }


def builtins(
    cpu: Processor, flash: Flash, spend: Callable[[int], None], write: Callable[[str], None]
) -> dict[str, Any]:
    def ptr32(target: Any) -> Any:
        if type(target) is int:
            return Registers(cpu, target)
        return memoryview(target).cast("B").cast("I")

    def print_(*values: object, sep: str = " ", end: str = "\n") -> None:
        write(sep.join(map(str, values)) + end)

    def input_(_prompt: str = "") -> str:
        while True:  # nobody types
            spend(MS)

    def undefined(*_: object) -> None:
        raise NameError("MicroPython has no exit() or quit(); Ctrl-X leaves mpremote")

    return {
        # CPython's own would use the standard input of `ccfl pico`.
        "help": lambda *_: write("Type lamp.help() to see what the lamp can do.\n"),
        "exit": undefined,
        "quit": undefined,
        "ptr32": ptr32,
        "print": print_,
        "input": input_,
        "open": flash.open,
        "__lap__": partial(spend, _LAP_PS),
        "__owed__": cpu.cost.owed,
        "__owe__": cpu.cost.owe,
    }
