"""Every reason to stop the bridge. The first one is kept, and a task then names the fault."""

from .. import _shared as why
from .._shared import RUNNING
from .brake import Brake
from .bursts import Bursts
from .inputs import Inputs
from .lamps import Lamps
from .meter import Meter
from .records import Command, Wiring
from .regulator import Regulator
from .sampler import Sampler
from .shared_sensing import SharedSensing
from .supply import Supply

_SHORT_NOISE = 12  # counts of OV_SNS
_FLOWING_UA = 2000  # narrow pulses put less through the winding, and make no voltage either
# Readings of one lamp that bear a suspicion out. In the strike they span every phase of the cycle.
_QUICK_READINGS, _READINGS, _STUCK_READINGS, _STRIKE_READINGS = 2, 3, 10, 24
_SURGE_US, _SURGE_MEMORY = 2000, 64  # of too much current; it is forgotten in 64 times as long
_ARC_TRIPS = 6  # by then the drive has fallen to 40 %, at which no sound tank would trip
_MOST_TRIPS = 300  # while the ADC waits to meet a spike, which tells the lamp that arcs
_FORGIVING_US = 1000  # of sound drive, for each trip


class Protection:
    def __init__(
        self,
        sampler: Sampler,
        meter: Meter,
        lamps: Lamps,
        supply: Supply,
        inputs: Inputs,
        brake: Brake,
        bursts: Bursts,
        regulator: Regulator,
        wiring: Wiring,
        command: Command,
    ) -> None:
        self._sampler, self._meter, self._lamps, self._supply = sampler, meter, lamps, supply
        self._inputs, self._brake, self._bursts = inputs, brake, bursts
        self._wiring, self._command = wiring, command
        self._shared = SharedSensing(meter, lamps, bursts, regulator, supply, wiring, command)
        self.lamp = 0  # the one that the reason concerns
        self.suspect = -1  # a lamp that the multiplexers should stay on
        self.dark_us = self.dark_v = 0  # how long a lamp has been dark, and its highest voltage
        self._trips_us = self._spiked = self._silence_us = 0
        self._surging = 0

    def begin(self) -> None:
        self.dark_us = self.dark_v = self._trips_us = self._spiked = 0
        self.suspect = -1

    def hear(self) -> None:
        """A command has come."""
        self._silence_us = 0

    def check(self) -> int:
        """Returns a reason to stop, or 0."""
        self.lamp = self._sampler.lamp
        return (
            self._of_the_controller() or self._of_the_load() or self._of_trips() or self._of_lamps()
        )

    def _of_the_controller(self) -> int:
        self._silence_us += self._sampler.step_us
        if not self._inputs.enabled:
            return why.DISABLED
        if self._inputs.clock_changed:
            return why.CLOCK_CHANGED
        if not self._sampler.sound:
            return why.ADC_OVERRUN
        if self._supply.locked_out:
            return why.LOCKOUT
        return why.COMMAND_TIMEOUT if self._silence_us > self._command.timeout_us else 0

    def _of_the_load(self) -> int:
        """The multiplexers stay on a lamp until its next readings bear a suspicion out."""
        if not self._bursts.driven:
            return 0
        reason, lamp = self._suspected(), self._lamps.each[self.lamp]
        if reason < 0:
            return 0
        lamp.suspicion = lamp.suspicion + 1 if reason else max(0, lamp.suspicion - 1)
        if reason or self.suspect == self.lamp:
            self.suspect = self.lamp if reason else -1
        needed = _QUICK_READINGS if reason == why.SHORT or reason == why.BYPASSED else _READINGS
        if self._bursts.missed and self._lamps.bypassed > 1:
            needed = 1  # the burst that was missed was the first sign
        if self._command.mode != RUNNING:
            needed = _STUCK_READINGS if self._meter.stuck else _STRIKE_READINGS
        return reason if lamp.suspicion >= needed else 0

    def _suspected(self) -> int:
        meter, command = self._meter, self._command
        if meter.stuck or (meter.lit and 4 * meter.winding_ua < meter.ua):
            return why.STUCK_INPUT
        if self._wiring.shared:
            shorted = not meter.v and meter.ua > _FLOWING_UA + command.lit_ua
            return why.SHORT if shorted else self._shared.suspected()
        ua = meter.winding_ua if meter.winding_ua > _FLOWING_UA + (command.lit_ua >> 1) else 0
        ua = max(ua, meter.ua if meter.ua > 3 * command.lit_ua else 0)
        noise_v = _SHORT_NOISE * self._wiring.scales[why.OV_SNS] >> 8
        if ua and meter.v < command.short_kohm * (ua >> 10) + noise_v:
            return why.SHORT
        if self._lamps.bypassed:
            return why.BYPASSED
        ringing = command.mode == RUNNING and not meter.lit
        return why.OVER_CURRENT if meter.winding_ua > command.stop_winding_ua and not ringing else 0

    def _of_trips(self) -> int:
        """Each trip lowers the drive. A tank that rang too high then stops tripping, and an arc
        does not. All lamps share the comparator, so only a spike in the samples tells which arcs.
        """
        meter, trip = self._meter, self._brake.trip
        if meter.peak_v > self._command.trip_peak_v and meter.peak_v > 7 * meter.v >> 2:
            self._spiked = self.lamp + 1
        elif not self._trips_us:
            self._spiked = 0
        high = 2 * self._lamps.most_v > self._command.most_v and not self._spiked
        if not trip or trip == why.LOCKOUT or high:
            if self._bursts.driven and (meter.lit or high):
                self._trips_us = max(0, self._trips_us - self._sampler.step_us)
            return 0
        striking = (
            self._command.mode != RUNNING and 2 * self._command.most_v > self._command.trip_peak_v
        )
        low = striking and 3 * self._lamps.most_v < self._command.most_v
        self._trips_us += _FORGIVING_US * (
            1 + 2 * low
        )  # nothing but an arc trips it from so far below
        named = self._spiked or self._wiring.lamps == 1 or trip == why.OVER_CURRENT
        if self._trips_us <= _FORGIVING_US * (_ARC_TRIPS - 1 if named else _MOST_TRIPS):
            return 0
        self.lamp = self._spiked - 1 if self._spiked and trip == why.ARC else self.lamp
        return trip

    def _of_lamps(self) -> int:
        lamps, step_us = self._lamps, self._sampler.step_us
        surging = self._bursts.driven and lamps.highest_ua > self._command.surge_ua
        self._surging = max(0, self._surging + (_SURGE_MEMORY * step_us if surging else -step_us))
        if self._surging > _SURGE_MEMORY * _SURGE_US:
            self.lamp = lamps.dark - 1 if lamps.dark else self.lamp
            return why.DARK if lamps.dark else why.SURGE
        if not lamps.dark or self._command.mode != RUNNING:
            self.dark_us = self.dark_v = 0
        elif self._bursts.driven:
            self.dark_us += self._sampler.step_us
            self.dark_v = max(self.dark_v, lamps.most_v)
        if self.dark_us <= self._command.dark_us or self._trips_us > 3 * _FORGIVING_US:
            return 0
        self.lamp = lamps.dark - 1
        return why.DARK
