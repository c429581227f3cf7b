"""MicroPython's asyncio, as CPython's own on the Pico's virtual time."""

import asyncio
import selectors
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from ..circuit import MS, US
from .processor import Processor

_SWITCH_PS = 100 * US  # a lap of the loop is never free, so that time passes whatever the tasks do
_AS_THEY_ARE = (
    "sleep",
    "wait_for",
    "current_task",
    "Lock",
    "Event",
    "CancelledError",
    "TimeoutError",
)


class _Waiter(selectors.SelectSelector):
    """Lets virtual time pass, in steps short enough to notice a flag that an interrupt sets."""

    def __init__(self, spend: Callable[[int], None]) -> None:
        super().__init__()
        self._spend = spend

    def select(self, timeout: float | None = None) -> list[Any]:
        self._spend(MS if timeout is None else min(MS, max(_SWITCH_PS, round(timeout * 1000 * MS))))
        return []


class _Loop(asyncio.SelectorEventLoop):
    def __init__(self, cpu: Processor, spend: Callable[[int], None]) -> None:
        super().__init__(_Waiter(spend))
        self._cpu = cpu

    def time(self) -> float:
        return self._cpu.now_ps / MS / 1000


class _ThreadSafeFlag(asyncio.Event):
    async def wait(self) -> Any:
        await super().wait()
        self.clear()


class Asyncio:
    """One interpreter's tasks. `report` prints the exception of one that nobody waits for."""

    def __init__(
        self, cpu: Processor, spend: Callable[[int], None], report: Callable[[BaseException], None]
    ) -> None:
        self._loop, self._report = _Loop(cpu, spend), report
        self._loop.set_exception_handler(lambda *_: None)
        self._tasks: set[asyncio.Task[Any]] = set()  # the loop's own references are weak

    def module(self) -> SimpleNamespace:
        async def gather(*awaitables: Awaitable[Any], return_exceptions: bool = False) -> Any:
            return await asyncio.gather(*awaitables, return_exceptions=return_exceptions)

        run, forever = self._loop.run_until_complete, self._loop.run_forever
        loop = SimpleNamespace(
            create_task=self._create_task,
            run_until_complete=run,
            run_forever=forever,
            stop=self._loop.stop,
        )
        return SimpleNamespace(
            **{name: getattr(asyncio, name) for name in _AS_THEY_ARE},
            run=run,
            create_task=self._create_task,
            gather=gather,
            sleep_ms=lambda ms: asyncio.sleep(ms / 1000),
            wait_for_ms=lambda awaitable, ms: asyncio.wait_for(awaitable, ms / 1000),
            ThreadSafeFlag=_ThreadSafeFlag,
            get_event_loop=lambda: loop,
        )

    def close(self) -> None:
        """End the tasks now, or their `finally` clauses would run at some later collection."""
        for task in asyncio.all_tasks(self._loop):
            with suppress(Exception, SystemExit):
                task.get_coro().close()
        if not self._loop.is_running():
            self._loop.close()

    def _create_task(self, coroutine: Coroutine[Any, Any, Any]) -> "asyncio.Task[Any]":
        task = self._loop.create_task(coroutine)
        self._tasks.add(task)
        task.add_done_callback(lambda _: self._loop.call_later(0.001, self._ended, task))
        return task

    def _ended(self, task: "asyncio.Task[Any]") -> None:
        self._tasks.discard(task)
        unnoticed = getattr(task, "_log_traceback", False)
        if unnoticed and isinstance(error := task.exception(), Exception):
            self._report(error)
