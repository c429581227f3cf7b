"""Raise each effect of a real bench until the firmware fails, and print how far it got."""

from typing import Any

from ccfl_host import Bench

EFFECTS: dict[str, tuple[dict[str, Any], str, tuple[float, ...]]] = {
    "Spikes, mV": ({}, "spike_mv", (150, 200, 300, 450, 700)),
    "Bias, mV": ({}, "bias_mv", (40, 80, 160, 320)),
    "Stray capacitance, pF": ({}, "stray_pf", (2, 3, 4, 6, 9)),
    "Winding resistance, Ω": ({}, "winding_ohm", (19_000, 30_000, 45_000, 70_000, 100_000)),
    "Ripple at 120 Hz, V": ({"ripple_hz": 120}, "ripple_v", (2.4, 3.5, 5, 7)),
    "Time constant of `plasma`, µs": ({}, "plasma_us", (100, 150, 200)),
    "Time constant of `lag`, µs": ({"lamp_model": "lag"}, "plasma_us", (100, 150, 200)),
}


def holds(plant: dict[str, Any], brightness: float) -> bool:
    with Bench(plant=plant) as bench:
        bench.repl(f"lamp.brightness = {brightness}")
        bench.run(250 if brightness == 1 else 450)
        error = abs(bench.mean_ma(100) / (6 * brightness) - 1)
        return not bench.faults and error < (0.02 if brightness == 1 else 0.1)


def row(name: str, others: dict[str, Any], key: str, sizes: tuple[float, ...]) -> str:
    stood, failed, depth = "none", "not reached", "under 30"
    for size in sizes:
        plant = others | {key: size}
        if not (holds(plant, 1) and holds(plant, 1 / 30)):
            failed = f"{size:,}"
            break
        stood = f"{size:,}"
    for ratio in (30, 100, 300):
        if not holds(others | {key: sizes[0]}, 1 / ratio):
            break
        depth = str(ratio)
    return f"| {name} | {stood} | {failed} | {depth}:1 at {sizes[0]:,} |"


if __name__ == "__main__":
    for name, effect in EFFECTS.items():
        print(row(name, *effect), flush=True)
