"""The measurements that `ccfl bringup` asks for. The host judges them."""

from .. import _shared as at
from . import pulses
from .survey import LEAST_VIN_MV, Survey, at_rest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._port.recorder import Recorder

_GATE_SHOTS = 16
_GATE_ROUNDS = 20
_PAIR_SHOTS = 32  # in push-pull each pulse shows in only one or two samples


def rests(recorder: "Recorder") -> "Any":
    return at_rest(recorder, recorder.lamps)


def gates(recorder: "Recorder") -> bool:
    """Pulse the gates for a quarter of a second. Returns False, at once, if there is a supply.

    It uses the carrier, which makes little voltage even if a supply has gone unnoticed.
    """
    if "vin_ramp" in recorder.board["gpio"] and recorder.core.supply.mv >= LEAST_VIN_MV:
        return False
    survey, shot = Survey(recorder), pulses.Carrier(recorder)
    for _ in range(_GATE_ROUNDS):
        recorder.load(shot.words(shot.sizes[-1]))
        if survey.rings(shot):
            return False
        recorder.record(0, at.OV_SNS, _GATE_SHOTS, rest=False)
    return True


def spikes(recorder: "Recorder") -> list[list[float]]:
    """For each lamp and input: the height of what the switches throw at it, in counts."""
    survey, shot = Survey(recorder), pulses.Vernier(recorder)
    recorder.load(shot.words())
    return [[survey.peak(shot, lamp, i) for i in range(3)] for lamp in range(recorder.lamps)]


def pair(recorder: "Recorder", lamp: int) -> list[list[int]]:
    """One lamp's three inputs, in tenths of a count, under one pulse of each side.

    A sample that may hold a spike is given as 0.
    """
    survey, shot = Survey(recorder), pulses.Pair(recorder)
    survey.grow(shot)
    return [
        [round(10 * (x / seen.shots - zero)) * shot.is_clean(i) for i, x in enumerate(seen.sums)]
        for seen, zero in survey.recordings(lamp, _PAIR_SHOTS)
    ]
