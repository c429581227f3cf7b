"""The core's memory as the tasks see it, in place of `uctypes`: its public fields, by name.

Before each access, the core and the circuit are brought up to the task's time. So the core can
step between any two.
"""

import ctypes
from array import array
from functools import cache
from typing import Any

from ..._compiler.layout import layout
from .cost import Cost


class _Words:
    """For an array of ctypes, which also serves as a buffer."""

    cost: Cost
    plain: Any

    def __getitem__(self, index: int) -> int:
        self.cost.before_access()
        word: int = self.plain[index]
        self.cost.after_access(False)
        return word

    def __setitem__(self, index: int, word: int) -> None:
        self.cost.before_access()
        before, self.plain[index] = self.plain[index], word
        self.cost.after_access(word != before)


@cache
def _words_class(count: int) -> Any:
    return type(
        "Words", (_Words, ctypes.c_int32 * count), {"_type_": ctypes.c_int32, "_length_": count}
    )


def _number(name: str) -> property:
    def read(view: Any) -> Any:
        cost = view._cost
        cost.before_access()
        value = getattr(view._part, name)
        cost.after_access(False)
        return value

    def write(view: Any, value: int) -> None:
        cost, part = view._cost, view._part
        cost.before_access()
        before = getattr(part, name)
        setattr(part, name, value)
        cost.after_access(value != before)

    return property(read, write)


def _buffer(name: str) -> property:
    def read(view: Any) -> Any:
        view._cost.before_access()  # it may be copied as a whole
        return getattr(view, "_" + name)

    return property(read)


def _public(sample: Any) -> dict[str, Any]:
    return {name: part for name, part in vars(sample).items() if not name.startswith("_")}


@cache
def _view_class(kind: str) -> Any:
    members: dict[str, Any] = {}
    slots = ["_cost", "_part"]
    for name, part in _public(layout().instances[kind]).items():
        if isinstance(part, int):
            members[name] = _number(name)
        elif isinstance(part, array):
            members[name] = _buffer(name)
            slots.append("_" + name)
        else:
            slots.append(name)
    return type(kind, (), members | {"__slots__": slots})


def _view(part: Any, sample: Any, cost: Cost) -> Any:
    if isinstance(sample, list):
        return [_view(item, like, cost) for item, like in zip(part, sample, strict=True)]
    if isinstance(sample, array):
        words = _words_class(len(sample)).from_buffer(part)
        words.cost, words.plain = cost, (ctypes.c_int32 * len(sample)).from_buffer(part)
        return words
    view = _view_class(type(sample).__name__)()
    view._cost, view._part = cost, part
    for name, like in _public(sample).items():
        if not isinstance(like, int):
            slot = "_" * isinstance(like, array) + name
            setattr(view, slot, _view(getattr(part, name), like, cost))
    return view


def tasks_view(core: Any, cost: Cost) -> Any:
    """Of the compiled core or of the Python one."""
    return _view(core, layout().root, cost)
