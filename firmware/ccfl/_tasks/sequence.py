"""The states: off, delay, strike, run and fault.

The core wakes `step` every few milliseconds, and at once when it has stopped the bridge. Ctrl-C can
end a step anywhere, so each leaves things such that the next can go on. Times are added up from
step to step, since MicroPython's clocks can be compared only within six days.
"""

import time

from .. import _config
from .. import _shared as why
from .._shared import CODES, WORST_OFFSET
from .control import STRIKE_POLL_MS, Control, Fault
from .diagnose import name_stop, name_time_out
from .health import Health
from .strike import strike
from .tank import Tank

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from .._dimming.dimmer import Dimmer
    from .journal import Journal

_ZEROING_MS = 2  # at rest, for the inputs' zeros to be measured; 1 more for each lamp
_STRIKE_TIMEOUT_MS = 150  # for which the core holds a voltage while the tasks are kept from running
_RUN_TIMEOUT_US = 5_000_000  # a lit lamp is safe without them, and a long print must not put it out
_BUSY_POLL_MS, _RUN_POLL_MS, _IDLE_POLL_MS = 2, 20, 10
_NEVER = 255  # more retries than any setting allows
_AFTERGLOW_MS = 30  # of darkness, after which a lamp must be struck anew
_MOST_OVERRUNS, _CLEAN_MS = 8, 100  # of the ADC, with less than this time of running between them
_CHOPPED_DROPS, _CHOPPED_MS = 4, 200  # of the enable pin
_RECOVERY = 1.15  # times the supply that was too low, before the next strike
_OF_STRIKE = (
    "open_lamp_v",
    "max_peak_v",
    "max_lamp_ma",
    "run_khz",
    "strike_max_khz",
    "strike_method",
)
_OLD_MS = 1 << 28  # ages stop here, and so stay small integers


class Sequence:
    """`keep` is called with the latch that a reset has to preserve."""

    def __init__(
        self, control: Control, dimmer: "Dimmer", journal: "Journal", keep: "Callable[[int], None]"
    ) -> None:
        self._control, self._dimmer, self._journal, self._keep = control, dimmer, journal, keep
        self.on_latch: Callable[[str, int, str, int, int], None] | None = None
        self.settings: dict[str, Any] = {}  # replaced whole, never changed
        self.offs = 0  # calls of `lamp.off()`
        self.state, self.fault = "off", ""
        self.age_ms = 0  # of the state
        self.needed_v = 0.0  # the supply that the next strike waits for
        self.tank: Tank | None = None
        self._health = Health(control, dimmer, journal)
        self._strike: Iterator[None] | None = None
        self._applied: dict[str, Any] = {}
        self._orders: dict[str, int] = {}
        self._offs = self._drops = self._retried = self._overruns = self._surges = 0
        self._wait_ms = self._struck_ms = self._dark_ms = self._counted_ms = self._counted_drops = 0
        self._stepped_ms = time.ticks_ms()
        self._booting = True  # the time before the first step counts toward the start delay
        self._riding = False  # the strike is that of a ride-through
        self._out = 0  # the lamp that went out, which holds the others back in that strike

    def resume_latch(self, code: int, lamp: int) -> None:
        """A latch from before a reset is never retried."""
        self.state, self.fault, self._retried = "fault", CODES[code], _NEVER
        self._drops = self._control.inputs.enable_drops
        self._journal.show("fault")
        self._keep(lamp << 4 | code)

    def step(self, _source: object = None) -> None:
        control, now_ms = self._control, time.ticks_ms()
        control.acknowledge()
        elapsed_ms, self._stepped_ms = max(0, time.ticks_diff(now_ms, self._stepped_ms)), now_ms
        self.age_ms = min(self.age_ms + elapsed_ms, _OLD_MS)
        try:
            self._apply_settings()
            stop = control.stop()
            if self._is_switched_off(stop, elapsed_ms):
                self._switch_off()
            if self.state not in ("strike", "run"):
                if control.mode != why.REST:  # Ctrl-C has cut a step short
                    control.rest(_BUSY_POLL_MS)
                stop = 0
            if stop:
                self._stopped(stop, elapsed_ms if self.state == "strike" else 0)
            else:
                _STEPS[self.state](self, elapsed_ms)
        except Fault as fault:
            self.latch(*fault.args)
        except Exception:
            self.latch("stalled", 0)
            raise
        control.send()

    def latch(self, code: str, lamp: int, detail: int = 0) -> None:
        control, state = self._control, self.state
        stamp_us: Any = control.core.stopped_us if control.stop() else time.ticks_us()
        # First of all, since the next step rests the bridge anyway if Ctrl-C ends this one.
        self._drops, self.age_ms = control.inputs.enable_drops, 0
        self.fault, self.state = code, "fault"
        self._keep(lamp << 4 | CODES.index(code))
        control.rest(_IDLE_POLL_MS)
        control.send()
        self._journal.note("fault", stamp_us, code, lamp, detail)
        if self.on_latch:
            self.on_latch(code, lamp, state, stamp_us, detail)

    def _apply_settings(self) -> None:
        """All that follows from them goes into one command."""
        settings = self.settings
        if settings is not self._applied:
            self._control.change(**_config.limits(settings, self._control.board))
            self._dimmer.apply(settings)
            if self.state == "strike" and any(settings[x] != self._applied[x] for x in _OF_STRIKE):
                self._wait(0)
            self._applied = settings

    def _enter(self, state: str) -> None:
        self.age_ms, self.state = 0, state
        self._journal.note(state)

    def _is_switched_off(self, stop: int, elapsed_ms: int) -> bool:
        """A glitch on the enable pin does not put the lamp out, but it does clear a latch."""
        inputs = self._control.inputs
        drops = inputs.enable_drops
        self._counted_ms += elapsed_ms
        if self._counted_ms > _CHOPPED_MS:
            chopped = (drops - self._counted_drops) & 0xFFFF >= _CHOPPED_DROPS
            self._journal.warn("enable_chopped", 0 if chopped else None)
            self._counted_ms, self._counted_drops = 0, drops
        if self.state == "fault" and drops != self._drops:
            return True
        return self.offs != self._offs or stop == why.DISABLED or not inputs.enabled

    def _switch_off(self) -> None:
        if self.state != "off":
            self._control.rest(_IDLE_POLL_MS)
            self._keep(0)
            self._start_afresh()
            self.fault, self._retried, self._overruns = "", 0, 0
            self._enter("off")
        self._offs = self.offs

    def _start_afresh(self) -> None:
        self._health = Health(self._control, self._dimmer, self._journal)
        self._riding, self._struck_ms, self.needed_v = False, 0, 0
        self._dimmer.restrict(least_ma=0, most_ma=0)

    def _wait(self, ms: float, event: str = "") -> None:
        """Rest, and then strike softly."""
        if event:
            self._journal.note(event)
        self._control.rest(_BUSY_POLL_MS)
        self._wait_ms = int(max(ms, _ZEROING_MS + len(self._control.each)))
        self._enter("delay")

    def _in_off(self, elapsed_ms: int) -> None:
        if self._control.is_enabled():
            self._wait(self.settings["start_delay_ms"] - (elapsed_ms if self._booting else 0))
        self._booting = False

    def _in_fault(self, _elapsed_ms: int) -> None:
        """Only a lamp that stayed or went dark is tried again: a short or an arc never is."""
        dark = self.fault in ("open_lamp", "strike_timeout")
        due = self.age_ms >= self.settings["retry_delay_ms"]
        if dark and due and self._retried < self.settings["retries"]:
            self._retried += 1
            self._start_afresh()
            self._wait(0)  # the latch is kept until the lamp lights, in case a reset comes first

    def _in_delay(self, elapsed_ms: int) -> None:
        control = self._control
        if control.inputs.clock_changed:
            raise Fault("clock_lost", 0)
        if not control.core.sampler.sound:
            self._count_overrun()
        weak = control.supply.locked_out or control.supply_v() < self.needed_v
        self._wait_ms = max(0, self._wait_ms - elapsed_ms)
        self._struck_ms += elapsed_ms if self._riding else 0
        if weak or not control.core.sampler.sound or not self._dimmer.orders["target_ua"]:
            self._wait_ms = max(self._wait_ms, _ZEROING_MS)
        if self._wait_ms:
            return
        meter = control.core.meter
        for sense in (meter.voltage, meter.current, meter.winding):
            for lamp in range(len(control.each)):
                if abs(sense.offsets[lamp]) >> 12 > WORST_OFFSET:
                    raise Fault("sensor", lamp)
        self.tank, self.needed_v = Tank(control, self._dimmer, self._journal), 0
        self._strike = strike(control, self.tank, self.settings, self._dimmer.timing.half)
        self._enter("strike")
        self._in_strike(0)

    def _in_strike(self, elapsed_ms: int) -> None:
        """The command's time-out ends the strike on time, even if this task is late."""
        control = self._control
        assert self.tank and self._strike
        # Little of the time that a survey of the tank takes is held against the lamp.
        self._struck_ms += (
            elapsed_ms // 3 if self.tank.surveying and not self._riding else elapsed_ms
        )
        control.change(timeout_us=1000 * max(0, min(_STRIKE_TIMEOUT_MS, self._left_ms())))
        try:
            next(self._strike)
        except StopIteration:
            if control.mode != why.RUNNING:  # Ctrl-C has ended it
                return self._wait(0)
            if self._riding:
                self._journal.note("relight")
            self._keep(0)
            self.fault, self._riding, self._struck_ms, self._dark_ms = "", False, 0, 0
            self._surges, self._orders = control.brake.surges, {}
            self._health.begin()
            control.change(timeout_us=_RUN_TIMEOUT_US, wake_us=1000 * _RUN_POLL_MS)
            self._follow_dimmer()
            self._enter("run")

    def _left_ms(self) -> int:
        limit_ms = self.settings["ride_through_ms" if self._riding else "strike_timeout_ms"]
        return int(limit_ms) - self._struck_ms - STRIKE_POLL_MS

    def _in_run(self, elapsed_ms: int) -> None:
        control, wanted = self._control, self._dimmer.orders["target_ua"]
        if self._dimmer.clock_lost:
            raise Fault("clock_lost", 0)
        if self.age_ms > _CLEAN_MS:
            self._overruns = 0
        if control.brake.surges != self._surges:
            self._surges = control.brake.surges
            self._journal.note("supply")
        if control.mode == why.REST:
            return self._wait(0) if wanted else None
        self._dark_ms = self._dark_ms + elapsed_ms if not self._orders["target_ua"] else 0
        if self._dark_ms >= _AFTERGLOW_MS:
            return control.rest(_IDLE_POLL_MS)
        assert self.tank
        self._health.check(self.tank, self.settings, elapsed_ms)
        self._follow_dimmer()

    def _follow_dimmer(self) -> None:
        assert self.tank
        if self._dimmer.orders is not self._orders or self.tank.is_stale():
            self.tank.limit_run(self.settings)
            self._orders = self._dimmer.orders
            self._control.change(**self._orders)

    def _count_overrun(self) -> None:
        self._overruns += 1
        if self._overruns > _MOST_OVERRUNS:
            raise Fault("sensor", 0)

    def _stopped(self, stop: int, elapsed_ms: int) -> None:
        """The core has stopped the bridge. Go on after a rest, or latch."""
        control = self._control
        assert self.tank
        if stop == why.ADC_OVERRUN:
            self._count_overrun()
            return self._wait(0, "resample")
        if stop == why.LOCKOUT:
            self._struck_ms, self._riding = 0, False
            return self._wait(0, "supply")
        self._struck_ms += elapsed_ms
        if self.state == "strike":
            timed_out = stop == why.COMMAND_TIMEOUT and self._left_ms() <= 2 * STRIKE_POLL_MS
        else:  # it has run out during the hand-over
            timed_out = stop == why.COMMAND_TIMEOUT and self.age_ms < _STRIKE_TIMEOUT_MS
        if (timed_out or stop == why.DARK) and self._health.blames_supply(timed_out):
            self._struck_ms, self._riding = 0, False
            self.needed_v = _RECOVERY * control.supply_v() if control.has_ramp else 0
            return self._wait(0, "supply")
        if timed_out:
            raise (
                Fault("open_lamp", self._out) if self._riding else name_time_out(control, self.tank)
            )
        code, lamp = name_stop(control, self.tank, stop)
        if code == "open_lamp" and self.state == "strike":  # the others took too much current
            raise Fault(code, self._out) if self._riding else Fault("strike_timeout", lamp)
        if code != "open_lamp" or not self.settings["ride_through_ms"]:
            raise Fault(code, lamp)
        self._health.note_restrike(lamp)
        dark_us = time.ticks_diff(time.ticks_us(), control.core.stopped_us)
        self._out = lamp
        self._riding, self._struck_ms = True, (dark_us + control.core.protection.dark_us) // 1000
        if self._left_ms() <= _ZEROING_MS + STRIKE_POLL_MS:
            raise Fault(code, self._out)
        self._wait(0)


_STEPS = {state: getattr(Sequence, "_in_" + state) for state in why.STATES}
