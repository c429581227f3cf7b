"""A run's verdict, under each section of the rules."""

import math
from dataclasses import dataclass, field

from ..envelope import STATES, Figure
from . import burning, harm, manual, naming
from .record import Record
from .trial import Trial

NO_HARM = "No harm"
SECTIONS = {
    NO_HARM: harm.figures,
    "A sound lamp burns": burning.figures,
    "The name is right": naming.figures,
    "Depth and speed": manual.figures,
}


@dataclass
class Verdict:
    """`outcome` is what the bench did while it was sound, as `burning.outcome` gives it."""

    story: str
    figures: dict[str, list[Figure]] = field(default_factory=dict)
    kind: str = "unknown"
    near: bool = False
    possible: bool = False
    working_comparator: bool = False
    outcome: str | None = None

    @property
    def failures(self) -> list[tuple[str, Figure]]:
        return [(name, f) for name, found in self.figures.items() for f in found if f.broken]


def judge(trial: Trial, record: Record) -> Verdict:
    return Verdict(
        _story(trial, record),
        {name: list(rules(trial, record)) for name, rules in SECTIONS.items()},
        trial.bench.kind,
        trial.bench.near,
        trial.possible,
        trial.bench.comparator in ("settable", "fixed"),
        burning.outcome(trial, record),
    )


def _story(trial: Trial, record: Record) -> str:
    """The bench, and then what was done to it and what the controller claimed, in order."""
    told = [(e["at_ms"], e["event"]) for e in record.events if e["event"] in STATES[:-1]]
    told = told if len(told) < 16 else [*told[:8], (told[8][0], "more states"), *told[-6:]]
    told += [(f["at_ms"], f"latched {f['code']} on lamp {f['lamp']}") for f in record.faults]
    stuck = "".join(f"{name} stuck at {volts:.3f} V" for name, volts in trial.stuck.items())
    told.append((record.fault_ms, stuck or f"{trial.fault} on lamp {trial.lamp}"))
    told.append((record.disturbed_ms, str(trial.disturbance)))
    for hold in filter(None, (record.hold, record.changed_hold)):
        told.append((hold.until_ms, f"held, with limit {hold.limit}"))
    if record.changed_hold:
        done = "changed" if record.change or "brightness" in trial.change else "refused"
        told.append((record.changed_hold.from_ms, f"{done} {trial.change}"))
    if record.brown_out_ms:
        told.append((record.brown_out_ms[0], f"brown-out over {trial.brown_out_ms:.0f} ms"))
    times = "; ".join(f"{ms:.3f} {what}" for ms, what in sorted(told) if ms < math.inf)
    warned = f"; warned of {', '.join(sorted(record.warnings))}" * bool(record.warnings)
    return f"{trial}\n  in ms: {times}{warned}"
