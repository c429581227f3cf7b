"""Stands in for the firmware's _port/native.py, whose machine code only a Pico can run.

In its place runs the core's own Python, or else the same core compiled for the host.
"""

import ctypes
from types import SimpleNamespace
from typing import Any

from ..._compiler.layout import core_type, layout
from ..model import ffi, lib
from . import overflow
from .importer import Importer
from .processor import Processor

_ENTRY_PS = lib.TICK_ENTRY_PS


def module(cpu: Processor, importer: Importer, compiled: bool) -> SimpleNamespace:
    circuit = cpu.circuit
    memory: Any = None
    found = ffi.new("Overflow *") if importer.guarded else ffi.NULL

    def new_core() -> Any:
        nonlocal memory
        if compiled:
            cpu.core = core_type()()
            memory = ffi.from_buffer(cpu.core)
            for offset, word in layout().first_values:
                ctypes.c_int32.from_buffer(cpu.core, offset).value = word
        else:
            cpu.core = importer.load("ccfl._core.core").Core()
        return cpu.core

    def compiled_tick(_machine: object) -> None:
        cpu.now_ps = lib.core_ticks(circuit.core, memory, cpu.now_ps, cpu.ticks_until_ps, found)
        if found and found.place:
            place, found.place = ffi.string(found.place).decode(), ffi.NULL
            overflow.raise_at(place, found.value)

    def python_tick(_machine: object) -> None:
        cpu.now_ps += _ENTRY_PS
        cpu.in_tick = True
        try:
            cpu.core.tick()
        finally:
            cpu.in_tick = False

    return SimpleNamespace(
        new_core=new_core,
        address_of=lambda ring: cpu.address_of(ring, aligned=True),
        tick=compiled_tick if compiled else python_tick,
    )
