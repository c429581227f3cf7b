"""When the controller strikes, when it waits, and what it does not try again."""

import pytest
from instruments import codes, events, last_pulse_us, lit, pulses, status

RETRIES = {"retries": 2, "retry_delay_ms": 100}


def test_no_pulse_comes_before_the_start_delay_is_over(ccfl_bench):
    bench = lit(ccfl_bench(settings={"start_delay_ms": 50}), ms=160)
    assert 50 <= pulses(bench, 160)[0][0] / 1000 < 60
    assert events(bench) == ["delay", "strike", "run"]


def test_it_does_not_strike_with_an_input_that_rests_far_from_mid_rail(ccfl_bench):
    bench = ccfl_bench(plant={"bias_mv": 250})
    bench.run(40)
    assert (codes(bench), last_pulse_us(bench, 0)) == (["sensor"], 0)


def test_a_latch_from_before_a_reset_is_never_retried(ccfl_bench):
    bench = lit(ccfl_bench(settings=RETRIES))
    bench.event(fault="open")
    bench.event(at_ms=120, fault="none", pico="reset")
    bench.run(300)
    assert status(bench)["fault"] == "open_lamp"
    assert last_pulse_us(bench, 120) == 0


def test_a_reset_in_the_strike_of_a_retry_keeps_the_latch(ccfl_bench):
    bench = lit(ccfl_bench(settings=RETRIES))
    bench.event(fault="open")
    bench.run(150)
    assert bench.state == "strike"
    bench.event(fault="none", pico="reset")
    bench.run(150)
    assert status(bench)["fault"] == "open_lamp"
    assert last_pulse_us(bench, 261) == 0


def test_a_dark_lamp_is_struck_again_for_no_longer_than_ride_through_ms(ccfl_bench):
    bench = lit(ccfl_bench(settings={"ride_through_ms": 100}))
    bench.event(fault="open")
    bench.run(130)
    assert codes(bench) == ["open_lamp"]
    assert 90 < last_pulse_us(bench, 110) / 1000 <= 100


def test_slips_of_the_adc_that_keep_coming_latch_sensor(ccfl_bench):
    bench = lit(ccfl_bench())
    for _ in range(12):
        bench.event(pico="adc_overflow")
        bench.run(20)
    assert codes(bench) == ["sensor"]


@pytest.mark.parametrize(("least_v", "latches"), [(500, []), (750, ["short_lamp"])])
def test_a_lamp_that_burns_under_min_lamp_v_counts_as_shorted(ccfl_bench, least_v, latches):
    bench = ccfl_bench(settings={"min_lamp_v": least_v})
    bench.run(200)
    assert codes(bench) == latches


def test_a_lamp_that_keeps_dropping_out_latches_unstable(ccfl_bench):
    bench = lit(ccfl_bench())
    for i in range(40):
        bench.event(at_ms=110 + 10 * i, fault="open")
        bench.event(at_ms=110.4 + 10 * i, fault="none")
    bench.run(400)
    assert codes(bench) == ["unstable"]
    assert last_pulse_us(bench, 110) < 250_000


def test_a_warning_goes_when_its_cause_does(ccfl_bench):
    bench = lit(ccfl_bench(plant={"ripple_v": 1.5}))
    for i in range(30):
        bench.event(at_ms=110 + 10 * i, pins={"enable": 0})
        bench.event(at_ms=110.02 + 10 * i, pins={"enable": 3.3})
    lit(bench, ms=300).event(plant={"ripple_v": 0})
    assert [w["code"] for w in status(bench)["warnings"]] == ["enable_chopped", "supply_ripple"]
    assert status(lit(bench, ms=450))["warnings"] == []
