"""The core's memory: each object becomes a struct of 32-bit words, within its first owner's."""

import ctypes
import hashlib
from array import array
from collections.abc import Iterator
from functools import cache
from typing import Any

from .._firmware import load
from .._paths import FIRMWARE

_LONGEST_INLINE = 4


def sources() -> list[str]:
    """The core's files, by their paths in firmware/."""
    return sorted(f"ccfl/_core/{path.name}" for path in (FIRMWARE / "ccfl" / "_core").glob("*.py"))


def digest() -> str:
    """Of all that the core is compiled from."""
    texts = ((FIRMWARE / name).read_text("utf-8") for name in ("ccfl/_shared.py", *sources()))
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:16]


def bulk(root: Any) -> Iterator[tuple[str, Any]]:
    """The lists and long arrays of the core's parts, each under a name of the core's own.

    They go last, so that each part is short enough for a Cortex-M0+ to reach from one address.
    """
    for owner, value in vars(root).items():
        for name, part in getattr(value, "__dict__", {}).items():
            if isinstance(part, list) or (isinstance(part, array) and len(part) > _LONGEST_INLINE):
                yield f"_{owner}_{name}", part


class Layout:
    """`paths` has the C expression of each object that is not one of a list's."""

    def __init__(self, root: Any) -> None:
        self.root = root
        self.paths: dict[int, str] = {id(root): "(*m)"}
        self.offsets: dict[int, int] = {}
        self.fields: dict[type, list[tuple[str, Any]]] = {}  # what each class owns, in order
        self.instances: dict[str, Any] = {}  # one of each class, by the class's name
        self.first_values: list[tuple[int, int]] = []  # offsets and words, where not 0
        self._bulk = [(n, part) for n, part in bulk(root) if self._claim(part, f"(*m).{n}")]
        self.size = self._place(root, 0)

    def _claim(self, value: Any, path: str) -> bool:
        if isinstance(value, int):
            return True
        if id(value) in self.paths:
            return False
        self.paths[id(value)] = path if isinstance(value, array | list) else f"fw_part({path})"
        if isinstance(value, list):
            self.paths |= {id(item): f"fw_part({path}[{i}])" for i, item in enumerate(value)}
        return True

    def _place(self, value: Any, offset: int) -> int:
        """Returns the offset that follows."""
        if isinstance(value, int):
            self.first_values += [(offset, value)] if value else []
            return offset + 4
        self.offsets[id(value)] = offset
        if isinstance(value, array | list):
            parts = list(value)
        else:
            path = self.paths[id(value)]
            owned = [(n, v) for n, v in vars(value).items() if self._claim(v, f"{path}.{n}")]
            if value is not self.root:  # uctypes takes a struct's size from the last field it knows
                owned.sort(key=lambda field: not field[0].startswith("_"))
            else:
                owned += self._bulk
            self.fields[type(value)], self.instances[type(value).__name__] = owned, value
            parts = [part for _, part in owned]
        for part in parts:
            offset = self._place(part, offset)
        return offset

    def public(self, value: Any) -> Iterator[tuple[str, Any, int]]:
        """The fields that tasks can reach, each with its offset."""
        kind = self.ctype(value)
        for name, part in vars(value).items():
            if not name.startswith("_"):
                own = isinstance(part, int)
                yield name, part, getattr(kind, name).offset if own else self._from(value, part)

    def _from(self, owner: Any, part: Any) -> int:
        return self.offsets[id(part)] - self.offsets[id(owner)]

    def ctype(self, value: Any) -> Any:
        """A view of the same memory, for the host."""
        if isinstance(value, int):
            return ctypes.c_int32
        if isinstance(value, array | list):
            return self.ctype(value[0]) * len(value)
        owned = self.fields[type(value)]
        members: dict[str, Any] = {"_fields_": [(name, self.ctype(part)) for name, part in owned]}
        for name, part in vars(value).items():
            if not name.startswith("_") and name not in dict(owned):  # another name for a part
                members[name] = _alias(self.ctype(part), self._from(value, part))
        return type(type(value).__name__, (ctypes.Structure,), members | {"__slots__": ()})

    def c_structs(self) -> str:
        text = ""
        for kind in dict.fromkeys(reversed(self._outermost_first(self.root))):
            members = "".join(
                f" {'volatile ' * self._is_polled(kind, name, part)}{_c_member(name, part)};"
                for name, part in self.fields[kind]
            )
            text += f"typedef struct {{{members} }} fw_{kind.__name__};\n"
        return text

    def _is_polled(self, kind: type, name: str, part: Any) -> bool:
        """The words by which the two processor cores answer each other must keep their order."""
        shared = kind in (type(self.root), type(self.root.requests))
        return shared and isinstance(part, int) and not name.startswith("_")

    def _outermost_first(self, value: Any) -> list[type]:
        kinds = [type(value)]
        for _, part in self.fields[type(value)]:
            if not isinstance(part, int | array):
                kinds += self._outermost_first(part[0] if isinstance(part, list) else part)
        return kinds


def _alias(kind: Any, offset: int) -> property:
    return property(lambda owner: kind.from_address(ctypes.addressof(owner) + offset))


def _c_member(name: str, part: Any) -> str:
    if isinstance(part, int):
        return f"int {name}"
    if isinstance(part, array):
        return f"int {name}[{len(part)}]"
    if isinstance(part, list):
        return f"fw_{type(part[0]).__name__} {name}[{len(part)}]"
    return f"fw_{type(part).__name__} {name}"


@cache
def layout() -> Layout:
    return Layout(load("ccfl._core.core").Core())


@cache
def core_type() -> Any:
    return layout().ctype(layout().root)
