"""Times the core's steps on the chip engine, from a trace of its register accesses."""

from collections import defaultdict
from typing import Any

import numpy as np
from ccfl_host._sim.chip.chip import RAM
from ccfl_host._sim.chip.engine import ChipEngine
from ccfl_host._sim.model import ffi

_TIMER, _ADC_CS, _ADC_FCS, _GATES_TX = 0x40054028, 0x4004C000, 0x4004C008, 0x5030001C
_ACCESS = np.dtype([("ps", "i8"), ("address", "u4"), ("word", "u4"), ("starved", "i8")])
_TRACE_SIZE = 200_000
_STRIDE_PS = 10**9
_US = 10**6
_LONGEST_WORD_US = 60  # a cycle at 20 kHz and the lead; after a longer pause, the core had stopped


class Stopwatch:
    """Keeps the worst of each figure in `worst`, until that is cleared.

    A step's work lasts from its first look at the ADC's control register, which ends its wait for
    samples, until it counts the next step. Its period is that of its samples.
    """

    def __init__(self, engine: ChipEngine) -> None:
        self._engine, self._state = engine, engine.cores.thumb.state
        self._trace = self._state.trace = ffi.new("Access[]", _TRACE_SIZE)
        self._state.trace_size = _TRACE_SIZE
        ram = np.frombuffer(engine.mcu.sram, "u1").ctypes.data
        steps = np.frombuffer(engine.core, "u1").ctypes.data + type(engine.core).steps.offset
        self._state.watched = RAM + steps - ram
        self.worst: dict[str, float] = defaultdict(float)
        self._run_until, self._ps = engine.run_until, 0
        self._word_ps = 0
        engine.run_until = self._run_in_strides  # type: ignore[method-assign]

    def _run_in_strides(self, ps: int) -> None:
        core = self._engine.core
        while self._ps < ps:
            self._ps = min(ps, self._ps + _STRIDE_PS)
            self._run_until(self._ps)
            trace = np.frombuffer(ffi.buffer(self._trace), _ACCESS, self._state.traced)
            begins = np.flatnonzero(trace["address"] == self._state.watched)
            if len(begins) > 1:
                if not core.lent:
                    self._measure(trace[: begins[-1] + 1], begins)
                self._state.traced = len(rest := trace[begins[-1] :].copy())
                trace[: len(rest)] = rest

    def _measure(self, trace: Any, begins: Any) -> None:
        address, ps = trace["address"], trace["ps"]
        looks = np.flatnonzero(address == _ADC_CS)
        looks = looks[looks > begins[0]]
        ends, firsts = np.unique(begins[np.searchsorted(begins, looks)], return_index=True)
        work_us = (ps[ends] - ps[looks[firsts]]).max(initial=0) / _US
        words = trace[address == _GATES_TX]
        unbroken = np.diff(words["ps"], prepend=self._word_ps) < _LONGEST_WORD_US * _US
        self._word_ps = words["ps"].max(initial=self._word_ps)
        found = {
            "work_us": work_us,
            "share": 100 * work_us / self._period_us(),
            "gap_us": np.diff(ps[address == _TIMER]).max(initial=0) / _US,
            "samples": (trace["word"][address == _ADC_FCS] >> 16 & 15).max(initial=0),
        }
        for name, value in found.items():
            self.worst[name] = max(self.worst[name], float(value))
        self.worst["late_words"] += int(words["starved"][unbroken].sum())

    def _period_us(self) -> float:
        clocks = max(96, self._engine._circuit.core.adc.div / 256 + 1)
        return float(16 * clocks / 48)
