"""One run of the campaign, drawn from its seed."""

import math
from dataclasses import dataclass
from random import Random
from typing import Any

from ..._files.scenario import INTERPRETER_EVENTS, Event, Setup
from ..._sim.circuit import MS
from ..._sim.gates import as_bridge
from ..._sim.session import Rows, Session, joined
from .. import envelope
from . import benches
from .effects import DRIFT_MV

_FAULTS = (
    *("none", "none", "open", "open", "short", "high_to_ground", "low_to_ground"),
    *("arc", "sense", "shorted_turns"),
)
_SPARK_V = 330  # a lamp that runs at less does not keep a loose contact sparking
_STEP_MS = 4
_PATIENCE_MS = 600  # for a strike, and then for a lamp to be steady or latched


@dataclass
class Trial:
    seed: int
    bench: benches.Drawn
    brightness: float
    fault: str
    lamp: int
    disturbance: str | None
    fault_ms: float = math.inf
    disturbed_ms: float = math.inf
    details: str = ""

    @property
    def burst_hz(self) -> float:
        """0 if the lamp burns without a break."""
        settings = self.bench.board.settings
        return (
            settings["burst_hz"] if self.brightness < 1 and settings["dimming"] != "analog" else 0
        )

    @property
    def stopped(self) -> bool:
        return self.disturbance in ("hang", "soft_reset")

    @property
    def must_latch(self) -> bool:
        """A lamp can burn on with shorted turns, and a ballast capacitor hides a short."""
        hidden = self.fault == "short" and "ballast" in self.bench.effects
        return self.fault not in ("none", "shorted_turns") and not hidden

    def __str__(self) -> str:
        parts = [f"seed {self.seed}: brightness {self.brightness:.4f}"]
        if self.fault != "none":
            parts.append(f"{self.fault} on lamp {self.lamp} at {self.fault_ms:.3f} ms")
        if self.disturbance:
            parts.append(f"{self.disturbance} at {self.disturbed_ms:.3f} ms")
        return f"{', '.join(parts)}{self.details}; {self.bench}"


@dataclass
class Record:
    """The edges of a push-pull board are given as those of a bridge."""

    state: str
    events: list[dict[str, Any]]
    faults: list[dict[str, Any]]
    console: str
    cycles: Rows
    edges: Rows


def draw(seed: int, dice: Random) -> Trial:
    bench = benches.draw(dice)
    plant, fault = bench.board.plant, dice.choice(_FAULTS)
    if fault == "arc" and (plant["load_kohm"] or plant["lamp_v"] < _SPARK_V):
        fault = "open"
    return Trial(
        seed,
        bench,
        brightness=min(1, (30 if bench.effects else 300) ** dice.uniform(-1, 0.4)),
        fault=fault,
        lamp=dice.randint(1, bench.board.lamps),
        disturbance=dice.choice(INTERPRETER_EVENTS) if dice.random() < 0.4 else None,
    )


def run(seed: int) -> tuple[Trial, Record]:
    """Some benches are broken while they start, and the others once the lamp is steady."""
    dice = Random(seed)
    trial = draw(seed, dice)
    running = _Run(trial)
    session, settings = running.session, trial.bench.board.settings
    if "bias" in trial.bench.effects:
        running.drift(dice)
    early = dice.random() < 0.35
    if not early and not running.settle(0):
        trial.fault, trial.disturbance = "none", None  # it did not get that far
    elif (last_ms := running.upset(dice, 90 if early else 10)) is not None or early:
        session.run_until(round(((last_ms or 0) + 2) * MS))
        if not trial.stopped:
            running.settle(last_ms or 0)
    if session.monitor.faults and settings["retries"]:
        running.wait(settings["retry_delay_ms"] + 100)
    running.wait(5)
    return trial, running.record()


class _Run:
    def __init__(self, trial: Trial) -> None:
        self._trial, board = trial, trial.bench.board
        self._stretches: list[tuple[Rows, Rows]] = []
        setup = Setup(board, board.signals, trial.seed)
        self.session = Session(setup, None, lambda *stretch: self._stretches.append(stretch))
        self._dim(0)

    def wait(self, ms: float) -> None:
        self.session.run_until(self.session.now_ps + round(ms * MS))

    def drift(self, dice: Random) -> None:
        trial, mv = self._trial, dice.uniform(-DRIFT_MV, DRIFT_MV)
        at_ms, ms = dice.uniform(0, 80), dice.uniform(20, 100)
        ends = {key: v + mv for key, v in trial.bench.board.plant.items() if ".bias_mv" in key}
        self.session.schedule(Event(at_ms, "", ramp_us=1000 * ms, plant=ends))
        trial.details += f", bias drifts {mv:.1f} mV in {ms:.1f} ms from {at_ms:.1f} ms"

    def upset(self, dice: Random, within_ms: float) -> float | None:
        """Schedule the fault and the interpreter's event. Returns the time of the later one."""
        trial, schedule = self._trial, self.session.schedule
        now_ms = self.session.now_ps / MS
        if trial.fault != "none":
            at_once = not now_ms and dice.random() < 0.25
            trial.fault_ms = 0 if at_once else now_ms + dice.uniform(0, within_ms)
        if trial.fault == "sense":
            volts = dice.choice((0, 3.3, dice.uniform(0, 1.5), dice.uniform(1.8, 3.3)))
            shared = trial.bench.board.sensing == "shared"
            channel = dice.choice(("isns", "ov_sns") if shared else ("isns", "ov_sns", "oc_sns"))
            schedule(Event(trial.fault_ms, "", sense={channel: volts}))
            trial.details += f", {channel} stuck at {volts:.3f} V"
        elif trial.fault != "none":
            schedule(Event(trial.fault_ms, "", fault=trial.fault, lamp=trial.lamp))
        if trial.disturbance:
            close = trial.fault != "none" and dice.random() < 0.3
            ms = (
                trial.fault_ms + dice.uniform(-2, 2)
                if close
                else now_ms + dice.uniform(0, within_ms)
            )
            trial.disturbed_ms = max(4, now_ms, ms)
            schedule(Event(trial.disturbed_ms, "", pico=trial.disturbance))
            if trial.disturbance == "reset":
                self._dim(trial.disturbed_ms)
        return max(
            (ms for ms in (trial.fault_ms, trial.disturbed_ms) if ms < math.inf), default=None
        )

    def settle(self, from_ms: float) -> bool:
        """Run until a latch, or until a lamp that may burn on is steady. True for the second."""
        trial, monitor = self._trial, self.session.monitor
        doomed = trial.must_latch and trial.fault_ms < math.inf
        calm_ms = envelope.steady_within_ms(trial.burst_hz)
        until_ms = from_ms + _PATIENCE_MS + 4 * calm_ms
        while not monitor.faults and (now_ms := self.session.now_ps / MS) < until_ms:
            since_ms = max([from_ms, *(event["at_ms"] for event in monitor.events[-1:])])
            if not doomed and monitor.state == "run" and now_ms > since_ms + calm_ms:
                recent = self._stretches[-math.ceil(calm_ms / _STEP_MS) - 2 :]
                cycles = joined([cycles for cycles, _ in recent])
                swings = envelope.swinging(cycles, trial.burst_hz, now_ms - calm_ms, now_ms)
                if len(swings) and not swings.any():
                    return True
            self.wait(_STEP_MS)
        return False

    def record(self) -> Record:
        session, monitor = self.session, self.session.monitor
        state = monitor.state
        session.finish()
        cycles, edges = map(joined, zip(*self._stretches, strict=True))
        edges = as_bridge(edges, self._trial.bench.board.topology)
        return Record(state, monitor.events, monitor.faults, session.engine.console, cycles, edges)

    def _dim(self, at_ms: float) -> None:
        self.session.schedule(Event(at_ms, "", repl=f"lamp.brightness = {self._trial.brightness}"))
