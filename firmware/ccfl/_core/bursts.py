"""Plans each burst, and says which part of it a reading shows.

The plasma dies between bursts, and a short burst is over before its current can be seen. So each
burst is given the time that the last ones took to light, and then the time that its charge takes.
The charge that did flow corrects the first of the two. If a lamp stays dark all the same, the plan
is dropped for a search: the start drive goes on until every lamp is seen to burn.
"""

from .._shared import ONE, RUNNING, SHORTEST_GAP_US, US
from .fixed import clamp
from .inputs import Inputs
from .lamps import Lamps
from .meter import Meter
from .modulator import FOREVER, Modulator
from .records import Command
from .sampler import Sampler

RISE = 90 * US  # of the drive: about two beats against the tank's resonance, so it rings little
_STRIKE_RISE = 400 * US  # nearer to the resonance, the beats are slower
_LONGEST_LIGHTING = 1200 * US
_MOST_LESSONS = 14  # bursts, over which the missing charge is averaged in the end
_SLOWEST = 3
_PULL = 3  # a shift: a beat moves by at most an eighth of a period toward an outside clock


class Bursts:
    def __init__(
        self,
        modulator: Modulator,
        sampler: Sampler,
        meter: Meter,
        lamps: Lamps,
        inputs: Inputs,
        command: Command,
    ) -> None:
        self._modulator, self._sampler, self._meter = modulator, sampler, meter
        self._lamps, self._inputs, self._command = lamps, inputs, command
        self.rise = RISE
        self.lighting = 2 * RISE  # what a burst needs besides the time that its charge takes
        self.seen_at = (
            2 * RISE
        )  # from a burst's start until its lamps are seen to burn, in the mean
        self.watched = -1  # the one lamp that is read in a burst too brief to show them all
        self.searching = 0
        self.missed = 0  # the search makes up for a burst that did not light
        self.slowness = 0  # a shift, for a plasma that cannot follow the rise to the run drive
        self.relights = 0
        # The newest reading
        self.began = 0  # it is the first since a burst has started
        self.age = 0  # of the burst, at its middle
        self.driven = self.glowing = self.steady = 0  # the second includes the afterglow
        self._telling = self._best = 0
        self.burned = 0  # every lamp has been seen to burn in this burst
        self._starts = self._beats = self._on_the_beat = self._planned = self._dropped = 0
        self._owed_pc = self._highest_ua = self._unbroken = self._rose_at = self._cut_short = 0
        self._fresh = 1  # the next burst has a charge of its own to deliver
        self._lessons = self._taught_ua = 0
        self._form = 4550  # a sine wave's

    def restart(self, rest: int, tripped: int) -> None:
        """With a search. A steady lamp that trips the comparator has dropped out."""
        going_over = self.driven and not (self.steady or self.searching or self.starting())
        self._modulator.start(rest)
        self.rise = RISE if self._command.mode == RUNNING else _STRIKE_RISE
        if tripped and going_over:
            self.slowness = min(self.slowness + 1, _SLOWEST)
        self._fresh = self._unbroken or self._command.mode != RUNNING
        self._dropped = tripped and (self._dropped or (self.burned and self.steady))
        self.burned = self._planned = self.missed = 0
        self.watched = -1

    def take_over(self) -> None:
        """From the strike, with the lamps burning. The first burst will be a search."""
        self._modulator.jump()
        self._rose_at = self._modulator.age + 4 * RISE  # the jump makes the tank ring
        self.rise, self.lighting, self.seen_at, self.slowness = RISE, 2 * RISE, 2 * RISE, 0
        self.searching = self._planned = self._dropped = 0
        self._unbroken, self.watched, self._lessons = 1, -1, 0

    def locate(self) -> None:
        modulator, half_step = self._modulator, self._sampler.step_us * US >> 1
        self.began, self._starts = modulator.starts != self._starts, modulator.starts
        self._on_the_beat, self._beats = modulator.beats != self._beats, modulator.beats
        self.age = modulator.age - modulator.queued - half_step
        settling = self._command.settle_us * US
        self.glowing = modulator.flowing and 0 < self.age < modulator.length + settling
        self.driven = self.glowing and self.age < modulator.length
        if self.began or abs(self.age - self._rose_at) > _LONGEST_LIGHTING:
            self._rose_at = 0
        if modulator.rising:
            self._rose_at = max(self._rose_at, modulator.age - 2 * half_step)
        settled_at = max(modulator.lit_at, self._rose_at) + settling
        last = modulator.length - half_step - ONE
        self.steady = self.driven and settled_at < self.age < last and not self.searching
        brief = settled_at + 2 * half_step > last and not self.searching
        striking = self._command.mode != RUNNING and self.age > self.rise
        before_the_fall = self.driven and self.age < modulator.length - ONE
        self._best = before_the_fall and brief
        self._telling = self.steady or (before_the_fall and striking)

    def telling(self) -> int:
        """Whether the reading is steady, or as near to that as this burst or strike will come."""
        return self._telling or (self._best and self._meter.lit)

    def starting(self) -> int:
        """Whether the start drive has had the last word so far."""
        return self._modulator.age < self._modulator.lit_at + RISE

    def lamp_to_read(self) -> int:
        """In the next step, or -1 for any. The rise is left to the others, for their shorts."""
        step, modulator = self._sampler.step_us * US, self._modulator
        due = modulator.lit_at - 2 * step < modulator.age < modulator.length + step
        return self.watched if due else -1

    def unsettle(self) -> None:
        """The drive is still rising."""
        self._rose_at = self.age + self._sampler.step_us * US

    def follow(self, current_ua: int, shortest_us: int) -> None:
        """`current_ua` is what the run drive gives. No burst burns for less than `shortest_us`."""
        modulator, dark = self._modulator, self._lamps.dark
        if self.began:
            self._begin(current_ua, shortest_us)
        if self._command.mode != RUNNING:
            return
        if self.glowing and not self._unbroken:
            self._count_charge(current_ua)
        if self._planned and not (self.burned or dark):
            self.seen_at += self.age - self.seen_at >> 3
        flowed = self.watched >= 0 and self._owed_pc < 3 * (self._command.charge_pc >> 2)
        self.burned |= not dark or flowed  # a brief burst may be too faint for any one reading
        if self.steady and dark and modulator.age < modulator.length - ONE:
            self.searching, self.steady, self._planned, self._dropped = 1, 0, 0, self.burned
        if self.searching and not dark:
            self._found(current_ua, shortest_us)
        elif self.searching and not self._lamps.burning:
            modulator.plan(FOREVER, FOREVER)
        elif self.searching:
            modulator.plan(min(modulator.lit_at, modulator.age), FOREVER)
        elif self._planned and not (self.burned or self.glowing or self.age <= 0):
            self.restart(0, 0)
            self.missed = 1
        if self._on_the_beat:
            self._lock()
            if not (self.began or self.searching) and modulator.length > modulator.age:
                self._unbroken, self._planned, self._owed_pc = 1, 0, self._command.charge_pc
                end = modulator.age + self._burning_time(current_ua, shortest_us)
                modulator.plan(modulator.lit_at, min(end, FOREVER))

    def _begin(self, current_ua: int, shortest_us: int) -> None:
        if self._planned:
            self._learn_lighting(current_ua)
        self.searching = not self.burned or self._unbroken
        if self._fresh:
            self._owed_pc = self._command.charge_pc
        self._fresh = 1
        self.burned = self._highest_ua = self._planned = self._unbroken = 0
        self.watched = -1
        if not self.searching:
            burning = self._burning_time(current_ua, shortest_us)
            lit_at = min(self.lighting, self.seen_at + RISE // 2)
            if burning < self._lamps.count * self._sampler.step_us * US + RISE:
                self.watched = self._starts % self._lamps.count
            self._modulator.plan(lit_at, self._end(self.lighting + burning))
            self._cut_short = self._modulator.length < self.lighting + burning
            self._planned = burning < FOREVER
            self._owed_pc = max(self._owed_pc, shortest_us * current_ua if self._planned else 0)

    def doubt_lighting(self) -> None:
        """The start drive has changed."""
        self._lessons = min(self._lessons, 3)

    def _learn_lighting(self, current_ua: int) -> None:
        """Quickly after a change of current, and then ever more slowly, for even bursts."""
        if abs(current_ua - self._taught_ua) > current_ua >> 3:
            self._lessons, self._taught_ua = 0, current_ua
        self._lessons = min(self._lessons + 1, 2 * _MOST_LESSONS)
        missing_pc = clamp(
            self._owed_pc, -100 * current_ua, 0 if self._cut_short else 100 * current_ua
        )
        lighting = self.lighting + missing_pc * US // current_ua // (1 + (self._lessons + 1 >> 1))
        self.lighting = clamp(lighting, RISE >> 1, _LONGEST_LIGHTING)

    def _found(self, current_ua: int, shortest_us: int) -> None:
        modulator = self._modulator
        if not self._dropped:
            longer = clamp(self.age - self.lighting, RISE >> 3, RISE)  # the drive has risen too
            self.lighting = min(self.lighting + longer, _LONGEST_LIGHTING)
            self.seen_at = min(self.seen_at + longer, _LONGEST_LIGHTING)
        self._lessons >>= 1
        self.relights = self.relights + self._dropped & 0xFFFF
        self.searching = self._dropped = self.missed = 0
        self.unsettle()
        end = self._end(self.age + self._burning_time(current_ua, shortest_us))
        modulator.plan(min(modulator.lit_at, modulator.age), max(end, modulator.age + ONE))

    def _burning_time(self, current_ua: int, shortest_us: int) -> int:
        command = self._command
        if not command.target_ua:
            return ONE
        if not command.charge_pc or shortest_us * US >= command.period:
            return FOREVER
        us, left = self._owed_pc // current_ua, self._owed_pc % current_ua
        return clamp(us, shortest_us, command.period // US) * US + left * US // current_ua

    def _end(self, length: int) -> int:
        """In time for the next beat."""
        modulator = self._modulator
        latest = modulator.age + modulator.beat_in - SHORTEST_GAP_US * US
        return FOREVER if length >= FOREVER else min(length, latest)

    def _count_charge(self, current_ua: int) -> None:
        """The regulator answers for the part that is steady and near its target. For the rest,
        the current changes within a reading: its RMS value is then too high, and its rectified
        mean a little low. Until the lamp burns, the real part shows how much is no stray current.
        """
        meter, ua = self._meter, current_ua
        if not self.steady or abs(self._lamps.mean_ua - ua) > ua >> 3:
            ua = 3 * (meter.rectified_ua * self._form >> 12) + meter.ua >> 2
            if min(self._highest_ua, meter.ua) < self._command.lit_ua:
                ua = clamp(2 * meter.real_ua, 0, ua)
        self._highest_ua = max(self._highest_ua, ua)
        self._owed_pc = max(self._owed_pc - ua * self._sampler.step_us, -(1 << 30))

    def learn_form(self) -> None:
        """The RMS value over the rectified mean, from a steady reading."""
        self._form += self._meter.ua - (self._meter.rectified_ua * self._form >> 12) >> 5

    def _lock(self) -> None:
        command, modulator = self._command, self._modulator
        if command.lock >= 0:
            period, edge = command.period, self._inputs.edges[command.lock] + command.lock_offset
            beat = self._inputs.now + modulator.queued + modulator.beat_in
            late = (beat - edge + (period >> 1)) % period
            modulator.delay_beat(clamp((period >> 1) - late, -period >> _PULL, period >> _PULL))
