"""`ccfl deploy`.

The new files are copied beside the old ones and verified. Only then is the board file removed,
the package swapped, and the new board file put in place. The firmware touches no pin without a
board file, so wherever this is cut off, the Pico has the old firmware or keeps its gates off.
"""

import base64
import itertools
import posixpath
import re
from contextlib import suppress

from .._errors import InputError
from .._files.board import Board
from .._firmware import settings as rules
from .._paths import FIRMWARE
from .build import modules
from .files import BOARD, MAIN, PACKAGE, STAGED, TUNING, digests, has_users_main, stop_and_prepare
from .link import Link, LinkLost
from .progress import Progress

_CHUNK = 3000
_MPY_6_3 = 0x306
_FULL = re.compile(r"OSError: (\[Errno )?28\b")


def check_pico(link: Link) -> None:
    python = "__import__('sys').implementation"
    chip, version, mpy = link.value(
        f"[__import__('os').uname().machine, {python}.version[:2], getattr({python}, '_mpy', 0)]"
    )
    if "RP2040" not in chip or "Pico W" in chip:
        raise InputError(
            f"this is a {chip}; the firmware needs a plain Pico, with an RP2040 and no radio"
        )
    if tuple(version) < (1, 25) or mpy & 0x3FF != _MPY_6_3:
        raise InputError(
            f"this Pico has MicroPython {version[0]}.{version[1]}; install one from 1.25 to 1.29, "
            "from micropython.org"
        )


def _copy(link: Link, files: dict[str, bytes], progress: Progress) -> None:
    folders = {posixpath.dirname(path) for path in files}
    for folder in sorted({"/lib", *folders} - {"/"}):
        link.run(f"exists({folder!r}) or os.mkdir({folder!r})")
    total, sent = sum(map(len, files.values())), 0
    for path, contents in files.items():
        starts = range(0, len(contents), _CHUNK)
        for start in starts:
            chunk = contents[start : start + _CHUNK]
            link.run(
                (f"f = open({path!r}, 'wb')\n" if start == 0 else "")
                + f"f.write(decode({base64.b64encode(chunk)!r}))\n"
                + ("f.close()" if start == starts[-1] else "")
            )
            sent += len(chunk)
            progress.share = sent / total


def _stage(link: Link, files: dict[str, bytes], progress: Progress) -> None:
    clear = f"for p in {[*STAGED, PACKAGE + '.old']}: wipe(p)"
    try:
        link.run(clear)
        _copy(link, files, progress)
        found = link.value(f"{{p: d for top in {STAGED} for p, d in digests(top).items()}}")
        if found != digests(files):
            raise InputError("the copy on the Pico differs from the original")
    except InputError as error:
        if not isinstance(error, LinkLost):
            with suppress(InputError):
                link.run(clear)
        full = " Its flash is full: remove some files." if _FULL.search(str(error)) else ""
        raise InputError(
            f"{error}\nThe lamp is off, and the Pico's old files are untouched.{full} Deploy again."
        ) from None


def _swap(link: Link, staged: dict[str, bytes], keep_old_main: bool, progress: Progress) -> None:
    link.run(f"wipe('{BOARD}')")
    if any(path.startswith(PACKAGE) for path in staged):
        link.run(f"exists('{PACKAGE}') and os.rename('{PACKAGE}', '{PACKAGE}.old')")
        link.run(f"os.rename('{PACKAGE}.new', '{PACKAGE}'); wipe('{PACKAGE}.old')")
    if keep_old_main:
        names = (f"{MAIN}.old{i}" for i in itertools.count(1))
        backup = next(name for name in names if not link.value(f"exists('{name}')"))
        link.run(f"os.rename('{MAIN}', '{backup}')")
        progress.say(f"Your main.py is kept as {backup}.")
    if MAIN + ".new" in staged:
        link.run(f"os.rename('{MAIN}.new', '{MAIN}')")
    link.run(f"os.rename('{BOARD}.new', '{BOARD}')")


def _tuning_note(link: Link, board: Board) -> str:
    """What the firmware will make of the saved tuning, by the rules that it loads it with."""
    unused = "The Pico's saved tuning is kept but not used, because"
    delete = f"To delete it: mpremote rm :{TUNING[1:]} + reset"
    try:
        stored = link.value(f"__import__('json').loads(open('{TUNING}').read())")
        saved = dict(stored["settings"])
        other = ", ".join(f"{k} = {v}" for k, v in saved.items() if board.settings.get(k) != v)
        if stored["format"] > 1:
            return f"{unused} a later release wrote it."
        if stored["board"] != board.name:
            same = "" if other else f" {board.name} has the same values already."
            return f"{unused} it was saved for the board {stored['board']}.{same} {delete}"
        rules.check(rules.merged(board.settings, saved), board.for_pico())
    except LinkLost:
        raise
    except (InputError, LookupError, TypeError):
        return f"{unused} it is damaged. {delete}"
    except ValueError as error:
        return f"{unused} this board refuses it ({error}). {delete}"
    if not other:
        return f"The Pico's saved tuning is kept, and equals the board file. {delete}"
    return f"The Pico's saved tuning is kept, and overrides the board file with {other}. {delete}"


def _restart(link: Link, our_main: bool) -> str:
    link.reboot()
    if not our_main:  # which may never reach a prompt
        return (
            "Your own main.py is kept. It starts the lamp if it has `import ccfl` and "
            "`lamp = ccfl.start()`; --replace-main installs ours."
        )
    if "Traceback" in (said := link.listen().strip()) or "ccfl is running" not in said:
        raise InputError(f"the firmware did not start:\n{said}")
    return "\n".join(line for line in said.splitlines() if TUNING not in line)  # told already


def _deploy(link: Link, board: Board, replace_main: bool, progress: Progress) -> None:
    check_pico(link)
    progress.step("Building the firmware")
    package, main = modules(), (FIRMWARE / "main.py").read_bytes()
    progress.step("Stopping the lamp")
    stop_and_prepare(link)
    if link.value("exists('/ccfl')"):
        raise InputError(
            f"the Pico has a folder /ccfl, which would be imported in place of {PACKAGE}; "
            "remove it with `mpremote rm -r :/ccfl`"
        )
    users_main = has_users_main(link)
    our_main = replace_main or not users_main

    staged = {BOARD + ".new": board.pico_files()[BOARD]}
    if our_main:
        staged[MAIN + ".new"] = main
    if link.value(f"digests('{PACKAGE}')") != digests(package):
        staged |= {p.replace(PACKAGE, PACKAGE + ".new", 1): c for p, c in package.items()}
    progress.step("Copying")
    _stage(link, staged, progress)
    progress.step("Restarting")
    try:
        _swap(link, staged, users_main and replace_main, progress)
    except InputError as error:
        raise InputError(f"{error}\nThe lamp may stay off until you deploy again.") from None

    progress.say(f"Deployed {board.name} on {link.device}.")
    if link.value(f"exists('{TUNING}')"):
        progress.say(_tuning_note(link, board))
    progress.say(_restart(link, our_main))


def deploy(board: Board, port: str | None, replace_main: bool) -> None:
    with Progress() as progress:
        progress.step("Connecting to the Pico")
        with Link(port) as link:
            _deploy(link, board, replace_main, progress)
