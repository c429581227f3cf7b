"""From the bytes of a TOML file, as people save and type it, to its values."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from .._errors import InputError
from . import typed

_LARGEST = 1_000_000
# Strings and comments match first, so that a comma within them is left alone.
_DECIMAL_COMMA = re.compile(
    r'"""(?:\\.|[^\\])*?"""|"(?:\\.|[^\\"\n])*"?|#[^\n]*'
    r"|\'\'\'.*?\'\'\'|'[^'\n]*'"
    r"|=[ \t]*(?P<number>[-+]?\d+,\d+)(?=[ \t]*(?:[,}#\n]|\Z))",
    re.DOTALL | re.ASCII,
)
BACKSLASH = (
    "within double quotes a backslash starts an escape code, so write a Windows path with / or "
    "within 'single quotes'"
)


def encoding_of(raw: bytes) -> str:
    """Text that is not Unicode is taken to be in the Western Windows code page."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        raw.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig" if raw.startswith(codecs.BOM_UTF8) else "utf-8"


def _decode(raw: bytes) -> str:
    encoding = encoding_of(raw)
    return raw.decode(encoding, errors="replace" if encoding == "cp1252" else "strict")


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST + 1)
        if len(raw) > _LARGEST:
            raise InputError(f"{path}: the file is over 1 MB")
        return _decode(raw).replace("\r\n", "\n").replace("\r", "\n")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: not text: {error}") from None


def with_points(text: str) -> str:
    """Turn `lamp_ma = 5,5` into `lamp_ma = 5.5`. Valid TOML stays as it is."""

    def mend(found: re.Match[str]) -> str:
        if not found["number"]:
            return found[0]
        try:
            typed.number(found["number"])
        except InputError as error:
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"line {line}: {error}") from None
        return found[0].replace(",", ".")

    return _DECIMAL_COMMA.sub(mend, text)


def _explained(text: str, complaint: str) -> str:
    """Add the line that tomllib points at. What a paste from a web page brings cannot be seen."""
    place = re.search(r"line (\d+), column (\d+)", complaint)
    number = int(place[1]) if place else text.count("\n") + 1
    line = text.split("\n")[number - 1]
    if re.search(r"hex value|Unescaped '\\'|Unicode scalar", complaint):
        return f"line {number}: {line.strip():.80}: {BACKSLASH}"
    if not place:
        return complaint
    character = line[int(place[2]) - 1 :][:1]
    odd = "" if character.isascii() else f"; retype the {unicodedata.name(character, 'character')}"
    return f"{complaint}: {line!r:.80}{odd.lower()}"


def _check_sizes(value: object) -> None:
    """Python can neither print nor divide the endless whole numbers that tomllib lets through."""
    if isinstance(value, int) and value.bit_length() > 1000:
        raise OverflowError
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_sizes(item)


def values_of(path: Path) -> dict[str, Any]:
    text = _text_of(path)
    try:
        values = tomllib.loads(text := with_points(text))
        _check_sizes(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {_explained(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: its tables or lists nest too deeply") from None
    except (ValueError, OverflowError):
        digits = re.search(r"[\da-fA-F_]{200}", text)
        line = text.count("\n", 0, digits.start() if digits else 0) + 1
        raise InputError(f"{path}: line {line}: this number has far too many digits") from None
    return values
