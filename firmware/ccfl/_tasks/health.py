"""A running lamp: back off if it is restless, latch if that does not help, and warn of wear."""

import math
import time

from .bridge import Bridge, Fault
from .diagnose import dark_lamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .journal import Journal
    from .tank import Tank

_SWINGS = 6  # from side to side, without settling
_MOST_CAUTION = 3  # halvings of the loop's gain: with more it could not follow the supply
_RAISE = 1.2  # of the least current, at each back-off
_DROPOUT_MS = 400  # a second one within this time is no accident
_RESTLESS_MS = 170  # of trouble upon trouble; with the last of it, within 250 ms
_CALM_MS = 70  # of running, which ends that
_SLOW_POLLS = 4  # the rest can wait for every fourth poll
_POLL_MS = 10
_LOW_POLLS = 2  # under `min_lamp_v`: the first may hold readings from before a change of current
_BURNING_MA = 0.5  # with less, a lamp's voltage tells nothing
_STARVED_AT = 0.9  # of `open_lamp_v`: the guard holds it there if the loop asks for more
_FALLEN = 0.8  # of a lamp's highest voltage: more than warming up takes off at once
_RIPPLE = 0.04  # of the supply, from peak to peak
_RIPPLE_POLLS = 3  # so that one step of the supply is not called ripple
_IMBALANCE = 0.2  # between the highest and lowest current; panel makers allow about half of that
_WORN = 1.12  # times a sound lamp's voltage
_RECTIFYING = 0.05  # by which one half cycle's peak passes the other's, once the DC is blocked
_LEAN_PER_COUNT = 16 * 2**0.5  # of RMS current: the core gives sixteenths of a peak


class Health:
    def __init__(self, bridge: Bridge, journal: "Journal") -> None:
        self._bridge, self._journal = bridge, journal
        self._swings, self._wild = bridge.loop.swings, bridge.loop.wild
        self._relights = bridge.darkness.relights
        self._caution = self._polls = self._calm_ms = self._rippled = self._starved = 0
        self._dropout_ms: Any = None
        self._restless_ms: Any = None
        self._volts = [0.0] * len(bridge.each)  # the highest that each lamp has burned at
        self._leans = [0.0] * len(bridge.each)
        self._low = [0] * len(bridge.each)
        self._swung = False

    def check(self, tank: "Tank", settings: "dict[str, Any]", double: bool = False) -> bool:
        """Every 10 ms. Returns whether the lamp is so calm that a `double` poll may follow."""
        self._check_steadiness()
        self._check_starving(settings["open_lamp_v"])
        least_v = settings["min_lamp_v"]
        if least_v:
            self._check_volts(least_v)
        self._polls += 1 + double
        if self._polls % _SLOW_POLLS <= double:
            self._check_supply()
            if self._bridge.loop.settled and not self._bridge.shared:
                self._check_lamps(tank)
        if self._restless_ms is not None or self._starved or least_v:
            return False
        return self._bridge.loop.settled > 0

    def restless(self) -> bool:
        """Whether trouble has followed trouble."""
        return self._restless_ms is not None and self._restless_ms != self._dropout_ms

    def note_trouble(self, lamp: int) -> None:
        now_ms = time.ticks_ms()
        self._calm_ms = 0
        if self._restless_ms is None:
            self._restless_ms = now_ms
        elif time.ticks_diff(now_ms, self._restless_ms) > _RESTLESS_MS:
            raise Fault("unstable", lamp)
        if self._dropout_ms is not None and time.ticks_diff(now_ms, self._dropout_ms) < _DROPOUT_MS:
            self._back_off()
        self._dropout_ms = now_ms

    def _check_steadiness(self) -> None:
        bridge, loop = self._bridge, self._bridge.loop
        relights, self._relights = self._relights, bridge.darkness.relights
        if relights != self._relights:
            self._journal.note("relight")
            return self.note_trouble(bridge.window.focus)
        swings = loop.swings
        if (swings - self._swings) & 0xFFFF >= _SWINGS:
            # With no VIN ramp, a mild swing may be the supply's ripple, which no back-off cures.
            mild = loop.wild == self._wild and not bridge.has_ramp
            self._swung = mild
            if not mild:
                self._dropout_ms = time.ticks_ms()
                self.note_trouble(bridge.window.focus)
            elif self._caution < _MOST_CAUTION:
                self._back_off()
        elif not loop.settled:
            return
        self._swings, self._wild = swings, loop.wild
        if self._restless_ms is not None:
            self._calm_ms += _POLL_MS
            if self._calm_ms > _CALM_MS:
                self._restless_ms = None

    def _back_off(self) -> None:
        """Ask less of the lamp: a gentler loop, and a higher least current."""
        bridge = self._bridge
        self._caution = min(self._caution + 1, _MOST_CAUTION)
        bridge.back_off(self._caution, min(_RAISE * bridge.target_ma(), bridge.full_ma()))

    def _check_starving(self, open_v: float) -> None:
        """At the open-lamp voltage, what little current there is goes past the lamp."""
        bridge = self._bridge
        half = bridge.loop.target // 32  # in counts, from counts/16
        starved = bridge.lamps.weakest2 < half**2 and bridge.held_v() > _STARVED_AT * open_v
        self._starved = self._starved + 1 if starved else 0
        if self._starved > 1:
            raise Fault("open_lamp", dark_lamp(bridge))

    def _check_volts(self, least_v: float) -> None:
        """A short on one lamp of a pair leaves the voltage of its twin, or of its ballast."""
        bridge = self._bridge
        pf = bridge.board["sense"].get("ballast_pf")
        ballast_kohm = 1e6 / (2 * math.pi * bridge.khz() * pf) if pf else 0
        for lamp in range(len(self._low)):
            ma, volts, _ = bridge.reading(lamp)
            low = ma > _BURNING_MA and volts**2 - (ballast_kohm * ma) ** 2 < least_v**2
            self._low[lamp] = self._low[lamp] + 1 if low else 0
            if self._low[lamp] >= _LOW_POLLS:
                raise Fault("short_lamp", lamp)

    def _check_supply(self) -> None:
        supply = self._bridge.supply
        rippling = self._swung or supply.highest - supply.lowest > _RIPPLE * supply.highest
        self._rippled, self._swung = self._rippled + 1 if rippling else 0, False
        self._journal.warn("supply_ripple", 0 if self._rippled >= _RIPPLE_POLLS else None)

    def _check_lamps(self, tank: "Tank") -> None:
        """One lamp each time, to keep the task short."""
        bridge = self._bridge
        lamp = self._polls // _SLOW_POLLS % len(bridge.each)
        ma, volts, winding_ma = bridge.reading(lamp)
        if ma < _BURNING_MA:
            return
        highest_v = self._volts[lamp]
        if volts > highest_v:
            self._volts[lamp] = volts
        elif volts < _FALLEN * highest_v and tank.is_reactive(ma, volts, winding_ma):
            raise Fault("short_lamp", lamp)

        leans, counts = self._leans, ma * bridge.per_ma
        leans[lamp] = (leans[lamp] + bridge.each[lamp].lean / (_LEAN_PER_COUNT * counts)) / 2
        worst = max(leans, key=abs)
        limit = _RECTIFYING + tank.noise_v * bridge.per_v / (4 * counts)
        self._journal.warn("rectifying", leans.index(worst) if abs(worst) > limit else None)
        if len(bridge.each) > 1:
            self._journal.warn("imbalance", self._odd_lamp())

    def _odd_lamp(self) -> "int | None":
        """Of two, a worn lamp shows by its voltage. Otherwise a transformer has lost inductance."""
        each = self._bridge.each
        squares = [seen.lamp2 for seen in each]
        if max(squares) < (1 + 2 * _IMBALANCE) * min(squares):  # spares the roots
            return None
        currents = [square**0.5 for square in squares]
        most, least, mean = max(currents), min(currents), sum(currents) / len(currents)
        if most - least < _IMBALANCE * mean:
            return None
        brighter, dimmer = currents.index(most), currents.index(least)
        if len(each) == 2:
            return dimmer if each[dimmer].volts2 > _WORN**2 * each[brighter].volts2 else brighter
        return brighter if most - mean > mean - least else dimmer
