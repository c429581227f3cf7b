"""Rebuilds one cycle of each sense input from the ADC's undersampled frames.

The capture has steps of four frames, taken at any times. A frame is the three inputs, and its
length in eighths of a cycle.
"""

from typing import Any

import numpy as np

from ..._firmware import shared as at

_DRIFT = 2.0**-at.DRIFT_SHIFT  # cycles, by which the firmware makes each frame too long
_SILENT_COUNTS = 12


def waveforms(capture: dict[str, Any]) -> dict[str, Any]:
    """For each input: the phase in cycles, the values, the RMS, crest factor and asymmetry."""
    frames = np.array(capture["frames"]).reshape(-1, 4, 4)
    steps, cycles_per_frame = frames[:, :, :3] - capture["zeros"], frames[:, :, 3] / 8 + _DRIFT
    # Each step is placed by where its own voltage's fundamental rises through zero.
    places = np.arange(4) * cycles_per_frame
    phasors = np.sum(steps[:, :, at.OV_SNS] * np.exp(-2j * np.pi * places), axis=1, keepdims=True)
    places += np.angle(phasors) / 2 / np.pi + 0.25
    result = {}
    for name, channel, unit, scale in (
        ("OV_SNS", at.OV_SNS, "V", capture["scales"][1]),
        ("ISNS", at.ISNS, "mA", capture["scales"][0]),
        ("OC_SNS", at.OC_SNS, "mA", capture["scales"][2]),
    ):
        counts = steps[:, :, channel].ravel()
        phase = (places + channel / 4 * cycles_per_frame).ravel() % 1
        order, rms, peak = np.argsort(phase), np.sqrt(np.mean(counts**2)), abs(counts).max()
        heard = rms > _SILENT_COUNTS
        result[name] = {
            "unit": unit,
            "phase": phase[order].round(4).tolist(),
            "values": (counts[order] / scale).round(3).tolist(),
            "rms": round(float(rms / scale), 3),
            "crest": round(float(peak / rms), 2) if heard else None,
            "asymmetry_percent": round(float(100 * abs(counts.max() + counts.min()) / peak), 1)
            if heard
            else None,
        }
    return result
