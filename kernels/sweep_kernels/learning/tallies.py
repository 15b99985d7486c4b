"""What is kept of an alternative's observations: one row of numbers. NumPy only."""

import math

import numpy as np

from sweep_kernels.arrays import Floats

# SQUARES is the sum of squared deviations. LOWS and HIGHS count the observations at LOW and at HIGH.
COUNT, MEAN, SQUARES, LOW, LOWS, HIGH, HIGHS = range(7)
EMPTY = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0

Tally = tuple[float, ...]


def tally_of_one(value: float) -> Tally:
    return 1.0, value, 0.0, value, 1.0, value, 1.0


def tally_of(values: Floats) -> Tally:
    if not len(values):
        return EMPTY
    low, high = float(values.min()), float(values.max())
    mean = low + math.fsum(values - low) / len(values)  # exact where nothing varies, and in any order
    lows, highs = (float(np.count_nonzero(values == end)) for end in (low, high))
    return float(len(values)), mean, math.fsum((values - mean) ** 2), low, lows, high, highs


def tally_of_summary(count: float, mean: float, variance: float) -> Tally:
    """The ends are not known, and are taken to be without ties."""
    spread, ties = math.sqrt(variance), 1.0 if variance else count
    return count, mean, variance * (count - 1), mean - spread, ties, mean + spread, ties


def merged(first: Tally, second: Tally) -> Tally:
    """As in Chan, Golub & LeVeque (1979)."""
    if not (first[COUNT] and second[COUNT]):
        return first if first[COUNT] else second
    count, change = first[COUNT] + second[COUNT], second[MEAN] - first[MEAN]
    share, both = second[COUNT] / count, (first, second)
    low, high = min(first[LOW], second[LOW]), max(first[HIGH], second[HIGH])
    return (
        count,
        first[MEAN] + change * share,
        first[SQUARES] + second[SQUARES] + change * change * first[COUNT] * share,
        low,
        sum(each[LOWS] for each in both if each[LOW] == low),
        high,
        sum(each[HIGHS] for each in both if each[HIGH] == high),
    )


def negated(tally: Tally) -> Tally:
    return tally[COUNT], -tally[MEAN], tally[SQUARES], -tally[HIGH], tally[HIGHS], -tally[LOW], tally[LOWS]


def shifted(tally: Tally, shift: float) -> Tally:
    return tuple(number + shift * (place in (MEAN, LOW, HIGH)) for place, number in enumerate(tally))
