"""The steps, and the dialogue with the user."""

import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._errors import InputError
from ..._files import board as boards
from ..._files import typed
from ..._files.board import Board
from ..selftest import table
from ..selftest.visit import Supplied
from ..tune.scope import waveforms
from . import board_file, judge
from .judge import Stop
from .pico import Pico

_SUPPLY_OFF = "Switch the inverter's supply off, and wait 10 s."
_SUPPLY_ON = "Take your hands away, and switch the supply on."
_MOST_POLLS = 2000
_CALM_POLLS = 5
_CAPTURES = 24


def _ask(question: str) -> str:
    try:
        return input(f"   {question} ").strip()
    except EOFError:
        raise InputError("the input ended; bringup needs someone to answer it") from None


def _have(*things: str) -> None:
    _ask("\n   ".join(things) + " Then press Enter.")


def _number(question: str, unit: str, least: float, most: float) -> float:
    while True:
        answer = _ask(f"{question}, in {unit}?" if unit else f"{question}?")
        try:
            number = typed.number(re.sub(f"(?i)({unit}|{unit[:1]})$", "", answer))
        except InputError as error:
            print(f"   {error}.")
            continue
        if number is not None and least <= number <= most:
            return number
        print(f"   Type a number from {least:g} to {most:g}.")


def _selftest(pico: Pico) -> None:
    print("0. The Pico by itself")
    try:
        found = pico.selftest()
    except Supplied as error:
        raise Stop(str(error)) from None
    if not table.passed(found):
        raise Stop(f"this Pico fails its self-test. Please report this:\n{table.text(found)}")
    print("   It passes its self-test.")


def _gates(pico: Pico, board: Board) -> None:
    print("1. The gates, with no supply")
    supplied = Stop("the inverter has a supply. Switch it off, and begin again.")
    if not pico.call("probe", "gates"):
        raise supplied
    print("   They are pulsing. Measure each line where it enters the gate driver, on DC.")
    with pico.repeating("probe", "gates") as answers:
        volts = {
            name: _number(f"{name} (from GP{board.gpio['gates'] + i})", "V", 0, 50)
            for i, name in enumerate(board.gates)
        }
    if not all(answers):
        raise supplied
    judge.gates(volts)


def _identify(pico: Pico, board: Board) -> dict[str, Any]:
    print("3. The tank, at a voltage too low to strike")
    _have("Leave the lamp's connector empty.", _SUPPLY_ON)
    spike_mv = judge.spikes(board, pico.call("probe", "spikes"))
    print(f"   The sense lines pick up {spike_mv:.0f} mV while the bridge switches.")
    tank: dict[str, Any] = pico.call("identify")
    judge.tank(board, tank)
    for each in tank["lamps"]:
        print(f"   It rings at {each['resonance_khz']} kHz, with a Q of {each['q']}.")
    return tank


def _supply_scale(pico: Pico, board: Board) -> dict[str, float]:
    if not (read_v := pico.call("status")["vin_v"]):
        return {}
    true_v = _number("What does the supply measure", "V", 2.5, 40)
    return {"ramp_threshold_v": judge.ramp_threshold_v(board, true_v, read_v)}


def _light(pico: Pico) -> dict[str, Any]:
    """Returns the status once the current is steady."""
    pico.call("brightness", 1)
    pico.call("on")
    calm, last_ma = 0, 0.0
    for _ in range(_MOST_POLLS):
        pico.pause()
        status: dict[str, Any] = pico.call("status")
        if status["fault"]:
            raise Stop(pico.call("faults")["words"][-1])
        if status["state"] == "off":
            raise Stop("the enable pin is low. Pull it high, and begin again.")
        if status["limit"] == "lockout":
            raise Stop(
                "a supply is too low to start. Is it on, and is its current limit high enough?"
            )
        calm = calm + 1 if abs(status["lamp_ma"] - last_ma) < 0.02 * last_ma else 0
        if calm == _CALM_POLLS:
            return status
        last_ma = status["lamp_ma"]
    raise Stop("the current does not settle. Does the supply sag, or hit its current limit?")


def _calibrate(pico: Pico, board: Board, tank: dict[str, Any]) -> dict[str, float]:
    print("4. A dummy load")
    _have(
        _SUPPLY_OFF,
        "Fit a resistor of about 100 kΩ, 10 W and 2 kV in place of each lamp.",
        f"Clip a meter for the RMS current{' of lamp 1' * (board.lamps > 1)} to the grounded end.",
    )
    kohm = _number("What does the resistor measure", "kΩ", 30, 200)
    _have(_SUPPLY_ON)
    for lamp, each in enumerate(tank["lamps"]):
        judge.pulse_pair(board, lamp, pico.call("probe", "pair", lamp), kohm, each["parallel_pf"])

    pico.call("set", board_file.frequencies(board, tank))
    print("   Small pulses look right. HIGH VOLTAGE is on from now.")
    _light(pico)
    scopes = [waveforms(capture) for _ in range(_CAPTURES) if (capture := pico.call("scope", 0))]
    if not scopes:
        raise Stop("the drive is never steady. Does the supply sag, or hit its current limit?")
    volts, ma, winding_ma = (sum(s[n]["rms"] for s in scopes) / len(scopes) for n in judge.NAMES)
    judge.winding(ma, winding_ma)
    true_ma = _number("What does the meter read", "mA", 0.01, 200)
    pico.call("off")
    print("   The high voltage is off.")
    corrections = {
        "isns_peak_ma": judge.correction("ISNS", true_ma, ma, "mA"),
        "ov_peak_v": judge.correction("OV_SNS", true_ma * kohm, volts, "V"),
    }
    return {name: float(f"{board.sense[name] * by:.4g}") for name, by in corrections.items()}


def _lamp(pico: Pico, board: Board) -> None:
    print("5. The lamp")
    _have(_SUPPLY_OFF, "Take out the resistor and the meter, and connect the lamp.")
    pico.install(board)
    _have(_SUPPLY_ON)
    print("   HIGH VOLTAGE is on.")
    status = _light(pico)
    for number, lamp in enumerate(status["lamps"], 1):
        print(f"   Lamp {number} runs at {lamp['ma']} mA and {lamp['v']} V.")
    if status["limit"]:
        raise Stop(f"the lamp is lit, but the limit {status['limit']} holds its current back.")


def _shared(pico: Pico, board: Board, base: str, out: Path) -> int:
    """Rectified inputs show no ring and no single pulse, so the firmware's own checks must do."""
    judge.shared_rests(pico.call("probe", "rests"))
    print("3. The lamps. With shared sensing the tank cannot be measured first.")
    _have(
        "Connect every lamp, with a meter for the RMS current in the return of lamp 1.", _SUPPLY_ON
    )
    pico.pause()
    sense = _supply_scale(pico, board)
    print("   HIGH VOLTAGE is on from now.")
    status = _light(pico)
    true_ma = _number("What does the meter read", "mA", 0.01, 200)
    pico.call("off")
    by = judge.correction("I_DC", true_ma, status["lamp_ma"], "mA")
    sense["form_factor"] = round(board.sense["form_factor"] * by, 3)
    board_file.write_tables(out, base, "# By ccfl bringup\n", {"sense": sense})
    print(f"   The lamps ran at {status['lamp_v']} V by V_DC, which is not calibrated.")
    print(
        f"Wrote {out}, and the lamps are off. To have them start by themselves: ccfl deploy {out}"
    )
    return 0


def bringup(base: str, out: Path, pico: Pico) -> int:
    """Returns the exit status. However it ends, the lamp is put out."""
    board = replace(boards.load(base), name=out.stem)
    if board.pairs != "none":
        raise InputError(f"{base}: bringup cannot judge lamp pairs; docs/boards.md says what to do")
    board_file.check_free(out)
    print("An inverter can injure you. Never touch it while its supply is on.")
    try:
        judge.switches(
            board, _number("How many power switches drive one transformer, 2 or 4", "", 2, 4)
        )
        _have(_SUPPLY_OFF, "Unplug the lamp, and plug the Pico in.")
        _selftest(pico)
        pico.install(board)
        _gates(pico, board)
        print("2. The sense inputs at rest")
        if board.sensing == "shared":
            return _shared(pico, board, base, out)
        judge.rests(board, pico.call("probe", "rests"))
        tank = _identify(pico, board)
        sense = _supply_scale(pico, board) | _calibrate(pico, board, tank)
        board = board_file.write(out, base, board, tank, sense)
        print(f"   Wrote {out}.")
        _lamp(pico, board)
    except Stop as reason:
        print(f"Stopped: {reason}", file=sys.stderr)
        return 1
    finally:
        try:
            pico.put_out()
        except InputError:
            print("The lamp may still be on: switch its supply off.", file=sys.stderr)
    print(f"All is well, and the lamp is off. To have it start by itself: ccfl deploy {out}")
    return 0
