"""The firmware on the most awkward silicon that the model offers, and beside users' own code."""

import json

import numpy as np
import pytest
from ccfl_host._sim.circuit import US
from ccfl_host._sim.model import silicon
from instruments import codes, events, last_pulse_us, lit, pulses, value

pytestmark = pytest.mark.compiled


@pytest.mark.parametrize("keeps_credits", [0, 1])
@pytest.mark.parametrize("dma_clocks", [silicon.DMA_CLOCKS[0], 250])
def test_no_word_and_no_sample_is_lost_whatever_the_dma_does(ccfl_bench, dma_clocks, keeps_credits):
    """At 250 clocks most ticks find a transfer in flight."""
    bench = ccfl_bench(plant={"load_kohm": 108})
    core = bench._session.circuit.core
    core.silicon.dma_clocks, core.silicon.keeps_credits = dma_clocks, keeps_credits
    lit(bench).run(30)
    assert bench.mean_ma(20) == pytest.approx(6, rel=0.02)
    assert np.diff(pulses(bench, 30)[0]) == pytest.approx(8, abs=0.1)
    assert not {"pause", "resample"} & set(events(bench))

    # Each of these makes the processor empty a FIFO behind its channel's back.
    bench.event(pico="adc_overflow")
    bench.run(120)
    assert events(bench).count("resample") == 1
    assert value(bench, "lamp.off(); lamp.identify()")["problem"] == "loaded"
    rests = bench.repl("""__import__('ccfl._link')._link.call('["probe", "rests"]')""")
    assert max(span for _, span in json.loads(rests)["value"][0]) < 30
    bench.repl("lamp.on()")
    assert lit(bench, ms=150).mean_ma(10) == pytest.approx(6, rel=0.02)
    assert events(bench).count("resample") == 1
    assert not core.pio[1].fdebug & 1 << 19  # the gate machine's FIFO has never overflowed


def test_a_users_pin_interrupt_hides_no_trip(ccfl_bench):
    """MicroPython's handler clears the latched edges of every pin."""
    bench = lit(ccfl_bench())
    circuit = bench._session.circuit

    def acknowledge_all():
        circuit.core.rose = circuit.core.fell = 0
        circuit._at(circuit.core.now_ps + US, acknowledge_all)

    acknowledge_all()
    began_ms = bench.now_ms
    bench.event(fault="arc")
    bench.run(10)
    assert codes(bench) == ["over_voltage"]
    assert last_pulse_us(bench, began_ms) < 5000


def test_backup_memory_is_the_users_but_for_one_word(ccfl_bench):
    bench = ccfl_bench()
    scratch, theirs = bench._session.engine.scratch, (0, 1, 2, 3, 4, 6, 7)
    for i in theirs:
        scratch[i] = 0xDEAD0000 + i
    lit(bench).event(fault="short")
    bench.run(5)
    bench.event(fault="none", pico="reset")
    bench.run(60)
    assert value(bench, "lamp.status()['fault']") == "short_lamp"
    assert [scratch[i] for i in theirs] == [0xDEAD0000 + i for i in theirs]


def test_the_strike_learns_the_noise_however_its_wakes_fall(ccfl_bench):
    """A wake that has waited in the queue runs at once, before the core has measured anything."""
    deaf = []
    for seed in range(32):
        bench = ccfl_bench(plant={"spike_mv": 150}, seed=seed)
        bench.run(25)
        assert bench.state == "strike"
        if not bench._session.engine.core.tank.spike:
            deaf.append(seed)
        bench.close()
    assert deaf == []


@pytest.mark.parametrize("seed", range(3))
def test_the_core_never_finds_the_drives_cap_lifted(ccfl_bench, seed):
    """With no comparator, each new current has the cap worked out anew while the lamp runs."""
    bench = lit(ccfl_bench(plant={"comparator": "none"}, seed=seed), ms=200)
    cpu, caps = bench._session.engine.cpu, []
    tick, first = cpu.handlers[6], cpu.core.tank.most_drive
    cpu.handlers[6] = lambda: (caps.append(cpu.core.tank.most_drive), tick())
    for ma in (5.8, 6, 5.8, 6):
        bench.repl(f"lamp.set(lamp_ma={ma})")
        bench.run(25)
    assert bench.state == "run"
    assert max(caps) == pytest.approx(first, rel=0.1)


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="seeds 0 and 68 of the first 100: the lamp goes out as the run begins, and is named "
    "return_short within 1 ms",
)
def test_a_lossy_tank_comes_through_the_start_of_the_run_however_slow_the_tasks(ccfl_bench):
    plant = {"spike_mv": 150, "stray_pf": 2, "bias_mv": -20, "winding_ohm": 19_000}
    for seed in range(100):
        lit(ccfl_bench(plant=plant | {"coupling": "ac"}, seed=seed)).close()
