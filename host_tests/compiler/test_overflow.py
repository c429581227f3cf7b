"""The overflow check, on the core's Python and on the simulator's build of it."""

import ast
import re

import pytest
from ccfl_host._compiler import layout, translate
from ccfl_host._files import board
from ccfl_host._files.scenario import Setup
from ccfl_host._paths import FIRMWARE
from ccfl_host._sim.circuit import MS
from ccfl_host._sim.session import Session
from ccfl_host._sim.shim.overflow import CheckOverflow, int32

MOST, LEAST = 2**31 - 1, -(2**31)


@pytest.mark.parametrize(
    ("line", "fits", "wraps"),
    [
        ("n = n + 1", MOST - 1, MOST),
        ("n = n - 1", LEAST + 1, LEAST),
        ("n += 1", MOST - 1, MOST),
        ("n -= 1", LEAST + 1, LEAST),
        ("n *= 2", LEAST // 2, 2**30),
        ("n <<= 1", 2**30 - 1, 2**30),
        ("n = -n", MOST, LEAST),
        ("n = abs(n)", LEAST + 1, LEAST),
        ("n = n**2", 46340, 46341),
        ("n = n + 1 >> 1", MOST - 1, MOST),
    ],
)
def test_each_operation_is_checked_in_both_forms(tmp_path, line, fits, wraps):
    (path := tmp_path / "task.py").write_text(f"def task(n: int):\n    {line}\n    return n\n")
    tree = ast.fix_missing_locations(CheckOverflow().visit(ast.parse(path.read_text())))
    exec(compile(path.read_text(), str(path), "exec"), plain := {})
    exec(compile(tree, str(path), "exec"), checked := {"__int32__": int32})
    assert checked["task"](fits) == plain["task"](fits)
    with pytest.raises(OverflowError):
        checked["task"](wraps)
    in_c = translate.Function(plain["task"], None, layout.layout(), checked=True).text
    assert in_c.count("fw_narrow(") == in_c.count('task.py:2:task"') == 1


def doctored(compiled, check_overflow, record, field, value):
    """What the Pico prints once a field has been given that value, and the gate edges."""
    edges = []
    setup = Setup(board.load("lx1692"), {}, 0)
    session = Session(setup, None, lambda _, e: edges.append(e.tobytes()), compiled, check_overflow)
    session.run_until(40 * MS)
    session.engine.console = ""
    for name in (record, "draft") if record == "command" else (record,):
        setattr(getattr(session.engine.core, name), field, value)
    session.run_until(42 * MS)
    session.finish()
    return session.engine.console, b"".join(edges)


@pytest.mark.parametrize(
    ("record", "field", "value", "sign"),
    [("command", "settle_us", 2**30, "settle_us"), ("wiring", "ramp_offset_mv", MOST, "offset")],
)
def test_both_cores_stop_at_the_same_line(record, field, value, sign):
    endings = []
    for compiled in (False, True):
        console, edges = doctored(compiled, True, record, field, value)
        place, error = console.splitlines()[-2:]
        endings.append((place, error, edges))
    assert endings[0] == endings[1]
    assert re.fullmatch(r"OverflowError: -?\d+ would wrap in the compiled core", error)
    file, line = re.match(r'  File "(ccfl/_core/\w+\.py)", line (\d+), in \w+', place).groups()
    assert sign in (FIRMWARE / file).read_text().splitlines()[int(line) - 1]


def test_without_the_check_the_compiled_core_wraps_as_the_pico_does():
    assert doctored(True, False, "command", "settle_us", 2**30)[0] == ""
