"""Imports the firmware's files into a world of their own, where only the port's modules exist."""

import builtins
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from ..._paths import FIRMWARE
from .code import firmware_code
from .overflow import int32


class Importer:
    """With `guarded`, the core's arithmetic that would wrap on the chip raises OverflowError.

    If the built-ins offer `__owed__`, all but the core counts its work there.
    """

    def __init__(
        self, stock: Mapping[str, Any], replaced_builtins: Mapping[str, Any], guarded: bool = False
    ) -> None:
        self.modules: dict[str, Any] = dict(stock)
        self.stand_ins: dict[str, Any] = {}  # for modules of the firmware
        self.guarded = guarded
        own = {"__import__": partial(import_with, self.load), "__int32__": int32}
        self.builtins = {**vars(builtins), **own, **replaced_builtins}

    def run(self, path: Path, names: dict[str, Any]) -> None:
        names["__builtins__"] = self.builtins
        exec(firmware_code(path, self.guarded, "__owed__" in self.builtins), names)

    def load(self, name: str) -> Any:
        if name in self.modules:
            return self.modules[name]
        package, _, last = name.rpartition(".")
        parent = self.load(package) if package else None
        if name in self.stand_ins:
            setattr(parent, last, self.stand_ins[name])
            return self.stand_ins[name]
        folder = FIRMWARE.joinpath(*name.split("."))
        path = folder / "__init__.py" if folder.is_dir() else folder.with_suffix(".py")
        if not path.is_file():
            raise ImportError(f"no module named '{name}'")
        if name in self.modules:  # its package has just imported it
            return self.modules[name]
        return new_module(self.modules, name, folder.is_dir(), parent, partial(self.run, path))


def new_module(
    modules: dict[str, Any],
    name: str,
    is_package: bool,
    parent: Any,
    run: Callable[[dict[str, Any]], None],
) -> ModuleType:
    """It is listed while its code runs, and stays listed only if that succeeds."""
    package, _, last = name.rpartition(".")
    module = modules[name] = ModuleType(name)
    module.__package__ = name if is_package else package
    try:
        run(vars(module))
    except BaseException:
        del modules[name]
        raise
    if parent is not None:
        setattr(parent, last, module)
    return module


def import_with(
    load: Callable[[str], Any],
    name: str,
    caller: Mapping[str, Any] | None = None,
    _locals: object = None,
    fromlist: Sequence[str] | None = None,
    level: int = 0,
) -> Any:
    """`__import__`, for a function that loads a module by its full name."""
    if level and caller:
        base = caller["__package__"].rsplit(".", level - 1)[0]
        name = f"{base}.{name}" if name else base
    module = load(name)
    for wanted in fromlist or ():
        if wanted != "*" and not hasattr(module, wanted):
            load(f"{name}.{wanted}")
    return module if fromlist else load(name.partition(".")[0])
