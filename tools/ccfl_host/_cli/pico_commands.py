"""The subcommands that talk to a Pico."""

import argparse
import json
from typing import Any

from .._errors import InputError
from .board_commands import warn

_WORDS = {
    "on": "The lamp is switched on. It runs if the enable pin says so too.",
    "off": "The lamp is switched off.",
    "save": "The settings are saved on the Pico.",
}


def deploy(arguments: argparse.Namespace) -> int:
    from .._files import board as boards
    from .._files.board_warnings import conflicts
    from .._pico.deploy import deploy as run

    board = boards.load(arguments.board)
    warn(board, conflicts(board))
    run(board, arguments.port, arguments.replace_main)
    return 0


def status(arguments: argparse.Namespace) -> int:
    from .._pico.controller import Controller
    from .._pico.status_words import text

    with Controller(arguments.port) as lamp:
        if arguments.json:
            print(json.dumps(lamp.status() | {"faults": lamp.faults()}, indent=2))
        else:
            print(text(lamp.status(), lamp._link.call("faults")["words"]))
    return 0


def _brightness(text: str) -> float | None:
    from .._files import typed

    if text.strip().lower() in ("pins", "none"):
        return None
    share = typed.number(text.removesuffix("%"))
    if share is not None and text.endswith("%"):
        share /= 100
    if share is None or not 0 <= share <= 1:
        raise InputError(f"brightness = {text!r:.80}: must be from 0 to 1, 0% to 100%, or pins")
    return share


def _parsed(words: list[str]) -> tuple[dict[str, Any], list[str]]:
    from .._files import typed

    changes, actions = {}, []
    for word in words:
        name, equals, text = word.partition("=")
        name = name.strip().lower()
        if not equals and name in _WORDS:
            actions.append(name)
        elif not name or not text:
            raise InputError(f"{word!r:.80}: write NAME=VALUE with no spaces, or on, off or save")
        elif name in changes:
            raise InputError(f"{name} is given twice")
        else:
            changes[name] = _brightness(text) if name == "brightness" else typed.value(text)
    return changes, actions


def change(arguments: argparse.Namespace) -> int:
    """The settings go first, since they are all that the Pico may refuse."""
    from .._pico.controller import Controller

    changes, actions = _parsed(arguments.words)
    settings = {name: value for name, value in changes.items() if name != "brightness"}
    with Controller(arguments.port) as lamp:
        if settings:
            lamp.set(**settings)
        if "brightness" in changes:
            lamp.brightness = changes["brightness"]
        for name, value in changes.items():
            print(f"{name} = {'pins' if value is None else json.dumps(value)}")
        for action in actions:
            getattr(lamp, action)()
            print(_WORDS[action])
    if settings and "save" not in actions:
        print("This lasts until the Pico is reset. `ccfl set save` keeps the settings.")
    if "brightness" in changes and "save" in actions:
        print("The brightness is not a setting, and is not saved.")
    return 0


def tune(arguments: argparse.Namespace) -> int:
    from .._pico.tune.server import serve

    serve(arguments.port, arguments.http, not arguments.no_browser)
    return 0


def pull(arguments: argparse.Namespace) -> int:
    from .._pico.pull import pull as run

    run(arguments.file, arguments.port)
    return 0


def selftest(arguments: argparse.Namespace) -> int:
    from .._pico.selftest.command import selftest as run

    return run(arguments.port, arguments.yes)


def bringup(arguments: argparse.Namespace) -> int:
    from .._pico.bringup.pico import Pico
    from .._pico.bringup.steps import bringup as run

    return run(arguments.board, arguments.out, Pico(arguments.port))


def remove(arguments: argparse.Namespace) -> int:
    from .._pico.remove import remove as run

    run(arguments.port, arguments.all)
    return 0
