"""The controller as users see it.

What a running lamp does not need is imported where it is used, to save time and memory.
"""

import time

from . import _config, _settings
from ._dimming.analog import AnalogInputs
from ._dimming.dimmer import Dimmer
from ._port import ads1015, hardware
from ._shared import CODES
from ._tasks.chores import POLL_MS, Chores
from ._tasks.control import Control
from ._tasks.journal import Journal
from ._tasks.sequence import Sequence
from ._tuning import Tuning

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ._faults.black_box import BlackBox
    from ._faults.words import Faults
    from ._port.recorder import Recorder


class Lamp:
    """The one controller. Get it from `ccfl.start()`."""

    def __init__(self) -> None:
        hardware.check_chip()
        self._board = board = _config.read_board()
        self._settings: dict[str, Any] = board["settings"]  # with those of the mode pins
        self._hardware = port = hardware.Hardware(board)
        core = port.core
        self._control, self._requests = Control(core, board), core.requests
        self._journal = Journal(core.journal)
        self._tuning = Tuning(board["name"])

        self._analog = None
        if board["analog"]:
            converter = ads1015.Ads1015(board["gpio"]["sda"], board["gpio"]["scl"])
            divider = board["sense"].get("analog_divider", 1)
            self._analog = AnalogInputs(converter, board["analog"], divider)
        self._dimmer = Dimmer(core, board, self._analog, port.level)
        self._dimmer.timing.apply(self._settings, True)
        self._sequence = Sequence(self._control, self._dimmer, self._journal, port.keep)
        self._chores = Chores(self._control, self._sequence, self._dimmer, port, self._watch_pins)
        self._sequence.settings = self._settings
        self._control.change(half=self._dimmer.timing.half, **_config.limits(self._settings, board))
        self._control.rest(POLL_MS)
        self._control.send()
        self._requests.on = not board.get("held")  # as `ccfl bringup` does, until it has checked
        port.start()
        for _ in range(len(board["analog"]) + 1):
            self._dimmer.read_analog()
            time.sleep_us(ads1015.CONVERSION_US)
        self._modes = None
        if board["modes"]:
            from ._modes import ModePins

            self._modes = ModePins(board, self._analog, self._steady_level)
            self._follow_pins()
        self._tuning.load(self.set)
        self._dimmer.apply(self._settings)
        if port.kept:
            code, lamp = port.kept & 15, port.kept >> 4
            sound = 0 < code < len(CODES) and lamp < board["lamps"]
            self._sequence.resume_latch(code if sound else CODES.index("stalled"), lamp * sound)
            self._chores.log().resume(self._sequence.fault, lamp * sound + 1)
        else:
            port.keep(0)
        # Only now are the mode pins and the saved tuning in force.
        port.on_wake(self._sequence.step)
        port.wake()
        self._timer = hardware.every(POLL_MS, self._chores.step)

    def __repr__(self) -> str:
        now = self.status()
        text = "<Lamp %s: %s" % (now["board"], now["fault"] or now["state"])
        if now["lamp_ma"]:
            text += ", %.2f mA, %d V" % (now["lamp_ma"], now["lamp_v"])
            text += ", %.3g %% bright" % (100 * now["brightness"])
        text += ", limited by %s" % now["limit"] if now["limit"] else ""
        warnings = ("\n  warning %s: %s" % (w["code"], w["words"]) for w in now["warnings"])
        return text + ">" + "".join(warnings)

    def __getattr__(self, name: str) -> "Any":
        """A setting reads as an attribute too."""
        if name[0] != "_" and name in self._settings:
            return self._settings[name]
        raise self._unknown(name)

    def __setattr__(self, name: str, value: "Any") -> None:
        """Assigning a setting acts as `set` does. A slip must not pass for a change."""
        if name[0] == "_":
            object.__setattr__(self, name, value)
        elif name == "brightness":
            self._set_brightness(value)
        elif name in self._settings:
            self.set(**{name: value})
        else:
            raise self._unknown(name)

    def _unknown(self, name: str) -> AttributeError:
        from ._help import no_such_attribute

        return AttributeError(name if name[0] == "_" else no_such_attribute(name))

    def on(self) -> None:
        """Let the lamp run, if the enable pin says so too."""
        self._hardware.revive()  # first, since a dead core latches once the lamp is wanted
        self._requests.on = 1

    def off(self) -> None:
        """Put the lamp out. This clears a latch."""
        self._requests.on = 0
        self._sequence.offs += 1
        self._hardware.wake()

    @property
    def brightness(self) -> "float | None":
        """The share of full mean lamp current, from 0 to 1. None leaves it to the pins."""
        return self._dimmer.brightness

    @brightness.setter
    def brightness(self, share: "float | None") -> None:
        self._set_brightness(share)

    def _set_brightness(self, share: "float | None") -> None:
        if share is not None:
            _settings.check_number("brightness", share, 0, 1)
        self._dimmer.aim(share, 0)
        self._dimmer.apply(self._settings)
        self._hardware.wake()

    def fade(self, brightness: float, ms: float) -> None:
        """Move to a brightness over this time. Returns at once."""
        _settings.check_number("brightness", brightness, 0, 1)
        _settings.check_number("ms", ms, 0, 3_600_000)
        self._dimmer.aim(brightness, ms)

    def set(self, **changes: "Any") -> None:
        """Change settings, all or none. ValueError names a setting and its range."""
        board = self._board
        chosen = _settings.merged(board["settings"], changes)
        modes = _settings.without(board["modes"], changes)
        settings = _settings.merged(chosen, self._modes.settings(modes)) if self._modes else chosen
        _settings.check(settings, board)
        if self._sequence.state == "run" and self._sequence.tank:
            self._sequence.tank.check_change(settings, self._settings)
        board["settings"], board["modes"], self._settings = chosen, modes, settings
        self._sequence.settings = settings
        if "burst_hz" in changes:
            self._tuning.changes.pop("burst_divide", None)
        self._tuning.changes.update(changes)
        self._hardware.wake()

    def save(self) -> None:
        """Keep all that `set` has changed, for every later start."""
        self._tuning.save()

    def identify(self) -> "dict[str, Any]":
        """Measure the tank, at a voltage too low to strike. The lamp must be off."""
        from ._probe.identify import identify

        with self._recorder() as recorder:
            return identify(recorder, self._board, self._settings)

    def help(self) -> None:
        from ._help import TEXT

        print(TEXT)

    def settings(self) -> "dict[str, Any]":
        """A copy of every setting."""
        return dict(self._settings)

    def status(self) -> "dict[str, Any]":
        """The state, the latest measurements, and the limit that is active, if any."""
        from ._status import status

        problem = (self._analog.problem if self._analog else "") or self._tuning.problem
        return status(
            self._control,
            self._sequence,
            self._dimmer,
            self._journal,
            self._chores.first_readings(),
            problem,
        )

    def faults(self) -> "Faults":
        """The faults of this run and the last few before it. Prints in plain words."""
        return self._chores.log().faults()

    def black_box(self, latest: bool = False) -> "BlackBox | None":
        """The readings of the 50 ms before this run's first fault, or before its latest."""
        boxes = self._chores.log().boxes
        return boxes[-1 if latest else 0] if boxes else None

    def _recorder(self) -> "Recorder":
        from ._port.recorder import Recorder

        time.sleep_ms(2)  # for the tasks to act on an off() just before
        if self._sequence.state != "off":
            raise OSError("the lamp must be off: call lamp.off() first")
        return Recorder(self._control.core, self._board, self._settings)

    def _steady_level(self, name: str) -> int:
        """A pin that carries a clock counts as high."""
        return 1 if self._dimmer.timing.running(name) else self._hardware.level(name)

    def _watch_pins(self) -> None:
        if self._modes and self._modes.changed():
            self._follow_pins()

    def _follow_pins(self) -> None:
        try:
            self.set()
        except ValueError as error:
            print("ccfl: the mode pins ask for", error)
