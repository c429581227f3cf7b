"""What was last seen of each lamp, since the multiplexers show one at a time."""

from .._shared import MOST_LAMPS, RUNNING, STRIKING
from .meter import Meter
from .records import Command, Wiring
from .sampler import Sampler

_AVERAGE = 5  # a shift: the averages span 32 readings
_PEAK_DECAY = 11  # and the peaks some thousand
_CREST = 170  # in 256ths: a voltage counts as the sine wave whose peak is 1.5 times that
DARK_READINGS = 2  # in a row, for a lit lamp to count as dark: one could be a spike


class Lamp:
    def __init__(self) -> None:
        self.ua = self.real_ua = 0
        self.load_ua = 0  # the same, with what bypasses ISNS, and scaled up at the limit of power
        self.rms_v = self.winding_ua = self.real_winding_ua = 0
        self.v = 0  # raised if the waveform is peaked
        self.darkness = DARK_READINGS
        self.suspicion = 0  # readings in a row that protection.py finds fault with
        # For the tasks: averages, and the current's peaks in counts, all in 256ths
        self.mean_ua = self.mean_real_ua = self.mean_v = self.mean_winding_ua = 0
        self.highest = self.lowest = 0

    def average(self, meter: Meter) -> None:
        self.mean_ua += (meter.ua << 8) - self.mean_ua >> _AVERAGE
        self.mean_real_ua += (meter.real_ua << 8) - self.mean_real_ua >> _AVERAGE
        self.mean_v += (meter.v << 8) - self.mean_v >> _AVERAGE
        self.mean_winding_ua += (meter.winding_ua << 8) - self.mean_winding_ua >> _AVERAGE
        self.highest = max(meter.current.highest << 8, self.highest - (self.highest >> _PEAK_DECAY))
        self.lowest = max(-meter.current.lowest << 8, self.lowest - (self.lowest >> _PEAK_DECAY))


class Lamps:
    def __init__(self, sampler: Sampler, meter: Meter, wiring: Wiring, command: Command) -> None:
        self._sampler, self._meter, self._wiring, self._command = sampler, meter, wiring, command
        self.each = [Lamp() for _ in range(MOST_LAMPS)]
        self.count = 1
        self._returned_ua = 0
        self.mean_ua = self.least_ua = self.most_ua = self.most_v = 0
        self.highest_ua = 0  # as ISNS shows it; `most_ua` is of `load_ua`
        self.dark = 1  # 0 while all burn, or else 1 plus a lamp that does not
        self.burning = 0  # at least one does
        self.bypassed_ua = 0  # real current in the newest winding that ISNS does not show
        self.bypassed = 0  # that is beyond doubt: 1, or 2 if no spike could have made it

    def forget(self) -> None:
        """The drive begins anew."""
        self.count = self._wiring.lamps
        for i in range(self._wiring.lamps):
            lamp = self.each[i]
            lamp.ua = lamp.real_ua = lamp.load_ua = lamp.v = lamp.rms_v = 0
            lamp.darkness = DARK_READINGS
        self.dark, self.burning = 1, 0

    def forget_history(self) -> None:
        """A run keeps the averages of its strike."""
        for i in range(self._wiring.lamps):
            lamp = self.each[i]
            lamp.highest = lamp.lowest = 0
            if self._command.mode == STRIKING:
                lamp.mean_ua = lamp.mean_real_ua = lamp.mean_v = lamp.mean_winding_ua = 0

    def note(self, for_all: int) -> None:
        """`for_all` says that this lamp, if it burns, stands for the others."""
        meter, command = self._meter, self._command
        lamp = self.each[self._sampler.lamp]
        lamp.ua, lamp.real_ua = meter.ua, meter.real_ua
        lamp.winding_ua, lamp.real_winding_ua = meter.winding_ua, meter.real_winding_ua
        volts = max(meter.v, meter.peak_v * _CREST >> 8)
        # While the voltage moves, some of the winding's reactive current looks real.
        moved = min(abs(meter.v - lamp.rms_v), meter.v) + (meter.v * command.doubt >> 8)
        lamp.v, lamp.rms_v, doubt_ua = volts, meter.v, meter.winding_ua * moved // (meter.v + 1)
        lamp.darkness = 0 if meter.lit else min(lamp.darkness + 1, DARK_READINGS)
        twin = self.each[self._sampler.lamp ^ self._wiring.twin]
        self.bypassed_ua = meter.real_winding_ua - (lamp.real_ua + twin.real_ua >> 1)
        # A lamp that burns holds its voltage, and one that is open does not.
        holds = command.mode != RUNNING or meter.v < command.burning_v
        unseen = not meter.lit and meter.ua < meter.winding_ua
        # A tank that rings gives power back, and takes as much again.
        self._returned_ua = max(3 * self._returned_ua >> 2, -meter.real_winding_ua)
        doubt_ua = max(doubt_ua, self._returned_ua)
        sure_ua = self.bypassed_ua - doubt_ua if holds and unseen else 0
        self.bypassed = (2 * sure_ua > command.lit_ua) + (sure_ua > 2 * command.lit_ua)
        by_power = meter.ua * meter.lit * meter.v // command.most_mw * (command.most_ua >> 3) // 125
        lamp.load_ua = max(meter.ua if meter.lit else max(meter.ua, self.bypassed_ua), by_power)
        for i in range(self.count if for_all and meter.lit else 0):
            self.each[i].darkness = 0
        self._sum_up()

    def _sum_up(self) -> None:
        total_ua = most_ua = most_v = dark = burning = 0
        least_ua = self.highest_ua = self.each[0].ua
        for i in range(self._wiring.lamps):
            lamp = self.each[i]
            total_ua, least_ua = total_ua + lamp.ua, min(least_ua, lamp.ua)
            self.highest_ua = max(self.highest_ua, lamp.ua)
            most_ua, most_v = max(most_ua, lamp.load_ua), max(most_v, lamp.v)
            if lamp.darkness == DARK_READINGS:
                dark = i + 1
            else:
                burning = 1
        self.mean_ua, self.least_ua = total_ua // self._wiring.lamps, least_ua
        self.most_ua, self.most_v, self.dark, self.burning = most_ua, most_v, dark, burning
