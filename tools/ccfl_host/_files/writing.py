"""Writes files so that nothing of the user's is lost."""

import itertools
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._errors import InputError


def create(path: Path, text: str) -> None:
    """Write a file that does not exist yet: all of it, or nothing."""
    try:
        file = path.open("x", encoding="utf-8")
        try:
            with file:
                file.write(text)
        except OSError:
            path.unlink()
            raise
    except FileExistsError:
        raise InputError(f"{path} exists already, and is left alone; give another name") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def is_foreign(path: Path, mark: str) -> bool:
    """Whether a file is there that we did not write. Ours have this mark near their start."""
    if not os.path.isfile(path):
        return False
    with path.open("rb") as file:
        start = file.read(1000)
    return bool(start) and mark.encode() not in start


def set_aside(path: Path) -> None:
    """Rename a file that is in the way, and say so."""
    names = (path.with_name(f"{path.name}.old{n}") for n in itertools.count(1))
    kept = path.rename(next(name for name in names if not os.path.lexists(name)))
    print(f"ccfl: the earlier {path} is kept as {kept}", file=sys.stderr)


@contextmanager
def drafts(out: Path, marks: dict[str, str]) -> Iterator[list[Path]]:
    """Paths to write these files to. They replace an earlier run's only once all are ready."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out, prefix=".unfinished-") as folder:
            yield [Path(folder, name) for name in marks]
            for name, mark in marks.items():
                if (out / name).is_dir() or is_foreign(out / name, mark):
                    set_aside(out / name)
                Path(folder, name).replace(out / name)
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}") from None
