"""MicroPython's scheduler, as py/scheduler.c has it: callbacks run in turn, and never nest."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from ..circuit import US
from .turns import Turns

if TYPE_CHECKING:
    from .processor import Processor

DEPTH = 8  # the rp2 port's MICROPY_SCHEDULER_DEPTH
_DISPATCH_PS = 15 * US  # the call of an empty function, on the chip engine


class Scheduler:
    """`report` prints an exception that a callback does not catch."""

    def __init__(self, cpu: "Processor", report: Callable[[BaseException], None]) -> None:
        self._cpu, self._report = cpu, report
        self.queue: deque[Callable[[], object]] = deque()
        self.in_callback = False
        self._turns: Turns | None = None
        self._until_ps = 0

    def add(self, function: Callable[[Any], object], argument: Any) -> bool:
        """Returns False if the queue is full. The callback that is running has left it."""
        if len(self.queue) == DEPTH:
            return False
        self.queue.append(partial(function, argument))
        return True

    def run_until(self, ps: int) -> None:
        """Go on with the callback that is running, or else begin the next, until it ends."""
        self._until_ps = ps
        turns = self._turns = self._turns or Turns()
        try:
            if self.in_callback:
                turns.resume()
            else:
                self.in_callback = True
                turns.begin(partial(self._cpu.cost.run, self._call_next, self._spend))
        finally:
            self.in_callback = turns.busy

    def clear(self) -> None:
        """Abandon the callback that is running, and those that wait."""
        self._until_ps = 0
        if self._turns:
            self._turns.close()
        self._turns, self.in_callback = None, False
        self.queue.clear()

    def _call_next(self) -> None:
        callback = self.queue.popleft()
        self._cpu.cost.sleep(_DISPATCH_PS)
        try:
            callback()
        except (Exception, KeyboardInterrupt) as error:
            self._report(error)

    def _spend(self, ps: int) -> None:
        cpu = self._cpu
        assert self._turns
        end_ps = cpu.now_ps + ps
        while cpu.now_ps < end_ps:
            if cpu.now_ps >= self._until_ps:
                self._turns.pause()
            else:
                cpu.serve_interrupts(min(end_ps, self._until_ps))
