"""Runs the measurements on a Pico, from its RAM, and puts back what was running there."""

import base64
import json
from collections.abc import Callable
from typing import Any

from ..._errors import InputError
from ..._files import board as boards
from ..._firmware import load
from ..._paths import FIRMWARE
from ..build import modules_for
from ..deploy import check_pico
from ..files import BOARD
from ..link import Link, LinkLost
from ..progress import Progress

REFERENCE = "lx1692"  # the board whose settings the core is given
_NEEDED = ("ccfl/_config.py", "ccfl/_port/hardware.py", "ccfl/_port/built.py")
_CHUNK = 3000
_LAMP = "__import__('ccfl').start()"

# The ramp's capacitor charges from the supply. A pin with nothing on it stays where it was pulled.
_SUPPLY_ON_RAMP = """
import json, machine, time
try:
    pin = json.load(open(%r))['gpio'].get('vin_ramp')
except (OSError, ValueError, KeyError, TypeError):
    pin = %d
high = False
if pin is not None:
    for pull in (machine.Pin.PULL_DOWN, None):
        machine.Pin(pin, machine.Pin.IN, pull)
        time.sleep_ms(1)
    high = bool(machine.mem32[0x40014000 + 8 * pin] >> 17 & 1)
    machine.Pin(pin, machine.Pin.IN, machine.Pin.PULL_DOWN)
"""
# Just enough of a file system for `import`. A soft reset takes it away.
_RAM_FILES = """
import binascii, io, os, sys
files = {'/ccfl/__init__.py': b''}
class Ram:
    def mount(self, *_):
        pass
    def stat(self, path):
        if path not in files and not any(name.startswith(path + '/') for name in files):
            raise OSError(2)
        return (0x8000 if path in files else 0x4000,) + (0,) * 9
    def open(self, path, mode):
        return io.BytesIO(files[path])
os.mount(Ram(), '/selftest')
sys.path[:] = ['/selftest', '.frozen']
"""


class Supplied(InputError):
    """The inverter has a supply."""


def _refuse_a_supply(link: Link, running: bool) -> None:
    if running:
        status = link.call("status")
        least_v = load("ccfl._probe.survey").LEAST_VIN_MV / 1000
        seen = (status["vin_v"] or 0) >= least_v or status["state"] in ("strike", "run")
    else:
        link.run(_SUPPLY_ON_RAMP % (BOARD, boards.load(REFERENCE).gpio["vin_ramp"]))
        seen = link.value("high")
    if seen:
        raise Supplied("the inverter has a supply. Switch it off, wait 10 s, and begin again.")


def _measure(link: Link, progress: Progress) -> dict[str, Any]:
    progress.step("Loading the test")
    package = modules_for(*_NEEDED)
    link.soft_reset()
    link.run(_RAM_FILES)
    for path, contents in package.items():
        link.run(f"files[{path!r}] = b''")
        for start in range(0, len(contents), _CHUNK):
            chunk = base64.b64encode(contents[start : start + _CHUNK])
            link.run(f"files[{path!r}] += binascii.a2b_base64({chunk!r})")
    link.run((FIRMWARE / "selftest.py").read_text(encoding="utf-8"))
    progress.step("Measuring")
    board = json.dumps(boards.load(REFERENCE).for_pico())
    found: dict[str, Any] = link.value(f"measure(__import__('json').loads({board!r}))")
    return found | {
        "chip": link.value("'%s, MicroPython %s' % (os.uname().machine, os.uname().release)")
    }


def _state(link: Link) -> list[tuple[Any, ...]]:
    """The calls that give a new controller what this one was told and has not saved."""
    # Earlier releases have another name for it, and 0.1.0 does not say whether it is the user or
    # the pin that has switched it off.
    record = f"getattr({_LAMP}, '_requests', None) or getattr({_LAMP}, '_switches', None)"
    on = link.value(f"getattr({record}, 'on', None)")
    on = link.call("status")["state"] != "off" if on is None else on
    brightness = link.value(f"{_LAMP}.brightness")
    return [("on" if on else "off",), ("set", link.call("tuning")), ("brightness", brightness)]


def _leave(link: Link, port: str | None, state: list[tuple[Any, ...]]) -> None:
    if not (state or link.interrupted_a_program):
        link.soft_reset()
        return
    link.reboot()
    if link.interrupted_a_program:  # which starts afresh, and may never reach a prompt
        return
    link.listen()
    link.close()
    with Link(port) as fresh:
        fresh.run("import ccfl; lamp = ccfl.start()")
        for call in state:
            fresh.call(*call)


def visit(port: str | None, confirm: Callable[[], None]) -> dict[str, Any]:
    """`confirm` raises to call it off. Until then, a running controller is left alone."""
    with Link(port) as link:
        try:
            check_pico(link)
            running = link.controller_runs()
            _refuse_a_supply(link, running)
            confirm()
            _refuse_a_supply(link, running)  # the question may have waited long
        except InputError:
            link.tell_of_interruption()
            raise
        state = _state(link) if running else []
        try:
            with Progress() as progress:
                found = _measure(link, progress)
        except LinkLost:
            raise
        except BaseException:
            link.soft_reset()
            _leave(link, port, state)
            raise
        _leave(link, port, state)
        return found
