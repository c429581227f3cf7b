"""Borrows the ADC and the gate machine from the core, to record one input at the full rate.

Two DMA channels do the work of a shot. Each has a fixed count, which is used up in under 0.6 ms. So
they stop and the bridge comes to rest by itself, whatever happens to Python.
"""

import time
from array import array

import machine
import micropython
import rp2
from micropython import const
from uctypes import addressof

from .._shared import LONGEST_STEP_US, PULSE_BITS, US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._core.core import Core

SAMPLES = const(256)  # of a shot, which has no more gate words than that

_MUX_CONTROL = const(0x40014004)
_ADC = const(0x4004C000)
_DMA = const(0x50000000)
_GATES_TX = const(0x5030001C)
_GATES_REQUEST, _ADC_REQUEST = 11, 36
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
_ADC_TO_DMA = const(0x1000009)  # the FIFO is on, and asks for each sample to be taken
_DMA_BUSY = const(1 << 24)
_DRIVEN_LOW = const(0x3205)  # in a pin's control register; 256 more drives it high
_SHOT_US = const(600)
_SETTLE_US = const(1400)
_DISCHARGE_US = const(4000)


class Recording:
    """`sums` has each sample, added up over the `shots`. The levels are in counts."""

    def __init__(self, sums: "array[int]", shots: int) -> None:
        self.sums, self.shots = sums, shots

    def levels(
        self, first: int = 0, end: int = SAMPLES, step: int = 1
    ) -> tuple[float, float, float]:
        """The lowest, the highest and the mean of a range of the samples."""
        found = array("I", (first, end, step))
        _levels(self.sums, found)  # type: ignore[arg-type]
        count = len(range(first, end, step))
        return found[0] / self.shots, found[1] / self.shots, found[2] / self.shots / count

    def peak(self, zero: float, first: int, end: int = SAMPLES) -> float:
        lowest, highest, _ = self.levels(first, end)
        return max(highest - zero, zero - lowest)


class Recorder:
    """Use it in a `with`, and only in the state `off`. The core stands aside meanwhile."""

    def __init__(self, core: "Core", board: "dict[str, Any]", settings: "dict[str, Any]") -> None:
        self.core, self.board, self.settings = core, board, settings
        self.lamps, self._mux_pin = core.wiring.lamps, core.wiring.mux_pin
        self._requests = core.requests
        self._samples, self._words = array("I", bytes(4 * SAMPLES)), array("I", bytes(4 * SAMPLES))
        self._channels: list[Any] = []
        # For _fire: each DMA channel with its buffer, and the ADC's channel and the count of words
        self._shot = array("I", (0, addressof(self._samples), 0, addressof(self._words), 0, 0))

    def __enter__(self) -> "Recorder":
        try:
            self._borrow()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            time.sleep_us(_SHOT_US)  # Ctrl-C may have come within a shot
        finally:
            if len(self._channels) == 2:
                _halt(self._shot)  # type: ignore[arg-type]
            self._requests.lent = 0
            for channel in self._channels:
                channel.close()

    def _borrow(self) -> None:
        self._requests.lent = 1
        time.sleep_us(LONGEST_STEP_US)
        if not self.core.lent:
            raise OSError("other code has taken the second processor core")
        try:
            for place in (0, 2):
                channel: Any = rp2.DMA()
                self._shot[place] = channel.channel
                self._channels.append(channel)
        except OSError:
            raise OSError("the measurement needs two free DMA channels") from None
        samples, words = self._channels
        control = samples.pack_ctrl(inc_read=False, treq_sel=_ADC_REQUEST)
        samples.config(read=_ADC + 4 * _ADC_FIFO, write=self._samples, count=0, ctrl=control)
        control = words.pack_ctrl(inc_write=False, treq_sel=_GATES_REQUEST)
        words.config(read=self._words, write=_GATES_TX, count=0, ctrl=control)

    def discharge(self) -> None:
        """Empty a full bridge's series capacitor, whose charge would add to the first shot."""
        machine.mem32[_GATES_TX] = _DISCHARGE_US * US << PULSE_BITS
        time.sleep_us(_DISCHARGE_US)

    def load(self, words: list[int]) -> None:
        """What each shot from now on plays. After the last word, every gate pin is low."""
        buffer = self._words
        for i, word in enumerate(words):
            buffer[i] = word
        self._shot[5] = len(words)

    def record(self, lamp: int, channel: int, shots: int, rest: bool = True) -> Recording:
        """So many shots, each with a sample every 2 µs from its start."""
        total = array("I", bytes(4 * SAMPLES))
        self._shot[4] = channel
        for _ in range(shots):
            _halt(self._shot)  # type: ignore[arg-type]
            _select(self._mux_pin, self.lamps, lamp)
            time.sleep_us(_SETTLE_US if rest else 10)
            _fire(self._shot, machine.disable_irq, machine.enable_irq)  # type: ignore[arg-type]
            time.sleep_us(_SHOT_US)
            _add(total, self._samples)  # type: ignore[arg-type]
        return Recording(total, shots)


@micropython.viper
def _halt(shot: ptr32):
    """Stop both channels and the ADC, and empty its FIFO. The core starts it again by itself."""
    adc = ptr32(_ADC)
    dma = ptr32(_DMA)
    dma[_DMA_ABORT] = 1 << shot[0] | 1 << shot[2]
    while (dma[16 * shot[0] + _DMA_CONTROL] | dma[16 * shot[2] + _DMA_CONTROL]) & _DMA_BUSY:
        pass  # erratum E13: the abort register clears before the last transfer is over
    adc[_ADC_CS] = 1
    while not adc[_ADC_CS] & _ADC_READY:  # a conversion outlives the stop
        pass
    while adc[_ADC_FCS] & _ADC_LEVEL:
        _ = adc[_ADC_FIFO]


@micropython.viper
def _select(mux_pin: int, lamps: int, lamp: int):
    for i in range(3):
        if 1 << i < lamps:
            ptr32(_MUX_CONTROL)[2 * (mux_pin + i)] = _DRIVEN_LOW | (lamp >> i & 1) << 8


@micropython.viper
def _fire(shot: ptr32, mask: object, unmask: object):
    adc = ptr32(_ADC)
    dma = ptr32(_DMA)
    samples = 16 * shot[0]
    words = 16 * shot[2]
    adc[_ADC_FCS] = _ADC_TO_DMA
    adc[_ADC_DIV] = 0
    dma[samples + _DMA_CREDITS] = (
        0  # each channel counts its FIFO afresh, since others have used it
    )
    dma[words + _DMA_CREDITS] = 0
    dma[samples + _DMA_WRITE] = shot[1]
    dma[samples + _DMA_COUNT_TRIGGER] = SAMPLES
    dma[words + _DMA_READ] = shot[3]
    # These two follow each other closely, so that shots can be added up. Ctrl-C cannot come here.
    before = mask()  # type: ignore[operator]
    adc[_ADC_CS] = _ADC_FREE_RUNNING | shot[4] << 12
    dma[words + _DMA_COUNT_TRIGGER] = shot[5]
    unmask(before)  # type: ignore[operator]


@micropython.viper
def _add(total: ptr32, samples: ptr32):
    for i in range(SAMPLES):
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
