"""The reference interface's gate drive in ngspice."""

import pytest
from ccfl_host._files import board as boards
from interface import pins, place, run
from ngspice import needs_ngspice

pytestmark = needs_ngspice

LEAST_THRESHOLD_V = {"leg": 1.7, "push_pull": 1.0}
GATE_PINS = {"leg": ("x_hi", "x_lo"), "push_pull": ("x_a_lo", "x_b_lo")}
# Each switch's gate voltage, as `first` and `second`, and a load that would show it conducting
STAGES = {
    "leg": """Bfirst first 0 v=v(VIN,x_p_gate)\nBsecond second 0 v=v(x_n_gate)
        Rup VIN x_leg 100\nRdown x_leg 0 100""",
    "push_pull": """Bfirst first 0 v=v(x_a_gate)\nBsecond second 0 v=v(x_b_gate)
        Ra VIN x_end_a 100\nRb VIN x_end_b 100""",
}
# What a pin of the Pico is. In reset and in the boot loader it is an input with a weak pull-down.
STATES = {
    "unpowered": "",
    "reset_or_boot_loader": "R{pin} {pin} 0 80k",
    "pulled_up_by_other_code": "R{pin} {pin} 3V3 50k",
}


def stage(block):
    return f"V33 3V3 0 3.3\n{place(block, 'x')}{pins(*GATE_PINS[block])}{STAGES[block]}"


@pytest.mark.parametrize("five_v", [0, 5])
@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("block", STAGES)
def test_every_switch_stays_off_unless_the_pico_drives_it(block, state, five_v):
    """The supply is plugged in within 10 µs, then the 5 V comes or not, then the supply surges."""
    found = run(
        stage(block) + "\nVin VIN 0 PWL(0 0 1u 0 11u 22 100u 22 110u 7 150u 7 160u 36)",
        f"V5 5V 0 PWL(0 0 20u 0 80u {five_v})",
        *(STATES[state].format(pin=pin) for pin in GATE_PINS[block]),
        ".meas tran first max v(first)\n.meas tran second max v(second)",
        ".meas tran first_end find v(first) at=220u\n.meas tran second_end find v(second) at=220u",
        ".tran 200n 220u",
        vth=LEAST_THRESHOLD_V[block],
    )
    assert max(found["first"], found["second"]) < LEAST_THRESHOLD_V[block]
    assert max(found["first_end"], found["second_end"]) < 0.1


@pytest.mark.parametrize("cause", ["pin_lets_go", "five_volts_fail"])
@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize("block", STAGES)
def test_a_conducting_switch_goes_off_within_a_microsecond(block, which, cause):
    gate, pin = ("first", "second")[which], GATE_PINS[block][which]
    held, five_v = (0, 5) if cause == "pin_lets_go" else (1, 3.8)
    found = run(
        stage(block) + f"\nVin VIN 0 22\nV5 5V 0 PWL(0 5 1u 5 1.1u {five_v})",
        f"Vheld held 0 PWL(0 1 1u 1 1.001u {held})\nBpin 3V3 {pin} i=v(3V3,{pin})/170*v(held)",
        f".meas tran on find v({gate}) at=1u\n.meas tran off max v({gate}) from=2u\n.tran 10n 4u",
    )
    assert found["on"] > 4.5
    assert found["off"] < LEAST_THRESHOLD_V[block]


@pytest.mark.parametrize(("delay_a", "delay_b"), [("25n", "5n"), ("5n", "25n")])
@pytest.mark.parametrize(
    ("vin_v", "five_v", "celsius"), [(7, 4.85, -20), (7, 5.15, 70), (22, 4.85, -20), (22, 5.15, 70)]
)
def test_a_leg_keeps_most_of_its_dead_time_and_its_gates_in_limits(
    vin_v, five_v, celsius, delay_a, delay_b
):
    """With the lowest threshold, at which a switch is on for longest, and the driver's channels
    20 ns apart. The pulse lasts 3 µs."""
    dead, vth = boards.load("lx1692").settings["dead_ns"], LEAST_THRESHOLD_V["leg"]
    found = run(
        stage("leg") + f"\nVin VIN 0 {vin_v}\nV5 5V 0 {five_v}",
        f"Vlo lo 0 PULSE(3.3 0 100n 1n 1n {3000 + 2 * dead}n)\nRlo lo x_lo 170",
        f"Vhi hi 0 PULSE(0 3.3 {100 + dead}n 1n 1n 3000n)\nRhi hi x_hi 170",
        f".meas tran lead trig v(second) val={vth} fall=1 targ v(first) val={vth} rise=1",
        f".meas tran trail trig v(first) val={vth} fall=1 targ v(second) val={vth} rise=last",
        f".meas tran width trig v(first) val={vth} rise=1 targ v(first) val={vth} fall=1",
        f".meas tran n_kick max v(second) from={100 + dead}n to={3100 + dead}n",
        f".meas tran p_kick max v(first) from={3100 + 2 * dead}n",
        ".meas tran p_on find v(first) at=1.5u\n.meas tran p_most max v(first)",
        ".meas tran n_on find v(second) at=5u\n.meas tran n_most max v(second)\n.tran 5n 5u",
        vth=vth,
        delay_a=delay_a,
        delay_b=delay_b,
        celsius=celsius,
    )
    assert min(found["lead"], found["trail"]) > dead * 1e-9 / 2
    assert found["width"] == pytest.approx(3e-6, abs=150e-9)
    assert max(found["n_kick"], found["p_kick"]) < vth  # neither edge turns the other switch on
    assert min(found["p_on"], found["n_on"]) > 4.5  # where the FETs' resistance is specified
    assert max(found["p_most"], found["n_most"]) < 12
