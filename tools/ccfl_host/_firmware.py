"""The firmware's own tables and rules, for the host to use rather than repeat."""

import binascii
import json
import math
from array import array
from types import SimpleNamespace
from typing import Any

from ._sim.shim.importer import Importer

_DECORATORS = SimpleNamespace(const=lambda value: value, viper=lambda function: function)
_STOCK = {"array": SimpleNamespace(array=array), "binascii": binascii, "json": json, "math": math}
_importer = Importer(
    _STOCK | {"micropython": _DECORATORS, "machine": SimpleNamespace(mem32=None)}, {}
)
_importer.modules["ccfl"] = SimpleNamespace()  # its __init__ would import the hardware

load = _importer.load
shared: Any = load("ccfl._shared")
settings: Any = load("ccfl._settings")
BlackBox: Any = load("ccfl._faults.black_box").BlackBox
words: Any = load("ccfl._faults.words")
MEANINGS: dict[str, tuple[str, str]] = words.MEANINGS
