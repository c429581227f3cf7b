"""Carries the virtual Pico's serial bytes over TCP on loopback, or over a pseudo-terminal."""

import re
import select
import socket
import sys
from contextlib import suppress

from ..._errors import InputError

# Any web page can make a browser send text to a loopback port, and this one runs Python.
_HTTP_REQUEST = re.compile(rb"[A-Z]{3,7} \S")


class Cable:
    """One client at a time, as on a serial port."""

    def __init__(self, tcp_port: int) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", tcp_port))
        except OSError as error:
            raise InputError(
                f"cannot listen on port {tcp_port}: it is taken or not allowed; pick another --tcp"
            ) from error
        self.address = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._client: socket.socket | None = None
        self._heard_nothing = True
        self.terminal = None
        with suppress(OSError):  # a container may have none
            if sys.platform != "win32":
                from .pseudo_terminal import PseudoTerminal

                self.terminal = PseudoTerminal()

    def exchange(self, said: bytes, wait_s: float, plugged: bool) -> bytes:
        """Send what the Pico said, and wait this long for what the client says."""
        if not plugged:
            self._drop()
        heard = self._over_tcp(said, wait_s)
        if self.terminal and plugged and not self._client:
            return self.terminal.exchange(said)
        if self.terminal:
            self.terminal.wait("another program has the port" if plugged else "the cable is out")
        return heard

    def _over_tcp(self, said: bytes, wait_s: float) -> bytes:
        heard = b""
        try:
            if self._client and said:
                self._client.sendall(said)
            waiting = [s for s in (self._client, self._listener) if s]
            ready = select.select(waiting, [], [], wait_s)[0]
            if self._client and self._client in ready:
                heard = self._client.recv(65536)
                if not heard or (self._heard_nothing and _HTTP_REQUEST.match(heard)):
                    raise ConnectionError
                self._heard_nothing = False
                if sys.platform == "linux":  # pyserial holds a write back until the last is acked
                    self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            elif ready:
                self._accept()
        except OSError:
            self._drop()
            return b""
        return heard

    def _drop(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def _accept(self) -> None:
        client, _ = self._listener.accept()
        if self._client:
            client.close()
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.settimeout(5)
        self._client, self._heard_nothing = client, True
