"""From the core's Python to C. Anything outside the few forms below is refused.

A value is a 32-bit integer, or one of the core's objects or arrays. The live object stands for its
own type. Every function gets the whole core as `m`, so a reference between objects costs nothing.
"""

import ast
from array import array
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from .._paths import FIRMWARE
from .layout import Layout, layout

RUNTIME = Path(__file__).with_name("runtime.c")
_OPERATORS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.LShift: "<<", ast.RShift: ">>"},
    **{ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.Invert: "~", ast.USub: "-"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    ast.Not: "!",
}
_HELPERS = {ast.FloorDiv: "fw_divide", ast.Mod: "fw_modulo"}
_MAY_OVERFLOW = (ast.Add, ast.Sub, ast.Mult)
_BUILTINS = {("min", 2), ("max", 2), ("abs", 1)}


@cache
def _definition(file: str, line: int) -> ast.FunctionDef:
    tree = ast.parse((FIRMWARE / file).read_text(encoding="utf-8"))
    return next(n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef) and n.lineno == line)


def _c_name(function: Any) -> str:
    return "fw_" + str(function.__qualname__).replace(".", "_")


def _pointer_type(sample: Any) -> str:
    return "int *" if isinstance(sample, array) else f"fw_{type(sample).__name__} *"


class Function:
    """One function in C. `calls` are those that it needs, each with the object that it is called
    on. If it is `checked`, whatever could overflow is worked out in 64 bits, for `fw_narrow`.
    """

    def __init__(self, function: Any, owner: Any, memory: Layout, checked: bool = False) -> None:
        self._name, self._checked = function.__name__, checked
        self._file, self._globals, self._memory = (
            function.__code__.co_filename,
            function.__globals__,
            memory,
        )
        self.calls: list[tuple[Any, Any]] = []
        self.tables: dict[str, tuple[int, ...]] = {}
        node = _definition(self._file, function.__code__.co_firstlineno)
        self._names: dict[str, tuple[str, Any]] = {}  # the C of each variable, and a sample of it
        self._variables = ""
        parameters = ["fw_Core *m"]
        for argument in node.args.args:
            kind = ast.unparse(argument.annotation or argument).strip("'")
            sample = owner if kind == "self" else array("i") if "array" in kind else 0
            sample = memory.instances.get(kind, sample)
            if kind == "self" and "[" not in memory.paths[id(owner)]:
                self._names["self"] = memory.paths[id(owner)], owner
            else:
                parameters.append(self._declare(argument.arg, sample))
        self.head = f"static int {_c_name(function)}({', '.join(parameters)})"
        body = self._block(node.body)
        self.text = f"{self.head} {{\n{self._variables}{body}return 0;\n}}\n"

    def _declare(self, name: str, sample: Any) -> str:
        plain = isinstance(sample, int | array)
        self._names[name] = f"v_{name}" if plain else f"(*v_{name})", sample
        return f"{'int ' if isinstance(sample, int) else _pointer_type(sample)}v_{name}"

    def _refuse(self, node: ast.stmt | ast.expr) -> NoReturn:
        raise SyntaxError(f"{self._file}:{node.lineno}: the core cannot use {ast.unparse(node)}")

    def _block(self, statements: list[ast.stmt]) -> str:
        return "".join(self._statement(statement) + "\n" for statement in statements)

    def _statement(self, node: ast.stmt) -> str:
        number, block = self._number, self._block
        match node:
            case ast.Pass() | ast.Expr(ast.Constant(str())):
                return ""
            case ast.Expr(ast.Call(ast.Name("copy"), [to, source], [])):
                (a, one), (b, other) = self._passed(to), self._passed(source)
                if type(one) is type(other) and not isinstance(one, int | array):
                    return f"fw_copy((int *){a}, (int *){b}, sizeof *{a} / 4);"
            case ast.Expr(call):
                return f"{number(call)};"
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
                return self._assign([[target] for target in targets], values)
            case ast.AnnAssign(target, _, ast.expr() as value):
                return self._assign([[target]], [value])
            case ast.Assign(targets, value):
                return self._assign([targets], [value])
            case ast.AugAssign(target, operator, value):
                return self._assign(
                    [[target]], [ast.copy_location(ast.BinOp(target, operator, value), node)]
                )
            case ast.If(test, body, otherwise):
                return f"if ({number(test)}) {{\n{block(body)}}} else {{\n{block(otherwise)}}}"
            case ast.While(test, body, []):
                return f"while ({number(test)}) {{\n{block(body)}}}"
            case ast.For(name, ast.Call(ast.Name("range"), ends), body, []) if len(ends) < 3:
                first, end = ["0", *map(number, ends)][-2:]
                head = f"for (int lap = {first}, end = {end}; lap < end; lap++)"
                return f"{head} {{\n{self._store(name, 'lap', 0)}\n{block(body)}}}"
            case ast.Return(value):
                return f"return {number(value) if value else 0};"
            case ast.Break():
                return "break;"
        self._refuse(node)

    def _assign(self, targets: list[list[ast.expr]], values: list[ast.expr]) -> str:
        """Every value is worked out before the first is stored."""
        found = [self._passed(value) for value in values]
        text = "".join(f"__auto_type t{i} = {c} + 0; " for i, (c, _) in enumerate(found))
        for i, group in enumerate(targets):
            text += "".join(self._store(target, f"t{i}", found[i][1]) for target in group)
        return f"{{ {text}}}"

    def _store(self, target: ast.expr, value: str, sample: Any) -> str:
        match target:
            case ast.Name(name):
                if name not in self._names:
                    self._variables += f"{self._declare(name, sample)} = 0;\n"
                if type(self._names[name][1]) is not type(sample):
                    self._refuse(target)
                return f"v_{name} = {value}; "
            case ast.Subscript(ast.Name("mem32"), address):
                return f"fw_write({self._number(address)}, {value}); "
            case ast.Attribute() | ast.Subscript() if isinstance(sample, int):
                return f"{self._number(target)} = {value}; "
        self._refuse(target)

    def _number(self, node: ast.expr) -> str:
        text, sample = self._value(node)
        return text if isinstance(sample, int) else self._refuse(node)

    def _passed(self, node: ast.expr) -> tuple[str, Any]:
        text, sample = self._value(node)
        return text if isinstance(sample, int | array) else f"&{text}", sample

    def _constant(self, node: ast.expr) -> Any:
        """The value of an expression that depends on no variable and no register, or None."""
        names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        if names & {*self._names, "mem32"} or not names <= set(self._globals):
            return None
        calls = any(isinstance(part, ast.Call) for part in ast.walk(node))
        return None if calls else eval(ast.unparse(node), self._globals)

    def _value(self, node: ast.expr) -> tuple[str, Any]:
        if isinstance(known := self._constant(node), int):
            return f"({known:d})", 0
        match node:
            case ast.Name(name) if name in self._names:
                return self._names[name]
            case ast.Name(name) if isinstance(known, tuple):
                self.tables[f"fw{name}"] = known
                return f"fw{name}", array("i", known)
            case ast.Attribute(owner, name):
                text, sample = self._value(owner)
                part = (
                    vars(sample)[name]
                    if name in getattr(sample, "__dict__", ())
                    else self._refuse(node)
                )
                if isinstance(part, int | array) and name in dict(
                    self._memory.fields[type(sample)]
                ):
                    return f"{text}.{name}", 0 if isinstance(part, int) else part
                return self._memory.paths[id(part)], part
            case ast.Subscript(ast.Name("mem32"), address):
                return f"fw_read({self._number(address)})", 0
            case ast.Subscript(owner, index):
                text, sample = self._value(owner)
                return f"{text}[{self._number(index)}]", sample[0] if isinstance(
                    sample, list
                ) else 0
        return self._arithmetic(node), 0

    def _widened(self, node: ast.expr) -> str | None:
        """The same in 64 bits, if it is an operation that can overflow."""
        number = self._number
        match node:
            case ast.UnaryOp(ast.USub(), operand):
                return f"-(int64_t){number(operand)}"
            case ast.Call(ast.Name("abs"), [operand], []):
                return f"__builtin_llabs({number(operand)})"
            case ast.BinOp(left, ast.Pow(), ast.Constant(2)):
                return f"fw_wide_square({number(left)})"
            case ast.BinOp(left, ast.LShift(), right):
                return f"fw_wide_shift({number(left)}, {number(right)})"
            case ast.BinOp(left, operator, right) if isinstance(operator, _MAY_OVERFLOW):
                return f"(int64_t){number(left)} {_OPERATORS[type(operator)]} {number(right)}"
        return None

    def _arithmetic(self, node: ast.expr) -> str:
        number = self._number
        if self._checked and (wide := self._widened(node)):
            return f'fw_narrow({wide}, "{self._file}:{node.lineno}:{self._name}")'
        match node:
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                return f"({_OPERATORS[type(operator)]}{number(operand)})"
            case ast.BinOp(left, ast.Pow(), ast.Constant(2)):
                return f"fw_square({number(left)})"
            case ast.BinOp(left, operator, right) if type(operator) in _HELPERS:
                return f"{_HELPERS[type(operator)]}({number(left)}, {number(right)})"
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return f"({number(left)} {_OPERATORS[type(operator)]} {number(right)})"
            case ast.Compare(left, signs, others) if all(type(s) in _OPERATORS for s in signs):
                sides = [number(side) for side in (left, *others)]
                if not any("fw_read" in side for side in sides[1:-1]):  # C would read it twice
                    pairs = zip(sides, signs, sides[1:], strict=False)
                    return f"({' && '.join(f'{a} {_OPERATORS[type(s)]} {b}' for a, s, b in pairs)})"
            case ast.BoolOp(ast.Or(), operands):
                return f"({' ?: '.join(map(number, operands))})"
            case ast.BoolOp(ast.And(), [*tests, last]):
                return f"({' && '.join(map(number, tests))} ? {number(last)} : 0)"
            case ast.IfExp(test, body, otherwise):
                return f"({number(test)} ? {number(body)} : {number(otherwise)})"
            case ast.Call(ast.Name(name), arguments, []) if (name, len(arguments)) in _BUILTINS:
                return f"fw_{name}({', '.join(map(number, arguments))})"
            case ast.Call(ast.Name(name), arguments, []) if name in self._globals:
                return self._call(self._globals[name], None, [], arguments)
            case ast.Call(ast.Attribute(owner, name), arguments, []):
                text, sample = self._value(owner)
                listed = "[" in self._memory.paths[id(sample)]
                return self._call(
                    getattr(type(sample), name), sample, [f"&{text}"] * listed, arguments
                )
        self._refuse(node)

    def _call(self, function: Any, owner: Any, first: list[str], arguments: list[ast.expr]) -> str:
        self.calls.append((function, owner))
        passed = ["m", *first, *(self._passed(argument)[0] for argument in arguments)]
        return f"{_c_name(function)}({', '.join(passed)})"


def translated(checked: bool = False) -> str:
    """The core in C: `fw_Core_step` and all that it calls. It stands on runtime.c.

    The `checked` form is the simulator's, and also stands on its second_core.c.
    """
    memory = layout()
    waiting, done = [(type(memory.root).step, memory.root)], {}
    for function, owner in waiting:
        if function not in done:
            done[function] = Function(function, owner, memory, checked)
            waiting += done[function].calls
    tables = {name: table for function in done.values() for name, table in function.tables.items()}
    return (
        memory.c_structs()
        + "".join(f"static const int {n}[] = {{{str(t)[1:-1]}}};\n" for n, t in tables.items())
        + "".join(f"{function.head};\n" for function in done.values())
        + "".join(function.text for function in done.values())
    )
