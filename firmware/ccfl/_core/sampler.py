"""The ADC and the multiplexers.

A frame is one sample each of VSYS, OV_SNS, ISNS and OC_SNS, and a step takes four frames. A frame
lasts an odd number of eighths of the drive's cycle, so the four fall evenly over half a cycle.
"""

from machine import mem32

from .._shared import DRIFT_SHIFT, US, VSYS
from .fixed import words
from .records import Wiring

STEP_SAMPLES = 16

_CS, _FCS, _FIFO, _DIV = 0x4004C000, 0x4004C008, 0x4004C00C, 0x4004C010
_IO_CONTROL = 0x40014004
_ENABLED, _SCANNING = 1, 0xF0009 | VSYS << 12  # round robin over four channels, free running
_READY, _FIFO_ON, _EMPTY, _SLIPPED = 0x100, 1, 0x100, 0xC00
_DRIVEN_LOW = 0x3205  # in a pin's control register; 256 more drives it high
# In clocks. A frame must leave time for a quarter of the step's work, besides the gate words.
_SHORTEST_FRAME, _HALF_WORD_WORK = 1625, 70
_PATIENCE = 100  # reads of a register: longer than a conversion


class Sampler:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self.samples = words(2 * STEP_SAMPLES)  # one half fills while the other is worked on
        self.taken = 0  # toward the next step
        # The newest whole step
        self.first = 0  # its place in `samples`
        self.lamp = 0
        self.eighths = 1
        self.step_us = 0
        self.sound = 0  # all its samples came, and each in its place
        self._lamp = self._half = self._eighths = self._step_us = 0  # of the step under way

    def drain(self) -> None:
        count = mem32[_FCS] >> 16 & 15
        if count:
            at = self.first + STEP_SAMPLES + self.taken
            self.taken += count
            for i in range(at, at + count):
                self.samples[i & 31] = mem32[_FIFO]

    def turn_over(self, lamp: int, half: int) -> None:
        """Just after a step's last sample. What changes now disturbs only VSYS, which is next."""
        channel, status = mem32[_CS] >> 12 & 7, mem32[_FCS]
        self.taken -= STEP_SAMPLES
        in_order = (channel - self.taken - (status >> 16)) & 3 == VSYS
        self.sound = self.taken >= 0 and in_order and not status & _SLIPPED
        self.first ^= STEP_SAMPLES
        self.lamp, self.eighths, self.step_us = max(0, self._lamp), self._eighths, self._step_us
        if lamp != self._lamp:
            self._select(lamp)
        if half != self._half:
            self._pace(half)
        if not self.sound:
            self._restart()

    def forget(self) -> None:
        """Other code has the ADC and the multiplexers."""
        self._half, self._lamp, self.taken = 0, -1, -STEP_SAMPLES

    def _select(self, lamp: int) -> None:
        self._lamp = lamp
        for i in range(3):
            if 1 << i < self._wiring.lamps:
                register = _IO_CONTROL + 8 * (self._wiring.mux_pin + i)
                mem32[register] = _DRIVEN_LOW | (lamp >> i & 1) << 8

    def _pace(self, half: int) -> None:
        """A frame is a little too long, so that no sample stays on a switching spike."""
        self._half = half
        shortest = _SHORTEST_FRAME * (half >> 8) // ((half >> 8) - _HALF_WORD_WORK)
        self._eighths = ((shortest << 10) - 1) // half + 1 | 1
        frame = (half * self._eighths >> 2) + (half >> DRIFT_SHIFT - 1)
        self._step_us = (frame + 32 * US) // (64 * US)
        mem32[_DIV] = frame * 12 // US - 256  # four samples, at 48 MHz

    def _restart(self) -> None:
        mem32[_CS] = _ENABLED
        for _ in range(_PATIENCE):  # until the conversion in flight is in, and all are out
            ready = mem32[_CS] & _READY
            if not mem32[_FCS] & _EMPTY:
                self.taken = mem32[_FIFO]
            elif ready:
                break
        mem32[_FCS] = _FIFO_ON | _SLIPPED
        mem32[_CS] = _SCANNING
        self.taken = 0
