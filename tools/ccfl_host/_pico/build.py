"""The files that go onto a Pico."""

import hashlib
import re
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

import mpy_cross

from .._compiler.compile import module
from .._compiler.translate import translated
from .._files.board import Board
from .._paths import FIRMWARE, cache_dir


def compiled(name: str, source: str) -> bytes:
    """One firmware file as .mpy for the RP2040."""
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
    """The package as it is written, by each file's path in firmware/."""
    return {
        path.relative_to(FIRMWARE).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted((FIRMWARE / "ccfl").rglob("*.py"))
    }


def _optimised(files: dict[str, str]) -> dict[str, str]:
    """With the tick as machine code, and without the files that only the tick imports."""
    tick_c, absorbed = translated()
    others = "".join(source for name, source in files.items() if name not in absorbed)
    imported = set(re.findall(r"^ *from [.\w]*\.(\w+) import", others, re.MULTILINE))
    kept = {n: s for n, s in files.items() if n not in absorbed or Path(n).stem in imported}
    return kept | {"ccfl/_tick.py": module(tick_c)}


def modules() -> dict[str, bytes]:
    """The compiled package: each file's contents, by its path on the Pico."""
    return {
        f"/lib/{name.removesuffix('.py')}.mpy": compiled(name, source)
        for name, source in _optimised(sources()).items()
    }


def pico_files(board: Board) -> dict[str, bytes]:
    return modules() | board.pico_files() | {"/main.py": (FIRMWARE / "main.py").read_bytes()}
