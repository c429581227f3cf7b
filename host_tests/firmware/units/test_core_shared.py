"""What the core makes of two rectified inputs."""

import pytest
from rig import FOREVER, Rig, shared

TARGET = 16 * 600


@pytest.fixture
def core():
    rig = Rig()
    rig.board["shared"] = rig.core.wiring.shared = 2
    rig.set()
    return rig.core


def verdicts(core, shares, volts=1.0):
    core.window.volts2 = int(100_000 * volts**2)
    for share in shares:
        core.window.lamp2 = int((share * TARGET / 16) ** 2)
        yield core.steps.judge(TARGET, 0)


@pytest.mark.parametrize(
    ("share", "volts", "why"),
    [
        (1.3, 1, shared.COLLAPSED),
        (0.5, 1, shared.COLLAPSED),
        (0.5, 1.3, shared.DARK),
        (1, 1.1, shared.DARK),
    ],
)
def test_a_sudden_change_of_either_input_is_a_failing_lamp(core, share, volts, why):
    assert not any(verdicts(core, [1] * 10))
    assert list(verdicts(core, [share] * 3, volts)) == [0, 0, why]


def test_a_slow_change_is_not(core):
    assert not any(verdicts(core, [1] * 10 + [1 - i / 100 for i in range(40)]))


@pytest.mark.parametrize(("counts", "lit"), [(800, True), (1600, False)])
def test_current_with_a_voltage_that_stays_high_is_a_dark_lamp(core, counts, lit):
    for at in range(0, shared.RING, 4):
        core.samples[at + shared.OV_SNS], core.samples[at + shared.ISNS] = counts, 1400
    core.window.measure(0)
    assert bool(core.window.lit) == lit


def put(core, volts, current, frames=shared.RING // 4):
    """These counts in the newest frames."""
    for back in range(1, frames + 1):
        core.samples[-4 * back + shared.OV_SNS] = volts
        core.samples[-4 * back + shared.ISNS] = current


def test_a_voltage_that_falls_only_since_the_drive_has_ended_shows_no_lit_lamp(core):
    put(core, 1600, 1400)
    put(core, 500, 600, frames=6)
    core.window.take(0, 0, 6)
    assert not core.window.lit


def test_stray_current_is_no_lit_lamp(core):
    put(core, 800, 120)
    core.window.measure(0)
    assert core.window.lit
    core.tank.stray = shared.ONE * core.window.lamp2 // core.window.volts2
    core.window.measure(0)
    assert not core.window.lit


def test_current_at_a_dark_lamps_voltage_stops_the_run_with_no_tries(core):
    core.bursts.end, core.bursts.closed, core.bursts.driven = FOREVER, 0, 200 * shared.US
    put(core, 1600, 1400)
    core.window.measure(0)
    assert core.darkness.judge(1, 0) == shared.DARK
