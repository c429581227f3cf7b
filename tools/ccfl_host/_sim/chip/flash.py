"""Puts an image and a file system into the emulator's flash."""

import posixpath
from pathlib import Path
from typing import Any

from littlefs import LittleFS
from rp2040py.device.load_flash import load_uf2

from ..._errors import InputError

# Where the RPI_PICO build keeps its littlefs, and how
_OFFSET = 0xA0000
_LAYOUT = {"block_size": 4096, "block_count": 352, "prog_size": 256, "disk_version": 0x20000}
_RP2040_FAMILY = 0xE48BFF56


def _check(image: Path) -> None:
    advice = "give the RPI_PICO .uf2 file from micropython.org, 1.25 or later"
    try:
        raw = image.read_bytes()
    except OSError as error:
        raise InputError(f"{image}: {error.strerror}; {advice}") from None
    blocks = [raw[i : i + 512] for i in range(0, len(raw), 512)]
    if not blocks or any(len(block) < 512 or block[:4] != b"UF2\n" for block in blocks):
        raise InputError(f"{image}: not a whole UF2 file; {advice}")
    payload = b"".join(block[32:288] for block in blocks)
    family = int.from_bytes(blocks[-1][28:32], "little")
    if family != _RP2040_FAMILY or b"MicroPython" not in payload or len(payload) > _OFFSET:
        raise InputError(f"{image}: not MicroPython for a plain Pico; {advice}")


def load(mcu: Any, image: Path, files: dict[str, bytes]) -> None:
    _check(image)
    load_uf2(image, mcu)
    disk = LittleFS(**_LAYOUT)  # type: ignore[arg-type]
    for path, contents in files.items():
        if posixpath.dirname(path) != "/":
            disk.makedirs(posixpath.dirname(path), exist_ok=True)
        with disk.open(path, "wb") as file:
            file.write(contents)
    data = bytes(disk.context.buffer)
    mcu.flash[_OFFSET : _OFFSET + len(data)] = data
