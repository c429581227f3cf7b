"""Draw the pictures in docs/, from the host engine, and print the figures that go with them."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import ccfl_host
import numpy as np
from ccfl_host import Bench
from ccfl_host._files import scenario
from matplotlib import pyplot

DOCS = Path(__file__).parents[1] / "docs"
BLUE, ORANGE = "#1f63b5", "#d9730d"


def save(figure: Any, name: str) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / name, dpi=90, metadata={"Software": None})


def current_and_voltage(time: Any, rows: Any, label: str) -> Any:
    figure, (top, bottom) = pyplot.subplots(2, sharex=True, figsize=(10, 3.8), layout="constrained")
    top.plot(time, rows["lamp1_ma"], color=BLUE, linewidth=0.9)
    bottom.plot(time, rows["lamp1_v"], color=ORANGE, linewidth=0.9)
    top.set(ylabel="lamp mA", ylim=(-0.3, 7.8))
    bottom.set(ylabel="lamp V", xlabel=f"{label} (simulated, host engine)")
    return figure


def demo() -> None:
    story = scenario.load(Path(ccfl_host.__file__).parent / "_cli" / "demo.toml")
    with Bench() as bench:
        for event in story.events:
            bench._session.schedule(event)
        bench.run(story.events[-1].at_ms + 45)
    rows = bench.cycles()
    figure = current_and_voltage(rows["t_us"] / 1000, rows, "ms")
    for ms, words in ((12, "strike"), (62, "run at 6 mA"), (108, "dimmed to 25 %")):
        figure.axes[0].text(ms, 6.7, words)
    figure.axes[0].text(
        bench.faults[0]["at_ms"] + 2, 6.7, f"lamp breaks: {bench.faults[0]['code']}"
    )
    save(figure, "demo.png")


def burst() -> None:
    with Bench(pins={"brite_d": 0.8}) as bench:
        bench.run(200)
    rows = bench.cycles(7)
    first = np.flatnonzero((rows["lamp1_v"][1:] > 200) & (rows["lamp1_v"][:-1] < 200))[0] + 1
    rows = rows[first - 6 : first + 54]
    time = rows["t_us"] - rows["t_us"][6]
    figure = current_and_voltage(time, rows, "µs from the start of a burst; one dot for each cycle")
    for axes in figure.axes:
        axes.lines[0].set(marker=".")
    save(figure, "burst.png")
    over_10, over_90 = (time[rows["lamp1_ma"] > 6 * share] for share in (0.1, 0.9))
    print(f"burst: at 90 % after {over_90[0]:.0f} µs, falls in {over_10[-1] - over_90[-1]:.0f} µs,")
    print(f"  highest {rows['lamp1_ma'].max():.2f} mA, {rows['lamp1_peak_v'].max():.0f} V peak")


def curve() -> None:
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    levels = np.array(sorted([*np.geomspace(1e-4, 1, 33), 1 / 300], reverse=True))
    for burst_hz, color in ((100, BLUE), (250, ORANGE)):
        shares = []
        with Bench(settings={"burst_hz": burst_hz}) as bench:
            for level in levels:
                bench.repl(f"lamp.brightness = {level}")
                bench.run(400)
                rows = bench.cycles(200)
                shares.append(
                    [
                        np.average(rows[c], weights=rows["dt_us"])
                        for c in ("lamp1_ma", "lamp1_light")
                    ]
                )
        current, light = (np.array(shares) / (6, shares[0][1])).T
        error = 100 * (current / levels - 1)
        left.loglog(levels, current, ".-", color=color, label=f"current, {burst_hz} Hz")
        left.loglog(levels, light, ":", color=color, label=f"light, {burst_hz} Hz")
        right.semilogx(levels[levels >= 1 / 300], error[levels >= 1 / 300], ".-", color=color)
        print(
            f"{burst_hz} Hz: floor 1/{1 / current[-1]:.0f}, light 1/{1 / light[-1]:.0f} there and "
            f"1/{1 / light[levels == 1 / 300][0]:.0f} at 1/300; worst error "
            f"{abs(error[levels >= 0.1]).max():.1f} % from 1/10, "
            f"{abs(error[levels >= 1 / 300]).max():.1f} % from 1/300"
        )
    left.set(xlabel="brightness (simulated, host engine)", ylabel="share of full")
    left.legend()
    right.set(xlabel="brightness", ylabel="error of the mean current, %")
    save(figure, "dimming.png")


def supply_step() -> None:
    with TemporaryDirectory() as folder:
        bare = Path(folder, "bare.toml")
        bare.write_text('base = "lx1692"\n[gpio]\nvin_ramp = false')
        for name, board in (("with", "lx1692"), ("without", str(bare))):
            with Bench(board, plant={"vin_v": 10.8}) as bench:
                bench.event(at_ms=100, plant={"vin_v": 21}, ramp_us=100)
                bench.run(110)
            rows = bench.cycles()
            share = np.sqrt(np.convolve(rows["lamp1_ma"] ** 2, np.ones(4) / 4, "same")) / 6
            before = rows["t_us"] < 99_900
            print(
                f"{name} the ramp: {share[before].max():.0%} at turn-on, {share[~before].max():.0%}"
            )


if __name__ == "__main__":
    demo()
    burst()
    curve()
    supply_step()
