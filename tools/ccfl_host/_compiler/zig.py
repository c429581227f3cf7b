"""The C compiler: Zig's, from PyPI, so that users need none of their own."""

import os
import subprocess
import sys
from pathlib import Path

from .._paths import cache_dir


def zig(*arguments: str | Path) -> None:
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
