import re
from copy import deepcopy
from dataclasses import replace
from functools import cache
from itertools import count
from random import Random

import numpy as np
import pytest
from ccfl_host._checks.campaign import benches, command, effects, judge, trial
from ccfl_host._cli import main
from ccfl_host._files import board as boards

# docs/faults.md lists these as missed. Any other kind of failure must not occur at all.
MISSED = ("peak with no fault", "current above 150 %", "false trip")
MISSED_WHEN_SHARED = ("unsteady", "neither latched", "missed", "a lamp ended dark")


def test_a_sample_of_the_campaign_fails_only_as_the_manual_admits(capsys):
    main(["campaign", "--runs", "100", "--jobs", "1"])
    output = capsys.readouterr().out
    for run, complaints in re.findall(r"^(seed .*)((?:\n  .*)+)", output, re.MULTILINE):
        admitted = MISSED + (MISSED_WHEN_SHARED if "shared_sensing" in run else ())
        assert all(line.startswith(admitted) for line in complaints.split("\n  ")[1:]), run
    assert int(re.search(r"100 runs on the host engine, (\d+) failed", output)[1]) <= 8
    assert "peak, % of max_peak_v" in output


@cache
def found(fault, near=True):
    """The first undisturbed run of the reference board in which a burning lamp has this fault."""
    for seed in count():
        drawn = trial.draw(seed, Random(seed))
        bench = drawn.bench
        plain = not (bench.effects or drawn.disturbance or drawn.burst_hz)
        if plain and (bench.board.name, bench.near, drawn.fault) == ("lx1692", near, fault):
            drawn, record = trial.run(seed)
            lit = any(e["event"] == "run" and e["at_ms"] < drawn.fault_ms for e in record.events)
            if lit and drawn.fault == fault:
                return drawn, record


def complaints(monkeypatch, drawn, record):
    monkeypatch.setattr(judge, "run", lambda _: (drawn, record))
    return " ".join(judge.judge(0).complaints)


def shoot_through(record):
    record.edges["gates"][100] = 0b1011


def no_dead_time(record):
    record.edges["ps"] //= 2


def left_on(record):
    record.edges["gates"][-1] = 0b1001


def late(record):
    extra = record.edges[-800:].copy()
    extra["ps"] += record.edges["ps"][-1] - extra["ps"][0] + 1000
    record.edges = np.concatenate([record.edges, extra])


def unlatched(record):
    record.faults, record.state = [], "run"


def latch(**changes):
    return lambda record: record.faults[0].update(changes)


def rows(column, value, which=slice(100, 300)):
    return lambda record: record.cycles[column].__setitem__(which, value)


def swings_on(record):
    extra = np.zeros(20_000, record.cycles.dtype)
    extra["dt_us"], extra["t_us"] = 16, record.cycles["t_us"][-1] + 16 * np.arange(1, 20_001)
    extra["lamp1_ma"] = 6 * (np.arange(20_000) % 500 > 100)
    record.cycles = np.concatenate([record.cycles, extra])


@pytest.mark.parametrize(
    ("run", "spoil", "complaint"),
    [
        (("short",), shoot_through, "shoot-through"),
        (("short",), no_dead_time, "dead time under its setting"),
        (("short",), left_on, "a high side was left on"),
        (("short",), late, "not at most 500"),
        (("short",), unlatched, "missed short_lamp"),
        (("short",), latch(code="sensor"), "expected short_lamp"),
        (("short",), latch(lamp=2), "named the wrong lamp"),
        (("short",), latch(at_ms=1), "false trip"),
        (("short",), lambda record: setattr(record, "console", "Traceback"), "traceback"),
        (("short",), rows("lamp1_peak_v", 4100, -1), "% of max_peak_v"),
        (("short",), rows("lamp1_peak_v", 2400), "peak with no fault"),
        (("short",), rows("lamp1_ma", 9.1), "current above 150 %"),
        (("none",), rows("lamp1_ma", 0, slice(None)), "a lamp ended dark"),
        (("none",), swings_on, "unsteady and not latched"),
        (("short", False), unlatched, "neither latched nor at rest"),
    ],
)
def test_the_judge_notices(monkeypatch, run, spoil, complaint):
    drawn, record = found(*run)
    assert complaint not in complaints(monkeypatch, drawn, record)
    spoil(record := deepcopy(record))
    assert complaint in complaints(monkeypatch, drawn, record)


def test_the_judge_notices_pulses_after_a_hang(monkeypatch):
    drawn, record = found("none")
    drawn = replace(drawn, disturbance="hang", disturbed_ms=record.cycles["t_us"][-1] / 1000 - 2)
    assert "hang to rest" in complaints(monkeypatch, drawn, record)


def test_the_draw_covers_every_board_effect_and_comparator():
    drawn = [benches.draw(Random(seed)) for seed in range(400)]
    near, wide = [b for b in drawn if b.near], [b for b in drawn if not b.near]
    names = {*boards.shipped(), "shared_sensing", "parallel_pair", "series_pair"}
    assert {b.board.name for b in near} == {b.board.name for b in wide} == names
    assert {b.effects[0] for b in near if len(b.effects) == 1} == set(effects.EFFECTS)
    assert any(b.board.topology == "half_bridge" for b in near)
    assert any(len(b.effects) == len(effects.EFFECTS) for b in near)
    for word in ("comparator=fixed", "comparator=none", "comparator=dead", "load_kohm", "run_khz"):
        assert any(word in str(b) for b in wide)
        assert not any(word in str(b) for b in drawn if b.braked)


@pytest.mark.parametrize(("runs", "refused", "status"), [(400, 60, 0), (400, 61, 1), (20, 10, 0)])
def test_refusing_over_15_percent_of_many_wide_benches_fails(capsys, runs, refused, status):
    outcomes = ["unsafe_tank"] * refused + ["ran"] * (runs - refused)
    verdicts = {seed: judge.Verdict("", outcome=code) for seed, code in enumerate(outcomes)}
    assert command.summarize(verdicts) == status
    assert f"{100 * refused / runs:.1f} % were refused" in capsys.readouterr().out
