"""What the strike learns of the tank and the noise, and the limits that follow from that."""

import math

from .._shared import DRIVE_PER_V, ISNS, OV_SNS, PROVED, RUNNING
from .control import Control, Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._dimming.dimmer import Dimmer
    from .journal import Journal
    from .survey import Model

_PROBE_MA = 1.5  # in a load whose tank is not known yet
_LIT_MA, _UNKNOWN_LIT_MA = 0.2, 0.9  # less than any lamp burns with; and than any spike looks like
_SPIKE_SHARE = 0.35  # of one spike's height, which it can add to a real current
_ANSWER_COUNTS = 16  # of OV_SNS: clear of the ADC's own noise
_PROOF = 0.7  # of the RMS voltage: half of its peak, which any working comparator trips at
_LEAST_PROOF_COUNTS = 28  # two steps of the comparator's level
_SHARED_BURNING = 0.68  # of open_lamp_v: more than a lamp burns at, and less than it strikes at
_BURNING = 1.3  # times the voltage at which the lamps were first seen to burn
_SHORT_KOHM = 5  # over twice the datasheets' short, and far under any tank's own impedance
# Shares of the winding's current that can look real: by harmonics, and by the lead of OV_SNS
_DOUBT = 0.25  # in the strike
_HARMONICS, _DIVIDER_KHZ = (0.05, 0.16), 2.4  # on a bridge, and in push-pull
_TRIP = 1.12 * 2**0.5  # the comparator's level over the RMS voltage that is held
OPENING = 1.4 * 2**0.5  # what an opening lamp should reach at most, over open_lamp_v
_PUSH_PULL = 0.88  # of that, since the magnetizing current adds to the lamp's
_LATE = 1.1  # what the delay of the comparator and the drivers adds to a peak
_WORST_PEAK = 1.25  # of the lamp's current over its RMS
_HOLDING = 1.14  # the unloaded voltage over the lamp's, which keeps it burning with little current
_LIGHTING = 1.5  # and which lights it at the start of a burst
_LEAST_LIGHTING = 1.55
_PEAKED = 1.15  # with an open primary, the waveform changes with the frequency
_UNDER_LIMIT = 0.955  # of `max_lamp_ma`, which leaves room for the noise
_SURGE = 1.4  # times the full current: the most for any one lamp in run
_PROVING, _PROVING_AT_FULL_WIDTH = 0.8, 0.45  # of the full current
_OF_THE_TANK = "run_khz", "max_peak_v"
_UNSAFE = "%s = %r: with no comparator, a lamp that opens could then pass max_peak_v"
_WHILE_LIT = "%s = %r: must be at least %.4g while the lamp is lit, or it would go out"


class Tank:
    """`loaded` says that every load took current even in the probe, as resistors do."""

    def __init__(self, control: Control, dimmer: "Dimmer", journal: "Journal") -> None:
        self._control, self._dimmer, self._journal = control, dimmer, journal
        self._wiring = control.core.wiring
        self.answered = self.loaded = self.surveying = self._slews = False
        self.model: Model | None = None
        self.noise = 0  # the height of the spikes on ISNS, in counts/256
        self.pf = self._khz = self._drive_per_v = self._dead_v = self._probe_v = 0.0
        self._lamp_v = self._crest_v = self._limited_v = 0.0

    # ---- In the strike ----

    def limit_strike(self, settings: "dict[str, Any]") -> float:
        """Returns the voltage to hold."""
        control, shared = self._control, self._control.shared
        level_v = min(_TRIP * settings["open_lamp_v"], settings["max_peak_v"] / _LATE)
        # Shared inputs give the mean current, which all but one of the lamps may be carrying.
        most_ma = self._most_ma(settings) * ((shared - 1) / shared if shared > 1 else 1)
        control.change(
            trip_peak_v=int(level_v),
            most_ua=int(1000 * most_ma),
            surge_ua=int(1000 * settings["max_lamp_ma"]),
            lit_ua=int(1000 * _UNKNOWN_LIT_MA),
            burning_v=int(_SHARED_BURNING * settings["open_lamp_v"]),
            short_kohm=_SHORT_KOHM,
            doubt=int(256 * _DOUBT),
            # With shared sensing, only near the full current does a dark lamp's voltage stand out.
            target_ua=int(900 * self._dimmer.full_ma if shared else 1000 * _PROBE_MA),
        )
        return float(level_v / _TRIP)

    def answers(self) -> bool:
        """Whether OV_SNS shows more than the noise, which is alike on all inputs."""
        scales = self._wiring.scales
        for lamp in self._control.each:
            noise = lamp.mean_ua / scales[ISNS] if lamp.mean_real_ua < 64_000 else 0
            self.answered |= lamp.mean_v / scales[OV_SNS] > _ANSWER_COUNTS + min(noise, 40)
        return self.answered

    def learn(self, khz: float) -> None:
        control, each = self._control, self._control.each
        dark = [lamp for lamp in each if lamp.darkness]
        self.loaded, self._khz = not dark, khz
        self._probe_v = max(lamp.mean_v for lamp in each) / 256
        charging = (
            max(x.mean_winding_ua**2 - x.mean_real_ua**2, 1) ** 0.5 / (x.mean_v + 1) for x in each
        )
        self.pf = 1000 * min(charging) / (2 * math.pi * khz)
        if dark:
            # An unloaded tank's current leads, which keeps each pulse going through one dead time.
            dead = (4 * control.command["dead_laps"] + 6) * 256 / control.regulator.half
            self._dead_v = 0 if control.rests_open else control.supply_v() * dead * math.pi / 2
            self._drive_per_v = (control.drive_v() + self._dead_v) / (control.lamps.most_v + 1)
            self.noise = max(max(lamp.highest, lamp.lowest) for lamp in dark)
            lit_ma = _LIT_MA + _SPIKE_SHARE * self.noise * self._wiring.scales[ISNS] / 65_536_000
            if not control.shared:  # a rectified input has no zero that could be tracked
                control.change(lit_ua=int(1000 * min(lit_ma, _UNKNOWN_LIT_MA)))

    def prove_comparator(self) -> bool:
        """Lower its levels under the peaks that there are. Returns whether that is over."""
        if self._wiring.level_pin < 0 or self._control.brake.proofs == PROVED:
            return True
        least_v = _LEAST_PROOF_COUNTS * self._wiring.scales[OV_SNS] / 256
        self._control.change(proof_peak_v=int(max(_PROOF * self._control.lamps.most_v, least_v)))
        return False

    def end_proof(self) -> None:
        self._journal.warn("unwatched_lamps", 0 if self._control.shared else None)
        proved = self._control.brake.proofs == PROVED
        if not proved:
            self._control.change(proof_peak_v=0)
        self._journal.warn("no_comparator", None if proved or self._wiring.fixed_comparator else 0)

    def is_braked(self, settings: "dict[str, Any]") -> bool:
        """Whether a comparator can keep an opening lamp within `max_peak_v`."""
        if self._control.brake.proofs == PROVED:
            return True
        if not self._wiring.fixed_comparator:
            return False
        level_v = self._control.board["sense"]["comparator_peak_v"]
        return bool(level_v < self._level_v(settings["max_peak_v"], self._dimmer.full_ma))

    def all_burn(self) -> bool:
        control = self._control
        least_ua = 256 * control.command["lit_ua"]
        if control.lamps.dark or any(lamp.mean_real_ua < least_ua for lamp in control.each):
            return False
        if not control.shared:
            return True
        share = _PROVING_AT_FULL_WIDTH if control.capped() else _PROVING
        most_ua = min(1000 * self._dimmer.full_ma, control.command["most_ua"])
        return bool(control.lamps.mean_ua > share * most_ua)

    def hand_over(self) -> None:
        """Jump to the run frequency, with a drive that keeps the lamps burning there. If there is
        none, the core slews toward it for as long as they do burn.
        """
        control = self._control
        run_v = start_v = control.drive_v()
        self._lamp_v = max(lamp.rms_v for lamp in control.each)
        self._crest_v = control.lamps.most_v * (_PEAKED if control.rests_open else 1)
        control.change(struck_half=1 << 20 if self.model else control.regulator.half)
        if not self.loaded:
            volts = _LIGHTING * self._lamp_v
            if control.rests_open:  # unloaded, its voltage grows with up to the square of the width
                volts = min(volts, (volts * self._probe_v) ** 0.5)
            start_v = self._drive_per_v * volts - self._dead_v
            holding_v = _HOLDING * self._drive_per_v * self._lamp_v - self._dead_v / 3
            if abs(control.khz() / self._khz - 1) > 0.01:
                self._slews = holding_v > control.supply_v() and not self.model
                if self._slews:
                    start_v = run_v
                else:
                    run_v = max(holding_v, run_v) if control.rests_open else holding_v
        control.run(run_v, start_v)

    # ---- In run ----

    def full_ma(self) -> float:
        return self._dimmer.full_ma

    def is_stale(self) -> bool:
        """Whether the supply has moved since the limits were worked out from it."""
        return self._slews or (
            bool(self.model) and abs(self._control.supply_v() / self._limited_v - 1) > 0.05
        )

    def check_change(self, settings: "dict[str, Any]", old: "dict[str, Any]") -> None:
        """Raise ValueError if the burning lamps would go out under these settings."""
        control = self._control
        if self.model and any(settings[name] != old[name] for name in _OF_THE_TANK):
            try:
                ma = min(settings["lamp_ma"], self._control.regulator.target_ua / 1000)
                self.model.judge(settings["run_khz"], ma, settings)  # more is held back
            except Fault:
                name = next(name for name in _OF_THE_TANK if settings[name] != old[name])
                raise ValueError(_UNSAFE % (name, settings[name])) from None
        least_v = _LEAST_LIGHTING * self._lamp_v
        drive = max(control.regulator.start_drive, control.regulator.run_drive)
        width = math.asin(min(1, drive / control.supply.full_drive)) / math.pi
        charged_v = self._charged_v(min(settings["min_ma"], settings["lamp_ma"]))
        least_peak_v = _LATE * ((_TRIP * least_v) ** 2 + charged_v**2) ** 0.5
        for name, least in (
            ("open_lamp_v", least_v),
            ("max_peak_v", least_peak_v),
            ("max_duty", width),
        ):
            if settings[name] < min(least, old[name]):
                raise ValueError(_WHILE_LIT % (name, settings[name], min(least, old[name])))

    def limit_run(self, settings: "dict[str, Any]") -> None:
        """The lower the comparator stands, the less an opening lamp can ring the tank up."""
        control, dimmer = self._control, self._dimmer
        self._limited_v, open_v = control.supply_v(), settings["open_lamp_v"]
        level_v = min(_TRIP * open_v, settings["max_peak_v"] / _LATE)
        most_drive = 1 << 20
        if self.model:
            most_drive = int(DRIVE_PER_V * self.model.most_drive_v(dimmer.timing.khz(), settings))
        elif control.brake.proofs == PROVED:
            least_v = min(level_v, _TRIP * _LEAST_LIGHTING * self._lamp_v)
            spare_v2 = (settings["max_peak_v"] / _LATE) ** 2 - least_v**2
            most_ma = max(0, spare_v2) ** 0.5 / self._charged_v(1)
            dimmer.restrict(most_ma=max(most_ma, min(settings["min_ma"], settings["lamp_ma"])))
            if not dimmer.orders["charge_pc"]:  # no burst has to light the lamps
                least_v = min(least_v, _TRIP * _BURNING * self._crest_v)
            share = (
                _PUSH_PULL if control.board["topology"] == "push_pull" and not control.shared else 1
            )
            wanted_v = max(least_v, self._level_v(share * OPENING * open_v, dimmer.full_ma))
            level_v = min(level_v, wanted_v, self._level_v(settings["max_peak_v"], dimmer.full_ma))
            if level_v < _TRIP * _HOLDING * self._lamp_v:
                raise Fault("unsafe_tank", 0)
        self._slews = self._slews and control.command["mode"] != RUNNING
        control.change(
            half=control.regulator.half if self._slews else dimmer.timing.half,
            most_drive=min(most_drive, 1 << 20),
            doubt=int(
                256
                * (
                    _HARMONICS[control.board["topology"] == "push_pull"]
                    + _DIVIDER_KHZ / dimmer.timing.khz()
                )
            ),
            trip_peak_v=int(level_v),
            most_v=int(level_v / _TRIP),
            burning_v=int(_SHARED_BURNING * open_v if control.shared else self._burning_v()),
            surge_ua=int(1500 * dimmer.full_ma),
            most_ua=int(1000 * min(self._most_ma(settings), _SURGE * dimmer.full_ma)),
        )

    def _burning_v(self) -> float:
        """A ballast capacitor or a resistor adds to it with the current."""
        grown_v = max(lamp.mean_v for lamp in self._control.each) / 256
        return 10_000 if self.loaded else _BURNING * max(self._lamp_v, grown_v)

    def _most_ma(self, settings: "dict[str, Any]") -> float:
        """ISNS shows no more than 0.6 of its full scale truly."""
        seen_ma = 0.6 * self._control.board["sense"]["isns_peak_ma"]
        return float(min(_UNDER_LIMIT * settings["max_lamp_ma"], seen_ma))

    def _charged_v(self, ma: float) -> float:
        """What the current of a lamp that opens puts on the tank's capacitance."""
        if self._control.shared:
            return float(_WORST_PEAK * ma * self._control.board["sense"]["tank_kohm"])
        return 1e6 * _WORST_PEAK * ma / (2 * math.pi * self._khz * self.pf)

    def _level_v(self, peak_v: float, ma: float) -> float:
        """The comparator's level from which that takes the voltage to this peak."""
        return float(max(0, (peak_v / _LATE) ** 2 - self._charged_v(ma) ** 2) ** 0.5)
