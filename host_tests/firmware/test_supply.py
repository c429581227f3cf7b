import pytest
from instruments import codes, events, highest_ma, khz, last_pulse_us, lit, status


@pytest.mark.parametrize(
    ("where", "name", "between", "on", "off"),
    [("pins", "vdd", 3.9, 4.1, 3.7), ("plant", "vin_v", 5.75, 7, 5.2)],
)
def test_the_lockout_has_hysteresis(ccfl_bench, where, name, between, on, off):
    bench = ccfl_bench(settings={"lamp_ma": 3}, **{where: {name: between}})
    bench.run(30)
    assert last_pulse_us(bench, 0) == 0
    assert status(bench)["limit"] == "lockout"
    bench.event(**{where: {name: on}})
    lit(bench)
    bench.event(**{where: {name: between}}, ramp_us=20_000)
    lit(bench, ms=30)
    bench.event(**{where: {name: off}}, ramp_us=10_000)
    bench.run(20)
    assert last_pulse_us(bench, bench.now_ms - 9) == 0
    assert codes(bench) == []


@pytest.mark.parametrize("dip_v", [0, 4])
@pytest.mark.parametrize("dip_ms", [0.3, 5, 60, 300])
@pytest.mark.parametrize("ramp", [True, False])
def test_a_dip_is_a_supply_event_and_the_lamp_comes_back_softly(
    ccfl_bench, no_ramp, ramp, dip_v, dip_ms
):
    bench = lit(ccfl_bench("lx1692" if ramp else no_ramp))
    bench.event(plant={"vin_v": dip_v}, ramp_us=50)
    bench.event(at_ms=110 + dip_ms, plant={"vin_v": 12}, ramp_us=50 if ramp else 200)
    bench.run(dip_ms + 130)
    assert codes(bench) == []
    assert bench.mean_ma(10) == pytest.approx(6, rel=0.02)
    assert khz(bench, 10) == pytest.approx(62.5, rel=0.001)
    if ramp or events(bench).count("strike") > 1:
        assert status(bench)["supply_events"] >= 1
    if ramp:
        assert highest_ma(bench.cycles()) < 6.6
        assert bench.cycles()["lamp1_peak_v"].max() < 1.08 * 1970


@pytest.mark.parametrize("late_us", range(0, 200, 37))
def test_overshoot_stays_under_10_percent_for_10_8_to_21_v_in_100_us(ccfl_bench, late_us):
    bench = lit(ccfl_bench(plant={"vin_v": 10.8}), ms=70)
    bench.event(at_ms=71 + late_us / 1000, plant={"vin_v": 21}, ramp_us=100)
    bench.run(5)
    assert highest_ma(bench.cycles()) < 6.6
    assert bench.mean_ma(2) == pytest.approx(6, rel=0.02)
    assert events(bench).count("strike") == 1


def test_without_the_vin_ramp_the_same_step_overshoots_but_does_not_latch(ccfl_bench, no_ramp):
    bench = lit(ccfl_bench(no_ramp, plant={"vin_v": 10.8}))
    bench.event(plant={"vin_v": 21}, ramp_us=100)
    bench.run(20)
    assert 2.5 * 6 < highest_ma(bench.cycles()) < 3 * 6
    assert (bench.cycles(20)["lamp1_ma"] > 6.6).sum() * 0.016 < 2  # ms
    assert bench.mean_ma(5) == pytest.approx(6, rel=0.02)


@pytest.mark.parametrize(("from_v", "to_v"), [(7, 22), (22, 7)])
def test_a_slow_change_of_supply_is_fed_forward_with_no_break(ccfl_bench, from_v, to_v):
    bench = lit(ccfl_bench(plant={"vin_v": from_v}))
    bench.event(plant={"vin_v": to_v}, ramp_us=50_000)
    bench.run(60)
    assert bench.cycles(60)["lamp1_ma"] == pytest.approx(6, rel=0.07)


def test_a_supply_that_jumps_in_the_strike_does_not_overshoot(ccfl_bench):
    bench = ccfl_bench(plant={"vin_v": 8})
    bench.event(fault="open")
    bench.event(at_ms=90, plant={"vin_v": 21}, ramp_us=100)
    bench.run(170)
    assert bench.cycles()["lamp1_peak_v"].max() < 1.08 * 1970
    assert bench.cycles(5)["lamp1_v"].min() > 0.92 * 1393


def test_without_the_vin_ramp_a_risen_supply_does_not_overdrive_a_relight(ccfl_bench, no_ramp):
    bench = lit(ccfl_bench(no_ramp, plant={"vin_v": 8}))
    bench.event(plant={"vin_v": 22}, ramp_us=100_000)
    lit(lit(bench), 0.3, ms=60)
    assert bench.cycles(60)["lamp1_peak_v"].max() < 1.15 * 1970
    assert bench.mean_ma(20) == pytest.approx(1.8, rel=0.02)
