"""Combines brightness, pins, fades, compensation and boost into what the core is to deliver."""

import time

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
_SHORTEST_US = 35  # less than about two cycles of current would not light the lamp each time
_CLEAR_US = 200  # of the least current that counts as lit: a burst then shows, even in two halves
_STEADY_US = 440  # a burst that holds a steady reading, even behind filters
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
        self._supply, self._inputs, self._command = core.supply, core.inputs, core.command
        self._settings: dict[str, Any] = board["settings"]
        self._least_ma = self._safe_ma = 0.0
        self._most_ma = most_ma(board)
        self._duty = Steady(16)
        self._vin = Steady(50)
        self._fade: tuple[float | None, float, Any, float] = (None, 0, 0, 0)  # to, from, when, ms
        self._by_level = "brite_d" in board["gpio"] and "brite_d" not in board["analog"]
        self._by_supply = board["compensation"].get("source") == "supply"
        self._counted_ms = time.ticks_ms()
        self._boosted_ms = self._steps = self._level_pin = 0
        # What the last `apply` went by, and whether something has changed since
        self._half = self._period = self._lit_ua = 0
        self._source = ""
        self._stale = False
        self.timing = Timing(core, board)
        self.level = self.mean_ma = self.full_ma = 0.0
        self.orders = {"target_ua": 0}  # fields of the core's command; replaced whole
        self.limit = ""
        self.boosting = self.clock_lost = False

    @property
    def brightness(self) -> "float | None":
        return self._fade[0]

    def aim(self, brightness: "float | None", fade_ms: float) -> None:
        self._fade = (brightness, self.level, time.ticks_ms(), fade_ms)
        self._stale = True

    def restrict(self, least_ma: "float | None" = None, most_ma: "float | None" = None) -> None:
        """What the lamp needs to burn steadily, and what the tank is safe with. 0 is no limit."""
        before = self._least_ma, self._safe_ma
        self._least_ma = before[0] if least_ma is None else least_ma
        self._safe_ma = before[1] if most_ma is None else most_ma
        if (self._least_ma, self._safe_ma) != before:
            self.apply(self._settings)

    def step(self, settings: "dict[str, Any]") -> None:
        """Take a new reading of the inputs, and act on it. `apply` is slow, so it is rationed."""
        timing = self.timing
        if timing.listen():
            timing.apply(settings, self._fade[0] is None)
            self._stale |= abs(timing.period - self._period) > self._period >> 11
            self._stale |= timing.source != self._source
            self._stale |= abs(timing.half - self._half) > self._half >> 11
        self.read_analog()
        if self._listen() or self._command.lit_ua != self._lit_ua:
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
            news |= self._vin.update(self._supply.mv)
        return news

    def _count_boost(self, allowed_ms: float) -> None:
        """Boost time is used up while it runs, and comes back only while the lamp is off."""
        now_ms = time.ticks_ms()
        elapsed_ms, self._counted_ms = max(0, time.ticks_diff(now_ms, self._counted_ms)), now_ms
        before_ms = self._boosted_ms
        if not self._inputs.enabled:
            self._boosted_ms = max(0, before_ms - elapsed_ms)
        elif self.boosting:
            self._boosted_ms += elapsed_ms
        self._stale |= (before_ms < allowed_ms) != (self._boosted_ms < allowed_ms)

    def apply(self, settings: "dict[str, Any]") -> None:
        """Work out the core's orders from the last readings."""
        self._stale, self._steps, self._settings = False, 0, settings
        goal, origin, began_ms, fade_ms = self._fade
        self.timing.apply(settings, goal is None)
        self._half = self.timing.half
        amplitude = 1.0
        if goal is None:
            duty = None if self._duty.value is None else self._duty.value / _FULL_DUTY
            self.level = self._input("brite_d", settings, duty)
            amplitude = self._input("brite_a", settings, None)
        else:
            self.level = goal
            passed_ms = time.ticks_diff(time.ticks_ms(), began_ms)
            if 0 <= passed_ms < fade_ms:
                self.level = origin + (goal - origin) * passed_ms / fade_ms
                self._stale = True
            elif fade_ms:
                self.aim(goal, 0)
        self._deliver(settings, amplitude)

    def _deliver(self, settings: "dict[str, Any]", amplitude: float) -> None:
        timing, board, wanted_ma = self.timing, self._board, self._full_ma(settings)
        self._period, self._source, self._lit_ua = (
            timing.period,
            timing.source,
            self._command.lit_ua,
        )
        share = law.perceptual(self.level) if settings["curve"] == "perceptual" else self.level
        mean_ma = min(wanted_ma, self._most_ma) * amplitude * share
        self.full_ma = full_ma = min(wanted_ma, self._most_ma, self._safe_ma or wanted_ma)
        top_ma = min(full_ma, min(wanted_ma, self._most_ma) * amplitude)
        least_ma = min(full_ma, max(settings["min_ma"], self._least_ma))
        period = timing.keep_lit(share)
        mode = "burst" if board.get("shared") or timing.source == "pwm" else settings["dimming"]
        shortest_us = max(_SHORTEST_US, _CLEAR_US * self._lit_ua / 1000 / least_ma)
        # With shared sensing, a failing lamp shows only in steady, full current.
        # Lamps in parallel share the current evenly only then.
        if board.get("shared") or board.get("pairs") == "parallel":
            least_ma, shortest_us = top_ma if mode == "burst" else least_ma, _STEADY_US
        burst_ma, lit_us = law.split(
            mode, min(mean_ma, top_ma), top_ma, least_ma, period / US, shortest_us
        )
        burst_ma = burst_ma if mean_ma else 0
        self.mean_ma = burst_ma * (lit_us * US / period if lit_us else 1)
        self.limit = "most_ma" if wanted_ma > self._most_ma else ""
        if abs(self.mean_ma - mean_ma) > mean_ma / 1000:
            self.limit = "floor" if self.mean_ma > mean_ma else "max_peak_v"
        needed = settings["burst_sync_needed"]
        self.clock_lost = needed and timing.source == "internal" and self.level < 1
        self.orders = {
            "target_ua": int(1000 * burst_ma),
            "charge_pc": int(1000 * burst_ma * lit_us),
            "period": period,
            "lock": timing.lock,
            "lock_offset": timing.offset,
        }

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
        supply_v = self._supply.mv / 1000
        x = {"thermistor": degrees, "light": self._volts("light"), "supply": supply_v}[source]
        # With its sensor broken, the table gives the least that it ever would.
        return full_ma * (min(y for _, y in table) if x is None else law.interpolate(table, x))
