"""The core's arithmetic, its window, its lamps and its black box."""

import pytest
from ccfl_host._firmware import load, shared
from hypothesis import given
from hypothesis import strategies as st
from rig import ONE, PER_MA, PER_V, Rig, ma2, running, volts2

fixed = load("ccfl._core.fixed")


@given(st.integers(-(2**24), 2**24), st.integers(-8 * ONE, 8 * ONE))
def test_scaling_is_exact(x, by):
    assert fixed.scaled(x, by) == x * by // ONE


@given(st.integers(0, 2**30), st.integers(2**12, 2**30))
def test_a_share_is_the_quotient_up_to_64(part, whole):
    assert fixed.share(part, whole) == pytest.approx(ONE * min(part / whole, 64), rel=2e-3, abs=1)


def test_a_share_of_nothing_does_not_divide_by_zero():
    assert [fixed.share(x, 0) for x in (-1, 0, 1)] == [-64 * ONE, 0, 64 * ONE]


@given(st.integers(0, 4095**2))
def test_a_root_rounds_down(square):
    assert fixed.root(square) ** 2 <= square < (fixed.root(square) + 1) ** 2


def test_a_shortfall_is_the_share_by_which_the_root_must_grow():
    assert fixed.shortfall(1020**2, 1000**2) == pytest.approx(0.02 * ONE, rel=0.03)
    assert (fixed.shortfall(1000, 0), fixed.shortfall(0, 1000)) == (ONE, -ONE)


@pytest.mark.parametrize("phase", [0, 0.4, 1.3])
def test_a_window_gives_the_true_rms_at_any_phase(phase):
    rig = Rig()
    rig.show(650, 6, 7.1, phase=phase)
    window = rig.core.window
    assert (window.volts2, window.lamp2) == pytest.approx((volts2(650), ma2(6)), rel=0.005)
    assert window.volts.top2 == pytest.approx(2 * volts2(650), rel=0.02)


def test_noise_does_not_count_as_lamp_current():
    rig = Rig()
    rig.show(500, 0.5, 3)
    assert rig.core.window.lit
    rig.core.tank.noise2 = ma2(0.5)
    rig.show(500, 0.5, 3)
    assert not rig.core.window.lit


def test_stray_current_does_not_count_as_lamp_current():
    rig = Rig()
    rig.core.tank.stray = ONE * 4 // 100  # a tenth of the winding's, at twice the counts
    rig.show(1393, 0.9, 9)
    assert not rig.core.window.lit
    rig.show(650, 2, 4.3)
    assert rig.core.window.lit


def test_each_lamps_zero_follows_its_own_bias_under_a_full_signal():
    rig = Rig()
    rig.put_lamps(2)
    window = rig.core.window
    rig.fill(650, 6, 7.1, offsets=(0, 40, 0))
    for tick in range(200):
        window.take(64 * (tick % 4), ONE // 16, 0)
    assert (window.lamp.zero(0), window.lamp.zero(1)) == (2088, 2048)


@pytest.mark.parametrize(
    ("ma", "offset", "stuck"), [(0, 500, True), (0, 30, False), (6, 500, False)]
)
def test_an_input_is_stuck_if_it_stands_still_far_from_its_zero(ma, offset, stuck):
    rig = Rig()
    rig.show(650, ma, 7.1, offsets=(0, offset, 0))
    assert bool(rig.core.window.lamp.stuck) == stuck


def test_the_first_window_after_the_multiplexers_move_is_not_trusted():
    rig = Rig()
    rig.put_lamps(2)
    window, seen = rig.core.window, []
    window.next_lamp()
    for _ in range(3):
        window.take(0, 0, 0)
        seen.append((window.focus, window.pure, window.paired))
    assert seen == [(1, False, False), (1, True, False), (1, True, True)]
    window.next_lamp()
    assert window.focus == 0


def test_the_window_tells_for_how_many_frames_the_lamp_has_been_dark():
    rig = running()
    assert rig.core.window.dark_frames() == 0
    for back in range(5):
        rig.core.samples[-4 - 4 * back + shared.ISNS] = 2048
    assert rig.core.window.dark_frames() == 5


@pytest.mark.parametrize("charging_ma", [3.8, 15])
def test_real_power_in_the_winding_is_a_hidden_load_whatever_the_capacitance(charging_ma):
    rig = Rig()
    rig.feed(650, 0, charging_ma)
    assert rig.core.window.hidden2(25, 0) == 0
    rig.feed(650, 6, charging_ma)
    assert ma2(5.5) < rig.core.window.hidden2(25, 0) < ma2(6.5)


def test_one_window_of_current_does_not_make_a_lit_lamp():
    rig = Rig()
    rig.show()
    rig.core.lamps.note(0)
    assert not rig.core.lamps.all_lit
    rig.remember()
    assert rig.core.lamps.all_lit


def test_the_lamps_are_summed_up_by_their_mean_their_weakest_and_their_highest():
    rig = running()
    rig.put_lamps(2)
    rig.remember()
    rig.core.window.focus = 1
    rig.show(1000, 0, 6)
    lamps = rig.core.lamps
    lamps.note(0)
    assert (lamps.all_lit, lamps.weakest2) == (0, 0)
    expected = (ma2(6) / 2, ma2(6), volts2(1000))
    assert (lamps.mean2, lamps.load2, lamps.held2) == pytest.approx(expected, rel=0.02)


def test_a_lamp_at_its_power_limit_counts_as_one_at_its_current_limit():
    rig = running(max_lamp_w=3.9, max_lamp_ma=8)
    assert rig.core.lamps.load2 == pytest.approx(ma2(8), rel=0.03)


def test_a_peaked_voltage_is_held_by_its_peak():
    rig = running()
    rig.core.samples[-4 + shared.OV_SNS] = 2048 + int(2000 * PER_V)
    rig.core.window.measure(0)
    rig.core.lamps.note(0)
    assert rig.core.lamps.held2 == pytest.approx(volts2(2000) / 2, rel=0.01)


def test_the_black_box_keeps_the_newest_rows():
    recorder = running().core.recorder
    for stamp in range(1000):
        recorder.note(1 << 16, shared.RUNNING, stamp)
    stamps = recorder.box[shared.BOX_WORDS - 1 :: shared.BOX_WORDS]
    assert sorted(stamps) == list(range(1000 - shared.BOX_ROWS, 1000))
    assert stamps[(recorder.count - 1) % shared.BOX_ROWS] == 999


def test_the_scope_copies_only_the_lamp_that_was_asked_for():
    core = running().core
    core.switches.scope_serial = core.switches.scope_lamp = 1
    core.recorder.capture(0)
    assert not any(core.recorder.scope)
    core.switches.scope_lamp = 0
    core.recorder.capture(0)
    assert core.recorder.scope_serial == 1
    assert max(core.recorder.scope) - 2048 == pytest.approx(6 * 2**0.5 * PER_MA, rel=0.01)
