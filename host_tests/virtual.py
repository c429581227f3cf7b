"""A Pico for the tools to talk to: `ccfl pico` as users run it, or a bench behind a fake port."""

import ast
import os
import queue
import re
import select
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import serial
from ccfl_host._sim.virtual.terminal import Terminal
from mpremote import transport_serial

PATIENCE_S = 900 if os.environ.get("CCFL_IMAGE") else 120


def eventually(check):
    """Poll until `check` gives something true, and return that."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def environment():
    """Without CCFL_IMAGE, which would turn every virtual Pico into the slow chip."""
    kept = {name: value for name, value in os.environ.items() if name != "CCFL_IMAGE"}
    return kept | {"BROWSER": "true"}  # a command that opens nothing


def run(module, *arguments, cwd=None):
    """What `ccfl_host` or `mpremote` prints. It must succeed."""
    done = subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=environment(),
        timeout=2 * PATIENCE_S,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Service:
    """A `ccfl` command that runs until Ctrl-C."""

    def __init__(self, *arguments, cwd=None):
        self.process = subprocess.Popen(
            [sys.executable, "-m", "ccfl_host", *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            cwd=cwd,
            env=environment(),
            # A shell ignores Ctrl-C in its background jobs, and their children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.heard, self._lines = "", queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def _read(self):
        for line in self.process.stdout:
            self.heard += line
            self._lines.put(line)
        self._lines.put(None)

    def expect(self, pattern):
        """The match in the next line that has one."""
        try:
            while (line := self._lines.get(timeout=PATIENCE_S)) is not None:
                if match := re.search(pattern, line):
                    return match
        except queue.Empty:
            pass
        self.process.kill()
        raise AssertionError(f"no {pattern!r} in:\n{self.heard}")

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        try:
            self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
            self.process.stdin.close()
        self._reader.join()
        assert "Traceback" not in self.heard, self.heard
        return self.process.returncode


class VirtualPico(Service):
    """`ccfl pico` with these options, on a free port."""

    def __init__(self, *options, cwd=None):
        super().__init__("pico", "--tcp", 0, *options, cwd=cwd)
        self.port = self.expect(r"socket://\S+")[0]
        self.device = self.expect(r"mpremote connect (\S+) repl")[1]
        self.expect("  meter")

    def operate(self, line):
        """Type an operator's command. Returns the first line of the answer."""
        print(line, file=self.process.stdin, flush=True)
        return self.expect(r"^\S.*")[0]

    def meter(self):
        """The plant's truth about lamp 1."""
        found = re.match(
            r"at (\S+) s; lamp 1: (\S+) mA, (\d+) V(?:, crest ([\d.]+))?.* dark for (\S+) ms",
            self.operate("meter"),
        )
        numbers = (float(text) if text else None for text in found.groups())
        names = ("at_s", "ma", "v", "crest", "dark_ms")
        return SimpleNamespace(**dict(zip(names, numbers, strict=True)))

    def settles_at(self, ma):
        eventually(lambda: abs(self.meter().ma - ma) <= 0.02 * ma)
        self.let_pass(40)  # the meter's window
        return self.meter()

    def let_pass(self, ms):
        """Of the Pico's own time."""
        until_s = self.meter().at_s + ms / 1000
        eventually(lambda: self.meter().at_s >= until_s)

    def mpremote(self, *arguments, cwd=None):
        return run("mpremote", "connect", self.port, *arguments, cwd=cwd)

    def value(self, expression):
        """Through mpremote, with the lamp left running."""
        return ast.literal_eval(self.mpremote("resume", "exec", f"print(repr(({expression})))"))


class Tune(Service):
    """`ccfl tune` on a Pico's port."""

    def __init__(self, port):
        super().__init__("tune", "--port", port, "--no-browser")
        self.url = self.expect(r"http://\S+")[0]


class Prompt:
    """`mpremote repl` in a terminal of its own."""

    def __init__(self, device):
        import termios

        self._ours, self._theirs = os.openpty()
        command = [sys.executable, "-m", "mpremote", "connect", device, "repl"]
        ends = dict.fromkeys(("stdin", "stdout", "stderr"), self._theirs)
        self._process = subprocess.Popen(command, **ends)
        self.answer("", "exit this shell")
        eventually(lambda: not termios.tcgetattr(self._theirs)[3] & termios.ECHO)
        self.answer("\r")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.write(self._ours, b"\x18")
        try:
            assert self._process.wait(PATIENCE_S) == 0
        finally:
            self._process.kill()
            os.close(self._ours)
            os.close(self._theirs)

    def answer(self, keys, ending=">>> "):
        os.write(self._ours, keys.encode())
        heard = b""
        while not heard.endswith(ending.encode()):
            assert select.select([self._ours], [], [], PATIENCE_S)[0], heard
            heard += os.read(self._ours, 1)
        return heard.decode().replace("\r", "")


class BenchPort:
    """Stands in for every serial port, with a bench at its far end that runs while mpremote waits.

    It takes no wall time, and the test can see the gates and the flash.
    """

    def __init__(self, bench, monkeypatch):
        self.bench, self.engine = bench, bench._session.engine
        self.cut = lambda data: False  # whether the cable comes out as this is written
        self.timeout, self.is_open = 60, False
        self._terminal, self._heard = Terminal(self.engine), b""
        monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: self)
        clock = SimpleNamespace(monotonic=lambda: bench.now_ms / 100, sleep=lambda _: None)
        monkeypatch.setattr(transport_serial, "time", clock)
        while b">>> " not in self._heard:
            self._step()

    def _step(self):
        said = self._terminal.take()
        self._heard += said
        if not said:
            self.bench.run(1)
            assert self.bench.now_ms < 60_000, "the Pico has fallen silent"

    def open(self):
        self.is_open = True

    def close(self):
        self.is_open = False

    def isOpen(self):
        return self.is_open

    def write(self, data):
        if self.cut(data):
            self.cut = lambda data: True
            raise serial.SerialException("write failed")
        self._terminal.send(data)

    def inWaiting(self):
        if not self._heard:
            self._step()
        return len(self._heard)

    def read(self, count):
        while len(self._heard) < count:
            self._step()
        data, self._heard = self._heard[:count], self._heard[count:]
        return data
