"""`ccfl pull`: from the running controller's tuning to a board file."""

import tempfile
from pathlib import Path
from typing import Any

import tomlkit

from .._errors import InputError
from .._files import board as boards
from .._files import toml
from .link import Link


def _tuned(raw: bytes, tuning: dict[str, Any]) -> bytes:
    """The file with these settings, and its comments, encoding and line ends as they were."""
    encoding = toml.encoding_of(raw).replace("cp1252", "latin-1")  # which keeps any code page
    text = raw.decode(encoding)
    document = tomlkit.parse(text.replace("\r\n", "\n").replace("\r", "\n"))
    section = next((key for key in document if key.lower() == "settings"), "settings")
    settings = document.setdefault(section, tomlkit.table())
    spelled = {key.lower(): key for key in settings}
    for setting, value in sorted(tuning.items()):
        settings[spelled.get(setting, setting)] = value
    if "burst_hz" in tuning and "burst_divide" in spelled and "burst_divide" not in tuning:
        del settings[spelled["burst_divide"]]
    line_end = "\r\n" if "\r\n" in text else "\n"
    return tomlkit.dumps(document).replace("\n", line_end).encode(encoding)


def _replace(path: Path, contents: bytes) -> None:
    """The draft lies beside the file, so that it finds the same base."""
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".toml", delete=False) as file:
        draft = Path(file.name)
    try:
        draft.write_bytes(contents)
        boards.load(draft)
        draft.chmod(path.stat().st_mode if path.exists() else 0o644)
        draft.replace(path.resolve())
    except InputError as error:
        message = str(error).replace(str(draft), str(path))
        raise InputError(f"{message}; nothing was written") from None
    finally:
        draft.unlink(missing_ok=True)


def pull(path: Path, port: str | None) -> None:
    """An existing file is replaced only by a valid board."""
    with Link(port) as link:
        if not link.controller_runs():
            raise InputError(
                "the controller is not running; reset the Pico, or start it at the REPL"
            )
        name, tuning = link.call("status")["board"], link.call("tuning")
    try:
        if path.exists():
            toml.read(path).table("settings")
            raw = path.read_bytes()
        elif name in boards.shipped():
            raw = f'format = {toml.FORMAT}\nbase = "{name}"\n'.encode()
        else:
            raise InputError(
                f"{path} does not exist; give the file that the board {name!r} came from"
            )
        _replace(path, _tuned(raw, tuning))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    print(f"Wrote {', '.join(sorted(tuning)) or 'no changed setting'} to {path}.")
