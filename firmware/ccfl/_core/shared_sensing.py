"""What two rectified inputs can show of a fault in one lamp among several."""

from .. import _shared as why
from .._shared import ONE, RUNNING
from .bursts import Bursts
from .fixed import clamp
from .lamps import Lamps
from .meter import Meter
from .records import Command, Wiring
from .regulator import Regulator
from .supply import Supply

_QUIET_READINGS = 32  # after which a jump means something


class SharedSensing:
    def __init__(
        self,
        meter: Meter,
        lamps: Lamps,
        bursts: Bursts,
        regulator: Regulator,
        supply: Supply,
        wiring: Wiring,
        command: Command,
    ) -> None:
        self._meter, self._lamps, self._bursts = meter, lamps, bursts
        self._regulator, self._wiring, self._command = regulator, wiring, command
        self._quiet = self._highest_v = self._drive = self._mv = 0
        self._supply = supply

    def suspected(self) -> int:
        """Returns a reason to stop, or 0, or -1 if this reading tells nothing."""
        if self._command.mode != RUNNING:
            return self._in_strike()
        if self._bursts.searching:
            self._quiet = 0
        return self._in_run() if self._bursts.steady else -1

    def _in_strike(self) -> int:
        """A voltage that falls as the drive rises is a burning lamp's. Its current must show."""
        meter, drive = self._meter, self._regulator.start_drive
        self._quiet = 0
        if meter.v > self._highest_v or drive < self._drive:
            self._highest_v, self._drive = meter.v, drive
        unseen = meter.ua < self._command.lit_ua and self._highest_v > self._command.burning_v
        return why.STUCK_INPUT if unseen and 4 * meter.v < 3 * self._highest_v else 0

    def _in_run(self) -> int:
        """A lamp that fails shows only as a jump, which the regulator soon hides. At a steady
        supply and target, nothing else makes one.
        """
        meter, regulator, mean_v = self._meter, self._regulator, self._lamps.each[0].mean_v
        least = max(ONE // 4 // self._wiring.shared, ONE // 20)
        armed, error = self._quiet > _QUIET_READINGS, abs(regulator.error)
        self._quiet = clamp(self._quiet + (1 if error < least else -2), 0, 2 * _QUIET_READINGS)
        moved_mv = abs(self._supply.mv - self._mv)
        self._mv += self._supply.mv - self._mv >> 2
        if regulator.target_ua != self._command.target_ua or moved_mv > self._mv // 10:
            self._quiet = 0
        rise, least_rise = (meter.v << 8) - mean_v, mean_v // 12
        if meter.v > self._command.burning_v or (armed and rise > least_rise):
            return why.DARK
        fallen = regulator.error > 2 * least and not regulator.limit  # a burst's rise is no fall
        stepped = fallen or -regulator.error > least or -rise > least_rise
        return why.LOAD_STEP if armed and stepped else 0
