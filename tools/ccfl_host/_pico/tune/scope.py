"""Rebuilds one cycle of each sense input from the ADC's undersampled frames."""

from typing import Any

import numpy as np

from ..._firmware import shared as at

_DETUNING = 2047 / 2048  # see pace() in the firmware
_SILENT_COUNTS = 12


def waveforms(capture: dict[str, Any]) -> dict[str, Any]:
    """For each input: the phase in cycles, the values, the RMS, crest factor and asymmetry."""
    frames = np.array(capture["samples"]).reshape(-1, 4)
    cycles_per_frame = capture["sixteenths"] / 32 * _DETUNING
    result, origin = {}, None
    for name, channel, unit, scale in (
        ("OV_SNS", at.OV_SNS, "V", capture["scales"][1]),
        ("ISNS", at.ISNS, "mA", capture["scales"][0]),
        ("OC_SNS", at.OC_SNS, "mA", capture["scales"][2]),
    ):
        counts = frames[:, channel] - capture["zeros"][channel]
        phase = (np.arange(len(frames)) + channel / 4) * cycles_per_frame
        if origin is None:  # where the voltage's fundamental rises through zero
            origin = -np.angle(np.sum(counts * np.exp(-2j * np.pi * phase))) / 2 / np.pi - 0.25
        phase = (phase - origin) % 1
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
