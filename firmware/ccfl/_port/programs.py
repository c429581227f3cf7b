"""The PIO programs."""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rp2.asm_pio import *

# topology: the number of gate pins, and their patterns at rest, in A's dead time and pulse, and in
# B's. From the lowest bit: a_hi, a_lo, b_hi, b_lo; or a_lo, b_lo. No pattern shorts the supply.
# A half bridge rests with both switches off: one that stayed on would discharge its capacitors
# through the primary.
_PATTERNS = {
    "full_bridge": (4, 0b1010, 0b1000, 0b1001, 0b0010, 0b0110),
    "half_bridge": (2, 0b00, 0b00, 0b01, 0b00, 0b10),
    "push_pull": (2, 0b00, 0b00, 0b01, 0b00, 0b10),
}


def gates(topology: str) -> "tuple[Any, int]":
    """The gate program for a topology, and the number of pins that it drives."""
    pins_used, rest, a_dead, a_on, b_dead, b_on = _PATTERNS[topology]

    @rp2.asm_pio(sideset_init=[rp2.PIO.OUT_LOW] * pins_used)
    def program() -> None:
        """One word is one whole cycle: 12 bits of pulse count, then the count of the rest after
        each pulse. With no pulse count the word only rests. With no word, every pin goes low.

        In clocks, with n in the four `set x` instructions:
          dead time 4n + 6, pulse 1 + pulse, half period 8n + 20 + pulse + rest, idle 7 + rest.
        """
        mov(x, status).side(rest)  # not 0 if the FIFO is empty
        jmp(not_x, "next").side(rest)
        pull().side(0)
        label("next")
        pull(ifempty).side(rest)
        out(y, 12).side(rest)
        jmp(not_y, "rest").side(rest)

        mov(isr, y).side(a_dead)
        set(x, 31).side(a_dead)
        label("a_lead")
        nop().side(a_dead)[1]
        jmp(x_dec, "a_lead").side(a_dead)[1]
        label("a_pulse")
        jmp(y_dec, "a_pulse").side(a_on)
        set(x, 31).side(a_dead)[1]
        label("a_trail")
        nop().side(a_dead)[1]
        jmp(x_dec, "a_trail").side(a_dead)[1]
        mov(x, osr).side(rest)[1]
        label("a_rest")
        jmp(x_dec, "a_rest").side(rest)
        mov(y, isr).side(rest)[1]
        nop().side(rest)[1]

        set(x, 31).side(b_dead)[1]
        label("b_lead")
        nop().side(b_dead)[1]
        jmp(x_dec, "b_lead").side(b_dead)[1]
        label("b_pulse")
        jmp(y_dec, "b_pulse").side(b_on)
        set(x, 31).side(b_dead)[1]
        label("b_trail")
        nop().side(b_dead)[1]
        jmp(x_dec, "b_trail").side(b_dead)[1]
        label("rest")
        mov(x, osr).side(rest)
        label("b_rest")
        jmp(x_dec, "b_rest").side(rest)

    return program, pins_used


def brake(cut_pin: int, gate_pins: int) -> "Any":
    outputs = (1 << gate_pins) - 1

    @rp2.asm_pio(sideset_init=[rp2.PIO.OUT_LOW] * gate_pins, side_pindir=True)
    def program() -> None:
        """A high cut pin makes inputs of the gate pins, so that their pull-downs turn every switch
        off. The body diodes then return the tank's energy to the supply. The core gets the pins as
        they stood, and answers once the gate machine is at rest.
        """
        wait(1, gpio, cut_pin).side(outputs)
        mov(isr, pins).side(0)
        push(noblock).side(0)
        pull(block).side(0)

    return program


@rp2.asm_pio(set_init=rp2.PIO.IN_LOW, sideset_init=rp2.PIO.IN_HIGH, side_pindir=True)
def ramp() -> None:
    """Times a capacitor that charges from the inverter's supply, in laps of two clocks, over and
    over. While it charges in fewer laps than the limit in x, the cut pin is driven high.
    """
    set(pindirs, 1)[7]
    pull(noblock)[7]
    mov(x, osr)[7]
    mov(y, x)[7]
    set(pindirs, 0)
    label("early")
    jmp(pin, "surge")
    jmp(y_dec, "early")
    label("late")
    jmp(pin, "done").side(0)
    jmp(y_dec, "late").side(0)
    label("surge")
    nop().side(1)
    label("done")
    in_(x, 14)
    in_(y, 16)
    push(noblock)


@rp2.asm_pio()
def meter() -> None:
    """Pushes the length of each high and each low stretch of a pin, in laps of two clocks.
    A low stretch comes inverted. The two together last 7 clocks more than their laps.
    """
    mov(x, invert(null))
    label("high")
    jmp(x_dec, "still")
    label("still")
    jmp(pin, "high")
    mov(isr, invert(x))
    push(noblock)
    mov(x, invert(null))
    label("low")
    jmp(pin, "rose")
    jmp(x_dec, "low")
    label("rose")
    mov(isr, x)
    push(noblock)
