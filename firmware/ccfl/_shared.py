"""The names that the core, the tasks and the host have in common.

The core works in whole numbers, in these units:
  clocks   system clocks of 8 ns; a moment is counted from the start of the present tick
  counts   ADC counts from the input's zero; a name that ends in 2 is the square of such counts
  drive    the fundamental across the primary, as the supply that gives it at full width, in mV/16
  fine     counts/16: the currents that are asked for, and the averages of `Lamp`
  half     half a period of the drive, in clocks/256
  share    a fraction, in parts of ONE
"""

ONE = 4096
US = 125  # clocks
MOST_LAMPS = 6

# The ADC's channels; the fourth is VSYS. OV_SNS and OC_SNS stand half a frame apart, so that a tank
# ringing in step with the frames cannot be at a zero in both.
OV_SNS, ISNS, OC_SNS = range(3)
MID_RAIL, TOP_COUNT = 2048, 4095
FRAMES = 16  # in a window. A frame is one sample of each channel.
RING = 256  # words, in the ring of samples and in that of gate words
SCOPE_SAMPLES = 8 * FRAMES
BOX_ROWS, BOX_WORDS = 256, 6
WORST_OFFSET = 160  # counts from mid-rail: an input that rests further off is broken
STUCK_OFFSET = 72  # counts: more than a bias moves, less than the dimmest lamp's current

PULSE_BITS = 12  # of a gate word; the others count the rest after each pulse
HALF_CLOCKS = 18  # of a half cycle, besides its dead times, pulse and rest

# The shape of a burst, in clocks
LOST = 96 * US  # by this much a burst is longer than the charge that it carries
MEASURABLE = 420 * US  # the shortest burst that holds a whole window of steady current
SHORTEST_GAP = 250 * US  # so that a tick always comes between two bursts

# What the tasks order the core to do
REST, STRIKING, RUNNING = range(3)

# Why the core has stopped the bridge
(
    DISABLED,
    NO_SUPPLY,
    LATE,
    BLIND,
    CLOCK_MOVED,
    ABANDONED,
    STUCK,
    COLLAPSED,
    OVERLOADED,
    SPIKING,
    SURGING,
    BYPASSED,
    DARK,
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
WARNINGS = ("no_comparator", "supply_ripple", "imbalance", "rectifying", "enable_chopped")
LATCH_MARK = 0xCCF100  # beside a code in the watchdog's scratch register
