"""The core's traffic with the chip, by register.

Both DMA channels are leased: each tick stops them and starts them again with a small count. So
when the tick stops, the gates come to rest, and the ADC stops writing to memory that a soft reset
is about to reuse.
"""

from machine import mem32

from .._shared import FRAMES, RING, US
from .fixed import words
from .records import Limits, Wiring

_IO_STATUS, _IO_CONTROL, _IO_EDGES = 0x40014000, 0x40014004, 0x400140F0
_PLL = 0x40028008
_ADC_CS, _ADC_FCS, _ADC_FIFO, _ADC_DIV = 0x4004C000, 0x4004C008, 0x4004C00C, 0x4004C010
_PWM_COMPARE = 0x4005000C
_TIMER = 0x40054028
_DMA_READ, _DMA_WRITE, _DMA_CONTROL, _DMA_START = 0x50000000, 0x50000004, 0x50000010, 0x5000001C
_DMA_ABORT, _DMA_CREDITS = 0x50000444, 0x50000800
_METER_LEVELS, _METER_RX, _RAMP_TX, _RAMP_RX = 0x5020000C, 0x50200020, 0x5020001C, 0x5020002C
_PIO_DEBUG, _PIO_LEVELS, _PIO_FORCE, _PIO_CODE = 0x50300008, 0x5030000C, 0x50300034, 0x50300048
_BRAKE_TX, _BRAKE_RX, _TICKER_DIVIDER, _GATES_SHIFT = 0x50300014, 0x50300024, 0x503000F8, 0x50300118

_GATES_STALLED = 1 << 27
_SHIFT_RIGHT, _JOINED = 1 << 19, 1 << 30
_ADC_SCANNING = 0xF0009  # round robin over four channels, free running
_ADC_TO_DMA, _ADC_READY, _ADC_EMPTY, _ADC_SLIPPED = 0x1000009, 0x100, 0x100, 0xC00
_DMA_BUSY = 1 << 24
_DRIVEN_LOW = 0x3205  # in a pin's control register; 256 more drives it high
_SAMPLE_LEASE = 12 * FRAMES  # three windows, which spares the fourth in the ring
_PATIENCE = 100  # reads of a register: over 3 µs, however the compiler arranges them
_LONGEST_FRAME = 1563  # clocks, for a tick of at most 200 µs
_DETUNING = 11  # halvings: a frame is 1/2048 short, so the points pass every phase in some ms
_FRAME_DUE_US = 50  # four of the longest frames
_STAMP_MASK = 0x3FFFFFFF  # the same as MicroPython's ticks_us()
_LAG = 15 * US  # about from the reading of the meters to that of the time
_LONG_AGO = -(1 << 28)

OVER_VOLTAGE, OVER_CURRENT, SURGE = 1, 2, 3  # what tripped the brake


class Port:
    def __init__(self, wiring: Wiring, limits: Limits) -> None:
        self._wiring, self._limits = wiring, limits
        self.stamp_us = self.elapsed_us = 0
        self.sample_at = 0  # where the next frame will stand in the ring
        self.new_frames = 0
        self.frame = _LONGEST_FRAME  # clocks
        self.tick = FRAMES * _LONGEST_FRAME
        self.sixteenths = 0  # of the half period, in a frame
        self.blind = 0  # the samples cannot be trusted
        self.idle = 0  # the gate machine has run out of words
        self.clock_moved = 0
        self.enable = self.enable_drops = 0  # the pin says run; how often it has stopped saying so
        self.trip = 0
        self.ramp_laps = 0  # 0 if the ramp never ended
        # The logic inputs' last high and low times, rising edges so far, and the last one's moment
        self.highs, self.lows, self.rises, self.edges = words(3), words(3), words(3), words(3)
        self._braked = self._paced_half = self._dead_laps = self._ramp_limit = self._level = 0
        self._lamp = -1

    def collect(self, resample: int) -> None:
        levels = mem32[_METER_LEVELS]
        self.ramp_laps = 0
        self.read_ramp()  # and so make room for a fresher reading
        stamp_us = mem32[_TIMER] & _STAMP_MASK
        self.elapsed_us = min((stamp_us - self.stamp_us) & _STAMP_MASK, 1 << 20)
        self.stamp_us = stamp_us
        self._renew_samples(resample)
        self.idle = mem32[_PIO_DEBUG] >> 27 & 1
        self.clock_moved = (mem32[_PLL] & 0xFFF | mem32[_PLL + 4] & 0x77000) != self._wiring.pll
        self._read_enable()
        self._read_brake()
        for i in range(3):
            self._read_meter(i, levels >> 8 * i + 4 & 7)

    def read_ramp(self) -> None:
        for _ in range(mem32[_METER_LEVELS] >> 28 & 7):
            word = mem32[_RAMP_RX]
            self.ramp_laps = ((word >> 16) - word) & 0xFFFF

    def spent(self) -> int:
        """The present moment."""
        now_us: int = mem32[_TIMER]
        return ((now_us - self.stamp_us) & 0xFFFF) * US

    def drop_words(self) -> int:
        """The cycle in progress finishes. Returns the place in the ring that DMA had reached."""
        place = self._stop_words()
        mem32[_GATES_SHIFT] = _JOINED | _SHIFT_RIGHT  # a change of join empties the FIFO
        mem32[_GATES_SHIFT] = _SHIFT_RIGHT
        self._recount(self._wiring.word_dma)
        return place

    def play_words(self, until: int, starting: int) -> None:
        """If the queue has run dry meanwhile, the next tick finds out. Nothing starts abruptly."""
        if starting or not mem32[_PIO_DEBUG] & _GATES_STALLED:
            count = (until - self._stop_words()) & RING - 1
            mem32[_DMA_START + 64 * self._wiring.word_dma] = count
        if starting:  # the machine notes its stall anew on each clock, until the first word is in
            for _ in range(_PATIENCE):
                if mem32[_PIO_LEVELS] >> 24 & 7:
                    break
            mem32[_PIO_DEBUG] = _GATES_STALLED

    def pace(self, half: int, keep_tick: int) -> None:
        """Pace the ADC so that the frames of any window fall evenly over the drive's half cycle.

        A frame lasts an odd number of sixteenths of the half period. The mean square of a window is
        then the true one, at every frequency, with no beat. A slight detuning keeps the sixteen
        points moving along the waveform, so that the ADC never locks to it.
        """
        if 2 * half + keep_tick != self._paced_half:
            self._paced_half = 2 * half + keep_tick
            self.sixteenths = ((_LONGEST_FRAME << 12) // half - 1) | 1
            # While the frequency moves, only a frame near a quarter cycle keeps the points spread.
            # That is 7 or 9 sixteenths, give or take half cycles, unless it cuts the window short.
            spread = self.sixteenths - (self.sixteenths - 9 & 15)
            if keep_tick and self.sixteenths & 15 != 7 and 10 * spread > 7 * self.sixteenths:
                self.sixteenths = spread
            elif keep_tick and abs(self.sixteenths - 16) == 1:  # which would hide the real power
                self.sixteenths = 13
            frame = half * self.sixteenths >> 4
            frame -= frame >> _DETUNING
            self.frame = frame >> 8
            mem32[_ADC_DIV] = frame * 12 // 125 - 256  # four samples, at 48 MHz
        tick = FRAMES * (_LONGEST_FRAME if keep_tick else self.frame)
        if tick != self.tick:
            self.tick = tick
            mem32[_TICKER_DIVIDER] = tick << 16

    def apply(self, lamp: int, upper: int, lower: int, ramp_limit: int) -> None:
        """Set the multiplexers, the comparator's levels in counts, and the rest that has
        changed.
        """
        wiring = self._wiring
        if lamp != self._lamp:
            self._lamp = lamp
            for i in range(3):
                if 1 << i < wiring.lamps:
                    mem32[_IO_CONTROL + 8 * (wiring.mux_pin + i)] = (
                        _DRIVEN_LOW | (lamp >> i & 1) << 8
                    )
        if wiring.level_pin >= 0 and upper >> 4 << 8 | lower >> 4 != self._level:
            self._level = upper >> 4 << 8 | lower >> 4
            self._set_duty(wiring.level_pin, upper >> 4)
            self._set_duty(wiring.level_pin + 1, lower >> 4)
        if ramp_limit != self._ramp_limit:
            self._ramp_limit = ramp_limit
            mem32[_RAMP_TX] = ramp_limit
        if self._limits.dead_laps != self._dead_laps:
            self._dead_laps = self._limits.dead_laps
            for i in range(4):
                place = wiring.dead_at[i]
                mem32[_PIO_CODE + 4 * (place >> 16)] = place & 0xFFE0 | self._dead_laps

    def forget(self) -> None:
        """Other code has had the ADC and the multiplexers."""
        self._paced_half = 0
        self._lamp = -1

    def wake_tasks(self) -> None:
        mem32[_PIO_FORCE] = 1

    def _set_duty(self, pin: int, duty: int) -> None:
        register = _PWM_COMPARE + 20 * (pin >> 1 & 7)
        shift = 16 * (pin & 1)
        mem32[register] = mem32[register] & 0x1FF << 16 - shift | duty << shift

    def _stop(self, channel: int) -> None:
        """The abort bit clears too early (erratum E13), so wait for the channel itself. Only
        then are its addresses true (erratum E12).
        """
        mem32[_DMA_ABORT] = 1 << channel
        for _ in range(_PATIENCE):
            if not (mem32[_DMA_ABORT] or mem32[_DMA_CONTROL + 64 * channel] & _DMA_BUSY):
                break

    def _recount(self, channel: int) -> None:
        """A channel counts its FIFO's words itself, so it must be told when they are taken away."""
        mem32[_DMA_CREDITS + 64 * channel] = 0

    def _stop_words(self) -> int:
        self._stop(self._wiring.word_dma)
        address: int = mem32[_DMA_READ + 64 * self._wiring.word_dma]
        return address >> 2 & RING - 1

    def _renew_samples(self, resample: int) -> None:
        channel = self._wiring.sample_dma
        self._stop(channel)
        at = mem32[_DMA_WRITE + 64 * channel] >> 2 & RING - 4
        self.new_frames = ((at - self.sample_at) & RING - 1) >> 2
        stopped = not self.new_frames and self.elapsed_us > _FRAME_DUE_US
        self.blind = resample or stopped or mem32[_ADC_FCS] & _ADC_SLIPPED > 0
        if self.blind:
            mem32[_ADC_CS] = 1
            for _ in range(_PATIENCE):  # until the conversion in flight is in, and all are out
                ready = mem32[_ADC_CS] & _ADC_READY
                if not mem32[_ADC_FCS] & _ADC_EMPTY:
                    at = mem32[_ADC_FIFO]
                elif ready:
                    break
            mem32[_ADC_FCS] = _ADC_TO_DMA | _ADC_SLIPPED
            self._recount(channel)
            mem32[_DMA_WRITE + 64 * channel] = self._wiring.samples_at
            mem32[_ADC_CS] = _ADC_SCANNING
            at = 0
        mem32[_DMA_START + 64 * channel] = _SAMPLE_LEASE
        self.sample_at = at

    def _read_enable(self) -> None:
        """Edges are latched, so a drop between two ticks counts too."""
        pin = self._wiring.enable_pin
        if pin < 0:
            self.enable = 1
            return
        before = self.enable
        self.enable = mem32[_IO_STATUS + 8 * pin] >> 17 & 1 == self._limits.enable_level
        edge = (4 if self._limits.enable_level else 8) << 4 * (pin & 7)
        if mem32[_IO_EDGES + 4 * (pin >> 3)] & edge or before > self.enable:
            mem32[_IO_EDGES + 4 * (pin >> 3)] = edge
            self.enable_drops = self.enable_drops + 1 & 0xFFFF

    def _read_brake(self) -> None:
        """The brake hands over the pins as they stood, and holds until it gets a word back."""
        self.trip = 0
        if self._braked and self.idle:
            self._braked = 0
            mem32[_BRAKE_TX] = 0
        elif mem32[_PIO_LEVELS] >> 12 & 7:
            self._braked = 1
            pins = mem32[_BRAKE_RX]
            self.trip = SURGE
            if self._wiring.oc_pin >= 0 and pins >> self._wiring.oc_pin & 1:
                self.trip = OVER_CURRENT
            if self._wiring.ov_pin >= 0 and pins >> self._wiring.ov_pin & 1:
                self.trip = OVER_VOLTAGE

    def _read_meter(self, i: int, count: int) -> None:
        """An edge is dated by adding up periods, which is exact. The first is dated by its tick, so
        all are late alike, by up to one tick. A sum that strays further starts afresh.
        """
        elapsed = self.elapsed_us * US
        self.edges[i] = max(self.edges[i] - elapsed, _LONG_AGO)
        for _ in range(count):
            word = mem32[_METER_RX + 4 * i]
            if word >> 31 & 1:
                self.lows[i] = (word & 0x7FFFFFF ^ 0x7FFFFFF) * 2 + 4
                self.rises[i] = self.rises[i] + 1 & 0xFFFF
                edge = self.edges[i] + self.highs[i] + self.lows[i]
                self.edges[i] = edge if -elapsed - 2 * _LAG <= edge <= self.tick + _LAG else -_LAG
            else:
                self.highs[i] = (word & 0x7FFFFFF) * 2 + 3
