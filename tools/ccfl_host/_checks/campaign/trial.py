"""What one run of the campaign is to do, drawn from its seed."""

from dataclasses import dataclass, field, replace
from random import Random
from typing import Any

from ..._files.board_data import Board
from . import benches, open_loop
from .benches import stream

SHORTS = ("short", "high_to_ground", "low_to_ground")
_FAULTS = ("none", "none", "open", "open", *SHORTS, "arc", "sense", "shorted_turns")
_DISTURBANCES = ("gc", "ctrl_c", "flash_write", "hang", "soft_reset", "reset")
_SPARK_V = 330  # a lamp that runs at less does not keep a loose contact sparking
_EARLY, _DISTURBED = 0.35, 0.4  # of all runs
_CHANGES, _BROWN_OUTS = 0.3, 0.08  # of the others than the early ones
# Far shorter than the boards' own, for the runs that would only wait for them to end
_STRIKE_TIMEOUT_MS, _RIDE_THROUGH_MS = 250, 40


@dataclass(frozen=True)
class Trial:
    """An early trial has its fault and its disturbance while it starts. Any other is first held
    lit, and may then have a change of settings or a brown-out before them.
    """

    seed: int
    bench: benches.Drawn
    strike_khz: float | None  # at which the plant alone can be struck
    brightness: float = 1
    fault: str = "none"
    lamp: int = 1
    stuck: dict[str, float] = field(default_factory=dict)  # a sense input and its volts
    disturbance: str | None = None
    early: bool = False
    change: dict[str, Any] = field(default_factory=dict)  # of settings, or of the brightness
    brown_out_ms: float = 0  # how long the supply takes to fall

    @property
    def board(self) -> Board:
        return self.bench.board

    @property
    def possible(self) -> bool:
        return self.strike_khz is not None

    @property
    def stops(self) -> bool:
        return self.disturbance in ("hang", "soft_reset")

    @property
    def must_latch(self) -> bool:
        """A lamp can burn on with shorted turns."""
        return self.fault not in ("none", "shorted_turns")

    def __str__(self) -> str:
        found = f"possible at {self.strike_khz:.1f} kHz" if self.possible else "not possible"
        return f"seed {self.seed}: {self.bench}; {found}; brightness {self.brightness:.4f}"


def draw(seed: int) -> Trial:
    bench = benches.draw(seed)
    board, dice = bench.board, stream(seed, "fault")
    fault, lamp, stuck = dice.choice(_FAULTS), dice.randint(1, board.lamps), {}
    if fault == "arc" and (board.plant["load_kohm"] or board.plant["lamp_v"] < _SPARK_V):
        fault = "open"
    if fault == "sense":
        inputs = ("isns", "ov_sns") if board.sensing == "shared" else ("isns", "ov_sns", "oc_sns")
        volts = dice.choice((0, 3.3, dice.uniform(0, 1.5), dice.uniform(1.8, 3.3)))
        stuck = {dice.choice(inputs): volts}
    brightness = _brightness(bench, stream(seed, "brightness"))
    trial = Trial(seed, bench, open_loop.strike_khz(board), brightness, fault, lamp, stuck)
    if (dice := stream(seed, "disturbance")).random() < _DISTURBED:
        trial = replace(trial, disturbance=dice.choice(_DISTURBANCES))
    if stream(seed, "early").random() < _EARLY:
        trial = replace(trial, early=True)
    elif (dice := stream(seed, "change")).random() < _CHANGES:
        trial = replace(trial, change=_change(bench, dice))
    elif (dice := stream(seed, "brown-out")).random() < _BROWN_OUTS and "vin_ramp" in board.gpio:
        trial = replace(trial, brown_out_ms=benches.within([100, 800], dice))
    return replace(trial, bench=replace(bench, board=_shortened(trial)))


def _brightness(bench: benches.Drawn, dice: Random) -> float:
    """Down to the manual's depth, which is less with the effects of a real bench."""
    return float(min(1, (30 if bench.effects else 300) ** dice.uniform(-1, 0.4)))


def _change(bench: benches.Drawn, dice: Random) -> dict[str, Any]:
    board, spans = bench.board, benches.spans(bench.board)
    if dice.random() < 0.2:
        return {"brightness": _brightness(bench, dice)}
    while True:
        drawn: dict[str, Any] = {name: benches.within(spans[name], dice) for name in sorted(spans)}
        if board.sensing != "shared":
            drawn["dimming"] = dice.choice(("burst", "combined", "analog"))
        change = dict(dice.sample(list(drawn.items()), dice.choice((1, 1, 2, 3))))
        if benches.is_legal(board, change):
            return change


def _shortened(trial: Trial) -> Board:
    """A bench that must light keeps its own time to strike, and a brown-out its ride-through."""
    settings = {}
    if not trial.possible or (trial.early and trial.must_latch):
        settings["strike_timeout_ms"] = _STRIKE_TIMEOUT_MS
    if trial.board.settings["ride_through_ms"] and trial.must_latch and not trial.brown_out_ms:
        settings["ride_through_ms"] = _RIDE_THROUGH_MS
    return benches.with_settings(trial.board, settings)
