"""One run of the campaign, drawn from its seed."""

import random
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ..._files import board as boards
from ..._files.scenario import INTERPRETER_EVENTS, Event, Setup
from ..._sim.circuit import MS
from ..._sim.session import Rows, Session, joined
from ..._sim.shim.engine import HostEngine
from ..._sim.shim.processor import PLAIN_CALL_PS

STRIKE_TIMEOUT_MS = 200  # a seventh of the board's, to keep the runs short
_FAULTS = ("none", "none", "open", "short", "high_to_ground", "low_to_ground", "arc", "sense")
_LONGEST_MS = 600


@dataclass
class Trial:
    seed: int
    setup: Setup
    brightness: float
    fault: str
    disturbance: str | None
    fault_ms: float = np.inf
    disturbed_ms: float = np.inf

    @property
    def plain_viper(self) -> bool:
        """Whether the tick is as slow as one that mip has installed."""
        return self.seed % 5 == 0

    def __str__(self) -> str:
        board = self.setup.board
        shown = ("vin_v", "leakage_mh", "parallel_pf", "lamp_v", "slope_kohm", "plasma_us")
        return (
            f"seed {self.seed}: {self.fault} at {self.fault_ms:.2f} ms, {self.disturbance} at "
            f"{self.disturbed_ms:.2f} ms, {board.settings['dimming']} {self.brightness:.4f}, "
            + ", ".join(f"{name} {board.plant[name]:.1f}" for name in shown)
            + "".join(f", {name}" for name in ("vin_ramp", "over_voltage") if name in board.gpio)
        )


@dataclass
class Record:
    state: str
    events: list[dict[str, Any]]
    faults: list[dict[str, Any]]
    console: str
    cycles: Rows
    edges: Rows


@cache
def _board() -> boards.Board:
    return boards.load("lx1692")


def draw(seed: int, dice: random.Random) -> Trial:
    board = _board()
    plant = {
        "vin_v": dice.choice((7, 22, dice.uniform(7, 22), dice.uniform(7, 22))),
        "leakage_mh": board.plant["leakage_mh"] * dice.uniform(0.8, 1.2),
        "parallel_pf": board.plant["parallel_pf"] * dice.uniform(0.8, 1.2),
        "lamp_v": dice.uniform(530, 730),
        "strike_v": dice.uniform(950, 1250),
        "strike_delay_ms": dice.uniform(0.5, 10),
        "slope_kohm": dice.uniform(5, 25),
        "plasma_us": dice.uniform(12, 30),
        "stray_pf": dice.choice((0, dice.uniform(0, 1.5))),
    }
    settings = {
        "strike_timeout_ms": STRIKE_TIMEOUT_MS,
        "dimming": dice.choice(("burst", "burst", "combined", "analog")),
    }
    gpio = dict(board.gpio)
    if dice.random() < 0.2:
        del gpio["vin_ramp"]
    if dice.random() < 0.2:
        gpio |= {"over_voltage": 12, "over_current": 13}
    board = replace(board, plant=board.plant | plant, settings=board.settings | settings, gpio=gpio)
    return Trial(
        seed,
        Setup(board, {}, seed),
        brightness=min(1, 300 ** dice.uniform(-1, 0.3)),
        fault=dice.choice(_FAULTS),
        disturbance=dice.choice(INTERPRETER_EVENTS) if dice.random() < 0.5 else None,
    )


def run(seed: int) -> tuple[Trial, Record]:
    dice = random.Random(seed)
    trial = draw(seed, dice)
    stretches: list[tuple[Rows, Rows]] = []
    session = Session(trial.setup, None, lambda *stretch: stretches.append(stretch))
    if trial.plain_viper:
        assert isinstance(session.engine, HostEngine)
        session.engine.cpu.call_ps = PLAIN_CALL_PS
    monitor = session.monitor
    dim = f"lamp.brightness = {trial.brightness}"
    session.schedule(Event(0, "", repl=dim))

    if trial.fault != "none":
        trial.fault_ms = 0 if dice.random() < 0.1 else dice.uniform(0, 140)
    if trial.fault == "sense":
        volts = dice.choice((0, 3.3, dice.uniform(0, 1.5), dice.uniform(1.8, 3.3)))
        channel = dice.choice(("isns", "ov_sns", "oc_sns"))
        session.schedule(Event(trial.fault_ms, "", sense={channel: volts}))
    elif trial.fault != "none":
        session.schedule(Event(trial.fault_ms, "", fault=trial.fault))
    if trial.disturbance:
        near = trial.fault != "none" and dice.random() < 0.3
        trial.disturbed_ms = max(
            4, trial.fault_ms + dice.uniform(-2, 2) if near else dice.uniform(0, 140)
        )
        session.schedule(Event(trial.disturbed_ms, "", pico=trial.disturbance))
        if trial.disturbance == "reset":
            session.schedule(Event(trial.disturbed_ms, "", repl=dim))

    last_ms = max((ms for ms in (trial.fault_ms, trial.disturbed_ms) if ms < np.inf), default=60)
    session.run_until(round((last_ms + 5) * MS))
    stopped = trial.disturbance in ("hang", "soft_reset")
    while not stopped and not monitor.faults and session.now_ps < _LONGEST_MS * MS:
        ran_ms = session.now_ps / MS - max(last_ms, *(e["at_ms"] for e in monitor.events))
        if trial.fault == "none" and monitor.state == "run" and ran_ms > 50:
            break
        session.run_until(session.now_ps + 4 * MS)
    session.run_until(session.now_ps + 15 * MS)
    state = monitor.state
    session.finish()
    cycles, edges = map(joined, zip(*stretches, strict=True))
    return trial, Record(
        state, monitor.events, monitor.faults, session.engine.console, cycles, edges
    )
