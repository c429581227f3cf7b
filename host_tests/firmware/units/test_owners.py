"""Each field of the core has one owner that writes it."""

import ast
import re
from collections import defaultdict

from ccfl_host._compiler.layout import layout
from ccfl_host._firmware import load
from ccfl_host._paths import FIRMWARE

PACKAGE = FIRMWARE / "ccfl"
RECORDS = [kind for kind in vars(load("ccfl._core.records")).values() if isinstance(kind, type)]
# Writers of a single field, besides the file that the record's docstring names
GUESTS = {
    ("_port/recorder.py", "lent"),
    ("_link.py", "scope_lamp"),
    ("_link.py", "scope_serial"),
    ("_port/hardware.py", "started_us"),
}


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


def owners():
    """For each field's name, the files that the records with such a field name."""
    found = defaultdict(set)
    for kind in RECORDS:
        for name in fields(kind):
            found[name] |= set(re.findall(r"[\w/]+\.py", kind.__doc__))
    return found


def test_a_class_of_the_core_assigns_only_to_its_own_fields():
    found = {(p.name, *store) for p in (PACKAGE / "_core").glob("*.py") for store in stores(p)}
    assert ("guard.py", "self", "ceiling") in found
    assert {store for store in found if store[1] != "self"} == set()


def test_a_record_has_no_method_by_which_the_core_could_write_it():
    for kind in RECORDS:
        assert [name for name, part in vars(kind).items() if callable(part)] == ["__init__"]


def test_outside_the_core_only_a_records_named_file_writes_it():
    found, named = writes_from_outside(), owners()
    assert ("_tasks/bridge.py", "serial") in found
    assert {(file, name) for file, name in found if file not in named[name]} <= GUESTS


def test_no_field_of_a_record_has_two_writers():
    found = writes_from_outside()
    for kind in RECORDS:
        for name in fields(kind):
            namesakes = sum(name in fields(other) for other in RECORDS)
            assert sum(field == name for _, field in found) <= namesakes, name
