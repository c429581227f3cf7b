"""`ccfl spice`: a board's power stage as an ngspice netlist, element for element as the plant."""

import math
from pathlib import Path

from .._errors import InputError
from .._files.bench_values import PLANT
from .._files.board import Board

_FULL_BRIDGE = """\
* The primary freewheels through both low sides between pulses.
Vah a_hi 0 PULSE(0 1 {dead} 1n 1n {on} {period})
Val a_lo 0 PULSE(1 0 0 1n 1n {on+2*dead} {period})
Vbh b_hi 0 PULSE(0 1 {period/2+dead} 1n 1n {on} {period})
Vbl b_lo 0 PULSE(1 0 {period/2} 1n 1n {on+2*dead} {period})
Sah vin a a_hi 0 fet
Sal a 0 a_lo 0 fet
Sbh vin b b_hi 0 fet
Sbl b 0 b_lo 0 fet
Dah a vin body
Dal 0 a body
Dbh b vin body
Dbl 0 b body
.model fet sw vt=0.5 vh=0.1 ron={0.05/lamps} roff=100k
.model body d is=1p rs={0.02/lamps} cjo={200p*lamps}
"""

_HALF_BRIDGE = """\
* Each branch's two capacitors act as one, from the middle of the supply. Rsnub is the loss that
* damps the leg's ring while both switches are off.
Vah a_hi 0 PULSE(0 1 {dead} 1n 1n {on} {period})
Val a_lo 0 PULSE(0 1 {period/2+dead} 1n 1n {on} {period})
Sah vin a a_hi 0 fet
Sal a 0 a_lo 0 fet
Dah a vin body
Dal 0 a body
Ca a b {400p*lamps}
Rsnub a b {1k/lamps}
Emid mid 0 vin 0 0.5
Vmid b mid 0
Fmid 0 vin Vmid 0.5
.model fet sw vt=0.5 vh=0.1 ron={0.05/lamps} roff=10meg
.model body d is=1p rs={0.02/lamps}
"""

_PUSH_PULL = """\
* An ideal centre tap: the half from tap to a carries the load and the snubber's loss, and the
* other half follows its voltage.
Val a_lo 0 PULSE(0 1 {dead} 1n 1n {on} {period})
Vbl b_lo 0 PULSE(0 1 {period/2+dead} 1n 1n {on} {period})
Sa a 0 a_lo 0 fet
Sb b 0 b_lo 0 fet
Da 0 a body
Db 0 b body
Ca a 0 {200p*lamps}
Cb b 0 {200p*lamps}
Rsnub tap a {1k/lamps}
Ehalf half tap tap a 1
Vhalf half b 0
Fhalf tap a Vhalf 1
.model fet sw vt=0.5 vh=0.1 ron={0.05/lamps} roff=10meg
.model body d is=1p rs={0.02/lamps}
"""

_STAGES = {"full_bridge": _FULL_BRIDGE, "half_bridge": _HALF_BRIDGE, "push_pull": _PUSH_PULL}

_BRANCH = """\
Esec{n} s{n} 0 {ends} {turns:g}
Vsec{n} s{n} t{n} 0
Fpri{n} {ends} Vsec{n} {turns:g}
Lleak{n} t{n} w{n} {leakage_mh:g}m
Rw{n} w{n} lamp{n} {winding_ohm:g}
Cp{n} lamp{n} 0 {parallel_pf:g}p
.param load{n}={load_kohm:g}k
.meas tran lamp{n}_v rms v(lamp{n}) from={{settled}} to={{stop}}
.meas tran lamp{n}_peak_v max v(lamp{n}) from={{settled}} to={{stop}}
.meas tran lamp{n}_a rms i(Vlamp{n}) from={{settled}} to={{stop}}
.meas tran lamp{n}_ma param='1000*lamp{n}_a'
"""


def branches(board: Board) -> list[dict[str, float]]:
    """Each lamp's plant, with `load_kohm` as the lamp's resistance at `lamp_ma`."""
    found, ma = [], board.settings["lamp_ma"]
    unused = {"strike_v"} | ({"series_uf"} if board.topology == "push_pull" else set())
    for n in range(1, board.lamps + 1):
        given = board.branch(board.plant, n)
        for name in PLANT:
            if name not in given and name not in unused:
                raise InputError(f"{board.name}: plant.{name}: missing; the netlist needs the tank")
        if not given["load_kohm"]:
            volts = given["lamp_v"] * (1 + 0.12 * given["age"]) + (6 - ma) * given["slope_kohm"]
            if volts <= 0:
                raise InputError(
                    f"{board.name}: plant.slope_kohm = {given['slope_kohm']:g}: leaves lamp {n} "
                    f"no voltage at {ma:g} mA; lower it, or give plant.load_kohm"
                )
            given["load_kohm"] = volts / ma
        if board.pairs == "series":
            given["load_kohm"] *= 2
        found.append(given)
    return found


def _duty(board: Board, lamps: list[dict[str, float]]) -> float:
    """The width at which the drive's fundamental alone gives `lamp_ma`, or else the widest."""
    settings = board.settings
    s, full_ma = 2j * math.pi * 1e3 * settings["run_khz"], 0.0
    for lamp in lamps:
        ballast = 1e12 / (s * lamp["ballast_pf"]) if lamp["ballast_pf"] else 0
        path = 1e3 * lamp["load_kohm"] + ballast
        load = 1 / (1 / path + s * lamp["parallel_pf"] * 1e-12)
        secondary = load + lamp["winding_ohm"] + s * lamp["leakage_mh"] * 1e-3
        gain = lamp["turns"] * load / secondary
        if board.topology == "half_bridge":
            gain /= 2
        if board.topology != "push_pull":
            siemens = lamp["turns"] ** 2 / secondary + 1e6 / (s * lamp["magnetizing_uh"])
            gain /= 1 + siemens * 1e6 / (s * lamp["series_uf"])
        full_ma += 1e3 * abs(gain / path) * lamp["vin_v"] * math.sqrt(8) / math.pi
    widest = min(2 * settings["max_duty"], 0.99 - 4e-6 * settings["dead_ns"] * settings["run_khz"])
    wanted_ma = settings["lamp_ma"] * len(lamps)
    if wanted_ma >= full_ma:
        return float(widest)
    return float(min(widest, max(0.01, 2 / math.pi * math.asin(wanted_ma / full_ma))))


def _supply(rail: str, plant: dict[str, float]) -> list[str]:
    volts = "{vin}"
    if plant["ripple_v"]:
        volts = f"SIN({{vin}} {plant['ripple_v'] / 2:g} {plant['ripple_hz']:g})"
    if not plant["source_ohm"]:
        return [f"Vin {rail} 0 {volts}"]
    return [
        f"Vin source 0 {volts}",
        f"Rsource source {rail} {plant['source_ohm']:g}",
        f"Cbulk {rail} 0 {plant['bulk_uf']:g}u ic={{vin}}",
    ]


def _core(n: int, ends: str, lamp: dict[str, float]) -> list[str]:
    if not lamp["saturation_uvs"]:
        return [f"Lm{n} {ends} {lamp['magnetizing_uh']:g}u"]
    (start, end), knee_a = ends.split(), lamp["saturation_uvs"] / lamp["magnetizing_uh"]
    return [
        f"Lm{n} {start} m{n} {lamp['magnetizing_uh']:g}u",
        f"Vm{n} m{n} {end} 0",
        f"Bsat{n} {ends} i=19*(uramp(i(Vm{n})-{knee_a:g})-uramp(-i(Vm{n})-{knee_a:g}))",
    ]


def _load(n: int, lamp: dict[str, float]) -> list[str]:
    lines = [f"Cb{n} lamp{n} tube{n} {lamp['ballast_pf']:g}p"] if lamp["ballast_pf"] else []
    lines.append(f"Vlamp{n} {'tube' if lines else 'lamp'}{n} r{n} 0")
    if not lamp["rectify"]:
        return [*lines, f"Rlamp{n} r{n} 0 {{load{n}}}"]
    return [
        *lines,
        f"Blamp{n} r{n} 0 i=v(r{n})/({{load{n}}}*(1+({lamp['rectify']:g})*sgn(v(r{n}))))",
    ]


def netlist(board: Board) -> str:
    lamps, settings, bridge = branches(board), board.settings, board.topology != "push_pull"
    lines = [
        # Escaped, and in mid-line: a file's name may hold anything, a line break included.
        f"The power stage of the board {board.name!a}, driven open loop",
        "* Run: ngspice -b FILE. It prints each lamp's RMS volts, peak volts and RMS milliamps.",
        "* Each lamp is a resistor: its running resistance at lamp_ma.",
        "* duty is the share of each half period with the supply on the primary. It is a first",
        "* estimate for lamp_ma, since nothing here regulates.",
        f".param vin={board.plant['vin_v']:g} freq={settings['run_khz']:g}k "
        f"duty={_duty(board, lamps):.3f} dead={settings['dead_ns']:g}n",
        f".param lamps={board.lamps} period={{1/freq}} on={{duty*period/2}}",
        ".param settled={200*period} stop={250*period}",
        "",
        *_supply("vin" if bridge else "tap", board.plant),
        _STAGES[board.topology],
    ]
    for n, lamp in enumerate(lamps, 1):
        lines.append(f"* Lamp {n}")
        if bridge:
            lines.append(f"Cs{n} a p{n} {lamp['series_uf']:g}u")
        ends = f"p{n} b" if bridge else "tap a"
        lines += [*_core(n, ends, lamp), *_load(n, lamp), _BRANCH.format(n=n, ends=ends, **lamp)]
        if board.pairs == "parallel" and n % 2 == 0:
            lines += ["* Those two branches are the halves of one winding."]
            lines += [f"Vpair{n} lamp{n - 1} lamp{n} 0"]
    lines += [".options method=gear", ".tran {period/400} {stop} 0 {period/400} uic", ".end", ""]
    return "\n".join(lines)


def write(board: Board, out: Path | None) -> None:
    """To the file, or else to stdout."""
    text = netlist(board)
    if out is None:
        print(text, end="")
        return
    try:
        out.write_text(text, encoding="ascii")
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None
