"""What a bench's plant does with no firmware, under pulses from a generator."""

import math
from dataclasses import replace

import numpy as np

from ..._files.bench_values import CHOICES
from ..._files.board_data import Board
from ..._files.scenario import Event, Setup
from ..._sim import tank
from ..._sim.circuit import US, Circuit
from ..._sim.model import ffi, lib
from ..._sim.session import Rows, cycle_type, joined
from .. import envelope

_STEP_US = 250  # about the time in which an unloaded tank settles
_FIRST_WIDTH_US = 0.05
_GROWTH = 1.05  # of the width, in one step
_STUCK_STEPS = 8
_LIT_MA = 0.5
_OF_RESONANCE = (0.85, 0.95, 0, 0.75, 1, 1.08, 0.6, 1.25, math.inf)  # the likeliest first
_STRIKING = [{"at_ms": 0, "event": "strike"}]


def widest_us(board: Board, khz: float) -> float:
    """A full bridge needs two dead times in each half cycle, and a pair of switches one."""
    dead_us = board.settings["dead_ns"] / 1000 * (2 if board.topology == "full_bridge" else 1)
    return float(min(1000 * board.settings["max_duty"] / khz, 500 / khz - dead_us))


def strike_khz(board: Board) -> float | None:
    """A frequency at which a slow ramp strikes every lamp with no harm. None if there is none."""
    least, most = board.settings["run_khz"], board.settings["strike_max_khz"]
    if board.settings["strike_method"] == "fixed":
        least = most
    resonance = tank.resonance_khz(board)
    allowed = dict.fromkeys(max(least, min(most, share * resonance)) for share in _OF_RESONANCE)
    return next((khz for khz in allowed if _strikes(board, khz)), None)


def opening_peak_v(
    board: Board, khz: float, width_us: float, kohms: list[float], cut_v: float
) -> float:
    """The highest peak if one of these loads opens. The drive is cut once it passes `cut_v`."""
    loads = {f"lamp{n + 1}.load_kohm": kohm for n, kohm in enumerate(kohms)}
    peaks = []
    for lamp in range(1, board.lamps + 1):
        generator = _Generator(replace(board, plant=board.plant | loads), khz)
        for step in range(1, 13):
            generator.play(width_us * min(1, step / 8))
        circuit = generator.circuit
        circuit.schedule(Event(circuit.core.now_ps / US / 1000, "", fault="open", lamp=lamp))
        circuit.run(circuit.core.now_ps + 1)
        peaks.append(envelope.of_lamps(generator.play(width_us, 4, cut_v), "peak_v").max())
    return float(max(peaks))


def _strikes(board: Board, khz: float) -> bool:
    """The ramp holds at `open_lamp_v`, and while a lamp waits out its strike delay.

    The second stands for a ramp that is far slower than that delay, and takes less time to run.
    """
    generator, settings = _Generator(board, khz), board.settings
    lamps = [generator.circuit.core.plant.branch[n].lamp for n in range(board.lamps)]
    most_us, most_v = widest_us(board, khz), settings["open_lamp_v"]
    most_peak_v = 0.98 * envelope.HELD_SHARE * math.sqrt(2) * most_v
    width_us, stuck, lit, waited_s = _FIRST_WIDTH_US, 0, 0, 0.0
    reached_us = width_us
    steps: list[Rows] = []
    while lit < 2:
        if stuck > _STUCK_STEPS or len(steps) * _STEP_US > 1000 * settings["strike_timeout_ms"]:
            return False
        steps.append(generator.play(width_us))
        last = steps[-1][-4:]
        lit = lit + 1 if envelope.of_lamps(last, "ma").min() > _LIT_MA else 0
        before_s, waited_s = waited_s, sum(lamp.waited_s for lamp in lamps)
        waiting = waited_s != before_s
        used = max(
            envelope.of_lamps(last, "v").mean(axis=1).max() / most_v,
            envelope.of_lamps(last, "peak_v").max() / most_peak_v,
        )
        # With two switches the voltage rises as the square of the width, hence the root.
        growth = min(_GROWTH if used > 0.25 else _GROWTH**3, max(used, 1e-6) ** -0.4)
        width_us = min(most_us, width_us * (min(1, growth) if waiting else growth))
        stuck = 0 if waiting or width_us > 1.001 * reached_us else stuck + 1
        reached_us = width_us if waiting else max(reached_us, width_us)
    return not any(f.broken for f in envelope.figures(joined(steps), settings, _STRIKING))


class _Generator:
    def __init__(self, board: Board, khz: float) -> None:
        bare = replace(
            board,
            plant=board.plant | {"comparator": CHOICES["comparator"].index("none")},
            gpio={name: pin for name, pin in board.gpio.items() if name != "over_current"},
        )
        self.circuit = Circuit(Setup(bare, bare.signals, 0))
        self._cycles, self._half_ps = math.ceil(_STEP_US * khz / 1000), round(500 * US / khz)
        self._dead_ps = round(1000 * board.settings["dead_ns"])
        self._type = cycle_type(board.lamps)
        self.circuit.core.log.nominal_ps = 2 * self._half_ps

    def play(self, width_us: float, steps: int = 1, cut_v: float = 1e9) -> Rows:
        core, log = self.circuit.core, self.circuit.core.log
        timing = self._half_ps, round(width_us * US), self._dead_ps
        lib.open_loop_play(core, steps * self._cycles, *timing, cut_v)
        rows = bytearray(ffi.buffer(log.cycles, log.cycle_count * self._type.itemsize))
        log.cycle_count = log.edge_count = 0
        return np.frombuffer(rows, self._type)
