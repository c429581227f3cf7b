"""MicroPython's friendly and raw REPL, in front of the host engine."""

from ..engine import Command
from ..shim.engine import HostEngine

_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D, _CTRL_E = range(1, 6)
_ESCAPE = 27
_WINDOW = 0x1000  # of a raw paste, in bytes
_BACKSPACES = (8, 127)
_BANNER = 'MicroPython v1.25.0, imitated by ccfl pico\nType "lamp.help()" for more information.\n'
_RAW_BANNER = "raw REPL; CTRL-B to exit\n"


class Terminal:
    """Speaks as the USB port does: `send` to it, and `take` from it."""

    def __init__(self, engine: HostEngine) -> None:
        self._engine = engine
        self._typed, self._line, self._said = bytearray(), bytearray(), ""
        self._raw = self._pasting = False
        self._escape_left = 0
        self._command: Command | None = None
        self._shown = 0
        self._greeting = ""
        self._await_main()

    def send(self, data: bytes) -> None:
        if self._command and _CTRL_C in data:
            self._engine.disturb("ctrl_c")
            self._typed.clear()
            data = data.rpartition(bytes([_CTRL_C]))[2]
        self._typed += data

    def take(self) -> bytes:
        self._said += self._engine.console
        self._engine.console = ""
        if self._engine.booting and not self._greeting:  # a reset, or the power is back
            self._raw = self._pasting = False
            self._typed.clear()
            self._await_main()
        if self._command:
            self._follow(self._command)
        while self._typed and not self._command:
            (self._raw_key if self._raw else self._friendly_key)(self._typed.pop(0))
        said, self._said = self._said, ""
        return said.replace("\n", "\r\n").encode()

    def _run(self, source: str) -> None:
        self._command, self._shown = Command(source, 0, echo=not self._raw), 0
        self._engine.type(self._command)
        self._line.clear()

    def _await_main(self) -> None:
        """The engine starts no command before main.py has ended."""
        self._greeting = _BANNER
        self._run("")

    def _follow(self, command: Command) -> None:
        end = len(command.output) if command.failed_at is None else command.failed_at
        self._said += command.output[self._shown : end]
        self._shown = end
        if not command.done:
            return
        traceback = command.output[end:]
        self._command = None
        if self._raw:
            self._said += f"\x04{traceback}\x04>"
        else:
            self._said += f"{traceback}{self._greeting}>>> "
            self._greeting = ""

    def _switch(self, key: int) -> None:
        self._raw, self._pasting = key == _CTRL_A, False
        self._line.clear()
        self._said += f"\n{_RAW_BANNER}>" if self._raw else f"\n{_BANNER}>>> "

    def _raw_key(self, key: int) -> None:
        if self._pasting:
            self._raw_paste_key(key)
        elif key == _CTRL_A and self._line == b"\x05A":
            self._line.clear()
            self._pasting = True
            self._said += "R\x01" + _WINDOW.to_bytes(2, "little").decode()
        elif key in (_CTRL_A, _CTRL_B):
            self._switch(key)
        elif key == _CTRL_C:
            self._line.clear()
        elif key != _CTRL_D:
            self._line.append(key)
        elif self._line:
            self._said += "OK"
            self._run(self._line.decode(errors="replace"))
        else:
            self._engine.disturb("soft_reset")
            self._said += f"OK\nMPY: soft reboot\n{_RAW_BANNER}>"

    def _raw_paste_key(self, key: int) -> None:
        if key in (_CTRL_C, _CTRL_D):
            self._pasting = False
            self._said += "\x04"
            source = self._line.decode(errors="replace")
            self._run(source if key == _CTRL_D else "raise KeyboardInterrupt")
            return
        self._line.append(key)
        if len(self._line) % _WINDOW == 0:
            self._said += "\x01"  # there is room for another window

    def _friendly_key(self, key: int) -> None:
        text = self._line.decode(errors="replace")
        if self._escape_left or key == _ESCAPE:  # arrow keys do nothing
            self._escape_left = 2 if key == _ESCAPE else self._escape_left - 1
        elif key in (_CTRL_A, _CTRL_B):
            self._switch(key)
        elif key in (_CTRL_C, _CTRL_E):
            self._line.clear()
            self._pasting = key == _CTRL_E
            self._said += (
                "\npaste mode; Ctrl-C to cancel, Ctrl-D to finish\n=== "
                if self._pasting
                else "\n>>> "
            )
        elif key == _CTRL_D and self._pasting:
            self._pasting = False
            self._said += "\n"
            self._run(text)
        elif key == _CTRL_D and not text:
            self._said += "\nMPY: soft reboot\n"
            self._engine.reboot()
            self._await_main()
        elif key in _BACKSPACES and text and not text.endswith("\n"):
            self._line[:] = text[:-1].encode()
            self._said += "\b \b"
        elif key == 13:
            self._enter(text)
        elif key >= 32 and key not in _BACKSPACES:
            self._line.append(key)
            self._said += self._line.decode(errors="ignore")[len(text.replace("\ufffd", "")) :]

    def _enter(self, text: str) -> None:
        in_block = text.partition("\n")[0].rstrip().endswith(":") and not text.endswith("\n")
        if self._pasting or in_block:
            self._line += b"\n"
            self._said += "\n=== " if self._pasting else "\n... "
        else:
            self._said += "\n"
            self._run(text)
