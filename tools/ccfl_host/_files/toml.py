"""Checks the tables of a TOML file, with messages that say what is allowed."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

from .._errors import InputError
from .toml_text import values_of
from .typed import hint

FORMAT = 1
# For each table of a kind of file, its keys. The top level is "".
Layout = Mapping[str, Collection[str]]


def read(path: Path, layout: Layout | None = None) -> "Table":
    """With a layout, a key in the wrong table is answered with the right one."""
    table = Table(values_of(path), str(path), layout=layout)
    version = table.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        table.refuse("format", f"this release reads format {FORMAT}{_unquote(version)}")
    return table


def _unquote(value: object) -> str:
    return ", written without quotes" if isinstance(value, str) else ""


def _shown(value: object) -> str:
    try:
        return f"{value!r:.80}"
    except ValueError:  # a whole number of thousands of digits
        return "…"


class Table:
    """A table that knows where it came from. Keys and names are read in any letter case."""

    def __init__(
        self, values: object, source: str, prefix: str = "", layout: Layout | None = None
    ) -> None:
        self.source, self._prefix, self._layout = source, prefix, layout or {}
        if not isinstance(values, dict):
            raise InputError(f"{source}: {prefix.rstrip('.')} = {_shown(values)}: must be a table")
        self._values: dict[str, Any] = {}
        for key, value in values.items():
            if str(key).lower() in self._values:
                self.refuse(str(key).lower(), "given twice, in different letter cases")
            self._values[str(key).lower()] = value

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def get(self, key: str, default: Any = None) -> Any:
        return self._values.get(key, default)

    def refuse(self, key: str, reason: str) -> NoReturn:
        value = f" = {_shown(self._values[key])}" if key in self._values else ""
        raise InputError(f"{self.source}: {self._prefix}{key}{value}: {reason}")

    def only(self, known: Collection[str]) -> "Table":
        for key in self._values:
            if key in known:
                continue
            places = [
                f"under [{name}]" if name else "at the top of the file, above the first [table]"
                for name, keys in self._layout.items()
                if key in keys and f"{name}." != self._prefix
            ]
            reason = f"unknown key{hint(key, known)}; allowed: {', '.join(known)}"
            if places:
                reason = f"this key is in the wrong place; put it {' or '.join(places)}"
            raise InputError(f"{self.source}: {self._prefix}{key}: {reason}")
        return self

    def table(self, key: str) -> "Table":
        return Table(self.get(key, {}), self.source, f"{self._prefix}{key}.", self._layout)

    def picked(self, keys: Collection[str]) -> "Table":
        return Table(
            {k: v for k, v in self._values.items() if k in keys}, self.source, self._prefix
        )

    def overlaid(self, other: "Table", keys: Collection[str]) -> "Table":
        """These keys of both tables. Where both have a table of one name, the two are joined."""
        values = self.picked(keys)._values
        for key, value in other.picked(keys)._values.items():
            both = isinstance(value, dict) and isinstance(values.get(key), dict)
            values[key] = values[key] | value if both else value
        return Table(values, self.source, other._prefix)

    def with_value(self, path: str, value: object) -> "Table":
        """A copy in which one key, such as `plant.vin_v`, has this value."""
        key, _, rest = path.partition(".")
        if rest:
            value = self.table(key).with_value(rest, value)._values
        return Table(self._values | {key: value}, self.source, self._prefix, self._layout)

    def tables(self, key: str) -> list["Table"]:
        values = self.get(key, [])
        if not isinstance(values, list):
            self.refuse(key, f"each starts with [[{key}]], in double brackets")
        return [
            Table(v, self.source, f"{self._prefix}{key}[{i}].", self._layout)
            for i, v in enumerate(values, 1)
        ]

    def number(self, key: str, least: float, most: float, default: float | None = None) -> float:
        value = self.get(key, default)
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not least <= value <= most
        ):
            missing = "missing; it " if value is None else ""
            self.refuse(
                key, f"{missing}must be a number from {least:g} to {most:g}{_unquote(value)}"
            )
        return value

    def whole(self, key: str, least: int, most: int, default: int | None = None) -> int:
        value = self.number(key, least, most, default)
        if value != int(value):
            self.refuse(key, f"must be a whole number from {least} to {most}")
        return int(value)

    def text(self, key: str) -> str:
        value = self.get(key)
        if not isinstance(value, str) or "\0" in value:
            self.refuse(key, ("missing; it " if value is None else "") + "must be text in quotes")
        return value

    def choice(self, key: str, known: Collection[str]) -> str:
        value = self.get(key)
        if not isinstance(value, str) or value.strip().lower() not in known:
            self.refuse(key, f"must be one of {', '.join(known)}{hint(value, known)}")
        return value.strip().lower()
