"""Combines brightness, pins, fades, compensation and boost into what the tick is to deliver."""

import time

from .._config import scales
from .._settings import most_ma
from .._shared import US
from . import law
from .analog import celsius
from .signals import Steady
from .timing import Timing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .._core.core import Core
    from .analog import AnalogInputs

_STEPS_PER_APPLY = 2
_CLEAR_US = 1200  # of current that just counts as lit: a burst then shows in a window, even halved
_NOISIEST_US = 300  # a longer burst holds a whole window anyway
_SHARED_US = 440  # a burst that holds a steady window, behind the filters
_FULL_DUTY = 1 << 16


class Dimmer:
    """`level` is the brightness in force, and `limit` names what keeps the lamp from it."""

    def __init__(
        self,
        core: "Core",
        board: "dict[str, Any]",
        analog: "AnalogInputs | None",
        pin_level: "Callable[[str], int]",
    ) -> None:
        self._board, self._analog, self._pin_level = board, analog, pin_level
        self._dimming, self._orders, self._supply = core.dimming, core.orders, core.supply
        self._watch, self._tank = core.watch, core.tank
        self._q4_per_ma = 16 * scales(board["sense"])[0]
        self._most_ma = most_ma(board)
        self._duty = Steady(16)
        self._vin = Steady(50)
        self._fade: tuple[float | None, float, Any, float] = (None, 0, 0, 0)  # to, from, when, ms
        self._by_level = "brite_d" in board["gpio"] and "brite_d" not in board["analog"]
        self._by_supply = board["compensation"].get("source") == "supply"
        self._counted_ms = time.ticks_ms()
        self._boosted_ms = self._steps = self._level_pin = 0
        # What the last `apply` went by, and whether something has changed since
        self._least = self._period = self._lit2 = 0
        self._source = ""
        self._stale = False
        self.timing = Timing(core, board)
        self.level = self.mean_ma = 0.0
        self.limit = ""
        self.boosting = self.clock_lost = False

    @property
    def brightness(self) -> "float | None":
        return self._fade[0]

    def aim(self, brightness: "float | None", fade_ms: float) -> None:
        self._fade = (brightness, self.level, time.ticks_ms(), fade_ms)
        self._stale = True

    def step(self, settings: "dict[str, Any]") -> None:
        """Take a new reading of the inputs, and act on it. `apply` is slow, so it is rationed."""
        timing = self.timing
        if timing.listen():
            timing.apply(settings, self._fade[0] is None)
            self._stale |= abs(timing.period - self._period) > self._period >> 9
            self._stale |= timing.source != self._source
        self.read_analog()
        if self._listen() or self._orders.least != self._least or self._tank.lit2 != self._lit2:
            self._stale = True
        if self._boosted_ms or self.boosting:
            self._count_boost(settings["boost_ms"])
        self._steps += 1
        if self._stale and self._steps >= _STEPS_PER_APPLY:
            self.apply(settings)

    def read_analog(self) -> None:
        analog = self._analog
        if analog is not None and analog.step():
            self._stale = True

    def _listen(self) -> bool:
        """Returns whether the PWM input or the supply has changed."""
        pwm, news = self.timing.pwm, False
        if pwm.period:
            news = self._duty.update(_FULL_DUTY * pwm.high // pwm.period)
        elif self._duty.value is not None:
            self._duty.value, news = None, True
            if self._analog:
                self._analog.forget("brite_d")
        elif self._by_level:
            level, self._level_pin = self._level_pin, self._pin_level("brite_d")
            news = level != self._level_pin
        if self._by_supply:
            news |= self._vin.update(self._supply.full >> 4)
        return news

    def _count_boost(self, allowed_ms: float) -> None:
        """Boost time is used up while it runs, and comes back only while the lamp is off."""
        now_ms = time.ticks_ms()
        elapsed_ms, self._counted_ms = time.ticks_diff(now_ms, self._counted_ms), now_ms
        before_ms = self._boosted_ms
        if not self._watch.enabled:
            self._boosted_ms = max(0, before_ms - elapsed_ms)
        elif self.boosting:
            self._boosted_ms += elapsed_ms
        self._stale |= (before_ms < allowed_ms) != (self._boosted_ms < allowed_ms)

    def apply(self, settings: "dict[str, Any]") -> None:
        """Work out the core's orders from the last readings."""
        self._stale, self._steps = False, 0
        goal, origin, began_ms, fade_ms = self._fade
        self.timing.apply(settings, goal is None)
        amplitude = 1.0
        if goal is None:
            duty = None if self._duty.value is None else self._duty.value / _FULL_DUTY
            self.level = self._input("brite_d", settings, duty)
            amplitude = self._input("brite_a", settings, None)
        else:
            self.level = goal
            passed_ms = time.ticks_diff(time.ticks_ms(), began_ms)
            if passed_ms < fade_ms:
                self.level = origin + (goal - origin) * passed_ms / fade_ms
                self._stale = True
            elif fade_ms:
                self.aim(goal, 0)
        self._deliver(settings, amplitude)

    def _deliver(self, settings: "dict[str, Any]", amplitude: float) -> None:
        self._least, self._lit2 = self._orders.least, self._tank.lit2
        self._period, self._source = self.timing.period, self.timing.source
        full_ma = self._full_ma(settings)
        capped = full_ma > self._most_ma
        full_ma = min(full_ma, self._most_ma)
        share = law.perceptual(self.level) if settings["curve"] == "perceptual" else self.level
        mean_ma = full_ma * amplitude * share
        least_ma = min(full_ma, max(settings["min_ma"], self._least / self._q4_per_ma))
        period_us = self.timing.keep_lit(share) / US
        shared = self._board.get("shared")
        mode = "burst" if shared or self.timing.source == "pwm" else settings["dimming"]
        noisy_us = _CLEAR_US * self._lit2 / (least_ma * self._q4_per_ma / 16) ** 2
        noisy_us = min(noisy_us, _NOISIEST_US)
        # With shared sensing, a failing lamp shows only in steady, full current.
        # Lamps in parallel share the current evenly only then.
        if shared or self._board.get("pairs") == "parallel":
            least_ma, noisy_us = least_ma if mode != "burst" else full_ma * amplitude, _SHARED_US
        burst_ma, lit_us = law.split(
            mode, mean_ma, full_ma * amplitude, least_ma, period_us, noisy_us
        )
        if not mean_ma:
            burst_ma = 0
        self.mean_ma = burst_ma * (lit_us / period_us if lit_us else 1)
        self.limit = "floor" if self.mean_ma > 1.001 * mean_ma else "most_ma" if capped else ""
        lost = settings["burst_sync_needed"] and self.timing.source == "internal" and self.level < 1
        self.clock_lost = lost
        self._dimming.full = int(full_ma * self._q4_per_ma)
        self._dimming.charge = int(burst_ma * self._q4_per_ma * lit_us)
        self._dimming.wanted = int(burst_ma * self._q4_per_ma)

    def _volts(self, name: str) -> "float | None":
        return self._analog.volts(name) if self._analog else None

    def _input(self, name: str, settings: "dict[str, Any]", share: "float | None") -> float:
        """What a dimming pin asks for: by its duty if that is given, or else by its voltage."""
        if share is None:
            volts = self._volts(name)
            if volts is not None:
                low, high = settings[name + "_low_v"], settings[name + "_high_v"]
                share = min(1, max(0, (volts - low) / (high - low)))
            elif self._analog and self._analog.problem and name in self._board["analog"]:
                alone = name == "brite_d" or "brite_d" not in self._board["analog"]
                return settings["fallback_brightness"] if alone else 1.0
            elif name in self._board["gpio"]:
                share = self._pin_level(name)
            else:
                return 1.0
        floor: float = settings[name + "_floor"]
        return floor + (1 - floor) * (1 - share if settings[name + "_invert"] else share)

    def _full_ma(self, settings: "dict[str, Any]") -> float:
        """The current at full brightness, after compensation and boost."""
        board = self._board
        volts = self._volts("thermistor")
        degrees = None if volts is None else celsius(volts, board["sense"]["thermistor_beta"])
        cold = "thermistor" not in board["analog"] or (
            degrees is not None and degrees < settings["boost_below_c"]
        )
        wanted = settings["boost_ma"] > settings["lamp_ma"]
        if not self.boosting and not self._boosted_ms:
            self._counted_ms = time.ticks_ms()
        self.boosting = wanted and cold and self._boosted_ms < settings["boost_ms"]
        full_ma: float = settings["boost_ma" if self.boosting else "lamp_ma"]
        if not board["compensation"]:
            return full_ma
        source, table = board["compensation"]["source"], board["compensation"]["table"]
        supply_v = self._supply.full / 16_000
        x = {"thermistor": degrees, "light": self._volts("light"), "supply": supply_v}[source]
        # With its sensor broken, the table gives the least that it ever would.
        return full_ma * (min(y for _, y in table) if x is None else law.interpolate(table, x))
