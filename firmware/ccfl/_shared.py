"""The names that the core, the tasks and the host have in common.

The core works in whole numbers. A name ends in its unit, such as _ua or _us, or has one of these:
  clocks   system clocks of 8 ns
  counts   of the ADC
  drive    the fundamental across the primary, as the supply that gives it at full width, in mV/16
  half     half a period of the drive, in clocks/256
  share    a fraction, in parts of ONE
Currents and voltages are RMS, unless the name says peak.
"""

ONE = 4096
US = 125  # clocks
DRIVE_PER_V = 16_000
MOST_LAMPS = 6

OV_SNS, ISNS, OC_SNS, VSYS = range(4)  # the ADC's channels
MID_RAIL, TOP_COUNT = 2048, 4095
DRIFT_SHIFT = 8  # each of the ADC's frames is too long by a cycle, shifted right by this
PROVED = 2  # the brake's count of proofs, once both halves of the comparator have tripped
WORST_OFFSET = 160  # counts from mid-rail: an input that rests further off is broken
LONGEST_STEP_US = 200  # with room to spare
SCOPE_STEPS = 32
BOX_ROWS, BOX_WORDS = 256, 6

PULSE_BITS = 12  # of a gate word; the others count the rest after each pulse
HALF_CLOCKS = 20  # of a half cycle, besides its dead times, pulse and rest
IDLE_CLOCKS = 7  # of a word with no pulse, besides its rest
SHORTEST_GAP_US = 200  # between bursts: time for the current to die, and for that to be measured

# What the tasks tell the core to do
REST, STRIKING, RUNNING = range(3)

# Why the core has stopped the bridge
(
    DISABLED,
    LOCKOUT,
    ADC_OVERRUN,
    CLOCK_CHANGED,
    COMMAND_TIMEOUT,
    STUCK_INPUT,
    SHORT,
    BYPASSED,
    OVER_CURRENT,
    ARC,
    DARK,
    LOAD_STEP,
    SURGE,
) = range(1, 14)

STATES = ("off", "delay", "strike", "run", "fault")
EVENTS = STATES + ("supply", "pause", "resample", "relight")
JOURNAL_ROWS, JOURNAL_WORDS = 32, 5
# A latch outlasts a reset as its index here, so new codes go at the end.
CODES = (
    "",
    "strike_timeout",
    "open_lamp",
    "short_lamp",
    "return_short",
    "over_voltage",
    "over_current",
    "clock_lost",
    "sensor",
    "stalled",
    "unsafe_tank",
    "unstable",
)
CORE_TAKEN = 1  # the detail of `stalled`, if other code has taken the second processor core
WINDING_LIMIT = -1  # that of `unsafe_tank`, if the winding's current has kept the strike back
WARNINGS = (
    "no_comparator",
    "supply_ripple",
    "imbalance",
    "rectifying",
    "enable_chopped",
    "unwatched_lamps",
)
LATCH_MARK = 0xCCF100  # beside a code in the watchdog's scratch register
