"""Claims and sets up the pins, PIO, ADC and DMA. Runs once, outside the interrupt."""

import os
import time

import machine
import rp2
from machine import Pin, mem32
from micropython import const

from .._config import rests_open
from .._shared import LATCH_MARK
from . import native, programs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_IO_BANK0 = const(0x40014000)
_PLL_SYS = const(0x40028008)  # FBDIV_INT, then PRIM
_ADC = const(0x4004C000)
_PWM = const(0x40050000)
_TIMER_RAW_LOW = const(0x40054028)
# Only the watchdog's scratch registers outlast a reset. MicroPython 1.29 offers users all but the
# boot ROM's; this one is in the region that they must ask for by number.
_LATCH_SCRATCH = const(0x40058020)  # the watchdog's SCRATCH5
_PIO1 = const(0x50300000)
# Where the interrupt, and a debugger, find the core: the waker's PINCTRL, which it has no use for
_CORE_POINTER = const(_PIO1 + 0xDC)
_SET_ALIAS = const(0x2000)
_CLEAR_ALIAS = const(0x3000)
_DRIVEN_LOW = const(0x3205)  # in a pin's control register; 256 more drives it high

_REGULATOR_PIN = const(23)  # high is PWM mode, with a third of the ripple on the ADC's supply
_RAMP_ID = const(3)
_WAKER_ID = const(4)  # it runs no program: the core raises its interrupt
_TICKER_ID = const(6)
_BRAKE, _GATES = 1, 3  # in PIO1
_GATES_REQUEST = const(11)
_ADC_REQUEST = const(36)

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
        self._brake = programs.brake(self._gpio["cut"])
        # A DMA object frees its channel when it is collected.
        self._channels: list[rp2.DMA] = []
        self.core = native.new_core()
        wiring = self.core.wiring
        wiring.lamps, wiring.push_pull = board["lamps"], rests_open(board)
        wiring.shared = board.get("shared", 0)
        wiring.sees_power = not (wiring.shared or board.get("pairs") == "parallel")
        wiring.has_ramp = "vin_ramp" in self._gpio
        kept = mem32[_LATCH_SCRATCH]
        self.kept = kept & 0xFF if kept & ~0xFF == LATCH_MARK else 0  # lamp << 4 | code

    def start(self) -> None:
        """Set everything up with the bridge at rest, and start the tick."""
        self._claim()
        core = self.core
        mem32[_CORE_POINTER] = native.address_of(core.samples)
        core.wiring.pll = mem32[_PLL_SYS] & 0xFFF | mem32[_PLL_SYS + 4] & 0x77000
        Pin(_REGULATOR_PIN, Pin.OUT, value=1)  # before the inputs: the self-test makes it one
        self._start_inputs()
        self._start_comparator()
        self._start_gates()
        self._start_samples()
        self._ticker = rp2.StateMachine(_TICKER_ID, programs.ticker, freq=5000)
        core.journal.started_us = mem32[_TIMER_RAW_LOW] & 0x3FFFFFFF
        self.revive()

    def on_wake(self, callback: "Callable[[object], None]") -> None:
        """Call back from MicroPython's scheduler, whenever the core or `wake` asks for it."""
        rp2.StateMachine(_WAKER_ID).irq(callback)

    def wake(self) -> None:
        mem32[_PIO1 + 0x34] = 1

    def revive(self) -> None:
        """Attach the tick, in case other code has taken it away."""
        self._ticker.irq(native.tick, hard=True)
        self._ticker.active(1)

    def level(self, name: str) -> int:
        return int(mem32[_IO_BANK0 + 8 * self._gpio[name]]) >> 17 & 1

    def keep(self, latch: int) -> None:
        """Note a latch where a reset does not clear it, and show it on the fault output."""
        mem32[_LATCH_SCRATCH] = LATCH_MARK | latch
        if "fault" in self._gpio:
            mem32[_IO_BANK0 + 8 * self._gpio["fault"] + 4] = _DRIVEN_LOW | (256 if latch else 0)

    def _claim(self) -> None:
        """Take the PIO memory and DMA channels, or else none of them.

        Programs fill the memory from the top. The two machines that outlive a soft reset wait near
        the bottom, where another script's program is least likely to land under them.
        """
        wanted = [
            (1, programs.ticker),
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
            self._channels.append(rp2.DMA())
            self._channels.append(rp2.DMA())
        except OSError:
            for block, program in loaded:
                rp2.PIO(block).remove_program(program)
            for channel in self._channels:
                channel.close()
            raise OSError("ccfl needs all of PIO1, 23 words of PIO0 and two DMA channels") from None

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
            for pin in (wiring.level_pin, wiring.level_pin + 1):
                registers = _PWM + 20 * (pin >> 1 & 7)
                mem32[registers + 4], mem32[registers + 16], mem32[registers] = (
                    16,
                    255,
                    1,
                )  # 488 kHz
                Pin(pin, Pin.ALT, alt=Pin.ALT_PWM)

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
        settable = count << 26 | first << 5
        _load(_GATES, self._gates, settable | count << 29 | first << 10)
        _load(_BRAKE, self._brake, settable)
        for pin in range(first, first + count):
            self._connect(pin)
        mem32[_PIO1 + _SET_ALIAS] = 1 << _GATES | 1 << _BRAKE

        dma = self._channels[0]
        wiring.word_dma = dma.channel  # type: ignore[attr-defined]
        control = dma.pack_ctrl(inc_write=False, ring_size=10, treq_sel=_GATES_REQUEST)
        words_at = native.address_of(self.core.words)
        dma.config(read=words_at, write=_PIO1 + 0x1C, count=0, ctrl=control)

    def _connect(self, pin: int) -> None:
        Pin(pin, Pin.ALT, Pin.PULL_DOWN, alt=Pin.ALT_PIO1)

    def _start_samples(self) -> None:
        for pin in range(26, 30):
            machine.ADC(Pin(pin))
        dma, wiring = self._channels[1], self.core.wiring
        wiring.sample_dma = dma.channel  # type: ignore[attr-defined]
        wiring.samples_at = native.address_of(self.core.samples)
        control = dma.pack_ctrl(inc_read=False, ring_size=10, ring_sel=True, treq_sel=_ADC_REQUEST)
        dma.config(read=_ADC + 12, write=wiring.samples_at, count=0, ctrl=control)


def _load(index: int, program: "Any", pins: int) -> None:
    """Put a machine of PIO1 at the start of its program, with its pins as outputs, all low."""
    registers, origin = _PIO1 + 0xC8 + 24 * index, program[2]
    mem32[registers] = 1 << 16
    mem32[registers + 4] = origin + len(program[0]) - 1 << 12 | origin << 7
    mem32[registers + 8] = 1 << 30  # a change of join empties the FIFOs
    mem32[registers + 8] = 1 << 19
    mem32[registers + 20] = pins
    mem32[registers + 16] = 0xE08F  # set pindirs, all out; side-set all off
    mem32[registers + 16] = origin  # jmp


def every(period_ms: int, callback: "Callable[[object], None]") -> machine.Timer:
    """Call back from MicroPython's scheduler, where the heap may be used."""
    return machine.Timer(-1, period=period_ms, callback=callback)
