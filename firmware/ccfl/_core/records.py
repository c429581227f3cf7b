"""What the tasks tell the core. The core reads these records and never writes them."""

from .._shared import JOURNAL_ROWS, JOURNAL_WORDS, US, WARNINGS
from .fixed import words


class Wiring:
    """Written by _port/hardware.py, before the core starts. A pin of -1 is not fitted."""

    def __init__(self) -> None:
        self.lamps = 1
        self.twin = 0  # 1 if each two lamps are in parallel on one winding
        self.shared = 0  # this many lamps share two rectified inputs; `lamps` is then 1
        self.diode_v = 0  # what their rectifier takes off the peak voltage
        self.scales = words(3)  # of OV_SNS, ISNS and OC_SNS: V or µA for 256 counts
        self.ramp_mv_laps = self.ramp_offset_mv = 0  # the VIN ramp's law; 0 if there is none
        self.nominal_mv = 0
        self.fixed_comparator = 0  # one that cannot be proved, and is taken on the board's word
        self.enable_pin = self.ov_pin = self.oc_pin = self.level_pin = self.mux_pin = -1
        self.pll = 0  # its dividers at the start
        self.dead_at = words(4)  # the gate program's dead times: the place << 16 | the instruction


class Command:
    """The tasks fill in one of these, and the core copies it whole between two steps."""

    def __init__(self) -> None:
        self.serial = 0  # a new one starts the mode afresh, and clears a stop
        self.mode = 0
        self.timeout_us = 0  # for how long to go on if no other command comes
        self.wake_us = 0  # how often to wake the tasks
        # The drive
        self.half = 0
        self.start_drive = self.run_drive = 0  # to begin with: for a dark lamp, and for a lit one
        self.most_drive = 0
        self.struck_half = 0  # the frequency may move this far, if the width cannot light a lamp
        self.loop_shift = 0  # by which the current loop's gain is lowered
        self.dead_laps = 0
        self.widest = 0  # the longest pulse, as a share of the half period
        # The light
        self.target_ua = 0  # within a burst; 0 for dark
        self.charge_pc = 0  # of each burst; 0 for unbroken drive
        self.period = 1000 * US  # of the bursts, in clocks
        self.settle_us = 0  # from the time that a lamp lights until its readings are steady
        self.lock = self.lock_offset = 0  # the logic input whose edges they follow, or -1
        # The limits
        self.lit_ua = 0  # less than this, in phase with the voltage, could be noise
        self.doubt = 64  # so many 256ths of the winding's current can look real, and not be
        self.most_v = self.most_ua = self.most_mw = self.most_winding_ua = 0  # regulated
        self.trip_peak_v = self.arc_peak_v = self.stop_winding_ua = self.surge_ua = 0
        self.burning_v = 0  # above this, a lamp is dark
        self.short_kohm = 0  # a load of less is a short
        self.dark_us = 0  # of drive, for which a running lamp may stay dark
        self.proof_peak_v = 0  # if not 0: prove the comparator at this level
        self.vdd_on = self.vdd_off = 0  # counts
        self.vin_on_mv = self.vin_off_mv = self.vin_max_mv = 0
        self.enable_level = 0


class Requests:
    """Single words, each of which is safe to change by itself."""

    def __init__(self) -> None:
        self.sent = 0  # counts the commands; written by _tasks/control.py
        self.woken = 0  # the core's count of wake-ups, once a task has seen it; the same
        self.on = 0  # written by _lamp.py
        self.lent = 0  # _port/recorder.py has the ADC and the gates
        self.scope_lamp = self.scope_serial = 0  # _link.py asks for samples by a new serial


class Journal:
    """Written by _tasks/journal.py, for a debugger or a simulator to read."""

    def __init__(self) -> None:
        self.started_us = 0
        self.state = 0
        self.count = 0
        self.rows = words(JOURNAL_ROWS * JOURNAL_WORDS)  # event, code, lamp, time, detail
        self.warnings = words(len(WARNINGS))  # for each, 1 plus its lamp
