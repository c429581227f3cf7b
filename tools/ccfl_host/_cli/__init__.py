"""The `ccfl` command and its exit status. Each subcommand imports what it needs as it runs."""

import io
import os
import sys

from .._errors import InputError
from .arguments import parser


def _run(argv: list[str] | None) -> int:
    try:
        arguments = parser().parse_args(argv)
        return int(arguments.run(arguments))
    finally:
        sys.stdout.flush()


def _drop_unwritable_output() -> None:
    """Python flushes once more as it exits, and would complain of the same error."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: list[str] | None = None) -> int:
    sys.stdout = sys.stdout or io.StringIO()  # it is None if the shell has closed it
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a console that lacks µ still gets the rest
    try:
        return _run(argv)
    except InputError as error:
        print(f"ccfl: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        _drop_unwritable_output()
        if isinstance(error, BrokenPipeError):  # such as `| head`
            return 141
        where = error.filename or "cannot read or write"
        print(f"ccfl: {where}: {error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
