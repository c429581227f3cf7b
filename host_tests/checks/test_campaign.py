from dataclasses import replace

import numpy as np
import pytest
from ccfl_host._checks.campaign import judge, trial
from ccfl_host._cli import main

SHORT_IN_RUN = 989  # a seed


def test_a_sample_of_the_campaign_passes(capsys):
    assert main(["campaign", "--runs", "150", "--jobs", "2"]) == 0
    output = capsys.readouterr().out
    assert "150 runs on the host engine, 0 failed" in output
    assert "low_to_ground in run" in output


def shoot_through(record):
    record.edges["gates"][100] = 0b1011
    return record


def late(record):
    extra = record.edges[-800:].copy()
    extra["ps"] += record.edges["ps"][-1] - extra["ps"][0] + 1000
    return replace(record, edges=np.concatenate([record.edges, extra]))


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (shoot_through, "shoot-through"),
        (late, "not at most 500"),
        (lambda record: replace(record, faults=[]), "missed short_lamp"),
        (
            lambda record: replace(record, faults=[record.faults[0] | {"code": "sensor"}]),
            "expected short_lamp",
        ),
        (lambda record: replace(record, faults=[record.faults[0] | {"at_ms": 1}]), "false trip"),
    ],
)
def test_the_judge_notices(monkeypatch, spoil, complaint):
    drawn, record = trial.run(SHORT_IN_RUN)
    assert (drawn.fault, drawn.disturbance) == ("short", None)
    monkeypatch.setattr(judge, "run", lambda _: (drawn, spoil(record)))
    assert complaint in " ".join(judge.judge(0).complaints)


@pytest.mark.parametrize("seed", [452, 2013, 2440, 2625, 3786, 4152, 4608, 7177, 7196, 9512])
def test_the_hardest_seeds_pass(seed):
    """Aliasing at the hand-over, a short's slow or flat current, and a lamp slow to relight."""
    assert judge.judge(seed).complaints == []
