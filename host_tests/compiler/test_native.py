"""The tick as `ccfl deploy` builds it, against the tick as it is written. No image is needed."""

import struct

import numpy as np
import pytest
from ccfl_host._compiler import translate
from ccfl_host._compiler.compile import machine_code
from ccfl_host._firmware import slots
from ccfl_host._pico import build as _build
from hypothesis import example, given
from hypothesis import strategies as st
from instruments import events, on_each_tick
from rp2040py.rp2040 import RP2040

CODE, SLOTS, STACK, RETURN = 0x20000104, 0x20010000, 0x20020000, 0x20000000
BLOCKS = (0x40014, 0x40028, 0x4004C, 0x40054, 0x40058, 0x50000, 0x50200, 0x50300)


class Processor:
    """A Cortex-M0+ whose registers answer from a list, and keep a list of all that is done."""

    def __init__(self, tick_c):
        self.mcu, code = RP2040(), machine_code(tick_c)
        self.ram = memoryview(self.mcu.sram)
        self.ram[CODE - RETURN : CODE - RETURN + len(code)] = code
        for block in BLOCKS:
            self.mcu.peripherals[block] = Registers(self, block << 12)

    def run(self, words, answers=()):
        self.answers, self.traffic, core = iter(answers), [], self.mcu.core
        memory = self.ram[SLOTS - RETURN : SLOTS - RETURN + len(words)]
        memory[:] = words
        core.registers[0], core.sp, core.lr, core.pc = SLOTS, STACK, RETURN + 1, CODE
        while core.pc != RETURN:
            core.execute_instruction()
        assert (core.sp, core.registers[0]) == (STACK, 0)
        return bytes(memory)


class Registers:
    def __init__(self, processor, base):
        self.processor, self.base = processor, base

    def read_uint32(self, offset):
        self.processor.traffic.append(("read", self.base + offset, next(self.processor.answers)))
        return self.processor.traffic[-1][2]

    def write_uint32_atomic(self, offset, value, alias):
        self.processor.traffic.append(("write", self.base + offset, value & 0xFFFFFFFF))


def compare_each_tick(bench):
    """From now on, run the machine code beside each tick of the host engine. Returns the verdicts.

    Time stands still within these ticks, so that DMA changes no sample between the two.
    """
    native, verdicts = Processor(translate.translated()[0]), []
    bench._session.engine.cpu.call_ps = 0

    def compare(before, traffic, after):
        words = native.run(before.tobytes(), [x for kind, _, x in traffic if kind == "read"])
        differing = np.flatnonzero(np.frombuffer(words, np.uint32) != after).tolist()
        verdicts.append((differing, native.traffic == traffic))

    on_each_tick(bench, compare)
    return verdicts


@pytest.mark.parametrize(
    ("board", "settings"),
    [
        ("lx1692", {"retries": 1, "retry_delay_ms": 100}),
        ("no_ramp", {"dimming": "combined"}),
        ("lx1689", {"start_delay_ms": 0}),
        ("lxmg1643", {}),
    ],
)
def test_the_machine_code_leaves_every_slot_and_register_as_the_python_does(
    ccfl_bench, no_ramp, board, settings
):
    bench = ccfl_bench(no_ramp if board == "no_ramp" else board, settings=settings)
    bench.run(1.1)
    verdicts = compare_each_tick(bench)

    def then(ms, **event):
        bench.event(**event)
        bench.run(ms)

    def restart():
        then(1, pins={"enable": 0}, fault="none", sense={"isns": "ok"})
        then(1, pins={"enable": 3.3})
        while bench.state != "run":
            bench.run(5)
            assert bench.now_ms < 3000
        bench.run(10)

    restart()
    pwm = "brite_d" if "brite_d" in bench._session.circuit.board.pins else "brite"
    then(5, repl="__import__('ccfl._link')._link._scope(lamp, 0)")
    then(80, pins={pwm: {"hz": 400, "duty": 0.3}})
    then(40, repl="lamp.set(run_khz=66, dead_ns=300); lamp.brightness = 0.01")
    then(20, repl="lamp.brightness = 1", plant={"vin_v": 13.5})
    then(0.5, fault="open")
    then(5, fault="none")
    then(5, pico="adc_overflow")
    for fault in ("open", "short", "low_to_ground", "arc"):
        restart()
        then(6, fault=fault)
    restart()
    then(2, sense={"isns": "rail"})
    assert set(events(bench)) >= {*slots.STATES, "resample"}
    assert len(verdicts) > 1000
    assert [verdict for verdict in verdicts if verdict != ([], True)] == []


DIVIDING = """static int _tick_tick(ptr32 s) {
    int top = s[0], bottom = s[1];
    s[0] = floor_divide(top, bottom), s[1] = floor_modulo(top, bottom);
    return 0;
}"""
WORDS = st.integers(-(2**31) + 1, 2**31 - 1)


@pytest.fixture(scope="module")
def divider():
    return Processor(DIVIDING)


@given(WORDS, WORDS.filter(bool))
@example(2**31 - 1, 1)
@example(-7, 2)
@example(7, -2)
@example(-8, 2)
@example(0, -3)
def test_division_rounds_down_as_in_python(divider, top, bottom):
    assert struct.unpack("<2i", divider.run(struct.pack("<2i", top, bottom))) == divmod(top, bottom)


@pytest.mark.parametrize("line", ["x = 1.5", "x = 1 < s[0] < 3", "x = abs(s[0])", "x = 2 ** s[0]"])
def test_what_it_cannot_translate_exactly_is_refused(tmp_path, line):
    (path := tmp_path / "task.py").write_text(f"def task(s: 'ptr32'):\n    {line}\n")
    exec(compile(path.read_text(), str(path), "exec"), names := {})
    with pytest.raises(SyntaxError, match=r"task\.py:2: the tick cannot use"):
        translate._Function(names["task"])


def test_the_build_keeps_the_tasks_that_other_files_import():
    tasks = {path for path in _build.modules() if "_tasks" in path}
    assert tasks == {"/lib/ccfl/_tasks/__init__.mpy", "/lib/ccfl/_tasks/record.mpy"}
