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
from .view import tasks_view

_ENTRY_PS = lib.TICK_ENTRY_PS


def module(cpu: Processor, importer: Importer, compiled: bool) -> SimpleNamespace:
    circuit = cpu.circuit
    memory: Any = None
    ticks = ffi.new("Ticks *", {"checked": importer.guarded})

    def new_core() -> Any:
        nonlocal memory
        if compiled:
            cpu.core = core_type()()
            memory = ffi.from_buffer(cpu.core)
            for offset, word in layout().first_values:
                ctypes.c_int32.from_buffer(cpu.core, offset).value = word
        else:
            cpu.core = importer.load("ccfl._core.core").Core()
        return tasks_view(cpu.core, cpu.cost)

    def compiled_tick(_machine: object) -> None:
        cpu.cost.counting = True
        cpu.now_ps = lib.core_ticks(circuit.core, memory, cpu.now_ps, cpu.ticks_until_ps, ticks)
        cpu.ticks_ps += ticks.busy_ps
        if ticks.place:
            place, ticks.place = ffi.string(ticks.place).decode(), ffi.NULL
            overflow.raise_at(place, ticks.result)

    def python_tick(_machine: object) -> None:
        began_ps = cpu.now_ps
        cpu.now_ps += _ENTRY_PS
        cpu.in_tick = cpu.cost.counting = True
        try:
            cpu.core.tick()
        finally:
            cpu.in_tick = False
            cpu.ticks_ps += cpu.now_ps - began_ps

    return SimpleNamespace(
        new_core=new_core,
        address_of=lambda ring: cpu.address_of(ring, aligned=True),
        tick=compiled_tick if compiled else python_tick,
    )
