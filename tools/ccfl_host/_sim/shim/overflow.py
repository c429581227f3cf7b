"""The check that the core's arithmetic stays within the 32 bits that it has on the Pico."""

import ast
import copy
from typing import NoReturn

_MAY_OVERFLOW = (ast.Add, ast.Sub, ast.Mult, ast.LShift, ast.Pow)
# CPython compares numbers of up to 30 bits fastest, so only larger ones cost a call.
_CHECK = "__wide__ if -0x3FFFFFFF < (__wide__ := 0) < 0x3FFFFFFF else __int32__(__wide__)"


def _error(value: int) -> OverflowError:
    return OverflowError(f"{value} would wrap in the compiled core")


def int32(value: int) -> int:
    if not -(2**31) <= value < 2**31:
        raise _error(value)
    return value


def raise_at(place: str, value: int) -> NoReturn:
    """For the compiled core: the error that its Python would raise at file:line:function."""
    file, line, function = place.rsplit(":", 2)
    code = compile("\n" * (int(line) - 1) + "raise error", file, "exec")
    exec(code.replace(co_name=function), {"error": _error(value)})
    raise AssertionError("not reached")


class CheckOverflow(ast.NodeTransformer):
    """Checks each result that can overflow, in the functions that can be compiled."""

    def __init__(self) -> None:
        self._compiled = False

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self._compiled = node.name != "__init__"
        self.generic_visit(node)
        self._compiled = False
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        return self._checked(node, isinstance(node.op, _MAY_OVERFLOW))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        return self._checked(node, isinstance(node.op, ast.USub))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        return self._checked(node, isinstance(node.func, ast.Name) and node.func.id == "abs")

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not (self._compiled and isinstance(node.op, _MAY_OVERFLOW)):
            return self.generic_visit(node)
        before = copy.deepcopy(node.target)
        before.ctx = ast.Load()
        after = ast.copy_location(ast.BinOp(before, node.op, node.value), node)
        return self.generic_visit(ast.copy_location(ast.Assign([node.target], after), node))

    def _checked(self, node: ast.expr, may_overflow: bool) -> ast.AST:
        varies = any(isinstance(part, ast.Name) for part in ast.walk(node))
        self.generic_visit(node)
        if not (self._compiled and may_overflow and varies):
            return node
        check = ast.parse(_CHECK, mode="eval").body
        for part in list(ast.walk(check)):
            ast.copy_location(part, node)
            if isinstance(part, ast.NamedExpr):
                part.value = node
        return check
