"""The two supplies, and their lockouts."""

from machine import mem32

from .._shared import ONE
from .fixed import clamp, scaled
from .records import Command, Wiring

_LEVELS, _RAMP_TX, _RAMP_RX = 0x5020000C, 0x5020001C, 0x5020002C
_FEWEST_LAPS, _MOST_LAPS = 40, 0x3FFF  # a quicker ramp is shorted; the limit has 14 bits
_SURGE_LAPS = ONE * 94 // 100  # PIO brakes if the ramp gets this much quicker within a step
_SILENT_STEPS = 8  # with no reading: the ramp never ends, so there is no supply
_NO_SUPPLY_MV = 1000
_HYSTERESIS_MV = 50  # under `vin_max_v`, before the bridge may run again
_SPAN_STEPS = 1024  # more than a period of the mains


class Supply:
    def __init__(self, wiring: Wiring, command: Command) -> None:
        self._wiring, self._command = wiring, command
        self.vdd = 0  # counts/16
        self.mv = 0
        self.full_drive = 16 * _NO_SUPPLY_MV  # at full width, when the next pulses play
        self.locked_out = 1
        self.ripple_mv = 0  # of late: the lesser of its greatest rise and its greatest fall
        self._slope_mv = self._limit = self._silence = 0
        self._steps = self._top = self._bottom = self._rise = self._fall = 0

    def read_ramp(self) -> None:
        """The ramp's FIFO fills within a step, so it is emptied early for a fresh reading."""
        wiring = self._wiring
        for _ in range(mem32[_LEVELS] >> 28 & 7):
            word = mem32[_RAMP_RX]
            self._limit = ((word >> 16) - (word & 0xFFFF)) & 0xFFFF
            self._silence = 0
        if not wiring.ramp_mv_laps:
            self._silence = 0

    def follow(self) -> None:
        wiring, laps, mv = self._wiring, self._limit, _NO_SUPPLY_MV
        self._silence = min(self._silence + 1, _SILENT_STEPS)
        if not wiring.ramp_mv_laps:
            mv = wiring.nominal_mv
        elif _FEWEST_LAPS < laps < _MOST_LAPS and self._silence < _SILENT_STEPS:
            mv = wiring.ramp_mv_laps // laps + wiring.ramp_offset_mv
            mem32[_RAMP_TX] = scaled(laps, _SURGE_LAPS)
        # The pulses play about a step after the reading. Ripple is followed that far ahead.
        self._slope_mv += clamp(mv - self.mv, -mv >> 4, mv >> 4) - self._slope_mv >> 1
        self.mv, self.full_drive = mv, 16 * (mv + self._slope_mv)

    def supervise(self, vdd: int) -> None:
        command, mv = self._command, self.mv
        self.vdd += (vdd << 4) - self.vdd >> 1
        if not self._wiring.ramp_mv_laps:
            mv = command.vin_on_mv
        if self.vdd >> 4 < command.vdd_off or not command.vin_off_mv <= mv <= command.vin_max_mv:
            self.locked_out = 1
        elif self.vdd >> 4 >= command.vdd_on and mv >= command.vin_on_mv:
            self.locked_out &= mv > command.vin_max_mv - _HYSTERESIS_MV
        self._top, self._bottom = max(self._top, mv), min(self._bottom, mv)
        self._rise, self._fall = max(self._rise, mv - self._bottom), max(self._fall, self._top - mv)
        self._steps = self._steps + 4 & _SPAN_STEPS - 1
        if not self._steps:
            self.ripple_mv = min(self._rise, self._fall)
            self._top = self._bottom = mv
            self._rise = self._fall = 0
