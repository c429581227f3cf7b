"""A controller's status in words, for `ccfl status` and the tuning page."""

from typing import Any

_STATES = {
    "off": "The lamp is switched off, by the enable pin or by a command.",
    "delay": "The controller is waiting to strike the lamp.",
    "strike": "The controller is striking the lamp.",
    "run": "The lamp is lit.",
    "fault": "The controller has latched off. Mend the cause; then `ccfl set off on` clears it.",
}
LIMITS = {
    "lockout": "a supply is outside its range",
    "open_lamp_v": "the voltage is held at open_lamp_v",
    "max_peak_v": "with more drive, a lamp that opened would pass max_peak_v",
    "lamp_limit": "one lamp is at max_lamp_ma or max_lamp_w",
    "full_width": "the pulses are as wide as they can be, so the supply is too low",
    "floor": "the lamp cannot be dimmed any further",
    "most_ma": "the compensation asks for more than the board's limit on lamp_ma",
}


def warning_words(warning: dict[str, Any]) -> str:
    lamp = f" on lamp {warning['lamp']}" if warning["lamp"] else ""
    return f"Warning {warning['code']}{lamp}: {warning['words']}"


def text(status: dict[str, Any], fault_words: list[str]) -> str:
    state = status["state"] + (f" ({status['fault']})" if status["fault"] else "")
    lines = [f"Board {status['board']}, state {state}. {_STATES.get(status['state'], '')}"]
    for number, lamp in enumerate(status["lamps"], 1):
        lines.append(f"Lamp {number}: {lamp['ma']:.2f} mA, {lamp['v']} V")
    lines.append(
        f"Brightness {100 * status['brightness']:.3g} %, drive {status['khz']:g} kHz, "
        f"bursts {status['burst_hz']:g} Hz"
    )
    supply = "not measured" if status["vin_v"] is None else f"{status['vin_v']:g} V"
    lines.append(f"Inverter's supply {supply}, Pico's supply {status['vdd_v']:g} V")
    if limit := status["limit"]:
        lines.append(f"Limit {limit}" + (f": {LIMITS[limit]}." if limit in LIMITS else ""))
    if status["problem"]:
        lines.append(f"Problem: {status['problem']}")
    lines += map(warning_words, status["warnings"])
    lines.append("The latest faults, oldest first:" if fault_words else "No recorded faults.")
    lines += fault_words
    return "\n".join(lines)
