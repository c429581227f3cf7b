"""The host's end of the USB serial port: bare, or speaking the raw REPL as mpremote does."""

from collections import deque
from typing import Any

from rp2040py.usb.cdc import USBCDC

from ..engine import Command, with_echo

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_CTRL_A, _CTRL_C, _CTRL_D = b"\x01", b"\x03", b"\x04"


class UsbPort:
    """The bytes to and from the Pico.

    It is silent while it has nothing to say, as a PC is. The emulator's own host would send an
    empty packet every 10 µs, and answering those takes nearly half of the Pico's processor.
    """

    def __init__(self, mcu: Any) -> None:
        self._port = USBCDC(mcu.usb_ctrl)
        self._port.on_serial_data = self._receive
        self._port.on_device_connected = self._connected
        self._received, self._unsent = bytearray(), bytearray()
        self._is_connected = False
        self._offer: tuple[int, int] | None = None  # the endpoint that waits for data, and its size
        self._answer, mcu.usb_ctrl.on_endpoint_read = mcu.usb_ctrl.on_endpoint_read, self._offered

    def send(self, data: bytes) -> None:
        self._unsent += data

    def take(self) -> bytes:
        data = bytes(self._received)
        self._received.clear()
        return data

    def pump(self) -> None:
        while self._unsent and self._is_connected and not self._port.tx_fifo.full:
            self._port.send_serial_byte(self._unsent.pop(0))
        if self._offer and not self._port.tx_fifo.empty:
            offer, self._offer = self._offer, None
            self._answer(*offer)

    def disconnect(self) -> None:
        self._is_connected, self._offer = False, None
        self._unsent.clear()

    def _offered(self, endpoint: int, size: int) -> None:
        if endpoint and self._port.tx_fifo.empty:
            self._offer = endpoint, size
        else:
            self._answer(endpoint, size)

    def _connected(self) -> None:
        self._is_connected = True

    def _receive(self, data: bytes | bytearray) -> None:
        self._received += data


class Repl(UsbPort):
    def __init__(self, mcu: Any) -> None:
        super().__init__(mcu)
        self._waiting: deque[Command | None] = deque()  # None is a soft reset
        self._running: Command | None = None
        self._free = False
        self.console = ""

    def type(self, command: Command) -> None:
        self._waiting.append(command)

    def ctrl_c(self) -> None:
        self._unsent += _CTRL_C

    def soft_reset(self) -> None:
        self.ctrl_c()
        self._waiting.appendleft(None)

    def disconnect(self) -> None:
        if self._running:
            self._running.done = True
        self._running, self._free = None, False
        self._received.clear()
        super().disconnect()

    def pump(self) -> None:
        if self._free and self._waiting:
            self._running, self._free = self._waiting.popleft(), False
            self._unsent += (
                with_echo(self._running.source).encode() or b"pass" if self._running else b""
            )
            self._unsent += _CTRL_D
        super().pump()

    def _connected(self) -> None:
        super()._connected()
        self._unsent += _CTRL_A

    def _receive(self, data: bytes | bytearray) -> None:
        self._received += data
        heard = bytes(self._received)
        # A command answers OK, its output, Ctrl-D, its traceback, Ctrl-D and a prompt.
        answered = heard.count(_CTRL_D) >= 2 and heard.endswith(_CTRL_D + b">")
        over = answered or heard.endswith(_RAW_PROMPT)
        if self._running and b"OK" in heard:
            output = (
                heard.partition(b"OK")[2].removesuffix(_RAW_PROMPT).removesuffix(_CTRL_D + b">")
            )
            self._running.output = _text(output)
            self._running.done = over
        if over:
            self.console += _text(heard.partition(b"OK")[0].removesuffix(_RAW_PROMPT))
            self._running, self._free = None, True
            self._received.clear()

    def unread(self) -> str:
        """What the Pico has printed outside any command."""
        return self.console + ("" if self._running else _text(self._received))


def _text(raw: bytes | bytearray) -> str:
    return raw.replace(_CTRL_D, b"").replace(b"\r\n", b"\n").decode(errors="replace")
