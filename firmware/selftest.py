"""What `ccfl selftest` runs on the Pico, from RAM. It only measures; the host judges.

The real core drives a make-believe lamp. It finds fixed samples in its ring, and the ADC's true
ones go to another. Its gate program reaches two pins only, one leg's worth, and neither leaves the
Pico: GP24, which senses USB power, and GP25, the LED.
"""

# mypy: disable-error-code="name-defined"
# ruff: noqa: F821

import time
from array import array

import micropython
import rp2
from ccfl import _config
from ccfl._port import hardware, native
from ccfl._shared import RING, RUNNING, US
from machine import mem32
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CACHE_FLUSH = const(0x14000004)
_CONTROL = const(0x40014004)
_EDGES = const(0x400140FC)  # of GP24 and up
_PADS = const(0x4001C004)
_TIMER = const(0x40054028)
_DMA = const(0x50000000)
_COUNTER_RX = const(0x50200028)
_COUNTER_EXECUTE = const(0x50200108)
_PIO1_DISABLE = const(0x50303000)
_ROSE = const(8)
_PULL_UP = const(8)
_PULL_DOWN = const(4)

_GPIO = {"gates": 22, "cut": 23, "brite_d": 24, "burst_sync": 25}  # the meters time the leg
_SENSE_PINS = (26, 27, 28)
_MOVED = 8  # counts: a pull moves a wired input by some 50
_ROUNDS = 250


class _Unwired(hardware.Hardware):
    def _connect(self, pin: int) -> None:
        if pin >= 24:
            super()._connect(pin)

    def _start_samples(self) -> None:
        super()._start_samples()
        self._memory = array("I", bytes(8 * RING))
        address = native.address_of(self._memory)
        skip = -address % (4 * RING)
        self.core.wiring.samples_at = address + skip
        self.true_samples = memoryview(self._memory)[skip // 4 : skip // 4 + RING]


@rp2.asm_pio()
def _counter() -> None:
    label("low")
    wait(1, gpio, 24)
    wait(0, gpio, 24)
    jmp(x_dec, "low")


@rp2.asm_pio()
def _steady_ramp() -> None:
    pull()
    wrap_target()
    mov(isr, osr)
    push()


@micropython.viper
def _longest_gap() -> int:
    """The most µs that interrupts take from this loop, which keeps the flash cache empty."""
    timer = ptr32(_TIMER)
    began = timer[0]
    last = began
    longest = 0
    while (last - began) & 0xFFFFFF < 1000:
        ptr32(_CACHE_FLUSH)[0] = 1
        gap = (timer[0] - last) & 0xFFFFFF
        last += gap
        if gap > longest:
            longest = gap
    return longest


@micropython.viper
def _pulse_time(first: int) -> int:
    """The timer at the first pulse, or else at the last, of the next 4 ms."""
    timer = ptr32(_TIMER)
    edges = ptr32(_EDGES)
    began = timer[0]
    seen = began
    edges[0] = _ROSE
    while (timer[0] - began) & 0xFFFFFF < 4000:
        if edges[0] & _ROSE:
            edges[0] = _ROSE
            seen = timer[0]
            if first:
                break
    return seen & 0x3FFFFFFF


@micropython.viper
def _samples_in_20_ms(channel: int, found: ptr32):
    timer = ptr32(_TIMER)
    dma = ptr32(_DMA)
    began = timer[0]
    at = dma[16 * channel + 1]
    while found[1] < 20_000:
        before = at
        at = dma[16 * channel + 1]
        found[1] = (timer[0] - began) & 0xFFFFFF
        found[0] += (at - before) >> 2 & 255


def _order(samples: "Any") -> list[int]:
    """Each sense pin's place in a frame: the one that its pull-up moves. -1 if none does."""
    means = []
    for raised in (-1,) + _SENSE_PINS:
        for pin in _SENSE_PINS:
            pull = _PULL_UP if pin == raised else _PULL_DOWN
            mem32[_PADS + 4 * pin] = mem32[_PADS + 4 * pin] & ~12 | pull
        time.sleep_ms(3)
        ring = array("I", bytes(samples))
        means.append([sum([ring[i] for i in range(at, RING, 4)]) * 4 // RING for at in range(4)])
    moves = [[now - low for now, low in zip(mean, means[0])] for mean in means[1:]]
    return [move.index(max(move)) if max(move) > _MOVED else -1 for move in moves]


def _pretend(core: "Any", board: "dict[str, Any]") -> None:
    """A lamp that burns at its set current, on 12 V."""
    limits, tank, settings = core.limits, core.tank, board["settings"]
    _config.apply(limits, settings, board)
    per_ma, per_v, per_winding_ma = _config.scales(board["sense"])
    ma, samples = settings["lamp_ma"], core.samples
    swings = (int(650 * per_v), int(ma * per_ma), int(1.3 * ma * per_winding_ma), 0)
    for i in range(RING):
        samples[i] = 2048 + (swings[i & 3] if i & 4 else -swings[i & 3])
    core.wiring.has_ramp = core.switches.on = 1
    ramp = rp2.StateMachine(3, _steady_ramp)
    ramp.put(limits.ramp_mv_laps // (12_000 - limits.ramp_offset_mv) << 16)
    ramp.active(1)
    core.dimming.full = core.dimming.wanted = 16 * swings[1]
    core.beat.period = 4000 * US
    tank.lit2, tank.gate2, tank.most_drive = 400, 400, 1 << 16
    tank.half = core.orders.half = _config.half_period(settings["run_khz"])
    core.orders.drive, core.orders.lease_us, core.orders.wake_ticks = 1 << 16, 600_000_000, 50


def _run(chip: _Unwired) -> "dict[str, Any]":
    core = chip.core
    port, found = core.port, array("I", (0, 0))
    rp2.StateMachine(2, _counter).active(1)
    mem32[_COUNTER_EXECUTE] = 0xA02B  # mov x, ~null
    order = _order(chip.true_samples)
    core.orders.mode, core.orders.serial = RUNNING, 1
    first_us = _pulse_time(1)
    worst_us = dead = 0
    for _ in range(_ROUNDS):
        print("." * 62)  # one full USB packet
        worst_us = max(worst_us, _longest_gap())
        dead += port.lows[1] - port.highs[0]
    _samples_in_20_ms(core.wiring.sample_dma, found)  # type: ignore[arg-type]
    order_after = _order(chip.true_samples)
    core.switches.lent = 1  # from now on the tick renews nothing
    last_us = _pulse_time(0)
    mem32[_COUNTER_EXECUTE] = 0xA0C9  # mov isr, ~x
    mem32[_COUNTER_EXECUTE] = 0x8000  # push
    return {
        "stop": core.watch.stop,
        "cycles": mem32[_COUNTER_RX],
        "driven_us": time.ticks_diff(last_us, first_us),
        "words": mem32[_DMA + 64 * core.wiring.word_dma] >> 2 & RING - 1,
        "dead_ns": 4 * dead / _ROUNDS,
        "set_dead_ns": 8 * (4 * core.limits.dead_laps + 6),
        "worst_us": worst_us,
        "samples_khz": 1000 * found[0] / found[1],
        "paced_khz": 4000 * US / port.frame,
        "order": order,
        "order_after": order_after,
        "rest_us": time.ticks_diff(last_us, port.stamp_us),
    }


def measure(board: "dict[str, Any]") -> "dict[str, Any]":
    hardware.check_chip()
    places = [
        base + size * pin for pin in range(23, 30) for base, size in ((_PADS, 4), (_CONTROL, 8))
    ]
    before = [mem32[place] for place in places]
    board["gpio"] = _GPIO
    chip = _Unwired(board)
    chip.core.switches.lent = 1
    try:
        chip.start()
        _pretend(chip.core, board)
        chip.core.switches.lent = 0
        return _run(chip)
    finally:
        chip.core.switches.lent = 1
        mem32[_PIO1_DISABLE] = 15
        for place, word in zip(places, before):
            mem32[place] = word
