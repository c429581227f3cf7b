"""The slow work, from a timer: the dimming inputs, the files, and a check that the core runs."""

import time

from .._shared import CORE_TAKEN, LONGEST_STEP_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .._dimming.dimmer import Dimmer
    from .._faults.ageing import FirstReadings
    from .._faults.log import FaultLog
    from .._port.hardware import Hardware
    from .control import Control
    from .sequence import Sequence

POLL_MS = 10
_LIT_TURNS = 8  # while the lamp runs, its records need only one turn of so many
_CALM_MS = 20  # after a latch, before its file is written
_WARM_MS = 2000  # of running, before a lamp's first reading


class Chores:
    def __init__(
        self,
        control: "Control",
        sequence: "Sequence",
        dimmer: "Dimmer",
        hardware: "Hardware",
        watch_pins: "Callable[[], None]",
    ) -> None:
        self._control, self._sequence, self._dimmer = control, sequence, dimmer
        self._hardware, self._watch_pins = hardware, watch_pins
        self._requests = control.core.requests
        self._fault_log: FaultLog | None = None
        self._first_readings: FirstReadings | None = None
        self._steps = self._uptime_ms = 0
        self._clock_ms = time.ticks_ms()
        self._turn = 0
        self._unread = True  # the lamps may still lack their first readings
        sequence.on_latch = self._latched

    def log(self) -> "FaultLog":
        if self._fault_log is None:
            from .._faults.log import FaultLog

            self._fault_log = FaultLog(self._control.core.recorder, self._control.board)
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
        self._uptime_ms += max(0, time.ticks_diff(now_ms, self._clock_ms))
        self._clock_ms = now_ms
        return self._uptime_ms

    def step(self, _timer: object) -> None:
        try:
            self._take_turn()
        except Exception:
            if self._sequence.state != "fault":
                self._sequence.latch("stalled", 0)
                raise

    def _take_turn(self) -> None:
        """Bytecode is slow, so all but the analog inputs get only every other turn."""
        if self._requests.lent:
            return
        self._turn = self._turn + 1 & _LIT_TURNS - 1
        if self._turn & 1:
            self._dimmer.read_analog()
            return
        sequence, orders = self._sequence, self._dimmer.orders
        self._check_core()
        self._dimmer.step(sequence.settings)
        self._watch_pins()
        unheard = self._requests.woken != self._control.core.wakes  # Ctrl-C may have taken the call
        if unheard or self._dimmer.orders is not orders:
            self._hardware.wake()
        if sequence.state != "run" or not self._turn:
            self._keep_records(sequence)

    def _keep_records(self, sequence: "Sequence") -> None:
        state, uptime_ms = sequence.state, self._count_time()
        # A write holds the tasks up, which a strike cannot bear.
        if state == "off" or (state in ("fault", "run") and sequence.age_ms > _CALM_MS):
            if self._fault_log:
                self._fault_log.save_if_due(uptime_ms)
            if self._first_readings and self._first_readings.unsaved:
                self._first_readings.save()
        if state == "run" and self._unread and sequence.age_ms > _WARM_MS:
            self._take_first_readings()

    def _take_first_readings(self) -> None:
        control, self._unread = self._control, self.first_readings().wanted()
        if self._unread and control.regulator.calm and not control.command["charge_pc"]:
            readings = (control.reading(lamp) for lamp in range(len(control.each)))
            self.first_readings().take([[round(ma, 2), round(v)] for ma, v, _ in readings])

    def _check_core(self) -> None:
        """With no core the gates have long since come to rest. This gives that its name.

        After `lamp.off()` it is no fault, since `lamp.on()` starts the core again.
        """
        core, sequence = self._control.core, self._sequence
        if core.steps == self._steps:
            time.sleep_us(LONGEST_STEP_US)  # turns that were held up come back to back
            if core.steps == self._steps:
                if sequence.state == "fault":  # nothing wakes the sequence, and the log waits
                    sequence.age_ms = _CALM_MS + 1
                elif self._requests.on:
                    sequence.latch("stalled", 0, CORE_TAKEN)
        self._steps = core.steps
