"""What each measurement of a first power-up must look like, and what it means if it does not."""

from typing import Any

import numpy as np

from ..._files.board import Board
from ..._firmware import load
from ..._firmware import shared as at

NAMES = ("OV_SNS", "ISNS", "OC_SNS")
_V_PER_COUNT = 3.3 / 4096
_NOISIEST = 80  # counts, from lowest to highest
_TALLEST_SPIKE_MV = 165  # the firmware is tested with 150, and the ADC adds noise of its own
_SHARED_REST = 24  # counts
_HEARD = 10
_USUAL_PF = (4, 60)
_POSSIBLE_PF = (2, 100)
_MOST_CORRECTION = 1.25


class Stop(Exception):
    """The first thing that is wrong with the hardware, in plain words."""


def _which(lamp: int, board: Board) -> str:
    return f" of lamp {lamp + 1}" if board.lamps > 1 else ""


def switches(board: Board, count: float) -> None:
    """A full bridge has two switches on between pulses, which shorts a push-pull supply."""
    if count != len(board.gates):
        other = 'lx1689 for push-pull, or one with topology = "half_bridge"'
        other = other if count == 2 else "lx1692"
        raise Stop(
            f"this board drives {len(board.gates)} switches. Start from one that suits your "
            f"inverter, such as {other}."
        )


def gates(volts: dict[str, float]) -> None:
    """The mean voltage of each gate line, while all are pulsed."""
    for name, mean in volts.items():
        if not 0.1 < mean < 3.15:
            raise Stop(f"{name} does not switch: its wire is open, or shorted to ground or 3.3 V.")
    names = list(volts)
    # Between pulses both low sides of a full bridge are on, so they read more than the high sides.
    for high, low in zip(names[::2], names[1::2], strict=True) if len(names) == 4 else ():
        if volts[low] < 1.3 * volts[high]:
            raise Stop(f"{low} should read well over {high}: lines are swapped.")
    for name, mean in volts.items():
        if mean > 1.65 and len(names) == 2:
            raise Stop(f"{name} is high too long: lines are swapped.")
        if mean > 1.3 * volts[twin := names[names.index(name) - len(names) // 2]]:
            raise Stop(f"{name} and {twin} should read alike: one is loaded, or on the wrong pin.")


def shared_rests(found: list[list[list[float]]]) -> None:
    for name, (mean, _) in zip(("V_DC", "I_DC"), found[0], strict=False):
        if mean > _SHARED_REST:
            raise Stop(
                f"{name} rests at {mean * _V_PER_COUNT:.2f} V, not at 0 V: put JP1 and JP2 on DC, "
                "and take off whatever pulls the old chip's pad up."
            )


def rests(board: Board, found: list[list[list[float]]]) -> None:
    for lamp, inputs in enumerate(found):
        for name, (mean, span) in zip(NAMES, inputs, strict=True):
            if abs(mean - 2048) > at.WORST_OFFSET:
                raise Stop(
                    f"{name}{_which(lamp, board)} rests at {mean * _V_PER_COUNT:.2f} V, not at "
                    "1.65 V: its line is unplugged or shorted, or its bias is wrong."
                )
            if span > _NOISIEST:
                raise Stop(
                    f"{name}{_which(lamp, board)} has {1000 * span * _V_PER_COUNT:.0f} mV of noise "
                    "at rest: check its ground, and shorten its wire."
                )


def spikes(board: Board, found: list[list[float]]) -> float:
    """Returns the tallest, in mV."""
    counts = np.array(found)
    lamp, line = np.unravel_index(counts.argmax(), counts.shape)
    mv = float(1000 * _V_PER_COUNT * counts.max())
    if mv <= _TALLEST_SPIKE_MV:
        return mv
    cure = (
        "The other lines are quieter, so twist this one with an AGND wire of its own, keep it "
        "under 30 cm, and move it away from the transformer and the gate wires."
    )
    if counts.min() > counts.max() / 2:
        cure = (
            "Every line has them, so the ground is the likely cause. Join the AGND wires to the "
            "inverter where its sense parts meet, away from the primary's current, and twist each "
            "with its sense wire."
        )
    raise Stop(
        f"{NAMES[line]}{_which(int(lamp), board)} picks up spikes of {mv:.0f} mV while the bridge "
        f"switches, and the firmware stands 150. {cure}"
    )


def tank(board: Board, found: dict[str, Any]) -> None:
    if found["problem"]:
        where = f"lamp {found['lamp']}: " if board.lamps > 1 else ""
        raise Stop(where + found["words"])


def _roughly(factor: float) -> str:
    return f"{factor:.1f}" if factor < 3 else f"{float(f'{factor:.1g}'):g}"


def _alike(a: Any, b: Any) -> bool:
    return bool(abs(np.corrcoef(a, b)[0, 1]) > 0.9)


def pulse_pair(board: Board, lamp: int, tenths: list[list[int]], kohm: float, pf: float) -> None:
    """The answer of a resistor to one small pulse of each side. `pf` is what identify found."""
    volts, current, winding = (np.array(wave) / 10 for wave in tenths)
    of, peak = _which(lamp, board), abs(volts).max()
    if peak < _HEARD and abs(winding).max() < _HEARD:
        raise Stop("nothing answers any more: is the supply on?")
    if abs(current).max() < _HEARD / 2:
        raise Stop(
            f"ISNS{of} shows no current: the resistor is not connected, its return is grounded, "
            "or the sense network is open."
        )
    if not _alike(volts, current) and _alike(winding, current):
        raise Stop(f"OV_SNS and OC_SNS{of} are swapped: OC_SNS is in step with the load's current.")
    sides = sorted(abs(half).max() for half in np.split(current, 2))
    if sides[0] < 0.6 * sides[1]:
        raise Stop(
            f"one side gives only {100 * sides[0] / sides[1]:.0f} % of the other's pulse: a switch "
            "or its driver is dead."
        )

    per_ma, per_volt, _ = load("ccfl._config").scales(board.sense)
    # Only where the pulses stand out: the noise of the other samples would bias the ratio.
    louder = volts if peak > abs(current).max() else current
    weights = np.where(abs(louder) > abs(louder).max() / 3, louder, 0)
    times = abs(volts @ weights / per_volt / (current @ weights / per_ma)) / kohm
    if not 1 / _MOST_CORRECTION < times < _MOST_CORRECTION:
        unusual = pf > _USUAL_PF[1] if times < 1 else pf < _USUAL_PF[0]
        name, low = ("OV_SNS", times < 1) if unusual else ("ISNS", times > 1)
        raise Stop(
            f"OV_SNS over ISNS{of} gives {times * kohm:.3g} kΩ for a resistor of {kohm:g}. Most "
            f"likely {name} reads about {_roughly(max(times, 1 / times))} times too "
            f"{'low' if low else 'high'}: compare both networks' parts with [sense] in the board."
        )
    if not _POSSIBLE_PF[0] < pf < _POSSIBLE_PF[1]:
        raise Stop(
            f"the tank{of} seems to have {pf:g} pF. OC_SNS reads far too "
            f"{'low' if pf < _POSSIBLE_PF[0] else 'high'}: compare its parts with oc_peak_ma."
        )


def winding(lamp_ma: float, winding_ma: float) -> None:
    """The winding carries the load's current and that of the capacitor beside it."""
    if not 0.7 < winding_ma / lamp_ma < 5:
        raise Stop(
            f"OC_SNS reads {winding_ma:.2g} mA in the winding, for {lamp_ma:.2g} mA in the load: "
            "compare its parts with oc_peak_ma in the board."
        )


def ramp_threshold_v(board: Board, true_v: float, read_v: float) -> float:
    """Where a pin turns high varies from Pico to Pico, and the ramp's reading with it."""
    threshold_v = round(board.sense["ramp_threshold_v"] * true_v / read_v, 3)
    if not 1 <= threshold_v <= 2.5:
        raise Stop(
            f"the VIN ramp reads {read_v:g} V for {true_v:g} V: compare its resistor and capacitor "
            "with ramp_us in the board."
        )
    return threshold_v


def correction(name: str, true: float, read: float, unit: str) -> float:
    """By how much a scale has to change."""
    if not 1 / _MOST_CORRECTION < true / read < _MOST_CORRECTION:
        raise Stop(
            f"{name} reads {read:.3g} {unit} where your meter makes it {true:.3g}. That is too far "
            "off to calibrate: check the sense resistor, and that the meter suits this frequency."
        )
    return true / read
