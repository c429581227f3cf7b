"""What the strike learns of the tank and the noise, and what the core is told of it."""

import math

from .._config import trip_peak_v
from .._shared import ONE
from .bridge import PER_DRIVE_V, Bridge, Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .journal import Journal
    from .survey import Model

_ADC_NOISE2 = 12  # counts², with nothing but the ADC's own
_UNKNOWN_NOISE2 = 6000  # what the core allows for until the noise has been measured
_LIT_MA = 0.2  # less than any lamp burns with
_WORST_WINDOW = 6  # times the mean noise: a window in which the ADC has met every spike
_MOST_STRAY_PF = 4.5  # current in ISNS that would take more than this is that of a load
_ANSWER_COUNTS = 16  # of OV_SNS: clear of the ADC's own noise
_SPIKY = 3  # times the ADC's own noise: more comes from the switching edges
_PROOF = 0.7  # of the RMS voltage: half of its peak, which any working comparator trips at
_LEAST_PROOF_COUNTS = 28  # two steps of the comparator's level
_PROOF_POLLS = 4  # after which a comparator that has not tripped counts as dead
_PROVING, _PROVING_AT_FULL_WIDTH = 0.85, 0.5  # of the full current
_COLLAPSE = 0.9  # of the best voltage so far: a lamp that strikes takes more off
_FAR_MORE = 1.25  # times the drive at which it collapsed: by then some current must show
_HEADROOM = 1.5  # times the strike's last drive, for a load that needed more than an open lamp
_UNDERSHOOT = 0.875  # of the width that the current would call for, so that it comes from below
_HOLDING = 1.14  # the unloaded voltage over the lamp's, which keeps it burning with little current
# The first unloaded voltage that starts a burst: over the lamp's, and at most of open_lamp_v.
# A sudden start overshoots, and in push-pull far more so.
_RELIGHTING, _RELIGHTING_PUSH_PULL = (1.65, 0.8), (1.5, 0.62)
_UNBRAKED = 0.88  # of that, where no comparator stands low enough to cut the overshoot short
_REACTIVE = 0.72  # of the current, in a lamp that takes no real power
_WORST_PEAK = 1.6  # of the lamp's current over its RMS
_IGNITION_MA = 1.5  # about what a lamp takes as it strikes
_UNLIMITED = 1 << 24


class Tank:
    """`loaded` says that current flowed even in the probe, as it does in a resistor."""

    def __init__(self, bridge: Bridge, journal: "Journal") -> None:
        self._bridge, self._journal, self._told = bridge, journal, bridge.core.tank
        self._wiring = bridge.core.wiring
        self.answered = self.loaded = self.surveying = False
        self.model: Model | None = None
        self.noise_v = self.pf = self.stray_pf = 0.0
        self._noise2_per_khz = self._drive_per_v = self._dead_v = self._probe_drive_v = 0.0
        self._khz = 0.0
        self._proof_polls = 0
        self._best = (0.0, 0.0, 0.0)  # the highest voltage so far, its effort and its frequency
        self._judged: tuple[Any, ...] = (None,)
        told = self._told
        told.noise2 = told.stray = told.half = told.clear_half = 0
        told.lit2 = max(told.lit2, _UNKNOWN_NOISE2)

    def learn_noise(self, khz: float) -> None:
        """From the quietest input, while the bridge switches with next to no width."""
        each = self._bridge.each
        seen = [(lamp.lamp2, lamp.volts2, lamp.winding2) for lamp in each if lamp.top2]
        noise2 = min(sum(s[i] for s in seen) for i in range(3)) / 16 / max(1, len(seen))
        spiky = noise2 > _SPIKY * _ADC_NOISE2
        self._noise2_per_khz = max(0, noise2 - _ADC_NOISE2) / khz if spiky else 0
        self._told.spike = int(max(lamp.top2 for lamp in each) ** 0.5) if spiky else 0
        self.noise_v = noise2**0.5 / self._bridge.per_v

    def follow(self, khz: float) -> None:
        """Each switching edge brings its spike, so the noise grows with the frequency."""
        bridge, told = self._bridge, self._told
        spikes2 = self._noise2_per_khz * khz
        told.noise2 = int(spikes2) + _ADC_NOISE2 * 2 // 3
        told.lit2 = int((_LIT_MA * bridge.per_ma) ** 2 + _WORST_WINDOW * spikes2)

    def clear(self, half: int) -> None:
        """Tell the guard from which frequency up the resonance is far below."""
        self._told.clear_half = half

    def note_answer(self, volts: float) -> bool:
        self.answered |= volts > _ANSWER_COUNTS / self._bridge.per_v + 2 * self.noise_v
        return self.answered

    def start_proof(self, volts: float) -> None:
        """Lower the comparator's level under the peaks that there are, and count the polls."""
        bridge = self._bridge
        if self._wiring.level_pin >= 0 and bridge.guard.proofs < 2:
            bridge.prove_comparator(max(_PROOF * volts, _LEAST_PROOF_COUNTS / bridge.per_v))
            self._proof_polls += 1

    def proving(self) -> bool:
        unproved = self._wiring.level_pin >= 0 and self._bridge.guard.proofs < 2
        return unproved and self._proof_polls < _PROOF_POLLS

    def learn(self, khz: float) -> None:
        bridge = self._bridge
        readings = [bridge.reading(i) for i in range(len(bridge.each))]
        probe_volts = [max(v, 1) for _, v, _ in readings]
        pf_per_ma = [1e6 / (2 * math.pi * khz * v) for v in probe_volts]
        self.stray_pf = max(r[0] * k for r, k in zip(readings, pf_per_ma))
        self.pf = min(
            max(r[2] ** 2 - r[0] ** 2, 1e-4) ** 0.5 * k for r, k in zip(readings, pf_per_ma)
        )
        self.loaded, self._khz = self.stray_pf > _MOST_STRAY_PF, khz
        self._journal.warn("no_comparator", None if bridge.guard.trusted else 0)
        if self.loaded and bridge.parallel:
            currents = [r[0] for r in readings]
            if 2 * min(currents) < max(currents):  # no lamp has struck yet
                raise Fault("short_lamp", currents.index(max(currents)))
        if self.loaded:
            self.stray_pf = self._drive_per_v = 0
            return
        # An unloaded tank's current leads, which keeps each pulse going through one dead time.
        dead_share = (4 * bridge.core.limits.dead_laps + 6) * 256 / bridge.guard.half
        self._dead_v = 0 if bridge.push_pull else bridge.supply_v() * dead_share * math.pi / 2
        self._probe_drive_v = bridge.drive_v()
        self._drive_per_v = (bridge.drive_v() + self._dead_v) / (sum(probe_volts) / len(readings))
        strays = [
            x.lamp2 / ((x.volts2 if bridge.shared else x.charging2) + 16) for x in bridge.each
        ]
        self._told.stray = int(ONE * max(strays))

    def is_reactive(self, ma: float, volts: float, winding_ma: float) -> bool:
        """Behind a ballast capacitor a short leaves some voltage, but it takes no real power.

        Its current adds to that of the tank's capacitance in line, not at a right angle.
        """
        charging_ma = 2e-6 * math.pi * self._bridge.khz() * self.pf * volts
        in_line_ma = (winding_ma**2 - ma**2 - charging_ma**2) / (2 * charging_ma + 0.01)
        return in_line_ma > _REACTIVE * ma and not (self.loaded or self._bridge.shared)

    def some_burn(self) -> bool:
        """With shared sensing: the mean current is twice the least that counts."""
        return self._bridge.lamps.mean2 > 4 * self._told.lit2

    def all_burn(self) -> bool:
        """With shared sensing, a low voltage proves that only once the current is nearly full."""
        bridge = self._bridge
        if not bridge.shared:
            return True
        share = _PROVING_AT_FULL_WIDTH if bridge.loop.saturated else _PROVING
        return bool(bridge.lamps.mean2 > (share * bridge.full_ma() * bridge.per_ma) ** 2)

    def check_collapse(self) -> None:
        """With shared sensing: less voltage for more drive, or current, means that lamps struck.

        Then there must be current, and there must have been none in the probe.
        """
        bridge = self._bridge
        effort = bridge.lamps.mean2 if self.loaded else bridge.drive_v()
        volts, khz = bridge.held_v(), bridge.khz()
        best_v, its_effort, its_khz = self._best
        if abs(khz - its_khz) > khz / 100:
            self._best = 0, 0, khz  # the input may still hold the old frequency's voltage
        elif volts > best_v:  # a pause may have cut the drive since that voltage was read
            self._best = volts, max(effort, its_effort), khz
        elif volts < _COLLAPSE * best_v and effort >= its_effort:
            if self.loaded:
                raise Fault("short_lamp", 0)
            if not self.some_burn() and effort > _FAR_MORE * its_effort:
                raise Fault("sensor", 0)

    def needs_survey(self, settings: "dict[str, Any]") -> bool:
        """Unless a trusted comparator alone keeps an opening lamp within `max_peak_v`.

        The lamp's current then charges the tank's capacitance, on top of the comparator's level.
        """
        bridge = self._bridge
        fixed = self._wiring.fixed_comparator
        level_v = bridge.board["sense"]["comparator_peak_v"] if fixed else trip_peak_v(settings)
        charged_v = 1e6 * _WORST_PEAK * bridge.full_ma() / (2 * math.pi * self._khz * self.pf)
        if bridge.shared:
            charged_v = _WORST_PEAK * bridge.full_ma() * bridge.board["sense"]["tank_kohm"]
        return not bridge.guard.trusted or level_v**2 + charged_v**2 > settings["max_peak_v"] ** 2

    def judge(self, khz: float, settings: "dict[str, Any]") -> None:
        """Raises `unsafe_tank`."""
        assert self.model
        self.model.judge(khz, self._bridge.full_ma(), self._bridge.supply_v(), settings)

    def judge_ignition(self, khz: float, settings: "dict[str, Any]") -> None:
        """Burning lamps load the shared primary, and a dark one then resonates as on a bridge."""
        assert self.model
        if self.model.peak_v(khz, _IGNITION_MA, settings["open_lamp_v"]) > settings["max_peak_v"]:
            raise Fault("unsafe_tank", 0)

    def publish(self, half: int, settings: "dict[str, Any]") -> None:
        bridge, told = self._bridge, self._told
        told.drive_per_v = int(PER_DRIVE_V * self._drive_per_v / bridge.per_v + 0.5)
        told.dead_drive = int(PER_DRIVE_V * self._dead_v)
        stray_ma = 2e-6 * math.pi * self._khz * self.stray_pf * settings["open_lamp_v"]
        told.gate2 = int((stray_ma * bridge.per_ma) ** 2) + 9 * _ADC_NOISE2 + (told.spike // 3) ** 2
        if self.model:
            most_v = self.model.most_drive_v(self._khz, self._drive_per_v, self._dead_v, settings)
            told.most_drive = min(int(PER_DRIVE_V * most_v), _UNLIMITED)
            told.boost = int(ONE * self.model.boost(self._khz))
        else:
            told.most_drive, told.boost = _UNLIMITED, ONE // 2
        open_drive_v = self._drive_per_v * settings["open_lamp_v"] - self._dead_v
        told.first_drive = int(PER_DRIVE_V * max(open_drive_v, _HEADROOM * bridge.drive_v()))
        told.half = half

    def admits(self, half: int, settings: "dict[str, Any]") -> bool:
        """Whether the lamp may run on as it is now asked to. If not, it needs a new strike."""
        full, supply = self._bridge.dimming.full, self._bridge.supply.full >> 13
        last = self._judged
        if half == last[0] and full == last[1] and supply == last[2] and settings == last[3]:
            return True
        if self.model is None:
            fits = not self.needs_survey(settings)
        else:
            fits = abs(half - self._told.half) < half >> 8
            self.judge(self._khz, settings)
            self.publish(self._told.half, settings)
        self._judged = half, full, supply, settings
        return fits

    def first_drives(self, open_v: float) -> tuple[float, float]:
        """Just enough to keep the lamps burning at the run frequency, and what relights them."""
        bridge = self._bridge
        drive_v = bridge.drive_v()
        if self.loaded:
            return drive_v, drive_v
        volts = max(lamp.newest2 for lamp in bridge.each) ** 0.5 / bridge.per_v
        holding_v = self._drive_per_v * volts
        first_v = _HOLDING * holding_v - self._dead_v / 3  # a load takes most of that gift away
        if bridge.push_pull:  # its current depends on the width far more than on the frequency
            share = bridge.dimming.wanted / 16 / (bridge.lamps.mean2**0.5 + 1)
            first_v = max(first_v, drive_v * min(1, _UNDERSHOOT * share))
        if bridge.parallel:  # burning lamps bring their ballast into the tank, and raise its gain
            same_khz = abs(bridge.khz() - self._khz) < self._khz / 100
            first_v = drive_v if same_khz else min(first_v, drive_v)
        over_lamp, of_open = _RELIGHTING_PUSH_PULL if bridge.push_pull else _RELIGHTING
        if bridge.guard.proofs < 2:
            of_open *= _UNBRAKED
        relight_v = self._drive_per_v * min(over_lamp * volts, of_open * open_v)
        # Unloaded, the voltage of push-pull grows with up to the square of the width.
        if bridge.push_pull and bridge.guard.proofs < 2:
            return first_v, min(relight_v, (relight_v * self._probe_drive_v) ** 0.5)
        return first_v, max(relight_v - self._dead_v / 3, holding_v)
