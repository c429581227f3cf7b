"""What a run leaves for the judge: the plant's truth, and the controller's claims."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..._files.board_data import Board
from ..._sim import gates
from ..._sim.session import Rows
from ..envelope import Change, Floats, Settings, in_state

HOLD_MS = 600
GAP_BURSTS = 2.5  # a longer gap is more than a missed burst
DARK_MA = 0.05  # a cycle with less current is dark


@dataclass(frozen=True)
class Hold:
    """A stretch through which the lamps must burn. Their current is measured in its second half."""

    from_ms: float
    until_ms: float
    board: Board  # with the settings in force
    brightness: float
    limit: str | None = None  # as the controller claimed at the end

    @property
    def period_ms(self) -> float:
        return float(1000 / self.board.settings["burst_hz"])

    @property
    def may_burst(self) -> bool:
        return self.brightness < 1 and self.board.settings["dimming"] != "analog"


@dataclass
class Record:
    """The edges of two switches are given as those of a full bridge."""

    cycles: Rows
    edges: Rows
    # The claims. An `off` is added where the processor was stopped or reset.
    events: list[dict[str, Any]] = field(default_factory=list)
    faults: list[dict[str, Any]] = field(default_factory=list)
    warnings: set[str] = field(default_factory=set)
    words: str | None = None  # `lamp.faults()` as it prints, if there was a prompt to ask at
    console: str = ""
    # What was done to the bench, and when
    fault_ms: float = math.inf
    disturbed_ms: float = math.inf
    hold: Hold | None = None
    change: Change | None = None  # if it was accepted
    changed_hold: Hold | None = None  # after a change, whether accepted or refused
    brown_out_ms: tuple[float, float] | None = None  # until the lamps had to burn again

    @cached_property
    def pulses_us(self) -> tuple[Floats, Floats]:
        """The start and the end of each"""
        return gates.pulses_us(self.edges)

    @property
    def latched_ms(self) -> float:
        return float(self.faults[0]["at_ms"]) if self.faults else math.inf

    @property
    def sound_latch(self) -> dict[str, Any] | None:
        """A latch that came while nothing was broken"""
        return self.faults[0] if self.latched_ms < self.fault_ms else None

    def between(self, from_ms: float, until_ms: float) -> Rows:
        first, last = np.searchsorted(self.cycles["t_us"], [1000 * from_ms, 1000 * until_ms])
        return self.cycles[first:last]

    def entries_ms(self, state: str) -> list[float]:
        return [event["at_ms"] for event in self.events if event["event"] == state]

    def last_settings(self, board: Board) -> Settings:
        """The board's own, or those after an accepted change."""
        return self.change.settings if self.change else board.settings

    def broke_in_run(self, board: Board) -> bool:
        """A controller that is held up may still claim to run, when its drive has stopped."""
        burst_hz = self.last_settings(board)["burst_hz"]
        ends_ms = np.r_[-math.inf, self.pulses_us[1] / 1000, math.inf]
        after = np.searchsorted(ends_ms, self.fault_ms)
        gap_ms = ends_ms[after] - ends_ms[after - 1]
        claimed = in_state(self.events, "run", np.array([self.fault_ms]))[0]
        return bool(claimed and gap_ms < GAP_BURSTS * 1000 / burst_hz)
