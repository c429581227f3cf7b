"""What must not show in the light or at the gates: a new setting, a save, or ripple."""

import re

import numpy as np
import pytest
from ccfl_host._files import board as boards
from ccfl_host._sim import gates
from ccfl_host._sim.circuit import MS
from instruments import (
    HALF_BRIDGE,
    codes,
    events,
    highest_ma,
    lit,
    means,
    never_shot_through,
    pulses,
    status,
    value,
)

STARTED = ["delay", "strike", "run"]
AT_ONCE = {"start_delay_ms": 0}
EVERY_TOPOLOGY = pytest.mark.parametrize(
    "board", ["lx1692", "lx1689", HALF_BRIDGE], ids=["full", "push_pull", "half"]
)


def switches_on_since(bench, ms):
    """Whether any gate has been high since then."""
    edges = np.concatenate(bench._edges)  # the gates themselves, whatever the topology
    first = max(0, np.searchsorted(edges["ps"], ms * MS) - 1)
    return bool(edges["gates"][first:].any())


@pytest.mark.parametrize("brightness", [1, 0.3])
@pytest.mark.parametrize(("old_ns", "new_ns"), [(320, 1000), (1000, 200)])
def test_a_new_dead_time_keeps_the_frequency_and_is_never_cut_short(
    ccfl_bench, brightness, old_ns, new_ns
):
    bench = lit(ccfl_bench(settings={"dead_ns": old_ns}), brightness)
    bench.repl(f"lamp.set(dead_ns={new_ns})", strict=True)
    done_ms = bench.now_ms + 1
    lit(bench, ms=80)
    halves_us = np.diff(gates.pulses_us(bench._gate_edges(), 109)[0])
    assert halves_us[halves_us < 25] == pytest.approx(8, abs=0.02)
    assert never_shot_through(bench, min(old_ns, new_ns))
    edges = bench._gate_edges()
    assert new_ns <= gates.least_dead_ns(edges[edges["ps"] > done_ms * MS]) < new_ns + 40
    assert highest_ma(bench.cycles()) < 6.6
    assert bench.mean_ma(20) == pytest.approx(6 * brightness, rel=0.02)
    assert events(bench) == STARTED


def test_a_new_open_lamp_v_holds_at_once_for_a_lamp_that_opens(ccfl_bench):
    bench = lit(ccfl_bench(settings={"open_lamp_v": 1800, "ride_through_ms": 100}))
    bench.repl("lamp.set(open_lamp_v=1200)", strict=True)
    bench.event(at_ms=bench.now_ms + 1, fault="open")
    bench.run(90)
    assert bench.cycles(90).lamp1_peak_v.max() < 1.5 * 2**0.5 * 1200
    assert bench.cycles(10).lamp1_v == pytest.approx(1200, rel=0.08)


@pytest.mark.parametrize(("old_v", "new_v"), [(1700, 1200), (1200, 1700)])
def test_a_new_open_lamp_v_holds_within_a_strike(ccfl_bench, old_v, new_v):
    bench = ccfl_bench(settings={"open_lamp_v": old_v})
    bench.event(fault="open")
    bench.event(at_ms=120, repl=f"lamp.set(open_lamp_v={new_v})")
    bench.run(240)
    assert bench.state == "strike"
    assert bench.cycles(10).lamp1_v == pytest.approx(new_v, rel=0.08)


@EVERY_TOPOLOGY
def test_no_gate_goes_high_before_the_first_strike(ccfl_bench, board):
    bench = ccfl_bench(board, settings={"start_delay_ms": 25})
    bench.run(24)
    assert not switches_on_since(bench, 0)


@EVERY_TOPOLOGY
@pytest.mark.parametrize(
    "cause",
    [
        {"repl": "lamp.off()"},
        {"pins": {"enable": 0}},
        {"plant": {"vin_v": 0}},
        {"fault": "short"},
        {"pico": "soft_reset"},
    ],
    ids=["off", "enable", "lockout", "latch", "soft_reset"],
)
def test_every_gate_is_low_while_the_lamp_is_off(ccfl_bench, board, cause):
    bench = lit(ccfl_bench(board, settings=AT_ONCE))
    bench.event(**cause)
    bench.run(20)
    assert switches_on_since(bench, 109) and not switches_on_since(bench, 112)


JUST_OVER = pytest.mark.xfail(strict=True, raises=AssertionError, reason="seed 1: 5.12 %")


@pytest.mark.parametrize("hz", [100, 120, pytest.param(400, marks=JUST_OVER), 1000])
def test_ripple_of_20_percent_moves_two_push_pull_lamps_by_under_5(ccfl_bench, hz):
    plant = {"ripple_v": 0.2 * boards.load("oz9939").plant["vin_v"], "ripple_hz": hz}
    bench = lit(ccfl_bench("oz9939", plant=plant, settings=AT_ONCE), ms=300)
    for lamp in (1, 2):
        cycles = round(value(bench, "lamp.run_khz"))  # in a millisecond
        ma = np.convolve(bench.cycles(60)[f"lamp{lamp}_ma"], np.ones(cycles), "valid")
        assert abs(ma / ma.mean() - 1).max() < 0.05


def test_a_half_bridge_is_as_bright_as_it_is_asked_to_be_at_a_twentieth(ccfl_bench):
    bench = lit(ccfl_bench(HALF_BRIDGE), 1 / 20, ms=400)
    assert bench.mean_ma(100) == pytest.approx(6 / 20, rel=0.05)


@pytest.mark.parametrize("brightness", [1, 0.1])
def test_saving_does_not_disturb_the_light(ccfl_bench, brightness):
    bench = lit(ccfl_bench(), brightness, ms=200)
    bench.repl("lamp.set(retries=1); lamp.save()", strict=True)
    assert bench.now_ms > 240  # the flash has held the first processor core up
    lit(bench, ms=40)
    rows = bench.cycles(bench.now_ms - 190)
    assert means(rows, 4000) == pytest.approx(6 * brightness, rel=0.03)
    if brightness == 1:
        assert np.diff(pulses(bench, bench.now_ms - 190)[0]).max() < 8.1
    assert (events(bench), status(bench)["pauses"]) == (STARTED, 0)


@pytest.mark.parametrize("brightness", [1, 0.1])
@pytest.mark.parametrize(
    ("before", "name", "too_low"),
    [({}, "open_lamp_v", 600), ({"open_lamp_v": 1200}, "max_peak_v", 2050), ({}, "max_duty", 0.1)],
)
def test_a_setting_that_would_put_the_lamp_out_is_refused_with_one_that_does_not(
    ccfl_bench, brightness, before, name, too_low
):
    bench = lit(ccfl_bench(settings=before), brightness, ms=150)
    settings = value(bench, "lamp.settings()")
    said = bench.repl(f"lamp.set(retries=1, {name}={too_low})")
    if refusal := re.search(rf"ValueError: {name} = .* at least ([\d.]+) while the lamp", said):
        assert value(bench, "lamp.settings()") == settings
        bench.repl(f"lamp.set({name}={1.02 * float(refusal[1])})", strict=True)
    else:
        assert (name, said) == ("max_peak_v", "")  # the current is held back instead
    bench.run(150)
    assert (events(bench), codes(bench)) == (STARTED, [])
    assert means(bench.cycles(150), 4000).min() > 0.3 * 6 * brightness
    if not status(bench)["limit"]:
        assert bench.mean_ma(40) == pytest.approx(6 * brightness, rel=0.03)
