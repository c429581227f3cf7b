"""The firmware's parts with no chip and no plant. A test runs one part, and plays all the others.

The core is built whole, but never ticks. So a part's neighbours are just numbers that a test sets.
"""

import json
import math
from array import array
from collections import defaultdict
from functools import cache
from types import SimpleNamespace

from ccfl_host._files import board as boards
from ccfl_host._firmware import shared
from ccfl_host._sim.shim.importer import Importer

ONE, US = shared.ONE, shared.US
TICK_US = 200
FOREVER = 1 << 27
# The lx1692 board's scales, in counts
PER_MA, PER_V, PER_WINDING_MA = 102.4, 0.512, 51.2
DRIVE_PER_V = 16_000


class Clock:
    def __init__(self):
        self.us = 0

    def ticks_us(self):
        return self.us

    def ticks_ms(self):
        return self.us // 1000

    def ticks_diff(self, later, earlier):
        return later - earlier


class Registers(defaultdict):
    """Each reads as it was last set by the test. The firmware's writes go to `written`."""

    def __init__(self):
        super().__init__(int)
        self.written = []

    def __missing__(self, _address):
        return 0

    def __setitem__(self, address, word):
        self.written.append((address, word))


@cache
def _board_json(name):
    return boards.load(name).pico_files()["/ccfl_board.json"]


def half(khz):
    return round(128 * 125_000 / khz)


def volts2(volts):
    return int((volts * PER_V) ** 2)


def ma2(ma):
    return int((ma * PER_MA) ** 2)


class Rig:
    """The lx1692 board at rest, enabled and supplied with 12 V."""

    def __init__(self, **settings):
        self.clock, self.registers = Clock(), Registers()
        stock = {"array": SimpleNamespace(array=array), "json": json, "math": math}
        fakes = {"time": self.clock, "machine": SimpleNamespace(mem32=self.registers)}
        self._importer = Importer(stock | fakes | {"ccfl": SimpleNamespace()}, {}, guarded=True)
        self.board = json.loads(_board_json("lx1692"))
        self.settings = self.board["settings"]
        self.core = core = self.load("_core.core").Core()
        self.set(**settings)
        core.wiring.has_ramp = core.switches.on = core.port.enable = core.watch.enabled = 1
        core.port.elapsed_us = TICK_US
        core.supply.locked_out = 0
        core.supply.assume(12 * DRIVE_PER_V)
        core.dimming.full = core.dimming.wanted = int(16 * 6 * PER_MA)
        core.beat.period = 4000 * US
        core.orders.half, core.orders.lease_us = half(62.5), 1_000_000
        core.tank.lit2, core.tank.gate2, core.tank.most_drive = ma2(0.2), 100, 1 << 24
        self.show(0, 0, 0)

    def load(self, name):
        return self._importer.load("ccfl." + name)

    def set(self, **settings):
        self.settings.update(settings)
        self.load("_config").apply(self.core.limits, self.settings, self.board)

    def put_lamps(self, count):
        self.board["lamps"] = self.core.wiring.lamps = count
        self.set()

    def fill(self, volts, ma, winding_ma, offsets=(0, 0, 0), phase=0.1):
        """Sine waves in the ring, paced as the port paces them: 25 sixteenths to a frame."""
        peaks = (volts * PER_V, ma * PER_MA, winding_ma * PER_WINDING_MA)
        for frame in range(shared.RING // 4):
            wave = 2**0.5 * math.sin(phase + frame * math.pi * 25 / 16)
            for channel, (peak, offset) in enumerate(zip(peaks, offsets, strict=True)):
                self.core.samples[4 * frame + channel] = round(2048 + offset + peak * wave)

    def show(self, volts=650, ma=6, winding_ma=7.1, **how):
        """Put these RMS values in the window. The defaults are the reference lamp's."""
        self.fill(volts, ma, winding_ma, **how)
        for _ in range(3):
            self.core.window.take(0, 0, 0)

    def feed(self, volts, real_ma, charging_ma):
        """A silent ISNS, and a winding that is sampled half a frame after the voltage."""
        self.core.wiring.sees_power, self.core.port.sixteenths = 1, 25
        self.fill(volts, 0, 0)
        for frame in range(shared.RING // 4):
            angle = 0.1 + (frame + 0.5) * math.pi * 25 / 16
            ma = 2**0.5 * (real_ma * math.sin(angle) + charging_ma * math.cos(angle))
            self.core.samples[4 * frame + shared.OC_SNS] = round(2048 + ma * PER_WINDING_MA)
        for _ in range(3):
            self.core.window.take(0, 0, 0)

    def drive(self, mode):
        """Steady drive that began long ago, on a lit lamp or on none."""
        core, running = self.core, mode == shared.RUNNING
        core.orders.mode = core.watch.mode = mode
        bursts = core.bursts
        bursts.next_end = bursts.end = FOREVER
        bursts.closed, bursts.flat, bursts.driven = 0, 1, TICK_US * US
        core.guard.half = core.tank.half = core.orders.half
        self.show(*(650, 6, 7.1) if running else (500, 0, 3))
        self.remember()
        return self

    def remember(self):
        """Let the window stand for every lamp."""
        for lamp in reversed(range(self.core.wiring.lamps)):
            self.core.window.focus = lamp
            self.core.lamps.each[lamp].forget(1)
            for _ in range(4):
                self.core.lamps.note(0)

    def tasks(self):
        """The bridge and the journal, which every task stands on."""
        self.bridge = self.load("_tasks.bridge").Bridge(self.core, self.board)
        self.journal = self.load("_tasks.journal").Journal(self.core.journal)
        self.Fault = self.load("_tasks.bridge").Fault
        return self


def running(**settings):
    return Rig(**settings).drive(shared.RUNNING)


def striking(**settings):
    return Rig(**settings).drive(shared.STRIKING)
