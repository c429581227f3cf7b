"""The two processor cores share memory with no lock, so each word has one writer."""

import ast

from ccfl_host._compiler.layout import layout
from ccfl_host._firmware import load
from ccfl_host._paths import FIRMWARE

PACKAGE = FIRMWARE / "ccfl"
RECORDS = [kind for kind in vars(load("ccfl._core.records")).values() if isinstance(kind, type)]
# `Hardware.revive` writes these only once it has seen that the core does not run.
WHILE_STOPPED = {("_port/hardware.py", "flowing"), ("_port/hardware.py", "stop")}


def fields(kind):
    return {name for name, _ in layout().fields[kind] if not name.startswith("_")}


def stores(path):
    """Each attribute that a file assigns to, whole or by index: its object's source, its name."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store):
            while isinstance(node, ast.Subscript):
                node = node.value
            if isinstance(node, ast.Attribute):
                yield ast.unparse(node.value), node.attr


def writes_from_outside():
    """The core's fields that other files assign to: the file, and the field's name."""
    known = set().union(*map(fields, layout().fields))
    return {
        (path.relative_to(PACKAGE).as_posix(), name)
        for path in PACKAGE.rglob("*.py")
        if path.parent.name != "_core"
        for owner, name in stores(path)
        if owner != "self" and name in known
    }


def test_the_core_writes_no_record():
    names = {kind.__name__.lower() for kind in RECORDS} | {"draft"}
    found = {store for path in (PACKAGE / "_core").glob("*.py") for store in stores(path)}
    assert ("self", "run_drive") in found
    assert {store for store in found if store[0].split(".")[-1].lstrip("_") in names} == set()
    for kind in RECORDS:
        assert [name for name, part in vars(kind).items() if callable(part)] == ["__init__"]


def test_the_tasks_write_nothing_of_the_core_but_its_records():
    found, theirs = writes_from_outside(), set().union(*map(fields, RECORDS))
    assert ("_tasks/control.py", "sent") in found
    assert {(file, name) for file, name in found if name not in theirs} <= WHILE_STOPPED


def test_no_field_of_a_record_has_two_writers():
    found = writes_from_outside()
    for kind in RECORDS:
        for name in fields(kind):
            namesakes = sum(name in fields(other) for other in RECORDS)
            assert sum(field == name for _, field in found) <= namesakes, name
