"""Carries out a trial on the host engine, and records it."""

import ast
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._files.board_data import Board
from ..._files.scenario import Event, Setup
from ..._sim.circuit import MS
from ..._sim.engine import Command
from ..._sim.gates import as_bridge
from ..._sim.session import EDGE, Rows, Session, cycle_type, joined
from ..envelope import Change
from .benches import stream, with_settings
from .effects import DRIFT_MV
from .record import HOLD_MS, Hold, Record
from .trial import Trial, draw

_STEP_MS = 8
_EARLY_MS, _LATE_MS = 90, 10  # within which a fault and a disturbance come
_RECOVERY_MS = 100  # longer than any disturbance holds the processor up
_PATIENCE_MS = 400  # for a latch or a light, beyond the bench's own time-outs
_PATIENCE_BURSTS = 60  # in which the shortest bursts add up to 2.1 ms of drive


def run(seed: int) -> tuple[Trial, Record]:
    """A seed's trial and its record, for the judge or for a plot."""
    trial = draw(seed)
    return trial, carry_out(trial)


def carry_out(trial: Trial) -> Record:
    running = _Run(trial)
    if trial.early:
        running.upset(_EARLY_MS)
    sound = not trial.early or (trial.fault == "none" and not trial.stops)
    if sound and running.hold() and not trial.early:
        if trial.change:
            running.change()
        if trial.brown_out_ms:
            running.brown_out()
        if running.state == "run":
            running.upset(_LATE_MS)
    return running.finish()


class _Run:
    def __init__(self, trial: Trial) -> None:
        self._trial, self._board, self._brightness = trial, trial.board, trial.brightness
        self._stretches: list[tuple[Rows, Rows]] = []
        self._record = Record(np.zeros(0, cycle_type(trial.board.lamps)), np.zeros(0, EDGE))
        setup = Setup(trial.board, trial.board.signals, trial.seed)
        self._session = Session(
            setup, None, lambda *stretch: self._stretches.append(stretch), check_overflow=True
        )
        self._monitor = self._session.monitor
        if "bias" in trial.bench.effects:
            self._drift()
        self._dim()

    @property
    def state(self) -> str:
        return "fault" if self._monitor.faults else self._monitor.state

    def hold(self) -> bool:
        """Let it light, and keep it lit. Returns whether it then still claims to run."""
        if self._light():
            self._record.hold = self._held(self._now_ms, HOLD_MS)
        return self.state == "run"

    def change(self) -> None:
        change, from_ms = dict(self._trial.change), self._now_ms
        if "brightness" in change:
            self._brightness = change["brightness"]
            self._dim()
        else:
            source = f"try:\n lamp.set(**{change})\nexcept ValueError:\n print('refused')"
            if "refused" not in self._type(source).output:
                self._board = with_settings(self._board, change)
                self._record.change = Change(from_ms, self._now_ms, self._board.settings)
                if self._trial.disturbance == "reset":  # which would undo it
                    self._type("lamp.save()")
        # The manual gives a large step a dozen bursts.
        self._record.changed_hold = self._held(from_ms, max(200, 24 * _period_ms(self._board)))

    def brown_out(self) -> None:
        """The supply sinks to a sixth, well under every board's lockout, and comes back."""
        from_ms, fall_ms = self._now_ms, self._trial.brown_out_ms
        vin_v = self._board.plant["vin_v"]
        for volts, ms in ((vin_v / 6, fall_ms), (vin_v, 0.4 * fall_ms)):
            self._session.schedule(Event(self._now_ms, "", 1000 * ms, plant={"vin_v": volts}))
            self._wait(ms + 20, self._latched)
        if self._light():
            self._wait(_RECOVERY_MS, self._latched)
        self._record.brown_out_ms = (from_ms, self._now_ms)

    def upset(self, within_ms: float) -> None:
        """Bring on the fault and the disturbance, and wait for what comes of them."""
        trial, record, now_ms = self._trial, self._record, self._now_ms
        dice, schedule = stream(trial.seed, "moments"), self._session.schedule
        fault_ms, other_ms = (now_ms + dice.uniform(0, within_ms) for _ in range(2))
        if dice.random() < 0.25 and trial.early:
            fault_ms = now_ms
        if trial.fault != "none":
            record.fault_ms, fault = fault_ms, None if trial.stuck else trial.fault
            schedule(Event(fault_ms, "", fault=fault, lamp=trial.lamp, sense=trial.stuck))
        if trial.disturbance:
            close_ms = max(now_ms, fault_ms + dice.uniform(-2, 2))
            record.disturbed_ms = close_ms if dice.random() < 0.3 else other_ms
            schedule(Event(record.disturbed_ms, "", pico=trial.disturbance))
        last_ms = max(ms for ms in (now_ms, record.fault_ms, record.disturbed_ms) if ms < math.inf)
        self._wait(last_ms + 2 - now_ms)
        if trial.disturbance == "reset":
            self._dim()
        if trial.stops:
            return
        if trial.must_latch:
            settings = self._board.settings
            bursts_ms = _PATIENCE_BURSTS * _period_ms(self._board) * (self._brightness < 1)
            self._wait(settings["ride_through_ms"] + bursts_ms + _PATIENCE_MS, self._latched)
            self._light()
        elif trial.disturbance or trial.fault != "none":
            self._wait(_RECOVERY_MS, self._latched)
            self._light()

    def finish(self) -> Record:
        trial, record, session = self._trial, self._record, self._session
        disturbed = record.disturbed_ms < math.inf
        if self._latched() and not (disturbed and trial.stops):
            self._wait(_RECOVERY_MS / 2)
            record.words = self._type("print(lamp.faults())").output
            if (settings := self._board.settings)["retries"]:
                self._wait(settings["retry_delay_ms"] + _RECOVERY_MS)
        self._wait(5)
        session.finish()
        cycles, edges = map(joined, zip(*self._stretches, strict=True))
        events = list(self._monitor.events)
        if disturbed and (trial.stops or trial.disturbance == "reset"):
            events.append({"at_ms": record.disturbed_ms, "event": "off"})
        return replace(
            record,
            cycles=cycles,
            edges=as_bridge(edges, trial.board.topology),
            events=sorted(events, key=lambda event: event["at_ms"]),
            faults=self._monitor.faults,
            console=session.engine.console + "".join(c.output for c in session.commands),
        )

    @property
    def _now_ms(self) -> float:
        return self._session.now_ps / MS

    def _latched(self) -> bool:
        return bool(self._monitor.faults)

    def _wait(self, ms: float, done: Callable[[], bool] = bool, step_ms: float = _STEP_MS) -> None:
        session = self._session
        until_ps = session.now_ps + round(ms * MS)
        while session.now_ps < until_ps and not done():
            session.run_until(min(until_ps, session.now_ps + round(step_ms * MS)))
            self._record.warnings.update(warning["code"] for warning in self._monitor.warnings)

    def _light(self) -> bool:
        ms = self._board.settings["strike_timeout_ms"] + _PATIENCE_MS
        self._wait(ms, lambda: self.state in ("run", "fault"))
        return self.state == "run"

    def _held(self, from_ms: float, ms: float) -> Hold:
        self._wait(ms, self._latched)
        hold = Hold(from_ms, self._now_ms, self._board, self._brightness)
        answer = self._type("print(repr(lamp.status()['limit']))").output
        return hold if "Traceback" in answer else replace(hold, limit=ast.literal_eval(answer))

    def _type(self, source: str) -> Command:
        self._session.schedule(Event(self._now_ms, "", repl=source))
        self._session.run_until(self._session.now_ps + 1000)
        command = self._session.commands[-1]
        self._wait(1000, lambda: command.done, 0.1)
        if not command.done:
            raise RuntimeError(f"the prompt did not answer {source!r} within a second")
        return command

    def _dim(self) -> None:
        self._type(f"lamp.brightness = {self._brightness}")

    def _drift(self) -> None:
        dice = stream(self._trial.seed, "drift")
        mv = dice.uniform(-DRIFT_MV, DRIFT_MV)
        ends = {key: v + mv for key, v in self._board.plant.items() if ".bias_mv" in key}
        ramp_us = 1000 * dice.uniform(20, 100)
        self._session.schedule(Event(dice.uniform(0, 80), "", ramp_us, plant=ends))


def _period_ms(board: Board) -> float:
    return float(1000 / board.settings["burst_hz"])
