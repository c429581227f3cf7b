"""The firmware under the real compiler and the real interpreter. None of this needs an image."""

import ast
import json
import shutil
import subprocess
import sys
from array import array
from pathlib import Path

import mpy_cross
import pytest
from ccfl_host._paths import FIRMWARE
from ccfl_host._pico.build import compiled, modules
from instruments import codes, events
from replay_core import fields

SOURCES = sorted(FIRMWARE.rglob("*.py"))
RECORDS = ("wiring", "requests", "draft", "journal")  # what the tasks write


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.relative_to(FIRMWARE).as_posix())
def test_mpy_cross_compiles_it_as_version_6(source):
    assert compiled(source.name, source.read_text(encoding="utf-8"))[:2] == b"M\x06"


def test_the_picos_own_compiler_can_take_every_file(tmp_path):
    """Up to 1.25, viper cannot jump further than 2 KB. mpy-cross carries such a compiler."""
    archive = Path(mpy_cross.__file__).parent / "archive" / "v1.23.0"
    old = Path(shutil.copy(next(archive.glob("mpy-cross*")), tmp_path))
    old.chmod(0o755)
    for source in SOURCES:
        command = [old, "-march=armv6m", "-o", tmp_path / "built.mpy", source]
        assert subprocess.run(command, capture_output=True, text=True).stderr == "", source


def test_only_the_port_and_the_core_import_hardware():
    for source in SOURCES:
        nodes = list(ast.walk(ast.parse(source.read_text(encoding="utf-8"))))
        imported = {
            alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
        }
        imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        allowed = {"machine"} if source.parent.name == "_core" else set()  # for its registers
        assert (
            source.parent.name == "_port"
            or source.name == "selftest.py"
            or not imported & ({"machine", "rp2", "uctypes"} - allowed)
        ), source


def micropython(*arguments):
    """What the real interpreter prints."""
    pytest.importorskip("micropython_unix")
    command = [sys.executable, "-m", "micropython_unix", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert "Traceback" not in done.stdout + done.stderr, done.stdout[-2000:] + done.stderr
    return done.stdout


def record_steps(bench, monkeypatch):
    """What goes into each step from the start, and what comes out."""
    engine, given, results, told = bench._session.engine, [], [], {}
    cpu, start = engine.cpu, engine._run_main
    read, write = cpu.read, cpu.write

    def noted(step, core):
        answers, written = [], []
        records = {
            name: {k: list(x) if type(x) is array else x for k, x in vars(part).items()}
            for name, part in vars(core).items()
            if name in RECORDS
        }
        given.append([{name: x for name, x in records.items() if told.get(name) != x}, answers])
        told.update(records)
        cpu.read = lambda at: answers.append(read(at)) or answers[-1]
        cpu.write = lambda at, word: written.append([at, word & 0xFFFFFFFF]) or write(at, word)
        step(core)
        cpu.read, cpu.write = read, write
        results.append([written, fields(core)])

    def run_main(programs):
        kind = engine.importer.load("ccfl._core.core").Core
        kind.step = lambda core, step=kind.step: noted(step, core)
        start(programs)

    monkeypatch.setattr(engine, "compiled", False)
    monkeypatch.setattr(engine, "_run_main", run_main)
    return given, results


def test_the_cores_classes_step_on_micropython_as_on_cpython(ccfl_bench, monkeypatch, tmp_path):
    bench = ccfl_bench(plant={"spike_mv": 60})
    given, results = record_steps(bench, monkeypatch)
    bench.event(at_ms=70, repl="lamp.brightness = 0.2")
    bench.event(at_ms=100, fault="open")
    bench.run(135)
    assert events(bench)[:3] == ["delay", "strike", "run"] and codes(bench) == ["open_lamp"]
    (recording := tmp_path / "steps").write_text("\n".join(map(json.dumps, given)))
    printed = micropython(Path(__file__).with_name("replay_core.py"), FIRMWARE, recording)
    assert len(results) > 1500
    for count, (line, result) in enumerate(zip(printed.splitlines(), results, strict=True)):
        assert json.loads(line) == result, f"in step {count}"


FROM_THE_ARCHIVE = """
import sys, os
sys.path.insert(0, %r)
from ccfl._archive import Archive
with Archive():
    from ccfl._tasks.sequence import Sequence
from ccfl._tasks.survey import Model
print(Sequence.__name__, Model.__name__, "ccfl.archive" in os.listdir("/"))
"""


def test_micropython_imports_from_the_archive_and_then_from_single_files(tmp_path):
    """The package's own __init__ is left empty, since the port's machine code is a Pico's."""
    for name, contents in modules().items():
        (path := tmp_path / name[1:]).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(compiled("empty.py", "") if name == "/lib/ccfl/__init__.mpy" else contents)
    assert {path.stem for path in (tmp_path / "lib/ccfl/_tasks").iterdir()} == {"survey"}
    assert micropython("-c", FROM_THE_ARCHIVE % str(tmp_path / "lib")) == "Sequence Model False\n"
