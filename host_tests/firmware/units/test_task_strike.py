"""The strike, what it learns of the tank, and the survey.

The readings come from the formula for a series resonance, at whatever the task has ordered.
"""

import math
from types import SimpleNamespace

import pytest
from rig import DRIVE_PER_V, ONE, PER_V, Rig, half, ma2, shared

HENRIES, FARADS, GAIN = 0.26, 15e-12, 90  # the reference tank; volts RMS for each volt of drive
RESONANCE_KHZ = 1 / (2000 * math.pi * (HENRIES * FARADS) ** 0.5)


class Striking(Rig):
    def __init__(self, comparator="working", **settings):
        # The formula knows no dead time.
        super().__init__(**{"dead_ns": 50, "run_khz": 50} | settings)
        self.core.wiring.level_pin = 21 if comparator in ("working", "dead") else -1
        self.core.wiring.fixed_comparator = self.core.guard.trusted = comparator == "fixed"
        self.comparator = comparator
        self.tasks()
        self.tank = self.load("_tasks.tank").Tank(self.bridge, self.journal)
        timing = SimpleNamespace(half=half(self.settings["run_khz"]))
        self.task = self.load("_tasks.strike").strike(self.bridge, self.tank, self.settings, timing)
        self.held = []  # kHz and volts, at each step

    def run(self, steps):
        """As a core would that did at once whatever it was told."""
        core, orders = self.core, self.core.orders
        for _ in range(steps):
            next(self.task)
            self.clock.us += 2000
            core.guard.half = orders.half
            khz = self.bridge.khz()
            per_drive = GAIN / abs(complex(1 - (khz / RESONANCE_KHZ) ** 2, 0.02)) / DRIVE_PER_V
            core.loop.drive = min(
                orders.drive, core.supply.full, int(orders.volts / PER_V / per_drive)
            )
            volts = core.loop.drive * per_drive
            self.show(volts, 0, 2e6 * math.pi * khz * FARADS * volts)
            self.remember()
            if orders.proof_level and self.comparator == "working":
                core.guard.proofs, core.guard.trusted = 2, 1
            self.held.append((khz, volts))
        return self


def test_it_proves_the_comparator_at_a_harmless_voltage_before_it_asks_for_more():
    rig = Striking(run_khz=72)  # where a narrow pulse could make the whole voltage
    while not rig.core.guard.trusted:
        assert rig.run(1).held[-1][1] < 1393 / 2 and len(rig.held) < 20
    assert rig.core.orders.proof_level < 2**0.5 * rig.held[-1][1] * PER_V
    assert rig.run(30).held[-1][1] == pytest.approx(1393, rel=0.01)


@pytest.mark.parametrize(
    ("comparator", "doubted"), [("working", 0), ("fixed", 0), ("dead", 1), ("none", 1)]
)
def test_with_no_comparator_to_trust_it_warns_surveys_and_bounds_the_drive(comparator, doubted):
    rig = Striking(comparator, max_peak_v=4500).run(90)
    assert ("no_comparator" in rig.journal.warnings) == doubted
    assert (rig.tank.model is not None) == doubted
    assert (rig.core.tank.most_drive < 12 * DRIVE_PER_V) == doubted


def test_a_comparator_whose_level_leaves_no_room_does_not_spare_the_survey():
    rig = Striking("fixed", max_peak_v=4500).run(90)
    assert not rig.tank.needs_survey(rig.settings)
    assert rig.tank.needs_survey(rig.settings | {"max_peak_v": 3300})


def test_with_shared_sensing_a_tank_that_needs_a_survey_is_refused():
    rig = Striking("dead")
    rig.bridge.shared, rig.board["sense"]["tank_kohm"] = 2, 200
    with pytest.raises(rig.Fault, match="unsafe_tank"):
        rig.run(90)
    assert {round(khz) for khz, _ in rig.held} == {50}


def test_the_probe_finds_the_tanks_capacitance():
    tank = Striking().run(20).tank
    assert (tank.pf, tank.loaded) == (pytest.approx(15, rel=0.02), False)


def test_current_in_the_probe_is_a_load_and_not_stray_capacitance():
    rig = Striking()
    rig.core.guard.half = half(62.5)
    rig.show(300, 3, 3.5)
    rig.remember()
    rig.tank.learn(62.5)
    assert (rig.tank.loaded, rig.core.tank.stray) == (True, 0)


def test_current_in_only_one_of_a_pair_in_the_probe_is_a_short():
    rig = Rig()
    rig.put_lamps(2)
    rig.show(300, 0, 3.5)
    rig.remember()
    rig.tasks().bridge.parallel = True
    rig.bridge.each[1].lamp2 = 16 * ma2(3)
    with pytest.raises(rig.Fault, match=r"'short_lamp', 1"):
        rig.load("_tasks.tank").Tank(rig.bridge, rig.journal).learn(62.5)


def test_the_threshold_of_a_lit_lamp_grows_with_the_noise():
    rig, thresholds = Striking(), []
    for ma in (0.03, 0.3):
        rig.core.tank.noise2 = 0
        rig.show(200 * ma, ma, 2 * ma)
        rig.remember()
        rig.tank.learn_noise(62.5)
        rig.tank.follow(62.5)
        thresholds.append(rig.core.tank.lit2)
    assert thresholds[1] > 2 * thresholds[0] > 0


@pytest.mark.parametrize("method", ["tracking", "sawtooth", "fixed"])
def test_each_method_climbs_to_the_open_lamp_voltage_and_no_further(method):
    rig = Striking(run_khz=35, strike_max_khz=65, strike_method=method).run(300)
    khz, volts = zip(*rig.held, strict=True)
    assert (khz[0], volts[-1]) == pytest.approx((35, 1393), rel=0.06)
    assert max(volts) <= 1393


@pytest.mark.parametrize("method", ["tracking", "sawtooth", "fixed"])
def test_no_method_passes_its_top_frequency(method):
    rig = Striking(run_khz=30, strike_max_khz=34, strike_method=method, max_peak_v=9000).run(300)
    assert max(khz for khz, _ in rig.held) == pytest.approx(34, rel=0.002)


def test_once_all_lamps_burn_it_runs_at_the_run_frequency():
    rig = Striking(run_khz=40).run(60)
    rig.show()
    rig.remember()
    with pytest.raises(StopIteration):
        next(rig.task)
    orders = rig.core.orders
    assert (orders.mode, orders.half, rig.core.tank.half) == (shared.RUNNING, half(40), half(40))
    assert 0 < orders.drive < orders.relight


def test_a_current_that_bypasses_isns_in_the_strike_is_a_return_short():
    rig = Striking().run(30)
    rig.bridge.each[0].bypassed = 20
    with pytest.raises(rig.Fault, match="return_short"):
        next(rig.task)


def test_the_survey_finds_the_resonance_at_a_low_voltage():
    rig = Striking("none")
    while not rig.run(1).tank.model:
        assert rig.held[-1][1] < 0.6 * 1393 and len(rig.held) < 200
    assert rig.tank.model.khz == pytest.approx(RESONANCE_KHZ, rel=0.1)


def test_a_run_frequency_near_the_resonance_is_refused_before_the_voltage_rises():
    rig = Striking("none", run_khz=78)
    with pytest.raises(rig.Fault, match="unsafe_tank") as refusal:
        rig.run(200)
    assert max(volts for _, volts in rig.held) < 0.6 * 1393
    assert Striking("none", run_khz=refusal.value.args[2]).run(200).held[-1][1] > 1300


def test_readings_that_fit_no_tank_are_refused():
    rig = Striking("none")
    rig.show(700, 0, 5)
    rig.remember()
    rig.core.loop.drive, rig.core.guard.half = 6 * DRIVE_PER_V, half(200)
    survey = rig.load("_tasks.survey").survey(rig.bridge, rig.tank, rig.settings)
    with pytest.raises(rig.Fault, match="unsafe_tank"):
        for _ in survey:
            rig.core.guard.half = rig.core.orders.half
            rig.show(700, 0, rig.bridge.khz() / 20)  # a capacitor, with no inductance before it
            rig.remember()


def test_an_opening_lamp_rings_higher_with_more_current_or_nearer_the_resonance():
    rig = Striking()
    model = rig.load("_tasks.survey").Model(RESONANCE_KHZ, 15, GAIN, rig.bridge)
    assert model.peak_v(55, 4, 650) < model.peak_v(55, 6, 650) < model.peak_v(70, 6, 650)


def test_a_running_lamp_is_judged_again_when_its_current_is_raised():
    rig = Striking("none", max_peak_v=4500).run(90)
    assert rig.tank.admits(half(50), rig.settings)
    rig.core.dimming.full *= 2
    with pytest.raises(rig.Fault, match="unsafe_tank"):
        rig.tank.admits(half(50), rig.settings)


@pytest.mark.parametrize(("comparator", "admitted"), [("working", True), ("none", False)])
def test_only_a_trusted_comparator_lets_the_frequency_change_in_run(comparator, admitted):
    rig = Striking(comparator, max_peak_v=4500).run(90)
    assert rig.tank.admits(half(53), rig.settings) == admitted
    assert 0 < rig.core.tank.boost <= ONE // 2
