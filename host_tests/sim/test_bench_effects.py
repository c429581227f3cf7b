"""What a real bench adds, where ngspice has no say. No firmware runs."""

from pathlib import Path

import numpy as np
import pytest
from ccfl_host._errors import InputError
from ccfl_host._files import scenario
from ccfl_host._files.toml import Table
from ccfl_host._sim.circuit import MS, US, Circuit
from ccfl_host._sim.model import lib
from test_plant import bare, drive, open_loop, rms, switch

ADC = 0x4004C000
DRIVER_PS = lib.DRIVER_PS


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
    switch(circuit, 10 * US - DRIVER_PS, gates)
    for channel, ns in enumerate((0, 200, 400)):
        found = pin_mv(circuit, 10 * US + 1000 * ns, channel)
        assert found == pytest.approx(sign * 150 * np.exp(-ns / 200), abs=1)
    switch(circuit, 20 * US, 0)
    assert pin_mv(circuit, 20 * US, 0) == 0


def test_a_stuck_pin_has_neither_spike_nor_bias():
    circuit = bare(spike_mv=150, bias_mv=40, events=[{"at_ms": 0, "sense": {"isns": 1.65}}])
    switch(circuit, 10 * US - DRIVER_PS, 1)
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


@pytest.mark.parametrize(("given", "share"), [({}, 1), ({"coupling": "ac"}, 0)])
def test_the_direct_current_of_a_rectifying_lamp_reaches_the_adc_on_the_pcb(given, share):
    circuit, found = bare(load_kohm=108, rectify=0.3, **given), []
    drive(circuit, 62.5, 0.4, 4)
    branch = circuit.core.plant.branch[0]
    for i in range(8 * 16):
        half, us = divmod(i, 8)
        ps = 4 * MS + i * US
        switch(circuit, ps, 0b1010 if us > 2 else 0b0110 if half % 2 else 0b1001)
        found.append((pin_mv(circuit, ps, 1) / 1650 * 20, 1000 * branch.lamp_a))
    sensed_ma, true_ma = np.mean(found, axis=0)
    assert true_ma < -1.3
    assert sensed_ma == pytest.approx(share * true_ma, abs=0.15)


@pytest.mark.parametrize("coupling", ["dc", "ac"])
def test_the_direct_voltage_on_a_ballast_never_reaches_the_adc(coupling):
    circuit = bare(load_kohm=108, ballast_pf=27, coupling=coupling, leakage_mh=5000)
    branch = circuit.core.plant.branch[0]
    branch.per_leakage_h = 0  # so that the winding does not drain it
    branch.blocking_v = branch.lamp_v = 1000
    assert pin_mv(circuit, 1 * US, 0) == pytest.approx(1000 / 4000 * 1650, rel=0.02)
    assert pin_mv(circuit, 3 * MS, 0) == pytest.approx(0, abs=1)
    assert branch.lamp_v == pytest.approx(1000)


@pytest.mark.parametrize(("ns", "passes"), [(8, False), (39, False), (40, True), (200, True)])
def test_a_pulse_under_40_ns_is_in_the_log_but_does_not_reach_the_switch(ns, passes):
    circuit = bare(load_kohm=108)
    edges = [(1 * US, 0b1000), (10 * US, 0b1001), (10 * US + 1000 * ns, 0b1000), (11 * US, 0b1010)]
    for edge in edges:
        switch(circuit, *edge)
    lib.core_settle(circuit.core)
    assert (circuit.core.plant.primary_peak_a > 0) == passes
    log = circuit.core.log
    assert [(log.edges[i].ps, log.edges[i].gates) for i in range(log.edge_count)] == edges


@pytest.mark.parametrize(("how", "counts"), [("low", 7.5), ("output", 2.8), ("override", 2.8)])
def test_the_adc_is_noisier_unless_gp23_is_high(how, counts):
    circuit = Circuit(scenario.setup(Table({"board": "lx1692"}, "test"), Path()))
    circuit.write(0, 0x40014004 + 8 * 23, 0x3305 if how == "override" else 5)
    circuit.core.sio_out = (how == "output") << 23
    found = [pin_mv(circuit, i * US, 1) * 4096 / 3300 for i in range(2000)]
    assert np.std(found) == pytest.approx(counts, rel=0.05)


@pytest.mark.parametrize("model", ["plasma", "lag"])
@pytest.mark.parametrize(("kohm", "plasma_us"), [(-30, 20), (-97, 20), (-60, 100)])
def test_a_lamp_of_positive_impedance_burns_on_its_rising_line(model, kohm, plasma_us):
    lamp = dict(slope_kohm=kohm, lamp_model=model, plasma_us=plasma_us, strike_delay_ms=0)
    steps = [{"at_ms": 3, "plant": {"vin_v": 8}}, {"at_ms": 6, "plant": {"vin_v": 16}}]
    rows = open_loop(62.5, 0.4, 9, events=steps, **lamp)
    low, high = rows[340:370], rows[-30:]
    for part in (low, high):
        line_v = 650 + kohm * (6 - rms(part, "lamp1_ma"))
        assert rms(part, "lamp1_v") == pytest.approx(line_v, rel=0.02)
        assert np.ptp(part["lamp1_ma"]) < 0.05
    assert rms(high, "lamp1_v") > 1.2 * rms(low, "lamp1_v")


@pytest.mark.parametrize("model", ["plasma", "lag"])
def test_the_steepest_and_quickest_lamp_bears_any_drive_and_then_goes_out(model):
    lamp = dict(slope_kohm=-97.5, lamp_model=model, plasma_us=5, strike_delay_ms=0)
    rows = open_loop(62.5, 0.9, 4, vin_v=40, events=[{"at_ms": 2, "plant": {"vin_v": 0}}], **lamp)
    hard = rows[100:120]
    assert hard["lamp1_v"] / hard["lamp1_ma"] == pytest.approx(100, rel=0.03)
    assert rows["lamp1_ma"][-1] == 0


def test_a_lamp_that_rises_too_steeply_is_refused_before_anything_changes():
    with pytest.raises(InputError, match=r"slope_kohm = -98: with lamp_v = 650 .* at least -97.5"):
        bare(slope_kohm=-98)
    events = [{"at_ms": 2, "plant": {"lamp2": {"lamp_v": 300}}}]
    bare("oz9939", events=events)
    with pytest.raises(InputError, match=r"event at 2 ms: .* lamp2.lamp_v = 300 .* at least -45"):
        bare("oz9939", events=[*events, {"at_ms": 1, "plant": {"slope_kohm": -60}}])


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
