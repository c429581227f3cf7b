"""The compiled firmware on a stock image in the emulator. Each boot takes some ten seconds."""

import numpy as np
import pytest
from ccfl_host._files import board as boards
from ccfl_host._firmware import shared
from ccfl_host._sim.shim import cost
from instruments import (
    ROOT,
    codes,
    events,
    last_pulse_us,
    lit,
    never_shot_through,
    pulses,
    status,
    value,
)


def stopped_ms(bench):
    """Run until the core has stopped stepping. Returns when it last did."""
    core = bench._session.monitor.core
    steps, seen_ms = core.steps, bench.now_ms
    while bench.now_ms - seen_ms < 1:
        bench.run(0.05)
        if core.steps != steps and bench._session.monitor.core is not None:
            steps, seen_ms = core.steps, bench.now_ms
        assert bench.now_ms < 5000
    return seen_ms


def every_pin_is_low(bench):
    return bench._gate_edges()["gates"][-1] == 0


def wait_for(bench, state):
    began_ms = bench.now_ms
    while bench.state != state:
        bench.run(5)
        assert bench.now_ms < began_ms + 800, (bench.state, bench.faults)


def test_it_lights_dims_and_latches_as_on_the_host_engine(ccfl_bench, image):
    chip, host = (lit(ccfl_bench(image=i), ms=100) for i in (image, None))
    assert chip.lit_ms < 100
    assert chip.mean_ma(20) == pytest.approx(host.mean_ma(20), rel=0.01)
    for block in range(2):  # the shim's assembler against MicroPython's
        ours, theirs = (list(b._session.circuit.core.pio[block].code) for b in (host, chip))
        assert ours == theirs
    assert status(chip).keys() == status(host).keys()

    for bench in (chip, host):
        bench.event(pins={"brite_d": {"hz": 400, "duty": 0.25}})
        bench.run(110)
    assert chip.mean_ma(20) == pytest.approx(host.mean_ma(20), rel=0.01)
    assert "from 2 to 8" in chip.repl("lamp.set(lamp_ma=9)")

    chip.repl("lamp.brightness = 1")
    chip.run(10)
    broken_ms = chip.now_ms
    chip.event(fault="low_to_ground")
    chip.run(10)
    assert codes(chip) == ["return_short"]
    assert last_pulse_us(chip, broken_ms) <= 500
    assert "the return lead touches the chassis" in chip.repl("lamp.faults()")
    chip.event(fault="none")
    tank = value(chip, "lamp.off(); lamp.identify()")
    assert tank["resonance_khz"] == pytest.approx(86.5, rel=0.01)
    assert tank["q"] == pytest.approx(40.1, rel=0.1)
    assert never_shot_through(chip)
    assert "Traceback" not in chip._session.engine.console


@pytest.mark.parametrize(
    "board",
    [*boards.shipped(), *sorted(ROOT.glob("examples/*.toml"))],
    ids=lambda board: getattr(board, "stem", board),
)
def test_each_board_strikes_dims_and_latches_as_on_the_host_engine(ccfl_bench, image, board):
    seen = []
    for bench in (ccfl_bench(board, image=i) for i in (image, None)):
        wiring = bench._session.circuit.board
        lamps = range(1, wiring.lamps + 1)
        wait_for(bench, "run")
        bench.run(5)
        while bench._session.engine.core.regulator.starting:  # no burst begins before that
            bench.run(5)
            assert bench.state == "run"
        bench.run(10)
        currents = [bench.mean_ma(10, lamp) for lamp in lamps]
        bench.repl("lamp.set(burst_hz=200); lamp.brightness = 0.5", strict=True)
        bench.run(50)
        currents += [bench.mean_ma(20, lamp) for lamp in lamps]
        assert currents[-1] < 0.6 * currents[wiring.lamps - 1]
        assert events(bench) == ["delay", "strike", "run"]
        bench.event(fault="short")
        wait_for(bench, "fault")
        assert every_pin_is_low(bench)
        assert never_shot_through(bench, dead_ns=wiring.settings["dead_ns"])
        seen.append((currents, codes(bench)))
    assert seen[0][0] == pytest.approx(seen[1][0], rel=0.02)
    assert seen[0][1] == seen[1][1]


# At 12 V, narrow pulses only just reach the strike voltage, and the strike goes one of two ways.
ROUGH = {"spike_mv": 150, "stray_pf": 2, "bias_mv": -20, "winding_ohm": 19_000, "vin_v": 16}
LEARNED = "t = lamp._sequence.tank; t.noise, t.pf, t._drive_per_v"


def strike_of(bench):
    """The length of the strike, the time to light, and what the strike learned."""
    bench.run(110)
    assert events(bench)[:3] == ["delay", "strike", "run"]
    lasted_ms = np.diff([event["at_ms"] for event in bench._session.monitor.events[1:3]])
    return [*lasted_ms, bench.lit_ms, *value(bench, LEARNED)]


def test_on_a_rough_bench_it_strikes_as_on_the_host_engine(ccfl_bench, image):
    """The host engine's seeds differ in speed and in noise. The chip must pass for one of them."""
    chip = ccfl_bench(plant=ROUGH, seed=0, image=image)
    hosts = [ccfl_bench(plant=ROUGH, seed=seed) for seed in range(100)]
    ours, theirs = strike_of(chip), np.array([strike_of(host) for host in hosts])
    assert events(chip) == events(hosts[0]) == ["delay", "strike", "run"]
    mean, spread = theirs.mean(0), theirs.std(0, ddof=1)
    assert (spread < 0.2 * mean).all(), (mean, spread)
    assert (abs(ours - mean) < 3 * spread).all(), (ours, mean, spread)


ROUTINES = """
import gc, machine, micropython, time
states, control, settings = lamp._sequence, lamp._control, lamp._settings
ROUTINES = (
    lambda: None,
    lambda: states.step(),
    lambda: lamp._dimmer.apply(settings),
    lambda: lamp.status(),
    lambda: lamp.set(lamp_ma=6),
    lambda: lamp._journal.note("supply"),
    lambda: control.send(),
    lambda: control.reading(0),
    lambda: control.capped(),
    lambda: states.tank.limit_run(settings),
    lambda: states.tank.all_burn(),
    lambda: states.tank.is_braked(settings),
)
def once(routine):
    began = time.ticks_us()
    routine()
    return time.ticks_diff(time.ticks_us(), began)
def time_all(_):  # as a callback, so that no task comes between
    masked = machine.disable_irq()
    taken.extend([min([once(routine) for _ in range(3)]) for routine in ROUTINES])
    machine.enable_irq(masked)
taken = []
lamp.status(), gc.collect(), time.sleep_ms(20)
micropython.schedule(time_all, None), time.sleep_ms(20)
"""


def test_bytecode_takes_about_as_long_as_the_host_engine_charges(ccfl_bench, image):
    chip, host = (lit(ccfl_bench(image=i), ms=150) for i in (image, None))
    meter = host._session.engine.cpu.cost
    meter.unit_ps, meter.stretches = cost.CHIP_UNIT_PS, 0
    taken_us = []
    for bench in (chip, host):
        bench.repl(ROUTINES, strict=True)
        empty_us, *others = value(bench, "taken")
        taken_us.append(np.subtract(others, empty_us))
    ratios = np.divide(*taken_us)
    assert ratios == pytest.approx(1.1, abs=0.5)
    assert ratios.mean() == pytest.approx(1, abs=0.1)


def test_days_of_uptime_move_its_clock_and_leave_the_lamp_lit(ccfl_bench, image):
    bench = lit(ccfl_bench(image=image), ms=100)
    bench.repl(
        "import machine, time; calls = []; began = time.ticks_ms(); lamp.brightness = 1\n"
        "a = machine.Timer(period=50, callback=lambda _: calls.append('often'))\n"
        "b = machine.Timer(mode=0, period=3_600_000, callback=lambda _: calls.append('hour'))"
    )
    began_ms = bench.now_ms
    bench.event(uptime_days=7)
    bench.run(120)
    assert bench.cycles(120).lamp1_ma == pytest.approx(6, rel=0.03)
    calls, moved_ms = value(bench, "calls, (time.ticks_ms() - began) % 2**30")
    assert 0 <= moved_ms - 7 * 86_400_000 < 2**32 / 1000
    assert calls.count("hour") == 1
    assert 2 <= calls.count("often") <= (bench.now_ms - began_ms) / 50 + 1
    assert events(bench) == ["delay", "strike", "run"]

    broken_ms = bench.now_ms
    bench.event(fault="short")
    wait_for(bench, "fault")
    assert 0 < bench.faults[0]["at_ms"] - broken_ms < 0.5


def test_the_interpreter_cannot_disturb_it_or_leave_it_driving(ccfl_bench, image):
    bench = lit(ccfl_bench(image=image), ms=100)
    bench.event(pico="gc")
    bench.event(repl="while True: print('busy' * 20)")
    bench.run(10)
    while not bench._session.commands[-1].output:
        bench.run(10)
        assert bench.now_ms < 2000
    for i in range(12):
        bench.event(at_ms=bench.now_ms + 1.013 * i, pico="ctrl_c")
    bench.run(60)
    assert "KeyboardInterrupt" in bench._session.commands[-1].output
    assert bench.cycles(bench.now_ms - 80)["lamp1_ma"] == pytest.approx(6, rel=0.02)

    began_ms = bench.now_ms
    bench.event(pico="flash_write")
    bench.repl("lamp.set(lamp_ma=6); lamp.save()", strict=True)
    assert bench.now_ms - began_ms > 45
    assert bench.cycles(bench.now_ms - began_ms)["lamp1_ma"] == pytest.approx(6, rel=0.02)
    assert events(bench) == ["delay", "strike", "run"]

    bench.event(pico="soft_reset")
    reset_ms = stopped_ms(bench)
    bench.run(20)
    assert last_pulse_us(bench, reset_ms) < 1000
    assert every_pin_is_low(bench)
    assert bench._session.engine.core is None
    assert "NameError" in bench.repl("lamp")

    bench.repl("import ccfl; lamp = ccfl.start()")
    wait_for(bench, "run")
    bench.event(pico="hang")
    hung_ms = stopped_ms(bench)
    bench.run(5)
    assert last_pulse_us(bench, hung_ms) < 1000
    assert every_pin_is_low(bench)
    assert codes(bench) == []
    assert never_shot_through(bench)


def test_the_core_stops_by_itself_when_only_python_hangs(ccfl_bench, image):
    bench = ccfl_bench(image=image)
    bench.event(fault="open")
    wait_for(bench, "strike")
    bench.run(20)
    bench.event(pico="python_hangs")
    bench.run(60)
    assert len(pulses(bench, 1)[0]) > 100
    core = bench._session.engine.core
    bench.run(core.command.timeout_us / 1000)
    assert core.stop == shared.COMMAND_TIMEOUT and every_pin_is_low(bench)


THREAD = """
import _thread, time
busy = True
def work():
    while busy:
        time.sleep_ms(1)
_ = _thread.start_new_thread(work, ())
"""


def test_a_thread_latches_stalled_and_the_latch_outlasts_both_resets(ccfl_bench, image):
    bench = lit(ccfl_bench(image=image), ms=100)
    bench.event(repl=THREAD)
    taken_ms = stopped_ms(bench)
    wait_for(bench, "fault")
    assert codes(bench) == ["stalled"] and "asyncio" in bench.faults[0]["words"]
    assert last_pulse_us(bench, taken_ms) < 200 and every_pin_is_low(bench)
    assert "_thread" in bench.repl("lamp.faults()")
    bench.run(60)  # in which the log is written, with the thread locked out
    assert "core_taken" in bench.repl("open('/ccfl_faults.json').read()")
    assert "OSError: ccfl needs the second core" in bench.repl("lamp.on()")

    bench.repl("busy = False; time.sleep_ms(3); lamp.on()", strict=True)
    bench.run(20)
    assert bench.state == "fault" and last_pulse_us(bench, taken_ms) < 200
    bench.repl("lamp.off(); lamp.on()", strict=True)
    wait_for(bench, "run")
    bench.repl("lamp.set(lamp_ma=5); lamp.save()", strict=True)  # no lock-out waits for it
    bench.event(repl=THREAD)
    wait_for(bench, "fault")
    bench.run(20)
    latched_ms = bench.now_ms

    bench.event(pico="soft_reset")
    assert value(bench, "import ccfl; lamp = ccfl.start(); lamp.status()['fault']") == "stalled"
    bench.run(100)
    bench.event(pico="reset")
    bench.run(30)
    assert value(bench, "lamp.status()['fault'], lamp.faults()[-1]['code']") == ("stalled",) * 2
    assert "asyncio" in bench.repl("lamp.faults()")
    assert len(pulses(bench, bench.now_ms - latched_ms)[0]) == 0
    bench.repl("lamp.off(); lamp.on()")
    wait_for(bench, "run")
