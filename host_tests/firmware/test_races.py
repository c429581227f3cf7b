"""The core stepping between any two of a task's writes, and the firmware beside users' code."""

import json

import numpy as np
import pytest
from ccfl_host._firmware import shared
from ccfl_host._sim.circuit import US
from instruments import codes, events, highest_ma, last_pulse_us, lit, pulses, value


def step_after_every_write(bench):
    bench._session.engine.cpu.cost.stretches = 1
    return bench


def commands_in_force(bench, *names):
    """A list that grows by these fields of the core's command, whenever one of them changes."""
    cpu, seen = bench._session.engine.cpu, []
    steps = cpu.second_core

    def watched(until_ps, heard):
        steps(until_ps, heard)
        fields = tuple(getattr(cpu.core.command, name) for name in names)
        if seen[-1:] != [fields]:
            seen.append(fields)

    cpu.second_core = watched
    return seen


@pytest.mark.parametrize("brightness", [1, 0.3])
def test_settings_take_effect_whole(ccfl_bench, brightness):
    bench = step_after_every_write(lit(ccfl_bench(), brightness, ms=150))
    names = "half", "dead_laps", "widest", "target_ua", "period", "trip_peak_v", "most_v"
    seen = commands_in_force(bench, *names, "arc_peak_v", "stop_winding_ua", "vin_on_mv")
    changes = {"run_khz": 60, "dead_ns": 500, "max_duty": 0.45, "lamp_ma": 5, "burst_hz": 200}
    changes |= {"open_lamp_v": 1200, "arc_peak_v": 3000, "over_current_peak_ma": 25, "vin_on_v": 7}
    bench.repl(f"lamp.set(**{changes})")
    lit(bench, ms=80)
    assert len(seen) == 2
    assert all(old != new for old, new in zip(*seen, strict=True))


@pytest.mark.parametrize("seed", range(3))
def test_the_core_never_finds_the_drives_cap_lifted(ccfl_bench, seed):
    """With no comparator, each new current has the cap worked out anew while the lamp runs."""
    bench = lit(ccfl_bench(plant={"comparator": "none"}, seed=seed), ms=200)
    caps = commands_in_force(step_after_every_write(bench), "most_drive")
    for ma in (5.8, 6, 5.8, 6):
        bench.repl(f"lamp.set(lamp_ma={ma})")
        lit(bench, ms=25)
    assert max(caps) == pytest.approx(caps[0], rel=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_it_strikes_dims_and_latches_with_a_step_after_every_write(ccfl_bench, seed):
    bench = lit(step_after_every_write(ccfl_bench(seed=seed)), 0.5, ms=160)
    assert bench.mean_ma(20) == pytest.approx(3, rel=0.02)
    assert highest_ma(bench.cycles()) < 6.6
    bench.event(fault="short")
    bench.run(15)
    assert (events(bench), codes(bench)) == (["delay", "strike", "run", "fault"], ["short_lamp"])


def test_a_stop_just_before_the_run_begins_is_not_undone_by_it(ccfl_bench):
    """The task has already seen the lamp burn, and its command to run is on the way."""
    bench = ccfl_bench()
    bench.run(20)
    control, cost = bench._session.engine.names["lamp"]._control, bench._session.engine.cpu.cost
    circuit, run, stopped_ms = bench._session.circuit, control.run, []

    def late_run(*drives):
        circuit.core.plant.stuck_v[shared.ISNS] = 3.3
        cost.sleep(3000 * US)
        circuit.core.plant.stuck_v[shared.ISNS] = -1
        stopped_ms.append(bench.now_ms)
        run(*drives)

    control.run = late_run
    bench.run(80)
    assert codes(bench) == ["sensor"]
    assert last_pulse_us(bench, stopped_ms[0] - 0.5) == 0


def test_a_noisy_lossy_tank_comes_through_the_start_of_the_run_however_slow_the_tasks(ccfl_bench):
    plant = {"spike_mv": 150, "stray_pf": 2, "bias_mv": -20, "winding_ohm": 19_000}
    for seed in range(32):
        lit(ccfl_bench(plant=plant | {"coupling": "ac"}, seed=seed)).close()


def test_no_word_and_no_sample_is_lost_when_the_adc_and_the_gates_change_hands(ccfl_bench):
    bench = step_after_every_write(ccfl_bench(plant={"load_kohm": 108}))
    lit(bench).run(30)
    assert bench.mean_ma(20) == pytest.approx(6, rel=0.02)
    assert np.diff(pulses(bench, 30)[0]) == pytest.approx(8, abs=0.1)
    assert not {"pause", "resample"} & set(events(bench))

    bench.event(pico="adc_overflow")
    bench.run(120)
    assert events(bench).count("resample") == 1
    assert value(bench, "lamp.off(); lamp.identify()")["problem"] == "loaded"
    rests = bench.repl("""__import__('ccfl._link')._link.call('["probe", "rests"]')""")
    assert max(span for _, span in json.loads(rests)["value"][0]) < 30
    bench.repl("lamp.on()")
    assert lit(bench, ms=150).mean_ma(10) == pytest.approx(6, rel=0.02)
    assert events(bench).count("resample") == 1
    assert not bench._session.circuit.core.pio[1].fdebug & 1 << 19  # the gates' FIFO overflowed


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
