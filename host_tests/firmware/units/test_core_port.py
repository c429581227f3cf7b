"""The core's registers, and the order of its tick. The addresses are the RP2040 datasheet's."""

import pytest
from ccfl_host._firmware import load
from rig import TICK_US, Rig, half, running, shared

trips = load("ccfl._core.port")
TIMER, PLL, ADC_CS, ADC_FCS = 0x40054028, 0x40028008, 0x4004C000, 0x4004C008
WORD_COUNT, SAMPLE_WRITE, SAMPLE_COUNT = 0x5000001C, 0x50000044, 0x5000005C
DEBUG, LEVELS, BRAKE_TX, BRAKE_RX = 0x50300008, 0x5030000C, 0x50300014, 0x50300024
WAKE, GATES_SHIFT, RAMP_LEVEL, RAMP_RX = 0x50300034, 0x50300118, 0x5020000C, 0x5020002C
IDLE = 1 << 27


def wired(rig):
    wiring = rig.core.wiring
    wiring.sample_dma, wiring.ov_pin, wiring.oc_pin, wiring.level_pin = 1, 12, 13, 20
    rig.registers.update({ADC_FCS: 0x100, ADC_CS: 0x100})  # empty, and ready
    return rig


def pass_a_tick(rig, reads=(), frames=16):
    registers = rig.registers
    registers.written.clear()
    moved = {TIMER: registers[TIMER] + TICK_US, SAMPLE_WRITE: registers[SAMPLE_WRITE] + 16 * frames}
    registers.update(moved | dict(reads))


def collected(rig, reads=(), frames=16):
    pass_a_tick(rig, reads, frames)
    rig.core.port.collect(0)
    return rig.core.port


@pytest.fixture
def rig():
    return wired(Rig())


def test_a_tick_leases_the_adcs_dma_less_than_the_ring(rig):
    port = collected(rig)
    assert (port.blind, port.new_frames, port.elapsed_us) == (0, 16, TICK_US)
    assert 128 < dict(rig.registers.written)[SAMPLE_COUNT] < shared.RING


def test_an_adc_that_has_stopped_is_not_trusted(rig):
    assert collected(rig, frames=0).blind


def test_an_adc_that_has_overflowed_is_restarted_at_its_first_channel(rig):
    port = collected(rig, {ADC_FCS: 0x900})
    assert (port.blind, port.sample_at) == (True, 0)
    assert dict(rig.registers.written)[ADC_CS] == 0xF0009


def test_a_change_of_the_system_clock_is_noticed(rig):
    assert not collected(rig).clock_moved
    assert collected(rig, {PLL: 133}).clock_moved


@pytest.mark.parametrize("invert", [False, True])
def test_the_enable_pin_is_read_with_its_polarity_and_its_drops_are_counted(rig, invert):
    rig.set(enable_invert=invert)
    rig.core.wiring.enable_pin, status = 8, 0x40014040
    assert collected(rig, {status: (not invert) << 17}).enable
    port = collected(rig, {status: invert << 17})
    assert (port.enable, port.enable_drops) == (0, 1)


@pytest.mark.parametrize(
    ("pins", "trip"),
    [(1 << 12, trips.OVER_VOLTAGE), (1 << 13, trips.OVER_CURRENT), (0, trips.SURGE)],
)
def test_a_trip_is_named_by_the_pins_that_were_high(rig, pins, trip):
    assert collected(rig, {LEVELS: 1 << 12, BRAKE_RX: pins}).trip == trip


def test_the_brake_is_released_only_once_the_gate_machine_rests(rig):
    released = []
    for reads in ({LEVELS: 1 << 12}, {LEVELS: 0}, {DEBUG: IDLE}):
        collected(rig, reads)
        released.append(BRAKE_TX in dict(rig.registers.written))
    assert released == [False, False, True]


def test_a_queue_that_has_run_dry_is_not_started_again_abruptly(rig):
    rig.registers.update({DEBUG: IDLE})
    rig.core.port.play_words(30, 0)
    assert WORD_COUNT not in dict(rig.registers.written)
    rig.core.port.play_words(30, 1)
    assert dict(rig.registers.written)[WORD_COUNT] == 30


@pytest.mark.parametrize("khz", [20, 47.3, 62.5, 150, 350])
def test_a_frame_is_an_odd_number_of_sixteenths_and_a_tick_at_most_200_us(rig, khz):
    port = rig.core.port
    port.pace(half(khz), 0)
    assert port.sixteenths % 2 == 1 and port.tick <= 200.1 * shared.US
    assert port.frame == pytest.approx(port.sixteenths * half(khz) / 256 / 16, rel=0.002)


def test_the_comparators_levels_become_duties(rig):
    rig.core.port.apply(0, 3072, 1024, 0)
    compare = [word for address, word in rig.registers.written if address == 0x40050034]
    assert compare == [192, 64 << 16]


@pytest.fixture
def ticking():
    """The whole core in run, with the reference lamp's samples standing in the ring."""
    rig = wired(running())
    core = rig.core
    for at in range(3, shared.RING, 4):
        core.samples[at] = 2068  # 5 V
    core.bursts.next_end = core.bursts.end = -1
    core.bursts.closed = 1
    core.orders.wake_ticks, core.tank.first_drive, core.orders.drive = 50, 100_000, 100_000
    core.orders.mode = shared.REST
    rig.registers.update({RAMP_LEVEL: 1 << 28, RAMP_RX: 450 << 16, DEBUG: IDLE})
    for core.orders.serial in range(1, 6):
        tick(rig)
    rig.remember()
    core.orders.mode, core.orders.serial = shared.RUNNING, 6
    tick(rig)
    rig.registers.update({DEBUG: 0})
    for _ in range(6):
        written = tick(rig)
    assert written[WORD_COUNT] and not core.watch.stop
    return rig


def tick(rig):
    pass_a_tick(rig)
    rig.core.tick()
    return dict(rig.registers.written)


def test_a_stop_drops_the_queue_in_its_own_tick_and_wakes_the_tasks_in_the_next(ticking):
    ticking.fill(12, 6, 6)
    written = tick(ticking)
    assert GATES_SHIFT in written and WORD_COUNT not in written
    written = tick(ticking)
    assert WAKE in written and WORD_COUNT not in written


def test_the_black_box_ends_with_the_stop(ticking):
    ticking.fill(12, 6, 6)
    tick(ticking)
    rows = ticking.core.recorder.count
    tick(ticking)
    assert ticking.core.recorder.count == rows > 0


def test_each_lamp_gets_its_turn(ticking):
    ticking.put_lamps(3)
    seen = set()
    for _ in range(12):
        tick(ticking)
        seen.add(ticking.core.window.focus)
    assert seen == {0, 1, 2}


def test_a_core_that_has_lent_the_chip_touches_nothing(ticking):
    ticking.core.switches.lent = 1
    assert tick(ticking) == {}
