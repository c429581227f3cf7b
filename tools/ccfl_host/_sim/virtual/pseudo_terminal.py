"""A second way in, as a serial device. `mpremote repl` cannot use a socket:// port on POSIX."""

import os
import tty
from contextlib import suppress

_LONGEST_BACKLOG = 1_000_000


class PseudoTerminal:
    """It hears the Pico from when it first speaks until it is told to `wait`."""

    def __init__(self) -> None:
        self._ours, self._theirs = os.openpty()  # both stay open, so that clients can come and go
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.name = os.ttyname(self._theirs)
        self._listening, self._unsent = False, b""

    def exchange(self, said: bytes) -> bytes:
        if self._listening:
            self._unsent = (self._unsent + said)[-_LONGEST_BACKLOG:]
        if self._unsent:
            self._unsent = self._unsent[self._write(self._unsent) :]
        heard = self._read()
        self._listening |= bool(heard)
        return heard

    def wait(self, reason: str) -> None:
        """What it says now is answered with the reason, and does not reach the Pico."""
        self._listening, self._unsent = False, b""
        if self._read():
            self._write(f"ccfl pico: {reason}\r\n".encode())

    def _read(self) -> bytes:
        with suppress(BlockingIOError):
            return os.read(self._ours, 65536)
        return b""

    def _write(self, data: bytes) -> int:
        with suppress(BlockingIOError):
            return os.write(self._ours, data)
        return 0
