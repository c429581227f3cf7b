"""From a drive to gate words, and the bursts that they make."""

import math

import pytest
from rig import DRIVE_PER_V, FOREVER, TICK_US, US, Rig, half, shared

FULL = 12 * DRIVE_PER_V


def ready(drive=FULL // 2, **settings):
    rig = Rig(**settings)
    core = rig.core
    core.port.idle, core.guard.half = 1, half(62.5)
    core.loop.drive = core.relight.drive = drive
    core.guard.ceiling = core.guard.relight_ceiling = FULL
    core.relight.length = 90 * US
    return rig


def played(rig, ticks):
    """Each word that is queued, as its pulse and its whole length, in clocks."""
    core, words, at = rig.core, [], 0
    overhead = 8 * core.limits.dead_laps + shared.HALF_CLOCKS
    for _ in range(ticks):
        core.bursts.advance()
        core.stream.feed()
        while at != core.stream._at:
            rest, count = divmod(core.words[at], 1 << shared.PULSE_BITS)
            words.append((count + 1, 2 * (overhead + count + rest)) if count else (0, rest + 5))
            assert rest >= 0
            at = (at + 1) % shared.RING
    return words


def amplitude(word):
    return math.sin(math.pi * word[0] / word[1])


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_the_width_gives_the_fundamental_that_is_asked_for(share):
    word = played(ready(int(share * FULL)), 5)[-1]
    assert (amplitude(word), word[1]) == (pytest.approx(share, rel=0.02), 16 * US)


def test_a_higher_supply_narrows_the_pulse():
    rig = ready()
    rig.core.supply.assume(2 * FULL)
    assert amplitude(played(rig, 5)[-1]) == pytest.approx(0.25, rel=0.02)


def test_no_word_passes_the_guard_by():
    rig = ready(FULL)
    rig.core.guard.ceiling = rig.core.guard.relight_ceiling = FULL // 5
    assert max(map(amplitude, played(rig, 5))) == pytest.approx(0.2, rel=0.02)


def test_no_pulse_is_longer_than_max_duty():
    assert max(pulse for pulse, _ in played(ready(FULL, max_duty=0.3), 5)) in range(595, 601)


def test_the_full_width_leaves_the_dead_times_and_keeps_the_period():
    assert played(ready(FULL, dead_ns=1000), 5)[-1][1] == 16 * US


def test_a_frequency_between_two_counts_is_met_on_average():
    rig = ready()
    rig.core.guard.half = half(61.23)
    lengths = [length for _, length in played(rig, 20)[-200:]]
    assert 200 * 125_000 / sum(lengths) == pytest.approx(61.23, rel=2e-5)


def test_the_drive_starts_softly():
    pulses = [pulse for pulse, _ in played(ready(), 5) if pulse]
    assert pulses[0] < pulses[1] and pulses[0] < pulses[-1] / 2


def test_a_slow_lamp_is_brought_up_to_a_higher_steady_drive_slowly():
    def climbing_cycles(relight_us):
        rig = ready()
        rig.core.relight.drive, rig.core.relight.length = FULL // 5, relight_us * US
        return sum(0.22 < amplitude(word) < 0.48 for word in played(rig, 8))

    assert 0 < 3 * climbing_cycles(90) < climbing_cycles(600)


def test_the_queue_outlasts_the_next_tick_but_not_half_a_millisecond():
    queued_us = sum(length for _, length in played(ready(), 10)) / US - 9 * TICK_US
    assert 2 * TICK_US < queued_us < 500


def test_nothing_starts_until_the_gate_machine_has_come_to_rest():
    rig = ready()
    rig.core.port.idle = 0
    assert played(rig, 3) == []


def test_a_halt_drops_the_queue_and_ends_the_burst_at_once():
    rig = ready()
    played(rig, 5)
    rig.registers.written.clear()
    rig.core.stream.halt()
    assert (0x50000444, 1) in rig.registers.written  # DMA's abort
    assert rig.core.bursts.next_sudden and rig.core.bursts.next_end < 16 * US


def test_bursts_come_at_the_beat_and_end_softly():
    rig = ready()
    core = rig.core
    core.loop.steady, core.loop.settled, core.loop.target = 0, 1, core.dimming.wanted
    core.dimming.charge = 1000 * core.dimming.wanted
    starts, ends, now, last = [], [], 0, 0
    for pulse, length in played(rig, 70):
        starts += [now] * (pulse > 0 == last)
        ends += [(now, last)] * (last > 0 == pulse)
        now, last = now + length, pulse
    assert starts[1] - starts[0] == starts[2] - starts[1] == 4000 * US
    assert ends[0][0] - starts[0] == pytest.approx(1000 * US + shared.LOST, abs=16 * US)
    assert ends[0][1] < 200  # of 333


def followed(bursts, ticks):
    for _ in range(ticks):
        bursts.advance()
        yield bursts.beginning, bursts.flat, bursts.closing, bursts.driven


def test_a_burst_begins_once_is_flat_only_in_its_middle_and_closes_once():
    bursts = Rig().core.bursts
    bursts.open(300 * US, 1000 * US, 90 * US, 0)
    beginning, flat, closing, driven = zip(*followed(bursts, 12), strict=True)
    assert (sum(beginning), sum(closing), sum(driven)) == (1, 1, 1000 * US)
    assert beginning.index(1) < flat.index(1) < closing.index(1)
    assert all(clocks == TICK_US * US for clocks, level in zip(driven, flat, strict=True) if level)


def test_steady_drive_never_closes():
    bursts = Rig().core.bursts
    bursts.open(0, FOREVER, 90 * US, 0)
    assert not any(closing for _, _, closing, _ in followed(bursts, 6000))


def test_a_burst_that_is_dropped_before_it_began_never_shows():
    bursts = Rig().core.bursts
    bursts.open(300 * US, 1000 * US, 90 * US, 0)
    bursts.cut_short(100 * US)
    assert not any(map(any, followed(bursts, 12)))


def test_the_beat_is_pulled_onto_an_inputs_edges():
    core = Rig().core
    core.beat.lock, core.port.edges[0] = 0, 1000 * US
    for _ in range(5):
        core.bursts.on_the_beat(core.bursts.next_beat, 0, 0, 0)
    assert core.bursts.next_beat % core.beat.period == 1000 * US
