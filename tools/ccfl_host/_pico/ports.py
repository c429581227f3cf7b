"""Finds and opens a Pico's port, and says what to do when that fails."""

import errno
import re
from typing import Any

import serial
from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from .._errors import InputError

_MICROPYTHON_ON_RP2 = (0x2E8A, 0x0005)
_PATIENCE_S = 15
_VIRTUAL_PATIENCE_S = 120  # the emulated chip is slow
_SHORTCUTS = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}


def _resolve(port: str | None) -> str:
    """The device or URL that a name in any of mpremote's forms stands for."""
    if port and (short := re.fullmatch(r"([auc])(\d+)", port)):
        return _SHORTCUTS[short[1]] + short[2]
    if port and port != "auto" and not port.startswith("id:"):
        return port.removeprefix("port:")
    found = sorted(
        p.device
        for p in list_ports.comports()
        if (
            f"id:{p.serial_number}" == port
            if port and port != "auto"
            else (p.vid, p.pid) == _MICROPYTHON_ON_RP2
        )
    )
    if not found:
        raise InputError(
            "no Pico found. Plug it in with a data cable. If it shows as a drive named RPI-RP2, "
            "copy MicroPython's RPI_PICO .uf2 file onto that first. Or give --port."
        )
    if len(found) > 1:
        raise InputError(
            f"found {len(found)} Picos: choose with --port {' or --port '.join(found)}"
        )
    return str(found[0])


def _reason(device: str) -> str:
    """mpremote does not say why it could not open a port, so ask pyserial."""
    try:
        serial.serial_for_url(device, exclusive=True).close()
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None)
        if number in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in str(error):
            return "it is busy. Close the program that has it open, such as mpremote or Thonny."
        if number in (errno.EACCES, errno.EPERM):
            return (
                "permission denied. On Linux, join the port's group (sudo usermod -aG dialout "
                "$USER) and log in again."
            )
        if device.startswith("socket://"):
            return "nothing answers there. Start `ccfl pico` first."
        return f"{error}. `mpremote connect list` shows the ports."
    return "it was busy. Try again."


def open_port(port: str | None) -> Any:
    device = _resolve(port)
    virtual = device.startswith("socket://")
    try:
        return SerialTransport(device, timeout=_VIRTUAL_PATIENCE_S if virtual else _PATIENCE_S)
    except (TransportError, ValueError):
        raise InputError(f"cannot open {device}: {_reason(device)}") from None
