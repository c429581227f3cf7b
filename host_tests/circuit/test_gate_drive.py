"""The board's gate drive in ngspice. Every driver is fitted, since they share the Pico's pins."""

import pytest
from ccfl_host._files import board as boards
from interface import POWERED, WEAKEST_PIN_OHM, place, run, switches
from ngspice import needs_ngspice

pytestmark = needs_ngspice

DRIVE = POWERED + place("power", "leg_a", "leg_b", "push_pull") + switches()
SUPPLIED = DRIVE + "Vin vin 0 22\nV5 5v 0 5\n"
BRIDGE_VTH, PUSH_PULL_VTH = 1.7, 1.0  # the least, at which a switch is on for longest
THRESHOLD_V = dict.fromkeys(("a_p", "a_n", "b_p", "b_n"), BRIDGE_VTH)
THRESHOLD_V |= dict.fromkeys(("pp_a", "pp_b"), PUSH_PULL_VTH)


def drive(pin, wave):
    return f"Vpin{pin} pin{pin} 0 {wave}\nRpin{pin} pin{pin} gates{pin} {WEAKEST_PIN_OHM}\n"


@pytest.mark.parametrize("five_v", [0, 5])
@pytest.mark.parametrize("pull", ["0 1g", "3v3 50k"], ids=["floating", "pulled_up_by_other_code"])
def test_every_switch_stays_off_unless_the_pico_drives_it(pull, five_v):
    """The supply is plugged in within 10 µs, then the 5 V comes or not, then the supply surges."""
    found = run(
        DRIVE + "Vin vin 0 PWL(0 0 1u 0 11u 22 100u 22 110u 8 150u 8 160u 30)",
        f"V5 5v 0 PWL(0 0 20u 0 80u {five_v})",
        *(f"Rpull{pin} gates{pin} {pull}" for pin in range(4)),
        *(f".meas tran {gate} max v(g_{gate})" for gate in THRESHOLD_V),
        *(f".meas tran end_{gate} find v(g_{gate}) at=220u" for gate in THRESHOLD_V),
        ".tran 200n 220u",
        vth=BRIDGE_VTH,
        logic_v=0.8,
    )
    for gate, threshold_v in THRESHOLD_V.items():
        assert found[gate] < threshold_v and found[f"end_{gate}"] < 0.1, gate


@pytest.mark.parametrize(
    ("pins", "gates"),
    [((0, 3), ("a_p", "b_n")), ((1, 2), ("a_n", "b_p")), ((0,), ("pp_a",)), ((1,), ("pp_b",))],
)
def test_a_switch_is_off_within_200_ns_of_its_pin_letting_go(pins, gates):
    """As after a comparator's trip, with the slowest drivers. No other gate pin is driven."""
    found = run(
        SUPPLIED + "Vheld held 0 PWL(0 0 100n 0 101n 1 5u 1 5.001u 0)",
        *(f"Bpin{n} 3v3 gates{n} i=v(3v3,gates{n})/{WEAKEST_PIN_OHM}*v(held)" for n in pins),
        *(f".meas tran on_{gate} find v(g_{gate}) at=5u" for gate in gates),
        *(
            f".meas tran off_{gate} when v(g_{gate})={THRESHOLD_V[gate]} fall=last"
            for gate in gates
        ),
        ".tran 10n 7u",
        vth=BRIDGE_VTH,
        logic_v=0.8,
        delay_a="70n",
        delay_b="70n",
    )
    for gate in gates:
        assert found[f"on_{gate}"] > 4.5
        assert 0 < found[f"off_{gate}"] - 5e-6 < 200e-9


@pytest.mark.parametrize(("delay_a", "delay_b"), [("70n", "30n"), ("30n", "70n")])
@pytest.mark.parametrize(("vin_v", "celsius"), [(8, -20), (22, 70)])
@pytest.mark.parametrize("least", [False, True], ids=["as_shipped", "the_least_allowed"])
def test_a_leg_keeps_a_dead_time_and_its_gates_in_limits(least, vin_v, celsius, delay_a, delay_b):
    """With the driver's channels 40 ns apart. The pulse lasts 3 µs."""
    board, vth = boards.load("lx1692"), BRIDGE_VTH
    dead = board.limits["dead_ns"][0] if least else board.settings["dead_ns"]
    found = run(
        DRIVE + f"Vin vin 0 {vin_v}\nV5 5v 0 5",
        drive(1, f"PULSE(3.3 0 100n 1n 1n {3000 + 2 * dead}n 1)"),
        drive(0, f"PULSE(0 3.3 {100 + dead}n 1n 1n 3000n 1)"),
        f".meas tran lead trig v(g_a_n) val={vth} fall=1 targ v(g_a_p) val={vth} rise=1",
        f".meas tran trail trig v(g_a_p) val={vth} fall=1 targ v(g_a_n) val={vth} rise=last",
        f".meas tran width trig v(g_a_p) val={vth} rise=1 targ v(g_a_p) val={vth} fall=1",
        f".meas tran n_kick max v(g_a_n) from={100 + dead}n to={3100 + dead}n",
        f".meas tran p_kick max v(g_a_p) from={3100 + 2 * dead}n",
        ".meas tran p_on find v(g_a_p) at=1.5u\n.meas tran p_most max v(g_a_p)",
        ".meas tran n_on find v(g_a_n) at=5u\n.meas tran n_most max v(g_a_n)\n.tran 10n 5u",
        vth=vth,
        delay_a=delay_a,
        delay_b=delay_b,
        celsius=celsius,
    )
    assert min(found["lead"], found["trail"]) > (0 if least else dead * 1e-9 / 2)
    assert found["width"] == pytest.approx(3e-6, abs=150e-9)
    assert max(found["n_kick"], found["p_kick"]) < vth  # neither edge turns the other switch on
    assert min(found["p_on"], found["n_on"]) > 4.5  # where the FETs' resistance is specified
    assert max(found["p_most"], found["n_most"]) < 20


def test_a_high_pin_feeds_little_into_a_supply_that_is_off():
    """As when only USB is plugged in. A Pico's pin is rated for 4 mA as it comes."""
    found = run(
        DRIVE + "Vin vin 0 0\nV5 5v 0 0\n" + "".join(drive(pin, "3.3") for pin in range(4)),
        ".meas tran fed find i(vin) at=1u\n.tran 1u 2u",
    )
    assert 0 < found["fed"] / 4 < 4e-3


@pytest.mark.parametrize("logic_v", [1.0, 1.4])
def test_a_frozen_pin_cannot_hold_a_push_pull_switch_on(logic_v):
    found = run(
        SUPPLIED + drive(0, "PWL(0 0 1u 0 1.001u 3.3)") + drive(1, "PWL(0 0 1u 0 1.001u 3.3)"),
        *(f".meas tran {s} when v(pp_{s})={PUSH_PULL_VTH} fall=last" for s in "ab"),
        ".meas tran end_a find v(pp_a) at=150u\n.meas tran end_b find v(pp_b) at=150u",
        ".tran 200n 150u",
        logic_v=logic_v,
    )
    assert all(30e-6 < found[s] < 60e-6 and found[f"end_{s}"] < 0.1 for s in "ab")


@pytest.mark.parametrize("half_ns", [25_000, 2_000], ids=["20_khz", "250_khz"])
def test_push_pull_pulses_pass_whole_and_never_overlap(half_ns):
    """The longest pulses that a period has room for, with the least dead time; the third cycle."""
    dead, vth = boards.load("lx1689").limits["dead_ns"][0], PUSH_PULL_VTH
    shape = f"1n 1n {half_ns - dead}n {2 * half_ns}n"
    found = run(
        SUPPLIED + drive(0, f"PULSE(0 3.3 100n {shape})"),
        drive(1, f"PULSE(0 3.3 {100 + half_ns}n {shape})"),
        f".meas tran width trig v(pp_a) val={vth} rise=3 targ v(pp_a) val={vth} fall=3",
        f".meas tran gap trig v(pp_a) val={vth} fall=3 targ v(pp_b) val={vth} rise=3",
        f".meas tran input_v max v(net__u21_ina_) from={4 * half_ns}n",
        f".tran {half_ns // 100}n {6 * half_ns}n",
        celsius=70,
    )
    assert found["width"] == pytest.approx((half_ns - dead) * 1e-9, abs=100e-9)
    assert found["gap"] > 0
    assert found["input_v"] > 2.3  # the driver's highest threshold: the model has only one


def test_a_full_bridge_board_file_leaves_the_push_pull_switches_off():
    """It rests with both low sides on, and here runs at 20 kHz with its longest pulses."""
    found = run(
        SUPPLIED + drive(0, "PULSE(0 3.3 20.3u 1n 1n 24.4u 50u)"),
        drive(1, "PULSE(3.3 0 20u 1n 1n 25u 50u)"),
        drive(2, "PULSE(0 3.3 45.3u 1n 1n 24.4u 50u)"),
        drive(3, "PULSE(3.3 0 45u 1n 1n 25u 50u)"),
        *(f".meas tran {gate} max v(g_{gate})" for gate in ("pp_a", "pp_b", "a_p", "b_p")),
        ".tran 200n 130u",
    )
    assert max(found["pp_a"], found["pp_b"]) < 0.1
    assert min(found["a_p"], found["b_p"]) > 4.5
