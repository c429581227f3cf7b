"""With no comparator to trust: measure the tank, and work out what an opening lamp would do to it.

Far above its resonance a tank makes little voltage, whatever its load, and the bridge gives it a
square wave in either topology. The winding's current at two such frequencies gives the resonance.
"""

import math

from .._config import CLOCK_KHZ
from .._settings import span
from .._shared import HALF_CLOCKS
from .control import Control, Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .tank import Tank

_TOP_KHZ = 330
_FIRST_DRIVE = 0.1  # of the supply: harmless so far above any resonance
_STEP = 0.88  # of the frequency, in each poll
_FAINT_COUNTS = 60  # of OV_SNS
_MOST_VOLTS = 0.55  # of open_lamp_v
_ENOUGH_VOLTS = 0.33
_ENOUGH_GROWTH = 5  # of the voltage, from the first frequency to the second
_SENSE_POLE_KHZ = 1600  # of the sense networks
_LAMP_VOLTS = 0.45  # of open_lamp_v: about what a lamp burns at
_IGNITION_MA = 1.5  # about what a lamp takes as it strikes
_AVERAGED = 80  # readings of each lamp, which leave a twelfth of a change
_DOUBT = 0.15  # of a harmonic's detuning: the resonance is known to some 5 %
_MARGIN = 0.85  # of max_peak_v, for a frequency that is suggested


class Model:
    """The tank that is hardest to keep safe. `gain` is its volts for each volt of drive, at DC."""

    def __init__(self, khz: float, pf: float, gain: float, control: Control) -> None:
        self.khz, self.pf, self.gain = khz, pf, gain
        self._push_pull, self._span = control.rests_open, span("run_khz", control.board)
        self._control = control

    def peak_v(self, khz: float, ma: float, lamp_v: float) -> float:
        """The tank swings to its unloaded voltage, and rings by what the lamp had taken off it."""
        x = khz / self.khz
        detuning = max(abs(1 - x * x), 0.02)
        taken_v = 1e6 * ma / (2 * math.pi * khz * self.pf) * x * x / detuning
        unloaded_v = (lamp_v**2 + taken_v**2) ** 0.5
        return float(2**0.5 * (unloaded_v + taken_v * max(1, x)) + self._harmonics_v(x))

    def judge(self, khz: float, ma: float, settings: "dict[str, Any]") -> None:
        lamp_v, most_v = _LAMP_VOLTS * settings["open_lamp_v"], settings["max_peak_v"]
        if self.peak_v(khz, ma, lamp_v) <= most_v:
            return
        candidates = [int(self.khz * x / 40) for x in range(18, 80)]
        safe = [
            f
            for f in candidates
            if self._span[0] <= f <= self._span[1] and self.peak_v(f, ma, lamp_v) < _MARGIN * most_v
        ]
        below = [f for f in safe if f < self.khz]  # where the tank gives the most voltage
        raise Fault("unsafe_tank", 0, max(below) if below else min(safe) if safe else 0)

    def most_drive_v(self, khz: float, settings: "dict[str, Any]") -> float:
        if self._push_pull:
            return 1000  # an open lamp's voltage hardly depends on the width
        x = khz / self.khz
        volts = (settings["max_peak_v"] - self._harmonics_v(x)) / 2**0.5 / (1 + max(1, x))
        return float(max(0, volts * abs(1 - x * x) / self.gain))

    def _harmonics_v(self, x: float) -> float:
        full_v = 2**0.5 * self.gain * self._control.supply_v()
        return float(sum(full_v / n / max(abs(1 - (n * x) ** 2) - _DOUBT, 0.03) for n in (3, 5)))


def survey(control: Control, tank: "Tank", settings: "dict[str, Any]") -> "Iterator[None]":
    """Leaves the model in `tank`. Raises `unsafe_tank` if the readings fit no tank."""
    if control.shared or control.board.get("pairs") == "parallel":
        raise Fault("unsafe_tank", 0)  # no winding current to go by; a tank that the lamps change
    tank.surveying = True
    control.change(short_kohm=0, target_ua=int(1000 * tank.full_ma()))
    open_v = settings["open_lamp_v"]
    overhead = 8 * control.command["dead_laps"] + HALF_CLOCKS
    khz = min(_TOP_KHZ, CLOCK_KHZ / 2 / ((2 if control.rests_open else 1.4) * overhead))
    least_khz = khz / 4 / _STEP
    control.strike(khz, _MOST_VOLTS * open_v, 1, _FIRST_DRIVE * control.supply_v())
    yield from _settle(control)
    # While next to nothing shows, noise would spoil the fit.
    faint_v = _FAINT_COUNTS / 2048 * control.board["sense"]["ov_peak_v"]
    while control.lamps.most_v < faint_v and not control.capped() and control.khz() > khz / 2:
        _step_down(control, open_v)
        yield from _settle(control)
    first, first_v, first_khz = _point(control, overhead), control.lamps.most_v, control.khz()
    enough_v = min(max(_ENOUGH_VOLTS * open_v, 1.6 * first_v), _ENOUGH_GROWTH * first_v)
    while (
        control.lamps.most_v < (enough_v if control.capped() else faint_v)
        and control.khz() > least_khz
    ):
        _step_down(control, open_v)
        yield
    control.aim(min(control.khz(), 0.85 * first_khz), _MOST_VOLTS * open_v, 1)
    yield from _settle(control)
    second = _point(control, overhead)
    models = [_fit(first, second, lamp, control) for lamp in range(len(control.each))]
    run_khz, ma = settings["run_khz"], tank.full_ma()
    tank.model = max(models, key=lambda model: model.peak_v(run_khz, ma, _LAMP_VOLTS * open_v))
    tank.model.judge(run_khz, ma, settings)
    if control.rests_open and len(control.each) > 1:
        # Burning lamps load the shared primary, and a dark one then resonates as on a bridge.
        top_khz = max(settings["strike_max_khz"], run_khz)
        if tank.model.peak_v(top_khz, _IGNITION_MA, open_v) > settings["max_peak_v"]:
            raise Fault("unsafe_tank", 0)
    tank.surveying = False


def _step_down(control: Control, open_v: float) -> None:
    khz = _STEP * control.khz()
    control.aim(khz, _MOST_VOLTS * open_v, 1)


def _settle(control: Control) -> "Iterator[None]":
    """Until the drive and the frequency stand still, and the averages have caught up."""
    last = 0.0
    for _ in range(40 * len(control.each)):
        yield
        now = control.drive_v() / control.khz()
        if control.in_force() and abs(now - last) < 0.01 * now:
            break
        last = now
    yield from control.averaging(_AVERAGED)


def _point(
    control: Control, overhead: int
) -> "tuple[float, float, list[tuple[float, float, float]]]":
    """The frequency, the true drive in volts, and each lamp's readings.

    The current lags, so the body diodes start each pulse early, by as much as it lasts at most.
    """
    half, khz = control.regulator.half / 256, control.khz()
    width = math.asin(min(1, control.drive_v() / control.supply_v())) * 2 / math.pi
    pulse = min(width * half, half - overhead, half * control.command["widest"] / 4096)
    whole = min(2 * pulse, half if control.rests_open else pulse + (overhead - HALF_CLOCKS) / 2 + 6)
    drive_v = control.supply_v() * math.sin(whole / half * math.pi / 2)
    sensed = (1 + (khz / _SENSE_POLE_KHZ) ** 2) ** -0.5
    return khz, drive_v * sensed, [control.reading(i) for i in range(len(control.each))]


def _fit(first: "Any", second: "Any", lamp: int, control: Control) -> Model:
    """Find the leakage inductance at which both points have the same volts for each volt of
    drive.
    """
    ma, volts, winding_ma = second[2][lamp]
    volts = max(volts, 1)
    if ma < 0.35 * winding_ma:
        ma = 0  # stray capacitance
    siemens, farads = ma / volts / 1000, max(winding_ma**2 - ma**2, 1e-4) ** 0.5 / volts / 1000
    farads /= 2000 * math.pi * second[0]

    def gain(point: "Any", henries: float) -> float:
        omega = 2000 * math.pi * point[0]
        ohms = 1j * omega * henries + 1 / complex(siemens, omega * farads)
        return float(abs(ohms) * point[2][lamp][2] / 1000 / point[1])

    # The second point is above the resonance, which lies above 15 kHz.
    least, most = (1 / (farads * (2000 * math.pi * khz) ** 2) for khz in (second[0], 15))
    if not gain(first, least) > gain(second, least) or gain(first, most) > gain(second, most):
        raise Fault("unsafe_tank", lamp)
    for _ in range(12):
        middle = (least * most) ** 0.5
        least, most = (
            (middle, most) if gain(first, middle) > gain(second, middle) else (least, middle)
        )
    khz = 1 / (2000 * math.pi * (least * farads) ** 0.5)
    return Model(khz, 1e12 * farads, gain(second, least), control)
