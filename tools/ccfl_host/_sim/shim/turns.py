"""A program on a thread that takes turns with its caller. Only one of the two ever runs.

The program can thus wait where it stands when the bench wants to stop, and go on later.
"""

import threading
import weakref
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any


class Abandoned(SystemExit):
    """Ends a program whose interpreter has been reset or closed, also within an asyncio task."""


def _run_next(its_turn: SimpleQueue[Any], our_turn: SimpleQueue[Any]) -> bool:
    if (program := its_turn.get()) is None:
        return False
    try:
        program()
        our_turn.put(True)
    except BaseException as error:
        our_turn.put(isinstance(error, Abandoned) or error)
    return True


def _serve(its_turn: SimpleQueue[Any], our_turn: SimpleQueue[Any]) -> None:
    """Between programs it holds on to none, so that a bench which is dropped can be collected."""
    while _run_next(its_turn, our_turn):
        pass


class Turns:
    """One thread, for one program after another. What a program does not catch, its caller gets."""

    def __init__(self) -> None:
        self._its_turn: SimpleQueue[Any] = SimpleQueue()
        self._our_turn: SimpleQueue[Any] = SimpleQueue()
        self.busy = False  # a program has begun, and has not ended
        threading.Thread(target=_serve, args=(self._its_turn, self._our_turn), daemon=True).start()
        self._end_thread = weakref.finalize(self, self._its_turn.put, None)
        self._end_thread.atexit = False

    def begin(self, program: Callable[[], object]) -> None:
        self.busy = True
        self.resume(program)

    def resume(self, message: object = None) -> None:
        """If the message is an exception, the program raises it where it waits."""
        self._its_turn.put(message)
        ended = self._our_turn.get()
        self.busy = not ended
        if isinstance(ended, BaseException):
            raise ended

    def pause(self) -> None:
        """Called by the program."""
        self._our_turn.put(False)
        if isinstance(message := self._its_turn.get(), BaseException):
            raise message

    def close(self) -> None:
        """A program that swallows even this is left waiting for a turn that never comes."""
        if self.busy:
            self.resume(Abandoned())
        if self.busy:
            self._end_thread.detach()
        else:
            self._end_thread()
