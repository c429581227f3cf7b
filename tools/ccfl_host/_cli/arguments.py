"""The arguments of each subcommand."""

import argparse
import os
from importlib.metadata import version
from pathlib import Path

from . import board_commands, pico_commands, sim_commands

_BOARD = "a shipped board's name, such as lx1692, or the path of a board file"
_SCENARIO = "the path of a scenario file, or a shipped scenario's name"
_IMAGE = "a MicroPython image, to run on an emulated chip (or set CCFL_IMAGE)"


def _tcp_port(text: str) -> int:
    if not text.isdecimal() or len(text) > 5 or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r:.20} is not a port from 0 to 65535")
    return int(text)


def _add_board_commands(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    new = commands.add_parser("new", help="write a commented board file to start from")
    new.add_argument("file", type=Path, metavar="FILE", help="such as mine.toml")
    new.add_argument("--base", default="lx1692", metavar="BOARD", help=f"{_BOARD} (lx1692)")
    new.set_defaults(run=board_commands.new)

    check = commands.add_parser("check", help="check a board, and say what its tank will do")
    check.add_argument("board", metavar="BOARD", help=_BOARD)
    check.add_argument("--json", action="store_true", help="print the board as one JSON object")
    check.set_defaults(run=board_commands.check)

    spice = commands.add_parser("spice", help="write a board's power stage as an ngspice netlist")
    spice.add_argument("board", metavar="BOARD", help=_BOARD)
    spice.add_argument("--out", type=Path, metavar="FILE", help="printed if left out")
    spice.set_defaults(run=board_commands.spice)


def _add_sim_commands(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    demo = commands.add_parser("demo", help="strike, dim and break a simulated lamp")
    demo.add_argument(
        "--out", type=Path, default=Path("ccfl-demo"), metavar="DIR", help="where the files go"
    )
    demo.set_defaults(run=sim_commands.sim, scenario=Path(__file__).with_name("demo.toml"))

    sim = commands.add_parser("sim", help="simulate one scenario")
    sim.set_defaults(run=sim_commands.sim)
    sweep = commands.add_parser("sweep", help="simulate a scenario for each value of a key")
    sweep.set_defaults(run=sim_commands.sweep)
    for command in (sim, sweep):
        command.add_argument("scenario", type=Path, metavar="SCENARIO", help=_SCENARIO)
        command.add_argument(
            "--out", type=Path, required=True, metavar="DIR", help="where the files go"
        )
    sweep.add_argument(
        "axes",
        nargs="+",
        metavar="KEY=A,B,C",
        help='such as vin_v=9,12,15; with decimal commas, write "lamp_ma=4,5;5,5"',
    )
    for command in (demo, sim):
        command.add_argument(
            "--engine", choices=("host", "chip"), help="host, unless --image is given"
        )

    pico = commands.add_parser("pico", help="run a virtual Pico and inverter, on a local port")
    pico.add_argument("--tcp", type=_tcp_port, required=True, metavar="PORT", help="0 picks one")
    pico.add_argument("--board", metavar="BOARD", help="the board that is installed on it")
    pico.set_defaults(run=sim_commands.pico)
    for command in (demo, sim, pico):
        command.add_argument("--image", type=Path, metavar="FILE.uf2", help=_IMAGE)

    verify = commands.add_parser("verify", help="simulate a board against its part's datasheet")
    verify.add_argument("board", nargs="?", metavar="BOARD", help="every shipped board if left out")
    verify.set_defaults(run=sim_commands.verify)

    campaign = commands.add_parser("campaign", help="try the protection on random inverters")
    campaign.add_argument("--runs", type=int, default=10_000, help="how many (10,000)")
    campaign.add_argument("--seed", type=int, default=1, help="of the first run; each adds 1")
    campaign.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="processes")
    campaign.set_defaults(run=sim_commands.campaign)


def _add_pico_commands(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    def add(name: str, words: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=words, description=words)
        command.add_argument("--port", help="as for mpremote; needed only with several Picos")
        return command

    selftest = add("selftest", "check the firmware's assumptions on a Pico with no inverter supply")
    selftest.add_argument("--yes", action="store_true", help="do not ask first")
    selftest.set_defaults(run=pico_commands.selftest)

    bringup = add("bringup", "check new hardware, step by step")
    bringup.add_argument(
        "board", nargs="?", default="lx1692", metavar="BOARD", help="the board to start from"
    )
    bringup.add_argument(
        "--out", type=Path, default=Path("my_board.toml"), metavar="FILE", help="the board to write"
    )
    bringup.set_defaults(run=pico_commands.bringup)

    deploy = add("deploy", "install the firmware and a board on a Pico")
    deploy.add_argument("board", metavar="BOARD", help=_BOARD)
    deploy.add_argument(
        "--replace-main", action="store_true", help="install our main.py, and rename your own"
    )
    deploy.set_defaults(run=pico_commands.deploy)

    status = add("status", "print a Pico's state, readings, warnings and faults")
    status.add_argument("--json", action="store_true", help="print one JSON object")
    status.set_defaults(run=pico_commands.status)

    change = add("set", "change settings or the brightness on a running Pico")
    change.add_argument(
        "words",
        nargs="+",
        metavar="NAME=VALUE",
        help="such as lamp_ma=5.5, brightness=0.25 or brightness=pins; also on, off and save",
    )
    change.set_defaults(run=pico_commands.change)

    tune = add("tune", "watch and tune a running lamp in the browser")
    tune.add_argument("--http", type=_tcp_port, default=0, metavar="PORT", help="the page's port")
    tune.add_argument("--no-browser", action="store_true", help="only print the address")
    tune.set_defaults(run=pico_commands.tune)

    pull = add("pull", "copy the settings that you changed on a Pico into its board file")
    pull.add_argument("file", type=Path, metavar="FILE.toml", help="made if it does not exist")
    pull.set_defaults(run=pico_commands.pull)

    remove = add("remove", "take the firmware off a Pico")
    remove.add_argument(
        "--all", action="store_true", help="also delete the board, saved tuning and fault history"
    )
    remove.set_defaults(run=pico_commands.remove)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="ccfl", description="Simulate, deploy and tune a Pico-based CCFL controller."
    )
    top.add_argument("--version", action="version", version=f"ccfl {version('ccfl-pico')}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    _add_board_commands(commands)
    _add_sim_commands(commands)
    _add_pico_commands(commands)
    return top
