"""The reference interface's inputs in ngspice, against the Pico's limits and the plant."""

import math
import re
from pathlib import Path

import pytest
from ccfl_host._files import scenario
from ccfl_host._files.bench_values import _MODE_PIN_V
from ccfl_host._files.toml import Table
from ccfl_host._sim.circuit import Circuit
from interface import (
    POWERED,
    ROOT,
    SENSE_PADS,
    around_the_pico,
    comparators,
    pick_ups,
    pins,
    place,
    run,
    sense_networks,
)
from ngspice import needs_ngspice

pytestmark = needs_ngspice

PADS = [pad.lower() for pad in SENSE_PADS]
PAST_A_RAIL_V = 0.5  # the RP2040's absolute maximum
COUNT_V = 3.3 / 4096


@pytest.fixture(scope="module")
def circuit():
    return Circuit(scenario.setup(Table({"board": "lx1692"}, "test"), Path()))


def source_constant(file, name):
    text = (ROOT / "firmware/ccfl" / file).read_text("utf-8")
    return int(re.search(rf"^{name} = const\((\d+)\)", text, re.M)[1])


def square_on_the_pads(volts):
    wave = f"PWL(0 0 10n {volts} 8u {volts} 8.02u {-volts} 16u {-volts} 16.01u 0) r=0"
    return "".join(f"V{pad} {pad} 0 {wave}\n" for pad in PADS)


def sines(peak_v, isns_ma, oc_ma):
    return (
        f"Vhv hv 0 SIN(0 {peak_v} 62.5k)\n"
        f"Iisns 0 isns SIN(0 {isns_ma}m 62.5k)\nIoc 0 oc_sns SIN(0 {oc_ma}m 62.5k)\n"
    )


FAULTS = {
    "11 V": square_on_the_pads(11),  # the LX1692's limit
    "25 V": square_on_the_pads(25),  # the LX1689's
    "open pick-ups": pick_ups(without=("R30", "C32", "R32")) + sines(5000, 40, 40),
}


@pytest.mark.parametrize("host_v", [5.5, -5.5])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("powered", [True, False], ids=["powered", "unpowered"])
def test_no_pico_pin_leaves_its_limits(powered, fault, host_v):
    """All at once and cold, where the clamps are weakest: a lamp fault, the supply at the most
    that D1 lets through, and the host's lines at 5.5 V of either sign."""
    # The Pico's regulator cannot sink current, and a Pico in reset may draw next to none. Its rail
    # has far more than 1 µF, and would only take longer to reach the same level.
    supply = "Breg 0 3V3 i=10*max(0, 3.3-v(3V3))\n" if powered else ""
    watched = [*(f"{pad}_adc" for pad in PADS), "ov_pin", "oc_pin", "cut", "r_ramp", "f_pin"]
    watched += ["g_pin1", "g_pin2"]
    found = run(
        supply + "Crail 3V3 0 1u\nVin VIN 0 36\n" + f"Vhost host 0 {host_v}",
        FAULTS[fault] + sense_networks() + comparators() + around_the_pico(),
        place("ramp", "r") + place("fault", "f", FAULT="host") + place("slow", "s", INPUT="host"),
        place("logic", "g", RESTS_HIGH="host", RESTS_LOW="host"),
        pins("r_ramp", "f_pin", "g_pin1", "g_pin2"),
        *(f"Babove_{pin} above_{pin} 0 v=v({pin})-v(3V3)" for pin in watched),
        *(f".meas tran over_{pin} max v(above_{pin})" for pin in watched),
        *(f".meas tran least_{pin} min v({pin})" for pin in watched),
        ".meas tran rail max v(3V3)\n.tran 400n 640u",
        celsius=-20,
    )
    for pin in watched:
        assert found[f"over_{pin}"] < PAST_A_RAIL_V, pin
        assert found[f"least_{pin}"] > -PAST_A_RAIL_V, pin
    assert min(found[f"over_{pad}_adc"] for pad in PADS) > 0  # the fault did reach the clamps
    assert found["rail"] < 3.63


@pytest.mark.parametrize("muxed", [False, True], ids=["one_lamp", "multiplexed"])
@pytest.mark.parametrize("compared", [False, True], ids=["bare", "with_comparators"])
def test_the_sense_networks_have_the_plants_gain_and_bandwidth(circuit, muxed, compared):
    plant, board = circuit.core.plant, circuit.board
    khz = [round(f) for f in (*board.limits["run_khz"], board.settings["run_khz"])]
    found = run(
        POWERED + "Vhv hv 0 AC 1\nIisns 0 isns AC 1\nIoc 0 oc_sns AC 1",
        pick_ups() + sense_networks(muxed=muxed) + (comparators() + around_the_pico()) * compared,
        *(f".meas ac {pad}_{f} find vm({pad}_adc) at={f}k" for pad in PADS for f in khz),
        *(
            f".meas ac {pad}_corner when vm({pad}_adc)={gain / math.sqrt(2)} fall=1"
            for pad, gain in zip(PADS, plant.sense_gain, strict=True)
        ),
        ".save all\n.ac dec 50 10k 10meg",
    )
    for pad, gain in zip(PADS, plant.sense_gain, strict=True):
        for f in khz:
            wanted = gain / math.hypot(1, 2e3 * math.pi * f * plant.sense_s)
            assert found[f"{pad}_{f}"] == pytest.approx(wanted, rel=0.01)
        assert 1 / (2 * math.pi * found[f"{pad}_corner"]) == pytest.approx(plant.sense_s, rel=0.1)


@pytest.mark.parametrize("muxed", [False, True], ids=["one_lamp", "multiplexed"])
@pytest.mark.parametrize("unplugged", [False, True], ids=["plugged_in", "unplugged"])
def test_a_line_rests_at_mid_rail_and_reads_as_a_rail_once_unplugged(muxed, unplugged):
    found = run(
        POWERED + pick_ups() + sense_networks(("W40",) * unplugged, muxed) + "Vhv hv 0 0",
        *(f".meas tran {pad}_v find v({pad}_adc) at=1u" for pad in PADS),
        ".tran 1u 2u",
        celsius=70,  # where the clamps leak most
    )
    allowed = source_constant("_tasks/sequence.py", "_WORST_OFFSET")
    for volts in found.values():
        if unplugged:
            assert volts / COUNT_V < allowed
        else:  # three quarters are left for the ADC's offset and the parts' tolerance
            assert volts / COUNT_V == pytest.approx(2048, abs=allowed / 4)


@pytest.mark.parametrize("name", ["ov", "oc"])
@pytest.mark.parametrize("share", [0.97, 1.03])
def test_a_comparator_trips_at_the_boards_level_in_both_polarities(circuit, name, share):
    sense, other = circuit.board.sense, "oc" if name == "ov" else "ov"
    peak_v = sense["comparator_peak_v"] * share * (name == "ov")
    peak_ma = sense["comparator_peak_ma"] * share * (name == "oc")
    halves = {"up": "from=192u to=199u", "down": "from=200u to=207u"}
    found = run(
        POWERED + sines(peak_v, 0, peak_ma),
        pick_ups() + sense_networks() + comparators() + around_the_pico(),
        *(
            f".meas tran {pin}_{half} max v({pin}) {when}"
            for pin in (f"{name}_pin", "cut")
            for half, when in halves.items()
        ),
        f".meas tran other max v({other}_pin)\n.meas tran released find v(cut) at=198u",
        ".tran 100n 208u",
    )
    assert found.pop("other") < 0.8 and found.pop("released") < 0.8
    assert min(found.values()) > 2.0 if share > 1 else max(found.values()) < 0.8


def test_the_ramp_machine_can_drive_cut_against_the_idle_comparators():
    found = run(
        POWERED + sines(0, 0, 0) + pick_ups() + sense_networks() + comparators(),
        around_the_pico() + "Vdrive drive 0 PULSE(0 1 100n 1n 1n 500n)",
        "Bpin 3V3 cut i=v(3V3,cut)/170*v(drive)",  # the weakest pin: 2.62 V at 4 mA
        ".meas tran high find v(cut) at=150n\n.meas tran low find v(cut) at=900n",
        ".meas tran ov max v(ov_pin)\n.meas tran oc max v(oc_pin)\n.tran 5n 1u",
    )
    assert found.pop("high") > 2.0
    assert max(found.values()) < 0.8  # or the firmware would take a supply step for an arc


@pytest.mark.parametrize("pin_ohm", [30, 125])  # the weakest pin gives 0.5 V at 4 mA
@pytest.mark.parametrize("vin_v", [7, 12, 22])
def test_the_ramp_is_emptied_and_keeps_the_plants_time(circuit, vin_v, pin_ohm):
    """From the clamp, where a ramp that has been left alone stands."""
    ramp, empty_ns = circuit.core.ramp, 8 * ramp_emptying_clocks()
    found = run(
        POWERED + f"Vin VIN 0 {vin_v}\n" + place("ramp", "r") + pins("r_ramp"),
        f"Vempty empty 0 PWL(0 0 1n 1 {empty_ns}n 1 {empty_ns + 1}n 0)",
        f"Bpin r_ramp 0 i=v(r_ramp)/{pin_ohm}*v(empty)",
        f".meas tran crossed when v(r_ramp)={ramp.threshold_v} rise=1\n.tran 10n 20u",
    )
    wanted_s = -ramp.rc_s * math.log(1 - ramp.threshold_v / vin_v)
    assert found["crossed"] - empty_ns * 1e-9 == pytest.approx(wanted_s, rel=0.03)


def ramp_emptying_clocks():
    """From the ramp program: the instructions between taking the pin and letting it go."""
    source = (ROOT / "firmware/ccfl/_port/programs.py").read_text("utf-8")
    lines = re.search(r"(set\(pindirs, 1\).*?)\s+set\(pindirs, 0\)", source, re.S)[1].splitlines()
    return sum(1 + sum(map(int, re.findall(r"\[(\d+)\]", line))) for line in lines)


def test_open_inputs_rest_where_the_simulator_has_them():
    nodes = {"mode": "mode_ain", "brite_a": "brite_a_ain", "high": "g_pin1", "low": "g_pin2"}
    found = run(
        POWERED + place("sources", "o", ("TH90",)) + place("logic", "g"),
        place("slow", "mode", INPUT="o_mode") + place("slow", "brite_a", INPUT="o_brite_a"),
        "Rmode mode_ain 0 6meg\nRbrite brite_a_ain 0 6meg",  # the ADS1015's inputs
        *(f".meas tran {name} find v({node}) at=1u" for name, node in nodes.items()),
        ".tran 1u 2u",
    )
    wanted = {"mode": _MODE_PIN_V, "brite_a": 3.3, "high": 3.3, "low": 0}
    assert found == pytest.approx(wanted, rel=0.025, abs=0.01)
