"""`make core`."""

from .._paths import FIRMWARE
from .pico import built_module

(FIRMWARE / "ccfl" / "_port" / "built.py").write_text(built_module(), "utf-8", newline="\n")
