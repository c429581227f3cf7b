"""From a board, in users' units, to the core's values."""

import math
import random
from typing import Any

from ..._files.bench_values import CHOICES, LAMP_FAULTS, LEAST_KNEE, MISTAKES, SENSE_INPUTS
from ..._files.board import Board
from ..._files.board_data import PAIRS
from . import lib

GATES = ("a_hi", "a_lo", "b_hi", "b_lo")  # the bits of an edge
_SHORTED_TURNS = {"magnetizing_uh": 0.1, "leakage_mh": 0.5, "winding_ohm": 4}  # factors
# The parts of a trip's delay. The gate drivers have the rest.
_LATE_NS = 12  # the mean time by which the model finds a crossing late: half of its finest step
_BRAKE_NS = 28  # the pin's synchroniser and two PIO instructions, which the model of PIO plays
_COMPARATOR_NS = 40
# The sense networks' high-passes
_DIVIDER_S = 67e-6  # C32, with R31 and the PCB's input across it
_COUPLING_S = 410e-6


def fit(core: Any, board: Board, dice: random.Random) -> None:
    """All that stays as it is through a run."""
    gpio, sense = board.gpio, board.sense
    gates = board.gates
    core.gate_pin = [gpio["gates"] + gates.index(g) if g in gates else -1 for g in GATES]
    core.plant.shared = board.sensing == "shared"
    core.mux_pin = -1 if core.plant.shared else gpio.get("mux", -1)
    core.log.nominal_ps = round(1e9 / board.settings["run_khz"])
    core.log.due_ps = core.log.nominal_ps + lib.DRIVER_PS
    core.adc.noise_lsb = 2.8  # 8.7 effective bits
    core.adc.offset_lsb = dice.uniform(-12, 12)
    plant = core.plant
    plant.vin_v = board.plant["vin_v"]
    plant.switch_ohm, plant.diode_v, plant.leg_f = 0.05, 0.7, 170e-12
    plant.arc_v, plant.sense_s = 4500, 100e-9
    plant.stuck_v = [-1] * 3
    miswire(core, board, "none")
    plant.lamps, plant.push_pull = board.lamps, board.topology == "push_pull"
    plant.pairs = PAIRS.index(board.pairs)
    plant.half_bridge = board.topology == "half_bridge"
    if board.topology != "full_bridge":
        plant.leg_f, plant.snubber_siemens = 400e-12, 1e-3
    comparators = core.comparators
    comparators.cut_pin = gpio["cut"]
    comparators.ov_pin, comparators.level_pin = (
        gpio.get("over_voltage", -1),
        gpio.get("ov_level", -1),
    )
    comparators.fixed_v = 1.65 * sense["comparator_peak_v"] / sense["ov_peak_v"]
    comparators.oc_pin = gpio.get("over_current", -1)
    comparators.oc_a = sense["comparator_peak_ma"] / 1e3
    core.ramp.pin = gpio.get("vin_ramp", -1)
    core.ramp.rc_s, core.ramp.threshold_v = sense["ramp_us"] / 1e6, sense["ramp_threshold_v"]


def miswire(core: Any, board: Board, mistake: str) -> None:
    sources, dead = MISTAKES.get(mistake, ((0, 1, 2), ()))
    if dead and board.topology != "full_bridge":
        dead = board.gates[1:]
    core.plant.sense_source = sources
    core.plant.dead_gates = sum(1 << GATES.index(name) for name in dead)


def set_plant(core: Any, board: Board, plant: dict[str, float]) -> None:
    sense = board.sense
    full_scales = (sense["ov_peak_v"], sense["isns_peak_ma"] / 1e3, sense["oc_peak_ma"] / 1e3)
    core.plant.sense_gain = [
        1.65 / full_scale * plant[f"{name}_gain"]
        for name, full_scale in zip(SENSE_INPUTS, full_scales, strict=True)
    ]
    core.plant.diode_peak_v = plant["diode_peak_v"]
    core.plant.per_filter_s = [1e6 / plant["voltage_filter_us"], 1e6 / plant["current_filter_us"]]
    core.comparators.kind = _comparator(board, plant)
    _set_trip_delay(core, plant["trip_delay_ns"])
    _set_coupling(core.plant, CHOICES["coupling"][int(plant["coupling"])])
    core.plant.edge_spike_v = plant["spike_mv"] * 1e-3
    supply = core.plant.supply
    supply.ripple_peak_v, supply.ripple_hz = plant["ripple_v"] / 2, plant["ripple_hz"]
    supply.source_ohm, supply.bulk_f = plant["source_ohm"], plant["bulk_uf"] * 1e-6
    for i in range(board.lamps):
        core.plant.branch[i].in_series = board.pairs == "series"
        _set_branch(core.plant.branch[i], board.branch(plant, i + 1))


def _set_trip_delay(core: Any, total_ns: float) -> None:
    """No delay is shorter than the brake's own."""
    left_ns = max(0, total_ns - _LATE_NS - _BRAKE_NS)
    comparator_ns = min(left_ns, _COMPARATOR_NS - _LATE_NS)
    core.comparators.delay_ps = round(1000 * comparator_ns)
    core.drivers.release_ps = round(1000 * (left_ns - comparator_ns))


def _set_coupling(plant: Any, coupling: str) -> None:
    """OV_SNS comes from a capacitive divider, which passes no DC in any circuit."""
    if coupling == "ac":
        plant.per_coupling_s = [1 / _COUPLING_S] * 3
    else:  # with shared sensing, the PCB does not load the dividers
        plant.per_coupling_s = [1 / (_COUPLING_S if plant.shared else _DIVIDER_S), 0, 0]


def _comparator(board: Board, plant: dict[str, float]) -> int:
    """The one that the board describes, unless the bench has another."""
    kinds = CHOICES["comparator"]
    if "over_voltage" not in board.gpio:
        return kinds.index("none")
    if plant["comparator"] >= 0:
        return int(plant["comparator"])
    return kinds.index("settable" if "ov_level" in board.gpio else "fixed")


def _set_branch(branch: Any, given: dict[str, float]) -> None:
    if LAMP_FAULTS[branch.fault] == "shorted_turns":
        given = given | {name: given[name] * factor for name, factor in _SHORTED_TURNS.items()}
    branch.turns, branch.winding_ohm = given["turns"], given["winding_ohm"]
    branch.series_f = given.get("series_uf", 0) * 1e-6
    branch.magnetizing_h = given["magnetizing_uh"] * 1e-6
    branch.leakage_h = given["leakage_mh"] * 1e-3
    branch.parallel_f = given["parallel_pf"] * 1e-12
    for name in ("series_f", "magnetizing_h", "leakage_h"):
        setattr(branch, f"per_{name}", 1 / (getattr(branch, name) or math.inf))
    _set_ballast(branch, given["ballast_pf"] * 1e-12)
    branch.knee_a = given["saturation_uvs"] / given["magnetizing_uh"]
    branch.rectify, branch.bias_v = given["rectify"], given["bias_mv"] * 1e-3
    branch.has_dc |= bool(given["rectify"])
    branch.stray_f = given["stray_pf"] * 1e-12
    branch.load_siemens = 1e-3 / given["load_kohm"] if given["load_kohm"] else 0
    _set_lamp(branch.lamp, given)


def _set_ballast(branch: Any, ballast_f: float) -> None:
    """plant.h explains the equivalent circuit."""
    if ballast_f:
        ballast_f = max(ballast_f, 1e-12)  # a ramp from none passes through less
        branch.per_blocking_f = 1 / (branch.parallel_f + ballast_f)
        branch.per_share = 1 + branch.parallel_f / ballast_f
    else:
        branch.per_blocking_f, branch.per_share, branch.blocking_v = 0, 1, 0
    branch.node_f = branch.parallel_f * branch.per_share
    branch.per_node_f = 1 / branch.node_f


def _set_lamp(lamp: Any, given: dict[str, float]) -> None:
    cold = 1 + 0.005 * max(0, 25 - given["ambient_c"])
    lamp.model = int(given["lamp_model"])
    lamp.slope_ohm = given["slope_kohm"] * 1e3
    running_v = given["lamp_v"] * (1 + 0.12 * given["age"])
    # The files are checked for this floor, but two ramps that overlap can pass under it.
    lamp.zero_current_v = max(running_v + 6 * given["slope_kohm"], LEAST_KNEE * given["lamp_v"])
    lamp.relight_v = 1.1 * max(lamp.zero_current_v, running_v)
    # A rising line nears the conductance of its own slope, which no finite voltage reaches.
    lamp.most_siemens = min(1e-4, -0.98 / lamp.slope_ohm) if lamp.slope_ohm < 0 else 1e-4
    lamp.plasma_siemens = min(lamp.plasma_siemens, lamp.most_siemens)
    lamp.strike_v = given["strike_v"] * cold * (1 + 0.15 * given["age"])
    lamp.strike_delay_s = given["strike_delay_ms"] * 1e-3 * cold**8
    lamp.per_plasma_s, lamp.per_afterglow_s = 1e6 / given["plasma_us"], 1e3 / given["afterglow_ms"]
    lamp.ambient_c, lamp.warming_s = given["ambient_c"], 90
