"""What a program is told when it asks the shim for a part of MicroPython that it lacks."""

from types import SimpleNamespace
from typing import NoReturn

# The modules of MicroPython for the Pico that the shim does not have
MODULES = (
    *("cmath", "cryptolib", "deflate", "dht", "ds18x20", "framebuf", "neopixel", "onewire"),
    *("platform", "select"),
)
NO_THREAD = (
    "_thread needs the second processor core, and the controller runs on that. Use asyncio instead"
)


def words(what: str) -> str:
    return (
        f"{what} is not modelled on the virtual Pico. If MicroPython has it, run the real "
        "MicroPython with --image FILE.uf2"
    )


class Partial:
    """For a class that has only some of the real one's attributes."""

    def __getattr__(self, name: str) -> NoReturn:
        owner = vars(self).get("__name__") or type(self).__name__.lstrip("_")
        raise AttributeError(words(f"{owner}.{name}"))


class Module(Partial, SimpleNamespace):
    """A module that has only some of the real one's names."""
