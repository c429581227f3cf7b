"""Break each safety guard in a copy of the project, and see that its test notices.

Arguments, if any, pick the guards whose names contain them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
_PASSED, _FAILED = 0, 1  # pytest's exit statuses
_PATIENCE_S = 600


def run(copy: Path, tests: list[str], *options: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *options, *(f"host_tests/{t}" for t in tests)],
        cwd=copy,
        env=os.environ | {"PYTHONPATH": str(copy / "tools")},
        capture_output=True,
        text=True,
        timeout=_PATIENCE_S,
        check=False,
    )


def is_noticed(copy: Path, guard: dict[str, str]) -> bool:
    source = copy / "firmware" / "ccfl" / guard["file"]
    text = source.read_text(encoding="utf-8")
    if guard["whole"] not in text:
        sys.exit(f"guards.toml is stale: {guard['file']} no longer has {guard['whole']!r}")
    source.write_text(text.replace(guard["whole"], guard["broken"]), encoding="utf-8")
    # A unit test runs the core's Python, so a stale built.py cannot fail it. It needs no
    # conftest.py either, which would compile the simulator anew for each broken core.
    alone = ["--noconftest"] if guard["file"].startswith("_core/") else []
    done = run(copy, [guard["test"]], "-x", "--tb=no", *alone)
    source.write_text(text, encoding="utf-8")
    return done.returncode == _FAILED


def main() -> int:
    listed = tomllib.loads(Path(__file__).with_name("guards.toml").read_text(encoding="utf-8"))
    words = sys.argv[1:] or [""]
    guards = {name: guard for name, guard in listed.items() if any(w in name for w in words)}
    if not guards:
        sys.exit("no guard has such a name")
    unnoticed = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "project")
        ignored = shutil.ignore_patterns(".*", "__pycache__", "node_modules")
        shutil.copytree(ROOT, copy, ignore=ignored)
        whole = run(copy, sorted({guard["test"] for guard in guards.values()}), "--tb=line")
        if whole.returncode != _PASSED:
            sys.exit(f"{whole.stdout}{whole.stderr}These tests fail with nothing broken.")
        for name, guard in guards.items():
            noticed = is_noticed(copy, guard)
            unnoticed += not noticed
            print("caught    " if noticed else "UNNOTICED ", name, flush=True)
    return 1 if unnoticed else 0


if __name__ == "__main__":
    sys.exit(main())
