"""The envelope's judge, on rows that are made by hand."""

import numpy as np
import pytest
from ccfl_host._checks import envelope
from ccfl_host._sim.session import cycle_type

SETTINGS = dict(open_lamp_v=1000 / 2**0.5, arc_peak_v=1600, lamp_ma=6, boost_ma=0, burst_hz=250)


def steady(ms=400):
    """Two lamps, in cycles of 10 µs."""
    rows = np.zeros(100 * ms, cycle_type(2))
    rows["t_us"], rows["dt_us"] = 10 * np.arange(len(rows)), 10
    rows["lamp1_ma"] = rows["lamp2_ma"] = 6
    rows["lamp1_peak_v"] = rows["lamp2_peak_v"] = 600
    return rows


def broken(rows, *fault, settings=SETTINGS):
    return " ".join(str(f) for f in envelope.figures(rows, settings, *fault) if f.broken)


@pytest.mark.parametrize(
    ("fault", "at_ms", "most_v"),
    [
        ((), 100, 1200),
        (("short", 100, 2), 99, 1200),
        (("short", 100, 2), 100, 2000),
        (("open", 100, 2, True), 101, 1500),
        (("open", 100, 2, False), 101, 2000),
        (("open", 100, 2, False), 130, 1200),
    ],
)
def test_each_peak_has_the_limit_of_its_moment(fault, at_ms, most_v):
    rows = steady()
    rows["lamp2_peak_v"][100 * at_ms] = most_v - 1
    assert not broken(rows, *fault)
    rows["lamp2_peak_v"][100 * at_ms] = most_v + 1
    assert f"on lamp 2 at {at_ms}.00 ms" in broken(rows, *fault)


def test_a_lamp_that_never_burned_does_not_open():
    rows = steady()
    rows["lamp1_ma"], rows["lamp1_peak_v"][100] = 0, 1300
    assert "peak with no fault" in broken(rows, "open", 0, 1, True)


def test_max_peak_v_is_the_boards_own():
    assert "max_peak_v: 120," in broken(steady(), settings=SETTINGS | {"max_peak_v": 500})


@pytest.mark.parametrize(("apart_ms", "fails"), [(95, True), (105, False)])
def test_the_time_above_150_percent_adds_up_within_100_ms(apart_ms, fails):
    rows = steady()
    for ms in (50, 50 + apart_ms):
        rows["lamp2_ma"][100 * ms :][:60] = 9.1
    assert ("1.2, not at most 1" in broken(rows)) == fails
    assert not broken(rows, "short", 50, 2)
    assert bool(broken(rows, "short", 50, 1)) == fails


@pytest.mark.parametrize("lit_us", [40, 2000])
def test_bursts_are_steady_even_if_their_rate_is_a_little_off(lit_us):
    rows = steady()
    rows["lamp1_ma"] *= rows["t_us"] % 4060 < lit_us
    assert envelope.unsteady(rows, 250).value == 0
    assert envelope.unsteady(rows).broken
    rows["lamp1_ma"] *= rows["t_us"] % 24_000 < 12_000
    assert envelope.unsteady(rows, 250).broken


def test_a_lamp_may_swing_or_be_dark_for_250_ms():
    swinging, dark = steady(), steady()
    swinging["lamp2_ma"] += 3 * np.sin(swinging["t_us"] / 300)
    dark["lamp2_ma"] = 0
    for rows in (swinging, dark):
        assert not envelope.unsteady(rows, 0, 50, 300).broken
        assert envelope.unsteady(rows, 0, 50, 330).broken
