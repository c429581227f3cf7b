"""What a real bench adds, at ordinary sizes. Each size is in proportion to the board."""

import math
from random import Random

from ..._files.board_data import Board

EFFECTS = (
    *("spikes", "bias", "stray", "low_q", "lag", "slow_lamp"),
    *("ripple", "source", "ballast", "saturation", "rectify"),
)
DRIFT_MV = 40
_SAG = 0.08  # 3 Ω under the 4 W of one lamp at 12 V


def of_all_lamps(plant: dict[str, float], name: str) -> list[str]:
    """The key that holds for all lamps, and those of single lamps."""
    return [key for key in plant if key.rpartition(".")[2] == name]


def scale(plant: dict[str, float], **factors: float) -> None:
    for name, factor in factors.items():
        for key in of_all_lamps(plant, name):
            plant[key] *= factor


def add_effects(
    board: Board, plant: dict[str, float], least_v: float, dice: Random
) -> tuple[str, ...]:
    """Add one effect, several or all. Returns their names."""
    count = dice.choice((1, 1, dice.randint(2, 6), len(EFFECTS)))
    chosen = tuple(dice.sample(EFFECTS, count))
    if board.pairs == "parallel":  # it has its own
        chosen = tuple(name for name in chosen if name != "ballast")
    ma, radians_per_s = board.settings["lamp_ma"], 2e3 * math.pi * board.settings["run_khz"]
    ripple, sag = dice.uniform(0, 0.2), dice.uniform(0, _SAG)
    # The troughs of the supply stay within the board's range.
    trough = 1 - ripple / 2 * ("ripple" in chosen) - sag * ("source" in chosen)
    vin_v = plant["vin_v"] = max(plant["vin_v"], least_v / trough)
    tank_ohm = math.sqrt(plant["leakage_mh"] * 1e9 / plant["parallel_pf"])
    lamp_ohm, watts = 1e3 * plant["lamp_v"] / ma, board.lamps * plant["lamp_v"] * ma / 1e3
    flux_uvs = 1e6 * math.sqrt(2) * plant["lamp_v"] / plant["turns"] / radians_per_s
    sizes: dict[str, dict[str, float]] = {
        "spikes": {"spike_mv": dice.uniform(30, 150)},
        "bias": {f"lamp{n + 1}.bias_mv": dice.uniform(-20, 20) for n in range(board.lamps)},
        "stray": {"stray_pf": dice.uniform(0.5, 2)},
        "low_q": {"winding_ohm": tank_ohm / dice.uniform(6, 20)},
        "lag": {"lamp_model": 1},
        "slow_lamp": {"plasma_us": dice.uniform(30, 100)},
        "ripple": {"ripple_v": ripple * vin_v, "ripple_hz": 50 * 20 ** dice.random()},
        "source": {"source_ohm": sag * vin_v**2 / watts, "bulk_uf": dice.uniform(47, 470)},
        # 27 to 100 pF before the reference lamp, and a knee from 28 V·µs in its transformer
        "ballast": {"ballast_pf": 1e12 / radians_per_s / lamp_ohm / dice.uniform(0.24, 0.87)},
        "saturation": {"saturation_uvs": flux_uvs * dice.uniform(1.2, 2)},
        "rectify": {"rectify": dice.uniform(-0.3, 0.3)},
    }
    for name in chosen:
        plant |= sizes[name]
    return chosen
