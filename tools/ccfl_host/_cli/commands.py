"""What each subcommand does. Each imports what it needs, so that --help is quick."""

import argparse
import json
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

    scenario, image = scenarios.load(arguments.scenario), _image(arguments)

    from .._sim.simulate import simulate, unmet

    result = simulate(scenario, arguments.out, image)
    lines = [(e.at_ms, f">>> {e.repl}" if e.repl else e.label) for e in scenario.events]
    lines += [(f["at_ms"], f"latched {f['code']}") for f in result["faults"]]
    lines += [(entry["at_ms"], entry["output"].rstrip()) for entry in result["repl"]]
    if result["lit_ms"] is not None:
        lines.append((result["lit_ms"], "lit"))
    for at_ms, text in sorted(lines, key=lambda line: line[0]):
        if text:
            print(f"{at_ms:9.1f} ms  " + text.replace("\n", "\n" + 14 * " "))
    print(f"Final state: {result['state']} (simulated, {result['engine']} engine)")
    print(f"Report: {arguments.out / 'report.html'}")
    problems = unmet(scenario, result)
    for problem in problems:
        print(f"ccfl: {arguments.scenario}: {problem}", file=sys.stderr)
    return 1 if problems else 0


def check(arguments: argparse.Namespace) -> int:
    from .._files import board as boards

    board = boards.load(arguments.board)
    if arguments.json:
        print(json.dumps(board.for_pico() | {"plant": board.plant}, indent=2))
        return 0
    print(f"{board.name} is valid.")
    for name, value in sorted(board.settings.items()):
        limits = "{:g} to {:g}".format(*board.limits[name]) if name in board.limits else ""
        print(f"  {name:<21} {json.dumps(value):<10} {limits}".rstrip())
    return 0


def spice(arguments: argparse.Namespace) -> int:
    from .._files import board as boards
    from .._sim.spice import write

    write(boards.load(arguments.board), arguments.out)
    return 0


def deploy(arguments: argparse.Namespace) -> int:
    from .._files import board as boards
    from .._pico.deploy import deploy as run

    run(boards.load(arguments.board), arguments.port, arguments.replace_main)
    return 0


def tune(arguments: argparse.Namespace) -> int:
    from .._pico.tune.server import serve

    serve(arguments.port, arguments.http, not arguments.no_browser)
    return 0


def pull(arguments: argparse.Namespace) -> int:
    from .._pico.pull import pull as run

    run(arguments.file, arguments.port)
    return 0


def bringup(arguments: argparse.Namespace) -> int:
    from .._pico.bringup.pico import Pico
    from .._pico.bringup.steps import bringup as run

    return run(arguments.board, arguments.out, Pico(arguments.port))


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
        if getattr(arguments, name) < least:
            raise InputError(f"--{name} must be at least {least}")

    from .._checks.campaign.command import campaign as run

    return run(range(arguments.seed, arguments.seed + arguments.runs), arguments.jobs)
