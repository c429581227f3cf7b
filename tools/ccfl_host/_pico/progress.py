"""Tells the user what a slow command is doing, so that it never seems to hang."""

import sys
import threading
from typing import Self

_EVERY_S = 1.0


class Progress:
    """Names each step on standard error, and again each second for as long as it lasts.

    A terminal shows one line that is rewritten. A pipe or a log gets plain lines.
    """

    def __init__(self) -> None:
        self._words, self._seconds = "", 0.0
        self._lock, self._over = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._repeat, daemon=True)
        self.share: float | None = None  # of the present step that is done, if that is known

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._thread.join()
        self._show("")

    def step(self, words: str) -> None:
        self._words, self._seconds, self.share = words, 0, None
        self._show(f"{words} ...")

    def say(self, text: str) -> None:
        """A result, for standard output."""
        self._show("")
        with self._lock:
            print(text, flush=True)

    def _repeat(self) -> None:
        while not self._over.wait(_EVERY_S):
            self._seconds += _EVERY_S
            done = f"{self._seconds:g} s" if self.share is None else f"{100 * self.share:.0f} %"
            self._show(f"{self._words} ... {done}")

    def _show(self, line: str) -> None:
        with self._lock:
            if sys.stderr.isatty():
                print(f"\r{line:<60}\r", end="", file=sys.stderr, flush=True)
            elif line:
                print(line, file=sys.stderr, flush=True)
