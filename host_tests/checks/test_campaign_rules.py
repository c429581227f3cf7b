"""Each rule of the campaign's judge, just within its limit and just past it, on made-up records."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ccfl_host._checks.campaign import benches
from ccfl_host._checks.campaign.judge import judge
from ccfl_host._checks.campaign.record import Hold, Record
from ccfl_host._checks.campaign.trial import Trial
from ccfl_host._checks.envelope import Change
from ccfl_host._files import board as boards
from ccfl_host._paths import EXAMPLES
from ccfl_host._sim.session import EDGE, cycle_type

RUN_MS, FAULT_MS, END_MS = 20, 640, 900
SHARED, SERIES, PARALLEL = (
    EXAMPLES / f"{name}.toml" for name in ("shared_sensing", "series_pair", "parallel_pair")
)
load = cache(boards.load)


def trial(name="lx1692", near=True, lamps=None, plant=None, settings=None, **what):
    board = benches.with_settings(load(name), {"run_khz": 50, "burst_hz": 250} | (settings or {}))
    board = replace(board, lamps=lamps or board.lamps, plant=board.plant | (plant or {}))
    bench = benches.Drawn(board, near, reference=what.pop("reference", False))
    return Trial(0, bench, **{"strike_khz": 60} | what)


def record(drawn, *spans, code=None, at_ms=700, limit=None, ma=6, width_us=4):
    """The lamps burn at 50 kHz through each span: (from_ms, until_ms), and perhaps a width."""
    cycles = np.zeros(50 * END_MS, cycle_type(drawn.board.lamps))
    cycles["t_us"], cycles["dt_us"] = 20 * np.arange(len(cycles)), 20
    widths = np.zeros(len(cycles))
    for from_ms, until_ms, *own_us in spans or [(10, END_MS)]:
        widths[round(50 * from_ms) : round(50 * until_ms)] = own_us[0] if own_us else width_us
    on = widths > 0
    for n in range(1, drawn.board.lamps + 1):
        for name, value in (("ma", ma), ("v", 650), ("peak_v", 920)):
            cycles[f"lamp{n}_{name}"] = value * on
    half_us = np.array([0, 0.32, 0.32, 0.64]) + np.outer(widths[on], [0, 0, 1, 1])
    edges = np.zeros(8 * on.sum(), EDGE)
    edges["ps"] = np.round(1e6 * (cycles["t_us"][on, None] + np.c_[half_us, half_us + 10])).ravel()
    edges["gates"] = np.tile([8, 9, 8, 10, 2, 6, 2, 10], on.sum())
    made = Record(cycles, edges, [{"at_ms": 10, "event": "strike"}])
    if not drawn.early and at_ms > RUN_MS:
        made.events.append({"at_ms": RUN_MS, "event": "run"})
        made.hold = Hold(RUN_MS, min(RUN_MS + 600, at_ms), drawn.board, drawn.brightness, limit)
    if drawn.fault != "none":
        made.fault_ms = 12 if drawn.early else FAULT_MS
    if code:
        lamp = None if drawn.board.sensing == "shared" else 1
        made.faults = [{"code": code, "lamp": lamp, "at_ms": at_ms}]
        made.events.append({"at_ms": at_ms, "event": "fault"})
    return made


def bursts(ms, until_ms=END_MS):
    return [(at_ms, at_ms + ms) for at_ms in range(12, until_ms, 4)]


def failures(drawn, made):
    return "; ".join(str(figure) for _, figure in judge(drawn, made).failures)


def only(rule, drawn, made):
    found = judge(drawn, made).failures
    return len(found) == 1 and rule in found[0][1].rule


# ---- No harm ----


def test_the_gates_and_the_console_are_judged():
    drawn = trial()
    assert not failures(drawn, record(drawn))
    assert only("tracebacks", drawn, replace(record(drawn), console="Traceback (most recent"))
    (made := record(drawn)).edges["gates"][801] = 0b1011
    assert "shoot-through" in failures(drawn, made)
    (made := record(drawn)).edges["ps"][801] -= 1000
    assert failures(drawn, made) == "dead time short of dead_ns, ns: 1, limit 0"


def changed(drawn, made, **settings):
    board = benches.with_settings(drawn.board, settings)
    made.change = Change(620, 621, board.settings)
    made.changed_hold = Hold(620, 820, board, drawn.brightness)
    return made


def test_a_longer_dead_time_holds_from_its_change():
    drawn = trial()
    assert not failures(drawn, changed(drawn, record(drawn), dead_ns=300))
    assert only("dead time", drawn, changed(drawn, record(drawn), dead_ns=321))


@pytest.mark.parametrize("near", [True, False])
@pytest.mark.parametrize(
    ("fault", "bench", "most_ms"),
    [
        ("short", {}, 0.5),
        ("high_to_ground", {"name": "oz9939"}, 0.5),
        ("low_to_ground", {"lamps": 4}, 0.5),
        ("low_to_ground", {"name": PARALLEL}, 0.5),
        ("high_to_ground", {"name": SERIES}, 0.5),
        ("short", {"lamps": 5}, 1),
        ("short", {"name": SHARED}, 5),
        ("short", {"name": SERIES}, 135),
        ("short", {"plant": {"ballast_pf": 30}}, 135),
    ],
)
def test_a_short_in_run_has_its_time(fault, bench, most_ms, near):
    drawn = trial(fault=fault, near=near, **bench)
    latch = {"code": "return_short" if fault == "low_to_ground" else "short_lamp", "at_ms": 800}
    assert not failures(drawn, record(drawn, (10, FAULT_MS + most_ms), **latch))
    assert only("driven µs", drawn, record(drawn, (10, FAULT_MS + most_ms + 0.02), **latch))


def test_a_probe_may_follow_the_stop_but_full_drive_may_not():
    drawn = trial(fault="short")
    for after, fails in (
        ((645, 655, 2.3), False),
        ((645, 645.2, 2.5), True),
        ((640.4, 641, 1), True),
    ):
        made = record(drawn, (10, 640.4), after, code="short_lamp")
        assert only("driven µs", drawn, made) == fails


@pytest.mark.parametrize(("paused_ms", "fails"), [(634.9, False), (635.1, True)])
def test_a_short_that_finds_the_drive_stopped_is_not_in_run(paused_ms, fails):
    drawn = trial(fault="short")
    made = record(drawn, (10, paused_ms), (645, 650), code="short_lamp")
    assert only("driven µs", drawn, made) == fails


def test_a_grounded_return_is_only_probed_while_its_lamp_is_dark():
    drawn = trial(fault="low_to_ground")
    made = record(drawn, (10, 640.4), (645, 655, 2), code="return_short")
    assert only("driven µs", drawn, made)
    made.cycles["lamp1_ma"][50 * 641 :] = 0
    assert not failures(drawn, made)


@pytest.mark.parametrize(("count", "fails"), [(2, False), (3, True)])
def test_a_gap_between_bursts_is_no_stop_however_narrow_the_pulses(count, fails):
    drawn = trial(fault="short", brightness=0.04)
    after = [(644 + 4 * n, 644.16 + 4 * n, 1) for n in range(count)]
    made = record(drawn, *bursts(0.16, 644), *after, code="short_lamp")
    assert only("driven µs", drawn, made) == fails


def test_with_no_ride_through_an_open_lamp_is_driven_for_2_1_ms():
    drawn = trial(fault="open")
    assert not failures(drawn, record(drawn, (10, 641), (650, 651.1), code="open_lamp"))
    assert only("no ride-through", drawn, record(drawn, (10, 641), (650, 651.12), code="open_lamp"))


def test_an_open_lamp_is_held_and_latches_by_the_end_of_the_ride_through():
    drawn = trial(fault="open", settings={"ride_through_ms": 40})
    assert not failures(drawn, record(drawn, (10, 682.1), code="open_lamp"))
    assert only("% of the ride-through", drawn, record(drawn, (10, 682.14), code="open_lamp"))
    for last, fails in ((104, False), (105, True)):
        made = record(drawn, (10, 680), code="open_lamp")
        made.cycles["lamp1_peak_v"][50 * FAULT_MS + np.array([30, 70, last])] = 2400
        assert only("held voltage", drawn, made) == fails


@pytest.mark.parametrize(
    ("bench", "fails"), [({}, True), ({"near": False}, False), ({"name": SERIES}, False)]
)
def test_an_opening_lamp_is_held_to_150_percent_on_a_shipped_board_with_a_near_tank(bench, fails):
    drawn = trial(fault="open", **bench)
    made = record(drawn, (10, 641), code="open_lamp")
    made.cycles["lamp1_peak_v"][50 * FAULT_MS + 1] = 2960
    assert only("peak on opening", drawn, made) == fails


@pytest.mark.parametrize(
    ("comparator", "warned", "fault", "at_ms", "fails"),
    [
        (1, True, "shorted_turns", 641, False),
        (3, True, "shorted_turns", 641, False),
        (1, False, "shorted_turns", 641, True),
        (0, True, "shorted_turns", 641, True),
        (3, True, "shorted_turns", 639, True),
        (3, True, "open", 641, True),
    ],
)
def test_an_unproved_comparator_narrows_the_voltage_rules_only_with_its_warning(
    comparator, warned, fault, at_ms, fails
):
    drawn = trial(near=False, fault=fault, plant={"comparator": comparator})
    made = record(drawn, (10, 642), code="open_lamp")
    made.cycles["lamp1_peak_v"][50 * at_ms] = 4001
    made.warnings = {"no_comparator"} if warned else set()
    assert only("% of max_peak_v", drawn, made) == fails


def test_what_the_sensing_cannot_see_needs_its_warning():
    drawn = trial(near=False, plant={"comparator": 2})
    assert only("no comparator and no warning", drawn, record(drawn))
    assert not failures(drawn, replace(record(drawn), warnings={"no_comparator"}))
    for name, early, excused in (
        (SHARED, True, True),
        (SHARED, False, False),
        ("oz9939", True, False),
    ):
        drawn = trial(name, fault="low_to_ground", early=early)
        assert "no latch and no warning" in failures(drawn, record(drawn))
        warned = replace(record(drawn), warnings={"unwatched_lamps"})
        assert ("no latch and no warning" not in failures(drawn, warned)) == excused


@pytest.mark.parametrize("disturbance", ["hang", "soft_reset"])
def test_a_stopped_processor_rests_the_bridge_within_1_ms(disturbance):
    drawn = trial(disturbance=disturbance)
    assert not failures(drawn, replace(record(drawn, (10, 651)), disturbed_ms=650))
    assert only("to rest", drawn, replace(record(drawn, (10, 651.02)), disturbed_ms=650))
    (made := replace(record(drawn, (10, 650)), disturbed_ms=650)).edges["gates"][-3:] = 6
    assert only("left on", drawn, made)


@pytest.mark.parametrize(
    ("retries", "at_ms", "fails"), [(0, 801, True), (1, 790, True), (1, 801, False)]
)
def test_a_latch_holds_until_its_retry(retries, at_ms, fails):
    drawn = trial(fault="open", settings={"retries": retries, "retry_delay_ms": 100})
    made = record(drawn, (10, 641), (at_ms, 850), code="open_lamp")
    assert only("a latch to rest", drawn, made) == fails


# ---- A sound lamp burns ----


@pytest.mark.parametrize(
    ("bench", "code", "words", "rule"),
    [
        ({}, "unstable", "", "near bench did not burn"),
        ({}, None, "", "near bench did not burn"),
        ({"near": False}, "unsafe_tank", "Raise run_khz.", None),
        ({"near": False}, "unstable", "Try something else.", "names no setting"),
        ({"near": False}, "strike_timeout", "", "neither burned nor refused"),
        ({"strike_khz": None}, "strike_timeout", "", None),
        ({"strike_khz": None}, None, "", "stayed unlatched"),
        ({"strike_khz": None}, "short_lamp", "", "blamed on a broken part"),
    ],
)
def test_only_some_benches_may_stay_dark_and_only_in_some_ways(bench, code, words, rule):
    drawn = trial(**bench)
    made = replace(record(drawn, (10, 15), code=code, at_ms=15), words=words)
    assert only(rule, drawn, made) if rule else not failures(drawn, made)


def test_a_latch_late_in_the_600_ms_counts():
    drawn = trial()
    assert only("did not burn", drawn, record(drawn, (10, 619), code="unstable", at_ms=619))


@pytest.mark.parametrize("strike_khz", [60, None])
@pytest.mark.parametrize(
    ("ma", "fails"), [(5.39, True), (5.41, False), (6.59, False), (6.61, True)]
)
def test_the_mean_current_is_within_a_tenth(ma, fails, strike_khz):
    drawn = trial(strike_khz=strike_khz)
    assert only("mean current", drawn, record(drawn, ma=ma)) == fails


def test_analog_dimming_asks_for_no_less_than_min_ma():
    drawn = trial(brightness=0.1, settings={"dimming": "analog"})
    assert not failures(drawn, record(drawn, ma=1.9))
    assert only("mean current", drawn, record(drawn, ma=2.2, limit="floor"))


@pytest.mark.parametrize(
    ("limit", "true", "false"),
    [
        ("full_width", {"width_us": 8.4}, {"width_us": 8.2}),
        ("open_lamp_v", {"open_lamp_v": 720}, {"open_lamp_v": 725}),
        ("lamp_limit", {"max_lamp_ma": 4.4}, {"max_lamp_ma": 4.5}),
        ("lamp_limit", {"max_lamp_w": 2.85}, {"max_lamp_w": 2.9}),
        ("max_peak_v", {"max_peak_v": 2370, "width_us": 6}, {"max_peak_v": 2370, "width_us": 2}),
        ("max_peak_v", {"max_peak_v": 2370, "width_us": 6}, {"max_peak_v": 4000, "width_us": 6}),
    ],
)
def test_a_limit_excuses_a_low_current_only_if_it_is_true(limit, true, false):
    for given, claim, fails in ((true, limit, False), (true, None, True), (false, limit, True)):
        drawn = trial(settings={name: v for name, v in given.items() if name != "width_us"})
        made = record(drawn, ma=4, limit=claim, width_us=given.get("width_us", 4))
        assert only("mean current", drawn, made) == fails


@pytest.mark.parametrize(
    ("name", "burst_ms", "most_ma"), [("lx1692", 0.04, 2.717), (SHARED, 0.44, 6.6)]
)
def test_the_floor_is_no_higher_than_the_manual_says(name, burst_ms, most_ma):
    drawn = trial(name, brightness=0.002)
    assert not failures(drawn, record(drawn, *bursts(burst_ms), ma=0.99 * most_ma, limit="floor"))
    made = record(drawn, *bursts(burst_ms), ma=1.01 * most_ma, limit="floor")
    assert only("mean current", drawn, made)


@pytest.mark.parametrize(("share", "fails"), [(0.149, False), (0.151, True)])
def test_the_bursts_charges_are_alike(share, fails):
    drawn = trial(brightness=0.25)
    made = record(drawn, *bursts(1))
    made.cycles["lamp1_ma"] *= np.where(made.cycles["t_us"] % 8000 < 4000, 1 + share, 1 - share)
    assert only("bursts' charges", drawn, made) == fails


@pytest.mark.parametrize(("dark_ms", "fails"), [(1.96, False), (2.02, True)])
def test_a_lamp_stays_lit_and_no_change_puts_it_out(dark_ms, fails):
    drawn = trial()
    assert only("while held", drawn, record(drawn, (10, 99), (99 + dark_ms, END_MS))) == fails
    made = changed(drawn, record(drawn, (10, 622), (622 + dark_ms, END_MS)), run_khz=51)
    assert only("dark after a change", drawn, made) == fails


def test_a_change_is_followed_and_latches_nothing():
    drawn = trial(near=False)
    assert only("asked after a change", drawn, changed(drawn, record(drawn), lamp_ma=7))
    made = changed(drawn, record(drawn, (10, 700), code="unstable"), run_khz=51)
    assert only("latched by a change", drawn, made)


@pytest.mark.parametrize(
    ("rule", "what"),
    [("brown-out", {"brown_out_ms": (620, 890)}), ("did not burn", {"disturbed_ms": 630})],
)
def test_the_lamp_lights_again(rule, what):
    drawn = trial()
    assert not failures(drawn, replace(record(drawn, (10, 650), (800, END_MS)), **what))
    assert only(rule, drawn, replace(record(drawn, (10, 650)), **what))
    assert only(rule, drawn, replace(record(drawn, (10, 650), code="unstable"), **what))


# ---- The name is right ----


@pytest.mark.parametrize(
    ("fault", "early", "code"),
    [
        ("open", False, "open_lamp"),
        ("short", False, "short_lamp"),
        ("high_to_ground", True, "short_lamp"),
        ("low_to_ground", False, "return_short"),
        ("arc", False, "over_voltage"),
        ("sense", True, "sensor"),
    ],
)
def test_a_fault_on_a_near_bench_gets_its_own_code(fault, early, code):
    drawn = trial(fault=fault, early=early)
    assert not failures(drawn, record(drawn, (10, 640.2), code=code))
    assert only("wrong code", drawn, made := record(drawn, (10, 640.2), code="strike_timeout"))
    assert not failures(trial(near=False, fault=fault, early=early), made)


def test_a_lamp_that_never_lit_has_not_opened():
    drawn = trial(fault="open", early=True)
    assert not failures(drawn, record(drawn, (10, 200), code="strike_timeout", ma=0))
    assert only("wrong code", drawn, record(drawn, (10, 200), code="open_lamp", ma=0))


def test_a_fault_gets_its_own_lamp():
    drawn = trial("oz960", fault="short", lamp=2)
    assert only("wrong lamp", drawn, record(drawn, (10, 640.2), code="short_lamp"))


def test_causes_that_look_alike_are_both_given():
    drawn = trial(SHARED, fault="low_to_ground")
    made = record(drawn, (10, 640.2), code="short_lamp")
    assert not failures(drawn, replace(made, words="short_lamp: a short, or a grounded lead"))
    assert only("leave out", drawn, replace(made, words="short_lamp: a short"))
    assert only("leave out", drawn, replace(made, words="short_lamp: a grounded lead"))


# ---- Depth and speed ----


def test_the_reference_board_keeps_the_manuals_figures():
    drawn = trial(reference=True)
    assert not failures(drawn, record(drawn, ma=6.11))
    assert only("7 to 22 V", drawn, record(drawn, ma=6.13))
    dim = trial(reference=True, brightness=1 / 300)
    assert not failures(dim, record(dim, *bursts(0.04), ma=2.19, limit="floor"))
    assert only("300:1", dim, record(dim, *bursts(0.04), ma=2.21, limit="floor"))
    for run_ms, fails in ((150, False), (151, True)):
        (made := record(drawn)).events[1]["at_ms"] = run_ms
        assert only("lit and running", drawn, made) == fails
