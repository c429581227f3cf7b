"""The awkward things that a real RP2040 does, as the model has them. No firmware runs here."""

from array import array

import pytest
from ccfl_host._sim.model import ffi, lib, silicon

CLOCK_PS, US = 8000, 10**6
RAM, DMA, PIO, ADC = 0x20000400, 0x50000000, 0x50200000, 0x4004C000
READ, WRITE, COUNT, CTRL, COUNT_TRIGGER, ABORT, CREDITS = (
    DMA + offset for offset in (0, 4, 8, 0x10, 0x1C, 0x444, 0x800)
)
FDEBUG, FLEVEL, TXF, SHIFTCTRL = (PIO + offset for offset in (8, 0xC, 0x10, 0xD0))
CS, FCS, FIFO, DIV = (ADC + offset for offset in (0, 8, 0xC, 0x10))
BUSY, STALLED, OVERFLOWED, READY, UNDER, OVER = 1 << 24, 1 << 24, 1 << 16, 256, 1 << 10, 1 << 11
TEMPERATURE = 4 << 12  # an input that needs no plant


class Chip:
    def __init__(self, seed=1, **figures):
        self.core = ffi.new("Core *")
        lib.core_init(self.core, seed)
        self.core.gate_pin, self.core.mux_pin = [-1] * 4, -1
        silicon.draw(self.core, seed)
        for name, value in figures.items():
            setattr(self.core.silicon, name, value)
        self.ram = array("I", range(100, 116))
        self._ram = ffi.from_buffer("uint8_t[]", self.ram)
        self.core.regions[0] = (RAM, 64, self._ram)

    def __getitem__(self, address):
        return lib.core_read(self.core, 0, address)

    def __setitem__(self, address, value):
        lib.core_write(self.core, 0, address, value)

    def wait(self, clocks):
        lib.core_run(self.core, self.core.now_ps + clocks * CLOCK_PS, 0)

    def feed_pio(self, running=False):
        """Channel 0 goes from a ring of 16 words to a machine that pulls one every 33 clocks."""
        self[PIO + 0x48], self[PIO + 0x4C], self[PIO + 0xCC] = 0x80A0, 0xBF42, 1 << 12
        self[PIO] = running
        self[READ], self[WRITE], self[CTRL] = RAM, TXF, 6 << 6 | 0x19
        self.wait(10)
        return self

    def empty_adc(self):
        """Channel 0 goes from the ADC to the ring."""
        self[READ], self[WRITE], self[CTRL] = FIFO, RAM, 36 << 15 | 1 << 10 | 6 << 6 | 0x29
        self[FCS] = 9
        return self

    def flush(self):
        self[SHIFTCTRL] = 1 << 30
        self[SHIFTCTRL] = 0


def test_the_seeds_cover_the_ranges_and_each_repeats():
    chips = [Chip(seed) for seed in range(40)]
    drawn = [chip.core.silicon for chip in chips]
    assert min(s.dma_clocks for s in drawn) < 7 and max(s.dma_clocks for s in drawn) > 28
    assert {s.keeps_credits for s in drawn[:2]} == {0, 1}
    assert {int(5 * s.adc_start_share) for s in drawn} == {0, 1, 2, 3, 4}
    again = Chip(7)
    assert again.core.silicon.adc_start_share == drawn[7].adc_start_share


@pytest.mark.parametrize("clocks", silicon.DMA_CLOCKS)
def test_words_land_after_the_latency_one_on_each_clock(clocks):
    for waited, level in ((clocks - 1, 0), (clocks, 1), (clocks + 2, 3), (clocks + 9, 4)):
        chip = Chip(dma_clocks=clocks).feed_pio()
        chip[COUNT_TRIGGER] = 8
        chip.wait(waited)
        assert chip[FLEVEL] == level


def test_the_stall_flag_sets_again_until_the_first_word_is_there():
    for waited, stalled in ((8, STALLED), (12, 0)):
        chip = Chip(dma_clocks=10).feed_pio(running=True)
        chip[COUNT_TRIGGER] = 8
        chip.wait(waited)
        chip[FDEBUG] = STALLED
        assert chip[FDEBUG] & STALLED == stalled


def test_the_abort_bit_clears_early_and_only_busy_waits():
    chip = Chip(dma_clocks=20).feed_pio()
    chip[COUNT_TRIGGER] = 8
    chip[ABORT] = 1
    assert (chip[ABORT], chip[COUNT]) == (0, 0)
    polls = next(i for i in range(20) if not chip[CTRL] & BUSY)
    assert polls == 5 and chip[FLEVEL] == 4


def test_a_trigger_is_lost_and_a_flush_misses_while_words_are_in_flight():
    chip = Chip(dma_clocks=20).feed_pio(running=True)
    chip[COUNT_TRIGGER] = 2
    chip[ABORT] = 1
    chip.flush()
    chip[COUNT_TRIGGER] = 8
    chip.wait(1000)
    assert chip.core.pio[0].sm[0].osr == 101


def test_an_address_can_lie_below_its_ring():
    chip = Chip(dma_clocks=20).feed_pio()
    chip[READ] = RAM + 60
    chip[COUNT_TRIGGER] = 1
    assert chip[READ] == RAM - 4
    chip.wait(20)
    assert chip[READ] == RAM


@pytest.mark.parametrize(("kept", "cleared", "level"), [(0, 0, 4), (1, 0, 0), (1, 1, 4)])
def test_a_flush_loses_credits_that_only_a_new_handshake_surely_restores(kept, cleared, level):
    chip = Chip(keeps_credits=kept).feed_pio()
    chip[COUNT_TRIGGER] = 8
    chip.wait(50)
    chip[ABORT] = 1
    chip.flush()
    if cleared:
        chip[CREDITS] = 0
    chip[COUNT_TRIGGER] = 8
    chip.wait(50)
    assert chip[FLEVEL] == level and not chip[FDEBUG] & OVERFLOWED


@pytest.mark.parametrize(("kept", "cleared", "under"), [(0, 0, 0), (1, 0, UNDER), (1, 1, 0)])
def test_samples_that_the_processor_takes_leave_credits_behind(kept, cleared, under):
    chip = Chip(keeps_credits=kept).empty_adc()
    chip[CS] = TEMPERATURE | 5
    assert chip[FIFO] == 876
    if cleared:
        chip[CREDITS] = 0
    chip[COUNT_TRIGGER] = 8
    assert chip[FCS] & UNDER == under


def test_the_adc_fifo_holds_eight():
    chip = Chip(adc_start_share=1).empty_adc()
    chip[CS] = TEMPERATURE | 9
    chip.wait(9 * 250 + 100)
    assert chip[FCS] >> 16 == 8 and not chip[FCS] & OVER
    chip.wait(250)
    assert chip[FCS] >> 16 == 8 and chip[FCS] & OVER


def test_a_conversion_in_flight_outlives_the_stop():
    chip = Chip(adc_start_share=0.1).empty_adc()
    chip[CS] = TEMPERATURE | 9
    chip.wait(50)
    chip[CS] = 1
    assert chip[FCS] >> 16 == 0
    polls = next(i for i in range(100) if chip[CS] & READY)
    assert 40 < polls < 50
    chip.wait(1000)
    assert chip[FCS] >> 16 == 1


def test_a_write_to_the_divider_restarts_it():
    chip = Chip().empty_adc()
    chip[DIV] = 479 << 8  # 10 µs
    chip[CS] = TEMPERATURE | 9
    for _ in range(10):
        chip[DIV] = 479 << 8
        chip.wait(1200)
    assert chip[FCS] >> 16 == 0
    chip.wait(310)
    assert chip[FCS] >> 16 == 1


def test_samples_fall_on_the_edges_of_the_adcs_own_clock():
    chip = Chip(adc_edge_ps=7000, adc_start_share=0.5)
    chip.wait(125)
    chip[CS] = TEMPERATURE | 9
    assert chip.core.adc.next_ps == 2 * US + 7000
