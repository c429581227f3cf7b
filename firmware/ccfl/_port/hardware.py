"""Claims and sets up the pins, PIO and ADC, and starts the core."""

import os
import time

import machine
import rp2
from machine import Pin, mem32
from micropython import const

from .._config import wire
from .._shared import COMMAND_TIMEOUT, LATCH_MARK, LONGEST_STEP_US
from . import native, programs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_IO_BANK0 = const(0x40014000)
_PLL_SYS = const(0x40028008)  # FBDIV_INT, then PRIM
_PWM = const(0x40050000)
_TIMER_RAW_LOW = const(0x40054028)
# Only the watchdog's scratch registers outlast a reset. MicroPython 1.29 offers users all but the
# boot ROM's; this one is in the region that they must ask for by number.
_LATCH_SCRATCH = const(0x40058020)  # the watchdog's SCRATCH5
_PIO1 = const(0x50300000)
_SET_ALIAS = const(0x2000)
_CLEAR_ALIAS = const(0x3000)
_DRIVEN_LOW = const(0x3205)  # in a pin's control register; 256 more drives it high

_REGULATOR_PIN = const(23)  # high is PWM mode, with a third of the ripple on the ADC's supply
_RAMP_ID = const(3)
_WAKER_ID = const(4)  # it runs no program: the core raises its interrupt
_BRAKE, _GATES = 1, 3  # in PIO1
_ALL_LOW_AT = 2  # where the gate program waits for a word
_GATE_SHIFTS = const(0x58080000)  # a FIFO of 8 words, which shift right and are used up by 12 bits

METERS = ("brite_d", "burst_sync", "lamp_sync")


def check_chip() -> None:
    """Raise unless this is the chip and clock that the register addresses and times assume."""
    name = os.uname().machine
    if "RP2040" not in name or "Pico W" in name:
        raise OSError("ccfl runs on an RP2040 with no radio, not on a " + name)
    if machine.freq() != 125_000_000:
        raise OSError("ccfl needs machine.freq(125_000_000)")


class Hardware:
    """Owns the core, and all that reads or writes its memory behind Python's back."""

    def __init__(self, board: "dict[str, Any]") -> None:
        self._gpio: dict[str, int] = board["gpio"]
        self._gates, self._gate_pins = programs.gates(board["topology"])
        self._brake = programs.brake(self._gpio["cut"], self._gate_pins)
        self.core = native.new_core()
        wire(self.core.wiring, board)
        kept = mem32[_LATCH_SCRATCH]
        self.kept = kept & 0xFF if kept & ~0xFF == LATCH_MARK else 0  # lamp << 4 | code

    def start(self) -> None:
        """Set everything up with the bridge at rest, and start the core."""
        self._claim()
        core = self.core
        core.wiring.pll = mem32[_PLL_SYS] & 0xFFF | mem32[_PLL_SYS + 4] & 0x77000
        Pin(_REGULATOR_PIN, Pin.OUT, value=1)  # before the inputs: the self-test makes it one
        self._start_inputs()
        self._start_comparator()
        self._start_gates()
        for pin in range(26, 30):
            machine.ADC(Pin(pin))
        core.journal.started_us = mem32[_TIMER_RAW_LOW] & 0x3FFFFFFF
        native.launch()

    def on_wake(self, callback: "Callable[[object], None]") -> None:
        """Call back from MicroPython's scheduler, whenever the core or `wake` asks for it."""
        rp2.StateMachine(_WAKER_ID).irq(callback)

    def wake(self) -> None:
        """Unless the caller is itself a callback, the tasks have run by the time this returns."""
        mem32[_PIO1 + 0x34] = 1
        time.sleep_us(10)

    def revive(self) -> None:
        """Start the core again, if other code has taken the second processor core from it."""
        core, steps = self.core, self.core.steps
        time.sleep_us(LONGEST_STEP_US)
        if core.steps == steps:
            if core.modulator.flowing:  # it must not take up the drive where it was cut off
                core.modulator.flowing, core.stop = 0, COMMAND_TIMEOUT
            native.launch()

    def level(self, name: str) -> int:
        return int(mem32[_IO_BANK0 + 8 * self._gpio[name]]) >> 17 & 1

    def keep(self, latch: int) -> None:
        """Note a latch where a reset does not clear it, and show it on the fault output."""
        mem32[_LATCH_SCRATCH] = LATCH_MARK | latch
        if "fault" in self._gpio:
            mem32[_IO_BANK0 + 8 * self._gpio["fault"] + 4] = _DRIVEN_LOW | (256 if latch else 0)

    def _claim(self) -> None:
        """Take the PIO memory, or else none of it.

        Programs fill the memory from the top. The two machines that outlive a soft reset wait near
        the bottom, where another script's program is least likely to land under them.
        """
        wanted = [
            (1, self._gates),
            (1, self._brake),
            (0, programs.meter),
            (0, programs.ramp),
        ]
        loaded = []
        try:
            for block, program in wanted:
                rp2.PIO(block).add_program(program)
                loaded.append((block, program))
        except OSError:
            for block, program in loaded:
                rp2.PIO(block).remove_program(program)
            raise OSError("ccfl needs all of PIO1 and 23 words of PIO0") from None

    def _start_inputs(self) -> None:
        wiring, gpio = self.core.wiring, self._gpio
        for name in ("enable", "cut", "over_current"):
            if name in gpio:
                Pin(gpio[name], Pin.IN, Pin.PULL_DOWN)
        wiring.enable_pin, wiring.oc_pin = gpio.get("enable", -1), gpio.get("over_current", -1)
        wiring.mux_pin = gpio.get("mux", -1)
        for i, name in enumerate(METERS):
            if name in gpio:
                source = Pin(gpio[name], Pin.IN, Pin.PULL_DOWN)
                rp2.StateMachine(i, programs.meter, jmp_pin=source).active(1)
        if "vin_ramp" in gpio:
            node = Pin(gpio["vin_ramp"], Pin.IN)
            cut = Pin(gpio["cut"])
            ramp = rp2.StateMachine(
                _RAMP_ID, programs.ramp, set_base=node, jmp_pin=node, sideset_base=cut
            )
            ramp.put(0)
            ramp.active(1)

    def _start_comparator(self) -> None:
        """The circuit with a fixed level has a resistor that holds the pin against its pull-up."""
        wiring, gpio = self.core.wiring, self._gpio
        if "over_voltage" not in gpio:
            return
        wiring.ov_pin = gpio["over_voltage"]
        Pin(wiring.ov_pin, Pin.IN, Pin.PULL_UP)
        time.sleep_us(50)
        wiring.fixed_comparator = not self.level("over_voltage")
        Pin(wiring.ov_pin, Pin.IN, Pin.PULL_DOWN)
        if "ov_level" in gpio and not wiring.fixed_comparator:
            wiring.level_pin = gpio["ov_level"]
            start_levels(wiring.level_pin)

    def _start_gates(self) -> None:
        """Both machines are set up by register, so that MicroPython never claims them. A soft reset
        stops a claimed machine in mid-pulse; the gate machine finishes its words and rests.
        """
        wiring, first, count = self.core.wiring, self._gpio["gates"], self._gate_pins
        time.sleep_us(1000)  # any words from before a soft reset have now been played
        mem32[_PIO1 + _CLEAR_ALIAS] = 1 << _GATES | 1 << _BRAKE
        origin = self._gates[2]
        dead = [i << 16 | x for i, x in enumerate(self._gates[0], origin) if x & 0xE0E0 == 0xE020]
        for i, place in enumerate(dead):
            wiring.dead_at[i] = place
        _load(_GATES, self._gates, count << 29 | first << 10, _GATE_SHIFTS, _ALL_LOW_AT)
        _load(_BRAKE, self._brake, count << 29 | first << 10, 0)
        for pin in range(first, first + count):
            self._connect(pin)
        mem32[_PIO1 + _SET_ALIAS] = 1 << _GATES | 1 << _BRAKE

    def _connect(self, pin: int) -> None:
        Pin(pin, Pin.ALT, Pin.PULL_DOWN, alt=Pin.ALT_PIO1)


def start_levels(first: int) -> None:
    """PWM at 488 kHz on two pins. The core sets their duties, which are the comparator's levels."""
    for pin in (first, first + 1):
        registers = _PWM + 20 * (pin >> 1 & 7)
        mem32[registers + 4], mem32[registers + 16], mem32[registers] = 16, 255, 1
        Pin(pin, Pin.ALT, alt=Pin.ALT_PWM)


def _load(index: int, program: "Any", pins: int, shifts: int, at: int = 0) -> None:
    """Put a machine of PIO1 at an instruction of its program, with its pins let go."""
    registers, origin = _PIO1 + 0xC8 + 24 * index, program[2]
    control = program[-5]  # from the end, since later MicroPythons have one more offset before it
    mem32[registers] = 1 << 16
    mem32[registers + 4] = control + (origin << 12 | origin << 7) | 1  # status: FIFO empty
    mem32[registers + 8] = 1 << 31  # a change of join empties the FIFOs
    mem32[registers + 8] = shifts
    mem32[registers + 20] = pins
    mem32[registers + 16] = origin + at  # jmp, with a side-set of 0


def every(period_ms: int, callback: "Callable[[object], None]") -> machine.Timer:
    """Call back from MicroPython's scheduler, where the heap may be used."""
    return machine.Timer(-1, period=period_ms, callback=callback)
