"""What a board holds. board.py reads one from a file, and board_rules.py checks it."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .bench_values import Signal

_TOLD = ("name", "topology", "lamps", "settings", "limits", "modes", "gpio", "analog", "sense")
GATES = {
    "full_bridge": ("a_hi", "a_lo", "b_hi", "b_lo"),
    "half_bridge": ("a_hi", "a_lo"),
    "push_pull": ("a_lo", "b_lo"),
}
SENSING = ("each", "shared")
PAIRS = ("none", "parallel", "series")
_SINE_FORM_FACTOR = 1.1107
_HALVED = dict(series_uf=0.5, parallel_pf=0.5, magnetizing_uh=2, leakage_mh=2, winding_ohm=2)
LOGIC_INPUTS = ("enable", "brite_d", "burst_sync", "lamp_sync")


@dataclass(frozen=True)
class Board:
    name: str
    as_shipped: bool = False
    held: bool = False  # the lamp waits for `lamp.on()`
    datasheet: Path | None = None  # its rows, for `ccfl verify`
    topology: str = "full_bridge"
    lamps: int = 1
    sensing: str = "each"
    pairs: str = "none"
    settings: dict[str, Any] = field(default_factory=dict)
    limits: dict[str, list[float]] = field(default_factory=dict)
    components: dict[str, float] = field(default_factory=dict)
    formulas: dict[str, str] = field(default_factory=dict)
    modes: list[dict[str, Any]] = field(default_factory=list)
    gpio: dict[str, int] = field(default_factory=dict)
    analog: dict[str, int] = field(default_factory=dict)
    connector: dict[str, str] = field(default_factory=dict)  # the part's names for the inputs
    sense: dict[str, float] = field(default_factory=dict)
    compensation: dict[str, Any] = field(default_factory=dict)
    plant: dict[str, float] = field(default_factory=dict)
    signals: dict[str, Signal] = field(default_factory=dict)  # on the bench, unless told otherwise

    @property
    def gates(self) -> tuple[str, ...]:
        return GATES[self.topology]

    @property
    def sensed(self) -> int:
        """How many lamps the firmware can tell apart."""
        return 1 if self.sensing == "shared" else self.lamps

    @property
    def pins(self) -> dict[str, str]:
        """The names that a scenario may put a signal on, each with the input that it reaches."""
        inputs = {"vdd", *self.analog, *(name for name in LOGIC_INPUTS if name in self.gpio)}
        renamed = {pin: name for pin, name in self.connector.items() if name in inputs}
        return dict(sorted((renamed | {n: n for n in inputs - set(renamed.values())}).items()))

    def branch(self, plant: dict[str, float], lamp: int) -> dict[str, float]:
        """One lamp's values. In a parallel pair, it has half of the winding and its capacitors."""
        own = f"lamp{lamp}."
        given = plant | {k.removeprefix(own): v for k, v in plant.items() if k.startswith(own)}
        if self.pairs == "parallel":
            given |= {name: given[name] * by for name, by in _HALVED.items() if name in given}
        return given

    def for_pico(self) -> dict[str, Any]:
        """All that the firmware is told. The plant is not part of it."""
        told = {key: getattr(self, key) for key in (*_TOLD, "pairs", "compensation", "held")}
        if self.sensing == "shared":  # the firmware reads the mean current as a sine wave's
            peak_ma = self.sense["isns_peak_ma"] * self.sense["form_factor"] / _SINE_FORM_FACTOR
            told |= dict(lamps=1, shared=self.lamps, sense=self.sense | {"isns_peak_ma": peak_ma})
        return {"format": 1} | told

    def pico_files(self) -> dict[str, bytes]:
        return {"/ccfl_board.json": json.dumps(self.for_pico()).encode()}
