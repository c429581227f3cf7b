"""How a mean current is split into an amplitude and a burst."""

_GAP_US = 350  # between bursts, with the time that a lamp takes to light
_STEADY_US = 320  # of current: a burst then gives the regulator a reading


def perceptual(lightness: float) -> float:
    """The share of full light that looks this bright: the inverse of CIE 1976 lightness."""
    return ((lightness + 0.16) / 1.16) ** 3 if lightness > 0.08 else lightness / 9.033


def split(
    mode: str, mean_ma: float, full_ma: float, least_ma: float, period_us: float, shortest_us: float
) -> tuple[float, float]:
    """The current within a burst, and for how many µs it flows; 0 µs is all the time.

    Where a burst would be too short to regulate, the amplitude comes down first. Where the gap
    would be too short to be worth lighting the lamp again, the amplitude comes down instead.
    """
    if mode == "analog":
        return max(mean_ma, least_ma), 0
    charge = mean_ma * period_us
    longest_us = period_us - _GAP_US
    if mean_ma >= least_ma and (mode == "combined" or charge > full_ma * longest_us):
        return mean_ma, 0
    burst_ma = min(full_ma, charge / _STEADY_US) if mode == "burst" else 0
    burst_ma = max(burst_ma, least_ma, charge / longest_us)
    return burst_ma, max(charge / burst_ma, shortest_us)


def interpolate(table: list[list[float]], x: float) -> float:
    """Straight lines between the rows of a table, and level beyond its ends."""
    x0, y0 = table[0]
    for x1, y1 in table:
        if x <= x1:
            return y0 + (y1 - y0) * (x - x0) / (x1 - x0) if x1 > x0 else y1
        x0, y0 = x1, y1
    return y0
