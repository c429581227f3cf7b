"""From the tick's viper functions to C. Anything outside the few forms below is refused."""

import ast
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from .._firmware import load
from .._paths import FIRMWARE

_OPERATORS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.LShift: "<<", ast.RShift: ">>"},
    **{ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.Invert: "~", ast.USub: "-"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    ast.Not: "!",
}
_DIVISIONS = {ast.FloorDiv: "floor_divide", ast.Mod: "floor_modulo"}


@cache
def _definitions(file: str) -> dict[str, ast.FunctionDef]:
    tree = ast.parse((FIRMWARE / file).read_text(encoding="utf-8"))
    return {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}


def _c_name(function: Any) -> str:
    return f"{Path(function.__code__.co_filename).stem}_{function.__name__}"


class _Function:
    """One function in C. `calls` are the functions that it needs."""

    def __init__(self, function: Any) -> None:
        self.file: str = function.__code__.co_filename
        self.calls: list[Any] = []
        self._globals = function.__globals__
        node = _definitions(self.file)[function.__name__]
        given = {a.arg: ast.unparse(a.annotation or a) for a in node.args.args}
        self._types = {name: "ptr32" if kind == "ptr32" else "int" for name, kind in given.items()}
        for part in ast.walk(node):
            if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
                self._types.setdefault(part.id, "int")
            match part:
                case ast.Assign([ast.Name(name)], ast.Call(ast.Name("ptr32"))):
                    self._types[name] = "ptr32"
        if "memory" in function.__code__.co_names:  # the tick gets its slots as its argument
            given, self._types["memory"] = {"memory": "ptr32"}, "ptr32"
        declared = {name: f"{kind} v_{name}" for name, kind in self._types.items()}
        self.head = f"static int {_c_name(function)}({', '.join(declared[n] for n in given)})"
        variables = "".join(f"{text} = 0;\n" for n, text in declared.items() if n not in given)
        self.text = f"{self.head} {{\n{variables}{self._block(node.body)}return 0;\n}}\n"

    def _refuse(self, node: ast.stmt | ast.expr) -> NoReturn:
        raise SyntaxError(f"{self.file}:{node.lineno}: the tick cannot use {ast.unparse(node)}")

    def _block(self, statements: list[ast.stmt]) -> str:
        return "".join(self._statement(statement) + "\n" for statement in statements)

    def _statement(self, node: ast.stmt) -> str:
        value, block = self._value, self._block
        match node:
            case ast.Pass() | ast.Expr(ast.Constant(str())):
                return ""
            case ast.Expr(call):
                return f"{value(call)};"
            case ast.Assign(targets, given):
                stores = "".join(f"{value(target)} = given; " for target in targets)
                return f"{{ __auto_type given = {value(given)} + 0; {stores}}}"
            case ast.AugAssign(target, operator, given) if type(operator) in _DIVISIONS:
                return f"{value(target)} = {value(ast.BinOp(target, operator, given))};"
            case ast.AugAssign(target, operator, given) if type(operator) in _OPERATORS:
                return f"{value(target)} {_OPERATORS[type(operator)]}= {value(given)};"
            case ast.If(test, body, otherwise):
                return f"if ({value(test)}) {{\n{block(body)}}} else {{\n{block(otherwise)}}}"
            case ast.While(test, body, []):
                return f"while ({value(test)}) {{\n{block(body)}}}"
            case ast.While(test, body, [*_, ast.Return()] as ending):
                return f"for (;;) {{\nif (!{value(test)}) {{\n{block(ending)}}}\n{block(body)}}}"
            case ast.For(name, ast.Call(ast.Name("range"), ends), body, []) if len(ends) < 3:
                first, end = ["0", *map(value, ends)][-2:]
                head = f"for (int lap = {first}, end = {end}; lap < end; lap++)"
                return f"{head} {{\n{value(name)} = lap;\n{block(body)}}}"
            case ast.Return(given):
                return f"return {value(given) if given else 0};"
            case ast.Break():
                return "break;"
            case ast.Continue():
                return "continue;"
        self._refuse(node)

    def _value(self, node: ast.expr) -> str:
        value = self._value
        match node:
            case ast.Name(name) if name in self._types:
                return f"v_{name}"
            case ast.Name(name) if type(self._globals.get(name)) is int:
                return value(ast.Constant(self._globals[name]))
            case ast.Constant(int(number)):
                return f"((int){number:d})"
            case ast.Subscript(pointer, index):
                return f"{value(pointer)}[{value(index)}]"
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                return f"({_OPERATORS[type(operator)]}{value(operand)})"
            case ast.BinOp(left, operator, right) if type(operator) in _DIVISIONS:
                return f"{_DIVISIONS[type(operator)]}({value(left)}, {value(right)})"
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                if type(sign) in _OPERATORS:
                    return f"({value(left)} {_OPERATORS[type(sign)]} {value(right)})"
            case ast.BoolOp(ast.Or(), operands):
                return f"({' ?: '.join(map(value, operands))})"
            case ast.BoolOp(ast.And(), [*tests, last]):
                return f"({' && '.join(map(value, tests))} ? {value(last)} : 0)"
            case ast.IfExp(test, body, otherwise):
                return f"({value(test)} ? {value(body)} : {value(otherwise)})"
            case ast.Call(ast.Name("int" | "ptr32" as kind), [operand], []):
                return f"(({kind}){value(operand)})"
            case ast.Call(ast.Name(name), arguments, []) if name in self._globals:
                self.calls.append(self._globals[name])
                return f"{_c_name(self._globals[name])}({', '.join(map(value, arguments))})"
        self._refuse(node)


def translated() -> tuple[str, set[str]]:
    """The tick and all that it calls, in C; and the firmware files that those came from."""
    waiting, done = [load("ccfl._tick").tick], {}
    for function in waiting:
        if function not in done:
            done[function] = _Function(function)
            waiting += done[function].calls
    heads = "".join(f"{function.head};\n" for function in done.values())
    return heads + "".join(f.text for f in done.values()), {f.file for f in done.values()}
