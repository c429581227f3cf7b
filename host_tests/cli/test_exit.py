"""However a command ends, it ends without a traceback."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import pytest
from ccfl_host import _paths
from ccfl_host._cli import main
from virtual import PATIENCE_S, eventually

CCFL = [sys.executable, "-m", "ccfl_host"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full or /proc")


def busy_worker(pid, ticks):
    """A child of this process that has had so much processor time."""
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            if int(fields[1]) == pid and int(fields[11]) > ticks:
                return int(path.parent.name)
    return None


def test_the_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"ccfl {version('ccfl-pico')}\n"


@on_linux
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk_on_standard_output(unbuffered):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*CCFL, "check", "lx1692", "--json"],
            stdout=full,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        )
    assert done.returncode == 2
    assert done.stderr == b"ccfl: cannot read or write: No space left on device\n"


def test_a_cache_that_cannot_be_written_is_replaced_for_the_run(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").write_text("")
    monkeypatch.setenv("CCFL_CACHE", str(tmp_path / "file" / "cache"))
    (_paths.cache_dir() / "built").write_text("kept")
    assert (_paths.cache_dir() / "built").read_text() == "kept"
    assert capsys.readouterr().err.count("Set CCFL_CACHE") == 1


def test_what_a_read_only_cache_holds_is_still_used(tmp_path, monkeypatch):
    def refuse(dir=None, **named):
        if dir == tmp_path:
            raise PermissionError(13, "Permission denied")
        return make(dir=dir, **named)

    make = tempfile.mkdtemp
    monkeypatch.setattr(tempfile, "mkdtemp", refuse)
    monkeypatch.setenv("CCFL_CACHE", str(tmp_path))
    (tmp_path / "built").write_text("earlier")
    assert _paths.cache_dir() != tmp_path
    assert (_paths.cache_dir() / "built").read_text() == "earlier"


def test_a_closed_standard_output(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["check", "lx1692", "--json"]) == 0


@on_linux
def test_ctrl_c_in_the_campaign():
    """A terminal sends it to the whole process group, and a worker may act on it first."""
    with subprocess.Popen(
        [*CCFL, "campaign", "--jobs", "1"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            os.kill(eventually(lambda: busy_worker(process.pid, 5)), signal.SIGINT)
            eventually(lambda: busy_worker(process.pid, 30))
            os.killpg(process.pid, signal.SIGINT)
            assert (process.communicate(timeout=PATIENCE_S)[1], process.returncode) == (b"", 130)
        finally:
            process.kill()
