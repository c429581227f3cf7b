"""The tasks' view of the core: orders and readings in users' units.

A drive is given in volts: the supply that would make the same fundamental at full width.
"""

from math import sqrt

from .._config import CLOCK_KHZ, half_period, rests_open, scales
from .._shared import REST, RUNNING, STRIKING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._core.core import Core

PER_DRIVE_V = 16_000
_TICKS_PER_MS = 5
_NEARLY = 31 / 32  # the supply's reading moves by less


class Bridge:
    def __init__(self, core: "Core", board: "dict[str, Any]") -> None:
        self.core, self.board = core, board
        # On the Pico, each look-up of a part of the core allocates. So each is looked up once.
        self.orders, self.watch, self.guard = core.orders, core.watch, core.guard
        self.port, self.supply, self.loop = core.port, core.supply, core.loop
        self.window, self.darkness, self.lamps = core.window, core.darkness, core.lamps
        self.dimming = core.dimming
        self.each = [core.lamps.each[i] for i in range(board["lamps"])]
        self.per_ma, self.per_v, self.per_winding_ma = scales(board["sense"])
        self.push_pull = rests_open(board)
        self.parallel = board.get("pairs") == "parallel"
        self.shared = board.get("shared", 0)
        self.has_ramp = "vin_ramp" in board["gpio"]

    # ---- Orders ----

    def rest(self, poll_ms: int) -> None:
        self.orders.proof_level = 0
        self._order(REST, poll_ms)

    def strike(self, khz: float, volts: float, width: float) -> None:
        """Start from a harmless drive, and hold this voltage with at most this share of it all."""
        self.aim(khz, volts, width)
        self.orders.relight = 0
        self._order(STRIKING, 2)

    def aim(self, khz: float, volts: float, width: float) -> None:
        """The guard moves there as fast as is safe."""
        orders = self.orders
        orders.half, orders.volts = half_period(khz), int(volts * self.per_v)
        orders.drive = int(width * self.supply.full) if width < 1 else 1 << 20

    def prove_comparator(self, peak_v: float) -> None:
        self.orders.proof_level = int(peak_v * self.per_v)

    def run(self, half: int, drive_v: float, relight_v: float) -> None:
        orders = self.orders
        orders.half, orders.drive = half, int(drive_v * PER_DRIVE_V)
        orders.relight = int(relight_v * PER_DRIVE_V)
        self._order(RUNNING, 10)

    def follow(self, half: int, calm: bool = False) -> None:
        """Bytecode is slow, so the tasks are woken half as often for a calm lamp."""
        orders = self.orders
        orders.half, orders.wake_ticks = half, (20 if calm else 10) * _TICKS_PER_MS

    def lease(self, ms: int) -> None:
        """The core stops by itself if it hears no more for this long."""
        orders = self.orders
        orders.lease_us = 1000 * ms
        orders.heartbeat = orders.heartbeat + 1 & 0xFFFF

    def back_off(self, caution: int, least_ma: float) -> None:
        self.orders.caution, self.orders.least = caution, int(16 * least_ma * self.per_ma)

    def _order(self, mode: int, poll_ms: int) -> None:
        orders = self.orders
        orders.mode, orders.wake_ticks = mode, poll_ms * _TICKS_PER_MS
        orders.serial = orders.serial + 1 & 0xFFFF

    # ---- Readings ----

    def stop(self) -> int:
        """Why the core has stopped under the present orders, or 0."""
        watch = self.watch
        return watch.stop and (watch.stop if watch.serial == self.orders.serial else 0)

    def reading(self, lamp: int) -> tuple[float, float, float]:
        """A lamp's mA, its volts and its winding's mA, averaged over steady drive."""
        seen = self.each[lamp]
        return (
            sqrt(seen.lamp2 / 16) / self.per_ma,
            sqrt(seen.volts2 / 16) / self.per_v,
            sqrt(seen.winding2 / 16) / self.per_winding_ma,
        )

    def last_reading(self) -> tuple[float, float, float]:
        """The same, of the window in which the core stopped."""
        watch = self.watch
        return (
            watch.lamp2**0.5 / self.per_ma,
            watch.volts2**0.5 / self.per_v,
            watch.winding2**0.5 / self.per_winding_ma,
        )

    def held_v(self) -> float:
        """The highest lamp voltage, as the guard counts it."""
        return float(self.lamps.held2**0.5 / self.per_v)

    def khz(self) -> float:
        return 128 * CLOCK_KHZ / self.guard.half

    def drive_v(self) -> float:
        return self.loop.drive / PER_DRIVE_V

    def supply_v(self) -> float:
        return self.supply.full / PER_DRIVE_V

    def capped(self) -> bool:
        """Whether the drive is all that was ordered, or all that there is."""
        return self.loop.drive > _NEARLY * min(self.orders.drive, self.supply.full)

    def full_ma(self) -> float:
        return self.dimming.full / 16 / self.per_ma

    def target_ma(self) -> float:
        return self.loop.target / 16 / self.per_ma


class Fault(Exception):
    """A task raises this to latch, with the code, the lamp from 0, and maybe a detail."""
