"""The lamp stays safe whatever happens to Python. test_chip.py repeats much of this."""

import pytest
from instruments import (
    at_rest,
    codes,
    events,
    highest_ma,
    last_pulse_us,
    lit,
    never_shot_through,
    status,
)

BREAK_THE_TICK = "rp2.StateMachine(6).irq(None)"
MASK = "import time; i = machine.disable_irq(); time.sleep_us({us}); machine.enable_irq(i)"
START = "import ccfl; lamp = ccfl.start()"


def latched(bench):
    lit(bench, ms=70).event(fault="short")
    bench.run(1)
    bench.event(fault="none")
    assert bench.state == "fault"
    return bench


@pytest.mark.parametrize(
    "mishap",
    [{"pico": "hang"}, {"pico": "soft_reset"}, {"pico": "reset"}, {"repl": BREAK_THE_TICK}],
    ids=str,
)
@pytest.mark.parametrize("at_ms", [30, 70, 70.0031, 70.1013, 70.157])
def test_the_bridge_is_at_rest_within_1_ms(ccfl_bench, mishap, at_ms):
    bench = ccfl_bench()
    bench.event(at_ms=at_ms, **mishap)
    bench.run(at_ms + 9)
    assert last_pulse_us(bench, at_ms - 0.1) > 0
    assert last_pulse_us(bench, at_ms) < 600
    assert at_rest(bench)
    assert never_shot_through(bench)


def test_the_adc_stops_writing_to_memory_after_a_soft_reset(ccfl_bench):
    bench = lit(ccfl_bench())
    bench.event(pico="soft_reset")
    bench.run(1)
    assert not any(channel.busy for channel in bench._session.circuit.core.dma)


@pytest.mark.parametrize(
    "mishap",
    [{"pico": "gc"}, {"pico": "ctrl_c"}, {"repl": "while True: pass"}, {"repl": "input()"}],
    ids=str,
)
def test_a_busy_or_interrupted_repl_does_not_disturb_the_lamp(ccfl_bench, mishap):
    bench = lit(ccfl_bench())
    bench.event(**mishap)
    bench.event(at_ms=140, pico="ctrl_c")
    bench.run(40)
    assert bench.cycles(40)["lamp1_ma"] == pytest.approx(6, rel=0.02)
    assert bench.repl("1 + 1") == "2\n"


@pytest.mark.parametrize(
    "write",
    [{"pico": "flash_write"}, {"repl": "with open('notes', 'w') as f: f.write('x')"}],
    ids=str,
)
def test_a_flash_write_rests_the_bridge_and_the_lamp_comes_back_softly(ccfl_bench, write):
    bench = lit(ccfl_bench())
    bench.event(**write)
    bench.run(45)
    assert last_pulse_us(bench, 110) < 700
    assert at_rest(bench)
    lit(bench)
    assert bench.mean_ma(10) == pytest.approx(6, rel=0.02)
    assert highest_ma(bench.cycles()) < 6.6
    assert codes(bench) == []
    assert status(bench)["pauses"] == 1


def test_a_tick_that_comes_too_late_for_the_gates_is_a_pause_too(ccfl_bench):
    bench = lit(ccfl_bench())
    bench.event(at_ms=110.1, repl=MASK.format(us=450))
    bench.run(100)
    assert events(bench)[3:] == ["pause", "delay", "strike", "run"]


def test_a_long_run_of_flash_writes_does_not_latch(ccfl_bench):
    bench = lit(ccfl_bench())
    bench.repl("import time\nfor i in range(20):\n open('log', 'w').close(); time.sleep_ms(3)")
    assert codes(lit(bench)) == []


def test_a_tick_that_keeps_missing_latches_stalled(ccfl_bench):
    bench = lit(ccfl_bench())
    bench.repl(
        "import time\nfor i in range(15):\n"
        " irq = machine.disable_irq(); time.sleep_ms(2); machine.enable_irq(irq); time.sleep_ms(40)"
    )
    assert codes(bench) == ["stalled"]


def test_a_dead_tick_latches_stalled_and_an_enable_cycle_revives_it(ccfl_bench):
    bench = lit(ccfl_bench())
    bench.repl(BREAK_THE_TICK)
    bench.run(45)
    assert codes(bench) == ["stalled"]
    bench.repl("lamp.off(); lamp.on()")
    lit(bench)


@pytest.mark.parametrize("reset", ["soft_reset", "reset"])
def test_a_latch_outlasts_a_reset(ccfl_bench, reset):
    bench = latched(ccfl_bench())
    bench.event(pico=reset)
    bench.run(20)
    assert bench.state == "fault"
    bench.repl(START)
    bench.run(80)
    assert status(bench)["fault"] == "short_lamp"
    assert "short_lamp" in bench.repl("lamp.faults()")
    assert last_pulse_us(bench, 71) == 0


@pytest.mark.parametrize(
    ("off", "on"),
    [
        ({"pins": {"enable": 0}}, {"pins": {"enable": 3.3}}),
        ({"repl": "lamp.off()"}, {"repl": "lamp.on()"}),
        ({"pins": {"vdd": 0}}, {"pins": {"vdd": 5}}),
    ],
    ids=["pin", "repl", "power"],
)
@pytest.mark.parametrize("off_ms", [0.01, 30])
def test_an_enable_cycle_or_a_loss_of_power_clears_a_latch(ccfl_bench, off, on, off_ms):
    bench = latched(ccfl_bench())
    bench.event(**off)
    bench.run(off_ms)
    bench.event(**on)
    lit(bench, ms=150)


def test_nothing_else_clears_a_latch(ccfl_bench):
    bench = latched(ccfl_bench())
    bench.repl("lamp.on(); lamp.set(lamp_ma=5); lamp.brightness = 0.5")
    bench.event(pins={"vdd": 3}, plant={"vin_v": 0})
    bench.run(20)
    bench.event(pins={"vdd": 5}, plant={"vin_v": 12})
    bench.run(700)
    assert bench.state == "fault"
    assert last_pulse_us(bench, 71) == 0


@pytest.mark.parametrize(
    "veto", [{"pins": {"enable": 0}}, {"pins": {"enable": "open"}}, {"repl": "lamp.off()"}]
)
def test_the_pin_and_the_repl_must_both_say_on(ccfl_bench, veto):
    bench = lit(ccfl_bench())
    bench.event(**veto)
    bench.run(5)
    bench.event(**({"repl": "lamp.on()"} if "pins" in veto else {"pins": {"enable": 3.3}}))
    bench.run(30)
    assert bench.state == "off"
    assert last_pulse_us(bench, 110) < 500


def test_retries_are_bounded(ccfl_bench):
    bench = ccfl_bench(settings={"retries": 2, "retry_delay_ms": 100, "strike_timeout_ms": 80})
    lit(bench, ms=70).event(fault="open")
    bench.run(800)
    assert codes(bench) == ["open_lamp", "strike_timeout", "strike_timeout"]
    assert bench.state == "fault"


@pytest.mark.parametrize(
    ("fault", "state"), [("open", "run"), ("short", "fault"), ("arc", "fault")]
)
def test_only_a_lamp_that_went_dark_is_retried(ccfl_bench, fault, state):
    bench = lit(ccfl_bench(settings={"retries": 1, "retry_delay_ms": 100}), ms=70)
    bench.event(fault=fault)
    bench.event(at_ms=80, fault="none")
    bench.run(200)
    assert (bench.state, len(bench.faults)) == (state, 1)


def test_fifty_restarts_leak_nothing(ccfl_bench):
    bench = ccfl_bench()
    bench.run(5)
    port = bench._session.engine.rp2
    before = list(port.used_code), sorted(port.channels)
    for i in range(50):
        if i % 2:
            bench.event(pico="soft_reset")
        assert bench.repl(f"{START}; lamp.off(); lamp.on(); lamp is ccfl.start()") == "True\n"
        bench.run(8)
        assert bench.state == "strike"
    port = bench._session.engine.rp2
    assert (port.used_code, sorted(port.channels)) == before
    assert never_shot_through(lit(bench))


def test_a_start_that_finds_no_room_says_so_and_takes_nothing(ccfl_bench):
    bench = ccfl_bench()
    bench.event(at_ms=4, pico="soft_reset")
    bench.run(5)
    assert "two DMA channels" in bench.repl(f"mine = [rp2.DMA() for _ in range(11)]; {START}")
    assert bench._session.engine.rp2.used_code == [0, 0]
    assert bench.repl(f"mine.pop().close(); {START}") == ""
    lit(bench)


@pytest.mark.parametrize("wrap_us", [2**30, 2**32, 1000 * 2**30])
def test_the_lamp_runs_through_a_wrap_of_the_clocks(ccfl_bench, wrap_us):
    bench = ccfl_bench()
    bench._session.engine.cpu.timer_offset_us = wrap_us - 130_000
    lit(bench, 0.5).run(40)
    assert bench.mean_ma(40) == pytest.approx(3, rel=0.02)
    assert events(bench) == ["delay", "strike", "run"]


def test_no_dma_count_can_run_out_and_no_moment_can_overflow(ccfl_bench):
    bench = lit(ccfl_bench(), 0.5)
    for _ in range(60):
        bench.run(20.03)
        adc_channel = bench._session.circuit.core.dma[1]
        assert adc_channel.busy and 100 < adc_channel.count <= 192  # renewed by every tick
        assert bench._session.monitor.core.bursts.start > -(2**28)
    assert events(bench) == ["delay", "strike", "run"]


@pytest.mark.parametrize("mhz", [48, 250])
def test_a_change_of_clock_latches_until_it_is_undone(ccfl_bench, mhz):
    bench = lit(ccfl_bench())
    bench.repl(f"machine.freq({mhz}_000_000)")
    bench.run(5)
    bench.repl("lamp.off(); lamp.on()")
    bench.run(20)
    assert codes(bench) == ["clock_lost"] * 2
    assert last_pulse_us(bench, 110) < 1000
    bench.repl("machine.freq(125_000_000); lamp.off(); lamp.on()")
    lit(bench, ms=150)


@pytest.mark.parametrize(
    ("chip", "hz", "complaint"),
    [
        ("Raspberry Pi Pico2 with RP2350", 125_000_000, "RP2350"),
        ("Raspberry Pi Pico W with RP2040", 125_000_000, "Pico W"),
        ("Raspberry Pi Pico with RP2040", 133_000_000, "machine.freq"),
    ],
)
def test_an_unsupported_chip_is_refused_before_any_pin_is_touched(ccfl_bench, chip, hz, complaint):
    bench = ccfl_bench()
    engine = bench._session.engine
    engine.chip, engine.cpu.hz = chip, hz
    bench.run(10)
    assert complaint in engine.console
    assert set(bench._session.circuit.core.function) == {31}
