"""The main program, which takes turns with the bench.

A REPL command may sleep or loop for longer than the bench wants to run. It then waits where it
stands, and goes on in the bench's next turn.
"""

import __future__

import ast
from collections.abc import Callable
from contextlib import suppress
from types import CodeType

from .processor import Processor
from .turns import Turns

_LAZY_ANNOTATIONS = __future__.annotations.compiler_flag  # as MicroPython has them


class _ChargeLoops(ast.NodeTransformer):
    def _charge(self, node: ast.While | ast.For) -> ast.AST:
        self.generic_visit(node)
        node.body.insert(0, ast.Expr(ast.Call(ast.Name("__lap__", ast.Load()), [], [])))
        return node

    visit_While = visit_For = _charge


def compile_command(source: str, name: str = "<stdin>") -> CodeType:
    """Each lap of a loop calls `__lap__`, so that a busy loop lets virtual time pass."""
    tree = _ChargeLoops().visit(ast.parse(source, name))
    code: CodeType = compile(ast.fix_missing_locations(tree), name, "exec", _LAZY_ANNOTATIONS)
    return code


class Foreground:
    def __init__(self, cpu: Processor, program: Callable[[], None]) -> None:
        self._cpu, self._program, self._turns = cpu, program, Turns()
        self._until_ps = 0
        self._interruption: BaseException | None = None
        self.finished = False

    def run_until(self, ps: int) -> None:
        """Give the program its turn. What it does not catch is raised here."""
        self._until_ps = ps
        try:
            if self._turns.busy:
                self._turns.resume()
            else:
                self._turns.begin(self._main)
        finally:
            self.finished = not self._turns.busy

    def interrupt(self, error: BaseException) -> None:
        self._interruption = error

    def abandon(self) -> None:
        self._until_ps = 0
        self._turns.close()

    def _spend(self, ps: int) -> None:
        """Called by the program: let this much time pass, and a callback that has begun end."""
        cpu, scheduler = self._cpu, self._cpu.scheduler
        end_ps = cpu.now_ps + ps
        while True:
            if cpu.now_ps >= self._until_ps:
                self._turns.pause()
            elif scheduler.in_callback:
                cpu.advance(self._until_ps)
            elif error := self._interruption:
                self._interruption = None
                raise error
            elif cpu.now_ps < end_ps:
                cpu.advance(min(end_ps, self._until_ps))
            else:
                return

    def _main(self) -> None:
        with suppress(KeyboardInterrupt):
            self._spend(0)
            self._cpu.cost.run(self._program, self._spend)
