"""The running controller, as a program on a PC or a Raspberry Pi sees it."""

from typing import Any, Self

from .._errors import InputError
from .._files.typed import hint
from .._firmware import settings as rules
from .link import Link

_LAMP = "__import__('ccfl').start()"


class Controller:
    """The controller on a Pico's USB port, with the calls of its `lamp` object.

    `port` is as for mpremote, and may be left out if one Pico is plugged in. Connecting and
    closing leave the lamp as it is. A refused value or a lost cable raises `InputError`.
    """

    _link: Link

    def __init__(self, port: str | None = None) -> None:
        object.__setattr__(self, "_link", Link(port))
        try:
            self._link.tell_of_interruption()
            self._link.need_controller()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __setattr__(self, name: str, value: Any) -> None:
        """A misspelt name must not pass for a change to the lamp."""
        known = [*rules.NUMBERS, *rules.CHOICES, "brightness"]
        if name == "brightness":
            object.__setattr__(self, name, value)
        elif name in known:
            self.set(**{name: value})
        else:
            cure = f"; call {name}()" if hasattr(Controller, name) else hint(name, known)
            raise AttributeError(f"{name} is not a setting{cure}")

    def close(self) -> None:
        self._link.close()

    def on(self) -> None:
        """Let the lamp run, if the enable pin says so too."""
        self._link.call("on")

    def off(self) -> None:
        """Put the lamp out. This also clears a latched fault."""
        self._link.call("off")

    @property
    def brightness(self) -> float | None:
        """From 0 to 1. None leaves it to the dimming inputs."""
        share: float | None = self._link.value(f"{_LAMP}.brightness")
        return share

    @brightness.setter
    def brightness(self, share: float | None) -> None:
        self._link.call("brightness", share)

    def set(self, /, **changes: Any) -> None:
        """Change settings, all or none, until the Pico is reset."""
        known = [*rules.NUMBERS, *rules.CHOICES]
        for name in changes:
            if name not in known:
                raise InputError(
                    f"there is no setting {name!r:.80}{hint(name, [*known, 'brightness'])}"
                )
        self._link.call("set", changes)

    def save(self) -> None:
        """Keep the changed settings for every later start."""
        self._link.call("save")

    def settings(self) -> dict[str, Any]:
        return dict(self._link.call("settings"))

    def status(self) -> dict[str, Any]:
        """The state, the readings and the warnings."""
        return {"warnings": []} | dict(self._link.call("status"))  # release 0.1.0 has none

    def faults(self) -> list[dict[str, Any]]:
        """The recorded faults, oldest first. Each has its `code` and its `lamp`."""
        return list(self._link.value(f"[fault for fault in {_LAMP}.faults()]"))
