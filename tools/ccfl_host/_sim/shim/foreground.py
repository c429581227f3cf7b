"""The main program, as a thread that takes turns with the bench.

A REPL command may sleep or loop for longer than the bench wants to run. It then waits where it
stands, and goes on in the bench's next turn. Only one of the two threads ever runs.
"""

import __future__

import ast
import threading
from collections.abc import Callable
from types import CodeType

from .processor import Processor

_LAZY_ANNOTATIONS = __future__.annotations.compiler_flag  # as MicroPython has them


class Abandoned(SystemExit):
    """Ends a program whose interpreter has been reset or closed, also within an asyncio task."""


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
        self._cpu = cpu
        self._its_turn, self._our_turn = threading.Semaphore(0), threading.Semaphore(0)
        self._until_ps = 0
        self._interruption: BaseException | None = None
        self._escaped: BaseException | None = None
        self.finished = False
        self._thread = threading.Thread(target=self._main, args=(program,), daemon=True)
        self._thread.start()

    def run_until(self, ps: int) -> None:
        """Give the program its turn. What it does not catch is raised here."""
        self._until_ps = ps
        self._its_turn.release()
        self._our_turn.acquire()
        if self._escaped:
            raise self._escaped

    def interrupt(self, error: BaseException) -> None:
        self._interruption = error

    def abandon(self) -> None:
        """A program that swallows even this is left waiting for a turn that never comes."""
        if not self.finished:
            self.interrupt(Abandoned())
            self.run_until(0)

    def spend(self, ps: int) -> None:
        """Called by the program: let this much time pass."""
        end_ps = self._cpu.now_ps + ps
        while True:
            self._cpu.advance(min(end_ps, self._until_ps))
            if self._cpu.now_ps >= self._until_ps:
                self._our_turn.release()
                self._wait()
            if self._cpu.now_ps >= end_ps:
                return

    def _wait(self) -> None:
        self._its_turn.acquire()
        error, self._interruption = self._interruption, None
        if error:
            raise error

    def _main(self, program: Callable[[], None]) -> None:
        try:
            self._wait()
            program()
        except (Abandoned, KeyboardInterrupt):
            pass
        except BaseException as error:
            self._escaped = error
        self.finished = True
        self._our_turn.release()
