"""A half bridge, under the rules of the other topologies."""

import pytest
from ccfl_host._checks import envelope
from ccfl_host._files import board as boards
from instruments import HALF_BRIDGE, codes, last_pulse_us, lit, never_shot_through

SETTINGS = boards.load(HALF_BRIDGE).settings


@pytest.mark.parametrize(("vin_v", "brightness"), [(20, 1), (27, 1), (24, 0.1)])
def test_it_strikes_and_dims(ccfl_bench, vin_v, brightness):
    bench = lit(ccfl_bench(HALF_BRIDGE, plant={"vin_v": vin_v}), brightness, ms=200)
    assert bench.mean_ma(20) == pytest.approx(6 * brightness, rel=0.03)
    assert never_shot_through(bench)
    events = bench._session.monitor.events
    assert not [f for f in envelope.figures(bench.cycles(), SETTINGS, events) if f.broken]


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ("open", "open_lamp"),
        ("short", "short_lamp"),
        ("arc", "over_voltage"),
        ("low_to_ground", "return_short"),
    ],
)
def test_a_fault_latches_within_the_envelope(ccfl_bench, fault, code):
    bench = lit(ccfl_bench(HALF_BRIDGE), ms=70)
    bench.event(fault=fault)
    bench.run(80)
    assert codes(bench) == [code]
    events = bench._session.monitor.events
    figures = envelope.figures(bench.cycles(), SETTINGS, events, fault, 70, braked=True)
    assert not [f for f in figures if f.broken]


@pytest.mark.parametrize("mishap", ["hang", "soft_reset"])
def test_a_half_bridge_comes_to_rest_with_no_switch_on(ccfl_bench, mishap):
    bench = lit(ccfl_bench(HALF_BRIDGE), ms=60)
    bench.event(pico=mishap)
    bench.run(9)
    assert 0 < last_pulse_us(bench, 60) < 600
    assert bench._session.circuit.core.plant.gates == 0
