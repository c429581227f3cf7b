"""What the tests measure with. All of it reads the plant and the gates, not the firmware."""

import ast
from pathlib import Path

import numpy as np
from ccfl_host._sim import gates

ROOT = Path(__file__).parents[1]
HALF_BRIDGE = ROOT / "examples/half_bridge.toml"
SHARED = ROOT / "examples/shared_sensing.toml"
PARALLEL, SERIES = ROOT / "examples/parallel_pair.toml", ROOT / "examples/series_pair.toml"

# The reference tank, and the four corners of ±20 % in leakage and parallel capacitance
TANKS = {
    name: {"leakage_mh": 260 * leakage, "parallel_pf": 15 * parallel}
    for name, leakage, parallel in (
        ("reference", 1, 1),
        ("low L, low C", 0.8, 0.8),
        ("low L, high C", 0.8, 1.2),
        ("high L, low C", 1.2, 0.8),
        ("high L, high C", 1.2, 1.2),
    )
}


def lit(bench, brightness=None, ms=110):
    """Run a bench until its lamp has settled."""
    if brightness is not None:
        bench.event(repl=f"lamp.brightness = {brightness}")
    bench.run(ms)
    assert bench.state == "run"
    return bench


def until_latched(bench, most_ms):
    """Run a bench until it has a fault, or for so long."""
    end_ms = bench.now_ms + most_ms
    while not bench.faults and bench.now_ms < end_ms - 1e-6:
        bench.run(min(10, end_ms - bench.now_ms))
    return bench


def value(bench, expression):
    return ast.literal_eval(bench.repl(expression).strip())


def status(bench):
    return value(bench, "lamp.status()")


def codes(bench):
    return [fault["code"] for fault in bench.faults]


def events(bench):
    return [event["event"] for event in bench._session.monitor.events]


def means(rows, every_us):
    """The mean current in each whole stretch of this length."""
    ends = np.append(rows["t_us"], rows["t_us"][-1] + rows["dt_us"][-1])
    charge = np.append(0, np.cumsum(rows["lamp1_ma"] * rows["dt_us"]))
    return np.diff(np.interp(np.arange(ends[0], ends[-1], every_us), ends, charge)) / every_us


def highest_ma(rows):
    """The highest RMS over any four cycles: how panel makers read overshoot."""
    return np.sqrt(np.convolve(rows["lamp1_ma"] ** 2, np.ones(4) / 4, "valid")).max()


def pulses(bench, last_ms):
    return gates.pulses_us(bench._gate_edges(), bench.now_ms - last_ms)


def burst_starts_us(bench, last_ms):
    starts, _ = pulses(bench, last_ms)
    return starts[1:][np.diff(starts) > 100]


def khz(bench, last_ms):
    cycles = pulses(bench, last_ms)[0][::2]
    return 1000 * (len(cycles) - 1) / (cycles[-1] - cycles[0])


def driven_us(bench, from_ms):
    return gates.driven_us(bench._gate_edges(), from_ms)


def last_pulse_us(bench, from_ms):
    """From a time to the end of the last pulse; 0 if there was none."""
    _, ends = gates.pulses_us(bench._gate_edges(), from_ms)
    return ends[-1] - 1000 * from_ms if len(ends) else 0


def at_rest(bench):
    edges = bench._gate_edges()
    return not (len(edges) and edges["gates"][-1] & gates.HIGH_SIDES)


def never_shot_through(bench, dead_ns=320):
    edges = bench._gate_edges()
    return not gates.shoots_through(edges) and gates.least_dead_ns(edges) >= dead_ns
