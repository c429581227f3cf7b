"""The first runs of the campaign. Each passes, or fails exactly as campaign_failures.toml says."""

import tomllib
from pathlib import Path

import pytest
from ccfl_host._checks.campaign.command import verdict_of

TABLE = Path(__file__).with_name("campaign_failures.toml")


class KnownFailureError(Exception):
    """Only this is expected. A failure of another kind or size is an AssertionError."""


def cases():
    if not TABLE.exists():
        yield pytest.param(None, [], id="no table")
        return
    table = tomllib.loads(TABLE.read_text("utf-8"))
    for seed in range(table["runs"]):
        known = [row for row in table["failures"] if row["seed"] == seed]
        reason = "; ".join(f"{row['rule']}: {row['size']:g} {row['note']}" for row in known)
        marks = pytest.mark.xfail(bool(known), reason=reason, raises=KnownFailureError, strict=True)
        yield pytest.param(seed, known, id=f"seed {seed}", marks=marks)


@pytest.mark.parametrize(("seed", "known"), list(cases()))
def test_a_run_of_the_campaign(seed, known):
    assert seed is not None, f"{TABLE.name} is missing: run scripts/pin_campaign.py"
    verdict = verdict_of(seed)
    found = [figure for _, figure in verdict.failures]
    told = "\n".join([verdict.story, *map(str, found)])
    assert [figure.rule for figure in found] == [row["rule"] for row in known], told
    for figure, row in zip(found, known, strict=True):
        assert figure.value == pytest.approx(row["size"], rel=0.01), told
        if not figure.limit:  # a count, whose note says what happened
            assert figure.note == row["note"], told
    if found:
        raise KnownFailureError(told)
