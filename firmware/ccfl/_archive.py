"""Imports from one file of compiled modules, which `ccfl deploy` packs.

Finding a file on the Pico's flash takes 6 ms, and each import looks four times. With the modules
that the start needs in one file, the first pulse comes a third of a second sooner.
"""

import sys

INDEX: dict[str, tuple[int, int]] = {}  # `ccfl deploy` fills in each module's offset and size
_MOUNT = "/ccfl.archive"
_FOLDER, _FILE, _ENOENT = 0x4000, 0x8000, 2


class Archive:
    """Within a `with`, the package's modules come from the archive, if there is one."""

    def __enter__(self) -> None:
        if INDEX:
            import vfs

            self._home: str = sys.modules["ccfl"].__path__  # type: ignore[assignment]
            self._file = open(self._home + "/start.bin", "rb")
            vfs.mount(self, _MOUNT)
            _move(self._home, _MOUNT)

    def __exit__(self, *_: object) -> None:
        if INDEX:
            import vfs

            _move(_MOUNT, self._home)
            vfs.umount(_MOUNT)
            self._file.close()
            INDEX.clear()

    # ---- What MicroPython asks of a file system ----

    def mount(self, *_: object) -> None:
        pass

    def umount(self) -> None:
        pass

    def stat(self, path: str) -> tuple[int, ...]:
        if path not in INDEX and path + "/__init__.mpy" not in INDEX:
            raise OSError(_ENOENT)
        return (_FILE if path in INDEX else _FOLDER,) * 10

    def open(self, path: str, _mode: str) -> object:
        from io import BytesIO

        offset, size = INDEX[path]
        self._file.seek(offset)
        return BytesIO(self._file.read(size))


def _move(old: str, new: str) -> None:
    """Tell each package where its modules are."""
    for module in sys.modules.values():
        path = getattr(module, "__path__", "")
        if path.startswith(old):
            module.__path__ = new + path[len(old) :]  # type: ignore[assignment]
