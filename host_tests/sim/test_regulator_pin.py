"""GP23 sets the mode of the Pico's regulator, and with it the noise of the ADC."""

from ccfl_host._sim.model import lib

CONTROL = 0x40014004 + 8 * 23


def follows_the_pin(bench):
    core = bench._session.circuit.core
    bench.run(5)
    assert lib.core_pin_output(core, 23) == 1  # the firmware's own doing
    for line, level in (
        ("import machine; machine.Pin(23, machine.Pin.OUT, value=0)", 0),
        (f"machine.mem32[{CONTROL}] = 0x3305", 1),
        (f"machine.mem32[{CONTROL}] = 5", 0),
        ("machine.Pin(23).on()", 1),
    ):
        bench.repl(line, strict=True)
        assert lib.core_pin_output(core, 23) == level, line
    bench.event(pico="reset")
    for level in (0, 1):
        until_ms = bench.now_ms + 3000
        while lib.core_pin_output(core, 23) != level:
            bench.run(1)
            assert bench.now_ms < until_ms


def test_the_circuit_sees_the_pin_on_the_host_engine(ccfl_bench):
    follows_the_pin(ccfl_bench(pins={"enable": 0}))


def test_the_circuit_sees_the_pin_on_the_chip_engine(ccfl_bench, image):
    follows_the_pin(ccfl_bench(image=image, pins={"enable": 0}))
