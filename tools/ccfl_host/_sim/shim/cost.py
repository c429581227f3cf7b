"""The time that the firmware's bytecode takes.

A program runs up a debt of work, and pays it only where the time could be noticed: before it
touches a register, a clock or the core's memory, and when it ends. Paying runs the core and the
circuit up to the program's time.
"""

import random
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..circuit import US

if TYPE_CHECKING:
    from .processor import Processor

CHIP_UNIT_PS = 1_800_000  # for a unit of charges.py, in the mean on the chip engine
# Times that: the pace of plain whole-number code there, and the mean with a flash cache that misses
FASTEST, SLOWEST = 0.65, 1.6
_ACCESS_WORK = 2  # of reaching a field through uctypes
_MOST_STRETCHED = 0.5  # of the writes that change a field
_READS_FOR_A_WRITE = 32  # reads are far more common, so each is stretched that much more seldom
_LONGEST_STRETCH_PS = 250 * US  # for a core that has stopped


class Cost:
    """Each seed is a Pico with a speed of its own, and its own share of stretched gaps.

    To stretch the gap after an access is to hold the program until the core has stepped, as an
    interrupt or a collection could. A race of a few microseconds is then likely to show.
    """

    def __init__(self, cpu: "Processor", seed: int) -> None:
        self._cpu, self._dice = cpu, random.Random(f"bytecode {seed}")
        self.unit_ps = round(CHIP_UNIT_PS * self._dice.uniform(FASTEST, SLOWEST))
        self.stretches = self._dice.uniform(0, _MOST_STRETCHED)
        self.owed = [0]  # in a list, which is the quickest thing for the firmware to add to
        self.counting = False  # until the core first steps: the boot has a fixed length
        self.spend: Callable[[int], None] | None = None  # how the running program lets time pass
        self._unseen = 0  # so much can be owed before the core steps again

    def owe(self, work: int) -> bool:
        self.owed[0] += work
        return True

    def before_access(self) -> None:
        """To the core's memory. Between two steps nothing there changes, so the debt can wait."""
        owed = self.owed
        owed[0] += _ACCESS_WORK
        if owed[0] >= self._unseen:
            self.settle()
            self._unseen = self._work_until_step()

    def after_access(self, changed: bool) -> None:
        share = self.stretches if changed else self.stretches / _READS_FOR_A_WRITE
        if self.spend and self._dice.random() < share:
            self.owed[0] = max(self.owed[0], self._unseen + 1)

    def settle(self) -> None:
        """What the core takes of the processor meanwhile does not count toward the work."""
        cpu, owed, spend = self._cpu, self.owed, self.spend
        if owed[0] and spend and self.counting:
            end_ps = cpu.now_ps - cpu.ticks_ps + owed[0] * self.unit_ps
            self.spend, owed[0] = None, 0
            try:
                while (left_ps := end_ps + cpu.ticks_ps - cpu.now_ps) > 0:
                    spend(left_ps)
            finally:
                self.spend = spend
        owed[0] = self._unseen = 0

    def sleep(self, ps: int) -> None:
        self.settle()
        spend, self.spend = self.spend, None
        if not spend:  # in a hard interrupt, which nothing else interrupts
            self._cpu.now_ps += ps
            return
        try:
            spend(ps)
        finally:  # what has run meanwhile leaves this program no debt
            self.spend, self.owed[0], self._unseen = spend, 0, 0

    def run(self, program: Callable[[], object], spend: Callable[[int], None]) -> None:
        """Run a program that pays for its work."""
        self.spend, self.owed[0], self._unseen = spend, 0, 0
        try:
            program()
            self.settle()
        finally:
            self.spend = None

    def _work_until_step(self) -> int:
        ps = self._cpu.next_step_ps() - self._cpu.now_ps
        return max(0, min(ps, _LONGEST_STRETCH_PS)) // self.unit_ps
