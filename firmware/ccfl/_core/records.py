"""What the tasks tell the core. The core reads these records and never writes them.

A tick can come between any two assignments, so each field is safe to change by itself.
"""

from .._shared import JOURNAL_ROWS, JOURNAL_WORDS, WARNINGS
from .fixed import words


class Wiring:
    """Written by _port/hardware.py, before the first tick. A pin of -1 is not fitted."""

    def __init__(self) -> None:
        self.lamps = 1
        self.push_pull = 0
        self.shared = 0  # this many lamps share two rectified inputs; `lamps` is then 1
        self.sees_power = 0  # each lamp has a winding of its own, with OC_SNS on it
        self.has_ramp = 0
        self.fixed_comparator = 0  # one that cannot be proved, and is taken on the board's word
        self.enable_pin = self.ov_pin = self.oc_pin = self.level_pin = self.mux_pin = -1
        self.word_dma = self.sample_dma = 0  # channels
        self.samples_at = 0  # the ring's address
        self.pll = 0  # its dividers at the start
        self.dead_at = words(4)  # the gate program's dead times: the place << 16 | the instruction


class Limits:
    """Written by _config.py, from the settings."""

    def __init__(self) -> None:
        self.dead_laps = 31
        self.widest = 0  # the longest pulse, as a share of the half period
        self.pace = 0  # the share by which the guard lets the drive grow in a tick, at most
        self.open_v = 0
        self.top_level = 0  # counts: the comparator's highest
        self.arc2 = 0  # a peak
        self.winding2 = self.strike_winding2 = 0  # what latches; what the strike stays under
        self.flowing2 = 0  # less than this in the winding is no current worth judging
        self.short_ratio = 0  # (OV_SNS / OC_SNS)² of the highest resistance that is a short
        self.winding_per_lamp = 0  # (OC_SNS / ISNS)² for the same current
        self.probe2 = 0  # a current in ISNS that is harmless, even if the load comes off
        self.lamp2 = 0
        self.power2 = 0  # (ISNS · OV_SNS)² / 2²⁴
        self.vdd_on = self.vdd_off = 0  # counts
        self.vin_on_mv = self.vin_off_mv = self.vin_max_mv = self.nominal_mv = 0
        self.ramp_mv_laps = self.ramp_offset_mv = 0
        self.enable_level = 1
        # With shared sensing
        self.diode = 0  # counts of the lamp's peak voltage that its rectifier takes off
        self.run_v2 = 0  # above this, some lamp is dark
        self.step = 0  # the least share by which one failing lamp moves the mean current


class Switches:
    """Written by _lamp.py, for the user. _port/recorder.py lends, and _link.py asks."""

    def __init__(self) -> None:
        self.on = 0
        self.lent = 0  # `identify` has the ADC and the gates
        self.scope_lamp = self.scope_serial = 0  # a new serial asks for a copy of some samples


class Orders:
    """Written by _tasks/bridge.py. A new serial starts the mode afresh, and clears a stop."""

    def __init__(self) -> None:
        self.serial = 0
        self.mode = 0
        self.half = 0
        self.drive = 0  # striking: the most. Running: the first.
        self.relight = 0  # the first drive that starts a burst
        self.volts = 0  # to hold while striking
        self.proof_level = 0  # if not 0: prove the comparator at this many counts
        self.lease_us = 0  # how long to go on after `heartbeat` last changed
        self.heartbeat = 0
        self.wake_ticks = 0
        self.caution = 0  # halvings of the current loop's gain
        self.least = 0  # the least current that this lamp can hold, in counts/16


class Tank:
    """Written by _tasks/tank.py: what the strike has learned."""

    def __init__(self) -> None:
        self.noise2 = 0  # on any input, while the bridge switches
        self.spike = 0  # the peak of that noise
        self.lit2 = 0  # more than this in ISNS is lamp current
        self.gate2 = 0  # and so is one sample of more than this, in a window that is lit
        self.stray = 0  # (ISNS / OC_SNS)² with no lamp current; if shared, (ISNS / OV_SNS)²
        self.half = 0  # the run frequency, for which all that follows holds
        self.drive_per_v = self.dead_drive = 0  # unloaded; 0 if it was never seen so
        self.first_drive = 0  # the most with which to begin the run
        self.most_drive = 0  # the most that keeps max_peak_v if the lamp opens
        self.boost = 0  # the share of frequency that may stand in for a share of drive
        self.clear_half = 0  # at this frequency and above, the resonance is far below


class Dimming:
    """Written by _dimming/dimmer.py. Currents are in counts/16."""

    def __init__(self) -> None:
        self.wanted = 0  # within a burst; 0 for dark
        self.full = 0
        self.charge = 0  # of a burst, times µs; 0 for no bursts


class Beat:
    """Written by _dimming/timing.py."""

    def __init__(self) -> None:
        self.period = 0  # of the bursts, in clocks
        self.lock = -1  # the meter whose edges they follow
        self.offset = 0
        self.lag = 0  # by which filtered inputs show a burst's steady current late


class Journal:
    """Written by _tasks/journal.py, for a debugger or a simulator to read."""

    def __init__(self) -> None:
        self.started_us = 0
        self.state = 0
        self.count = 0
        self.rows = words(JOURNAL_ROWS * JOURNAL_WORDS)  # event, code, lamp, time, detail
        self.warnings = words(len(WARNINGS))  # for each, 1 plus its lamp
