"""`ccfl pull`: from the running controller's tuning to a board file."""

import os
import tempfile
from pathlib import Path
from typing import Any

import tomlkit

from .._errors import InputError
from .._files import board as boards
from .._files import toml, toml_text
from .files import BOARD
from .link import Link


def _tuned(raw: bytes, tuning: dict[str, Any]) -> bytes:
    """The file with these settings, and its comments, encoding and line ends as they were."""
    encoding = toml_text.encoding_of(raw).replace("cp1252", "latin-1")  # which keeps any code page
    text = raw.decode(encoding)
    document = tomlkit.parse(toml_text.with_points(text.replace("\r\n", "\n").replace("\r", "\n")))
    section = next((key for key in document if key.lower() == "settings"), "settings")
    settings = document.setdefault(section, tomlkit.table())
    spelled = {key.lower(): key for key in settings}
    for setting, value in sorted(tuning.items()):
        settings[spelled.get(setting, setting)] = value
    if "burst_hz" in tuning and "burst_divide" in spelled and "burst_divide" not in tuning:
        del settings[spelled["burst_divide"]]
    line_end = "\r\n" if "\r\n" in text else "\n"
    return tomlkit.dumps(document).replace("\n", line_end).encode(encoding)


def _check_related(path: Path, draft: Path, running: dict[str, Any]) -> None:
    """Tuning suits only the inverter that it was made on."""
    board = boards.load(draft).for_pico()
    differing = [key for key in ("topology", "lamps") if board[key] != running[key]]
    if running["name"] not in (path.stem, *(file.stem for file, _ in boards.lineage(draft))):
        differing += [key for key in ("gpio", "sense") if board[key] != running[key]]
    if differing:
        raise InputError(
            f"{path} describes another inverter than the board {running['name']!r} that the Pico "
            f"runs: they differ in {', '.join(differing)}. Give the file that you deployed"
        )


def _replace(path: Path, contents: bytes, running: dict[str, Any]) -> None:
    """The draft lies beside the file, so that it finds the same base."""
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".toml", delete=False) as file:
        draft = Path(file.name)
    try:
        draft.write_bytes(contents)
        _check_related(path, draft, running)
        draft.chmod(path.stat().st_mode if path.exists() else 0o644)
        draft.replace(path.resolve())
    except InputError as error:
        message = str(error).replace(str(draft), str(path))
        raise InputError(f"{message}; nothing was written") from None
    finally:
        draft.unlink(missing_ok=True)


def pull(path: Path, port: str | None) -> None:
    """An existing file is replaced only by a valid board for the same inverter."""
    with Link(port) as link:
        link.tell_of_interruption()
        link.need_controller()
        running = link.value(f"__import__('json').loads(open('{BOARD}').read())")
        name, tuning = running["name"], link.call("tuning")
    try:
        if path.exists():
            toml.read(path).table("settings")
            if not os.access(path, os.W_OK):
                raise InputError(f"cannot write {path}: it is read-only")
            raw = path.read_bytes()
        elif name in boards.shipped():
            raw = f'format = {toml.FORMAT}\nbase = "{name}"\n'.encode()
        else:
            raise InputError(
                f"{path} does not exist; give the file that the board {name!r} came from"
            )
        _replace(path, _tuned(raw, tuning), running)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    print(f"Wrote {', '.join(sorted(tuning)) or 'no changed setting'} to {path}.")
