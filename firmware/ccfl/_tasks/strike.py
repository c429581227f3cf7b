"""The strike, on a tank that the firmware is not told about. Each `yield` waits for 2 ms.

The core holds whatever voltage is asked for, and its guard keeps every step safe.
"""

import time

from .._config import CLOCK_KHZ
from .bridge import Bridge, Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .._dimming.timing import Timing
    from .tank import Tank

_PROBE = 0.35  # of open_lamp_v: too little to strike a lamp
_PROOF_FROM_MS = 5  # of drive: until then it is unbroken, as the LX1692's is
_NARROW = 0.2  # of the full drive: while tracking, the resonance is to do the work
_THERE = 0.87  # of the voltage that is asked for
_CLIMB = 0.06  # of the frequency in each step, while the voltage is far off
_PAST_THE_PEAK = 0.8  # of the best voltage so far
_SAW_CYCLES = 16 * 1024  # in a sweep, as the LX1689 counts them
_BYPASSED_WINDOWS = 6  # in a row: a ringing tank can show real power for a few
_PROBE_WIDTH, _PROBE_WIDTH_PUSH_PULL = 0.25, 0.5  # of the full drive: a short then does no harm
_STEADY = 0.1  # of the voltage, from one poll to the next
_SURELY_PAST_V = 50  # more than the noise can take off
_HELD = 0.95  # of the voltage: the sawtooth stands still from there, as the LX1689's does
_LONGEST_POLL_US = 4000  # after a later one, the sweep does not jump ahead


def strike(
    bridge: Bridge, tank: "Tank", settings: "dict[str, Any]", timing: "Timing"
) -> "Iterator[None]":
    """Ends with the bridge running. The caller keeps the time-out."""
    half = timing.half
    run_khz, volts = 128 * CLOCK_KHZ / half, settings["open_lamp_v"]
    top_khz = max(settings["strike_max_khz"], run_khz)
    began_ms = time.ticks_ms()
    bridge.strike(run_khz, 0, 0)
    # By the clock: wakes that have queued up come back to back, before the core has a reading.
    while time.ticks_diff(time.ticks_ms(), began_ms) <= 2 * (1 + len(bridge.each) // 2):
        yield
    tank.learn_noise(run_khz)
    yield from _probe(bridge, tank, run_khz, volts, began_ms)
    if tank.needs_survey(settings):
        # Shared sensing has no winding current to survey by. A pair's tank changes as it lights.
        if bridge.shared or (bridge.parallel and not bridge.guard.trusted):
            raise Fault("unsafe_tank", 0)
        from .survey import survey

        yield from survey(bridge, tank, settings)
        tank.judge(run_khz, settings)
        if bridge.push_pull and len(bridge.each) > 1 and not bridge.guard.trusted:
            tank.judge_ignition(top_khz, settings)
        yield from _probe(bridge, tank, run_khz, volts, began_ms)
    tank.publish(half, settings)

    sweep = _METHODS[settings["strike_method"]](bridge, run_khz, top_khz, volts)
    while not (bridge.lamps.all_lit and tank.all_burn()):
        for lamp, seen in enumerate(bridge.each):
            if seen.bypassed >= _BYPASSED_WINDOWS:
                raise Fault("return_short", lamp)
        if bridge.shared and tank.some_burn():  # the width does the rest
            bridge.aim(bridge.khz(), volts, 1)
        elif not tank.loaded:
            next(sweep)
        elif bridge.capped():
            bridge.aim(run_khz, volts, 1)
        tank.follow(bridge.khz())
        yield
        if bridge.shared:
            tank.check_collapse()
    tank.follow(run_khz)
    bridge.run(half, *tank.first_drives(volts))


def _probe(
    bridge: Bridge, tank: "Tank", khz: float, open_v: float, began_ms: "Any"
) -> "Iterator[None]":
    """Raise a harmless voltage at the run frequency, prove the comparator, and learn the tank."""
    volts, width = _PROBE * open_v, _PROBE_WIDTH_PUSH_PULL if bridge.push_pull else _PROBE_WIDTH
    tank.follow(khz)
    bridge.strike(khz, volts, width)
    calm, last_v = 0, 0.0
    while calm < 2 + len(bridge.each) // 3:
        yield
        bridge.aim(khz, volts, width)
        held_v = bridge.held_v()
        answered = tank.note_answer(held_v)
        if answered and time.ticks_diff(time.ticks_ms(), began_ms) > _PROOF_FROM_MS:
            tank.start_proof(held_v)
        there = held_v > _THERE * volts or bridge.capped() or bridge.lamps.all_lit
        steady = abs(held_v - last_v) < _STEADY * held_v + tank.noise_v
        calm += answered and there and steady and not tank.proving()
        last_v = held_v
    tank.learn(khz)
    for _ in range(1 + len(bridge.each) // 3):  # until the core has seen each lamp less its stray
        yield


def _hold(bridge: Bridge, khz: float, volts: float) -> "Iterator[None]":
    while True:
        bridge.aim(khz, volts, 1)
        yield


def _fixed(bridge: Bridge, run_khz: float, top_khz: float, volts: float) -> "Iterator[None]":
    if top_khz > 1.001 * run_khz:
        bridge.strike(top_khz, volts, 1)
    yield from _hold(bridge, top_khz, volts)


def _tracking(bridge: Bridge, run_khz: float, top_khz: float, volts: float) -> "Iterator[None]":
    """Climb toward the resonance until the voltage is there. Past it, go back to the best."""
    khz = best_khz = run_khz
    best_v = 0.0
    while bridge.held_v() < _THERE * volts:
        held_v, now_khz = bridge.held_v(), bridge.khz()
        if held_v > best_v and bridge.capped():
            best_v, best_khz = held_v, now_khz
        struck = bridge.lamps.weakest2 > bridge.core.tank.lit2  # which lowers the voltage too
        past = held_v < _PAST_THE_PEAK * best_v - _SURELY_PAST_V and not struck
        if bridge.capped() and (past or now_khz > 0.999 * top_khz):
            khz = best_khz
            bridge.strike(khz, volts, 1)
            break
        if bridge.capped():
            khz = min(top_khz, now_khz * (1 + _CLIMB * (1.1 - held_v / volts)))
        bridge.aim(khz, volts, _NARROW)
        yield
    else:
        khz = bridge.khz()
    yield from _hold(bridge, khz, volts)


def _sawtooth(bridge: Bridge, run_khz: float, top_khz: float, volts: float) -> "Iterator[None]":
    """Sweep over and over, but stand still while the voltage is there or the width can bring it."""
    khz, swept, last_us = run_khz, False, time.ticks_us()
    while True:
        now_us = time.ticks_us()
        cycles = khz * min(time.ticks_diff(now_us, last_us), _LONGEST_POLL_US) / 1000
        held_v, last_us = bridge.held_v(), now_us
        if held_v < _HELD * volts and (bridge.capped() or (swept and held_v < volts / 2)):
            khz += (top_khz - run_khz) * cycles / _SAW_CYCLES
            if khz > top_khz:
                khz, swept = khz - (top_khz - run_khz), True
                bridge.strike(khz, volts, 1)
        elif held_v > _THERE * volts:
            khz = bridge.khz()
        bridge.aim(khz, volts, 1)
        yield


_METHODS = {"tracking": _tracking, "sawtooth": _sawtooth, "fixed": _fixed}
