"""Where the firmware, the boards, the scenarios, the examples and the build cache are."""

import atexit
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parent
# A wheel carries these folders inside the package. A checkout has them at its top.
_TOP = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parents[1]
FIRMWARE = _TOP / "firmware"
BOARDS = _TOP / "boards"
SCENARIOS = _TOP / "scenarios"
EXAMPLES = _TOP / "examples"


def cache_dir() -> Path:
    """A folder that can be written to. If the usual one cannot, it lasts only for this run."""
    return _writable(Path(os.environ.get("CCFL_CACHE") or user_cache_path("ccfl")))


@cache
def _writable(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
        os.rmdir(tempfile.mkdtemp(dir=path))
        return path
    except OSError as error:
        print(
            f"ccfl: cannot write to the cache folder {path} ({error.strerror}), so this run uses a "
            "temporary one. Set CCFL_CACHE to choose another.",
            file=sys.stderr,
        )
    spare = Path(tempfile.mkdtemp(prefix="ccfl-"))
    atexit.register(shutil.rmtree, spare, ignore_errors=True)
    with suppress(OSError):  # what is built already need not be built again
        for file in filter(Path.is_file, path.iterdir()):
            shutil.copyfile(file, spare / file.name)
    return spare
