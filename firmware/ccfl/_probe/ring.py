"""The frequency and decay of a free ring, from samples 2 µs apart."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._port.recorder import Recording

_SAMPLE_KHZ = 500
_WINDOW = 72
_FIRST_STEP = 8
_LAST_STEP = 120
_LEAST_COUNTS = 2
_LEAST_Q = 4
# In whole numbers, since each float costs MicroPython an allocation
_HANN = [round(256 * (1 - math.cos(2 * math.pi * i / _WINDOW))) for i in range(_WINDOW)]
_HANN_GAIN = sum(_HANN) / 2


class Ring:
    """`khz` is 0 if there is no ring. `counts` is in proportion to its amplitude."""

    def __init__(self, recording: "Recording", start: int) -> None:
        self.khz = self.q = self.counts = 0.0
        # Steps over three samples hide the offset, and push-pull's 333 kHz carrier.
        sums = recording.sums
        samples = [sums[i + 3] - sums[i] for i in range(start, start + _LAST_STEP + _WINDOW)]
        turn = _rough_turn(samples[: _WINDOW // 2])
        step, decay = _FIRST_STEP, 0.0
        # A ring's phasor turns and shrinks by the same factor from each sample to the next.
        # A short step tells how many whole turns lie in the long one.
        for _ in range(2):
            first, later = (_phasor(samples, i, turn) / recording.shots for i in (0, step))
            if min(abs(first), abs(later)) < _LEAST_COUNTS / 4:
                return
            change = later / first
            slip = math.atan2(change.imag, change.real) - turn * step
            turn += ((slip + math.pi) % (2 * math.pi) - math.pi) / step
            decay = max(1e-4, -math.log(abs(change)) / step)
            step = int(max(_FIRST_STEP, min(_LAST_STEP, 1 / decay)))
        if abs(first) > _LEAST_COUNTS and turn > 2 * decay * _LEAST_Q:
            self.khz, self.q = turn * _SAMPLE_KHZ / (2 * math.pi), turn / decay / 2
            self.counts = abs(first)


def _rough_turn(y: list[int]) -> float:
    """In radians for each sample."""
    across = sum(y[i] * (y[i - 1] + y[i + 1]) for i in range(1, len(y) - 1))
    return math.acos(max(-1, min(1, across / (2 * sum(x * x for x in y[1:-1]) + 1e-6))))


def _phasor(samples: list[int], start: int, turn: float) -> complex:
    """One frequency under a Hann window, scaled to give the amplitude."""
    total, back = 0j, complex(math.cos(turn), -math.sin(turn))
    for i in range(_WINDOW - 1, -1, -1):
        total = total * back + _HANN[i] * samples[start + i]
    return total / _HANN_GAIN
