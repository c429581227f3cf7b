"""The slow analog inputs, read in turn through one converter."""

import math

from .signals import Steady

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._port.ads1015 import Ads1015

_RESOLUTION_MV = 4
_TOLERATED_ERRORS = 3  # in a row: one may be a spike on the bus
_SHORTED_V, _OPEN_V = 0.03, 3.25  # across a thermistor, which no temperature would give


class AnalogInputs:
    """`problem` says what is wrong while the converter does not answer."""

    def __init__(self, converter: "Ads1015", channels: dict[str, int], divider: float) -> None:
        self._converter, self._divider = converter, divider
        self._filters = {name: Steady(_RESOLUTION_MV) for name in channels}
        self._turns = [(self._filters[name], channels[name]) for name in sorted(channels)]
        self._turn, self._count = -1, len(channels)
        self._converting: Steady | None = None
        self._errors = _TOLERATED_ERRORS
        self.problem = ""

    def volts(self, name: str) -> "float | None":
        mv = self._filters[name].value if name in self._filters else None
        return None if mv is None else mv / 1000 * (self._divider if "brite" in name else 1)

    def forget(self, name: str) -> None:
        if name in self._filters:
            self._filters[name].value = None

    def step(self) -> bool:
        """Read the last conversion, and start the next. Returns whether there is news."""
        try:
            return self._take_turn()
        except OSError:
            return self._count_error()

    def _take_turn(self) -> bool:
        last, self._converting = self._converting, None
        news = last is not None and last.update(self._converter.millivolts())
        self._turn = (self._turn + 1) % self._count
        steady, channel = self._turns[self._turn]
        self._converter.convert(channel)
        self._converting = steady
        if self._errors:
            self._errors, self.problem = 0, ""
        return news

    def _count_error(self) -> bool:
        """Returns whether the readings have changed, or may have."""
        self._errors += 1
        if self._errors > _TOLERATED_ERRORS and not self.problem:
            for lost in self._filters:
                self.forget(lost)
            self.problem = (
                "no ADS1015 answers at I2C address 0x48: check its supply, SDA and SCL. "
                "Analog dimming inputs count as fallback_brightness until it does."
            )
            print("ccfl:", self.problem)
        return self._errors <= _TOLERATED_ERRORS + 1


def celsius(volts: float, beta: float) -> "float | None":
    """An NTC to ground, under a resistor from 3.3 V that equals it at 25 °C. None if broken."""
    if not _SHORTED_V < volts < _OPEN_V:
        return None
    return 1 / (1 / 298.15 + math.log(volts / (3.3 - volts)) / beta) - 273.15
