"""The subcommands that simulate."""

import argparse
import os
import sys
from pathlib import Path

from .._errors import InputError


def _image(arguments: argparse.Namespace) -> Path | None:
    if arguments.engine == "host" and arguments.image:
        raise InputError("--image is for the chip engine, not for --engine host")
    if arguments.engine != "chip" and not arguments.image:
        return None
    if image := arguments.image or os.environ.get("CCFL_IMAGE"):
        return Path(image)
    raise InputError(
        "the chip engine needs MicroPython: download the RPI_PICO .uf2 file from micropython.org, "
        "and give it with --image or CCFL_IMAGE"
    )


def sim(arguments: argparse.Namespace) -> int:
    from .._files import scenario as scenarios

    scenario, image = scenarios.load(scenarios.find(arguments.scenario)), _image(arguments)

    from .._sim.output import summary
    from .._sim.simulate import simulate

    result = simulate(scenario, arguments.out, image)
    print(summary.text(scenario, result))
    print(f"Report: {arguments.out / 'report.html'}", flush=True)
    problems = summary.unmet(scenario, result)
    for problem in problems:
        print(f"ccfl: {arguments.scenario}: {problem}", file=sys.stderr)
    return 1 if problems else 0


def sweep(arguments: argparse.Namespace) -> int:
    from .._files import scenario as scenarios
    from .._sim.output.summary import cells
    from .._sim.sweep import sweep as run

    rows = run(scenarios.find(arguments.scenario), arguments.axes, arguments.out)
    table = cells(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
    print(f"Simulated on the host engine. Table and plot: {arguments.out / 'sweep.html'}")
    return 1 if any(row["unmet"] for row in rows) else 0


def pico(arguments: argparse.Namespace) -> int:
    from .._sim.virtual.server import serve

    image = arguments.image or os.environ.get("CCFL_IMAGE")
    serve(arguments.board, Path(image) if image else None, arguments.tcp)
    return 0


def verify(arguments: argparse.Namespace) -> int:
    from .._checks.verify.command import verify as run
    from .._files import board as boards

    names = boards.shipped() if arguments.board is None else [arguments.board]
    return run([boards.load(name) for name in names], os.cpu_count() or 1)


def campaign(arguments: argparse.Namespace) -> int:
    for name, least in (("runs", 1), ("seed", 0), ("jobs", 1)):
        most = 256 if name == "jobs" else 10**12
        if not least <= getattr(arguments, name) <= most:
            raise InputError(f"--{name} must be at least {least}, and at most {most:,}")

    from .._checks.campaign.command import campaign as run

    return run(range(arguments.seed, arguments.seed + arguments.runs), arguments.jobs)
