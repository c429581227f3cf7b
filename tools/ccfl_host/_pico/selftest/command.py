"""The command's dialogue."""

from ..._errors import InputError
from . import table
from .visit import visit

_QUESTION = (
    "The test stops whatever runs on the Pico for some seconds, and lights its LED. It changes no "
    "file.\nIs the inverter's supply off, or nothing wired? [y/N] "
)


def _ask() -> None:
    try:
        answer = input(_QUESTION)
    except EOFError:
        raise InputError(
            "nobody answered, so nothing was tested; --yes skips the question"
        ) from None
    if answer.strip().lower() not in ("y", "yes"):
        raise InputError("nothing was tested")


def selftest(port: str | None, yes: bool) -> int:
    found = visit(port, (lambda: None) if yes else _ask)
    print(table.text(found))
    if table.passed(found):
        print("\nEvery check passed.")
        return 0
    print("\nA check failed. Do not drive an inverter with this Pico, and please report the table.")
    return 1
