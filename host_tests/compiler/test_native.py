"""The core as it is compiled, against the core as it is written. No image is needed."""

import base64
import re
import struct
from array import array

import numpy as np
import pytest
from ccfl_host import Bench, InputError
from ccfl_host._compiler import layout, pico, translate
from ccfl_host._firmware import shared
from ccfl_host._paths import FIRMWARE
from ccfl_host._pico import build
from hypothesis import example, given
from hypothesis import strategies as st
from instruments import events
from rp2040py.rp2040 import RP2040

BUILT = FIRMWARE / "ccfl" / "_port" / "built.py"
CODE, CORE, STACK, RETURN = 0x20000104, 0x20010000, 0x20020000, 0x20000000
BLOCKS = (0x40014, 0x40028, 0x4004C, 0x40050, 0x40054, 0x50000, 0x50200, 0x50300)


class Processor:
    """A Cortex-M0+ whose registers answer from a list, and keep a list of all that is done."""

    def __init__(self, code):
        self.mcu = RP2040()
        self.ram = memoryview(self.mcu.sram)
        self.ram[CODE - RETURN : CODE - RETURN + len(code)] = code
        for block in BLOCKS:
            self.mcu.peripherals[block] = Registers(self, block << 12)

    def run(self, words, answers=()):
        self.answers, self.traffic, core = iter(answers), [], self.mcu.core
        memory = self.ram[CORE - RETURN : CORE - RETURN + len(words)]
        memory[:] = words
        core.registers[0], core.sp, core.lr, core.pc = CORE, STACK, RETURN + 1, CODE
        while core.pc != RETURN:
            self.step(core)
        assert (core.sp, core.registers[0]) == (STACK, 0)
        return bytes(memory)

    def step(self, core):
        core.execute_instruction()


class Registers:
    def __init__(self, processor, base):
        self.processor, self.base = processor, base

    def read_uint32(self, offset):
        self.processor.traffic.append(("read", self.base + offset, next(self.processor.answers)))
        return self.processor.traffic[-1][2]

    def write_uint32_atomic(self, offset, value, alias):
        self.processor.traffic.append(("write", self.base + offset, value & 0xFFFFFFFF))


def shipped_code():
    return base64.b64decode("".join(re.findall(r'^    "(.*)",$', BUILT.read_text(), re.MULTILINE)))


def packed(value):
    """The Python core's fields, as they would stand in the compiled core's memory."""
    if isinstance(value, int):
        return struct.pack("<i", value)
    if isinstance(value, array):
        return value.tobytes()
    if isinstance(value, list):
        return b"".join(map(packed, value))
    fields = layout.layout().fields[type(layout.layout().instances[type(value).__name__])]
    return b"".join(packed(getattr(value, name)) for name, _ in fields)


def compare_ticks(bench, native, every):
    """From now on, run the machine code beside some ticks of the Python. Returns the verdicts.

    Time stands still within these ticks, so that DMA changes no sample between the two.
    """
    cpu, verdicts, traffic, seen = bench._session.engine.cpu, [], [], []
    tick, read, write = cpu.handlers[6], cpu.read, cpu.write

    def noted_read(address):
        traffic.append(("read", address, read(address)))
        return traffic[-1][2]

    def noted_write(address, word):
        traffic.append(("write", address, word & 0xFFFFFFFF))
        write(address, word)

    def compared():
        seen.append(None)
        if len(seen) % every and not (cpu.core.darkness.doubtful or cpu.core.watch.trips):
            return tick()
        before, cpu.read, cpu.write = packed(cpu.core), noted_read, noted_write
        traffic.clear()
        cpu.core.tick()
        cpu.read, cpu.write = read, write
        ring = 4 * shared.RING  # DMA goes on writing samples during a tick
        before = packed(cpu.core)[:ring] + before[ring:]
        after = native.run(before, [x for kind, _, x in traffic if kind == "read"])
        differing = np.frombuffer(after, "i4") != np.frombuffer(packed(cpu.core), "i4")
        verdicts.append((np.flatnonzero(differing).tolist(), native.traffic == traffic))

    cpu.handlers[6] = compared
    return verdicts


def tour(bench):
    """Through every state, and past most reasons to stop."""

    def then(ms, **event):
        bench.event(**event)
        bench.run(ms)

    def until(state, **event):
        bench.event(**event)
        while bench.state != state:
            bench.run(1)
            assert bench.now_ms < 3000, (bench.faults, events(bench))

    def restart():
        until("off", pins={"enable": 0}, fault="none", sense={"isns": "ok"})
        until("run", pins={"enable": 3.3})
        bench.run(10)

    restart()
    pwm = "brite_d" if "brite_d" in bench._session.circuit.board.pins else "brite"
    then(5, repl="__import__('ccfl._link')._link._scope(lamp, 0)")
    then(60, pins={pwm: {"hz": 400, "duty": 0.3}}, plant={"ripple_v": 1, "ripple_hz": 500})
    then(40, repl="lamp.set(run_khz=66, dead_ns=300); lamp.brightness = 0.01")
    then(20, repl="lamp.brightness = 1", plant={"vin_v": 13.5})
    then(0.5, fault="open")
    then(5, fault="none")
    then(5, pico="adc_overflow")
    for fault in ("short", "low_to_ground", "arc"):
        restart()
        until("fault", fault=fault)
    restart()
    then(2, sense={"isns": "rail"})
    assert set(events(bench)) >= {*shared.STATES, "resample"}


@pytest.mark.parametrize("board", ["no_ramp", "oz9939"])
def test_the_picos_code_leaves_every_field_and_register_as_the_python_does(
    ccfl_bench, no_ramp, board
):
    bench = ccfl_bench(no_ramp if board == "no_ramp" else board, plant={"spike_mv": 60})
    bench.run(3)
    verdicts = compare_ticks(bench, Processor(shipped_code()), every=5)
    tour(bench)
    assert len(verdicts) > 400
    assert [verdict for verdict in verdicts if verdict != ([], True)] == []


@pytest.mark.parametrize("board", ["lx1692", "lxm1612"])
def test_the_simulators_build_gives_the_very_run_that_the_python_does(monkeypatch, board):
    runs = []
    for compiled in (False, True):
        monkeypatch.setattr(Bench, "_compiled", compiled)
        with Bench(board) as bench:
            tour(bench)
            runs.append((bench._gate_edges().tobytes(), bench.cycles().tobytes(), bench.faults))
    assert runs[0] == runs[1]


def test_the_built_file_is_that_of_the_source():
    assert BUILT.read_text() == pico.built_module(), "run `make core`"


def test_a_stale_core_is_not_deployed(monkeypatch):
    monkeypatch.setattr(layout, "digest", lambda: "0123456789abcdef")
    with pytest.raises(InputError, match="make core"):
        build.modules()


DIVIDING = """typedef int fw_Core;
static void fw_Core_tick(fw_Core *m) {
    int top = m[0], bottom = m[1];
    m[0] = fw_divide(top, bottom), m[1] = fw_modulo(top, bottom);
}"""
WORDS = st.integers(-(2**31) + 1, 2**31 - 1)


@pytest.fixture(scope="module")
def divider():
    return Processor(pico.machine_code(DIVIDING))


@given(WORDS, WORDS.filter(bool))
@example(2**31 - 1, 1)
@example(-7, 2)
@example(7, -2)
@example(-8, 2)
@example(0, -3)
def test_division_rounds_down_and_spares_the_interrupted_codes_own(divider, top, bottom):
    divider.mcu.write_uint32(0xD0000060, 100)
    divider.mcu.write_uint32(0xD0000064, 7)
    assert struct.unpack("<2i", divider.run(struct.pack("<2i", top, bottom))) == divmod(top, bottom)
    assert [int(divider.mcu.read_uint32(0xD0000070 + i)) for i in (4, 0)] == [2, 14]


@pytest.mark.parametrize("line", ["x = 1.5", "x = sum(n)", "x = 2 ** n", "x = n / 2", "x = [n]"])
def test_what_it_cannot_translate_exactly_is_refused(tmp_path, line):
    (path := tmp_path / "task.py").write_text(f"def task(n: int):\n    {line}\n")
    exec(compile(path.read_text(), str(path), "exec"), names := {})
    with pytest.raises(SyntaxError, match=r"task\.py:2: the core cannot use"):
        translate.Function(names["task"], None, layout.layout())
