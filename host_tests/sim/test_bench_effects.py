"""What a real bench adds, where ngspice has no say. No firmware runs."""

import numpy as np
import pytest
from ccfl_host._errors import InputError
from ccfl_host._sim.circuit import MS, US
from ccfl_host._sim.model import lib
from test_plant import bare, drive, open_loop, rms, switch

ADC = 0x4004C000


def pin_mv(circuit, ps, channel):
    """One conversion, from mid-rail."""
    circuit.write(round(ps), ADC, channel << 12 | 5)
    return (circuit.read(round(ps), ADC + 4) - 2048) * 3300 / 4096


@pytest.mark.parametrize(
    ("board", "gates", "sign"),
    [
        *(("lx1692", *edge) for edge in ((1, 1), (2, -1), (4, -1), (8, 1))),
        *(("lx1689", *edge) for edge in ((1, 1), (2, -1))),
    ],
)
def test_a_switch_that_turns_on_throws_a_spike_of_200_ns_into_each_pin(board, gates, sign):
    circuit = bare(board, vin_v=0, spike_mv=150)
    switch(circuit, 10 * US, gates)
    for channel, ns in enumerate((0, 200, 400)):
        found = pin_mv(circuit, 10 * US + 1000 * ns, channel)
        assert found == pytest.approx(sign * 150 * np.exp(-ns / 200), abs=1)
    switch(circuit, 20 * US, 0)
    assert pin_mv(circuit, 20 * US, 0) == 0


def test_a_stuck_pin_has_neither_spike_nor_bias():
    circuit = bare(spike_mv=150, bias_mv=40, events=[{"at_ms": 0, "sense": {"isns": 1.65}}])
    switch(circuit, 10 * US, 1)
    assert pin_mv(circuit, 10 * US, 1) == 0


def test_the_bias_is_each_lamps_own_and_ramps():
    ramp = {"at_ms": 1, "plant": {"lamp2": {"bias_mv": -40}}, "ramp_us": 2000}
    circuit = bare("oz9939", bias_mv=20, events=[ramp])
    mux = circuit.board.gpio["mux"]
    circuit.core.function[mux] = 5
    for ms, lamp, mv in ((0.5, 2, 20), (2, 2, -10), (4, 2, -40), (5, 1, 20)):
        circuit.core.sio_out = lamp - 1 << mux
        found = [pin_mv(circuit, ms * MS, channel) for channel in range(3)]
        assert found == pytest.approx([mv] * 3, abs=1)


def ramp_v(circuit, ms):
    """The supply, from the time that the VIN ramp takes."""
    core, sense = circuit.core, circuit.board.sense
    circuit.run(round(ms * MS))
    lib.core_settle(core)
    core.ramp.emptied = 1
    lib.core_update_pins(core)
    us = (core.ramp.next_ps - core.now_ps) / US
    return sense["ramp_threshold_v"] / -np.expm1(-us / sense["ramp_us"])


def test_the_vin_ramp_sees_ripple_and_sag():
    circuit = bare(ripple_v=2, ripple_hz=100)
    assert [ramp_v(circuit, ms) for ms in (2.5, 5, 7.5)] == pytest.approx([13, 12, 11], abs=0.01)
    circuit = bare(source_ohm=3, load_kohm=108)
    rows = drive(circuit, 62.5, 0.4, 4)[-50:]
    watts = rms(rows, "lamp1_v") * rms(rows, "lamp1_ma") / 1000
    volts = ramp_v(circuit, 4)
    assert 12 - volts == pytest.approx(3 * watts / volts, rel=0.15)  # the rest is the tank's loss


def test_the_direct_current_of_a_rectifying_lamp_does_not_reach_the_adc():
    circuit, found = bare(load_kohm=108, rectify=0.3), []
    drive(circuit, 62.5, 0.4, 4)
    branch = circuit.core.plant.branch[0]
    for i in range(8 * 16):
        half, us = divmod(i, 8)
        ps = 4 * MS + i * US
        switch(circuit, ps, 0b1010 if us > 2 else 0b0110 if half % 2 else 0b1001)
        found.append((pin_mv(circuit, ps, 1) / 1650 * 20, 1000 * branch.lamp_a))
    sensed_ma, true_ma = np.mean(found, axis=0)
    assert true_ma < -1.3
    assert abs(sensed_ma) < 0.15


def test_shorted_turns_change_the_transformer_until_it_is_mended():
    events = [{"at_ms": 1, "fault": "shorted_turns"}, {"at_ms": 3, "fault": "none"}]
    rows = open_loop(62.5, 0.4, 5, load_kohm=108, events=events)
    worn = open_loop(
        62.5, 0.4, 3, load_kohm=108, magnetizing_uh=20, leakage_mh=130, winding_ohm=10_000
    )
    ma = rows["lamp1_ma"]
    assert ma[180] == pytest.approx(worn["lamp1_ma"][180], rel=0.005)
    assert ma[180] != pytest.approx(ma[60], rel=0.05)
    assert ma[-1] == pytest.approx(ma[60], rel=0.005)


@pytest.mark.parametrize("plasma_us", [50, 100])
def test_the_lag_lamp_is_a_resistor_that_follows_the_filtered_current(plasma_us):
    step = {"at_ms": 5, "plant": {"vin_v": 15}}
    rows = open_loop(
        62.5, 0.4, 6, lamp_model="lag", plasma_us=plasma_us, strike_delay_ms=0, events=[step]
    )
    ma2, kohm = 0, []
    for ma in rows["lamp1_ma"]:
        after = ma**2 + (ma2 - ma**2) * np.exp(-16 / plasma_us)
        filtered_ma, ma2 = np.sqrt((ma2 + after) / 2) + 1e-9, after
        kohm.append((650 + 15 * (6 - filtered_ma)) / filtered_ma)
    late = rows[300:]
    assert late["lamp1_ma"][-1] > 1.3 * late["lamp1_ma"][0]
    assert late["lamp1_v"] / late["lamp1_ma"] == pytest.approx(kohm[300:], rel=0.025)


def test_a_cold_lag_lamp_waits_for_its_strike_voltage_and_its_delay():
    rows = open_loop(62.5, 0.4, 4, lamp_model="lag", strike_delay_ms=2)
    assert 2000 < rows["t_us"][rows["lamp1_ma"] > 1][0] < 3000
    rows = open_loop(62.5, 0.4, 4, lamp_model="lag", strike_delay_ms=2, strike_v=1400)
    assert rows["lamp1_ma"].max() == 0


def test_a_lamp_model_is_a_word_that_no_ramp_passes_through():
    event = {"at_ms": 0, "plant": {"lamp2": {"lamp_model": " Lag"}}, "ramp_us": 1000}
    circuit = bare("oz9939", events=[event])
    circuit.run(100 * US)
    assert [circuit.core.plant.branch[i].lamp.model for i in (0, 1)] == [0, 1]
    with pytest.raises(InputError, match=r"plant\.lamp_model = 1: must be one of plasma, lag"):
        bare(lamp_model=1)
