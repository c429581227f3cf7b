"""`ccfl selftest`, on a sound model and on one that is spoiled for each check."""

import pytest
from ccfl_host._cli import main
from ccfl_host._sim.circuit import MS, NEVER, US
from ccfl_host._sim.model import lib
from ccfl_host._sim.shim.flash import Blocks
from instruments import lit, pulses, value
from virtual import BenchPort, VirtualPico, run

COMMAND = ["selftest", "--port", "socket://bench"]


@pytest.fixture
def bench(ccfl_bench, monkeypatch):
    bench = ccfl_bench(plant={"vin_v": 0})
    BenchPort(bench, monkeypatch)
    return bench


def failed(said):
    return [line.split("|")[1].strip() for line in said.splitlines() if "| FAIL" in line]


def spoil(bench, how, once=False):
    """Tamper with the model every 100 µs of the test, or once while its pulses are counted."""
    circuit = bench._session.circuit
    core = circuit.core

    def act():
        counting = core.pio[0].sm[2].enabled and core.pio[1].pins >> 24
        due = counting if once else core.forced[23]
        if not (due and once):
            circuit._at(core.now_ps + 100 * US, act)
        if due:
            how(core)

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


def lost_sample(core):
    core.adc.cs ^= 1 << 12 if not core.adc.cs >> 12 & 1 else 3 << 12


def full_fifo(core):
    core.adc.fcs |= 1 << 11


def held_up(core):
    lib.core_run(core, core.now_ps + 60 * US, False)


def noisy_adc(core):
    core.adc.noise_lsb = 9


def slow_pwm(core):
    core.pwm[4][4] = 511


def dead_brake(core):
    core.pio[1].sm[1].enabled, core.pio[1].sm[1].next_ps = 0, NEVER


def low_side_stays_on(core):
    for i, word in enumerate(core.pio[1].code):
        if word == 0x80A0 and i > 5:  # the gate machine's `pull().side(0)`
            core.pio[1].code[i] = word | 0b1010 << 9
            lib.core_set_clock(core, core.clock_ps)  # which has it decoded anew


@pytest.mark.parametrize("seed", [0, 1])
def test_it_passes_and_leaves_the_pico_as_it_was(ccfl_bench, monkeypatch, capsys, seed):
    bench = ccfl_bench(plant={"vin_v": 0}, seed=seed)
    port = BenchPort(bench, monkeypatch)
    bench.repl("lamp.set(lamp_ma=5); lamp.brightness = 0.5; lamp.off()")
    files, functions = dict(port.engine.flash.files), list(port.engine.cpu.circuit.core.function)
    assert main([*COMMAND, "--yes"]) == 0
    assert capsys.readouterr().out.count("| pass") == 12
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
        (lost_sample, True, "Stops by the core"),
        (full_fifo, True, "Stops by the core"),
        (held_up, True, "Gate words that came late"),
        (noisy_adc, False, "ADC noise"),
        (slow_pwm, False, "Comparator levels"),
        (dead_brake, True, "Brake"),
        (low_side_stays_on, True, "Gate pins with no core"),
    ],
    ids=lambda x: getattr(x, "__name__", ""),
)
def test_each_check_fails_on_a_chip_that_is_spoiled_to_match(bench, capsys, how, once, check):
    spoil(bench, how, once)
    assert main([*COMMAND, "--yes"]) == 1
    said = capsys.readouterr().out
    assert check in failed(said), said


def test_it_fails_if_a_step_outlasts_its_samples(bench, capsys):
    def early_in_a_step(core):
        if core.pio[0].sm[2].enabled and bench._session.engine.core.sampler.taken < 3:
            held_up(core)

    spoil(bench, early_in_a_step)
    assert main([*COMMAND, "--yes"]) == 1
    assert "Longest step" in failed(capsys.readouterr().out)


def test_it_fails_if_a_flash_write_pauses_the_second_core(bench, capsys, monkeypatch):
    def pausing(*_):
        circuit = bench._session.circuit
        circuit.run(circuit.core.now_ps + 10 * MS)
        bench._session.engine.cpu.cost.sleep(10 * MS)

    monkeypatch.setattr(Blocks, "writeblocks", pausing)
    assert main([*COMMAND, "--yes"]) == 1
    assert "Steps during flash writes" in failed(capsys.readouterr().out)


def test_it_passes_with_inputs_that_rest_at_0_v_as_a_bare_picos_do(bench):
    bench.event(sense=dict.fromkeys(("ov_sns", "isns", "oc_sns"), 0))
    assert main([*COMMAND, "--yes"]) == 0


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
        assert said.count("| pass") == 12
        assert pico.mpremote("exec", "import os; print(os.listdir('/'))").strip() == "[]"
