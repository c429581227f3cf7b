"""The project's files on a Pico, and the helpers that work on them there."""

import hashlib

from .._paths import FIRMWARE
from .link import Link

PACKAGE = "/lib/ccfl"
BOARD = "/ccfl_board.json"
MAIN = "/main.py"
TUNING = "/ccfl_tuning.json"
STAGED = [PACKAGE + ".new", BOARD + ".new", MAIN + ".new"]
# The SHA-256 of the main.py of each earlier release
_EARLIER_MAINS = ("996c6e598b9fc6c01af1f867cec073edd2caedb9dbdb38a41211b767deae85e8",)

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
            digest = hashlib.sha256()
            with open(p, 'rb') as f:
                while piece := f.read(1024):  # the heap may have no room for a whole file
                    digest.update(piece)
            found[p] = binascii.hexlify(digest.digest()).decode()
    return found
decode = binascii.a2b_base64
"""


def digests(files: dict[str, bytes]) -> dict[str, str]:
    return {path: hashlib.sha256(contents).hexdigest() for path, contents in files.items()}


def stop_and_prepare(link: Link) -> None:
    """Stop the controller, which puts the lamp out, and define the helpers above on the Pico."""
    link.soft_reset()
    link.run(_HELPERS)


def has_users_main(link: Link) -> bool:
    ours = digests({MAIN: (FIRMWARE / "main.py").read_bytes()})[MAIN]
    return link.value(f"digests('{MAIN}')").get(MAIN) not in (None, ours, *_EARLIER_MAINS)
