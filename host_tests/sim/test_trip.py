"""From the comparator's input to the switches. The brake runs in PIO, with no other firmware."""

import numpy as np
import pytest
from ccfl_host._sim.circuit import MS, US
from ccfl_host._sim.model import lib
from test_plant import bare

PIO1, IO_BANK0 = 0x50300000, 0x40014000
CUT = 6
BRAKE = (0x2080 | CUT, 0xE080, 0x0002)  # wait 1 gpio; set pindirs, 0; jmp to itself
FULL_SCALE_V = 4000


def braked(level_v, **plant):
    """A full bridge whose gate pins belong to PIO1, and a comparator that trips at this peak."""
    circuit = bare(**plant)
    for i, word in enumerate(BRAKE):
        circuit.write(0, PIO1 + 0x48 + 4 * i, word)
    for pin in range(2, 6):
        circuit.write(0, IO_BANK0 + 8 * pin + 4, 7)
    circuit.write(0, PIO1 + 0xDC, 4 << 26 | 2 << 5)
    circuit.core.pio[1].dirs = 15 << 2
    for pin, sign in ((21, 1), (22, -1)):
        count = round(5000 * (1 + sign * level_v / FULL_SCALE_V))
        circuit.core.pwm[pin // 2 % 8] = [1, 0, 0, count << 16 * (pin & 1), 9999]
        circuit.write(0, IO_BANK0 + 8 * pin + 4, 4)
    lib.core_settle(circuit.core)
    circuit.run(3 * MS)  # for the levels' filters
    circuit.write(3 * MS, PIO1, 1)
    return circuit


def switch(circuit, ps, gates):
    circuit.run(round(ps))
    circuit.core.pio[1].out = gates << 2
    lib.core_update_pins(circuit.core)


def has_braked(circuit):
    return circuit.core.pio[1].dirs == 0


def traced(circuit, us):
    """For each nanosecond from now: OV_SNS as volts at the lamp, and whether any switch is on."""
    core, found = circuit.core, []
    for ps in range(core.now_ps, core.now_ps + us * US, 1000):
        circuit.run(ps)
        lib.core_settle(core)
        found.append((core.plant.branch[0].sensed[0], core.plant.gates > 0))
    return np.transpose(found)


@pytest.mark.parametrize(
    ("given", "ns"), [({}, 240), *(({"trip_delay_ns": n}, n) for n in (60, 900))]
)
def test_the_switches_are_off_a_trip_delay_after_the_level_is_passed(given, ns):
    delays = []
    for level_v in range(500, 900, 50):
        # The trace looks so often that it hides the model's own lateness, so it is a second run.
        watched, circuit = braked(3900, **given), braked(level_v, **given)
        for each in (watched, circuit):
            switch(each, 3 * MS + US, 0b1001)
        crossed_ps = 3 * MS + US + 1000 * np.argmax(traced(watched, 4)[0] > level_v)
        while not has_braked(circuit):
            assert circuit.core.now_ps < crossed_ps + US
            circuit.run(circuit.core.now_ps + 1000)
        braked_ps = circuit.core.now_ps
        delays.append((braked_ps - crossed_ps) / 1000 + np.argmin(traced(circuit, 1)[1]))
    assert np.mean(delays) == pytest.approx(ns, abs=8)
    assert delays == pytest.approx([ns] * len(delays), abs=20)


@pytest.mark.parametrize(("over_v", "trips"), [(-2, False), (2, True)])
def test_a_crest_that_passes_the_level_for_less_than_the_delay_trips(over_v, trips):
    def ring(level_v):
        circuit = braked(level_v, trip_delay_ns=1000, load_kohm=300)
        switch(circuit, 3 * MS + US, 0b1001)
        return circuit

    volts, _ = traced(ring(3900), 10)
    assert 0 < np.count_nonzero(volts > volts.max() - 2) < 500
    circuit = ring(volts.max() - over_v)
    circuit.run(3 * MS + 11 * US)
    assert has_braked(circuit) == trips


@pytest.mark.parametrize("gates", [0b0001, 0b0010])
@pytest.mark.parametrize(("spike_mv", "trips"), [(400, False), (425, True)])
def test_a_spike_of_either_sign_reaches_the_comparator(gates, spike_mv, trips):
    circuit = braked(1000, vin_v=0, spike_mv=spike_mv)  # 412 mV at the pin
    switch(circuit, 3 * MS + US, gates)
    circuit.run(3 * MS + US + 150_000)
    assert has_braked(circuit) == trips
