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
RAM, CODE, CORE = 0x20000000, 0x20000104, 0x20010000
BLOCKS = (0x40014, 0x40028, 0x4004C, 0x40050, 0x40054, 0x50200, 0x50300)


class Processor:
    """A Cortex-M0+ whose registers answer from a list, and keep a list of all that is done."""

    def __init__(self, code, counter):
        self.mcu, self.counter = RP2040(), (CORE - RAM + counter) // 4
        self.ram = memoryview(self.mcu.sram)
        self.ram[CODE - RAM : CODE - RAM + len(code)] = code
        for block in BLOCKS:
            self.mcu.peripherals[block] = Registers(self, block << 12)

    def step(self, words, answers=()):
        """A step begins by counting itself, so it is over when the next one does."""
        self.answers, self.traffic, core = iter(answers), [], self.mcu.core
        memory, numbers = self.ram[CORE - RAM : CORE - RAM + len(words)], self.ram.cast("i")
        memory[:] = words
        core.sp, core.pc = CORE, CODE
        for _ in range(2):
            count = numbers[self.counter]
            while numbers[self.counter] == count:
                core.execute_instruction()
        numbers[self.counter] = count
        return bytes(memory)

    def stack_bytes(self):
        return len(bytes(self.ram[CORE - RAM - 4096 : CORE - RAM]).lstrip(b"\0"))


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
    parts = vars(value) | dict(layout.bulk(value))
    return b"".join(packed(parts[name]) for name, _ in fields)


def compare_steps(bench, native, every):
    """From now on, run the machine code beside some steps of the Python. Returns the verdicts."""
    cpu, verdicts, traffic = bench._session.engine.cpu, [], []
    core, read, write = cpu.core, cpu.read, cpu.write

    def noted_read(address):
        traffic.append(("read", address, read(address)))
        return traffic[-1][2]

    def noted_write(address, word):
        traffic.append(("write", address, word & 0xFFFFFFFF))
        write(address, word)

    def compared(step=core.step):
        rare = core.protection.suspect >= 0 or core.requests.sent != core.taken
        if core.steps % every and not rare:
            return step()
        before, cpu.read, cpu.write = packed(core), noted_read, noted_write
        traffic.clear()
        step()
        cpu.read, cpu.write = read, write
        after = native.step(before, [x for kind, _, x in traffic if kind == "read"])
        differing = np.frombuffer(after, "i4") != np.frombuffer(packed(core), "i4")
        verdicts.append((np.flatnonzero(differing).tolist(), native.traffic == traffic))

    core.step = compared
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
    ccfl_bench, monkeypatch, no_ramp, board
):
    monkeypatch.setattr(Bench, "_compiled", False)
    bench = ccfl_bench(no_ramp if board == "no_ramp" else board, plant={"spike_mv": 60})
    bench.run(3)
    native = Processor(shipped_code(), layout.core_type().steps.offset)
    verdicts = compare_steps(bench, native, every=23)
    tour(bench)
    assert len(verdicts) > 400
    assert [verdict for verdict in verdicts if verdict != ([], True)] == []
    room = re.search(r"_STACK_BYTES = (\d+)", BUILT.with_name("native.py").read_text())[1]
    assert 0 < native.stack_bytes() <= int(room) / 2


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
static void fw_Core_step(volatile fw_Core *m) {
    m[2]++;
    int top = m[0], bottom = m[1];
    m[0] = fw_divide(top, bottom), m[1] = fw_modulo(top, bottom);
}"""
WORDS = st.integers(-(2**31) + 1, 2**31 - 1)


@pytest.fixture(scope="module")
def divider():
    return Processor(pico.machine_code(DIVIDING), counter=8)


@given(WORDS, WORDS.filter(bool))
@example(2**31 - 1, 1)
@example(-7, 2)
@example(7, -2)
@example(-8, 2)
@example(0, -3)
def test_division_rounds_down(divider, top, bottom):
    *results, _ = struct.unpack("<3i", divider.step(struct.pack("<3i", top, bottom, 0)))
    assert tuple(results) == divmod(top, bottom)


@pytest.mark.parametrize("line", ["x = 1.5", "x = sum(n)", "x = 2 ** n", "x = n / 2", "x = [n]"])
def test_what_it_cannot_translate_exactly_is_refused(tmp_path, line):
    (path := tmp_path / "task.py").write_text(f"def task(n: int):\n    {line}\n")
    exec(compile(path.read_text(), str(path), "exec"), names := {})
    with pytest.raises(SyntaxError, match=r"task\.py:2: the core cannot use"):
        translate.Function(names["task"], None, layout.layout())
