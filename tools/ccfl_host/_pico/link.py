"""A raw REPL on a Pico."""

import io
import json
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, Self

from mpremote.transport import TransportError

from .._errors import InputError
from .._files.board_rules import with_limits_note
from .ports import open_port

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"


class LinkLost(InputError):
    """The Pico has stopped answering."""


class Link:
    """Opening one interrupts a main program. Only a soft reset disturbs the lamp."""

    def __init__(self, port: str | None, soft_reset: bool = False) -> None:
        self._transport = open_port(port)
        self._patience_s = self._transport.serial.timeout
        self.device: str = self._transport.device_name
        try:
            self.interrupted_a_program = self._interrupt()
            self._enter(soft_reset)
        except LinkLost:
            self.close()
            raise LinkLost(
                f"no MicroPython prompt on {self.device}: is it a Pico, is its cable in, and is no "
                "other program using it?"
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._transport.exit_raw_repl()
        with suppress(OSError):
            self._transport.close()
        # mpremote gives up on a port whose cable is out. Left open, that keeps its name taken.
        with suppress(OSError):
            self._transport.serial.close()

    def soft_reset(self) -> None:
        """This stops the controller, and main.py does not run."""
        self._enter(soft_reset=True)

    def run(self, source: str) -> str:
        with self._guarded():
            output, complaint = self._transport.exec_raw(source, timeout=self._patience_s)
        if complaint:
            last_line = complaint.decode(errors="replace").strip().splitlines()[-1]
            raise InputError(f"the Pico on {self.device} reports {last_line}")
        return str(output.decode(errors="replace"))

    def value(self, expression: str) -> Any:
        return self._last_line(self.run(f"print(__import__('json').dumps({expression}))"))

    def controller_runs(self) -> bool:
        return bool(
            self.value("bool(getattr(__import__('sys').modules.get('ccfl'), '_running', 0))")
        )

    def need_controller(self) -> None:
        if not self.controller_runs():
            raise InputError(
                f"the controller is not running on {self.device}. Reset the Pico to start it, or "
                "install it with `ccfl deploy`."
            )

    def tell_of_interruption(self) -> None:
        if self.interrupted_a_program:
            print(
                "ccfl: connecting has stopped the program that ran on the Pico, such as your "
                "main.py. Reset the Pico to start it again.",
                file=sys.stderr,
            )

    def call(self, name: str, *arguments: Any) -> Any:
        """One of the calls in the firmware's _link.py. The arguments travel as data."""
        request = json.dumps([name, *arguments])
        answer = self._last_line(self.run(f"__import__('ccfl._link')._link.call({request!r})"))
        if "error" in answer:
            raise InputError(with_limits_note(answer["error"]))
        return answer["value"]

    def reboot(self) -> None:
        """Run main.py afresh."""
        with self._guarded():
            transport = self._transport
            transport.exit_raw_repl()
            transport.read_until(1, b">>> ", timeout=self._patience_s)
            transport.serial.write(b"\x04")
            transport.read_until(1, b"soft reboot\r\n", timeout=self._patience_s)

    def listen(self) -> str:
        """What the Pico prints before its next prompt."""
        with self._guarded():
            heard = self._transport.read_until(1, b">>> ", timeout=self._patience_s)
        return str(heard.decode(errors="replace").partition("MicroPython v")[0].replace("\r", ""))

    def _interrupt(self) -> bool:
        """Send Ctrl-C as mpremote is about to, but listen to the answer, which it throws away."""
        with self._guarded():
            self._transport.serial.write(b"\r\x03")
            self._transport.serial.write(b"\r\x01")
            heard = self._transport.read_until(
                1, _RAW_PROMPT, timeout=self._patience_s, timeout_overall=self._patience_s
            )
            if not heard.endswith(_RAW_PROMPT):
                raise TransportError("no prompt")
        return b"KeyboardInterrupt" in heard

    def _enter(self, soft_reset: bool) -> None:
        with self._guarded(), redirect_stdout(io.StringIO()):  # mpremote prints what it heard
            self._transport.enter_raw_repl(soft_reset, timeout_overall=self._patience_s)

    def _last_line(self, output: str) -> Any:
        """The controller may print a message of its own in between."""
        lines = [line for line in output.splitlines() if not line.startswith("ccfl:")]
        try:
            return json.loads(lines[-1])
        except (ValueError, IndexError):
            raise LinkLost(f"the Pico on {self.device} gave a garbled answer") from None

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (TransportError, OSError, struct.error) as error:
            raise LinkLost(f"lost the Pico on {self.device} ({error}); is its cable in?") from None
