"""Versioned JSON files, which outlast a loss of power."""

import json
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def load(path: str, version: int, key: str, check: "Callable[[Any], object]") -> "list[Any]":
    """`check` raises on a bad item. A file that cannot be read is set aside, not overwritten."""
    try:
        with open(path) as file:
            stored = json.load(file)
        if stored["format"] != version:
            raise ValueError
        items = list(stored[key])
        for item in items:
            check(item)
    except OSError:
        return []
    except (ValueError, KeyError, TypeError):
        os.rename(path, path + ".bad")
        print("ccfl: cannot read %s; it is kept as %s.bad" % (path, path))
        return []
    return items


def save(path: str, version: int, key: str, items: "list[Any]") -> None:
    try:
        write(path, {"format": version, key: items})
    except (OSError, MemoryError) as error:
        print("ccfl: cannot write %s: %s" % (path, error))


def write(path: str, contents: "Any") -> None:
    """The rename is atomic in littlefs, so a loss of power leaves the old file or the new."""
    with open(path + ".new", "w") as file:
        json.dump(contents, file)  # in pieces: the heap may have no gap for the whole text
    os.rename(path + ".new", path)
