"""Whose clock the lamp frequency and the bursts follow."""

from .._config import CLOCK_KHZ, half_period
from .._settings import span
from .signals import Steady, Wave

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._core.core import Core

_CLOCK_HZ = 1000 * CLOCK_KHZ
# What the bursts can do, with 2 % to spare for a source that is off its nominal rate
_SHORTEST = int(_CLOCK_HZ / 1020)
_LONGEST = int(_CLOCK_HZ / 19.6)
_LONGEST_GAP = _LONGEST // 2  # after a longer one, a lamp may need a whole new strike


class Timing:
    def __init__(self, core: "Core", board: "dict[str, Any]") -> None:
        self.half = self.period = 0  # of the lamp and of the bursts, as the core counts them
        self.doubled = 0  # each period holds two bursts
        self._fastest_half = half_period(span("run_khz", board)[1] * 1.002)
        self.pwm, self._burst_sync, self._lamp_sync = (Wave(core.inputs, i) for i in range(3))
        self._rises, self._silent_at = core.inputs.rises, -1
        self._divided = Steady(8)
        self.source = "internal"
        self.lock, self.offset = -1, 0  # the input whose edges the bursts follow, and how late

    def running(self, name: str) -> bool:
        waves = {"brite_d": self.pwm, "burst_sync": self._burst_sync, "lamp_sync": self._lamp_sync}
        return name in waves and waves[name].period > 0

    def listen(self) -> bool:
        """Returns whether anything has changed. Most of the time, all three pins are silent."""
        rises = self._rises[0] + self._rises[1] + self._rises[2]
        if rises == self._silent_at:
            return False
        news = self.pwm.update() | self._burst_sync.update() | self._lamp_sync.update()
        silent = self.pwm.silent() and self._burst_sync.silent() and self._lamp_sync.silent()
        self._silent_at = rises if silent else -1
        return news

    def apply(self, settings: "dict[str, Any]", pins_rule: bool) -> None:
        sync = self._burst_sync
        half = half_period(settings["run_khz"])
        external = self._lamp_sync.fine_period if self._lamp_sync.period else 0
        self.half = external if self._fastest_half <= external < half else half

        own = int(_CLOCK_HZ / settings["burst_hz"] + 0.5)
        mode = settings["burst_sync_mode"]
        period, lock, offset = 0, -1, 0
        gates = self.pwm.period * settings["pwm_gate_hz"] > 0.98 * _CLOCK_HZ
        if pins_rule and gates and self.pwm.period <= _LONGEST // 2:
            mode, period, lock = "pwm", self.pwm.period, self.pwm.index
            offset = self.pwm.high if settings["brite_d_invert"] else 0
        elif mode == "divide" and sync.period:
            self._divided.update(sync.fine_period)
            period = (self._divided.value or 0) * int(settings["burst_sync_divide"]) // 128
        elif mode == "vsync":
            period, lock = sync.period // 2, sync.index
        elif mode == "follow" and sync.period <= own:
            period, lock = sync.period, sync.index
        if not _SHORTEST <= period <= _LONGEST:
            mode, period, lock = "internal", own, -1
        self.source, self.period, self.lock, self.offset = mode, period, lock, offset

    def khz(self) -> float:
        return 128 * CLOCK_KHZ / self.half

    def keep_lit(self, share: float) -> int:
        """The period of bursts that fill this share of it, with no gap that a lamp goes cold in."""
        self.doubled = int(self.period * (1 - share) > _LONGEST_GAP)
        return self.period >> self.doubled
