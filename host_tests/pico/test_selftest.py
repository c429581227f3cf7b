"""`ccfl selftest`, on a sound model and on one that is spoiled for each check."""

import itertools

import pytest
from ccfl_host._cli import main
from ccfl_host._sim.circuit import US
from ccfl_host._sim.model import lib
from instruments import lit, pulses, value
from virtual import BenchPort, VirtualPico, run

pytestmark = pytest.mark.compiled
COMMAND = ["selftest", "--port", "socket://bench"]


@pytest.fixture
def bench(ccfl_bench, monkeypatch):
    bench = ccfl_bench(plant={"vin_v": 0})
    BenchPort(bench, monkeypatch)
    return bench


def failed(said):
    return [line.split("|")[1].strip() for line in said.splitlines() if "| FAIL" in line]


def spoil(bench, how, once=False):
    """Tamper with the model every 100 µs, or once, while the test's own gate machine plays."""
    circuit = bench._session.circuit
    core, done = circuit.core, []

    def act():
        if core.pio[1].pins >> 24 and not done and (not once or core.pio[1].sm[3].tx.count == 4):
            how(core)
            done.extend([True] * once)
        circuit._at(core.now_ps + 100 * US, act)

    circuit._at(core.now_ps + US, act)


def slow_pio(core):
    lib.core_set_clock(core, 8048)


def short_dead_time(core):
    for i, word in enumerate(core.pio[1].code):
        if word & 0xE0FF == 0xE029:  # set x, 9
            core.pio[1].code[i] = word - 1


def slow_adc(core):
    core.adc.div = (
        core.adc.div & ~255 | 255 if core.adc.div & 255 == 255 else core.adc.div + 256 | 255
    )


def crossed_channels(core):
    core.plant.stuck_v[0] = 1.65
    core.pads[26], core.pads[27] = (
        core.pads[27] & ~8 | core.pads[26] & 4,
        core.pads[27] | core.pads[26] & 8,
    )


def lost_word(core):
    core.dma[0].read += 4
    core.dma[0].count -= 1


def repeated_word(core):
    core.dma[0].read -= 4
    core.dma[0].count += 1


def lost_sample(core):
    core.adc.cs ^= 1 << 12 if not core.adc.cs >> 12 & 1 else 3 << 12


def frozen_dma(core):
    core.dma_frozen = True


def endless_lease(core):
    core.dma[0].count += 8 * core.dma[0].busy


@pytest.mark.parametrize("seed", [0, 1])
def test_it_passes_and_leaves_the_pico_as_it_was(ccfl_bench, monkeypatch, capsys, seed):
    bench = ccfl_bench(plant={"vin_v": 0}, seed=seed)
    port = BenchPort(bench, monkeypatch)
    bench.repl("lamp.set(lamp_ma=5); lamp.brightness = 0.5; lamp.off()")
    files, functions = dict(port.engine.flash.files), list(port.engine.cpu.circuit.core.function)
    assert main([*COMMAND, "--yes"]) == 0
    assert capsys.readouterr().out.count("| pass") == 9
    assert len(pulses(bench, bench.now_ms)[0]) == 0
    assert port.engine.flash.files == files
    assert list(port.engine.cpu.circuit.core.function) == functions
    bench.event(plant={"vin_v": 12})
    bench.run(30)
    assert bench.state == "off"
    bench.repl("lamp.on()")
    bench.run(250)
    assert bench.mean_ma(20) == pytest.approx(2.5, rel=0.03)


@pytest.mark.parametrize(
    ("how", "once", "check"),
    [
        (slow_pio, False, "Gate frequency"),
        (short_dead_time, False, "Dead time"),
        (slow_adc, False, "ADC pacing"),
        (crossed_channels, False, "ADC channels of GP26, GP27, GP28"),
        (lost_word, True, "Gate words lost or repeated"),
        (repeated_word, True, "Gate words lost or repeated"),
        (lost_sample, True, "Samples lost or repeated"),
        (frozen_dma, True, "Stops by the core"),
        (endless_lease, False, "Last pulse after the last tick"),
    ],
    ids=lambda x: getattr(x, "__name__", ""),
)
def test_each_check_fails_on_a_chip_that_is_spoiled_to_match(bench, capsys, how, once, check):
    spoil(bench, how, once)
    assert main([*COMMAND, "--yes"]) == 1
    said = capsys.readouterr().out
    assert check in failed(said), said


def test_a_slow_tick_fails(ccfl_bench, capsys, monkeypatch):
    """Only some ticks are slow. If all outlasted their period, Python would never run again."""
    bench = ccfl_bench(plant={"vin_v": 0})
    BenchPort(bench, monkeypatch)
    cpu, delays_us = bench._session.engine.cpu, itertools.cycle([135, 0, 0, 0])
    serve = cpu._interrupt

    def late(until_ps):
        cpu.now_ps += next(delays_us) * US
        serve(until_ps)

    cpu._interrupt = late
    assert main([*COMMAND, "--yes"]) == 1
    assert "Longest tick, with USB and flash busy" in failed(capsys.readouterr().out)


@pytest.mark.parametrize("running", [True, False])
def test_it_refuses_a_supply_before_it_asks(ccfl_bench, monkeypatch, capsys, running):
    bench = lit(ccfl_bench())
    BenchPort(bench, monkeypatch)
    if not running:
        bench.event(pico="soft_reset")
    assert main(COMMAND) == 2
    assert "has a supply" in capsys.readouterr().err
    assert bench.state == ("run" if running else "off")


@pytest.mark.parametrize(("answer", "status"), [("", 2), ("no", 2), (None, 2), (" Y", 0)])
def test_it_asks_first(bench, monkeypatch, answer, status):
    def answering(_):
        if answer is None:
            raise EOFError
        return answer

    bench.repl("mark = 1")
    monkeypatch.setattr("builtins.input", answering)
    assert main(COMMAND) == status
    assert value(bench, "'mark' in globals()") == bool(status)


def test_a_latch_outlasts_it(ccfl_bench, monkeypatch):
    bench = lit(ccfl_bench())
    bench.event(fault="short")
    bench.run(5)
    bench.event(fault="none", plant={"vin_v": 0})
    BenchPort(bench, monkeypatch)
    assert main([*COMMAND, "--yes"]) == 0
    assert value(bench, "lamp.status()['fault']") == "short_lamp"


def test_it_passes_on_a_blank_emulated_chip(image):
    with VirtualPico("--image", image) as pico:
        pico.operate("vin 0")
        said = run("ccfl_host", "selftest", "--yes", "--port", pico.port)
        print(said)
        assert said.count("| pass") == 9
        assert pico.mpremote("exec", "import os; print(os.listdir('/'))").strip() == "[]"
