"""Every reason to stop the bridge. The watch stops fast; a task then names the fault at leisure."""

from .. import _shared as why
from .._shared import MID_RAIL, REST, RUNNING, US
from .bursts import Bursts
from .darkness import Darkness
from .fixed import scaled
from .lamps import Lamps
from .port import OVER_CURRENT, SURGE, Port
from .records import Dimming, Limits, Orders, Switches, Tank, Wiring
from .supply import Supply
from .window import Window

_LATE_US = 500  # the queue has run dry by then
_JUDGED = 50 * US  # of drive in a window: a free ring alone can look like anything
_ARC_TRIPS = 4  # by the last of these the drive is halved, which no healthy tank would trip at
_MOST_TRIPS = 200  # while the ADC hunts for the lamp that arcs
_CALM = 3000 * US  # of drive, after which trips are forgiven
_STRIKE_CALM = 30_000 * US  # longer, since each trip makes the voltage climb anew
_STALE_TICKS = 5  # after new orders, cycles of the old frequency can keep in step with the frames
_LOUD2 = 4  # half of `open_lamp_v`, as a divisor of its square: far above any noise
_NOISE_MARGIN = 4  # times the mean noise, which one window may hold
_LIT_MARGIN = 3  # times the least current that shows, before a short is believed
_DARK_FRAMES = 3  # a sine wave is never that long near its zero
_CREST2 = 6  # a peak over the RMS, squared, that no running waveform reaches
_SURGE2 = 35  # sixteenths of the full current's square: a surge begins at 148 %
_CLIPPED2 = 1980**2  # counts from the zero: either rail, within the ADC's offset
_SURGE_US = 500  # of surges in a row: half of what the envelope allows
_SURGE_RECOVERY = 256  # a surge is forgotten after this many times its own length


class Watch:
    def __init__(
        self,
        port: Port,
        supply: Supply,
        window: Window,
        lamps: Lamps,
        bursts: Bursts,
        darkness: Darkness,
        wiring: Wiring,
        limits: Limits,
        switches: Switches,
        orders: Orders,
        tank: Tank,
        dimming: Dimming,
    ) -> None:
        self._port, self._supply, self._window, self._bursts = port, supply, window, bursts
        self._darkness, self._wiring, self._limits = darkness, wiring, limits
        self._switches, self._orders, self._tank, self._dimming = switches, orders, tank, dimming
        self._lamps = lamps
        self.serial = self.mode = 0  # of the orders in force
        self.fresh = 0  # they are new in this tick
        self.enabled = 0
        self.stop = self.stopped_us = 0  # why and when; it holds until new orders
        self.lamp2 = self.volts2 = self.winding2 = self.mute = 0  # the window at that moment
        self.pause = 0  # drop the queue, and start again
        self.surge = 0  # that is for too much current
        self.trips = 0  # and spikes, of late
        self.brakes = 0  # trips in a row, in run
        self.tripped = 0  # what has ended this burst early
        self.hunting = 0  # for the lamp that arcs
        self.arc_seen = 0  # the ADC itself has met a spike above `arc_peak_v`
        self.supply_events = 0
        self._reported = 0  # a reason to stop, from the check of shared sensing
        self._heartbeat = self._lease_us = self._calm = self._surge_time = self._was_enable = 0
        self.age = 0  # of the orders, in ticks

    def judge(self, steady: int, proving: int) -> None:
        port, orders = self._port, self._orders
        # A glitch on the pin is over by the next tick.
        self.enabled = self._switches.on and port.enable | self._was_enable
        self._was_enable = port.enable
        self.fresh = orders.serial != self.serial
        if self.fresh:
            self.serial, self.mode = orders.serial, orders.mode
            self.stop = self.trips = self.brakes = self._reported = self.age = 0
            self._darkness.forget()
        if self.fresh or orders.heartbeat != self._heartbeat:
            self._heartbeat, self._lease_us = orders.heartbeat, orders.lease_us
        self.age = min(self.age + 1, _STALE_TICKS)
        self._lease_us = max(0, self._lease_us - port.elapsed_us)
        self._surge_time = max(0, self._surge_time - port.elapsed_us)
        self.pause = port.trip > 0 or self._supply.jumped
        self.surge = 0
        if self.mode == REST or self.stop:
            return
        self.stop = (
            self._forbidden() or self._broken() or self._spiking(proving) or self._lamp(steady)
        )
        if (self.stop or self.pause) and not port.blind and self._supply.recheck(port.sample_at):
            self.stop = why.BLIND
        if self.stop:
            window = self._window
            self.stopped_us, self.mute = port.stamp_us, window.volts.still
            self.lamp2, self.volts2, self.winding2 = window.lamp2, window.volts2, window.winding2

    def report(self, reason: int) -> None:
        self._reported = reason

    def _forbidden(self) -> int:
        if not self.enabled:
            return why.DISABLED
        if self._port.clock_moved:
            return why.CLOCK_MOVED
        if self._port.elapsed_us > _LATE_US or (self._port.idle and self._bursts.end > 0):
            return why.LATE
        if self._port.blind or self._supply.slipped:
            return why.BLIND
        if self._supply.locked_out:
            return why.NO_SUPPLY
        return 0 if self._lease_us else why.ABANDONED

    def _broken(self) -> int:
        """A sense input that has died, a short, or too much current in the winding."""
        window, limits, tank = self._window, self._limits, self._tank
        if not window.pure:
            return 0
        paced = self.age == _STALE_TICKS
        # After a burst, a rectifying lamp leaves some charge on the coupling capacitors.
        stuck = window.volts.stuck | window.lamp.stuck | window.winding.stuck
        if paced and stuck and (stuck > 1 or self._bursts.driven):
            return why.STUCK
        if self._bursts.driven < (1 if self._bursts.sudden else _JUDGED):
            return 0
        # Voltage with no current in the winding is impossible.
        signs = window.lamp2 > limits.probe2 or _LOUD2 * window.volts2 > limits.open_v**2
        if paced and window.winding.still and signs and self._bursts.driven >= _JUDGED:
            return why.STUCK
        shorted2 = scaled(window.winding2, limits.short_ratio) + _NOISE_MARGIN * tank.noise2
        if window.volts2 < shorted2 and window.winding2 > limits.flowing2 + _LIT_MARGIN * tank.lit2:
            return why.COLLAPSED
        if window.winding2 <= limits.winding2:
            return 0
        # The ring of a lamp that has just opened overloads the winding too, as does a surge.
        excused = self.mode == RUNNING and (window.dark_frames() > _DARK_FRAMES or self._is_surge())
        return 0 if excused else why.OVERLOADED

    def _spiking(self, proving: int) -> int:
        """A tank that rings too high does so no more with less drive. An arc goes on."""
        port, window, bursts = self._port, self._window, self._bursts
        if bursts.beginning:
            self.tripped = 0
        if port.trip == SURGE or self._supply.jumped:
            self.supply_events = self.supply_events + (bursts.end > 0) & 0xFFFF
            self._darkness.excuse()
            self.tripped = self.tripped or SURGE
        braked = 0 < port.trip < SURGE and not proving
        seen = window.volts.top2 > self._limits.arc2 and (self.mode != RUNNING or window.lit)
        self.arc_seen = seen
        self._calm += min(bursts.driven, _STRIKE_CALM - self._calm)
        # In the strike, one trip near the held voltage is just a peak that the ADC had missed.
        high = self.mode != RUNNING and 2 * self._lamps.held2 > self._limits.open_v**2
        if braked or seen:
            self.trips += not (braked and high and self._calm > _CALM)
            self.brakes += braked
            self.tripped = port.trip if braked else self.tripped
            self._calm = 0
        elif bursts.closing and not self.tripped and self._darkness.doubtful:
            self.trips = self.brakes = 0
        elif self._calm >= (_CALM if self.mode == RUNNING else _STRIKE_CALM):
            self.trips = 0
        if self.mode != RUNNING or (
            window.lit and not self.tripped and (bursts.flat or bursts.closing)
        ):
            self.brakes = 0
        self.hunting = self.trips >= _ARC_TRIPS
        if not self.hunting:
            return 0
        if port.trip == OVER_CURRENT:
            return why.OVERLOADED
        # All lamps share the comparator, so only a spike in the samples tells which one arcs.
        spike2 = window.volts.top2 - _CREST2 * window.volts.square
        named = (
            self._wiring.lamps == 1
            or seen
            or _LOUD2 * min(spike2, MID_RAIL**2) > self._limits.open_v**2
        )
        # In push-pull an open lamp trips it too, and each restart overdrives the other lamps.
        most = 2 * _ARC_TRIPS if self._wiring.push_pull and self.mode == RUNNING else _MOST_TRIPS
        return why.SPIKING if named or self.trips > most else 0

    def _lamp(self, steady: int) -> int:
        if self._reported:
            return self._reported
        if self._bursts.driven and self._is_surge():
            self.pause = self.surge = 1
            self.tripped = SURGE
            self._darkness.excuse()
            self._surge_time += self._port.elapsed_us * _SURGE_RECOVERY
            if self._surge_time > _SURGE_US * _SURGE_RECOVERY:
                return why.SURGING
        lamp = self._lamps.each[self._window.focus]
        if lamp.bypassed > 1 and lamp.current2 > self._surge2():
            return why.BYPASSED
        if self.mode != RUNNING or self.hunting:
            return 0
        stop = self._darkness.judge(steady, self.tripped)
        self.pause |= self._darkness.pause
        return stop

    def _is_surge(self) -> int:
        """An input that clips shows less than there is."""
        window = self._window
        clipped = window.lamp.top2 > _CLIPPED2 and window.lamp2 > self._limits.lamp2
        return clipped or window.lamp2 > self._surge2()

    def _surge2(self) -> int:
        return _SURGE2 * (self._dimming.full >> 4) ** 2 >> 4
