"""Boots the virtual Pico, and runs it no faster than real time."""

import itertools
import signal
import sys
import time
from pathlib import Path
from typing import Protocol

from ..._errors import InputError
from ..._files import board as boards
from ..._files import scenario
from ..._files.toml import Table
from ..._paths import FIRMWARE
from ..._pico.build import pico_files
from .. import free_pins
from ..circuit import MS, Circuit
from ..shim.engine import HostEngine
from .cable import Cable
from .meter import Meter
from .operator import HELP, Operator
from .terminal import Terminal

_STRIDE_MS = 2
_LONGEST_BOOT_MS = 5000


class _Port(Protocol):
    def send(self, data: bytes) -> None: ...
    def take(self) -> bytes: ...


class _Pico(Protocol):
    def run_until(self, ps: int) -> None: ...
    def power(self, on: bool) -> None: ...


def _make(circuit: Circuit, seed: int, image: Path | None, blank: bool) -> tuple[_Pico, _Port]:
    if not image:
        engine = HostEngine(circuit, seed, compiled=True)
        sources = {
            f"/lib/{path.relative_to(FIRMWARE).as_posix()}": path.read_bytes()
            for path in (FIRMWARE / "ccfl").rglob("*.py")
        }
        engine.flash.install(sources | {"/main.py": (FIRMWARE / "main.py").read_bytes()})
        return engine, Terminal(engine)
    from ..chip.chip import Chip
    from ..chip.repl import UsbPort

    chip = Chip(circuit, image, {} if blank else pico_files(circuit.board), UsbPort)
    chip.start_clock()
    chip.port.send(b"\r")  # a prompt that was printed before USB came up is lost
    print("Booting the emulated chip, which takes up to a minute.", flush=True)
    return chip, chip.port


def serve(board_name: str | None, image: Path | None, tcp_port: int) -> None:
    if sys.platform != "win32":
        # Started with &, it would be stopped by its first read of the terminal.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    name = board_name or "lx1692"
    setup = scenario.setup_on(boards.load(name), Table({}, name))
    circuit = Circuit(setup)
    cable, meter = Cable(tcp_port), Meter(circuit)
    pico, port = _make(circuit, setup.seed, image, blank=board_name is None)
    strides = itertools.count(_STRIDE_MS, _STRIDE_MS)

    def stride() -> int:
        now_ms = next(strides)
        pico.run_until(now_ms * MS)
        if mcu := getattr(pico, "mcu", None):
            free_pins.mirror(circuit, mcu)
        circuit.check()
        meter.drain()
        return now_ms

    said = b""
    while b">>> " not in said:
        if stride() > _LONGEST_BOOT_MS:
            raise InputError(f"{image}: it booted to no prompt")
        said += port.take()
    kind = "emulated chip, some 60 times slower than real time" if image else "host engine"
    plant = circuit.board.name
    print(f"A virtual Pico ({kind}), wired to a simulated {plant} inverter, is at {cable.address}")
    if cable.terminal:
        print(f"For a prompt: mpremote connect {cable.terminal.name} repl")
    print(HELP, flush=True)

    operator, powered, due_s = Operator(circuit, meter), True, time.monotonic()
    while True:
        now_ms = stride()
        if circuit.powered != powered:
            pico.power(powered := circuit.powered)
        due_s = max(due_s + _STRIDE_MS / 1000, time.monotonic() - 0.05)
        wait_s = max(0, due_s - time.monotonic())
        port.send(cable.exchange(port.take(), wait_s, powered and operator.plugged))
        operator.serve(now_ms)
