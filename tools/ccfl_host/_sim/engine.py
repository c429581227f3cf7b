"""What the bench needs of a Pico, whichever engine runs it."""

import ast
from dataclasses import dataclass
from typing import Any, Protocol

LATCH_SCRATCH = 5


@dataclass
class Command:
    """A piece of Python for the REPL. Its output grows until it is done."""

    source: str
    at_ms: float
    output: str = ""
    done: bool = False
    echo: bool = True  # whether bare expressions print their values
    failed_at: int | None = None  # where its traceback starts in the output, on the host engine


class Engine(Protocol):
    name: str

    @property
    def scratch(self) -> list[int]:
        """The watchdog's scratch registers."""

    @property
    def console(self) -> str:
        """What the Pico has printed outside any command."""

    @property
    def core(self) -> Any:
        """A live view of the firmware's core."""

    def timer_us(self) -> int:
        """The chip's timer at the circuit's present time."""

    def run_until(self, ps: int) -> None: ...

    def type(self, command: Command) -> None:
        """Queue a command. It starts when the REPL is free."""

    def disturb(self, what: str) -> None:
        """One of the scenario format's interpreter events."""

    def skip(self, ms: int) -> None:
        """Move the clocks on, as if the Pico had stayed in its state for this long."""

    def power(self, on: bool) -> None: ...

    def close(self) -> None: ...


def with_echo(source: str) -> str:
    """Make each bare expression print its value, as it would when typed at the prompt."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return source  # the interpreter will say what is wrong
    echo = ast.parse("lambda v: v is None or print(repr(v))", mode="eval").body
    for statement in tree.body:
        if isinstance(statement, ast.Expr):
            statement.value = ast.Call(echo, [statement.value], [])
    return ast.unparse(tree)
