"""From drive and bursts to gate words: one word for each cycle, or for a stretch of rest.

The gate machine plays the words back to back, so every edge is known to the clock beforehand. The
queue reaches only a little past the next tick, so the bridge rests soon after the last one.
"""

from array import array

from .._shared import HALF_CLOCKS, ONE, PULSE_BITS, RING, US
from .bursts import FALL, FOREVER, RELIGHT, RISE, Bursts
from .darkness import Darkness
from .fixed import clamp, scaled, share
from .guard import Guard
from .loop import Loop
from .port import Port
from .records import Limits, Wiring
from .relight import Relight
from .supply import Supply
from .watch import Watch

_LEAD = 250 * US  # by which the queue outlasts the start of the next tick
_START = 170 * US  # from the start of a tick to the first cycle of an empty queue
_MID_QUEUE = ONE * 13 // 8  # ticks, until the middle of what is queued now will play
_IDLE_CLOCKS = 5  # of a word with no pulse and no rest
_RISE_PUSH_PULL = RISE * 7 // 4  # its voltage grows with the square of the width
_STEP_UP = 64 * US  # from the relight up to a higher steady drive
_STEP = 48 * US  # under ripple, the width is worked out anew this often
_HUNT = 97  # clocks more of delay for each trip, so that the ADC cannot keep missing an arc
# Pulse width over the half period, in 1/4096, for each 1/32 of the full amplitude: an arcsine
_WIDTHS = (
    0, 82, 163, 245, 327, 409, 492, 575, 659, 743, 829, 915, 1002, 1091, 1181, 1272, 1365, 1460,
    1558, 1658, 1760, 1867, 1977, 2091, 2211, 2338, 2473, 2619, 2778, 2958, 3169, 3442, 4096, 4096,
)  # fmt: skip


class Stream:
    def __init__(
        self,
        words: "array[int]",
        port: Port,
        supply: Supply,
        bursts: Bursts,
        darkness: Darkness,
        watch: Watch,
        guard: Guard,
        loop: Loop,
        relight: Relight,
        wiring: Wiring,
        limits: Limits,
    ) -> None:
        self._words, self._port, self._supply, self._bursts = words, port, supply, bursts
        self._darkness, self._watch, self._guard, self._loop = darkness, watch, guard, loop
        self._relight, self._wiring, self._limits = relight, wiring, limits
        self._flowing = self._at = self._end = self._width_error = self._half_error = 0

    def halt(self) -> None:
        if self._flowing:
            self._flowing = 0
            self._at = self._port.drop_words()
            self._bursts.cut_short(self._port.spent() + (self._guard.half >> 8))

    def rewind(self) -> None:
        """Other code has used the ring."""
        self._at = self._port.drop_words()

    def feed(self) -> None:
        port, bursts = self._port, self._bursts
        self._end -= port.elapsed_us * US
        starting, first = not self._flowing, self._at
        if starting:
            if not (port.idle and bursts.closed):
                return
            self._flowing = 1
            self._at = first + 1 & RING - 1
            self._end = _START + _HUNT * (self._watch.trips & 15)
        start = self._end
        if self._loop.steady and bursts.closed and bursts.next_end < 0:
            bursts.open(start, FOREVER, self._relight.length, 0)
        while self._end < port.tick + _LEAD:
            self._queue(self._end, port.tick + _LEAD)
        if starting:
            self._words[first] = max(0, start - port.spent()) << PULSE_BITS
        port.play_words(self._at, starting)

    def _queue(self, t: int, until: int) -> None:
        """Queue from this moment on, for as long as nothing changes."""
        bursts, relight = self._bursts, self._relight
        if t >= bursts.next_beat:
            length = self._loop.burst_length(relight.delay)
            bursts.on_the_beat(t, length, relight.length, self._darkness.searching)
        until = min(until, bursts.next_beat)
        age, left = t - bursts.next_start, bursts.next_end - t
        if left <= 0:
            if bursts.next_beat - until < _IDLE_CLOCKS:
                until = bursts.next_beat
            rest = max(0, until - t - _IDLE_CLOCKS)
            self._put(rest << PULSE_BITS, rest + _IDLE_CLOCKS)
            return

        ticks = _MID_QUEUE
        if self._supply.rippling:
            until = min(until, t + _STEP)
            ticks = share(t + (_STEP >> 1), self._port.tick)
        # The drive rises to the relight's, stays there, and goes on to the steady one.
        # For a slow lamp, which has been given extra time, both changes are slower.
        extra, cycle = bursts.next_relight - RELIGHT, self._guard.half >> 7
        rise = (_RISE_PUSH_PULL if self._wiring.push_pull else RISE) + (extra >> 2)
        drive = min(relight.drive, self._guard.relight_ceiling)
        step_up = self._loop.drive - drive
        sooner = extra >> 1 if step_up > 0 else 0
        later = age - bursts.next_relight + sooner
        relighting = later < 0
        if age < rise:
            drive, until = scaled(drive, share(age + cycle, rise + cycle)), t + (rise >> 3)
        elif relighting:
            until = min(until, t - later)
        elif step_up > 0 and later < _STEP_UP + sooner:
            drive += scaled(step_up, share(later + cycle, _STEP_UP + sooner + cycle))
            until = t + (_STEP_UP + sooner >> 2)
        else:
            drive = self._loop.drive
        if left < FALL and not bursts.next_sudden:
            drive = scaled(drive, share(left, FALL))
        self._guard.grant(drive, relighting, self._supply.at(ticks))
        self._cycles(self._guard.amplitude, self._guard.cycle_half, min(until, t + left - FALL))

    def _cycles(self, amplitude: int, half: int, until: int) -> None:
        """At least one. The fractions of both counts are carried from cycle to cycle."""
        step = amplitude >> 10
        width = 16 * _WIDTHS[step] + ((_WIDTHS[step + 1] - _WIDTHS[step]) * (amplitude & 1023) >> 6)
        overhead = 8 * self._limits.dead_laps + HALF_CLOCKS
        half = max(half, overhead + 2 << 8)
        widest = min((half >> 8) - overhead, scaled(half >> 8, self._limits.widest) - 1)
        pulse = clamp((width * (half >> 8) >> 8) - 256, 256, widest << 8)
        width_error, half_error, at, end = self._width_error, self._half_error, self._at, self._end
        while True:
            width_error, half_error = (width_error & 255) + pulse, (half_error & 255) + half
            clocks, count = half_error >> 8, width_error >> 8
            self._words[at] = clocks - overhead - count << PULSE_BITS | count
            at, end = at + 1 & RING - 1, end + 2 * clocks
            if end >= until:
                break
        self._width_error, self._half_error, self._at, self._end = width_error, half_error, at, end

    def _put(self, word: int, clocks: int) -> None:
        self._words[self._at] = word
        self._at = self._at + 1 & RING - 1
        self._end += clocks
