"""Compiles a file of the firmware for the host. That is slow, so the result is kept on disk."""

import __future__

import ast
import hashlib
import marshal
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType

from ..._paths import FIRMWARE, cache_dir
from .charges import ChargeWork
from .overflow import CheckOverflow

_PASSES = ("code.py", "charges.py", "overflow.py")


class _InlineConstants(ast.NodeTransformer):
    """Puts each `const()` number in place of its name, as MicroPython's compiler does."""

    def __init__(self) -> None:
        self._values: dict[str, int] = {}

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [ast.Constant(int(x))])):
                self._values[name] = x
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in self._values and isinstance(node.ctx, ast.Load):
            return ast.copy_location(ast.Constant(self._values[node.id]), node)
        return node


def _compile(source: str, name: str, guarded: bool, charged: bool) -> CodeType:
    tree = _InlineConstants().visit(ast.parse(source))
    if guarded:
        tree = ast.fix_missing_locations(CheckOverflow().visit(tree))
    if charged:
        tree = ast.fix_missing_locations(ChargeWork().visit(tree))
    # MicroPython does not evaluate annotations.
    code: CodeType = compile(tree, name, "exec", flags=__future__.annotations.compiler_flag)
    return code


@cache
def _compiler() -> str:
    passes = b"".join(Path(__file__).with_name(name).read_bytes() for name in _PASSES)
    return f"{sys.version} {sys.flags.optimize} {hashlib.sha256(passes).hexdigest()}"


@cache
def firmware_code(path: Path, guarded: bool, charged: bool) -> CodeType:
    """Only the core can be `guarded` against overflow, and only the rest `charged` for its work."""
    in_core = path.parent.name == "_core"
    source, name = path.read_text(encoding="utf-8"), path.relative_to(FIRMWARE).as_posix()
    job = source, name, guarded and in_core, charged and not in_core
    if not any(job[2:]):  # every command imports some of these, and is to need no cache folder
        return _compile(*job)
    digest = hashlib.sha256(f"{_compiler()} {job}".encode()).hexdigest()[:24]
    kept = cache_dir() / "firmware" / digest
    with suppress(OSError, EOFError, ValueError, TypeError):
        if isinstance(code := marshal.loads(kept.read_bytes()), CodeType):
            return code
    code = _compile(*job)
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
        (draft := kept.with_suffix(f".{os.getpid()}")).write_bytes(marshal.dumps(code))
        draft.replace(kept)
    return code
