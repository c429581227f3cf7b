"""From drives to gate words: one word for each cycle, or for a stretch of rest.

The gate machine plays the words back to back, so every edge is known to the clock. Each word is
queued only a few microseconds before it is due. When none comes, every gate pin goes low.

A burst rises from nothing to the start drive, stays there until `lit_at`, goes over to the run
drive, and falls to nothing at `length`. The last two take ONE clocks each. Unbroken drive is a
burst that does not end.
"""

from machine import mem32

from .._shared import HALF_CLOCKS, IDLE_CLOCKS, ONE, PULSE_BITS, SHORTEST_GAP_US, US
from .fixed import clamp, scaled
from .records import Command, Wiring
from .supply import Supply

FOREVER = 1 << 27  # clocks, like the other times here
_GATES_TX, _PIO_CODE = 0x5030001C, 0x50300048
_LEAD = 9 * US  # longer than the core ever takes between two calls of `feed`
_FAST_HALF, _FAST_LEAD = 400 << 8, 13 * US  # over 156 kHz, the words themselves stretch that time
_IDLE = 12 * US
_SLEW = 300 * US  # from no width to the run drive's: no faster than a lamp's plasma follows
_OLD = FOREVER >> 2
SHORTEST_HALF, LONGEST_HALF = 178 << 8, 3125 << 8  # 350 and 20 kHz
# Pulse width over the half period, in 1/4096, for each 1/32 of the full drive: an arcsine
_WIDTHS = (
    0, 82, 163, 245, 327, 409, 492, 575, 659, 743, 829, 915, 1002, 1091, 1181, 1272, 1365, 1460,
    1558, 1658, 1760, 1867, 1977, 2091, 2211, 2338, 2473, 2619, 2778, 2958, 3169, 3442, 4096, 4096,
)  # fmt: skip


class Modulator:
    """`age` is the time from the burst's start to the end of the queue."""

    def __init__(self, supply: Supply, wiring: Wiring, command: Command) -> None:
        self._supply, self._wiring, self._command = supply, wiring, command
        self.flowing = 0
        self.queued = 0  # from now to the end of the queue
        self.age = self.lit_at = self.length = 0
        self.beat_in = 0  # from the end of the queue to the next beat of the burst clock
        self.beats = self.starts = 0  # counts
        self.dead_laps = 0
        self._half, self._lead = LONGEST_HALF, _LEAD
        self._start_pulse = self._run_pulse = self._rise = self._rise_pulse = (
            0  # pulses are in clocks/256
        )
        self._last_pulse = self._slew = self._pulse_error = self._half_error = 0
        self.rising = 0  # the pulses are still widening
        self._rested = 0  # at the end of the queue

    def start(self, rest: int) -> None:
        """Rest for so long, and then begin a burst. It goes on until it is planned otherwise."""
        self.age, self.lit_at, self.length = -rest, FOREVER, FOREVER
        self.starts = self.starts + 1 & 0xFFFF
        self.flowing = 1

    def stop(self) -> None:
        self.flowing = self.length = 0

    def plan(self, lit_at: int, length: int) -> None:
        self.lit_at, self.length = lit_at, length

    def jump(self) -> None:
        """To the run drive at once, and for good."""
        self.plan(self.age - ONE, FOREVER)
        self._last_pulse = LONGEST_HALF

    def delay_beat(self, clocks: int) -> None:
        self.beat_in += clocks

    def is_idle(self) -> int:
        """Whether the last pulse has been played."""
        return self.queued <= self._rested

    def set_dead_time(self) -> None:
        """Only while idle. The times are part of the gate machine's instructions."""
        if self._command.dead_laps != self.dead_laps:
            self.dead_laps = self._command.dead_laps
            for i in range(4):
                place = self._wiring.dead_at[i]
                mem32[_PIO_CODE + 4 * (place >> 16)] = place & 0xFFE0 | self.dead_laps

    def set(self, half: int, start_drive: int, run_drive: int, rise: int, slowness: int) -> None:
        self._half = clamp(half, max(SHORTEST_HALF, self._overhead() + 2 << 8), LONGEST_HALF)
        self._lead = _FAST_LEAD if half < _FAST_HALF else _LEAD
        self._start_pulse, self._run_pulse = self._pulse(start_drive), self._pulse(run_drive)
        self._rise, self._rise_pulse = rise, (self._start_pulse << 6) // rise
        widest = max(self._start_pulse, self._run_pulse)
        self._slew = (widest >> 6) * (half >> 8) // (_SLEW >> 7) >> slowness

    def _overhead(self) -> int:
        return 8 * self.dead_laps + HALF_CLOCKS

    def _pulse(self, drive: int) -> int:
        """Every drive passes here: it is limited, and divided by the supply."""
        full, clocks = self._supply.full_drive, self._half >> 8
        share = (clamp(drive, 0, min(full, self._command.most_drive)) << 11) // (full >> 4)
        i = share >> 10
        width = 16 * _WIDTHS[i] + ((_WIDTHS[i + 1] - _WIDTHS[i]) * (share & 1023) >> 6)
        widest = min(clocks - self._overhead() + 1, scaled(clocks, self._command.widest))
        return min(width * clocks >> 8, widest << 8)

    def feed(self, elapsed: int) -> None:
        self.queued = max(0, self.queued - elapsed)
        while self.flowing and self.queued < self._lead:
            if self.beat_in <= 0:
                self._beat()
            clocks = self._cycle() if 0 <= self.age < self.length else self._rest()
            self.queued += clocks
            self.beat_in -= clocks
            self.age = min(self.age + clocks, FOREVER >> 1)

    def _beat(self) -> None:
        self.beat_in += self._command.period
        self.beats = self.beats + 1 & 0xFFFF
        if self.length >= FOREVER and self.age > _OLD:  # unbroken drive must not grow too old
            self.age, self.lit_at = self.age - (_OLD >> 1), self.lit_at & FOREVER
        if self.age - self.length >= SHORTEST_GAP_US * US >> 1 and self._command.target_ua:
            self.start(0)

    def _rest(self) -> int:
        clocks = _IDLE if self.beat_in > _IDLE + IDLE_CLOCKS else max(self.beat_in, IDLE_CLOCKS)
        mem32[_GATES_TX] = clocks - IDLE_CLOCKS << PULSE_BITS
        self._rested = min(self._rested + clocks, FOREVER)
        return clocks

    def _cycle(self) -> int:
        """The fractions of both counts are carried from cycle to cycle."""
        self._half_error = (self._half_error & 255) + self._half
        half = self._half_error >> 8
        middle = self.age + half
        pulse = self._run_pulse
        if middle < self.lit_at + ONE:
            pulse += scaled(self._start_pulse - pulse, min(self.lit_at + ONE - middle, ONE))
        if middle < self._rise:
            pulse = self._rise_pulse * middle >> 6
        else:
            self.rising = pulse > self._last_pulse + self._slew
            pulse = min(pulse, self._last_pulse + self._slew)
        self._last_pulse = pulse
        if self.length - self.age < ONE:
            pulse = scaled(pulse, self.length - self.age)
        self._pulse_error = (self._pulse_error & 255) + max(pulse - 256, 256)
        count, self._rested = self._pulse_error >> 8, 0
        mem32[_GATES_TX] = half - self._overhead() - count << PULSE_BITS | count
        return 2 * half
