"""The Pico's file system, in memory. Nothing here touches the host's files."""

import errno
import io
import posixpath
from collections.abc import Callable, Collection
from pathlib import PurePosixPath
from typing import IO, Any

from .not_modelled import words

_FOLDER, _FILE = 0x4000, 0x8000
_BLOCK, _BLOCKS = 4096, 352


def _path(name: str) -> str:
    return posixpath.normpath("/" + name.lstrip("/"))


class Blocks:
    """`rp2.Flash`, as far as the self-test uses it. The files are not kept in blocks, so all read
    as erased, and only a write that changes nothing is modelled.
    """

    def __init__(self, on_write: Callable[[], None]) -> None:
        self._on_write = on_write

    def ioctl(self, request: int, _argument: int) -> int:
        if request not in (4, 5):
            raise NotImplementedError(words(f"rp2.Flash.ioctl({request})"))
        return _BLOCKS if request == 4 else _BLOCK

    def readblocks(self, _block: int, buffer: bytearray, _offset: int = 0) -> None:
        buffer[:] = b"\xff" * len(buffer)

    def writeblocks(self, _block: int, data: bytes, offset: int | None = None) -> None:
        if offset is None or bytes(data).strip(b"\xff"):
            raise NotImplementedError(words("changing a block of the flash"))
        self._on_write()


class Flash:
    """`on_write` is called for each operation that would erase or program the flash."""

    def __init__(self, files: dict[str, bytes], on_write: Callable[[], None]) -> None:
        self.files = files
        self.folders = {"/"}
        self.writes = 0
        self.holds_firmware = False  # if not, the Pico runs the project's main.py all the same
        self._on_write = on_write

    def install(self, files: dict[str, bytes]) -> None:
        """Start out as a Pico with the firmware on it, which a user can then list or remove."""
        self.files |= files
        self.folders |= {str(folder) for path in files for folder in PurePosixPath(path).parents}
        self.holds_firmware = True

    def _wrote(self) -> None:
        self.writes += 1
        self._on_write()

    def _existing(self, name: str, among: Collection[str]) -> str:
        if _path(name) not in among:
            raise OSError(errno.ENOENT, "ENOENT")
        return _path(name)

    def open(self, name: str, mode: str = "r") -> IO[Any]:
        flash, path = self, _path(name)
        self._existing(posixpath.dirname(path), self.folders)

        class Written(io.BytesIO):
            def close(self) -> None:
                if not self.closed:
                    flash.files[path] = self.getvalue()
                    super().close()
                    flash._wrote()

        file = (
            io.BytesIO(self.files[self._existing(name, self.files)]) if "r" in mode else Written()
        )
        if "a" in mode:
            file.write(self.files.get(path, b""))
        return file if "b" in mode else io.TextIOWrapper(file, encoding="utf-8", newline="")

    def rename(self, old: str, new: str) -> None:
        old, new = self._existing(old, {*self.files, *self.folders}), _path(new)

        def moved(path: str) -> str:
            return new + path.removeprefix(old) if f"{path}/".startswith(f"{old}/") else path

        for path in [path for path in self.files if moved(path) != path]:
            self.files[moved(path)] = self.files.pop(path)
        self.folders = set(map(moved, self.folders))
        self.writes += 1  # appends to the folder's block, which takes no erase

    def remove(self, name: str) -> None:
        del self.files[self._existing(name, self.files)]
        self.writes += 1

    def mkdir(self, name: str) -> None:
        if _path(name) in self.folders:
            raise OSError(errno.EEXIST, "EEXIST")
        self.folders.add(_path(name))
        self._wrote()

    def rmdir(self, name: str) -> None:
        if self.listdir(name):
            raise OSError(errno.ENOTEMPTY, "ENOTEMPTY")
        self.folders.remove(_path(name))
        self.writes += 1

    def stat(self, name: str) -> tuple[int, ...]:
        path = self._existing(name, {*self.files, *self.folders})
        mode = _FOLDER if path in self.folders else _FILE
        return (mode, 0, 0, 0, 0, 0, len(self.files.get(path, b"")), 0, 0, 0)

    def statvfs(self, _name: str) -> tuple[int, ...]:
        used = 2 * len(self.folders) + sum(-(-len(data) // _BLOCK) for data in self.files.values())
        free = max(0, _BLOCKS - used)
        return (_BLOCK, _BLOCK, _BLOCKS, free, free, 0, 0, 0, 0, 255)

    def listdir(self, name: str = "/") -> list[str]:
        folder = self._existing(name, self.folders)
        inside = (p for p in {*self.files, *self.folders} - {"/"} if posixpath.dirname(p) == folder)
        return sorted(map(posixpath.basename, inside))

    def ilistdir(self, name: str = "/") -> list[tuple[str, int, int, int]]:
        found = [(entry, self.stat(f"{name}/{entry}")) for entry in self.listdir(name)]
        return [(entry, stat[0], 0, stat[6]) for entry, stat in found]
