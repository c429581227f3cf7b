"""The step: one pass from 16 samples to the next gate words, every 54 to 93 µs.

The second processor core calls `step` over and over, as machine code in RAM. It has no interrupt
and never waits for the first core, so neither a flash write nor Python can hold it up.
"""

from machine import mem32

from .._shared import ARC, REST, RUNNING, US
from .brake import Brake
from .bursts import Bursts
from .fixed import copy
from .inputs import Inputs
from .lamps import Lamps
from .meter import Meter
from .modulator import LONGEST_HALF, Modulator
from .protection import Protection
from .recorder import Recorder
from .records import Command, Journal, Requests, Wiring
from .regulator import Regulator
from .sampler import STEP_SAMPLES, Sampler
from .supply import Supply

_TIMER, _WAKE = 0x40054028, 0x50300034
_STAMP_MASK = 0x3FFFFFFF  # the same as MicroPython's ticks_us()
_REST = 25 * US  # beyond the next step, which releases the brake
_OVERDUE_US = 120  # for a step's samples


class Core:
    def __init__(self) -> None:
        self.wiring, self.requests = wiring, requests = Wiring(), Requests()
        self.draft, self.command = Command(), Command()  # the tasks' own, and the one in force
        command = self.command
        self.sampler = sampler = Sampler(wiring)
        self.meter = meter = Meter(sampler, wiring, command)
        self.lamps = lamps = Lamps(sampler, meter, wiring, command)
        self.supply = supply = Supply(wiring, command)
        self.inputs = inputs = Inputs(wiring, command, requests)
        self.brake = brake = Brake(meter, wiring, command)
        self.modulator = modulator = Modulator(supply, wiring, command)
        self.bursts = bursts = Bursts(modulator, sampler, meter, lamps, inputs, command)
        self.regulator = regulator = Regulator(bursts, meter, lamps, supply, brake, wiring, command)
        self.protection = Protection(
            sampler, meter, lamps, supply, inputs, brake, bursts, regulator, wiring, command
        )
        self.recorder = Recorder(sampler, meter, wiring, requests)
        self.steps = self.now_us = 0
        self.taken = self.serial = 0  # the count of commands so far, and the serial in force
        self.stop = self.stop_lamp = self.stopped_us = 0  # why, where and when; until a new serial
        self.wakes = 0
        self.busiest_us = 0  # the longest that the work of a step has taken
        self.lent = 0  # it has stood aside, as it was asked to
        self.averaged = 0  # counts the readings that went into the lamps' averages
        self._turn = self._step_began_us = self._woke_us = self._news = 0
        self.journal = Journal()

    def step(self) -> None:
        self.steps = self.steps + 1 & 0xFFFFFF
        self.lent = self.requests.lent
        if self.lent:
            return self._stand_aside()
        self._wait_for_samples()
        driving = self.modulator.flowing
        self.supply.read_ramp()
        self.bursts.locate()
        for channel in range(3):
            if channel != 1:
                self._serve()
            self.meter.measure(channel, not (self.bursts.glowing or self.stop))
        self.meter.read()
        self._serve()
        self.brake.read()
        if self.bursts.began:
            self.lamps.forget()
        if self.bursts.glowing:
            self.lamps.note(self.sampler.lamp == self.bursts.watched)
        if driving:
            self._serve()
            self._protect()
        self._serve()
        if self.modulator.flowing:
            self._regulate()
        self._take_command()
        self._serve()
        self.supply.read_ramp()
        self.supply.follow()
        self._modulate()
        self._serve()
        self._keep_house()

    def _serve(self) -> None:
        """Empty the ADC's FIFO and fill the gate machine's. Neither can wait for a whole step."""
        now_us = mem32[_TIMER] & _STAMP_MASK
        elapsed_us, self.now_us = min(now_us - self.now_us & _STAMP_MASK, 1000), now_us
        self.modulator.feed(elapsed_us * US)
        self.inputs.now = self.inputs.now + elapsed_us * US
        self.sampler.drain()

    def _wait_for_samples(self) -> None:
        sampler, began_us = self.sampler, self._step_began_us
        self._serve()
        if sampler.sound:
            self.busiest_us = max(self.busiest_us, self.now_us - began_us & _STAMP_MASK)
        while sampler.taken < STEP_SAMPLES and self.now_us - began_us & _STAMP_MASK < _OVERDUE_US:
            self._serve()
        self._turn = self._turn + 1 if self._turn + 1 < self.wiring.lamps else 0
        suspect = self.protection.suspect if self.bursts.driven else -1
        if suspect >= 0:
            suspect ^= self.wiring.twin & self.steps
        else:
            suspect = self.bursts.lamp_to_read()
        sampler.turn_over(
            self._turn if suspect < 0 else suspect, self.regulator.half or LONGEST_HALF
        )
        self._step_began_us = self.now_us
        self.inputs.pass_time()

    def _protect(self) -> None:
        self.stop = self.protection.check()
        if self.bursts.driven or self.stop:
            self.recorder.note(self.regulator.half, self.command.mode, self.now_us, self.stop)
        if self.stop:
            self.modulator.stop()
            self.stop_lamp, self.stopped_us, self._news = self.protection.lamp, self.now_us, 1

    def _regulate(self) -> None:
        bursts, regulator, command = self.bursts, self.regulator, self.command
        # While the current settles, each burst must be long enough to give a steady reading.
        shortest_us = command.period if regulator.starting else 0
        if abs(regulator.target_ua - command.target_ua) > regulator.target_ua >> 3:
            shortest_us = max(shortest_us, command.settle_us + 3 * self.sampler.step_us)
        bursts.follow(regulator.target_ua, shortest_us)
        regulator.update()
        self._serve()
        if bursts.steady:
            bursts.learn_form()
        if bursts.telling():
            self.lamps.each[self.sampler.lamp].average(self.meter)
            self.averaged = self.averaged + 1 & 0xFFFFFF
        must_rest = self.brake.holding or command.dead_laps != self.modulator.dead_laps
        if (must_rest or self.brake.trip) and self.modulator.age >= 0:
            self.bursts.restart(self.sampler.step_us * US + _REST, self.brake.trip == ARC)

    def _take_command(self) -> None:
        command, sent = self.command, self.requests.sent
        if sent == self.taken:
            return
        copy(command, self.draft)
        self.taken = sent
        self.protection.hear()
        if command.serial == self.serial:
            return
        burning = self.modulator.flowing and not self.lamps.dark
        stop = self.stop if command.mode == RUNNING else 0  # a run cannot take over from a stop
        if command.mode == REST or stop:
            self.modulator.stop()
        elif command.mode == RUNNING and burning:
            self.bursts.take_over()
        else:
            self.lamps.forget()
            self.bursts.restart(0 if self.modulator.flowing else _REST, 0)
        self.lamps.forget_history()
        self.regulator.begin()
        self.protection.begin()
        self.stop, self.serial = stop, command.serial

    def _modulate(self) -> None:
        modulator, regulator = self.modulator, self.regulator
        if modulator.is_idle():
            modulator.set_dead_time()
            self.brake.release()
        if modulator.flowing:
            half, rise, slowness = regulator.half, self.bursts.rise, self.bursts.slowness
            modulator.set(half, regulator.start_drive, regulator.lit_drive, rise, slowness)

    def _keep_house(self) -> None:
        """What can wait for a few steps is spread over four."""
        inputs, turn = self.inputs, self.steps & 3
        self.recorder.capture(
            self.bursts.steady if self.command.mode == RUNNING else self.bursts.driven
        )
        if turn < 3:
            inputs.read_meter(turn)
        if turn == 0:
            inputs.check_clock()
        elif turn == 1:
            self.brake.set_levels()
        elif turn == 2 and self.sampler.sound:
            self.supply.supervise(self.sampler.samples[self.sampler.first + 8])
        if turn == 3 or (turn == 2 and inputs.is_dropping()):
            was_enabled = inputs.enabled
            inputs.read_enable()
            self._news |= inputs.enabled != was_enabled
        due = self._news or self.now_us - self._woke_us & _STAMP_MASK >= self.command.wake_us
        if due and self.requests.woken == self.wakes:  # MicroPython's queue holds only eight
            self.wakes = self.wakes + 1 & 0xFFFF
            self._woke_us, self._news = self.now_us, 0
            mem32[_WAKE] = 1

    def _stand_aside(self) -> None:
        self.modulator.stop()
        self.now_us = self._step_began_us = mem32[_TIMER] & _STAMP_MASK
        self.sampler.forget()
