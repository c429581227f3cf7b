"""Everything outside the Pico's processor: its PIO, DMA and ADC, the pins, and the plant.

Both engines reach it through the same register reads and writes. Times are in picoseconds.
"""

import heapq
import itertools
import math
import random
from collections.abc import Callable
from functools import partial
from typing import Any

from .._files.bench_values import (
    CHOICES,
    LAMP_FAULTS,
    MISTAKES,
    SENSE_INPUTS,
    Signal,
    check_lamps,
    merged_plant,
)
from .._files.board import LOGIC_INPUTS
from .._files.scenario import Event, Setup
from .model import ffi, lib, silicon, values

MS = 10**9
US = 10**6
NEVER = 2**63 - 1

_LOGIC_THRESHOLD_V = 1.4
_IDLE_PINS = {"enable": 3.3, "vdd": 5.0, "brite_a": 3.3, "brite_d": 3.3}
_DIMMING_PINS = ("brite_a", "brite_d")
_POWERED_V = 1.8
_RAMP_STEPS = 200
_ERRORS = {
    1: "DMA reached memory that no buffer owns",
    2: "a register outside the modelled blocks was used",
    3: "a PIO or DMA feature that is not modelled was used",
}


class Circuit:
    def __init__(self, setup: Setup) -> None:
        self.board = board = setup.board
        self.core: Any = ffi.new("Core *")
        lib.core_init(self.core, setup.seed)
        self._random = random.Random(setup.seed)
        self._agenda: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self.due_ps = self.core.event_ps = NEVER
        self._callback = self.core.catch_up = ffi.callback("void(int64_t)", self.catch_up)
        check_lamps(board.plant, board.lamps, f"the bench of {board.name}")
        self.plant = dict(board.plant)
        self._lamp_events: list[Event] = []
        self.pins: dict[str, Signal] = {}
        self.lost_power = False  # until the session has seen it; a loss may end within one step
        silicon.draw(self.core, setup.seed)
        values.fit(self.core, board, self._random)
        self._set_plant({})
        for name in board.pins.values():
            if name != "thermistor" or name in setup.pins:
                self._set_pin(name, setup.pins.get(name, self._idle(name)))

    # ---- For the engines ----

    def read(self, at_ps: int, address: int) -> int:
        if at_ps >= self.due_ps:
            self.catch_up(at_ps)
        value: int = lib.core_read(self.core, at_ps, address)
        return value

    def write(self, at_ps: int, address: int, value: int) -> None:
        if at_ps >= self.due_ps:
            self.catch_up(at_ps)
        lib.core_write(self.core, at_ps, address, value)

    def run(self, until_ps: int, stop_on_irq: bool = False) -> bool:
        """Run up to a time. Returns True if it stopped early, for an interrupt."""
        while self.due_ps <= until_ps:
            if lib.core_run(self.core, self.due_ps, stop_on_irq):
                return True
            self.catch_up(self.due_ps)
        return bool(lib.core_run(self.core, until_ps, stop_on_irq))

    @property
    def powered(self) -> bool:
        return self.pins["vdd"].volts >= _POWERED_V

    def check(self) -> None:
        if self.core.error:
            raise RuntimeError(f"the simulation cannot go on: {_ERRORS[self.core.error]}")

    def analog_v(self, channel: int) -> float:
        """What the I2C converter finds on one of its inputs."""
        name = next((n for n, wired in self.board.analog.items() if wired == channel), "")
        if name in self.pins:
            signal = self.pins[name]
            divider = self.board.sense["analog_divider"] if name in _DIMMING_PINS else 1
            noise_v = signal.noise_v / divider + 0.0005
            return min(signal.volts / divider + self._random.gauss(0, noise_v), 3.3)
        if name != "thermistor":
            return 0
        kelvin = self.plant["ambient_c"] + 273.15
        ratio = math.exp(self.board.sense["thermistor_beta"] * (1 / kelvin - 1 / 298.15))
        return 3.3 * ratio / (1 + ratio)

    # ---- Events ----

    def schedule(self, event: Event) -> None:
        """Make the event's changes to the circuit at its exact time, even within a step."""
        if any(name.endswith(("slope_kohm", "lamp_v")) for name in event.plant):
            self._lamp_events = self._checked([*self._lamp_events, event])
        self._at(round(event.at_ms * MS), partial(self._happen, event))

    def at_each(self, times_ps: range, look: Callable[[], None]) -> None:
        """Call `look` with the circuit as it stands at each of these times, even within a step."""
        for ps in times_ps:
            self._at(ps, look)

    def _checked(self, events: list[Event]) -> list[Event]:
        """Each must leave possible lamps, after those that come before it."""
        plant = self.board.plant
        for event in sorted(events, key=lambda e: e.at_ms):
            plant = merged_plant(plant, event.plant)
            check_lamps(plant, self.board.lamps, f"the event at {event.at_ms:g} ms")
        return events

    def _at(self, ps: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (ps, next(self._order), action))
        self.due_ps = self.core.event_ps = self._agenda[0][0]

    def catch_up(self, until_ps: int) -> None:
        while self._agenda and self._agenda[0][0] <= until_ps:
            ps, _, action = heapq.heappop(self._agenda)
            lib.core_run(self.core, ps, False)
            lib.core_settle(self.core)
            action()
            lib.core_settle(self.core)  # a comparator may now trip sooner
        self.due_ps = self.core.event_ps = self._agenda[0][0] if self._agenda else NEVER

    def _happen(self, event: Event) -> None:
        core = self.core
        now, ramp_ps = core.now_ps, round(event.ramp_us * US)
        if event.fault in LAMP_FAULTS:
            core.plant.branch[event.lamp - 1].fault = LAMP_FAULTS.index(event.fault)
        if event.fault in (*MISTAKES, "none"):
            values.miswire(core, self.board, event.fault)
        for name, volts in event.sense.items():
            core.plant.stuck_v[SENSE_INPUTS.index(name)] = volts
        if event.pico in ("adc_overflow", "dma_stop"):
            core.loses_samples = True
        if event.pico == "adc_overflow":
            self._at(now + 40 * US, partial(setattr, core, "loses_samples", False))

        plant = dict(event.plant)
        if "vin_v" in plant:
            core.vin_from_v, core.vin_to_v = core.plant.vin_v, plant.pop("vin_v")
            core.vin_from_ps, core.vin_to_ps = now, now + max(ramp_ps, 1)
        self._set_plant({n: v for n, v in plant.items() if n.rpartition(".")[2] in CHOICES})
        plant_before, pins_before = dict(self.plant), dict(self.pins)

        def step(share: float) -> None:
            self._set_plant(
                {
                    n: v
                    + (plant_before.get(n, plant_before.get(n.rpartition(".")[2], v)) - v)
                    * (1 - share)
                    for n, v in plant.items()
                }
            )
            for name, signal in event.pins.items():
                if share == 1:
                    self._set_pin(name, signal)
                elif name in pins_before and not signal.hz:
                    volts = signal.volts + (pins_before[name].volts - signal.volts) * (1 - share)
                    self._set_pin(name, Signal(volts, signal.noise_v))

        steps = _RAMP_STEPS if ramp_ps and (plant or event.pins) else 1
        for i in range(1, steps + 1):
            self._at(now + ramp_ps * i // steps, partial(step, i / steps))

    def _idle(self, name: str) -> Signal:
        """Enabled, with each dimming input at the top of its range."""
        if name == "enable" and self.board.settings["enable_invert"]:
            return Signal(0)
        divider = self.board.sense["analog_divider"] if name in _DIMMING_PINS else 1
        return Signal(_IDLE_PINS.get(name, 0) * divider)

    def _set_plant(self, changes: dict[str, float]) -> None:
        self.plant = merged_plant(self.plant, changes)
        values.set_plant(self.core, self.board, self.plant)

    def _set_pin(self, name: str, signal: Signal) -> None:
        before, self.pins[name] = self.pins.get(name), signal
        if name == "vdd":
            self.core.plant.vdd_v = signal.volts
            self.lost_power |= not self.powered
        if name not in LOGIC_INPUTS or name not in self.board.gpio:
            return
        wave, pin = self.core.waves[LOGIC_INPUTS.index(name)], self.board.gpio[name]
        high = signal.volts > _LOGIC_THRESHOLD_V
        if signal.hz:
            period_ps = round(1e12 / signal.hz)
            # A change of duty alone keeps the phase, as a PWM peripheral does.
            rose_ps = self.core.now_ps
            if before and before.hz == signal.hz:
                was_high = self.core.inputs >> pin & 1
                rose_ps = wave.next_ps - (wave.high_ps if was_high else period_ps)
            wave.pin, wave.high_ps = pin, min(max(1, round(period_ps * signal.duty)), period_ps - 1)
            high = self.core.now_ps < rose_ps + wave.high_ps
            wave.next_ps = rose_ps + (wave.high_ps if high else period_ps)
        wave.period_ps = period_ps if signal.hz else 0
        lib.core_set_input(self.core, pin, high)
