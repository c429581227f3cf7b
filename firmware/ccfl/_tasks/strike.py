"""The strike, on a tank that the firmware is not told about. Each `yield` waits for one poll.

The core holds whatever voltage is asked for, and approaches it softly.
"""

import time

from .._config import CLOCK_KHZ
from .control import Control, Fault
from .diagnose import is_ballast

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .tank import Tank

_PROBE, _ENOUGH = 0.45, 0.2  # of open_lamp_v: too little to strike a lamp; and enough to measure
_PROBE_WIDTH, _PROBE_WIDTH_OPEN = 0.25, 0.5  # of the full drive: a short then does no harm
_AVERAGED = 64  # readings of each lamp, after which its averages are within 14 % of a change
_PROOF_POLLS = 3  # after which a comparator that has not tripped counts as dead
_NARROW = 0.2  # of the full drive: while tracking, the resonance is to do the work
_THERE = 0.87  # of the voltage that is asked for
_CLIMB = 0.12  # of the frequency in each poll, while the voltage is far off
_SAW_CYCLES = 16 * 1024  # in a sweep, as the LX1689 counts them
_HELD = 0.93  # of the voltage: the sawtooth stands still from there, as the LX1689's does
_LONGEST_POLL_US = 8000  # after a later one, the sweep does not jump ahead


def strike(
    control: Control, tank: "Tank", settings: "dict[str, Any]", half: int
) -> "Iterator[None]":
    """Ends with the bridge running. The caller keeps the time-out."""
    run_khz = 128 * CLOCK_KHZ / half
    top_khz = max(settings["strike_max_khz"], run_khz)
    volts = tank.limit_strike(settings)
    yield from _probe(control, tank, run_khz, volts)
    if not tank.is_braked(settings):
        from .survey import survey

        probe_v, lit_ua = control.drive_v(), control.command["lit_ua"]
        yield from survey(control, tank, settings)
        tank.limit_strike(settings)
        control.change(lit_ua=lit_ua)
        control.strike(run_khz, _PROBE * volts, 1, probe_v)
        yield

    sweep = _METHODS[settings["strike_method"]](control, run_khz, top_khz, volts)
    while not tank.all_burn():
        if control.lamps.dark:
            next(sweep)
            _check_for_shorts(control)
        else:
            control.aim(control.khz(), volts, 1)
        yield
    tank.hand_over()


def _probe(control: Control, tank: "Tank", khz: float, open_v: float) -> "Iterator[None]":
    """Raise a harmless voltage at the run frequency, learn the tank, and prove the comparator."""
    volts, width = _PROBE * open_v, _PROBE_WIDTH_OPEN if control.rests_open else _PROBE_WIDTH
    control.strike(khz, volts, width)
    polls = 0
    while True:
        yield
        if control.in_force() and tank.answers():
            polls += 1
            proved = tank.prove_comparator()
            there = control.lamps.most_v > _ENOUGH * open_v or not control.lamps.dark
            if (there or control.capped()) and (proved or polls > _PROOF_POLLS):
                break
        _check_for_shorts(control)
    tank.end_proof()
    control.hold_drive()
    yield from control.averaging(_AVERAGED)
    tank.learn(khz)


def _check_for_shorts(control: Control) -> None:
    for i, lamp in enumerate(control.each):
        if lamp.darkness and lamp.mean_ua > 256_000:
            ma, volts, _ = control.reading(i)
            if is_ballast(control, ma, lamp.mean_real_ua / 256_000, volts):
                raise Fault("short_lamp", i)


def _fixed(control: Control, run_khz: float, top_khz: float, volts: float) -> "Iterator[None]":
    if top_khz > 1.001 * run_khz:
        control.strike(top_khz, volts, 1)
    while True:
        control.aim(top_khz, volts, 1)
        yield


def _tracking(control: Control, run_khz: float, top_khz: float, volts: float) -> "Iterator[None]":
    """Climb toward the resonance until the voltage is there: first with narrow pulses, which light
    a lamp gently, and then with wide ones. If it is nowhere, stay at the best frequency.
    """
    best = 0, run_khz
    for width in (1,) if control.rests_open else (_NARROW, 1):
        khz = run_khz
        while khz < top_khz:
            held_v = control.lamps.most_v
            if held_v > _THERE * volts:
                khz, width = control.khz(), 1
            elif control.capped():
                best = max(best, (held_v, control.khz()))
                khz = control.khz() * (1 + _CLIMB * (1.1 - held_v / volts))
            control.aim(min(khz, top_khz), volts, width)
            yield
        control.strike(best[1] if width == 1 else run_khz, volts, 1)
        yield
        if width == 1:
            break
    yield from _fixed(control, best[1], best[1], volts)


def _sawtooth(control: Control, run_khz: float, top_khz: float, volts: float) -> "Iterator[None]":
    """Sweep over and over, but stand still while the voltage is there or the width can bring it."""
    khz, swept, last_us = run_khz, False, time.ticks_us()
    control.aim(khz, volts, 1)
    while True:
        yield
        now_us = time.ticks_us()
        cycles = khz * max(0, min(time.ticks_diff(now_us, last_us), _LONGEST_POLL_US)) / 1000
        held_v, last_us = control.lamps.most_v, now_us
        if held_v < _HELD * volts and (control.capped() or (swept and held_v < volts / 2)):
            khz += (top_khz - run_khz) * cycles / _SAW_CYCLES
            if khz > top_khz:
                khz, swept = khz - (top_khz - run_khz), True
                control.strike(khz, volts, 1)
        elif held_v > _THERE * volts:
            khz = control.khz()
        control.aim(khz, volts, 1)


_METHODS = {"tracking": _tracking, "sawtooth": _sawtooth, "fixed": _fixed}
