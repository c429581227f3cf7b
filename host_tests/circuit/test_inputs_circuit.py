"""The board's inputs in ngspice, against the Pico's limits and the plant."""

import math
import re
from pathlib import Path

import pytest
from ccfl_host._files import scenario
from ccfl_host._files.bench_values import _MODE_PIN_V
from ccfl_host._files.toml import Table
from ccfl_host._sim.circuit import Circuit
from interface import POWERED, ROOT, SENSE_TERMINALS, WEAKEST_PIN_OHM, pick_ups, place, run
from ngspice import needs_ngspice

pytestmark = needs_ngspice

SENSING = ("power", "sense", "shared", "comparator")
AC, SHARED = ("JP1.1", "JP2.1"), ("JP1.3", "JP2.3")
PAST_A_RAIL_V = 0.5  # the RP2040's absolute maximum
COUNT_V = 3.3 / 4096
WORST_OFFSET = 160  # counts from mid-rail, past which the firmware latches `sensor`
HIGH_V, LOW_V = 2.0, 0.8  # at a Pico's pin


@pytest.fixture(scope="module")
def circuit():
    return Circuit(scenario.setup(Table({"board": "lx1692"}, "test"), Path()))


def levels(upper_v, lower_v):
    """The means of the two PWM pins, and the pull-down that the firmware turns on."""
    return f"Vup ov_level0 0 {upper_v}\nVlow ov_level1 0 {lower_v}\nRpull over_voltage 0 80k\n"


def square(volts, *terminals):
    wave = f"PWL(0 0 10n {volts} 8u {volts} 8.02u {-volts} 16u {-volts} 16.01u 0) r=0"
    return "".join(f"V{net} {net} 0 {wave}\n" for net in terminals)


FAULTS = {
    "25 V": (AC, square(25, *SENSE_TERMINALS)),  # what the LX1689 stood
    "open pick-ups": (AC, "".join(f"I{net} 0 {net} SIN(0 40m 62.5k)\n" for net in SENSE_TERMINALS)),
    "11 V shared": (SHARED, square(11, "v_dc", "i_dc")),
}


@pytest.mark.parametrize("host_v", [5.5, -5.5])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("powered", [True, False], ids=["powered", "unpowered"])
def test_no_pico_pin_leaves_its_limits(powered, fault, host_v):
    """All at once and cold, where the clamps are weakest: a lamp fault, the supply at the most
    that D1 lets through, and the host's lines at 5.5 V of either sign."""
    # The Pico's regulator cannot sink current, and a Pico in reset may draw next to none. Its rail
    # has far more than the board's capacitors, and would only take longer to reach the same level.
    supply = "Breg 0 3v3 i=10*max(0, 3.3-v(3v3))\n" if powered else ""
    watched = ["adc0", "adc1", "adc2", "over_voltage", "cut", "vin_ramp", "fault", "enable", "ain0"]
    bridged, signals = FAULTS[fault]
    found = run(
        supply + "Vin vin 0 36\n" + signals,
        place(*SENSING, "ramp", "logic", "slow", bridged=bridged),
        *(
            f"V{net} {net} 0 {host_v}"
            for net in ("en", "dim", "bsync", "lsync", "flt", "in1", "in2")
        ),
        *(f"Babove_{pin} above_{pin} 0 v=v({pin})-v(3v3)" for pin in watched),
        *(f".meas tran over_{pin} max v(above_{pin})" for pin in watched),
        *(f".meas tran least_{pin} min v({pin})" for pin in watched),
        ".meas tran rail max v(3v3)\n.tran 400n 320u",
        celsius=-20,
    )
    for pin in watched:
        assert found[f"over_{pin}"] < PAST_A_RAIL_V, pin
        assert found[f"least_{pin}"] > -PAST_A_RAIL_V, pin
    assert min(found["over_adc0"], found["over_adc1"]) > 0  # the fault did reach the clamps
    assert found["rail"] < 3.63


def test_the_sense_networks_have_the_plants_gain_polarity_and_bandwidth(circuit):
    plant, board = circuit.core.plant, circuit.board
    khz = [round(f) for f in (*board.limits["run_khz"], board.settings["run_khz"])]
    gains = dict(zip(("adc0", "adc1", "adc2"), plant.sense_gain, strict=True))
    found = run(
        POWERED + "Vhv hv 0 AC 1\nIisns 0 isns AC 1\nIoc 0 oc_sns AC 1",
        pick_ups() + place(*SENSING) + levels(3, 0.3),
        *(f".meas ac {pin}_{f} find vm({pin}) at={f}k" for pin in gains for f in khz),
        *(f".meas ac {pin}_real find vr({pin}) at=60k" for pin in gains),
        *(
            f".meas ac {pin}_hz when vm({pin})={g / math.sqrt(2)} fall=1"
            for pin, g in gains.items()
        ),
        ".save all\n.ac dec 50 10k 10meg",
    )
    for pin, gain in gains.items():
        for f in khz:
            wanted = gain / math.hypot(1, 2e3 * math.pi * f * plant.sense_s)
            assert found[f"{pin}_{f}"] == pytest.approx(wanted, rel=0.01)
        assert found[f"{pin}_real"] == pytest.approx(gain, rel=0.02)
        assert 1 / (2 * math.pi * found[f"{pin}_hz"]) == pytest.approx(plant.sense_s, rel=0.1)


def test_only_the_voltages_divider_has_a_high_pass_and_it_is_the_plants(circuit):
    found = run(
        POWERED + "Vhv hv 0 AC 1\nIisns 0 isns AC 1\nIoc 0 oc_sns AC 1",
        pick_ups() + place(*SENSING) + levels(3, 0.3),
        *(f".meas ac slow{n} find vm(adc{n}) at=10" for n in range(3)),
        *(f".meas ac phase{n} find vp(adc{n}) at=30k" for n in range(2)),
        ".save all\n.ac dec 20 1 100k",
    )
    plant = circuit.core.plant
    for n, per_s in enumerate(plant.per_coupling_s):
        wanted = plant.sense_gain[n] / math.hypot(1, per_s / (2 * math.pi * 10))
        assert found[f"slow{n}"] == pytest.approx(wanted, rel=0.02)
    lead = math.atan(plant.per_coupling_s[0] / (2 * math.pi * 30e3))
    assert found["phase0"] - found["phase1"] == pytest.approx(lead, abs=math.radians(0.3))


@pytest.mark.parametrize("wired", [True, False], ids=["wired", "wires_off"])
def test_a_pin_rests_at_mid_rail_and_far_from_it_with_its_wire_off(wired):
    found = run(
        POWERED + place(*SENSING) + levels(3, 0.3) + pick_ups() * wired + "Vhv hv 0 0",
        *(f".meas tran adc{n} find v(adc{n}) at=1u" for n in range(3)),
        ".tran 1u 2u",
        celsius=70,  # where the clamps leak most
    )
    for volts in found.values():
        off = abs(volts / COUNT_V - 2048)
        # The rest is left for the ADC's offset and the parts' tolerance
        assert off < WORST_OFFSET / 4 if wired else off > 2 * WORST_OFFSET


@pytest.mark.parametrize(("channel", "terminal"), list(enumerate(SENSE_TERMINALS)))
def test_the_firmware_latches_on_what_a_broken_wire_leaves(ccfl_bench, channel, terminal):
    measure = f".meas tran v find v(adc{channel}) at=1u\n.tran 1u 2u"
    bench = ccfl_bench("lx1692")
    bench.event(sense={terminal: run(POWERED + place(*SENSING) + levels(3, 0.3), measure)["v"]})
    bench.run(20)
    assert bench.state == "fault" and "sensor" in bench.repl("lamp.faults()")


@pytest.mark.parametrize("level_v", [0.1, 1.3], ids=["the_proof_at_a_start", "a_strike"])
@pytest.mark.parametrize("share", [0.97, 1.03])
def test_the_comparator_trips_at_the_picos_levels_in_both_polarities(circuit, level_v, share):
    sensing = POWERED + pick_ups() + place(*SENSING)
    rest_v = run(sensing, "Vhv hv 0 0\n.meas tran v find v(adc0) at=1u\n.tran 1u 2u")["v"]
    peak_v = (level_v * share + math.copysign(0.005, share - 1)) / circuit.core.plant.sense_gain[0]
    halves = {"up": "from=192u to=199u", "down": "from=200u to=207u"}
    found = run(
        sensing + levels(rest_v + level_v, rest_v - level_v) + f"Vhv hv 0 SIN(0 {peak_v} 62.5k)",
        *(
            f".meas tran {pin}_{half} max v({pin}) {when}"
            for pin in ("over_voltage", "cut")
            for half, when in halves.items()
        ),
        ".meas tran released find v(cut) at=199u\n.tran 100n 208u",
        celsius=-20,
    )
    assert found.pop("released") < LOW_V
    assert min(found.values()) > HIGH_V if share > 1 else max(found.values()) < LOW_V


def test_a_level_follows_its_pwm_with_little_ripple():
    found = run(
        POWERED + place(*SENSING) + "Vpwm ov_level0 0 PULSE(0 3.3 0 1n 1n 1.023u 2.048u)",
        ".ic v(upper)=1.646\n.meas tran mean avg v(upper)\n.meas tran ripple pp v(upper)",
        ".tran 50n 20.48u",
    )
    assert found["mean"] == pytest.approx(1.65, abs=0.002)
    assert found["ripple"] < 0.01


@pytest.mark.parametrize("signal_v", [0, 2.4, 2.6])
def test_shared_signals_pass_unbiased_and_trip_only_the_upper_level(signal_v):
    """Whatever the lower level is, and with nothing on the AC terminals."""
    found = run(
        POWERED + place(*SENSING, bridged=SHARED) + levels(2.5, 1.65),
        f"Vv v_dc 0 {signal_v}\nVi i_dc 0 1.2",
        *(f".meas tran {pin} find v({pin}) at=1u" for pin in ("adc0", "adc1", "cut")),
        ".tran 1u 2u",
        celsius=70,
    )
    assert [found["adc0"], found["adc1"]] == pytest.approx([signal_v * 0.99, 1.188], abs=0.003)
    assert found["cut"] > HIGH_V if signal_v > 2.5 else found["cut"] < LOW_V


def test_over_voltage_follows_the_picos_own_pull_up():
    """A low pin would tell the firmware that it has the first circuit, with its fixed levels."""
    found = run(
        POWERED + pick_ups() + place(*SENSING) + "Vup ov_level0 0 3\nVlow ov_level1 0 0.3",
        "Vhv hv 0 0\nRpull 3v3 over_voltage 80k",
        ".meas tran pin find v(over_voltage) at=1u\n.meas tran cut find v(cut) at=1u\n.tran 1u 2u",
        celsius=70,
    )
    assert found["pin"] > 3 and found["cut"] < 0.1


def test_the_ramp_machine_can_drive_cut_against_the_idle_comparator():
    found = run(
        POWERED + pick_ups() + place(*SENSING) + levels(3, 0.3) + "Vhv hv 0 0",
        "Vdrive drive 0 PULSE(0 1 100n 1n 1n 500n 1)",
        f"Bpin 3v3 cut i=v(3v3,cut)/{WEAKEST_PIN_OHM}*v(drive)",
        ".meas tran high find v(cut) at=150n\n.meas tran low find v(cut) at=900n",
        ".meas tran ov max v(over_voltage)\n.tran 5n 1u",
    )
    assert found.pop("high") > HIGH_V
    assert max(found.values()) < LOW_V  # or the firmware would take a supply step for an arc


@pytest.mark.parametrize("pin_ohm", [30, 125])  # the weakest pin gives 0.5 V at 4 mA
@pytest.mark.parametrize("vin_v", [8, 12, 22])
def test_the_ramp_is_emptied_and_keeps_the_plants_time(circuit, vin_v, pin_ohm):
    """From the clamp, where a ramp that has been left alone stands."""
    ramp, empty_ns = circuit.core.ramp, 8 * ramp_emptying_clocks()
    found = run(
        POWERED + f"Vin vin 0 {vin_v}\n" + place("power", "ramp"),
        f"Vempty empty 0 PWL(0 0 1n 1 {empty_ns}n 1 {empty_ns + 1}n 0)",
        f"Bpin vin_ramp 0 i=v(vin_ramp)/{pin_ohm}*v(empty)",
        f".meas tran crossed when v(vin_ramp)={ramp.threshold_v} rise=1\n.tran 10n 20u",
    )
    wanted_s = -ramp.rc_s * math.log(1 - ramp.threshold_v / vin_v)
    assert found["crossed"] - empty_ns * 1e-9 == pytest.approx(wanted_s, rel=0.03)


def ramp_emptying_clocks():
    """From the ramp program: the instructions between taking the pin and letting it go."""
    source = (ROOT / "firmware/ccfl/_port/programs.py").read_text("utf-8")
    lines = re.search(r"(set\(pindirs, 1\).*?)\s+set\(pindirs, 0\)", source, re.S)[1].splitlines()
    return sum(1 + sum(map(int, re.findall(r"\[(\d+)\]", line))) for line in lines)


def test_open_inputs_rest_where_the_simulator_has_them():
    wanted = {"ain0": 3.3, "ain1": 3.3, "ain2": _MODE_PIN_V}
    wanted |= {"enable": 0, "lamp_sync": 0, "brite_d": 3.3, "burst_sync": 3.3}
    found = run(
        POWERED + place("power", "logic", "slow") + "Rmode in2 0 68k",  # as the manual asks
        *(f"Rload{n} ain{n} 0 6meg" for n in range(3)),  # the ADS1015's inputs
        *(f".meas tran {net} find v({net}) at=1u" for net in wanted),
        ".tran 1u 2u",
    )
    assert found == pytest.approx(wanted, rel=0.025, abs=0.01)


def test_a_bridged_slow_input_halves_5_v():
    found = run(
        POWERED + place("power", "logic", "slow", bridged=("JP3.1", "JP4.1", "JP5.1")),
        *(f"V{net} {net} 0 5" for net in ("dim", "in1", "in2")),
        *(f"Rload{n} ain{n} 0 6meg\n.meas tran ain{n} find v(ain{n}) at=1u" for n in range(3)),
        ".tran 1u 2u",
    )
    assert list(found.values()) == pytest.approx([2.5] * 3, rel=0.005)
