"""The compiled firmware on a stock image in the emulator. Each boot takes about half a minute."""

import pytest
from instruments import (
    ROOT,
    at_rest,
    codes,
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
