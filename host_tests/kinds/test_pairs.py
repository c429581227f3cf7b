"""Two lamps on one winding: in parallel behind ballast capacitors, or in series."""

import pytest
from ccfl_host._checks import envelope
from ccfl_host._cli import main
from ccfl_host._files import board as boards
from instruments import PARALLEL, SERIES, codes, lit


def broken(bench, board, *fault):
    events = bench._session.monitor.events
    figures = envelope.figures(bench.cycles(), boards.load(board).settings, events, *fault)
    return [str(figure) for figure in figures if figure.broken]


@pytest.mark.parametrize("board", [PARALLEL, SERIES], ids=["parallel", "series"])
@pytest.mark.parametrize("brightness", [1, 0.1])
def test_a_pair_strikes_and_dims(ccfl_bench, board, brightness):
    bench = lit(ccfl_bench(board), brightness, ms=300)
    for lamp in range(1, boards.load(board).lamps + 1):
        assert bench.mean_ma(20, lamp) == pytest.approx(6 * brightness, rel=0.05)
    assert broken(bench, board) == []


def test_a_series_pair_burns_at_the_voltage_of_both_lamps(ccfl_bench):
    assert lit(ccfl_bench(SERIES)).cycles(5)["lamp1_v"].mean() == pytest.approx(2 * 370, rel=0.02)


@pytest.mark.parametrize(
    ("board", "lamp"), [(PARALLEL, 2), (SERIES, 1)], ids=["parallel", "series"]
)
@pytest.mark.parametrize(
    ("fault", "at_ms", "code"),
    [
        ("open", 0, "strike_timeout"),
        ("open", 100, "open_lamp"),
        ("short", 0, "short_lamp"),
        ("short", 100, "short_lamp"),
    ],
)
def test_one_lamp_of_a_pair_that_fails_is_caught(ccfl_bench, board, lamp, fault, at_ms, code):
    bench = ccfl_bench(board, settings={"strike_timeout_ms": 100})
    bench.event(at_ms=at_ms, fault=fault, lamp=lamp)
    bench.run(at_ms + 140)
    assert [(found["code"], found["lamp"]) for found in bench.faults] == [(code, lamp)]
    assert broken(bench, board, fault, at_ms, lamp) == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('pairs = "series"', "min_lamp_v = 0: must be set"),
        ('pairs = "parallel"', "must be 2, 4 or 6"),
        ('pairs = "parallel"', "sense.ballast_pf: missing"),
        ("pairs = 2", "must be one of none, parallel, series"),
    ],
)
def test_a_pair_that_could_not_be_watched_is_refused(capsys, board_file, text, words):
    assert main(["check", str(board_file(text))]) == 2
    assert words in capsys.readouterr().err


def test_a_parallel_pair_with_no_comparator_to_trust_is_refused(ccfl_bench):
    bench = ccfl_bench(PARALLEL, plant={"comparator": "dead"})
    bench.run(100)
    assert (codes(bench), broken(bench, PARALLEL)) == (["unsafe_tank"], [])


def test_a_parallel_pair_stays_lit_at_the_lowest_brightness(ccfl_bench):
    bench = lit(ccfl_bench(PARALLEL), 0.005, ms=400)
    assert bench.mean_ma(20, 1) == pytest.approx(bench.mean_ma(20, 2), rel=0.2)
