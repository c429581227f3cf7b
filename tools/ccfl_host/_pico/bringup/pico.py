"""The Pico under bring-up."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..._errors import InputError
from ..._files.board import Board
from ..deploy import deploy
from ..link import Link
from ..selftest.visit import visit


class Pico:
    def __init__(self, port: str | None) -> None:
        self._port = port
        self._link: Link | None = None

    def selftest(self) -> dict[str, Any]:
        return visit(self._port, confirm=lambda: None)

    def install(self, board: Board) -> None:
        """Held: even after a reset, the lamp waits for `lamp.on()`."""
        self.close()
        deploy(replace(board, held=True), self._port, replace_main=False)
        self._link = Link(self._port)
        self._link.run("import ccfl; lamp = ccfl.start()")  # the user's main.py may not

    def call(self, name: str, *arguments: Any) -> Any:
        assert self._link
        return self._link.call(name, *arguments)

    def pause(self) -> None:
        time.sleep(0.05)

    @contextmanager
    def repeating(self, *call: Any) -> Iterator[list[Any]]:
        """Make a call over and over in the background, for as long as it answers True."""
        answers: list[Any] = []
        over = threading.Event()

        def repeat() -> None:
            try:
                while all(answers) and not over.is_set():
                    answers.append(self.call(*call))
            except InputError:
                pass  # the next call in the foreground says so

        thread = threading.Thread(target=repeat)
        thread.start()
        try:
            yield answers
        finally:
            over.set()
            thread.join()

    def put_out(self) -> None:
        """On a fresh link, since Ctrl-C may have cut a call in two."""
        if self._link:
            self.close()
            with Link(self._port) as link:
                link.call("off")

    def close(self) -> None:
        if self._link:
            self._link.close()
        self._link = None
