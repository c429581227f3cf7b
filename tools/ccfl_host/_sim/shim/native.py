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


def module(cpu: Processor, importer: Importer, compiled: bool) -> SimpleNamespace:
    circuit = cpu.circuit.core
    core: Any = None
    memory: Any = None
    steps = ffi.new("Steps *", {"checked": importer.guarded})

    def new_core() -> Any:
        nonlocal core, memory
        if compiled:
            core = core_type()()
            memory = ffi.from_buffer(core)
            for offset, word in layout().first_values:
                ctypes.c_int32.from_buffer(core, offset).value = word
        else:
            core = importer.load("ccfl._core.core").Core()
        return tasks_view(core, cpu.cost)

    def compiled_steps(until_ps: int, heard: bool) -> None:
        lib.core_steps(circuit, memory, until_ps, heard, steps)
        if steps.place:
            place, steps.place = ffi.string(steps.place).decode(), ffi.NULL
            overflow.raise_at(place, steps.result)

    def python_steps(until_ps: int, heard: bool) -> None:
        cpu.in_core = True
        try:
            while circuit.now_ps < until_ps and not (heard and cpu.is_interrupted()):
                core.step()
        finally:
            cpu.in_core = False

    def launch() -> None:
        cpu.cost.settle()
        cpu.circuit.run(cpu.now_ps)
        cpu.core, cpu.second_core = core, compiled_steps if compiled else python_steps
        cpu.cost.counting = True

    return SimpleNamespace(
        new_core=new_core,
        launch=launch,
        address_of=lambda ring: cpu.address_of(ring, aligned=True),
    )
