"""The slow work, from a timer: the dimming inputs, the files, and a check that the tick runs."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .._dimming.dimmer import Dimmer
    from .._faults.ageing import FirstReadings
    from .._faults.log import FaultLog
    from .._port.hardware import Hardware
    from .bridge import Bridge
    from .sequence import Sequence

POLL_MS = 10
_LIT_TURNS = 8  # while the lamp runs, its records need only one turn of so many
_CALM_MS = 20  # after a latch, before its file is written
_WARM_MS = 2000  # of running, before a lamp's first reading


class Chores:
    def __init__(
        self,
        bridge: "Bridge",
        sequence: "Sequence",
        dimmer: "Dimmer",
        hardware: "Hardware",
        watch_pins: "Callable[[], None]",
    ) -> None:
        self._bridge, self._sequence, self._dimmer = bridge, sequence, dimmer
        self._hardware, self._watch_pins = hardware, watch_pins
        self._switches = bridge.core.switches
        self._fault_log: FaultLog | None = None
        self._first_readings: FirstReadings | None = None
        self._stamp_us = self._uptime_ms = 0
        self._clock_ms = self._ticked_ms = time.ticks_ms()
        self._turn = 0
        self._unread = True  # the lamps may still lack their first readings
        sequence.on_latch = self._latched

    def log(self) -> "FaultLog":
        if self._fault_log is None:
            from .._faults.log import FaultLog

            self._fault_log = FaultLog(self._bridge.core.recorder, self._bridge.board)
        return self._fault_log

    def first_readings(self) -> "FirstReadings":
        if self._first_readings is None:
            from .._faults.ageing import FirstReadings

            self._first_readings = FirstReadings()
        return self._first_readings

    def _latched(self, code: str, lamp: int, state: str, stamp_us: int, detail: int) -> None:
        at_ms = self._count_time() - time.ticks_diff(time.ticks_us(), stamp_us) // 1000
        self.log().add(code, lamp + 1, at_ms, state, detail)

    def _count_time(self) -> int:
        """Milliseconds since the start, past any wrap of the clock."""
        now_ms = time.ticks_ms()
        self._uptime_ms += time.ticks_diff(now_ms, self._clock_ms)
        self._clock_ms = now_ms
        return self._uptime_ms

    def step(self, _timer: object) -> None:
        """Bytecode is slow, so all but the analog inputs get only every other turn."""
        if self._switches.lent:
            self._stamp_us = -1  # the tick is not dead
            return
        self._turn = self._turn + 1 & _LIT_TURNS - 1
        if self._turn & 1:
            self._dimmer.read_analog()
            return
        sequence = self._sequence
        self._check_tick()
        self._dimmer.step(sequence.settings)
        self._watch_pins()
        if sequence.state != "run" or not self._turn:
            self._keep_records(sequence)

    def _keep_records(self, sequence: "Sequence") -> None:
        state, uptime_ms = sequence.state, self._count_time()
        # A write masks interrupts, so it waits until the lamp is out anyway.
        if state == "off" or (state == "fault" and sequence.age_ms() > _CALM_MS):
            if self._fault_log:
                self._fault_log.save_if_due(uptime_ms)
            if self._first_readings and self._first_readings.unsaved:
                self._first_readings.save()
        elif state == "run" and self._unread and sequence.age_ms() > _WARM_MS:
            self._take_first_readings()

    def _take_first_readings(self) -> None:
        bridge, self._unread = self._bridge, self.first_readings().wanted()
        if self._unread and bridge.loop.settled and bridge.loop.steady:
            readings = (bridge.reading(lamp) for lamp in range(len(bridge.each)))
            self.first_readings().take([[round(ma, 2), round(v)] for ma, v, _ in readings])

    def _check_tick(self) -> None:
        """The lease has long since stopped the gates. This gives a dead tick its name."""
        stamp_us, now_ms = self._bridge.port.stamp_us, time.ticks_ms()
        if stamp_us != self._stamp_us:
            self._stamp_us, self._ticked_ms = stamp_us, now_ms
        elif time.ticks_diff(now_ms, self._ticked_ms) > POLL_MS // 2:
            if self._sequence.state != "fault":
                self._sequence.latch("stalled", 0)
            self._hardware.revive()
