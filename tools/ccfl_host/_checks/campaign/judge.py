"""What each run must have done, measured on the gates and the plant."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..._sim import gates
from .. import envelope
from ..envelope import Figure
from .benches import STRIKE_TIMEOUT_MS
from .trial import Record, Trial, run

# fault: the code and the most driven µs, in run and then in the strike. These are the LX1692's.
_DUTIES = {
    "open": (("open_lamp", 2100), ("strike_timeout", 1000 * STRIKE_TIMEOUT_MS)),
    "short": (("short_lamp", 500), ("short_lamp", 135_000)),
    "high_to_ground": (("short_lamp", 500), ("short_lamp", 135_000)),
    "low_to_ground": (("return_short", 500), ("return_short", 135_000)),
    "arc": (("over_voltage", 4000), ("over_voltage", 135_000)),
    "sense": (("sensor", 1000), ("sensor", 1000)),
}
# A part with a ride-through has that long for any fault, and its datasheet at least this much more.
_SLACK_MS = 10
_PAIR_SHORT_US = 135_000  # its twin or its ballast keeps a voltage up, and the current is held
_GROUNDED = ("high_to_ground", "low_to_ground")
_LEAST_RIDE_MS = 60  # for each lamp, as docs/lamp.md says; within every such part's datasheet
_LEASE_US = 1000
_REST_MS = 100  # longer than any gap between bursts
_RESTARTS = ("flash_write", "reset")


@dataclass
class Verdict:
    """Each complaint starts with its kind, up to a colon.

    `outcome` is what a shipped board's wide bench did while sound: `ran`, or the code of its latch.
    """

    trial: str
    complaints: list[str] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    outcome: str | None = None

    def hold(self, figure: Figure) -> None:
        self.figures.append(figure)
        if figure.broken:
            self.complaints.append(str(figure))


def judge(seed: int) -> Verdict:
    trial, record = run(seed)
    verdict = Verdict(str(trial))
    if "Traceback" in record.console:
        verdict.complaints.append(f"traceback: {record.console}")
    _judge_gates(trial, record, verdict)
    _judge_envelope(trial, record, verdict)

    first = record.faults[0] if record.faults else None
    tripped = first if first and first["at_ms"] < trial.fault_ms - 0.05 else None
    if not trial.bench.near and trial.bench.shipped:
        ran = any(ms < trial.fault_ms for ms in _entries_ms(record, "run"))
        verdict.outcome = tripped["code"] if tripped else "ran" if ran else None
    if tripped:
        if trial.bench.near and not _out_of_reach(trial, record, tripped):
            verdict.complaints.append(f"false trip, {tripped['code']}: {tripped}")
    elif not trial.must_latch:
        if not first and not trial.stopped and not _burning(trial, record):
            verdict.complaints.append(f"a lamp ended dark and not latched: in {record.state}")
    elif trial.bench.near and (
        trial.fault != "high_to_ground" or "ballast" not in trial.bench.effects
    ):
        _judge_fault(trial, record, verdict)
    elif not first and not trial.stopped and len(_pulses_of_last(record, _REST_MS)):
        verdict.complaints.append(f"neither latched nor at rest: {trial.fault}, in {record.state}")
    return verdict


def _out_of_reach(trial: Trial, record: Record, fault: dict[str, Any]) -> bool:
    """Whether a lamp could not be struck without overdriving another that already burns."""
    settings, rows = trial.bench.board.settings, record.cycles
    rows = rows[
        (rows["t_us"] < 1000 * fault["at_ms"]) & (rows["t_us"] > 1000 * fault["at_ms"] - 20_000)
    ]
    for n in range(1, trial.bench.board.lamps + 1) if fault["code"] == "strike_timeout" else ():
        ma, volts = rows[f"lamp{n}_ma"].mean(), rows[f"lamp{n}_v"].mean()
        most_ma = min(settings["max_lamp_ma"], 1.4 * settings["lamp_ma"])
        if ma > 0.93 * most_ma or ma * volts > 930 * settings["max_lamp_w"]:
            return True
    return False


def _entries_ms(record: Record, *states: str) -> list[float]:
    return [event["at_ms"] for event in record.events if event["event"] in states]


def _end_ms(record: Record) -> float:
    return float(record.cycles["t_us"][-1] / 1000)


def _pulses_of_last(record: Record, ms: float) -> list[float]:
    return list(gates.pulses_us(record.edges, _end_ms(record) - ms)[1])


def _burning(trial: Trial, record: Record) -> bool:
    from_ms = _end_ms(record) - envelope.steady_within_ms(trial.burst_hz)
    rows = record.cycles[record.cycles["t_us"] > 1000 * from_ms]
    lamps = range(1, trial.bench.board.lamps + 1)
    least_ma = 0.5 if trial.bench.near and trial.fault == "none" else 0.01
    return record.state == "run" and all(rows[f"lamp{n}_ma"].max() > least_ma for n in lamps)


def _judge_gates(trial: Trial, record: Record, verdict: Verdict) -> None:
    edges = record.edges
    if gates.shoots_through(edges):
        verdict.complaints.append("shoot-through")
    if (ns := gates.least_dead_ns(edges)) < trial.bench.board.settings["dead_ns"]:
        verdict.complaints.append(f"dead time under its setting: {ns:g} ns")
    ended = trial.stopped or record.state == "fault"
    if ended and len(edges) and edges["gates"][-1] & gates.HIGH_SIDES:
        verdict.complaints.append("a high side was left on")
    if trial.stopped:
        _, ends = gates.pulses_us(edges, trial.disturbed_ms)
        rest_us = float(ends[-1] - 1000 * trial.disturbed_ms) if len(ends) else 0
        verdict.hold(Figure(f"{trial.disturbance} to rest, µs", rest_us, _LEASE_US))


def _judge_envelope(trial: Trial, record: Record, verdict: Verdict) -> None:
    settings, braked = trial.bench.board.settings, trial.bench.braked
    fault = (trial.fault, trial.fault_ms, trial.lamp)
    for figure in envelope.figures(record.cycles, settings, *fault, braked):
        verdict.hold(figure)
    if not (runs_ms := _entries_ms(record, "run")):
        return
    restarted_ms = trial.disturbed_ms if trial.disturbance in _RESTARTS else math.inf
    from_ms = next((ms for ms in runs_ms if ms > restarted_ms), runs_ms[0])
    until_ms = min(
        trial.fault_ms if trial.must_latch else math.inf,
        trial.disturbed_ms if trial.stopped else math.inf,
        record.faults[0]["at_ms"] if record.faults else math.inf,
    )
    verdict.hold(envelope.unsteady(record.cycles, trial.burst_hz, from_ms, until_ms))


def _judge_fault(trial: Trial, record: Record, verdict: Verdict) -> None:
    board = trial.bench.board
    ride_ms = board.settings["ride_through_ms"]
    if board.lamps > 1 or board.topology != "full_bridge":
        ride_ms = max(ride_ms, _LEAST_RIDE_MS * board.lamps)
    runs_ms, entries_ms = _entries_ms(record, "run"), _entries_ms(record, "strike", "run")
    in_run = bool(runs_ms) and runs_ms[-1] == entries_ms[-1]
    # The clock starts anew with a change of state, but only a disturbance may explain a restart.
    from_ms, restarted = trial.fault_ms, trial.disturbance in _RESTARTS
    if restarted or not runs_ms or runs_ms[0] >= from_ms:
        from_ms = max([from_ms, *entries_ms[-1:]])
    elif ride_ms:
        in_run = True  # a ride-through is a strike
    elif not in_run:
        verdict.complaints.append(f"restarted instead of latching: {trial.fault}")
    code, limit_us = _DUTIES[trial.fault][0 if in_run else 1]
    codes = {code, _DUTIES[trial.fault][0][0]} if ride_ms and runs_ms else {code}
    if ride_ms:
        limit_us = 1000 * (_SLACK_MS + (ride_ms if in_run else STRIKE_TIMEOUT_MS))

    if board.pairs != "none" and trial.fault == "short":
        limit_us = max(limit_us, _PAIR_SHORT_US)
    if trial.fault in _GROUNDED and (board.sensing == "shared" or board.pairs == "parallel"):
        codes |= {"short_lamp", "open_lamp", "strike_timeout"}  # these cannot tell which lead it is

    if record.faults:
        found = record.faults[0]
        lamp = None if board.sensing == "shared" else trial.lamp
        if found["code"] not in codes or len(record.faults) > 1 or record.state != "fault":
            kind = f"expected {code}, found {found['code']}"
            verdict.complaints.append(f"{kind}: {record.faults}, in {record.state}")
        elif trial.fault != "sense" and found["lamp"] != lamp:
            verdict.complaints.append(f"named the wrong lamp: {found}")
    elif not trial.stopped:
        verdict.complaints.append(f"missed {code}")
    driven_us = gates.driven_us(record.edges, from_ms)
    if trial.stopped and not record.faults:
        if driven_us > limit_us + _LEASE_US:
            verdict.complaints.append(f"missed {code}: before the {trial.disturbance}")
    else:
        when = ("run" if in_run else "strike") + (" with a ride-through" if ride_ms else "")
        verdict.hold(Figure(f"{trial.fault} in {when}, driven µs", driven_us, limit_us))
