"""Makes the firmware's functions count the work that they would be for MicroPython.

The unit of work is about one bytecode. cost.py turns it into time.
"""

import ast
from collections.abc import Iterator

# Any other operand or operator counts as 1.
_WEIGHTS: dict[type[ast.AST], int] = {ast.Call: 5, ast.BinOp: 2}
_NOT_BYTECODE = ("viper", "asm_pio", "asm_thumb")  # decorators


def _own_parts(node: ast.AST) -> Iterator[ast.AST]:
    """All that a statement evaluates itself, without the statements within it."""
    yield node
    for part in ast.iter_child_nodes(node):
        if not isinstance(part, ast.stmt) and part is not getattr(node, "annotation", None):
            yield from _own_parts(part)


def _work(node: ast.AST) -> int:
    parts = (part for part in _own_parts(node) if isinstance(part, ast.expr | ast.stmt))
    return sum(_WEIGHTS.get(type(part), 1) for part in parts)


def _charge(work: int, place: ast.stmt) -> ast.stmt:
    owed = ast.Subscript(ast.Name("__owed__", ast.Load()), ast.Constant(0), ast.Store())
    return ast.copy_location(ast.AugAssign(owed, ast.Add(), ast.Constant(work)), place)


def _is_docstring(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


class ChargeWork(ast.NodeTransformer):
    """Each statement adds to `__owed__[0]`, and each lap of a comprehension calls `__owe__`."""

    def __init__(self) -> None:
        self._depth = 0

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not any(name in ast.unparse(d) for d in node.decorator_list for name in _NOT_BYTECODE):
            self._depth += 1
            self.generic_visit(node)
            self._depth -= 1
        return node

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if not self._depth:
            return super().generic_visit(node)
        for field in ("body", "orelse", "finalbody"):
            if isinstance(block := getattr(node, field, None), list):
                setattr(node, field, [part for line in block for part in self._charged(line)])
        if isinstance(node, ast.For | ast.While):
            lap = node.test if isinstance(node, ast.While) else node.target
            node.body.insert(0, _charge(_work(lap) + 1, node))
        if isinstance(node, ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp):
            work = _work(node) - _work(node.generators[0].iter)
            owe = ast.Call(ast.Name("__owe__", ast.Load()), [ast.Constant(work)], [])
            node.generators[-1].ifs.insert(0, owe)
        return super().generic_visit(node)

    @staticmethod
    def _charged(line: ast.stmt) -> list[ast.stmt]:
        return [line] if _is_docstring(line) else [_charge(_work(line), line), line]
