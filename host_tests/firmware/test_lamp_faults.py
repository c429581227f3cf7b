"""Faults of the lamp and its wiring. Times run from the fault to the end of the last pulse."""

import numpy as np
import pytest
from ccfl_host._sim.model import lib
from instruments import at_rest, codes, driven_us, events, last_pulse_us, lit, status

DUTIES = {
    "open": ("open_lamp", 2100),
    "short": ("short_lamp", 500),
    "high_to_ground": ("short_lamp", 500),
    "low_to_ground": ("return_short", 500),
    "arc": ("over_voltage", 4000),
}


@pytest.mark.parametrize("fault", DUTIES)
@pytest.mark.parametrize("vin_v", [7, 22])
def test_each_fault_is_caught_in_time_at_any_moment(ccfl_bench, fault, vin_v):
    code, limit_us = DUTIES[fault]
    for at_ms in 65 + np.arange(8) * 0.0273:  # across a tick, and across a cycle
        bench = ccfl_bench(plant={"vin_v": vin_v})
        bench.event(at_ms=at_ms, fault=fault)
        bench.run(75)
        assert codes(bench) == [code]
        assert 0 < last_pulse_us(bench, at_ms) <= limit_us
        assert bench.state == "fault"
        assert at_rest(bench)


@pytest.mark.parametrize("fault", DUTIES)
@pytest.mark.parametrize(
    ("dimming", "brightness"),
    [("burst", 0.5), ("burst", 0.05), ("burst", 1 / 300), ("analog", 0.33), ("combined", 0.1)],
)
def test_each_fault_is_caught_at_every_brightness(ccfl_bench, fault, dimming, brightness):
    code, limit_us = DUTIES[fault]
    for at_ms in (100.2, 101.9):
        bench = ccfl_bench(settings={"dimming": dimming})
        bench.event(at_ms=at_ms, fault=fault)
        lit(bench, brightness, ms=100).run(80)
        assert codes(bench) == [code]
        assert driven_us(bench, at_ms) <= limit_us


@pytest.mark.parametrize("fault", ["short", "high_to_ground", "low_to_ground", "arc"])
@pytest.mark.parametrize("vin_v", [7, 22])
def test_a_fault_that_is_there_from_the_start(ccfl_bench, fault, vin_v):
    bench = ccfl_bench(plant={"vin_v": vin_v})
    bench.event(fault=fault)
    bench.run(135)
    assert codes(bench) == [DUTIES[fault][0]]
    assert bench.lit_ms is None


def test_a_few_arcs_do_not_latch(ccfl_bench):
    bench = lit(ccfl_bench())
    for i in range(5):  # the first spark of each spell trips the comparator
        bench.event(at_ms=111 + 5 * i, fault="arc")
        bench.event(at_ms=111.11 + 5 * i, fault="none")
    bench.run(40)
    assert bench._session.circuit.core.plant.arcs >= 5
    assert bench.state == "run"


def test_a_lamp_that_drops_out_for_a_moment_is_lit_again(ccfl_bench):
    bench = lit(ccfl_bench())
    bench.event(fault="open")
    bench.event(at_ms=110.5, fault="none")
    bench.run(20)
    assert codes(bench) == []
    assert bench.mean_ma(10) == pytest.approx(6, rel=0.02)
    assert status(bench)["relights"] == 1


def test_too_much_current_in_the_winding_latches(ccfl_bench):
    bench = lit(ccfl_bench(settings={"over_current_peak_ma": 14}))
    bench.event(plant={"parallel_pf": 45, "vin_v": 20}, ramp_us=10_000)
    bench.run(15)
    assert codes(bench) == ["over_current"]


@pytest.mark.parametrize(
    ("stray_before", "stray_after", "limit_us"), [(1.5, 1.5, 2100), (0, 4, 30_000)]
)
def test_stray_capacitance_does_not_hide_an_open_lamp(
    ccfl_bench, stray_before, stray_after, limit_us
):
    bench = lit(ccfl_bench(plant={"stray_pf": stray_before}))
    bench.event(fault="open", plant={"stray_pf": stray_after})
    bench.run(30)
    assert codes(bench) == ["open_lamp"]
    assert last_pulse_us(bench, 110) < limit_us
    assert bench.cycles()["lamp1_v"][-1500:].max() < 1.15 * 1393


@pytest.mark.parametrize("channel", ["isns", "ov_sns", "oc_sns"])
@pytest.mark.parametrize("how", ["unplugged", "rail", 1.2, 1.72])
@pytest.mark.parametrize("at_ms", [0, 30, 70])
def test_a_stuck_sense_input_latches_sensor(ccfl_bench, channel, how, at_ms):
    bench = ccfl_bench(settings={"strike_timeout_ms": 100})
    bench.event(at_ms=at_ms, sense={channel: how})
    bench.run(at_ms + 110)
    # An input that sits near mid-rail from the start is taken for its own zero: see below.
    if how != 1.72 or at_ms:
        assert codes(bench) == ["sensor"]
        assert driven_us(bench, at_ms) < 1000
    assert bench.state == "fault"
    assert bench.cycles()["lamp1_ma"].max() < 7.5


@pytest.mark.parametrize(
    ("channel", "code"), [("isns", "return_short"), ("ov_sns", "short_lamp"), ("oc_sns", "sensor")]
)
def test_a_sense_input_that_goes_silent_at_mid_rail_latches(ccfl_bench, channel, code):
    """A silent ISNS looks just like a grounded return, and a silent OV_SNS like a short."""
    bench = lit(ccfl_bench())
    bench.event(sense={channel: 1.65})
    bench.run(5)
    assert codes(bench) == [code]
    assert code == "sensor" or channel.upper() in bench.repl("lamp.faults()")
    assert driven_us(bench, 110) < 1000


def test_a_tank_that_never_answers_is_never_driven_hard(ccfl_bench):
    bench = ccfl_bench(settings={"strike_timeout_ms": 100})
    bench.event(sense={"isns": 1.65, "ov_sns": 1.65, "oc_sns": 1.65})
    bench.run(120)
    edges = bench._gate_edges()
    assert codes(bench) == ["sensor"]
    assert np.diff(edges["ps"])[edges["gates"][:-1] & 5 > 0].max() < 0.4 * 8e6


def test_an_adc_that_slips_is_restarted(ccfl_bench):
    upsets = [
        {"pico": "adc_overflow"},
        *({"repl": f"machine.ADC({i}).read_u16()"} for i in range(4)),
    ]
    restarted = []
    for upset in upsets:
        bench = lit(ccfl_bench(), ms=70)
        bench.event(**upset)
        bench.run(100)
        restarted.append("resample" in events(bench))
        assert codes(bench) == []
        assert bench.mean_ma(10) == pytest.approx(6, rel=0.02)
        assert bench.cycles()["lamp1_ma"].max() < 6.6
    assert restarted[0]
    assert sum(restarted) == 4  # one of the reads picks the channel that was next anyway


@pytest.mark.parametrize("channel", range(4))
def test_a_slip_is_never_blamed_on_the_lamp(ccfl_bench, channel):
    bench = lit(ccfl_bench(), ms=70)
    for _ in range(16):
        bench.event(repl=f"machine.ADC({channel}).read_u16()")
        lit(bench, ms=180.013)


def test_an_adc_that_stops_for_good_latches_sensor(ccfl_bench):
    bench = lit(ccfl_bench())
    bench.event(pico="dma_stop")
    bench.run(30)  # the tasks restart it eight times first
    assert codes(bench) == ["sensor"]
    assert last_pulse_us(bench, 110) < 500


@pytest.mark.parametrize(("fault", "pin"), [("arc", 12), ("short", 13)])
def test_a_comparator_frees_every_gate_pin_within_50_ns_and_holds_the_switches_off(
    ccfl_bench, board_file, fault, pin
):
    bench = lit(ccfl_bench(board_file("[gpio]\nover_current = 13"), plant={"vin_v": 7}), ms=70)
    bench.event(fault=fault)
    bench.run(0)
    core = bench._session.circuit.core
    core.comparators.oc_a = 0.012  # over the running current, under that of the short
    tripped_ps, driven_ps, on_ps = None, [], []
    for ps in range(core.now_ps, core.now_ps + 100_000_000, 8000):
        lib.core_run(core, ps, False)
        lib.core_settle(core)
        tripped_ps = tripped_ps or (ps if core.inputs >> pin & 1 else None)
        driven_ps += [ps] * bool(core.pio[1].dirs >> 2 & 15)
        on_ps += [ps] * bool(core.plant.gates)
    assert 0 <= driven_ps[-1] - tripped_ps <= 50_000
    assert on_ps[-1] - tripped_ps <= 240_000  # the plant's `trip_delay_ns`
    assert core.now_ps - tripped_ps > 50_000_000
