"""`ccfl deploy`.

The new files are copied beside the old ones and verified. Only then is the board file removed,
the package swapped, and the new board file put in place. The firmware touches no pin without a
board file, so wherever this is cut off, the Pico has the old firmware or keeps its gates off.
"""

import base64
import hashlib
import itertools
import posixpath
import re
from contextlib import suppress

from tqdm import tqdm

from .._errors import InputError
from .._files.board import Board
from .._paths import FIRMWARE
from .build import modules
from .link import Link, LinkLost

_PACKAGE = "/lib/ccfl"
_BOARD = "/ccfl_board.json"
_MAIN = "/main.py"
_TUNING = "/ccfl_tuning.json"
_STAGED = [_PACKAGE + ".new", _BOARD + ".new", _MAIN + ".new"]
_CHUNK = 3000
_MPY_6_3 = 0x306
_FULL = re.compile(r"OSError: (\[Errno )?28\b")

_HELPERS = """
import os, hashlib, binascii
def exists(path):
    try:
        return bool(os.stat(path))
    except OSError:
        return False
def walk(path):
    if not exists(path):
        return []
    if not os.stat(path)[0] & 0x4000:
        return [path]
    return [p for name in os.listdir(path) for p in walk(path + '/' + name)] + [path + '/']
def wipe(path):
    for p in walk(path):
        os.rmdir(p[:-1]) if p[-1] == '/' else os.remove(p)
def digests(path):
    found = {}
    for p in walk(path):
        if p[-1] != '/':
            with open(p, 'rb') as f:
                found[p] = binascii.hexlify(hashlib.sha256(f.read()).digest()).decode()
    return found
decode = binascii.a2b_base64
"""


def _digests(files: dict[str, bytes]) -> dict[str, str]:
    return {path: hashlib.sha256(contents).hexdigest() for path, contents in files.items()}


def _check_pico(link: Link) -> None:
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


def _copy(link: Link, files: dict[str, bytes]) -> None:
    folders = {posixpath.dirname(path) for path in files}
    for folder in sorted({"/lib", *folders} - {"/"}):
        link.run(f"exists({folder!r}) or os.mkdir({folder!r})")
    with tqdm(total=sum(map(len, files.values())), unit="B", unit_scale=True, leave=False) as bar:
        for path, contents in files.items():
            starts = range(0, len(contents), _CHUNK)
            for start in starts:
                chunk = contents[start : start + _CHUNK]
                link.run(
                    (f"f = open({path!r}, 'wb')\n" if start == 0 else "")
                    + f"f.write(decode({base64.b64encode(chunk)!r}))\n"
                    + ("f.close()" if start == starts[-1] else "")
                )
                bar.update(len(chunk))


def _stage(link: Link, files: dict[str, bytes]) -> None:
    clear = f"for p in {[*_STAGED, _PACKAGE + '.old']}: wipe(p)"
    try:
        link.run(clear)
        _copy(link, files)
        found = link.value(f"{{p: d for top in {_STAGED} for p, d in digests(top).items()}}")
        if found != _digests(files):
            raise InputError("the copy on the Pico differs from the original")
    except InputError as error:
        if not isinstance(error, LinkLost):
            with suppress(InputError):
                link.run(clear)
        full = " Its flash is full: remove some files." if _FULL.search(str(error)) else ""
        raise InputError(
            f"{error}\nThe lamp is off, and the Pico's old files are untouched.{full} Deploy again."
        ) from None


def _swap(link: Link, staged: dict[str, bytes], keep_old_main: bool) -> None:
    link.run(f"wipe('{_BOARD}')")
    if any(path.startswith(_PACKAGE) for path in staged):
        link.run(f"exists('{_PACKAGE}') and os.rename('{_PACKAGE}', '{_PACKAGE}.old')")
        link.run(f"os.rename('{_PACKAGE}.new', '{_PACKAGE}'); wipe('{_PACKAGE}.old')")
    if keep_old_main:
        names = (f"{_MAIN}.old{i}" for i in itertools.count(1))
        backup = next(name for name in names if not link.value(f"exists('{name}')"))
        link.run(f"os.rename('{_MAIN}', '{backup}')")
        print(f"Your main.py is kept as {backup}.")
    if _MAIN + ".new" in staged:
        link.run(f"os.rename('{_MAIN}.new', '{_MAIN}')")
    link.run(f"os.rename('{_BOARD}.new', '{_BOARD}')")


def _restart(link: Link, our_main: bool) -> None:
    link.reboot()
    if not our_main:  # which may never reach a prompt
        print(
            "Your own main.py is kept. It starts the lamp if it has `import ccfl` and "
            "`lamp = ccfl.start()`; --replace-main installs ours."
        )
    elif "Traceback" in (said := link.listen().strip()) or "ccfl is running" not in said:
        raise InputError(f"the firmware did not start:\n{said}")
    else:
        print(said)


def deploy(board: Board, port: str | None, replace_main: bool) -> None:
    package, main = modules(), (FIRMWARE / "main.py").read_bytes()
    with Link(port) as link:
        _check_pico(link)
        link.soft_reset()
        link.run(_HELPERS)
        if link.value("exists('/ccfl')"):
            raise InputError(
                f"the Pico has a folder /ccfl, which would be imported in place of {_PACKAGE}; "
                "remove it with `mpremote rm -r :/ccfl`"
            )
        users_main = link.value(f"digests('{_MAIN}')") not in ({}, _digests({_MAIN: main}))
        our_main = replace_main or not users_main

        staged = {_BOARD + ".new": board.pico_files()[_BOARD]}
        if our_main:
            staged[_MAIN + ".new"] = main
        if link.value(f"digests('{_PACKAGE}')") != _digests(package):
            staged |= {p.replace(_PACKAGE, _PACKAGE + ".new", 1): c for p, c in package.items()}
        _stage(link, staged)
        try:
            _swap(link, staged, keep_old_main=users_main and replace_main)
        except InputError as error:
            raise InputError(f"{error}\nThe lamp may stay off until you deploy again.") from None

        print(f"Deployed {board.name} on {link.device}.")
        if link.value(f"exists('{_TUNING}')"):
            print(f"The saved tuning in {_TUNING} is kept. It goes over its board's settings.")
        _restart(link, our_main)
