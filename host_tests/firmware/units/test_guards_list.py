"""scripts/guards.toml still fits the code. `make guards` does the slow part."""

import ast
import tomllib

from instruments import ROOT

GUARDS = tomllib.loads((ROOT / "scripts" / "guards.toml").read_text(encoding="utf-8"))


def source(guard):
    return (ROOT / "firmware" / "ccfl" / guard["file"]).read_text(encoding="utf-8")


def test_each_guard_is_still_in_its_file():
    assert [name for name, guard in GUARDS.items() if guard["whole"] not in source(guard)] == []


def test_no_broken_guard_is_merely_a_syntax_error():
    for name, guard in GUARDS.items():
        ast.parse(source(guard).replace(guard["whole"], guard["broken"]), name)


def test_each_guard_names_a_test_that_exists():
    for name, guard in GUARDS.items():
        file, test = guard["test"].partition("[")[0].split("::")
        assert f"def {test}(" in (ROOT / "host_tests" / file).read_text(encoding="utf-8"), name
