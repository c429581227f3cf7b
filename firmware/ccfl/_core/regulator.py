"""The two drives and the frequency.

While a lamp is dark, the start drive rises in proportion to the headroom that the voltage and the
other lamps have left. The strike, a search and a restart after a trip are all this one case. While
all lamps burn, an integrator on the logarithm of the run drive holds their mean current.
"""

from .._shared import LOCKOUT, ONE, RUNNING, US
from .brake import Brake
from .bursts import Bursts
from .fixed import clamp, headroom, scaled
from .lamps import Lamps
from .meter import Meter
from .modulator import LONGEST_HALF
from .records import Command, Wiring
from .supply import Supply

# Shares of the drive in a step, for a whole share of headroom or error
_STRIKE_GROWTH = ONE * 5 // 100
_SEARCH_GROWTH = ONE * 8 // 100
_RETREAT = ONE // 8
_LOOP_GAIN = ONE // 14
_LEAST_WEIGHT = ONE // 6  # of that gain
_DAMPING = ONE // 14
_SCATTER = ONE // 45  # of the voltage's readings: the quicker retreat would hold it that much low
_AFTER_TRIP = ONE * 85 // 100  # of the start drive
_HARMLESS = 9  # a shift: 1/512 of the supply makes under 500 V, even at a Q of 100
_SLOW_LIGHTING, _QUICK_LIGHTING = 160 * US, 120 * US  # between them, the start drive is right
_RINGING = ONE // 5  # of the headroom, kept for peaks of a start that the readings miss
_NEAR = ONE // 25  # of the target
_SETTLED_STEPS = 32  # that near
_LONGEST_START = 1500  # steps, after which the bursts begin even if the current has not settled

# What holds the current under its target
NO_LIMIT, FULL_WIDTH, MOST_DRIVE, MOST_V, LAMP_LIMIT = range(5)


class Regulator:
    def __init__(
        self,
        bursts: Bursts,
        meter: Meter,
        lamps: Lamps,
        supply: Supply,
        brake: Brake,
        wiring: Wiring,
        command: Command,
    ) -> None:
        self._bursts, self._meter, self._lamps, self._supply = bursts, meter, lamps, supply
        self._brake, self._wiring, self._command = brake, wiring, command
        self.half = 0
        self.start_drive = self.run_drive = 0
        self.lit_drive = 0  # the run drive, as far as the present burst has risen to it
        self.target_ua = 1  # the commanded one, approached no faster than the lamps can follow
        self.error = 0  # a share of it
        self.limit = NO_LIMIT
        self.calm = 0  # steady readings in a row that were near the target, or limited
        self.starting = 0  # steps left in which to settle, before the bursts begin
        self.readings = self.errors = 0  # counts the steady readings, and sums their errors
        self._mean_error = self._start_room = 0
        self._allowed = ONE  # of `most_v`
        self._lighting_half = LONGEST_HALF  # the lowest frequency at which the lamps still light

    def begin(self) -> None:
        command = self._command
        self.half, self.target_ua = command.half, command.target_ua or command.most_ua
        self.start_drive = max(self._supply.full_drive >> _HARMLESS, command.start_drive)
        self.run_drive = self.lit_drive = self.error = self.calm = 0
        self._lighting_half = LONGEST_HALF
        self._allowed, self.starting, self.limit = ONE, _LONGEST_START, NO_LIMIT
        if command.mode == RUNNING:
            self.run_drive = self.lit_drive = command.run_drive

    def update(self) -> None:
        bursts, lamps, command = self._bursts, self._lamps, self._command
        room_v = headroom(lamps.most_v, scaled(command.most_v, self._allowed) + 1)
        room_ua = headroom(lamps.most_ua, command.most_ua)
        if self._brake.trip and self._brake.trip != LOCKOUT:
            if bursts.starting() or bursts.searching or bursts.steady:
                self.start_drive = scaled(self.start_drive, _AFTER_TRIP)
            if 2 * lamps.most_v > command.most_v:  # the waveform has peaks that the samples miss
                self._allowed -= self._allowed >> 5
        if bursts.began:
            self.lit_drive, self.error = self.run_drive, 0
            if not bursts.searching:
                self._trim_start()
        if bursts.steady:
            self._hold(room_v, room_ua)
        if not bursts.driven:
            return
        if command.mode == RUNNING and lamps.burning:
            self._go_over(min(room_v, room_ua))
        elif bursts.searching and bursts.age > bursts.rise:
            self._raise(min(room_v + _SCATTER, room_ua))
        elif bursts.searching:
            self.lit_drive = self.start_drive
        if not bursts.searching and bursts.starting():
            self._start_room = min(self._start_room, min(room_v, room_ua))

    def _go_over(self, room: int) -> None:
        """A burning lamp damps the tank and holds its voltage, so the drive may rise fast. It
        heeds the headroom only for the sake of other lamps that are still dark.
        """
        bursts, drive = self._bursts, self.lit_drive
        wanted = self.run_drive + scaled(self.run_drive, scaled(self.error, _DAMPING))
        if bursts.searching:
            growth = ONE >> 1 if drive < wanted or room < 0 else 2 * _SEARCH_GROWTH
            self.lit_drive = self._changed(drive, room * (growth // self._wiring.lamps) >> 8)
        else:
            self.lit_drive = wanted
            spare = wanted + (wanted >> 2) < self._ceiling() and not self._command.charge_pc
            back = self.half >> 10 if spare else 1  # a burst needs lighting too
            self._lighting_half = min(self._lighting_half + back, LONGEST_HALF)
            self._slew(self.half >> 10 if abs(self.error) < ONE // 2 else 0)

    def _raise(self, room: int) -> None:
        command, lamps, lag = self._command, self._lamps, self._wiring.lamps + 1
        growth = 2 * _SEARCH_GROWTH // lag
        room = min(room, headroom(self._meter.winding_ua, command.most_winding_ua))
        if command.mode != RUNNING:
            self._slew(scaled(self.half // 300, max(0, room)))
            room = room if lamps.dark else min(room, headroom(lamps.least_ua, command.target_ua))
            # A cold lamp takes some milliseconds to strike, so the last of the rise is slow.
            growth = scaled(_STRIKE_GROWTH, max(room, ONE // 4))
        self._change_start(room * (growth if room > 0 else 2 * _RETREAT // lag) >> 8)
        self.lit_drive = self.start_drive

    def _trim_start(self) -> None:
        """Once for each burst. A lamp that is slow to light would rather have more drive."""
        room, self._start_room = self._start_room, ONE
        rate, lighting = 4 * min(0, room), min(self._bursts.lighting, self._bursts.seen_at)
        if lighting > _SLOW_LIGHTING and room > _RINGING:
            rate = 2 * min(room - _RINGING, ONE // 4)
        elif lighting < _QUICK_LIGHTING:
            rate -= ONE // 4
        before = self.start_drive
        self._change_start(rate)
        if abs(self.start_drive - before) > before >> 7:
            self._bursts.doubt_lighting()

    def _change_start(self, rate: int) -> None:
        """What the width cannot give a dark lamp, the frequency at which it struck does."""
        command = self._command
        if command.mode == RUNNING and rate > 0 and self.start_drive >= self._ceiling():
            self._lighting_half = max(
                self.half - (self.half >> 8) * rate // 1024, command.struck_half
            )
            self.half = min(self.half, self._lighting_half)
        self.start_drive = self._changed(self.start_drive, rate)

    def _hold(self, room_v: int, room_ua: int) -> None:
        """A lamp holds its voltage. So the smaller its share of the winding's current, the more
        the drive moves its current, and the lower the gain must be.
        """
        meter, wanted_ua = self._meter, self._command.target_ua or self.target_ua
        own = headroom(self._lamps.mean_ua, self.target_ua)
        self.error = error = min(min(own, room_ua), 2 * room_v)
        factor = ONE - headroom(max(0, meter.real_winding_ua), meter.winding_ua + 1)
        weight = clamp(factor * factor >> 12, _LEAST_WEIGHT, ONE)
        gain = 2 * scaled(_LOOP_GAIN, weight) // (self._wiring.lamps + 1 + self._wiring.shared)
        if self._command.charge_pc and self.calm > _SETTLED_STEPS:
            gain >>= 2  # or the readings' noise would make the bursts differ
        rate = min(error, ONE // 2) * gain >> 8 + self._command.loop_shift
        self.run_drive = self._changed(self.run_drive, rate)
        if not self._wiring.ramp_mv_laps and wanted_ua == self.target_ua and error < -2 * _NEAR:
            self.start_drive = self._changed(self.start_drive, rate)  # the supply must have risen

        self.limit = NO_LIMIT if error == own else LAMP_LIMIT if error == room_ua else MOST_V
        if self.run_drive + (self.run_drive >> 6) > self._ceiling():
            capped = self._command.most_drive < self._supply.full_drive
            self.limit = MOST_DRIVE if capped else FULL_WIDTH
        error = min(error, 0) if self.limit else error
        self._mean_error += error - self._mean_error >> 2
        self.calm = min(self.calm + 1, 1 << 20) if abs(self._mean_error) < _NEAR else self.calm >> 1
        self._allowed = min(self._allowed + (self.readings & 1), ONE)
        self.readings = self.readings + 1 & 0xFFFFFF
        self.errors = self.errors + (abs(error) >> 4) & 0xFFFFFF
        if wanted_ua != self.target_ua and (abs(error) < ONE // 4 or wanted_ua > self.target_ua):
            slew_ua = self.target_ua >> 5
            self.target_ua = clamp(wanted_ua, self.target_ua - slew_ua, self.target_ua + slew_ua)
        self.starting = 0 if self.calm > _SETTLED_STEPS else max(0, self.starting - 1)

    def _ceiling(self) -> int:
        return min(self._supply.full_drive, self._command.most_drive)

    def _changed(self, drive: int, rate: int) -> int:
        """By a share in 65536ths."""
        drive += ((drive >> 4) * rate + 2048 >> 12) + (rate > 0)
        return clamp(drive, self._supply.full_drive >> _HARMLESS + 1, self._ceiling())

    def _slew(self, most: int) -> None:
        half = min(self._command.half, self._lighting_half)
        self.half = clamp(half, self.half - most, self.half + most)
