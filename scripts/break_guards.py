"""Break each safety guard in a copy of the project, and see that its test notices.

Arguments, if any, pick the guards whose names contain them.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from ccfl_host._compiler import host

ROOT = Path(__file__).parents[1]
_PASSED, _FAILED = 0, 1  # pytest's exit statuses
_PATIENCE_S = 600
_COMPLAINT = re.compile(r"^E +((?:assert|AssertionError).*)", re.MULTILINE)

Guard = dict[str, str]


def is_in_the_core(guard: Guard) -> bool:
    return guard["file"].startswith(("_core/", "_shared.py"))


def run(copy: Path, guards: list[Guard]) -> "subprocess.CompletedProcess[str]":
    """A broken core runs as its own Python, which is quicker than to compile it anew."""
    tests = sorted({f"host_tests/{guard['test']}" for guard in guards})
    python_core = "1" * all(map(is_in_the_core, guards))
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-x", "--tb=short", *tests],
        cwd=copy,
        env=os.environ | {"PYTHONPATH": str(copy / "tools"), "CCFL_PYTHON_CORE": python_core},
        capture_output=True,
        text=True,
        timeout=_PATIENCE_S,
        check=False,
    )


def complaint(copy: Path, guard: Guard) -> str:
    """The assertion that fails with this guard broken, if any. A mere crash does not count."""
    source = copy / "firmware" / "ccfl" / guard["file"]
    text = source.read_text(encoding="utf-8")
    if guard["whole"] not in text:
        sys.exit(f"guards.toml is stale: {guard['file']} no longer has {guard['whole']!r}")
    source.write_text(text.replace(guard["whole"], guard["broken"]), encoding="utf-8")
    done = run(copy, [guard])
    source.write_text(text, encoding="utf-8")
    found = _COMPLAINT.search(done.stdout)
    return found[1] if found and done.returncode == _FAILED else ""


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
        shutil.copy(host.library(), copy / host.SHIPPED.relative_to(ROOT))  # as in a wheel
        for in_core in (False, True):
            alike = [guard for guard in guards.values() if is_in_the_core(guard) == in_core]
            if alike and (whole := run(copy, alike)).returncode != _PASSED:
                sys.exit(f"{whole.stdout}{whole.stderr}This test fails with nothing broken.")
        for name, guard in guards.items():
            said = complaint(copy, guard)
            unnoticed += not said
            print(f"caught     {name}: {said[:80]}" if said else f"UNNOTICED  {name}", flush=True)
    return 1 if unnoticed else 0


if __name__ == "__main__":
    sys.exit(main())
