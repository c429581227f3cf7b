"""Values as people type them: on the command line, on the tuning page and at a question."""

import difflib
import re
from collections.abc import Collection

from .._errors import InputError

_NUMBER = re.compile(r"[-+]?(\d{1,20}([.,]\d{0,20})?|[.,]\d{1,20})(e[-+]?\d{1,2})?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def number(text: str) -> float | None:
    """None if it is no number. A comma marks decimals, unless it may as well mark thousands."""
    text = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if _THOUSANDS.fullmatch(text):
        raise InputError(
            f"{text} is ambiguous, since its comma may mark decimals or thousands; "
            f"write {text.replace(',', '.')} or {text.replace(',', '')}"
        )
    if not _NUMBER.fullmatch(text):
        return None
    return int(text) if text.lstrip("+-").isdecimal() else float(text.replace(",", "."))


def value(text: str) -> float | bool | str:
    """A number, true or false, or else a word in small letters."""
    word = text.strip().lower()
    if word in ("true", "false"):
        return word == "true"
    found = number(word)
    return word if found is None else found


def hint(word: object, known: Collection[str]) -> str:
    """The nearest known name, to append to a message."""
    near = difflib.get_close_matches(str(word), known, n=1)
    return f" (did you mean {near[0]}?)" if near else ""
