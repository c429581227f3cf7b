"""The start of a burst. The plasma has died in the gap, so the lamp needs extra drive at first."""

from .._shared import FRAMES, LOST, ONE, US
from .bursts import RELIGHT, Bursts
from .darkness import Darkness
from .fixed import clamp, scaled, share
from .guard import Guard
from .loop import Loop
from .port import Port
from .records import Orders, Tank
from .watch import Watch
from .window import Window

_MOST_EXTRA = 800 * US  # enough for a lamp with a time constant of 100 µs
_TRY_DRIVE = ONE * 12 // 10  # each try after a dark burst is this much harder
_TRY_TIME = 25 * US  # and longer: by twice this, then 6 and 12 times
_MOST_TRIES = 6  # by then the try is three times as hard, and lasts as long as any may
_EARLY = 24 * US  # by this much a lamp must light sooner, where the steady drive is the higher one
_CLEAR = 4  # halvings: the drive stays 1/16 clear of one that has failed, and of its ceiling
_LEAST_GAIN = ONE * 3 // 16  # on top of the loop's: the time to light depends on the drive too
_MOST_DOWN, _MOST_UP = ONE // 8, ONE // 16  # of the drive, in one burst: up is the risky way
_FIRST_LESSONS = 12  # bursts that teach twice as much
_LONGEST_LESSON = 10_000 * US  # in a longer burst, the rounding of its frames looks like lost time
_LONGEST_STEP = 100 * US  # of missing current, that one burst can teach


class Relight:
    """Learns the drive and its time, so that the lamp burns for all of a burst but LOST.

    That makes the mean current right, and bounds the overshoot, which would add charge.
    """

    def __init__(
        self,
        port: Port,
        window: Window,
        bursts: Bursts,
        darkness: Darkness,
        watch: Watch,
        guard: Guard,
        loop: Loop,
        orders: Orders,
        tank: Tank,
    ) -> None:
        self._port, self._window, self._bursts, self._darkness = port, window, bursts, darkness
        self._watch, self._guard, self._loop, self._orders = watch, guard, loop, orders
        self._tank = tank
        self.drive = 0
        self.length = 0  # clocks: where more drive is not to be had, it lasts longer
        self.stepped = 0  # the present burst goes on to a higher steady drive
        self.delay = 0  # what that adds to each burst
        self._drive = self._extra = self._lessons = 0  # as learned, without a try's share
        self._tried = 0
        self._least = self._least_extra = 0  # just over what has left a burst dark
        self._charge = self._flat_charge = self._flat_frames = self._early = 0

    def step(self) -> None:
        bursts, steady = self._bursts, self._loop.steady
        failing = self._darkness.tries + self._watch.brakes
        if self._watch.fresh:
            self._drive = self._orders.relight
            self._lessons = self._least = self._least_extra = 0
        elif self._tried and not failing and not steady:  # the last try is what this lamp needs
            self._drive = min(self.drive, self._guard.relight_ceiling)
            self._extra = self.length - RELIGHT
        if bursts.beginning:
            self.stepped = self._early > 0 and self._loop.drive > self.drive
        if bursts.closing and failing == 1 and not steady:
            if not self._watch.tripped:
                self._least = self._drive + (self._drive >> _CLEAR)
                self._least_extra = self._extra and self._extra + _TRY_TIME
            elif self.stepped:
                self._least_extra = self._extra + _TRY_TIME
        self._tried = min(self._tried + bursts.closing, _MOST_TRIES) if failing else 0
        if not bursts.flat_seen:
            self._drive = scaled(self._drive, self._loop.cut)
        if not steady and (bursts.closing or not bursts.closed):
            self._count_charge()
        if steady and not self._tank.drive_per_v:
            self._drive = max(self._drive, self._loop.drive)
        whole = not (steady or failing or self._watch.tripped or bursts.sudden)
        if bursts.closing and whole and bursts.end - bursts.start < _LONGEST_LESSON:
            self._learn(self._missing())
        self.drive = self._drive
        for _ in range(min(self._darkness.tries, _MOST_TRIES)):
            self.drive = scaled(self.drive, _TRY_DRIVE)
        extra = min(self._extra + _TRY_TIME * self._tried * (self._tried + 1), _MOST_EXTRA)
        self.length = RELIGHT + extra
        # Where the steady drive is the higher one, the lamp has to burn well before that begins.
        step_up = clamp(self._loop.drive - self._drive, 0, self._drive >> 2)
        self._early = scaled(4 * _EARLY, share(step_up, self._drive + 1)) if step_up else 0
        self.delay = extra - self._early * self._loop.settled  # until then it must be measurable

    def _count_charge(self) -> None:
        bursts, frames = self._bursts, self._port.new_frames
        if bursts.beginning:
            self._charge = self._flat_charge = self._flat_frames = 0
        if bursts.flat:
            self._flat_frames += frames
        else:
            tank, charge = self._tank, self._window.charge(0, frames)
            if tank.spike and bursts.driven and not self._window.lit:  # spikes carry no charge
                charge = max(0, charge - 3 * frames * tank.noise2 // (2 * tank.spike))
            self._charge += charge
        if bursts.flat_ago:
            self._flat_charge = self._window.charge(bursts.flat_ago, FRAMES)

    def _missing(self) -> int:
        """Clocks of steady current that the burst has failed to deliver."""
        bursts, target = self._bursts, self._loop.target
        flat = self._flat_charge or target - (target >> 3)  # a sine wave's, in 16 frames
        sixteenths = (min(self._charge, 1 << 22) << 8) // (flat + 64) + 16 * self._flat_frames
        lit = (sixteenths >> 4) * self._port.frame + ((sixteenths & 15) * self._port.frame >> 4)
        return bursts.end - bursts.start - LOST - (bursts.relight - RELIGHT) + self._early - lit

    def _learn(self, missing: int) -> None:
        missing = clamp(missing, -_LONGEST_STEP, _LONGEST_STEP)
        ceiling = self._guard.relight_ceiling
        self._drive = min(self._drive, ceiling)
        # The drive is the fine control. The time moves in whole cycles, so it changes only at need.
        if missing > 0 and self._drive == ceiling:
            self._extra = min(self._extra + (missing >> 1), _MOST_EXTRA)
            return
        if missing < 0 and self._drive <= self._least and self._extra:
            self._extra = max(self._extra + (missing >> 2), self._least_extra)
            return
        if missing < -_EARLY and self._drive < ceiling - (ceiling >> _CLEAR):
            self._extra = max(self._extra + (missing >> 2), self._least_extra)
        gain = self._loop.gain + _LEAST_GAIN
        if self._lessons < _FIRST_LESSONS:
            self._lessons += 1
            gain *= 2
        gain = scaled(gain, share(2 * RELIGHT, self.length + RELIGHT))  # it acts for that long
        step = clamp(scaled(missing, gain) >> 5, -_MOST_DOWN, _MOST_UP)
        self._drive += scaled(self._drive, step)
        if not self._flat_charge:
            self._loop.nudge(step >> 1)
