"""The compiled firmware on a stock image in the emulator. Each boot takes about half a minute."""

import numpy as np
import pytest
from ccfl_host._sim.shim import cost
from instruments import (
    ROOT,
    at_rest,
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
    """Run until the tick has stopped. Returns when it last ran."""
    port = bench._session.monitor.core.port
    stamp, seen_ms = port.stamp_us, bench.now_ms
    while bench.now_ms - seen_ms < 1:
        bench.run(0.05)
        if port.stamp_us != stamp and bench._session.monitor.core is not None:
            stamp, seen_ms = port.stamp_us, bench.now_ms
        assert bench.now_ms < 5000
    return seen_ms


def wait_for(bench, state):
    while bench.state != state:
        bench.run(5)
        assert bench.now_ms < 5000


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
    ["lx1689", "oz9939", "lxmg1643", "lxm1612", "oz960", *sorted(ROOT.glob("examples/*.toml"))],
    ids=lambda board: getattr(board, "stem", board),
)
def test_each_board_lights_as_on_the_host_engine(ccfl_bench, image, board):
    chip, host = (lit(ccfl_bench(board, image=i), ms=380) for i in (image, None))
    for lamp in range(1, chip._session.circuit.board.lamps + 1):
        assert chip.mean_ma(20, lamp) == pytest.approx(host.mean_ma(20, lamp), rel=0.01)
    assert status(chip)["pauses"] == 0
    assert never_shot_through(chip, dead_ns=chip._session.circuit.board.settings["dead_ns"])


ROUGH = {"spike_mv": 150, "stray_pf": 2, "bias_mv": -20, "winding_ohm": 19_000}
LEARNED = "t = lamp._sequence.tank; t.noise_v, t.pf, t.stray_pf, t._drive_per_v, t._told.spike"


def strike_of(bench):
    """The length of the delay and the strike, the time to light, and what the strike learned."""
    bench.run(110)
    assert events(bench)[:3] == ["delay", "strike", "run"]
    lasted_ms = np.diff([event["at_ms"] for event in bench._session.monitor.events[:3]])
    return [*lasted_ms, bench.lit_ms, *value(bench, LEARNED)]


@pytest.mark.compiled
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
states, bridge, settings = lamp._sequence, lamp._bridge, lamp._settings
ROUTINES = (
    lambda: None,
    lambda: states.step(),
    lambda: lamp._dimmer.apply(settings),
    lambda: lamp.status(),
    lambda: lamp.set(lamp_ma=6),
    lambda: lamp._journal.note("supply"),
    lambda: bridge.lease(5000),
    lambda: bridge.reading(0),
    lambda: bridge.aim(62.5, 1000.0, 1),
    lambda: states.tank.publish(bridge.orders.half, settings),
    lambda: states.tank.follow(62.5),
    lambda: states.tank.needs_survey(settings),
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
    bench.event(pico="python_hangs")
    stopped_ms(bench)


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

    bench.event(pico="flash_write")
    paused_ms = stopped_ms(bench)
    bench.run(40)
    assert last_pulse_us(bench, paused_ms) < 1000
    wait_for(bench, "delay")
    wait_for(bench, "run")

    bench.event(pico="soft_reset")
    reset_ms = stopped_ms(bench)
    bench.run(20)
    assert last_pulse_us(bench, reset_ms) < 1000
    assert at_rest(bench)
    assert "NameError" in bench.repl("lamp")

    bench.repl("import ccfl; lamp = ccfl.start()")
    wait_for(bench, "run")
    bench.event(pico="hang")
    hung_ms = stopped_ms(bench)
    bench.run(5)
    assert last_pulse_us(bench, hung_ms) < 1000
    assert at_rest(bench)
    assert codes(bench) == []
    assert never_shot_through(bench)


def test_a_dead_tick_latches_and_the_latch_outlasts_both_resets(ccfl_bench, image):
    bench = lit(ccfl_bench(image=image), ms=100)
    bench.event(repl="import rp2; rp2.StateMachine(6).irq(None)")
    wait_for(bench, "fault")
    assert codes(bench) == ["stalled"]
    assert last_pulse_us(bench, bench.faults[0]["at_ms"]) < 1000
    bench.run(20)
    latched_ms = bench.now_ms

    bench.event(pico="soft_reset")
    assert value(bench, "import ccfl; lamp = ccfl.start(); lamp.status()['fault']") == "stalled"
    bench.run(100)
    bench.event(pico="reset")
    bench.run(30)
    assert value(bench, "lamp.status()['fault'], lamp.faults()[-1]['code']") == ("stalled",) * 2
    assert len(pulses(bench, bench.now_ms - latched_ms)[0]) == 0
    bench.repl("lamp.off(); lamp.on()")
    wait_for(bench, "run")
