"""The envelope's judge, on rows that are made by hand."""

import numpy as np
import pytest
from ccfl_host._checks import envelope
from ccfl_host._sim.session import cycle_type

SETTINGS = dict(open_lamp_v=1000 / 2**0.5, max_peak_v=2000, lamp_ma=6, boost_ma=0, max_lamp_ma=12)
EVENTS = [{"at_ms": 0, "event": "strike"}, {"at_ms": 150, "event": "run"}]


def steady():
    """Two lamps for 400 ms, in cycles of 10 µs."""
    rows = np.zeros(40_000, cycle_type(2))
    rows["t_us"], rows["dt_us"] = 10 * np.arange(len(rows)), 10
    rows["lamp1_ma"] = rows["lamp2_ma"] = 6
    rows["lamp1_peak_v"] = rows["lamp2_peak_v"] = 600
    return rows


def put(rows, column, value, at_ms, ms=0.01):
    rows[column][round(100 * at_ms) :][: round(100 * ms)] = value
    return rows


def broken(rows, *fault, **settings):
    found = envelope.figures(rows, SETTINGS | settings, EVENTS, *fault)
    return " ".join(str(figure) for figure in found if figure.broken)


@pytest.mark.parametrize(
    ("fault", "most_v", "rule"),
    [
        ((), 2000, "% of max_peak_v"),
        (("short", 200, 2, True), 2000, "% of max_peak_v"),
        (("open", 200, 2, False), 2000, "% of max_peak_v"),
        (("open", 202, 2, True), 2000, "% of max_peak_v"),
        (("open", 200, 2, True), 1500, "peak on opening"),
    ],
)
def test_a_single_peak_has_the_limit_of_its_moment(fault, most_v, rule):
    assert not broken(put(steady(), "lamp2_peak_v", most_v - 1, 201), *fault)
    found = broken(put(steady(), "lamp2_peak_v", most_v + 1, 201), *fault)
    assert rule in found
    assert "on lamp 2 at 201.00 ms" in found


@pytest.mark.parametrize(
    ("column", "most", "at_ms", "ms", "rule"),
    [
        ("lamp2_peak_v", 1200, 10, 2, "over 120 %"),
        ("lamp2_peak_v", 1200, 200, 2, "over 120 %"),
        ("lamp2_ma", 12, 10, 3, "in the strike, over max_lamp_ma"),
        ("lamp2_ma", 9, 200, 3, "in run, over 150 %"),
    ],
)
def test_the_time_over_a_level_adds_up_within_100_ms(column, most, at_ms, ms, rule):
    assert not broken(put(steady(), column, 0.999 * most, at_ms, 50))
    assert not broken(put(steady(), column, 1.001 * most, at_ms, ms))
    for later_ms, fails in ((99.99, True), (100, False)):
        rows = put(steady(), column, 1.001 * most, at_ms, ms)
        put(rows, column, 1.001 * most, at_ms + later_ms)
        assert (rule in broken(rows)) == fails


def test_a_higher_boost_raises_the_level():
    rows = put(steady(), "lamp1_ma", 10, 200, 10)
    assert broken(rows, boost_ma=6.6)
    assert not broken(rows, boost_ma=6.7)


def test_the_mean_of_any_100_ms_of_run_stays_under_max_lamp_ma():
    assert not broken(put(steady(), "lamp1_ma", 8, 200, 49), max_lamp_ma=7)
    assert "mean of 100 ms" in broken(put(steady(), "lamp1_ma", 8, 200, 51), max_lamp_ma=7)


def test_a_shorts_own_current_is_not_its_lamps():
    rows = put(steady(), "lamp2_ma", 20, 200, 10)
    assert not broken(rows, "short", 200, 2)
    assert broken(rows, "short", 200, 1)
    assert broken(rows, "short", 204, 2)


@pytest.mark.parametrize(("until_ms", "fails"), [(397.1, False), (396.9, True)])
def test_a_lower_setting_holds_once_the_change_is_made(until_ms, fails):
    change = envelope.Change(390, until_ms, SETTINGS | {"lamp_ma": 3})
    found = envelope.currents(steady(), SETTINGS, EVENTS, change=change)
    assert any(figure.broken for figure in found) == fails


@pytest.mark.parametrize(("at_ms", "fails"), [(199.9, True), (200.1, False), (300, False)])
def test_a_higher_setting_holds_once_the_change_is_asked_for(at_ms, fails):
    change = envelope.Change(200, 201, SETTINGS | {"max_peak_v": 3000})
    found = envelope.voltages(put(steady(), "lamp1_peak_v", 2500, at_ms), SETTINGS, change=change)
    assert any(figure.broken for figure in found) == fails
