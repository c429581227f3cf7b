"""A user's own main.py on the host engine."""

import pytest
from ccfl_host import InputError
from ccfl_host._files import board as boards
from ccfl_host._files.board_rules import free_gpios
from ccfl_host._sim.free_pins import LED, mirror
from instruments import ROOT, value
from rp2040py.rp2040 import RP2040

EXAMPLE = (ROOT / "examples/main.py").read_text("utf-8")


@pytest.fixture
def boot(ccfl_bench):
    def start(main, **modules):
        bench = ccfl_bench()
        files = {f"/{name.replace('__', '/')}.py": text for name, text in modules.items()}
        flash = bench._session.engine.flash
        flash.install({path: text.encode() for path, text in (files | {"/main.py": main}).items()})
        flash.folders.add("/lib/ccfl")
        bench.run(1)
        return bench

    return start


def console(bench):
    return bench._session.engine.console


def led(bench):
    return bench._session.circuit.core.sio_out >> LED & 1


def press(bench, ms):
    for level in ("low", "open"):
        bench.event(gpio={"gp15": level})
        bench.run(ms / 2)


def test_the_example_steps_the_brightness_shows_a_fault_and_clears_it(boot):
    bench = boot(EXAMPLE)
    bench.run(300)  # it looks every 200 ms, and the strike holds up its first look
    assert (bench.mean_ma(20), led(bench)) == (pytest.approx(6, rel=0.03), 1)
    for ma in (3, 0.6):
        press(bench, 160)
        assert bench.mean_ma(40) == pytest.approx(ma, rel=0.06)
    bench.event(fault="short")
    seen = set()
    for _ in range(5):
        bench.run(100)
        seen.add(led(bench))
    assert (bench.state, seen) == ("fault", {0, 1})
    bench.event(fault="none")
    press(bench, 160)
    assert bench.state == "off"
    press(bench, 300)
    assert (bench.state, console(bench)) == ("run", "")

    bench.event(pico="ctrl_c")
    assert value(bench, "lamp.status()['state']") == "run"
    assert "KeyboardInterrupt" in console(bench)


def test_no_shipped_board_uses_the_examples_pin():
    assert "Pin(15," in EXAMPLE
    assert all(15 in free_gpios(boards.load(name)) for name in boards.shipped())


def test_it_imports_from_the_flash_and_names_the_line_at_fault(boot):
    bench = boot(
        "import utime, mine.a\nfrom top import three\n"
        "print(mine.a.b.two, three, first)\nmine.a.f()",
        boot="first = 1",
        top="three = 3",
        lib__mine__a="from . import b\ndef f():\n    1 / 0",
        lib__mine__b="two = 2",
    )
    assert console(bench).startswith("2 3 1\nTraceback")
    assert 'File "lib/mine/a.py", line 3' in console(bench)
    assert bench.state == "off"


def test_pins_follow_their_pulls_and_call_their_handlers(boot):
    bench = boot(
        "from machine import Pin\nseen = []\nbutton = Pin(15, Pin.IN, Pin.PULL_UP)\n"
        "button.irq(lambda pin: seen.append(pin()), Pin.IRQ_FALLING)"
    )
    assert value(bench, "button.value(), Pin(1, Pin.IN, Pin.PULL_DOWN).value()") == (1, 0)
    press(bench, 6)
    bench.repl("button.irq(lambda pin: seen.append(pin()))")
    press(bench, 6)
    bench.repl("button.irq(None)")
    press(bench, 6)
    assert value(bench, "seen") == [0, 0, 1]
    assert bench.repl("led = Pin('LED', Pin.OUT); led.toggle(); led.value()") == "1\n"
    with pytest.raises(InputError, match="gp2: unknown key"):  # a gate
        bench.event(gpio={"gp2": "high"})


def test_the_emulated_chip_gets_the_buttons_and_gives_the_led(ccfl_bench):
    bench, mcu = ccfl_bench(), RP2040()
    bench.repl("machine.Pin(15, machine.Pin.IN, machine.Pin.PULL_UP)")
    for level, high in (("open", 1), ("low", 0), ("open", 1)):
        bench.event(gpio={"gp15": level})
        bench.run(0)
        mcu.write_uint32(0xD0000010, high << LED)  # the SIO's GPIO_OUT
        mirror(bench._session.circuit, mcu)
        assert (mcu.read_uint32(0xD0000004) >> 15 & 1, led(bench)) == (high, high)  # and GPIO_IN


TASKS = """
import uasyncio as asyncio, machine, time
flag = asyncio.ThreadSafeFlag()
machine.Pin(15, machine.Pin.IN, machine.Pin.PULL_UP).irq(lambda _: flag.set())
async def fails():
    raise ValueError("nobody waits for this")
async def spins():
    while True:
        await asyncio.sleep(0)
async def main():
    for task in (fails, spins):
        asyncio.create_task(task())
    try:
        await asyncio.wait_for_ms(flag.wait(), 20)
    except asyncio.TimeoutError:
        print("timed out at", time.ticks_ms())
    await flag.wait()
    print("pressed")
    machine.reset()
asyncio.run(main())
"""


def test_asyncio_runs_on_the_picos_time_until_a_task_resets_it(boot):
    bench = boot(TASKS)
    bench.run(50)
    assert console(bench).endswith(("timed out at 20\n", "timed out at 21\n"))
    assert "ValueError: nobody waits for this" in console(bench)
    bench.event(gpio={"gp15": "low"})
    bench.run(50)
    assert console(bench).partition("pressed\n")[2].count("timed out") == 1


@pytest.mark.parametrize(
    "source",
    [
        "from machine import PWM",
        "machine.UART(0)",
        "import neopixel",
        "machine.mem32[0x40034000]",
        "import gc; gc.mem_free()",
        "import asyncio; asyncio.start_server",
        "machine.Pin(15).drive",
        "open('a.mpy', 'w').close(); import a",
    ],
)
def test_what_is_not_modelled_points_to_the_image(ccfl_bench, source):
    assert "--image" in ccfl_bench().repl(source)


def test_a_thread_is_refused_with_a_pointer_to_asyncio(ccfl_bench):
    said = ccfl_bench().repl("import _thread")
    assert "second processor core" in said and "asyncio" in said
