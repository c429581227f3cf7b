"""The files that go onto a Pico."""

import ast
import hashlib
import re
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path, PurePosixPath

import mpy_cross

from .._compiler import layout
from .._errors import InputError
from .._files.board import Board
from .._paths import FIRMWARE, cache_dir

_CONSTANT = re.compile(
    r"^(_[A-Z][A-Z0-9_]*|TYPE_CHECKING) = ([\d_.]+|False)(?= *(#|$))", re.MULTILINE
)


def compiled(name: str, source: str) -> bytes:
    """One firmware file as .mpy for the RP2040.

    Private numbers are marked `const`, which spares a look-up at each use and a name at the start.
    """
    source = _CONSTANT.sub(r"\1 = const(\2)", source)
    digest = hashlib.sha256(f"{name} {version('mpy-cross')} {source}".encode())
    cached = cache_dir() / f"{digest.hexdigest()[:24]}.mpy"
    if not cached.exists():
        with tempfile.TemporaryDirectory(dir=cache_dir()) as scratch:
            text, built = Path(scratch, "source.py"), Path(scratch, "built.mpy")
            text.write_text(source, encoding="utf-8")
            arguments = ["-march=armv6m", "-s", name, "-o", str(built), str(text)]
            compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
            if complaint := compiler.communicate()[1]:
                raise RuntimeError(f"mpy-cross refused {name}:\n{complaint}")
            built.replace(cached)
    return cached.read_bytes()


def sources() -> dict[str, str]:
    """What a Pico needs of the package, by each file's path in firmware/: built.py is the core."""
    paths = sorted((FIRMWARE / "ccfl").rglob("*.py"))
    names = (path.relative_to(FIRMWARE).as_posix() for path in paths if path.parent.name != "_core")
    return {name: (FIRMWARE / name).read_text(encoding="utf-8") for name in names}


def _fresh_sources() -> dict[str, str]:
    files = sources()
    if f'SOURCE = "{layout.digest()}"' not in files["ccfl/_port/built.py"]:
        raise InputError("firmware/ccfl/_core has changed since it was compiled: run `make core`")
    return files


def modules_for(*names: str) -> dict[str, bytes]:
    """These modules and all that they import, compiled, by their paths from the package."""
    files = _fresh_sources()
    needed = sorted(set().union(*(_imported_by(name, files) for name in names)))
    return {f"/{name[:-3]}.mpy": compiled(name, files[name]) for name in needed}


def modules() -> dict[str, bytes]:
    """The compiled package: each file's contents, by its path on the Pico."""
    files = _fresh_sources()
    archive, index = b"", {}
    for name in sorted(_imported_by("ccfl/_lamp.py", files) | {"ccfl/_port/built.py"}):
        module = compiled(name, files.pop(name))
        index[f"{name.removeprefix('ccfl')[:-3]}.mpy"] = (len(archive), len(module))
        archive += module
    files["ccfl/_archive.py"] = files["ccfl/_archive.py"].replace(" = {}", f" = {index}", 1)
    single = {f"/lib/{name[:-3]}.mpy": compiled(name, source) for name, source in files.items()}
    return single | {"/lib/ccfl/start.bin": archive}


def _imported_by(name: str, files: dict[str, str]) -> set[str]:
    """A file, and all that its top level imports of the package, however indirectly."""
    found, waiting = set(), [name]
    while waiting:
        found.add(name := waiting.pop())
        for node in ast.parse(files[name]).body:
            if isinstance(node, ast.ImportFrom) and node.level:
                base = PurePosixPath(name).parents[node.level - 1] / (node.module or "").replace(
                    ".", "/"
                )
                paths = [f"{base}.py", *(f"{base}/{alias.name}.py" for alias in node.names)]
                paths += [
                    f"{PurePosixPath(path).parent}/__init__.py" for path in paths if path in files
                ]
                waiting += (set(paths) & set(files)) - found - {"ccfl/__init__.py"}
    return found


def pico_files(board: Board) -> dict[str, bytes]:
    return modules() | board.pico_files() | {"/main.py": (FIRMWARE / "main.py").read_bytes()}
