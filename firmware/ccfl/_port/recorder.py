"""Borrows the ADC and the gate machine from the core, to record one input at the full rate.

A shot is a finite list of words that lasts under 0.6 ms. So here too the bridge comes to rest by
itself, whatever happens to Python.
"""

import time
from array import array

import machine
import micropython
from micropython import const

from .._shared import RING
from . import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._core.core import Core

_MUX_CONTROL = const(0x40014004)
_ADC = const(0x4004C000)
_DMA = const(0x50000000)
# Registers, in words from their block
_ADC_CS = const(0)
_ADC_FCS = const(2)
_ADC_FIFO = const(3)
_ADC_DIV = const(4)
_DMA_READ = const(0)
_DMA_WRITE = const(1)
_DMA_CONTROL = const(4)
_DMA_COUNT_TRIGGER = const(7)
_DMA_ABORT = const(0x111)
_DMA_CREDITS = const(0x200)
_ADC_READY = const(0x100)
_ADC_LEVEL = const(0xF0000)
_ADC_FREE_RUNNING = const(9)
_DMA_BUSY = const(1 << 24)
_DRIVEN_LOW = const(0x3205)  # in a pin's control register; 256 more drives it high
_SAMPLE_SLOTS = const(256)
_SHOT_US = const(600)
_SETTLE_US = const(1400)


class Recording:
    """`sums` has each sample, added up over the `shots`. The levels are in counts."""

    def __init__(self, sums: "array[int]", shots: int) -> None:
        self.sums, self.shots = sums, shots

    def levels(self, first: int = 0, end: int = RING, step: int = 1) -> tuple[float, float, float]:
        """The lowest, the highest and the mean of a range of the samples."""
        found = array("I", (first, end, step))
        _levels(self.sums, found)  # type: ignore[arg-type]
        count = len(range(first, end, step))
        return found[0] / self.shots, found[1] / self.shots, found[2] / self.shots / count

    def peak(self, zero: float, first: int, end: int = RING) -> float:
        lowest, highest, _ = self.levels(first, end)
        return max(highest - zero, zero - lowest)


class Recorder:
    """Use it in a `with`, and only in the state `off`. The core stands aside meanwhile."""

    def __init__(self, core: "Core") -> None:
        self.core = core
        wiring = core.wiring
        self.lamps, self._mux_pin = wiring.lamps, wiring.mux_pin
        # For _fire: each DMA channel with its ring, and the ADC's channel and the count of words
        words_at = native.address_of(core.words)
        self._shot = array(
            "I", (wiring.sample_dma, wiring.samples_at, wiring.word_dma, words_at, 0, 0)
        )

    def __enter__(self) -> "Recorder":
        self.core.switches.lent = 1
        return self

    def __exit__(self, *_: object) -> None:
        try:
            time.sleep_us(_SHOT_US)  # Ctrl-C may have come within a shot
        finally:
            self.core.switches.lent = 0

    def load(self, words: list[int]) -> None:
        """What each shot from now on plays."""
        ring = self.core.words
        for i, word in enumerate(words):
            ring[i] = word
        self._shot[5] = len(words)

    def record(self, lamp: int, channel: int, shots: int, rest: bool = True) -> Recording:
        """So many shots, each with a sample every 2 µs from its start."""
        total = array("I", bytes(4 * RING))
        samples, self._shot[4] = self.core.samples, channel
        for _ in range(shots):
            _select(self._mux_pin, self.lamps, lamp)
            time.sleep_us(_SETTLE_US if rest else 10)
            _fire(self._shot, machine.disable_irq, machine.enable_irq)  # type: ignore[arg-type]
            time.sleep_us(_SHOT_US)
            _add(total, samples)  # type: ignore[arg-type]
        return Recording(total, shots)


@micropython.viper
def _select(mux_pin: int, lamps: int, lamp: int):
    """Stop the ADC, and set the multiplexers."""
    ptr32(_ADC)[_ADC_CS] = 1
    for i in range(3):
        if 1 << i < lamps:
            ptr32(_MUX_CONTROL)[2 * (mux_pin + i)] = _DRIVEN_LOW | (lamp >> i & 1) << 8


@micropython.viper
def _fire(shot: ptr32, mask: object, unmask: object):
    adc = ptr32(_ADC)
    dma = ptr32(_DMA)
    samples = 16 * shot[0]
    words = 16 * shot[2]
    dma[_DMA_ABORT] = 1 << shot[0]
    while dma[_DMA_ABORT] or dma[samples + _DMA_CONTROL] & _DMA_BUSY:
        pass
    while not adc[_ADC_CS] & _ADC_READY:  # a conversion outlives the stop
        pass
    while adc[_ADC_FCS] & _ADC_LEVEL:
        _ = adc[_ADC_FIFO]
    dma[samples + _DMA_CREDITS] = 0  # the channel had counted those samples
    adc[_ADC_DIV] = 0
    dma[samples + _DMA_WRITE] = shot[1]
    dma[samples + _DMA_COUNT_TRIGGER] = _SAMPLE_SLOTS
    dma[words + _DMA_READ] = shot[3]
    # These two follow each other closely, so that shots can be added up. Ctrl-C cannot come here.
    before = mask()  # type: ignore[operator]
    adc[_ADC_CS] = _ADC_FREE_RUNNING | shot[4] << 12
    dma[words + _DMA_COUNT_TRIGGER] = shot[5]
    unmask(before)  # type: ignore[operator]


@micropython.viper
def _add(total: ptr32, samples: ptr32):
    for i in range(_SAMPLE_SLOTS):
        total[i] = total[i] + samples[i]


@micropython.viper
def _levels(sums: ptr32, levels: ptr32):
    """The built-in min, max and sum would take several times as long as the shot.

    `levels` brings the range, and takes away the answers.
    """
    i = levels[0]
    lowest = sums[i]
    highest = lowest
    total = 0
    while i < levels[1]:
        if sums[i] < lowest:
            lowest = sums[i]
        if sums[i] > highest:
            highest = sums[i]
        total += sums[i]
        i += levels[2]
    levels[0] = lowest
    levels[1] = highest
    levels[2] = total
