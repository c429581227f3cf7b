"""When the bridge is driven. Steady drive is a burst that does not end.

Bursts are planned as the gate words are queued, up to 450 µs ahead. The samples show them later.
"""

from .._shared import FRAMES, SHORTEST_GAP, US
from .fixed import clamp
from .port import Port
from .records import Beat

FOREVER = 1 << 27
RISE = 44 * US  # about one beat of the drive against the resonance, so that the tank rings little
RELIGHT = 90 * US  # for which a burst gets extra drive, to light the lamp again
SETTLE = 86 * US  # from there until the current is steady
FALL = 32 * US  # a soft end, which leaves the tank little to ring with
RING_DOWN = 104 * US  # after a sudden end: by then a burning lamp has damped the tank
_AFTERGLOW = 40 * US  # after a soft end, for which current still flows
_OVERRUN = 8 * US  # by which a burst's last cycle may shorten the gap
_PULL = 3  # halvings: the beat moves by an eighth of a period at most, toward an outside clock
_ON_TIME = 40 * US  # a later start would show as jitter


class Bursts:
    def __init__(self, port: Port, beat: Beat) -> None:
        self._port, self._beat = port, beat
        # The newest burst that is planned. A sudden one has no soft end.
        self.next_start = self.next_end = -FOREVER
        self.next_sudden = self.next_relight = 0
        self.next_beat = 0
        # The newest burst that has begun, as the samples show it
        self.start = self.end = -FOREVER
        self.sudden = self.relight = 0
        self.driven = 0  # clocks, since the last tick
        self.beginning = self.closing = 0  # this is its first tick; this is its last
        self.closed = 1
        self.flat = 0  # the newest window holds steady current only
        self.flat_ago = 0  # or else: the last such window ended this many frames ago, in this tick
        self.flat_seen = 0

    def advance(self) -> None:
        """Move every moment on to this tick."""
        elapsed = self._port.elapsed_us * US
        self.next_beat = max(self.next_beat - elapsed, -FOREVER)
        self.next_start = max(self.next_start - elapsed, -FOREVER)
        if self.next_end < FOREVER:
            self.next_end = max(self.next_end - elapsed, -FOREVER)
        self.beginning = -elapsed <= self.next_start < 0 and self.next_end > self.next_start
        if self.beginning:
            self.closed = self.flat_seen = 0
        if self.next_start < 0:
            self.start, self.end = self.next_start, self.next_end
            self.sudden, self.relight = self.next_sudden, self.next_relight
        else:
            self.start = max(self.start - elapsed, -FOREVER)
            self.end = max(self.end - elapsed, -FOREVER)
        self.driven = max(0, min(self.end, 0) - max(self.start, -elapsed))
        self.closing = (
            not self.closed and self.end + (RING_DOWN if self.sudden else _AFTERGLOW) <= 0
        )
        self.closed |= self.closing

        first = self.start + self.relight + SETTLE + self._beat.lag + FRAMES * self._port.frame
        last = self.end - FALL
        self.flat_seen |= self.flat
        self.flat = first <= 0 <= last and not self.closed
        ended = first <= last and -elapsed <= last < 0 and not self.sudden
        self.flat_ago = -last // self._port.frame + 1 if ended else 0

    def frames_since_end(self) -> int:
        return 0 if self.end >= 0 else -self.end // self._port.frame

    def open(self, start: int, length: int, relight: int, sudden: int) -> None:
        self.next_start = start
        self.next_end = start + length if length < FOREVER else FOREVER
        self.next_relight, self.next_sudden = relight, sudden

    def on_the_beat(self, t: int, length: int, relight: int, sudden: int) -> None:
        """The burst clock has come round: start a burst, or let the present one go on."""
        period, lock = self._beat.period, self._beat.lock
        on_time = t - self.next_beat < _ON_TIME
        beat = self.next_beat + period * ((t - self.next_beat) // period + 1)
        if lock >= 0:
            off = beat - self._port.edges[lock] - self._beat.offset + (period >> 1)
            beat -= clamp(off % period - (period >> 1), -(period >> _PULL), period >> _PULL)
        self.next_beat = beat if beat > t else beat + period
        if self.next_end > t:
            self.next_end = t + max(length, FALL) if length < FOREVER else FOREVER
        elif 0 < length < FOREVER and on_time and t - self.next_end >= SHORTEST_GAP - _OVERRUN:
            self.open(t, length, relight, sudden)

    def cut_short(self, moment: int) -> None:
        """The queue was dropped at this moment."""
        if self.next_start >= moment:
            self.next_start, self.next_end = self.start, self.end
            self.next_sudden, self.next_relight = self.sudden, self.relight
        if self.next_end > moment:
            self.next_end, self.next_sudden = moment, 1
