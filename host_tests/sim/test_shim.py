"""The shim refuses what the rp2 port would refuse."""

import pytest
from ccfl_host import Bench

PROGRAM = "@rp2.asm_pio({options})\ndef p():\n    {body}\n"
LONG_PROGRAM = PROGRAM.format(options="", body="; ".join(["nop()"] * 20))


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("import numpy", "ImportError: no module named 'numpy'"),
        ("machine.Pin(30)", "invalid pin"),
        ("machine.ADC(machine.Pin(5))", "ADC capabilities"),
        ("machine.I2C(0, sda=machine.Pin(18), scl=machine.Pin(19))", "bad SDA pin"),
        ("machine.Timer(period=1, callback=print, hard=True)", "TypeError"),
        ("machine.mem32[0x50200001]", "not aligned"),
        ("machine.freq(1000)", "cannot change frequency"),
        ("rp2.StateMachine(8)", "invalid StateMachine"),
        ("[rp2.DMA() for _ in range(13)]", "EBUSY"),
        ("rp2.DMA().pack_ctrl(ring_size=16)", "bad field value"),
        (LONG_PROGRAM + "rp2.PIO(1).add_program(p)", "ENOMEM"),
        (LONG_PROGRAM + "rp2.StateMachine(4, p, freq=9)", "ENOMEM"),
        (
            PROGRAM.format(options="", body="nop()") + "rp2.StateMachine(0, p, freq=9)",
            "out of range",
        ),
        (PROGRAM.format(options="", body="nop()[32]"), "delay too large"),
        (PROGRAM.format(options="sideset_init=2", body="nop().side(0)[16]"), "delay too large"),
        (PROGRAM.format(options="", body="nop().side(1)"), "no sideset"),
        (PROGRAM.format(options="", body="jmp('nowhere')"), "unknown label"),
        ("n = 3\n" + PROGRAM.format(options="", body="set(x, n)"), "NameError"),
        ("open('/etc/passwd')", "ENOENT"),
        ("1 +", "SyntaxError"),
    ],
)
def test_it_refuses(ccfl_bench, source, complaint):
    output = ccfl_bench().repl(source)
    assert output.startswith("Traceback")
    assert complaint in output


def test_a_soft_reset_freezes_a_claimed_machines_pins_as_on_the_chip(ccfl_bench):
    bench = ccfl_bench()
    program = PROGRAM.format(options="set_init=rp2.PIO.OUT_LOW", body="set(pins, 1)")
    bench.repl(program + "rp2.StateMachine(0, p, set_base=machine.Pin(20)).active(1)")
    bench.run(0.1)
    bench.event(pico="soft_reset")
    bench.run(1)
    pio = bench._session.circuit.core.pio[0]
    assert (pio.sm[0].enabled, pio.out >> 20 & 1) == (0, 1)


def test_a_product_of_the_core_that_would_wrap_is_caught(ccfl_bench):
    output = ccfl_bench().repl("from ccfl._core.fixed import scaled\nscaled(1 << 30, 1 << 20)")
    assert "would wrap" in output


def test_a_command_may_outlast_the_benchs_turn(ccfl_bench):
    bench = ccfl_bench()
    bench.run(3)
    bench.event(pico="soft_reset")  # or the controller's tasks would hold the command up
    bench.event(repl="import time; print('a'); time.sleep_ms(30); print('b')")
    bench.run(20)
    assert bench._session.commands[0].output == "a\n"
    assert bench.repl("3") == "3\n"
    assert bench._session.commands[0].output == "a\nb\n"
    assert bench.now_ms == pytest.approx(33, abs=1)


def test_the_core_runs_as_its_own_python_on_request_and_gives_the_same_run(monkeypatch):
    runs, kinds = [], []
    for asked in ("", "1"):
        monkeypatch.setenv("CCFL_PYTHON_CORE", asked)
        with Bench() as bench:
            bench.event(at_ms=90, repl="lamp.brightness = 0.3")
            bench.event(at_ms=112, fault="short")
            bench.run(120)
            kinds.append(type(bench._session.engine.core).__module__)
            runs.append((bench._gate_edges().tobytes(), bench.cycles().tobytes(), bench.faults))
    assert kinds[0] != kinds[1] == "ccfl._core.core"
    assert runs[0] == runs[1] and runs[0][2][0]["code"] == "short_lamp"
