"""The firmware under the real compiler and the real interpreter. None of this needs an image."""

import ast
import shutil
import subprocess
from pathlib import Path

import mpy_cross
import pytest
from ccfl_host._paths import FIRMWARE
from ccfl_host._pico.build import compiled

SOURCES = sorted(FIRMWARE.rglob("*.py"))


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


def test_only_the_port_imports_hardware():
    for source in SOURCES:
        nodes = list(ast.walk(ast.parse(source.read_text(encoding="utf-8"))))
        imported = {
            alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
        }
        imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        assert (
            source.parent.name == "_port"
            or source.name in ("port.py", "selftest.py")
            or not imported & {"machine", "rp2", "uctypes"}
        ), source
