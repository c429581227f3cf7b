"""What a board's tank will do, for `ccfl check`: by arithmetic, and by a few short simulations."""

from dataclasses import dataclass, replace

import numpy as np

from .._errors import InputError
from .._files import scenario
from .._files.board import Board
from .._files.toml import Table
from .._firmware import settings as rules
from . import tank
from .circuit import MS
from .session import Rows, Session, joined

_SETTLING_MS = 100
_OPEN_MS = 5  # an open lamp is stopped well within this
_HIGHEST_SUPPLY_V = 30
_SUPPLY_MARGIN = 0.9  # the lamp must hold its current at this share of the supply
_TOLERANCE = 0.05
_USUAL_SHARE = 0.73  # of the resonance, for the run frequency


@dataclass(frozen=True)
class Trial:
    """One lamp start at full brightness, after which lamp 1 opens."""

    problem: str | None
    crest_factor: float | None = None
    open_peak_v: int | None = None


@dataclass(frozen=True)
class Forecast:
    resonance_khz: float
    least_vin_v: float
    most_vin_v: float | None  # the highest supply that was tried with success
    crest_factor: float | None
    open_peak_v: int | None
    better_run_khz: float | None
    problems: list[str]


def _trial(board: Board, vin_v: float, **settings: float) -> Trial:
    """It is enabled, whatever the board's pins say, and does not wait before the strike."""
    given = {"settings": {"start_delay_ms": board.limits.get("start_delay_ms", [0])[0], **settings}}
    signals = {name: signal for name, signal in board.signals.items() if name != "enable"}
    enabled = board.settings | {"enable_invert": False}
    plain = replace(board, settings=enabled, modes=[], compensation={}, signals=signals)
    setup = scenario.setup_on(plain, Table(given | {"plant": {"vin_v": vin_v}}, board.name))
    parts: list[Rows] = []
    session = Session(setup, None, lambda cycles, _: parts.append(cycles))

    def run(ms: float) -> Rows:
        parts.clear()
        session.run_until(session.now_ps + round(ms * MS))
        return joined(parts)

    try:
        session.schedule(scenario.Event(0, "", repl="lamp.brightness = 1; lamp.on()"))
        waits = ("start_delay_ms", "strike_timeout_ms")
        patience_ms = _SETTLING_MS + sum(setup.board.settings[name] for name in waits)
        while session.monitor.state not in ("run", "fault") and session.now_ps < patience_ms * MS:
            run(10)
        run(_SETTLING_MS)
        rows, lamps = run(10), range(1, board.lamps + 1)
        if faults := session.monitor.faults:
            words = faults[0].get("words", "")
            return Trial(
                f"the controller stops with the fault {faults[0]['code']}. {words}".strip()
            )
        ma = np.mean([rows[f"lamp{n}_ma"].mean() for n in lamps])
        if abs(ma / board.settings["lamp_ma"] - 1) > _TOLERANCE:
            return Trial(f"the lamp gets {ma:.1f} mA, for lamp_ma = {board.settings['lamp_ma']:g}")
        crest = max(
            rows[f"lamp{n}_peak_ma"].sum() / (rows[f"lamp{n}_ma"].sum() or 1) for n in lamps
        )
        session.schedule(scenario.Event(session.now_ps / MS, "", fault="open"))
        rows = run(_OPEN_MS)
        peak_v = round(max(rows[f"lamp{n}_peak_v"].max() for n in lamps))
    finally:
        session.finish()
    problem = f"a lamp that opens takes the voltage to {peak_v} V peak, which is above max_peak_v"
    return Trial(
        problem if peak_v > board.settings["max_peak_v"] else None, round(float(crest), 2), peak_v
    )


def _better_khz(board: Board, vin_v: float) -> float | None:
    """Arithmetic picks the candidates, and one is named only if its simulation goes well."""
    least, most = rules.span("run_khz", board.for_pico())
    khz = np.arange(np.ceil(least), most + 0.1, 1.0)
    khz = khz[tank.least_supply_v(board, khz) <= _SUPPLY_MARGIN * vin_v]
    if not len(khz):
        return None
    usual = khz[np.argmin(abs(khz - _USUAL_SHARE * tank.resonance_khz(board)))]
    calmest = khz[np.argmin(tank.unloaded_peak_v(board, khz))]
    for candidate in dict.fromkeys(map(float, (usual, calmest))):
        try:
            if not _trial(board, vin_v, run_khz=candidate).problem:
                return candidate
        except InputError:
            pass  # another setting, such as dead_ns, rules it out
    return None


def _most_supply_v(board: Board, vin_v: float) -> float:
    top_v = min(_HIGHEST_SUPPLY_V, 0.97 * board.settings["vin_max_v"])
    for volts in np.linspace(top_v, vin_v, 4)[:-1].round(1).tolist():
        if volts > vin_v and _trial(board, volts).crest_factor:
            return float(volts)
    return vin_v


def forecast(board: Board) -> Forecast:
    vin_v = board.plant["vin_v"]
    least_v = float(tank.least_supply_v(board, np.array([board.settings["run_khz"]]))[0])
    trial = _trial(board, vin_v)
    problems = [f"in a simulation at {vin_v:g} V, {trial.problem}"] if trial.problem else []
    if least_v > _SUPPLY_MARGIN * vin_v:
        problems.append(
            f"this tank needs {least_v:.1f} V for lamp_ma, and the supply is {vin_v:g} V"
        )
    return Forecast(
        resonance_khz=round(tank.resonance_khz(board), 1),
        least_vin_v=round(least_v, 1),
        most_vin_v=_most_supply_v(board, vin_v) if trial.crest_factor else None,
        crest_factor=trial.crest_factor,
        open_peak_v=trial.open_peak_v,
        better_run_khz=_better_khz(board, vin_v) if problems else None,
        problems=problems,
    )
