"""The operator's meter. It reads the plant, not the firmware."""

from collections import deque

import numpy as np

from ..circuit import Circuit
from ..model import ffi, lib
from ..session import Rows, cycle_type

_KEPT_STRIDES = 20
_DARK_MA = 0.1


class Meter:
    def __init__(self, circuit: Circuit) -> None:
        self._core, self._lamps = circuit.core, circuit.board.lamps
        self._type = cycle_type(self._lamps)
        self._recent: deque[Rows] = deque(maxlen=_KEPT_STRIDES)
        self._dark_us = 0.0

    def drain(self) -> None:
        """Empty the circuit's logs. Due after each stride."""
        lib.core_settle(self._core)  # or a long rest would come all at once, and overfill them
        log = self._core.log
        rows = np.frombuffer(ffi.buffer(log.cycles), self._type, log.cycle_count).copy()
        log.cycle_count = log.edge_count = 0
        self._recent.append(rows)
        self._dark_us += rows["dt_us"][rows["lamp1_ma"] < _DARK_MA].sum()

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
