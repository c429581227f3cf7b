"""A USB host that is silent while it has nothing to say, as a PC is.

The emulator's own sends an empty packet every 10 µs instead. Answering those takes nearly half of
the processor, which would count against the firmware.
"""

from typing import Any

from ccfl_host._sim.chip.repl import Repl


class QuietRepl(Repl):
    def __init__(self, mcu: Any) -> None:
        super().__init__(mcu)
        self._offer: tuple[int, int] | None = None  # the endpoint that waits for data, and its size
        self._answer, mcu.usb_ctrl.on_endpoint_read = mcu.usb_ctrl.on_endpoint_read, self._offered

    def pump(self) -> None:
        super().pump()
        if self._offer and not self._port.tx_fifo.empty:
            offer, self._offer = self._offer, None
            self._answer(*offer)

    def disconnect(self) -> None:
        super().disconnect()
        self._offer = None

    def _offered(self, endpoint: int, size: int) -> None:
        if endpoint and self._port.tx_fifo.empty:
            self._offer = endpoint, size
        else:
            self._answer(endpoint, size)
