"""What `ccfl selftest` runs on the Pico, from RAM. It only measures; the host judges.

The real core tries to strike a lamp that is not there. Its gate program reaches two pins only, one
leg's worth, and neither leaves the Pico: GP24, which senses USB power, and GP25, the LED. The cut
pin is GP23, which otherwise sets the mode of the Pico's regulator.
"""

# mypy: disable-error-code="name-defined"
# ruff: noqa: F821

import gc
import time
from array import array

import rp2
from ccfl import _config
from ccfl._port import hardware
from ccfl._shared import DRIVE_PER_V, OV_SNS, STRIKING
from machine import mem32
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STATUS = const(0x40014000)
_CONTROL = const(0x40014004)
_EDGES = const(0x400140FC)  # of GP24 and up
_PADS = const(0x4001C004)
_PWM = const(0x40050050)  # the slice of GP24 and GP25
_COUNTER_RX = const(0x50200028)
_COUNTER_EXECUTE = const(0x50200108)
_PIO1_FLAGS = const(0x50300008)
_PIO1_OUTPUTS = const(0x50300040)
_PIO1_DISABLE = const(0x50303000)
_GATES_STARVED = const(1 << 27)
_BOTH_ROSE = const(0x88)
_DRIVEN_LOW = const(0x3205)  # in a pin's control register; 256 more drives it high
_PULL_UP = const(8)
_PULL_DOWN = const(4)

_GPIO = {"gates": 22, "cut": 23, "brite_d": 24, "burst_sync": 25}  # the meters time the leg
_LEG = (24, 25)
_SENSE_PINS = (26, 27, 28)
_MOVED = 8  # counts: a pull moves a wired input by some 50
_LEVELS = (0.75, 0.25)  # of 3.3 V
_ROUNDS = 100
_WRITES = 3
_ENDLESS = 1 << 29


class _Unwired(hardware.Hardware):
    def _connect(self, pin: int) -> None:
        if pin in _LEG:
            super()._connect(pin)


@rp2.asm_pio()
def _counter() -> None:
    label("low")
    wait(1, gpio, 24)
    wait(0, gpio, 24)
    jmp(x_dec, "low")


def _send(core: "Any", **fields: int) -> None:
    for name, value in fields.items():
        setattr(core.draft, name, value)
    core.requests.sent += 1
    time.sleep_ms(2)


def _cut(level: int) -> None:
    mem32[_CONTROL + 8 * _GPIO["cut"]] = _DRIVEN_LOW | level << 8
    time.sleep_ms(2)


def _columns(core: "Any") -> list[list[int]]:
    """Some samples from each place in a frame."""
    columns: list[list[int]] = [[], [], [], []]
    for _ in range(16):
        time.sleep_us(200)
        for i, sample in enumerate(array("i", bytes(core.sampler.samples))):
            columns[i & 3].append(sample)
    return columns


def _noise(core: "Any") -> float:
    """Of VSYS, in counts RMS: from sample to sample, so that a slow drift is left out."""
    _cut(1)  # as the regulator runs under a controller
    vsys = _columns(core)[0]
    _cut(0)
    return float((sum((vsys[i] - vsys[i + 1]) ** 2 for i in range(0, 128, 2)) / 128) ** 0.5)


def _order(core: "Any") -> list[int]:
    """Each sense pin's place after VSYS in a frame: the one that its pull-up moves, or else -1."""
    means = []
    for raised in _SENSE_PINS + (-1,):
        for pin in _SENSE_PINS:
            pull = _PULL_UP if pin == raised else _PULL_DOWN
            mem32[_PADS + 4 * pin] = mem32[_PADS + 4 * pin] & ~12 | pull
        time.sleep_ms(3)
        means.append([sum(column) // len(column) for column in _columns(core)[1:]])
    moves = [[now - low for now, low in zip(mean, means[3])] for mean in means[:3]]
    return [move.index(max(move)) if max(move) > _MOVED else -1 for move in moves]


def _levels(chip: _Unwired) -> list[list[float]]:
    """For each half of a PWM slice: the share that the core is asked for, and the clocks for which
    the pin is then high and low. With shared sensing the level does not follow an input's zero.
    """
    core, found = chip.core, []
    wiring, arc_peak_v = core.wiring, core.draft.arc_peak_v
    hardware.start_levels(_LEG[0])
    wiring.shared, wiring.diode_v = 1, 0
    for i, share in enumerate(_LEVELS):
        wiring.level_pin = _LEG[i]
        _send(core, arc_peak_v=int(share * 8 * wiring.scales[OV_SNS]) + 1)
        found.append([share, core.inputs.highs[i], core.inputs.lows[i]])
    wiring.level_pin, wiring.shared = -1, 0
    _send(core, arc_peak_v=arc_peak_v)
    for pin in _LEG:
        chip._connect(pin)
    time.sleep_ms(10)  # for the zeros to be found again
    return found


def _strike(core: "Any", settings: "dict[str, Any]") -> None:
    """At half the drive of 12 V. An input with nothing on it looks stuck, which is let pass."""
    core.lamps.each[0].suspicion = -_ENDLESS
    volts, ua = int(settings["open_lamp_v"]), int(1000 * settings["max_lamp_ma"])
    _send(core, most_v=volts, trip_peak_v=2 * volts, most_ua=ua, surge_ua=ua, target_ua=ua)
    _send(core, lit_ua=ua, most_drive=6 * DRIVE_PER_V, period=_ENDLESS, timeout_us=_ENDLESS)
    _send(core, mode=STRIKING, serial=1)
    time.sleep_ms(30)


def _write_flash(core: "Any") -> float:
    """Program a block with what it already holds, which changes no bit. Returns the kHz at which
    the core has stepped meanwhile.
    """
    flash: Any = rp2.Flash()
    block = bytearray(4096)
    last = flash.ioctl(4, 0) - 1
    flash.readblocks(last, block)
    began_us, steps = time.ticks_us(), core.steps
    for _ in range(_WRITES):
        flash.writeblocks(last, block, 0)  # with an offset, it does not erase first
    return float(1000 * (core.steps - steps) / time.ticks_diff(time.ticks_us(), began_us))


def _drive(core: "Any") -> "dict[str, Any]":
    """The core drives, while the first processor core keeps USB and the flash busy."""
    counter, inputs, dead = rp2.StateMachine(2, _counter), core.inputs, 0
    mem32[_COUNTER_EXECUTE] = 0xA02B  # mov x, ~null
    mem32[_PIO1_FLAGS] = _GATES_STARVED
    gc.collect()  # now, and not between a count and its time
    began_us, steps = time.ticks_us(), core.steps
    counter.active(1)
    for _ in range(_ROUNDS):
        print("." * 62)  # one full USB packet
        time.sleep_ms(2)
        dead += inputs.lows[1] - inputs.highs[0]
    writing_khz = _write_flash(core)
    gc.collect()
    driven_us, steps = time.ticks_diff(time.ticks_us(), began_us), core.steps - steps
    counter.active(0)
    return {
        "driven_us": driven_us,
        "steps": steps,
        "eighths": core.sampler.eighths,
        "writing_khz": writing_khz,
        "dead_ns": 4 * dead / _ROUNDS,
        "set_dead_ns": 8 * (4 * core.draft.dead_laps + 6),
        "starved": bool(mem32[_PIO1_FLAGS] & _GATES_STARVED),
        "busiest_us": core.busiest_us,
    }


def _is_driven() -> bool:
    """Twice, since a brake that is still cut takes the pins back for one clock in each attempt."""
    return bool((mem32[_PIO1_OUTPUTS] & mem32[_PIO1_OUTPUTS]) >> _LEG[0] & 3)


def _is_quiet() -> bool:
    """Whether both pins of the leg are low, and stay so."""
    mem32[_EDGES] = _BOTH_ROSE
    time.sleep_ms(5)
    high = any(mem32[_STATUS + 8 * pin] >> 17 & 1 for pin in _LEG)
    return not (high or mem32[_EDGES] & _BOTH_ROSE)


def _brake(core: "Any") -> list[bool]:
    """Whether a cut lets the pins go, whether the core hears of it, and whether it drives again."""
    surges = core.brake.surges
    _cut(1)
    let_go = not _is_driven()
    _cut(0)
    return [let_go, core.brake.surges != surges, _is_driven() and not _is_quiet()]


def _run(chip: _Unwired, settings: "dict[str, Any]") -> "dict[str, Any]":
    core = chip.core
    found: dict[str, Any] = {"noise": _noise(core), "order": _order(core), "levels": _levels(chip)}
    _strike(core, settings)
    found.update(_drive(core))
    found["brake"], found["stop"] = _brake(core), core.stop
    core.requests.lent = 1  # from now on the core queues nothing, as if it had hung
    time.sleep_us(200)
    found["rests"] = _is_quiet()
    mem32[_COUNTER_EXECUTE] = 0xA0C9  # mov isr, ~x
    mem32[_COUNTER_EXECUTE] = 0x8000  # push
    found["cycles"] = mem32[_COUNTER_RX]
    return found


def measure(board: "dict[str, Any]") -> "dict[str, Any]":
    hardware.check_chip()
    places = [
        base + size * pin for pin in range(23, 30) for base, size in ((_PADS, 4), (_CONTROL, 8))
    ]
    places += [_PWM + offset for offset in (0, 4, 12, 16, 32)]
    before = [mem32[place] for place in places]
    board["gpio"], settings = _GPIO, board["settings"]
    chip = _Unwired(board)
    half = _config.half_period(settings["run_khz"])
    _send(chip.core, half=half, wake_us=_ENDLESS, **_config.limits(settings, board))
    chip.core.requests.on = 1
    try:
        chip.start()
        return _run(chip, settings)
    finally:
        chip.core.requests.lent = 1
        mem32[_PIO1_DISABLE] = 15
        for place, word in zip(places, before):
            mem32[place] = word
