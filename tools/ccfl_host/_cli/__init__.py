"""The `ccfl` command: its arguments and its exit status."""

import argparse
import os
import sys
from pathlib import Path

from .._errors import InputError
from . import commands as actions


def _tcp_port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ccfl", description="Simulate, deploy and tune a Pico-based CCFL controller."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    demo = commands.add_parser("demo", help="strike, dim and break a simulated lamp")
    demo.add_argument("--out", type=Path, default=Path("ccfl-demo"), metavar="DIR")
    demo.set_defaults(run=actions.sim, scenario=Path(__file__).with_name("demo.toml"))

    sim = commands.add_parser("sim", help="run one scenario")
    sim.add_argument("scenario", type=Path, metavar="SCENARIO", help="a TOML file")
    sim.add_argument("--out", type=Path, required=True, metavar="DIR", help="where the files go")
    sim.set_defaults(run=actions.sim)
    for command in (demo, sim):
        command.add_argument(
            "--engine", choices=("host", "chip"), help="host, unless --image is given"
        )
        command.add_argument(
            "--image",
            type=Path,
            metavar="FILE.uf2",
            help="MicroPython for the chip engine (or CCFL_IMAGE)",
        )

    check = commands.add_parser("check", help="validate a board and print its settings")
    check.add_argument("board", metavar="BOARD", help="a shipped name, such as lx1692, or a path")
    check.add_argument("--json", action="store_true", help="print one JSON object")
    check.set_defaults(run=actions.check)

    spice = commands.add_parser("spice", help="write a board's power stage as an ngspice netlist")
    spice.add_argument("board", metavar="BOARD", help="a shipped name or a path")
    spice.add_argument("--out", type=Path, metavar="FILE", help="stdout if left out")
    spice.set_defaults(run=actions.spice)

    deploy = commands.add_parser("deploy", help="install the firmware and a board on a Pico")
    deploy.add_argument("board", metavar="BOARD", help="a shipped name or a path")
    deploy.add_argument("--replace-main", action="store_true", help="also if main.py is your own")
    deploy.set_defaults(run=actions.deploy)

    tune = commands.add_parser("tune", help="watch and tune a running lamp in the browser")
    tune.add_argument("--http", type=_tcp_port, default=0, metavar="PORT", help="of the page")
    tune.add_argument("--no-browser", action="store_true", help="only print the address")
    tune.set_defaults(run=actions.tune)

    pull = commands.add_parser("pull", help="copy a Pico's tuning into a board file")
    pull.add_argument("file", type=Path, metavar="FILE.toml", help="made if it does not exist")
    pull.set_defaults(run=actions.pull)

    bringup = commands.add_parser("bringup", help="check new hardware, step by step")
    bringup.add_argument(
        "board", nargs="?", default="lx1692", metavar="BOARD", help="to start from"
    )
    bringup.add_argument(
        "--out", type=Path, default=Path("my_board.toml"), metavar="FILE", help="the board to write"
    )
    bringup.set_defaults(run=actions.bringup)
    for command in (deploy, tune, pull, bringup):
        command.add_argument("--port", help="as for mpremote; found by itself if left out")

    pico = commands.add_parser("pico", help="a virtual Pico and inverter, on a loopback port")
    pico.add_argument("--tcp", type=_tcp_port, required=True, metavar="PORT", help="0 picks one")
    pico.add_argument(
        "--board", metavar="BOARD", help="deployed on it; with --image it may be blank"
    )
    pico.add_argument(
        "--image", type=Path, metavar="FILE.uf2", help="emulate the chip (or CCFL_IMAGE)"
    )
    pico.set_defaults(run=actions.pico)

    verify = commands.add_parser("verify", help="measure a board against its datasheet's rows")
    verify.add_argument("board", nargs="?", metavar="BOARD", help="every shipped board if left out")
    verify.set_defaults(run=actions.verify)

    campaign = commands.add_parser("campaign", help="try the protection on many random benches")
    campaign.add_argument("--runs", type=int, default=10_000, help="how many (10,000)")
    campaign.add_argument("--seed", type=int, default=1, help="of the first run; each adds 1")
    campaign.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="processes")
    campaign.set_defaults(run=actions.campaign)
    return parser


def main(argv: list[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a console that lacks µ still gets the rest
    try:
        status = int(arguments.run(arguments))
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # such as `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        return 141
    except InputError as error:
        print(f"ccfl: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
