"""The C compiler: Zig's, from PyPI, so that nobody needs one of their own."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from .._errors import InputError
from .._paths import cache_dir


def zig(*arguments: str | Path) -> None:
    if not find_spec("ziglang"):
        raise InputError("a checkout needs a compiler: run `pip install --editable '.[dev]'` in it")
    cache = str(cache_dir() / "zig")
    done = subprocess.run(
        [sys.executable, "-m", "ziglang", *arguments],
        env=os.environ | {"ZIG_GLOBAL_CACHE_DIR": cache, "ZIG_LOCAL_CACHE_DIR": cache},
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise RuntimeError(f"zig {arguments[0]} failed:\n{done.stderr}")
