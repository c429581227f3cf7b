"""The operator's meter. It reads the simulated circuit, not the firmware."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ..circuit import Circuit
from ..model import ffi, lib
from ..model.values import GATES
from ..session import EDGE, Rows, cycle_type, joined

_KEPT_STRIDES = 20
_GATE_STRIDES = 150  # a voltmeter averages over some tenths of a second
_DARK_MA = 0.1


class Meter:
    def __init__(self, circuit: Circuit) -> None:
        self._core, self._lamps = circuit.core, circuit.board.lamps
        self._type = cycle_type(self._lamps)
        self._recent: deque[Rows] = deque(maxlen=_KEPT_STRIDES)
        self._dark_us = 0.0
        self._gate_names = circuit.board.gates
        self._edge = np.zeros(1, EDGE)  # the gates as the last stride left them
        self._gate_ps: deque[NDArray[np.int64]] = deque(maxlen=_GATE_STRIDES)  # high, and in all

    def drain(self) -> None:
        """Empty the circuit's logs. Due after each stride."""
        lib.core_settle(self._core)  # or a long rest would come all at once, and overfill them
        log = self._core.log
        rows = np.frombuffer(ffi.buffer(log.cycles), self._type, log.cycle_count).copy()
        edges = np.frombuffer(ffi.buffer(log.edges), EDGE, log.edge_count)
        self._time_gates(joined([self._edge, edges]))
        log.cycle_count = log.edge_count = 0
        self._recent.append(rows)
        self._dark_us += rows["dt_us"][rows["lamp1_ma"] < _DARK_MA].sum()

    def _time_gates(self, edges: Rows) -> None:
        lengths = np.diff(edges["ps"], append=self._core.now_ps)
        high = edges["gates"] >> np.arange(len(GATES))[:, None] & 1
        self._gate_ps.append(np.append(high @ lengths, lengths.sum()))
        self._edge = np.array([(self._core.now_ps, edges["gates"][-1])], EDGE)

    def gates(self) -> str:
        *high_ps, all_ps = np.sum(self._gate_ps, axis=0)
        volts = dict(zip(GATES, 3.3 * np.array(high_ps) / all_ps, strict=True))
        return "; ".join(f"{name}: {volts[name]:.2f} V" for name in self._gate_names)

    def reading(self, now_ms: float) -> str:
        rows = np.concatenate(self._recent)
        parts = [f"at {now_ms / 1000:.3f} s"]
        for n in range(1, self._lamps + 1):
            ma, volts, peak_ma = (
                np.average(rows[f"lamp{n}_{name}"], weights=rows["dt_us"]) if len(rows) else 0
                for name in ("ma", "v", "peak_ma")
            )
            crest = f", crest {peak_ma / ma:.2f}" if ma > _DARK_MA else ""
            parts.append(f"lamp {n}: {ma:.2f} mA, {volts:.0f} V{crest}")
        parts.append(f"lamp 1 was dark for {self._dark_us / 1000:.1f} ms since the last reading")
        self._dark_us = 0
        return "; ".join(parts)
