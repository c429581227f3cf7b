"""The guard. Every pulse's width and frequency come from here, whatever anyone asks for.

The drive starts harmless, and grows only as fast as the voltage can be watched. It may jump only
with lit lamps, at the one frequency at which the tank is known. Until the comparator has been seen
to trip, the guard grants no drive that would pass `max_peak_v` if a lamp opened.
"""

from .._shared import MID_RAIL, ONE, RUNNING, TOP_COUNT
from .bursts import RELIGHT, Bursts
from .darkness import Darkness
from .fixed import clamp, root, scaled, share, shortfall
from .lamps import Lamps
from .port import OVER_VOLTAGE, SURGE, Port
from .records import Limits, Orders, Tank, Wiring
from .supply import Supply
from .watch import Watch
from .window import Window

_SHORTEST_HALF, _LONGEST_HALF = 178 << 8, 3125 << 8  # 350 and 20 kHz
_HARMLESS = ONE // 256  # of the supply: under 1 kV even at a resonance with a Q of 100
_HARMLESS_PUSH_PULL = ONE // 16  # its narrow pulses carry far less, and cannot resonate
_UNANSWERED = ONE // 4  # of the supply: the most for a tank that shows nothing. Push-pull: twice.
_SLEW = ONE // 128  # of the frequency in a tick: at a Q of 100, the gain cannot quite double
_SWEEP_OVER_DRIVE = 8  # the frequency slews in full once the drive may grow by an eighth in a tick
_RESTART = ONE * 2 // 5  # of the drive: an unloaded tank overshoots twofold, on top of its old ring
_BACK_OFF = ONE * 15 // 16  # after a trip: of the voltage squared, or of the relight
_CALM_TICKS = 16  # after which the comparator's level may come down to the running voltage
_RELIGHT_PEAK2 = ONE * 90 // 100  # a burst starts with up to 95 % of the open-lamp peak
_SLOW_RELIGHT = 2 * RELIGHT  # a lamp that needs longer would rather have more drive
_RUN_LEVEL = ONE * 94 // 100  # of the highest, which leaves room for what a trip cannot stop
_WELL_UNDER2 = ONE * 2 // 3  # of `open_lamp_v`, squared: a running voltage that leaves such room
_LEAST_LEVEL = 48  # counts: three steps of the level's PWM, clear of the comparator's offset
_LEVEL_MARGIN = ONE * 5 // 4  # of the running crest, so that ripple does not trip the comparator
_CREST_FADE = 5  # halvings: the crest fades by 1/32 in each steady tick
_AFTER_TWO_TRIPS, _AFTER_MORE = ONE * 7 // 10, ONE // 2  # of the drive: an arc trips even so
_ANSWER2 = 4  # times the least that shows: a tank with less, in volts and current, is not there
_MOST_RISE = ONE // 4  # of the relight, from one try to the next
_SLOW_RISE = 8  # times less than that, for a lamp that did light
_FULL = 8 * ONE  # the amplitude at full width. It is finer than a share, or a dim lamp would step.
_MOST_BOOST = ONE // 2  # of drive beyond the full width, for which frequency may stand in


class Guard:
    def __init__(
        self,
        port: Port,
        supply: Supply,
        window: Window,
        lamps: Lamps,
        bursts: Bursts,
        darkness: Darkness,
        watch: Watch,
        wiring: Wiring,
        limits: Limits,
        orders: Orders,
        tank: Tank,
    ) -> None:
        self._port, self._supply, self._window, self._lamps = port, supply, window, lamps
        self._bursts, self._watch, self._wiring, self._limits = bursts, watch, wiring, limits
        self._darkness, self._orders, self._tank = darkness, orders, tank
        self.half = _LONGEST_HALF
        self.ceiling = self.relight_ceiling = 0
        self.proofs = 0  # the comparator's upper half has tripped; so has its lower
        self.trusted = 0
        self.upper = self.lower = 0  # its levels, in counts from 0 V
        self.crest2 = 0  # the highest voltage of late
        self.amplitude = self.cycle_half = 0  # what `grant` has granted
        self._goal2 = self._calm = self._tripped_at = 0

    def grant(self, asked: int, relighting: int, full: int) -> None:
        """Work out the amplitude, as a share of the full width's, and the frequency."""
        drive = clamp(asked, 0, self.relight_ceiling if relighting else self.ceiling)
        if self._watch.brakes > 1:
            drive = scaled(drive, _AFTER_TWO_TRIPS if self._watch.brakes == 2 else _AFTER_MORE)
        self.amplitude = share(_FULL // ONE * drive, full)
        self.cycle_half = self.half
        if self.amplitude > _FULL and relighting:
            # What the width cannot give, a frequency nearer the resonance does.
            lacking = min((self.amplitude >> 3) - ONE, _MOST_BOOST)
            self.cycle_half -= scaled(self.half, scaled(lacking, self._tank.boost))
        self.amplitude = min(self.amplitude, _FULL)

    def review(self, drive: int, relight: int, stepped: int, measured: int, steady: int) -> None:
        """Once a tick, with the drives that were last asked for."""
        watch, port = self._watch, self._port
        if watch.fresh:
            self._begin()
        elif measured:
            self._follow_voltage(min(drive, self.ceiling))
        if port.trip == OVER_VOLTAGE and self.proving():
            self.proofs += 2 if self._wiring.shared else 1  # a rectified signal has one side
        elif watch.pause and watch.mode != RUNNING and not watch.hunting:
            self.ceiling = scaled(min(drive, self.ceiling), _RESTART)
            if port.trip == OVER_VOLTAGE and watch.trips == 0:  # peaks that the ADC misses
                self._goal2 = scaled(self._goal2, _BACK_OFF)
        if not self._orders.proof_level:
            self.proofs = 0
        self.trusted = self.proofs == 2 or self._wiring.fixed_comparator
        if watch.mode == RUNNING:
            self._follow_bursts(min(relight, self.relight_ceiling), stepped, steady)
        else:
            self.relight_ceiling = self.ceiling
        self._set_levels()

    def proving(self) -> int:
        return self._orders.proof_level > 0 and self.proofs < 2

    def _begin(self) -> None:
        orders, tank = self._orders, self._tank
        self.half = clamp(orders.half, _SHORTEST_HALF, _LONGEST_HALF)
        self.crest2 = self._calm = self._tripped_at = 0
        self._goal2 = self._limits.open_v**2
        harmless = _HARMLESS_PUSH_PULL if self._wiring.push_pull else _HARMLESS
        self.ceiling = scaled(self._supply.full, harmless)
        if self._watch.mode == RUNNING and self._lamps.all_lit and self.half == tank.half:
            self.ceiling = min(tank.first_drive, tank.most_drive)
        self.relight_ceiling = min(self.ceiling, orders.relight)

    def _follow_voltage(self, drive: int) -> None:
        """Both drive and frequency move in proportion to the room that the voltage has left."""
        tank, lamps, window = self._tank, self._lamps, self._window
        running = self._watch.mode == RUNNING
        goal2 = (
            self._goal2
            if running
            else min(self._goal2, clamp(self._orders.volts, 0, MID_RAIL) ** 2)
        )
        room = shortfall(goal2, lamps.held2)
        if not running:  # a tank with much capacitance reaches the winding's limit first
            room = min(room, shortfall(self._limits.strike_winding2, window.winding2))
        self.ceiling = drive + scaled(scaled(drive, self._limits.pace), room) + (room > 0)
        if max(lamps.held2, window.winding2) < _ANSWER2 * tank.lit2:
            most = _UNANSWERED << self._wiring.push_pull
            self.ceiling = min(self.ceiling, scaled(self._supply.full, most))

        # Under load, the voltage says nothing of what it would be if the load came off.
        loaded = lamps.all_lit and lamps.weakest2 > self._limits.probe2
        blind = loaded and not self.trusted and self.half > tank.clear_half
        if running and self.half == tank.half:
            known = tank.first_drive if room > 0 and lamps.all_lit else 0
            self.ceiling = min(max(self.ceiling, known), tank.most_drive)
        elif blind:
            self.ceiling = min(self.ceiling, drive)
        if not blind and (running or room > 0):
            self._slew(ONE if running else self._strike_pace(room))

    def _strike_pace(self, room: int) -> int:
        """Near the voltage that is asked for, the frequency slows down as the drive does."""
        return scaled(scaled(room, max(room, ONE // 2)), _SWEEP_OVER_DRIVE * self._limits.pace)

    def _slew(self, pace: int) -> None:
        step = scaled(scaled(self.half, _SLEW), min(pace << self._wiring.push_pull, ONE))
        asked = clamp(self._orders.half, _SHORTEST_HALF, _LONGEST_HALF)
        self.half = clamp(asked, self.half - step, self.half + step)

    def _follow_bursts(self, relight: int, stepped: int, steady: int) -> None:
        bursts = self._bursts
        self.crest2 = max(self.crest2, self._window.volts.top2)
        if steady and not self._tank.drive_per_v:  # the load needed no more to light
            self.relight_ceiling = max(self.relight_ceiling, self.ceiling)
        if bursts.closing:
            self._judge_relight(relight, stepped)
            self.crest2 = 0
        if steady and bursts.flat and not self._watch.pause:
            self.crest2 -= self.crest2 >> _CREST_FADE
            self._calm = min(self._calm + 1, _CALM_TICKS)
        else:
            self._calm = 0

    def _judge_relight(self, relight: int, stepped: int) -> None:
        """The start of a burst has the highest voltage, and is too short for the ADC to be sure of.

        So its drive rises only while the lamp is slow to light, and never back to one that tripped.
        """
        bursts, tries, open_v = self._bursts, self._darkness.tries, self._limits.open_v
        with_spikes2 = 3 * open_v * self._tank.spike  # the cross term of (√2 · open_v + spike)²
        room = shortfall(scaled(2 * open_v**2, _RELIGHT_PEAK2) + with_spikes2, self.crest2)
        if 0 < self._watch.tripped < SURGE and not bursts.flat_seen:
            if not stepped:  # or else the higher drive that followed is to blame
                self._tripped_at = scaled(relight, _BACK_OFF)
                # Twice as far back, where nothing says that the lamp needs so much
                self.relight_ceiling = scaled(self._tripped_at, ONE if tries else _BACK_OFF)
        elif room < 0 and not bursts.flat_seen * bursts.sudden:
            self.relight_ceiling = relight + scaled(relight, room >> 1)
        elif tries or bursts.relight > _SLOW_RELIGHT:
            most = scaled(relight, ONE + min(room, _MOST_RISE) // (1 if tries else _SLOW_RISE))
            most = min(most, min(self._tank.most_drive, self._tripped_at or most))
            self.relight_ceiling = max(self.relight_ceiling, most)

    def _set_levels(self) -> None:
        """The lower the comparator stands, the less an opening lamp can ring the tank up."""
        level = self._limits.top_level
        if self._watch.mode == RUNNING and self._lamps.held2 < scaled(self._goal2, _WELL_UNDER2):
            level = scaled(level, _RUN_LEVEL)
        if self._calm >= _CALM_TICKS:
            level = min(level, scaled(root(self.crest2), _LEVEL_MARGIN) + (level >> 4))
        proof = self._orders.proof_level
        if self._wiring.shared:
            level = min(proof, level) if self.proving() else level
            self.upper = clamp(2 * (level - self._limits.diode), _LEAST_LEVEL, TOP_COUNT)
            return
        zero = self._window.volts.zero(0)
        upper = min(proof, level) if proof and self.proofs == 0 else level
        lower = min(proof, level) if proof and self.proofs == 1 else level
        self.upper = clamp(zero + upper, 0, TOP_COUNT)
        self.lower = clamp(zero - lower, 0, TOP_COUNT)
