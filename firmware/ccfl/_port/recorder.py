"""Borrows the ADC and the gate machine from the tick, to record one input at the full rate.

A shot is a finite list of words that lasts under 0.6 ms. So here too the bridge comes to rest by
itself, whatever happens to Python.
"""

import time
from array import array

import micropython
from micropython import const

from .. import _slots as at

# slots: begin (written by `make slots`)
_DRIVEN_LOW = const(12805)
_ADC_CS = const(0)
_ADC_FCS = const(2)
_ADC_FIFO = const(3)
_ADC_DIV = const(4)
_DMA_READ = const(0)
_DMA_WRITE = const(1)
_DMA_COUNT_TRIGGER = const(7)
_DMA_ABORT = const(273)
_ADC_LEVEL = const(983040)
_SAMPLE_SLOTS = const(256)
_SAMPLES = const(0)
_ADC_BLOCK = const(300)
_DMA_BLOCK = const(303)
_WORD_DMA = const(310)
_SAMPLE_DMA = const(311)
_MUX_CONTROL = const(330)
_LAMPS = const(338)
_WORD_AT = const(416)
_WORD_SLOTS = const(256)
# slots: end

_SHOT_US = const(600)
_SETTLE_US = const(1400)
_ADC_FREE_RUNNING = const(9)


class Recording:
    """`sums` has each sample, added up over the `shots`. The levels are in counts."""

    def __init__(self, sums: "array[int]", shots: int) -> None:
        self.sums, self.shots = sums, shots
        levels = array("I", bytes(12))
        _levels(sums, levels)  # type: ignore[arg-type]
        self.lowest, self.highest = levels[0] / shots, levels[1] / shots
        self.mean = levels[2] / shots / at.SAMPLE_SLOTS

    def peak(self, zero: float) -> float:
        return max(self.highest - zero, zero - self.lowest)


class Recorder:
    """Use it in a `with`, and only in the state `off`. The tick stands aside meanwhile."""

    def __init__(self, s: memoryview) -> None:
        self._s, self._count = s, 0

    def __enter__(self) -> "Recorder":
        s = self._s
        s[at.LENT] = 1
        if s[at.STATE] != at.OFF or not s[at.IDLE]:
            s[at.LENT] = 0
            raise OSError("the lamp must be off: call lamp.off() first")
        return self

    def __exit__(self, *_: object) -> None:
        s = self._s
        try:
            time.sleep_us(_SHOT_US)  # Ctrl-C may have come within a shot
        finally:
            s[at.RESAMPLE], s[at.PACED_HALF], s[at.MUX_SET] = 1, 0, at.MOST_LAMPS
            s[at.LENT] = 0

    def load(self, words: list[int]) -> None:
        """What each shot from now on plays."""
        self._count = len(words)
        self._s[at.WORDS : at.WORDS + len(words)] = array("I", words)

    def record(self, lamp: int, channel: int, shots: int, rest: bool = True) -> Recording:
        """So many shots, each with a sample every 2 µs from its start."""
        total = array("I", bytes(4 * at.SAMPLE_SLOTS))
        for _ in range(shots):
            _select(self._s, lamp)  # type: ignore[arg-type]
            time.sleep_us(_SETTLE_US if rest else 10)
            _fire(self._s, channel, self._count)  # type: ignore[arg-type]
            time.sleep_us(_SHOT_US)
            _add(total, self._s)  # type: ignore[arg-type]
        return Recording(total, shots)


@micropython.viper
def _select(s: ptr32, lamp: int):
    """Stop the ADC, and set the multiplexers."""
    ptr32(s[_ADC_BLOCK])[_ADC_CS] = 1
    for i in range(3):
        if 1 << i < s[_LAMPS]:
            ptr32(s[_MUX_CONTROL])[2 * i] = _DRIVEN_LOW | (lamp >> i & 1) << 8


@micropython.viper
def _fire(s: ptr32, channel: int, count: int):
    adc = ptr32(s[_ADC_BLOCK])
    dma = ptr32(s[_DMA_BLOCK])
    samples = 16 * s[_SAMPLE_DMA]
    words = 16 * s[_WORD_DMA]
    dma[_DMA_ABORT] = 1 << s[_SAMPLE_DMA]
    while dma[_DMA_ABORT]:
        pass
    while adc[_ADC_FCS] & _ADC_LEVEL:
        address = adc[_ADC_FIFO]
    adc[_ADC_DIV] = 0
    address = dma[samples + _DMA_WRITE]
    dma[samples + _DMA_WRITE] = address - (address & (4 * _SAMPLE_SLOTS - 1))
    dma[samples + _DMA_COUNT_TRIGGER] = _SAMPLE_SLOTS
    address = dma[words + _DMA_READ]
    dma[words + _DMA_READ] = address - (address & (4 * _WORD_SLOTS - 1))
    s[_WORD_AT] = count
    # These two follow each other closely, so that shots can be added up.
    adc[_ADC_CS] = _ADC_FREE_RUNNING | channel << 12
    dma[words + _DMA_COUNT_TRIGGER] = count


@micropython.viper
def _add(total: ptr32, s: ptr32):
    for i in range(_SAMPLE_SLOTS):
        total[i] = total[i] + s[_SAMPLES + i]


@micropython.viper
def _levels(sums: ptr32, levels: ptr32):
    """The built-in min, max and sum would take several times as long as the shot."""
    lowest = sums[0]
    highest = lowest
    total = 0
    for i in range(_SAMPLE_SLOTS):
        if sums[i] < lowest:
            lowest = sums[i]
        if sums[i] > highest:
            highest = sums[i]
        total += sums[i]
    levels[0] = lowest
    levels[1] = highest
    levels[2] = total
