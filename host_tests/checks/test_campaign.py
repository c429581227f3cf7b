"""The campaign's draw, its open-loop ramps and its summary."""

from dataclasses import replace

import pytest
from ccfl_host._checks.campaign import benches, effects, open_loop, trial
from ccfl_host._checks.campaign.judge import NO_HARM, Verdict
from ccfl_host._checks.campaign.summary import summarize
from ccfl_host._checks.envelope import Figure
from ccfl_host._cli import main
from ccfl_host._files import board as boards


def test_the_draw_covers_every_board_effect_and_comparator():
    drawn = [benches.draw(seed) for seed in range(800)]
    near, wide = [b for b in drawn if b.near], [b for b in drawn if not b.near]
    names = {*boards.shipped(), "shared_sensing", "parallel_pair", "series_pair"}
    assert {b.board.name for b in near} == {b.board.name for b in wide} == names
    assert {b.effects[0] for b in near if len(b.effects) == 1} == set(effects.EFFECTS)
    assert any(len(b.effects) == len(effects.EFFECTS) for b in near)
    assert any(b.reference for b in near)
    assert {b.comparator for b in near} == {"settable"}
    assert {b.comparator for b in wide} == {"settable", "fixed", "none", "dead"}
    for group in ([b.board for b in near], [b.board for b in wide]):
        assert {b.lamps for b in group} == {1, 2, 4, 5, 6}
        assert {b.topology for b in group} == {"full_bridge", "half_bridge", "push_pull"}
        assert any(b.settings["lamp_ma"] == b.limits["lamp_ma"][0] for b in group)
        assert any(b.plant["slope_kohm"] < 0 for b in group)
        assert {b.plant["coupling"] for b in group} == {0, 1}
        tightest = min(b.settings["max_peak_v"] / b.settings["open_lamp_v"] for b in group)
        assert tightest == pytest.approx(1.7, abs=0.001)


def test_the_draw_covers_every_change_and_brown_outs(monkeypatch):
    monkeypatch.setattr(open_loop, "strike_khz", lambda board: 60)
    trials = [trial.draw(seed) for seed in range(300)]
    changed = {name for drawn in trials for name in drawn.change}
    assert changed >= {"lamp_ma", "run_khz", "dead_ns", "open_lamp_v", "burst_hz", "brightness"}
    assert any(drawn.brown_out_ms > 400 for drawn in trials)
    for drawn in trials:
        if not drawn.must_latch:  # a short time-out must not be what fails a sound bench
            assert drawn.board.settings == benches.draw(drawn.seed).board.settings


@pytest.mark.parametrize("name", boards.shipped())
def test_every_shipped_board_is_possible(name):
    assert open_loop.strike_khz(boards.load(name))


def bench(name, plant, **settings):
    board = benches.with_settings(boards.load(name), settings)
    return replace(board, plant=board.plant | plant)


@pytest.mark.parametrize(("strike_v", "possible"), [(1350, True), (1440, False)])
def test_a_lamp_must_strike_by_open_lamp_v(strike_v, possible):
    board = bench("lx1692", {"strike_v": strike_v, "strike_delay_ms": 10})
    assert bool(open_loop.strike_khz(board)) == possible


def test_only_the_frequencies_that_the_settings_allow_are_tried():
    """At 40 kHz, 7 V gives this tank some 850 V. Its resonance is at 81 kHz."""
    weak, slow = {"vin_v": 7}, {"run_khz": 40, "strike_max_khz": 40}
    assert 60 < open_loop.strike_khz(bench("lx1692", weak, run_khz=40)) < 90
    assert not open_loop.strike_khz(bench("lx1692", weak, **slow))
    assert not open_loop.strike_khz(bench("lx1692", weak, strike_method="fixed"))
    assert open_loop.strike_khz(bench("lx1692", {"vin_v": 12}, **slow)) == 40
    assert not open_loop.strike_khz(bench("lx1692", {"vin_v": 12}, max_duty=0.2, **slow))


@pytest.mark.parametrize(("max_lamp_ma", "possible"), [(9, True), (3, False)])
def test_a_lit_lamp_must_not_be_overdriven_to_strike_the_next(max_lamp_ma, possible):
    plant = {"strike_v": 900, "lamp2.strike_v": 1400, "strike_delay_ms": 5}
    assert bool(open_loop.strike_khz(bench("oz9939", plant, max_lamp_ma=max_lamp_ma))) == possible


@pytest.mark.parametrize(("runs", "refused", "status"), [(400, 40, 0), (400, 41, 1), (20, 10, 0)])
def test_nine_in_ten_possible_wide_benches_with_a_comparator_must_run(
    capsys, runs, refused, status
):
    counted = Verdict("", possible=True, working_comparator=True, outcome="unsafe_tank")
    others = [replace(counted, **{name: False}) for name in ("possible", "working_comparator")]
    verdicts = [counted] * refused + [replace(counted, outcome="ran")] * (runs - refused)
    assert summarize(dict(enumerate(verdicts + others))) == status
    assert f"{100 - 100 * refused / runs:.1f} % ran" in capsys.readouterr().out


def test_one_run_is_told_in_full(capsys):
    status = main(["campaign", "--seed", "0", "--runs", "1", "--jobs", "1"])
    output = capsys.readouterr().out
    assert output.startswith(f"{trial.draw(0)}\n  in ms: ")
    assert "peak, % of max_peak_v" in output
    assert status == ("FAILED" in output)


def test_the_summary_gives_each_section_apart(capsys):
    verdicts = {
        7: Verdict("", {NO_HARM: [Figure("a rule", 3, 2)]}, "series pair"),
        8: Verdict("", {NO_HARM: [Figure("a rule", 2, 2)]}, "series pair", outcome="ran"),
    }
    assert summarize(verdicts) == 1
    output = " ".join(capsys.readouterr().out.split())
    assert "1. No harm: 1 runs failed" in output
    assert "a rule 2 1 3 2 7 2. A sound lamp burns: 0 runs failed" in output
    assert "series pair 2 1 1 0 0 0" in output
    assert "wide, not possible, yet lit with no harm 1 1 ran" in output
    assert summarize({8: verdicts[8]}) == 0
