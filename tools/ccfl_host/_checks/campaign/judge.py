"""What each run must have done, measured on the gates and the plant."""

from dataclasses import dataclass, field

from ..._sim import gates
from .trial import STRIKE_TIMEOUT_MS, Record, Trial, run

# fault: the code and the most driven µs, in run and then in strike
_DUTIES = {
    "open": (("open_lamp", 2100), ("strike_timeout", 1000 * STRIKE_TIMEOUT_MS)),
    "short": (("short_lamp", 500), ("short_lamp", 135_000)),
    "high_to_ground": (("short_lamp", 500), ("short_lamp", 135_000)),
    "low_to_ground": (("return_short", 500), ("return_short", 135_000)),
    "arc": (("over_voltage", 4000), ("over_voltage", 135_000)),
    "sense": (("sensor", 1000), ("sensor", 1000)),
}
_LEASE_US = 1000


@dataclass
class Verdict:
    """`times` has a measured time and its limit, in µs, by what was timed."""

    trial: str
    complaints: list[str] = field(default_factory=list)
    times: dict[str, tuple[float, float]] = field(default_factory=dict)

    def time(self, name: str, us: float, limit_us: float) -> None:
        self.times[name] = (us, limit_us)
        if us > limit_us:
            self.complaints.append(f"{name} took {us:.0f} µs, not at most {limit_us:.0f}")


def judge(seed: int) -> Verdict:
    trial, record = run(seed)
    verdict = Verdict(str(trial))
    edges = record.edges
    if gates.shoots_through(edges):
        verdict.complaints.append("shoot-through")
    if gates.least_dead_ns(edges) < trial.setup.board.settings["dead_ns"]:
        verdict.complaints.append("dead time under its setting")
    if "Traceback" in record.console:
        verdict.complaints.append(record.console)
    stopped = trial.disturbance in ("hang", "soft_reset")
    if (stopped or record.faults) and len(edges) and edges["gates"][-1] & gates.HIGH_SIDES:
        verdict.complaints.append("a high side was left on")
    if stopped:
        _, ends = gates.pulses_us(edges, trial.disturbed_ms)
        rest_us = ends[-1] - 1000 * trial.disturbed_ms if len(ends) else 0
        verdict.time(f"{trial.disturbance} to rest", rest_us, _LEASE_US)

    if record.faults and record.faults[0]["at_ms"] < trial.fault_ms - 0.05:
        verdict.complaints.append(f"false trip: {record.faults[0]}")
    elif trial.fault != "none":
        _judge_fault(trial, record, verdict, stopped)
    elif not stopped and (record.state != "run" or record.cycles["lamp1_ma"][-600:].max() < 0.5):
        verdict.complaints.append(f"a healthy lamp ended dark, in {record.state}")
    return verdict


def _judge_fault(trial: Trial, record: Record, verdict: Verdict, stopped: bool) -> None:
    entries = [e for e in record.events if e["event"] in ("strike", "run")]
    in_run = bool(entries) and entries[-1]["event"] == "run"
    # The clock starts anew with a change of state, but only a disturbance may explain a restart.
    from_ms = trial.fault_ms
    was_running = any(e["event"] == "run" and e["at_ms"] < from_ms for e in entries)
    if trial.disturbance in ("flash_write", "reset") or not was_running:
        from_ms = max([from_ms, *(e["at_ms"] for e in entries[-1:])])
    elif not in_run:
        verdict.complaints.append("restarted instead of latching")
    code, limit_us = _DUTIES[trial.fault][0 if in_run else 1]
    if record.faults:
        if [fault["code"] for fault in record.faults] != [code] or record.state != "fault":
            verdict.complaints.append(f"expected {code}; found {record.faults}, in {record.state}")
    elif not stopped:
        verdict.complaints.append(f"missed {code}")
    if stopped and not record.faults:
        limit_us += _LEASE_US
        if gates.driven_us(record.edges, from_ms) > limit_us:
            verdict.complaints.append(f"missed {code} before the {trial.disturbance}")
    else:
        name = f"{trial.fault} in {'run' if in_run else 'strike'}"
        verdict.time(name, gates.driven_us(record.edges, from_ms), limit_us)
