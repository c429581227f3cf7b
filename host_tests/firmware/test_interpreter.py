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
    until_latched,
)

MASK = "import time; i = machine.disable_irq(); time.sleep_us({us}); machine.enable_irq(i)"
START = "import ccfl; lamp = ccfl.start()"
HOG = """
@rp2.asm_pio()
def mine():
    for _ in range(10):
        nop()
rp2.PIO(0).add_program(mine)
"""


def latched(bench):
    lit(bench, ms=70).event(fault="short")
    bench.event(at_ms=71, fault="none")
    assert until_latched(bench, 10).state == "fault"
    return bench


def take_the_core(bench):
    """As a thread does, which the host engine cannot run."""
    bench._session.engine.cpu.second_core = None
    return bench


@pytest.mark.parametrize("mishap", ["hang", "soft_reset", "reset", "thread"])
@pytest.mark.parametrize("at_ms", [30, 70, 70.0031, 70.1013, 70.157])
def test_the_bridge_is_at_rest_within_1_ms(ccfl_bench, mishap, at_ms):
    bench = ccfl_bench()
    bench.run(at_ms)
    if mishap == "thread":
        take_the_core(bench)
    else:
        bench.event(pico=mishap)
    bench.run(9)
    assert last_pulse_us(bench, at_ms - 0.1) > 0
    assert last_pulse_us(bench, at_ms) < 600
    assert at_rest(bench)
    assert never_shot_through(bench)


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
    "hold_up",
    [
        {"pico": "flash_write"},
        {"pico": "python_hangs"},
        {"repl": "with open('notes', 'w') as f: f.write('x')"},
        {"repl": MASK.format(us=450)},
        {"repl": "for i in range(15):\n " + MASK.format(us=2000) + "; time.sleep_ms(4)"},
    ],
    ids=["flash", "hang", "file", "masked", "often masked"],
)
def test_the_lamp_burns_on_while_python_is_held_up(ccfl_bench, hold_up):
    bench = lit(ccfl_bench())
    bench.event(**hold_up)
    bench.run(100)
    assert bench.cycles(100)["lamp1_ma"] == pytest.approx(6, rel=0.02)
    assert highest_ma(bench.cycles()) < 6.6
    assert events(bench) == ["delay", "strike", "run"]


def test_a_long_run_of_flash_writes_does_not_latch(ccfl_bench):
    bench = lit(ccfl_bench())
    bench.repl("import time\nfor i in range(20):\n open('log', 'w').close(); time.sleep_ms(3)")
    assert codes(lit(bench)) == []


@pytest.mark.parametrize("cause", [{"fault": "short"}, {"pins": {"enable": 0}}], ids=str)
def test_the_core_stops_the_bridge_without_python(ccfl_bench, cause):
    bench = lit(ccfl_bench())
    bench.event(pico="python_hangs")
    bench.event(at_ms=120, **cause)
    bench.run(50)
    assert 0 < last_pulse_us(bench, 120) < 1000
    assert at_rest(bench)


@pytest.mark.parametrize(("fault", "state", "ms"), [("open", "strike", 150), ("none", "run", 5000)])
def test_dead_tasks_end_the_drive_and_latch_when_they_return(ccfl_bench, fault, state, ms):
    bench = ccfl_bench()
    bench.event(fault=fault)
    bench.run(110)
    assert bench.state == state
    bench.event(repl=MASK.format(us=1100 * ms))
    bench.run(1.1 * ms + 20)
    # The mask waits for a task that is running, and the core counts time in rounded steps.
    assert last_pulse_us(bench, 110) / 1000 == pytest.approx(ms, rel=0.03)
    assert codes(bench) == ["stalled"]


def test_a_dead_core_latches_stalled_and_on_alone_does_not_clear_that(ccfl_bench):
    bench = take_the_core(lit(ccfl_bench()))
    bench.run(45)
    assert codes(bench) == ["stalled"]
    assert "_thread" in bench.repl("lamp.faults()")
    bench.repl("lamp.on()", strict=True)
    bench.run(60)
    assert bench.state == "fault"
    assert last_pulse_us(bench, 110) < 600


@pytest.mark.parametrize("dead_ms", [1, 100])
@pytest.mark.parametrize("off_ms", [0, 30])
def test_off_and_on_revive_a_dead_core_at_any_moment(ccfl_bench, dead_ms, off_ms):
    for late_ms in range(0, 20, 2):  # the check of the core comes every 20 ms
        bench = take_the_core(lit(ccfl_bench(), ms=70 + late_ms))
        bench.run(dead_ms)
        bench.repl(f"import time; lamp.off(); time.sleep_ms({off_ms}); lamp.on()", strict=True)
        assert highest_ma(lit(bench, ms=70).cycles(70)) < 6.6
        assert len(bench.faults) <= 1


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


def test_a_loss_of_power_within_one_step_is_not_missed(ccfl_bench):
    bench = latched(ccfl_bench())
    bench.event(at_ms=90, pins={"vdd": 0})
    bench.event(at_ms=90.001, pins={"vdd": 5})
    lit(bench)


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
    assert last_pulse_us(bench, 115) == 0


@pytest.mark.parametrize(
    "veto", [{"pins": {"enable": 0}}, {"repl": "lamp.off()"}], ids=["pin", "repl"]
)
def test_the_bridge_rests_within_500_us_of_an_off(ccfl_bench, veto):
    taken_us = []
    for late_us in range(0, 300, 30):
        bench = lit(ccfl_bench(), ms=110 + late_us / 1000)
        bench.event(**veto)
        bench.run(5)
        taken_us.append(last_pulse_us(bench, 110) - late_us)
    assert max(taken_us) < 500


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
    before = list(port.used_code)
    for i in range(50):
        if i % 2:
            bench.event(pico="soft_reset")
        assert bench.repl(f"{START}; lamp.off(); lamp.on(); lamp is ccfl.start()") == "True\n"
        bench.run(8)
        assert bench.state == "strike"
    port = bench._session.engine.rp2
    assert port.used_code == before
    assert never_shot_through(lit(bench))


def test_a_start_that_finds_no_room_says_so_and_takes_nothing(ccfl_bench):
    bench = ccfl_bench()
    bench.event(at_ms=4, pico="soft_reset")
    bench.run(5)
    bench.repl(HOG, strict=True)
    before = list(bench._session.engine.rp2.used_code)
    assert "23 words of PIO0" in bench.repl(START)
    assert bench._session.engine.rp2.used_code == before
    assert bench.repl(f"rp2.PIO(0).remove_program(mine); {START}") == ""
    lit(bench)


@pytest.mark.parametrize("wrap_us", [2**30, 2**32, 1000 * 2**30])
def test_the_lamp_runs_through_a_wrap_of_the_clocks(ccfl_bench, wrap_us):
    bench = ccfl_bench()
    bench._session.engine.cpu.timer_offset_us = wrap_us - 130_000
    lit(bench, 0.5).run(40)
    assert bench.mean_ma(40) == pytest.approx(3, rel=0.02)
    assert events(bench) == ["delay", "strike", "run"]


def test_no_moment_that_the_core_keeps_can_overflow(ccfl_bench):
    """They count clocks, so one that only grew would wrap within 18 s, and raise here."""
    bench = lit(ccfl_bench(), 0.5)
    bench.run(18_000)
    assert "Overflow" not in bench._session.engine.console
    assert bench.mean_ma(40) == pytest.approx(3, rel=0.02)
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
