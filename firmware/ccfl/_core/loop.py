"""The current loop. It asks for a drive, and the guard has the last word."""

from .._shared import LOST, MEASURABLE, ONE, RUNNING, SHORTEST_GAP, US
from .bursts import FOREVER, Bursts
from .darkness import Darkness
from .fixed import clamp, scaled, share, shortfall
from .guard import Guard
from .lamps import Lamps
from .records import Beat, Dimming, Limits, Orders, Tank, Wiring
from .supply import Supply
from .watch import Watch
from .window import Window

_NEAR = ONE * 3 // 100  # of the target
_STEADY_WINDOWS = 8  # that near, after which the loop has settled
_LONGEST_START = 300  # windows, after which the bursts begin even if it has not
_OLD_TICKS = 3  # after new orders, which still show the old drive
_FIRMEST = ONE * 3 // 10  # the current rises no faster than this error would make it
_FADING = ONE * 6 // 10  # the error at half the current: the lamp is about to go out
_RESCUE = ONE // 80  # of the drive, in each such window
_AFTER_FADING = ONE // 16  # more drive, for a lamp that did go out
_DAMPING = ONE // 80  # the proportional gain
_INTEGRAL = 3  # sixteenths of the error, in each window: the loop has two windows of delay
_RARE_WORTH = 3  # windows that the only one of a burst counts for, since no delay follows it
_RARE_WITHIN = 110 * US  # over the shortest measurable burst: too little for a second window
_FOLLOWING = 8 * _NEAR  # the target falls only while the current is within this of it
_FALL, _RARE_FALL = 5, 3  # halvings: it falls by 1/32 in a window, or by 1/8 in a burst
_UNDER_LIMIT = 5  # halvings: the current's square stays 1/32 under its limit, clear of the noise
_STRUCK2 = 3  # a lamp burns well with one in so many parts of the full current's square
_INFERRED = 5  # halvings: a change of drive by 1/32 is put down to the supply
_LEAST_DRIVE = 16  # from which it can still grow by a share of itself
_MOST_GAIN = ONE * 9 // 10  # as for a resistor, less what the tank's estimate may be off by
_LEAST_GAIN = ONE // 25  # for a lamp that burns at nearly the unloaded voltage
_LEAST_GAIN_PUSH_PULL = ONE // 4  # it meters out energy, and is never touchy
_SURGE_CUT = ONE * 5 // 8  # of the error, at most: at once, for the drive of the restart
_LEAST_SURGE_CUT = ONE // 4  # behind a ballast capacitor the gain looks far smaller than it is


class Loop:
    def __init__(
        self,
        supply: Supply,
        window: Window,
        lamps: Lamps,
        bursts: Bursts,
        darkness: Darkness,
        watch: Watch,
        guard: Guard,
        wiring: Wiring,
        limits: Limits,
        orders: Orders,
        tank: Tank,
        dimming: Dimming,
        beat: Beat,
    ) -> None:
        self._supply, self._window, self._lamps, self._bursts = supply, window, lamps, bursts
        self._watch, self._guard, self._wiring, self._limits = watch, guard, wiring, limits
        self._orders, self._tank, self._dimming, self._beat = orders, tank, dimming, beat
        self._darkness = darkness
        self.drive = 0
        self.target = 0  # the wanted current, approached no faster than the lamp can follow
        self.gain = 0  # the share of drive that moves the current by a whole share
        self.error = 0
        self.steady = 1  # no bursts
        self.settled = 0
        self.saturated = self.strained = 0  # at the full width; at a lamp's limit
        self.swings = 0  # of the current, from too high to too low or back
        self.wild = 0  # windows that were far off, in the course of such swings
        self.cut = ONE  # what a surge has left of the drive, in this tick
        self._starting = self._calm = self._anchor = 0

    def step(self, measured: int) -> None:
        watch, dimming = self._watch, self._dimming
        wanted = max(dimming.wanted, self._orders.least) if dimming.wanted else self.target
        if watch.fresh:
            self.drive = min(self._orders.drive, self._guard.ceiling)
            self.target = wanted if dimming.wanted else dimming.full
            self.gain, self._starting = 3 * _LEAST_GAIN, _LONGEST_START * self._wiring.lamps
            self.error = self._calm = self._anchor = 0
        self.cut = ONE
        if watch.mode != RUNNING:
            self.drive = min(self.drive, self._guard.ceiling)
        if watch.surge:
            self._cut_back()
        elif self._darkness.faded and not watch.stop:
            self.nudge(_AFTER_FADING)
            self._calm = 0
        elif measured and watch.mode != RUNNING:
            self._strike()
        elif measured and self._window.lit and watch.age > _OLD_TICKS:
            self._regulate()
        if wanted > self.target or (wanted < self.target and measured and self.error > -_FOLLOWING):
            fall = self.target >> (_RARE_FALL if self._rare() else _FALL)
            self.target = max(wanted, self.target - fall)
            self._calm = self._anchor = 0
        self.settled = self._calm >= _STEADY_WINDOWS
        self._starting = 0 if self.settled else max(0, self._starting - 1)
        self.steady = watch.mode != RUNNING or self._starting > 0 or not dimming.charge
        self.steady = self.steady and (watch.mode != RUNNING or dimming.wanted > 0)

    def burst_length(self, extra: int) -> int:
        """Bursts start once the loop has settled, and stay measurable while it settles again."""
        charge, target = self._dimming.charge, self.target
        if self.steady or not self._dimming.wanted:
            return FOREVER if self.steady else 0
        length = charge // target * US + charge % target * US // target + LOST
        length = length if self.settled else max(length, MEASURABLE)
        return min(length + extra, self._beat.period - SHORTEST_GAP)

    def nudge(self, by: int) -> None:
        """For bursts that are too short to measure, whose charge is all that can be seen."""
        self._ask(self.drive + scaled(self.drive, by))

    def _room(self) -> int:
        """How far the hardest driven lamp is from its limit; under a surge in any case."""
        most2 = min(self._limits.lamp2, 2 * (self._dimming.full >> 4) ** 2)
        return shortfall(most2 - (most2 >> _UNDER_LIMIT), self._lamps.load2)

    def _strike(self) -> None:
        """Ask for all that is ordered, until every lamp burns well or one is at its limit."""
        error = self._room()
        full2 = (self._dimming.full >> 4) ** 2
        if self._wiring.shared:  # only near the full current does a dark lamp's voltage stand out
            if self._window.lit:
                error = min(error, shortfall(full2 - (full2 >> 3), self._lamps.mean2) >> 1)
        elif _STRUCK2 * self._lamps.weakest2 > full2:
            error = min(error, 0)
        drive = self.drive + scaled(scaled(self.drive, self._limits.pace), error) + (error > 0)
        self._ask(min(drive, self._orders.drive))

    def _regulate(self) -> None:
        """Integrate the error into the logarithm of the drive."""
        error, room = shortfall(self.target**2 >> 8, self._lamps.mean2), self._room()
        self.strained = room < error
        error = min(error, room)
        self._learn_gain()
        worth = _RARE_WORTH if self._rare() else 1
        change = scaled(scaled(self.drive, self.gain), min(error, _FIRMEST) * _INTEGRAL * worth)
        change >>= 4 + self._orders.caution + min(self._wiring.lamps >> 1, 2)
        if worth == 1:
            change += scaled(scaled(self.drive, _DAMPING), error - self.error)
        if error > _FADING:
            change = max(change, scaled(self.drive, _RESCUE) >> self._orders.caution)
        self.error = error
        limited = self.drive + change > self._guard.ceiling
        self._ask(self.drive + change)

        if self.saturated or limited or abs(error) < _NEAR:
            self._calm = min(self._calm + worth, _STEADY_WINDOWS)
        elif abs(error) > 2 * _NEAR + self._noise():
            self._calm = 0
            self.swings = self.swings + ((error < 0) != self.swings & 1) & 0xFFFF
            self.wild = self.wild + (abs(error) > _FIRMEST) & 0xFFFF
        if not self._wiring.has_ramp:
            self._infer_supply()

    def _ask(self, drive: int) -> None:
        self.saturated = drive >= self._supply.full
        widest = max(self._supply.full, self._supply.highest)
        self.drive = clamp(drive, _LEAST_DRIVE, min(self._guard.ceiling, widest))

    def _rare(self) -> int:
        """Whether each burst holds one steady window at most."""
        bursts = self._bursts
        spare = bursts.end - bursts.start - bursts.relight - MEASURABLE
        return not self.steady and spare < _RARE_WITHIN

    def _noise(self) -> int:
        """The error that one spike can put into a window."""
        return share(2 * self._tank.spike, self.target) if self._tank.spike else 0

    def _learn_gain(self) -> None:
        """A lamp holds its voltage. So the nearer that is to what the unloaded tank would make, and
        the less of the winding's current the lamp takes, the more the drive moves the current.
        """
        window, tank = self._window, self._tank
        gain = ONE - share(window.charging2, window.winding2 + 1)
        if tank.drive_per_v:
            unloaded = min((self.drive + (tank.dead_drive >> 1)) // tank.drive_per_v, 4096)
            gain = min(gain, _MOST_GAIN - share(window.volts2, unloaded * unloaded + 1))
        self.gain = max(gain, _LEAST_GAIN_PUSH_PULL if self._wiring.push_pull else _LEAST_GAIN)

    def _cut_back(self) -> None:
        self._learn_gain()
        error = shortfall(self._dimming.full**2 >> 8, self._window.lamp2)
        cut = ONE + scaled(error, clamp(self.gain, _LEAST_SURGE_CUT, _SURGE_CUT))
        self._calm = 0
        if self._wiring.has_ramp or not self._anchor:
            self.drive, self.cut = scaled(self.drive, cut), cut
        else:
            self._supply.assume(scaled(self._supply.full, share(ONE, cut)))

    def _infer_supply(self) -> None:
        """With no VIN ramp, put a change of drive at one current down to the supply.

        What the strike learned of the tank then stays true.
        """
        supply = self._supply
        if not self._anchor:
            self._anchor = self.drive if self.settled else 0
        elif abs(self.drive - self._anchor) > self._anchor >> _INFERRED:
            before = supply.full
            supply.assume(scaled(before, share(self._anchor, self.drive)))
            self.drive = scaled(self.drive, share(supply.full, before))
