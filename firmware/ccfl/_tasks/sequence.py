"""The states: off, delay, strike, run and fault.

The core wakes `step` every few milliseconds, and at once when it has stopped the bridge. Ctrl-C can
end a step anywhere, so each leaves things such that the next can go on.
"""

import time

from .. import _shared as why
from .._shared import CODES, WORST_OFFSET
from .bridge import Bridge, Fault
from .diagnose import dark_lamp, diagnose, may_be_dark, timed_out
from .health import Health
from .strike import strike
from .tank import Tank

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from .._dimming.dimmer import Dimmer
    from .journal import Journal

_ZEROING_MS = 3  # at rest, for the ring to die and the inputs' zeros to be measured; 1 more a lamp
_AFTER_PAUSE_MS = 20  # flash writes come in runs
_STRIKE_LEASE_MS = 150  # for which the core holds a voltage while the tasks are kept from running
_RUN_LEASE_MS = 5000  # a lit lamp is safe without them, and a long print must not put it out
_BUSY_POLL_MS, _DARK_POLL_MS, _IDLE_POLL_MS = 1, 2, 10  # at rest: before a strike, dimmed out, off
_NEVER = 255  # more retries than any setting allows
_AFTERGLOW_MS = 30  # of darkness, after which a lamp must be struck anew
_LEAST_RIDE_MS = 60  # for each lamp, where only a strike can tell why one is dark
_SLOW_BURST_HZ = 40  # below it, a sound lamp that misses one burst is too cold for the next
_MOST_MISSES = 8  # pauses, with under _CLEAN_MS of running between them
_CLEAN_MS = 100
_PROVEN_MS = 4  # of running, which shows that the supply was enough for the lamp
_LEASE_SLACK_MS = 2  # one poll of the strike
_LONG_POLL_MS = 15  # between the usual one and that of a calm lamp
_CHOPPED_DROPS, _CHOPPED_MS = 4, 200  # of the enable pin


class Sequence:
    """`keep` is called with the latch that a reset has to preserve."""

    def __init__(
        self,
        bridge: Bridge,
        dimmer: "Dimmer",
        journal: "Journal",
        keep: "Callable[[int], None]",
    ) -> None:
        self._bridge, self._dimmer, self._journal = bridge, dimmer, journal
        self._keep, self._timing = keep, dimmer.timing
        self.on_latch: Callable[[str, int, str, int, int], None] | None = None
        self.settings: dict[str, Any] = {}
        self.offs = 0  # calls of `lamp.off()`
        self.state, self.fault = "off", ""
        self.since_ms = time.ticks_ms()
        self.tank: Tank | None = None
        self._health: Health | None = None
        self._strike: Iterator[None] | None = None
        self._offs = self._drops = self._retried = self._misses = self._blind = 0
        self._wait_ms = self._struck_ms = self._limit_ms = self._dark_ms = 0
        self._stepped_ms = self._counted_ms = self.since_ms
        self._counted_drops = self._supply_events = 0
        self._riding = False

    def resume_latch(self, code: int, lamp: int) -> None:
        """A latch from before a reset is never retried."""
        self.state, self.fault, self._retried = "fault", CODES[code], _NEVER
        self._drops = self._bridge.port.enable_drops
        self._journal.show("fault")
        self._keep(lamp << 4 | code)

    def step(self, _source: object = None) -> None:
        now_ms = time.ticks_ms()
        elapsed_ms, self._stepped_ms = time.ticks_diff(now_ms, self._stepped_ms), now_ms
        try:
            stop = self._bridge.stop()
            if self._is_switched_off(stop, now_ms):
                self._switch_off()
            driven = self._bridge.orders.mode != why.REST
            if driven and self.state not in ("strike", "run"):  # Ctrl-C has cut a step short
                self._bridge.rest(_BUSY_POLL_MS)
            elif not driven and self.state == "strike":
                self._wait(0)
            if stop and self.state in ("strike", "run"):
                self._stopped(stop)
            else:
                _STEPS[self.state](self, elapsed_ms)
        except Fault as fault:
            self.latch(*fault.args)
        except Exception:
            self.latch("stalled", 0)
            raise

    def latch(self, code: str, lamp: int, detail: int = 0) -> None:
        bridge, state = self._bridge, self.state
        stamp_us: Any = bridge.watch.stopped_us if bridge.stop() else time.ticks_us()
        self._keep(lamp << 4 | CODES.index(code))
        self._drops, self.fault, self.state = bridge.port.enable_drops, code, "fault"
        self.since_ms = time.ticks_ms()
        bridge.rest(_IDLE_POLL_MS)
        self._journal.note("fault", stamp_us, code, lamp, detail)
        if self.on_latch:
            self.on_latch(code, lamp, state, stamp_us, detail)

    def age_ms(self) -> int:
        return time.ticks_diff(time.ticks_ms(), self.since_ms)

    def _enter(self, state: str) -> None:
        self.since_ms, self.state = time.ticks_ms(), state
        self._journal.note(state)

    def _is_switched_off(self, stop: int, now_ms: "Any") -> bool:
        """A glitch on the enable pin does not put the lamp out, but it does clear a latch."""
        drops = self._bridge.port.enable_drops
        if time.ticks_diff(now_ms, self._counted_ms) > _CHOPPED_MS:
            chopped = (drops - self._counted_drops) & 0xFFFF >= _CHOPPED_DROPS
            self._journal.warn("enable_chopped", 0 if chopped else None)
            self._counted_ms, self._counted_drops = now_ms, drops
        if self.state == "fault" and drops != self._drops:
            return True
        return self.offs != self._offs or stop == why.DISABLED or not self._bridge.watch.enabled

    def _switch_off(self) -> None:
        if self.state != "off":
            self._bridge.rest(_IDLE_POLL_MS)
            self._bridge.back_off(0, 0)
            self._keep(0)
            self.fault, self._health, self._riding = "", None, False
            self._retried = self._misses = self._struck_ms = 0
            self._enter("off")
        self._offs = self.offs

    def _wait(self, ms: float, event: str = "") -> None:
        """Rest, and then strike softly."""
        if event:
            self._journal.note(event)
        self._bridge.rest(_BUSY_POLL_MS)
        self._wait_ms = int(max(ms, _ZEROING_MS + len(self._bridge.each)))
        self._enter("delay")

    def _in_off(self, _elapsed_ms: int) -> None:
        if self._bridge.watch.enabled:
            self._wait(self.settings["start_delay_ms"])

    def _in_fault(self, _elapsed_ms: int) -> None:
        """Only a lamp that stayed or went dark is tried again: a short or an arc never is."""
        dark = self.fault in ("open_lamp", "strike_timeout")
        due = self.age_ms() >= self.settings["retry_delay_ms"]
        if dark and due and self._retried < self.settings["retries"]:
            self._retried += 1
            self._struck_ms, self._riding, self._health = 0, False, None
            self._wait(0)  # the latch is kept until the lamp lights, in case a reset comes first

    def _in_delay(self, elapsed_ms: int) -> None:
        bridge = self._bridge
        if bridge.port.clock_moved:
            raise Fault("clock_lost", 0)
        self._blind = self._blind + 1 if bridge.port.blind else 0
        if self._blind > _ZEROING_MS:
            raise Fault("sensor", 0)
        if self._misses and elapsed_ms > _AFTER_PAUSE_MS:
            self.since_ms = time.ticks_ms()
        if bridge.supply.locked_out or self._blind or not bridge.dimming.wanted:
            self._wait_ms = max(self._wait_ms, self.age_ms() + _ZEROING_MS)
        if self.age_ms() < self._wait_ms:
            return
        for channel in (bridge.window.volts, bridge.window.lamp, bridge.window.winding):
            for lamp in range(len(bridge.each)):
                if abs(channel.offsets[lamp]) > 256 * WORST_OFFSET:
                    raise Fault("sensor", lamp)
        self._limit_ms = int(
            self._ride_ms() if self._riding else self.settings["strike_timeout_ms"]
        )
        self._begin_strike()

    def _begin_strike(self) -> None:
        bridge = self._bridge
        self.tank = Tank(bridge, self._journal)
        self._strike = strike(bridge, self.tank, self.settings, self._timing)
        self._enter("strike")
        self._in_strike(0)

    def _ride_ms(self) -> float:
        bridge = self._bridge
        cold = self.settings["burst_hz"] < _SLOW_BURST_HZ
        unsure = bridge.push_pull or len(bridge.each) > 1 or bridge.shared or cold
        ms: float = self.settings["ride_through_ms"]
        return max(ms, _LEAST_RIDE_MS * (bridge.shared or len(bridge.each)) if unsure else 0)

    def _in_strike(self, elapsed_ms: int) -> None:
        """The core's lease ends the strike on time, even if this task is late."""
        bridge = self._bridge
        assert self.tank and self._strike
        # The time that a survey of the tank takes is not held against the lamp.
        self._struck_ms += 0 if self.tank.surveying else elapsed_ms
        left_ms = self._limit_ms - self._struck_ms - _LEASE_SLACK_MS
        bridge.lease(max(0, min(_STRIKE_LEASE_MS, left_ms)))
        try:
            next(self._strike)
        except StopIteration:
            if bridge.orders.mode != why.RUNNING:  # Ctrl-C has ended it
                return self._wait(0)
            self._keep(0)
            self.fault, self._riding = "", False
            self._struck_ms = self._dark_ms = 0
            self._supply_events = bridge.watch.supply_events
            bridge.lease(_RUN_LEASE_MS)
            self._enter("run")

    def _in_run(self, elapsed_ms: int) -> None:
        bridge, wanted = self._bridge, self._bridge.dimming.wanted
        bridge.lease(_RUN_LEASE_MS)
        if self._dimmer.clock_lost:
            raise Fault("clock_lost", 0)
        if self._misses and self.age_ms() > _CLEAN_MS:
            self._misses = 0
        if bridge.watch.supply_events != self._supply_events:
            self._supply_events = bridge.watch.supply_events
            self._journal.note("supply")
        if bridge.orders.mode == why.REST:
            return self._wait(0) if wanted else None
        self._dark_ms = 0 if wanted else self._dark_ms + elapsed_ms
        if self._dark_ms >= _AFTERGLOW_MS:
            return bridge.rest(_DARK_POLL_MS)
        assert self.tank is not None
        if not self.tank.admits(self._timing.half, self.settings):
            return self._wait(0)
        calm = self._watch_health().check(self.tank, self.settings, elapsed_ms > _LONG_POLL_MS)
        bridge.follow(self._timing.half, calm and wanted > 0 and self._timing.own_clock)

    def _watch_health(self) -> Health:
        if self._health is None:
            self._health = Health(self._bridge, self._journal)
        return self._health

    def _stopped(self, stop: int) -> None:
        """The core has stopped the bridge. Go on after a rest, or latch."""
        bridge = self._bridge
        assert self.tank
        if self.state == "strike":
            self._struck_ms = min(self._limit_ms, max(self._struck_ms, self.age_ms()))
            if stop == why.ABANDONED and self._struck_ms >= self._limit_ms - 2 * _LEASE_SLACK_MS:
                raise Fault(timed_out(bridge, self.tank, self._riding), dark_lamp(bridge))
        if stop in (why.LATE, why.BLIND):
            self._misses += 1
            if self._misses > _MOST_MISSES:
                raise Fault("stalled" if stop == why.LATE else "sensor", 0)
            late = stop == why.LATE
            return self._wait(_AFTER_PAUSE_MS if late else 0, "pause" if late else "resample")
        if may_be_dark(bridge, stop):
            stop = why.DARK
        code = diagnose(bridge, self.tank, stop, self.age_ms() > _PROVEN_MS)
        # A lamp that has only just relit, or that a pause of ours has put out, is not broken.
        spared = bridge.darkness.excused or self._watch_health().restless()
        if code == "open_lamp" and (spared or self._ride_ms()):
            self._watch_health().note_trouble(bridge.window.focus)
            self._riding, self._struck_ms = self._ride_ms() > 0, 0
            return self._wait(0)
        if not code and stop != why.NO_SUPPLY:
            self._watch_health().note_trouble(bridge.window.focus)
        if code:
            raise Fault(code, bridge.window.focus)
        self._wait(0, "supply")


_STEPS = {state: getattr(Sequence, "_in_" + state) for state in why.STATES}
