"""The tick: one pass from samples to gate words, about 5,000 times a second.

It runs in a hard interrupt, as machine code, so it allocates nothing and Ctrl-C cannot reach it.
If it ever fails to finish, nothing renews the drive.
"""

from .._shared import ONE, REST, RING, RUNNING, STRIKING
from .bursts import FOREVER, Bursts
from .darkness import Darkness
from .fixed import words
from .guard import Guard
from .lamps import Lamps
from .loop import Loop
from .port import SURGE, Port
from .recorder import Recorder
from .records import Beat, Dimming, Journal, Limits, Orders, Switches, Tank, Wiring
from .relight import Relight
from .steps import Steps
from .stream import Stream
from .supply import Supply
from .watch import Watch
from .window import Window

_ZERO_PACE = ONE // 16  # while the bridge switches; at rest a zero is simply measured
_TRIPS_A_LAMP = 4  # for which the ADC stays on each, while it hunts for an arc


class Core:
    def __init__(self) -> None:
        # DMA wraps a ring by its address, so these two come first, and the whole is aligned.
        self.samples, self.words = samples, gate_words = words(RING), words(RING)
        self.wiring, self.limits = wiring, limits = Wiring(), Limits()
        self.orders, self.tank = orders, tank = Orders(), Tank()
        self.switches, self.dimming, self.beat = switches, dimming, beat = (
            Switches(),
            Dimming(),
            Beat(),
        )
        self.port = port = Port(wiring, limits)
        self.supply = supply = Supply(samples, wiring, limits)
        self.window = window = Window(samples, wiring, limits, tank)
        self.lamps = lamps = Lamps(window, wiring, limits, tank)
        self.bursts = bursts = Bursts(port, beat)
        self.darkness = darkness = Darkness(window, lamps, bursts, port, wiring, tank)
        self.watch = watch = Watch(
            port,
            supply,
            window,
            lamps,
            bursts,
            darkness,
            wiring,
            limits,
            switches,
            orders,
            tank,
            dimming,
        )
        self.guard = guard = Guard(
            port, supply, window, lamps, bursts, darkness, watch, wiring, limits, orders, tank
        )
        self.loop = loop = Loop(
            supply,
            window,
            lamps,
            bursts,
            darkness,
            watch,
            guard,
            wiring,
            limits,
            orders,
            tank,
            dimming,
            beat,
        )
        self.relight = relight = Relight(
            port, window, bursts, darkness, watch, guard, loop, orders, tank
        )
        self.stream = Stream(
            gate_words, port, supply, bursts, darkness, watch, guard, loop, relight, wiring, limits
        )
        self.steps = Steps(supply, window, limits)
        self._resample = 1
        self._was_lent = self._until_wake = self._was_enabled = self._was_flat = self._seen = 0
        self.journal = Journal()
        self.recorder = Recorder(samples, window, switches)

    def tick(self) -> None:
        if self.switches.lent:
            self._was_lent = 1
            return
        port, watch, guard = self.port, self.watch, self.guard
        stopped = watch.stop
        self._measure()
        watch.judge(self.loop.steady, guard.proving())
        driving = watch.mode != REST and not watch.stop
        if watch.pause or not driving:
            self.stream.halt()
        if watch.mode != REST and not stopped:
            self.recorder.note(guard.half, watch.mode, port.stamp_us)
        self._control(driving)
        if driving and not watch.pause:
            self.stream.feed()
        if not watch.stop:
            self._move_focus()
        port.pace(guard.half, watch.mode != RUNNING)
        port.apply(self.window.focus, guard.upper, guard.lower, self.supply.ramp_limit)

        # After a stop, one more window shows the tasks whether an input has died.
        self._until_wake = min(self._until_wake, self.orders.wake_ticks) - 1
        if watch.stop and not stopped:
            self._until_wake = 1
        elif self._until_wake <= 0 or watch.enabled != self._was_enabled:
            self._was_enabled, self._until_wake = watch.enabled, self.orders.wake_ticks
            port.wake_tasks()

    def _measure(self) -> None:
        port, watch = self.port, self.watch
        if self._was_lent:
            self.stream.rewind()
            port.forget()
        was_blind = port.blind
        port.collect(self._resample or self._was_lent or self.supply.slipped)
        self._resample = self._was_lent = 0
        self.bursts.advance()
        if port.blind:
            self.window.distrust()
        resting = watch.mode == REST and not watch.fresh
        zero_pace = 0 if watch.stop else ONE if resting else _ZERO_PACE
        self.window.take(port.sample_at, zero_pace, self.bursts.frames_since_end())
        port.read_ramp()
        self.supply.follow(port.sample_at, port.ramp_laps, not (port.blind or was_blind))
        if watch.mode == REST and not self.wiring.has_ramp:
            self.supply.assume(0)

    def _control(self, driving: int) -> None:
        bursts, window, watch, loop = self.bursts, self.window, self.watch, self.loop
        if driving and window.paired and bursts.flat and self._was_flat:
            self.recorder.capture(self.port.sample_at)
        self._was_flat = bursts.flat
        measured = driving and window.pure and bursts.flat and not watch.pause
        if driving and window.paired and bursts.flat_ago and not bursts.flat_seen:
            window.measure(bursts.flat_ago)  # a short burst's one steady window lay between ticks
            measured = not watch.pause
        # A lamp that has gone dark is not to spoil what is known of it.
        if measured and (watch.mode == STRIKING or (window.lit and not self.darkness.doubtful)):
            self.lamps.note(window.hidden2(self.port.sixteenths, 0))
        self.guard.review(
            loop.drive, self.relight.drive, self.relight.stepped, measured, loop.steady
        )
        if watch.fresh and watch.mode != REST:
            self.lamps.forget(watch.mode == RUNNING)
        if self.wiring.shared:
            self._watch_steps(measured)
        loop.step(measured and not self.steps.stepped)
        self.relight.step()

    def _watch_steps(self, measured: int) -> None:
        watch, bursts = self.watch, self.bursts
        length = bursts.end - bursts.start if bursts.end < FOREVER else 0
        if watch.mode != RUNNING or watch.stop or self.supply.jumped or self.port.trip == SURGE:
            self.steps.forget()
        elif watch.surge:
            watch.report(self.steps.surged())
        elif measured:
            watch.report(self.steps.judge(self.loop.target, length))

    def _move_focus(self) -> None:
        """Go on to the next lamp once this one has been seen, unless it is in doubt."""
        bursts, watch = self.bursts, self.watch
        self._seen |= bursts.driven > 0
        if watch.mode == REST:
            done = 1
        elif watch.trips > 1:
            done = bursts.closing and not watch.trips & _TRIPS_A_LAMP - 1
        else:
            done = (bursts.flat or (bursts.closed and self._seen)) and not self.darkness.doubtful
        if done and self.window.paired:
            self._seen = 0
            self.window.next_lamp()
