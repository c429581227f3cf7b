"""The ADS1015 I2C converter that reads the slow analog inputs. An ADS1115 is too slow."""

from machine import I2C, Pin
from micropython import const

ADDRESS = const(0x48)
_RESULT = const(0)
_CONFIG = const(1)
_ONCE = const(0xC3)  # start one conversion, against ground, 4.096 V full scale
_QUICKEST = const(0xC3)  # 3,300 a second, comparator off
CONVERSION_US = const(400)
_COMMANDS = [bytes((_ONCE | channel << 4, _QUICKEST)) for channel in range(4)]


class Ads1015:
    """Each call raises OSError if the part does not answer."""

    def __init__(self, sda: int, scl: int) -> None:
        self._bus = I2C(sda // 2 % 2, sda=Pin(sda), scl=Pin(scl), freq=400_000, timeout=2000)

    def convert(self, channel: int) -> None:
        self._bus.writeto_mem(ADDRESS, _CONFIG, _COMMANDS[channel])

    def millivolts(self) -> int:
        word = self._bus.readfrom_mem(ADDRESS, _RESULT, 2)
        return 0 if word[0] & 0x80 else word[0] << 5 | word[1] >> 3
