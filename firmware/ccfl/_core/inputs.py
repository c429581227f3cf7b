"""The logic inputs, and the check of the system clock."""

from machine import mem32

from .._shared import US
from .fixed import words
from .records import Command, Requests, Wiring

_IO_STATUS, _IO_EDGES, _PLL = 0x40014000, 0x400140F0, 0x40028008
_METER_LEVELS, _METER_RX = 0x5020000C, 0x50200020
_FELL, _ROSE = 4, 8
_LONG_AGO = -(1 << 28)
_LATEST = 400 * US  # a meter is read within this time of an edge


class Inputs:
    """Each is read in every fourth step."""

    def __init__(self, wiring: Wiring, command: Command, requests: Requests) -> None:
        self._wiring, self._command, self._requests = wiring, command, requests
        self.enabled = 0
        self.enable_drops = 0  # how often the pin has stopped saying run
        self.clock_changed = 0
        # Each metered input's last high and low time, and its last rising edge, in clocks from the
        # step's start
        self.highs, self.lows, self.edges = words(3), words(3), words(3)
        self.rises = words(3)
        self.now = 0  # in the same clocks
        self._pin_said_run = 0

    def pass_time(self) -> None:
        for i in range(3):
            self.edges[i] = max(self.edges[i] - self.now, _LONG_AGO)
        self.now = 0

    def read_enable(self) -> None:
        """A glitch is over by the next reading. But edges are latched, so it counts as a drop."""
        pin, level, says_run = self._wiring.enable_pin, self._command.enable_level, 1
        if pin >= 0:
            says_run = mem32[_IO_STATUS + 8 * pin] >> 17 & 1 == level
            edge = (_FELL if level else _ROSE) << 4 * (pin & 7)
            if mem32[_IO_EDGES + 4 * (pin >> 3)] & edge or self._pin_said_run > says_run:
                mem32[_IO_EDGES + 4 * (pin >> 3)] = edge
                self.enable_drops = self.enable_drops + 1 & 0xFFFF
        self.enabled = self._requests.on and says_run | self._pin_said_run
        self._pin_said_run = says_run

    def is_dropping(self) -> int:
        """The enable pin has said stop once, so its next reading is taken a step early."""
        return self.enabled and not self._pin_said_run

    def check_clock(self) -> None:
        self.clock_changed = (mem32[_PLL] & 0xFFF | mem32[_PLL + 4] & 0x77000) != self._wiring.pll

    def read_meter(self, i: int) -> None:
        """An edge is dated by adding up periods, which is exact. The first is dated by this
        reading, so all are late alike. A sum that strays further starts afresh.
        """
        for _ in range(mem32[_METER_LEVELS] >> 8 * i + 4 & 7):
            word = mem32[_METER_RX + 4 * i]
            if word >> 31 & 1:
                self.lows[i] = (word & 0x7FFFFFF ^ 0x7FFFFFF) * 2 + 4
                self.rises[i] = self.rises[i] + 1 & 0xFFFF
                edge = self.edges[i] + self.highs[i] + self.lows[i]
                self.edges[i] = edge if abs(edge) <= _LATEST else 0
            else:
                self.highs[i] = (word & 0x7FFFFFF) * 2 + 3
