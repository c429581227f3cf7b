"""The user's own programs: main.py and modules on the flash, and what they import."""

import collections
import errno
import heapq
import io
import random
import re
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

from ..circuit import MS
from . import not_modelled
from .flash import Flash
from .foreground import compile_command
from .importer import Importer, import_with, new_module
from .processor import Processor
from .tasks import Asyncio


def _exit(code: object = None) -> None:
    raise SystemExit(code)


class Programs:
    """The firmware's modules always come from the project, whatever is in /lib/ccfl."""

    def __init__(
        self,
        importer: Importer,
        cpu: Processor,
        flash: Flash,
        spend: Callable[[int], None],
        report: Callable[[BaseException], None],
    ) -> None:
        self._importer, self._flash, self._modules = importer, flash, importer.modules
        self._new_asyncio = partial(Asyncio, cpu, spend, report)
        self._asyncio: Asyncio | None = None
        self.builtins = importer.builtins | {"__import__": partial(import_with, self.load)}

        def schedule(function: Callable[[Any], object], argument: Any) -> None:
            if not cpu.scheduler.add(function, argument):
                raise RuntimeError("schedule queue full")

        # What the firmware itself does not need
        self._more: dict[str, dict[str, Any]] = {
            "os": {"getcwd": lambda: "/", "statvfs": flash.statvfs, "sync": lambda: None},
            "sys": {"exit": _exit, "print_exception": report, "platform": "rp2"},
            "time": {"time": lambda: (cpu.now_ps // MS + cpu.skipped_ms) // 1000},
            "micropython": {"schedule": schedule, "alloc_emergency_exception_buf": lambda _: None},
        }
        self._others = {module.__name__: module for module in (collections, errno, heapq, re)} | {
            "io": SimpleNamespace(BytesIO=io.BytesIO, StringIO=io.StringIO),
            "random": random.Random(1),
            "vfs": SimpleNamespace(mount=lambda: [("<VfsLfs2>", "/")]),
        }
        self._stock = {*self._modules, *self._others, "asyncio"}
        self._offered: dict[str, Any] = {}

    def close(self) -> None:
        if self._asyncio:
            self._asyncio.close()
        self._asyncio = None

    def run(self, path: str, names: dict[str, Any]) -> None:
        names["__builtins__"] = self.builtins
        exec(compile_command(self._flash.files[path].decode(), path[1:]), names)

    def load(self, name: str) -> Any:
        if name not in self._stock and name.removeprefix("u") in self._stock:
            name = name[1:]  # an old name, such as uasyncio
        if name in self._stock:
            if name not in self._offered:
                self._offered[name] = self._offer(name)
            return self._offered[name]
        if name.partition(".")[0] == "ccfl":
            if self._flash.holds_firmware and "/lib/ccfl" not in self._flash.folders:
                raise ImportError("no module named 'ccfl'")
            return self._importer.load(name)
        return self._modules[name] if name in self._modules else self._from_flash(name)

    def _offer(self, name: str) -> Any:
        if name == "asyncio":
            self._asyncio = self._new_asyncio()
            self._others[name] = self._asyncio.module()
        module = self._modules.get(name) or self._others[name]
        if type(module) is not SimpleNamespace:
            return module
        return not_modelled.Module(**self._more.get(name, {}) | vars(module) | {"__name__": name})

    def _from_flash(self, name: str) -> Any:
        package = name.rpartition(".")[0]
        parent = self.load(package) if package else None
        if name in self._modules:  # its package has just imported it
            return self._modules[name]
        for folder in self._modules["sys"].path:
            stem = "/" + f"{folder}/{name.replace('.', '/')}".lstrip("/")
            is_package = stem in self._flash.folders
            path = f"{stem}/__init__.py" if is_package else f"{stem}.py"
            if is_package or path in self._flash.files:
                break
            if f"{stem}.mpy" in self._flash.files:
                raise ImportError(not_modelled.words(f"importing {stem}.mpy"))
        else:
            if name == "_thread":
                raise ImportError(not_modelled.NO_THREAD)
            if name in not_modelled.MODULES or package in self._stock:
                raise ImportError(not_modelled.words(name))
            raise ImportError(f"no module named '{name}'")

        def run(names: dict[str, Any]) -> None:
            if path in self._flash.files:  # a package needs no __init__.py
                self.run(path, names)

        return new_module(self._modules, name, is_package, parent, run)
