"""The tasks' side of the core: commands to it and readings from it, in users' units.

A drive is given in volts: the supply that would make the same fundamental at full width.
"""

import time

from .._config import CLOCK_KHZ, half_period, rests_open
from .._shared import DRIVE_PER_V, REST, RUNNING, STRIKING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .._core.core import Core

STRIKE_POLL_MS = 3
_NEARLY = 31 / 32  # the supply's reading moves by less
_PATIENCE_US = 300  # for the core to take a command: several steps


class Fault(Exception):
    """A task raises this to latch, with the code, the lamp from 0, and maybe a detail."""


class Control:
    """Only `Sequence.step` and what it calls may change the command, so two never mix."""

    def __init__(self, core: "Core", board: "dict[str, Any]") -> None:
        self.core, self.board = core, board
        # On the Pico, each look-up of a part of the core allocates. So each is looked up once.
        self.supply, self.inputs, self.regulator = core.supply, core.inputs, core.regulator
        self.lamps, self.bursts, self.brake = core.lamps, core.bursts, core.brake
        self.each = [core.lamps.each[i] for i in range(board["lamps"])]
        self._draft, self._requests = core.draft, core.requests
        self.rests_open = rests_open(board)
        self.shared = board.get("shared", 0)
        self.has_ramp = "vin_ramp" in board["gpio"]
        self.mode, self._serial = REST, 0
        self.command: dict[str, int] = {}  # all of it, as it was last sent
        self._changes: dict[str, int] = {}

    # ---- Commands ----

    def change(self, **fields: int) -> None:
        """Any fields of the core's `Command`. They take effect together, at the next `send`."""
        self._changes.update(fields)

    def send(self) -> None:
        """If Ctrl-C cuts this short, the next call sends the same changes whole."""
        core, requests, changes = self.core, self._requests, self._changes
        if core.taken != requests.sent:  # it may be copying the last one
            began_us = time.ticks_us()
            while core.taken != requests.sent:
                if time.ticks_diff(time.ticks_us(), began_us) > _PATIENCE_US:
                    return
        if changes:
            for name in changes:
                setattr(self._draft, name, changes[name])
            self.command.update(changes)
        requests.sent = requests.sent + 1 & 0xFFFF
        changes.clear()

    def acknowledge(self) -> None:
        """The core wakes the tasks again only after this."""
        self._requests.woken = self.core.wakes

    def rest(self, poll_ms: int) -> None:
        self._begin(REST, wake_us=1000 * poll_ms, proof_peak_v=0)

    def strike(self, khz: float, volts: float, width: float, start_v: float = 0) -> None:
        """Hold this voltage with at most this share of the full drive. Start from a drive that is
        harmless anywhere, or from one that is known to be so here.
        """
        self.aim(khz, volts, width)
        self._begin(STRIKING, wake_us=1000 * STRIKE_POLL_MS, start_drive=int(start_v * DRIVE_PER_V))

    def aim(self, khz: float, volts: float, width: float) -> None:
        """The core moves there as fast as is safe."""
        most = int(width * self.supply.full_drive) if width < 1 else 1 << 20
        self.change(half=half_period(khz), most_v=int(volts), most_drive=most)

    def hold_drive(self) -> None:
        self.change(most_drive=self.regulator.start_drive)

    def run(self, run_v: float, start_v: float) -> None:
        run, start = int(run_v * DRIVE_PER_V), int(start_v * DRIVE_PER_V)
        self._begin(RUNNING, run_drive=run, start_drive=start)

    def _begin(self, mode: int, **fields: int) -> None:
        serial = self._serial + 1 & 0xFFFF
        self.change(mode=mode, serial=serial, **fields)
        self.mode, self._serial = mode, serial

    # ---- Readings ----

    def is_enabled(self) -> bool:
        """The core's reading lags behind `lamp.off()`, and a dead core's never follows."""
        return bool(self.inputs.enabled and self._requests.on)

    def in_force(self) -> bool:
        """Whether the core has begun the present mode."""
        return self.core.serial == self._serial

    def stop(self) -> int:
        """Why the core has stopped in the present mode, or 0."""
        return self.core.stop if self.core.serial == self._serial else 0

    def averaging(self, readings: int) -> "Iterator[None]":
        """Wait until each lamp's averages have taken in so many more readings."""
        core = self.core
        while not self.in_force():
            yield
        first = core.averaged
        while core.averaged - first & 0xFFFFFF < readings * len(self.each):
            yield

    def reading(self, lamp: int) -> tuple[float, float, float]:
        """A lamp's mA, its volts and its winding's mA, averaged over steady drive."""
        seen = self.each[lamp]
        return seen.mean_ua / 256_000, seen.mean_v / 256, seen.mean_winding_ua / 256_000

    def khz(self) -> float:
        return 128 * CLOCK_KHZ / self.regulator.half

    def drive_v(self) -> float:
        """The start drive, which is the one of the strike."""
        return self.regulator.start_drive / DRIVE_PER_V

    def supply_v(self) -> float:
        return self.supply.mv / 1000

    def capped(self) -> bool:
        """Whether the drive is all that is allowed, or all that there is."""
        most = min(self.command["most_drive"], self.supply.full_drive)
        return max(self.regulator.start_drive, self.regulator.lit_drive) > _NEARLY * most
