"""The over-voltage comparator's levels and proof, and the PIO brake that it trips."""

from machine import mem32

from .._shared import ARC, LOCKOUT, MID_RAIL, OV_SNS, OVER_CURRENT, PROVED, TOP_COUNT
from .fixed import clamp
from .meter import Meter
from .records import Command, Wiring

_LEVELS, _BRAKE_TX, _BRAKE_RX = 0x5030000C, 0x50300014, 0x50300024
_PWM_COMPARE = 0x4005000C
_LEAST_LEVEL = 48  # counts: three steps of the PWM, clear of the comparator's offset


class Brake:
    def __init__(self, meter: Meter, wiring: Wiring, command: Command) -> None:
        self._meter, self._wiring, self._command = meter, wiring, command
        self.trip = 0  # in this step: ARC or OVER_CURRENT, or LOCKOUT if it is harmless
        self.proofs = 0
        self.surges = 0  # of the supply
        self.holding = 0
        self._duties = 0

    def read(self) -> None:
        """The brake hands over the pins as they stood. A sample can show an over-voltage too."""
        wiring, command = self._wiring, self._command
        self.trip = ARC if self._meter.peak_v > command.arc_peak_v else 0
        if not command.proof_peak_v:
            self.proofs = 0
        if not mem32[_LEVELS] >> 12 & 7:
            return
        pins = mem32[_BRAKE_RX]
        self.holding = 1
        if wiring.ov_pin >= 0 and pins >> wiring.ov_pin & 1:
            self.trip = ARC
            if command.proof_peak_v and self.proofs < PROVED:
                self.proofs += PROVED if wiring.shared else 1  # a rectified signal has one side
                self.trip = LOCKOUT
        elif wiring.oc_pin >= 0 and pins >> wiring.oc_pin & 1:
            self.trip = OVER_CURRENT
        else:
            self.trip = LOCKOUT
            self.surges = self.surges + (command.mode > 0) & 0xFFFF

    def release(self) -> None:
        """Only while no pulse is queued."""
        if self.holding:
            self.holding = 0
            mem32[_BRAKE_TX] = 0

    def set_levels(self) -> None:
        wiring, command = self._wiring, self._command
        if wiring.level_pin < 0:
            return
        upper_v = lower_v = command.trip_peak_v if command.mode else command.arc_peak_v
        if command.proof_peak_v and self.proofs == 0:
            upper_v = command.proof_peak_v
        elif command.proof_peak_v and self.proofs == 1:
            lower_v = command.proof_peak_v
        zero, scale = MID_RAIL + (self._meter.voltage.offsets[0] >> 12), wiring.scales[OV_SNS]
        upper, lower = zero + (upper_v << 8) // scale, zero - (lower_v << 8) // scale
        if wiring.shared:
            upper, lower = max(0, upper_v - wiring.diode_v << 9) // scale, 0
        upper, lower = clamp(upper, _LEAST_LEVEL, TOP_COUNT) >> 4, clamp(lower, 0, TOP_COUNT) >> 4
        if upper << 8 | lower != self._duties:
            self._duties = upper << 8 | lower
            self._set_duty(wiring.level_pin, upper)
            self._set_duty(wiring.level_pin + 1, lower)

    def _set_duty(self, pin: int, duty: int) -> None:
        register = _PWM_COMPARE + 20 * (pin >> 1 & 7)
        shift = 16 * (pin & 1)
        mem32[register] = mem32[register] & 0x1FF << 16 - shift | duty << shift
