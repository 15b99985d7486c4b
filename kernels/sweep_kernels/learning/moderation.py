"""The sampling variances of a problem from samples, which a sweep then takes as known.

A few observations say little about a variance, and those of a discrete outcome often show none. So a
variance is taken as a product, and each factor is drawn towards what the other alternatives show:

- The *rate* of observations that break a tie at either end of an alternative's range. It is 1 for a
  continuous outcome, and about p for an event of small probability p.
- The sum of squares for each such observation. It is *moderated* as in Smyth (2004): a scaled
  inverse-χ² prior is fitted to the logarithms, so the data choose the amount of shrinkage.

The constants come from replays of real and generated observations. Stored sweeps are keyed by these
variances, so changing one recomputes them.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.learning.tallies import COUNT, HIGH, HIGHS, LOW, LOWS, SQUARES

_ROUNDING = 1e-12  # of a value: a smaller range is no noise
_SMALLEST = 1e-100
# Few alternatives say little about how much their log variances differ. So three imagined ones are added,
# among which the variance of the log variances is 0.7.
_USUAL_SPREAD, _USUAL_WEIGHT = 0.7, 3.0
# Each rate is drawn to the common one as if by two broken ties. That weight falls to the second number where
# the other alternatives show no ties, as one that is constant among those most likely has no noise.
_RATE_WEIGHT, _LEAST_RATE_WEIGHT = 2.0, 0.02


@inline
def _untied(tallies: Floats, x: int) -> float:
    low, high = tallies[x, LOW], tallies[x, HIGH]
    if high - low <= _ROUNDING * abs(high) or tallies[x, SQUARES] == 0:
        return 0.0
    return float(tallies[x, COUNT] - max(tallies[x, LOWS], tallies[x, HIGHS]))


@helper
def _log_moments(freedom: float) -> tuple[float, float]:
    """The mean and variance of log(χ² / freedom), from the series of the digamma and trigamma functions."""
    z, mean, variance = freedom / 2, 0.0, 0.0
    while z < 5:
        z, mean, variance = z + 1, mean - 1 / z, variance + 1 / z**2
    mean += math.log(2 * z / freedom) - 1 / (2 * z) - 1 / (12 * z**2)
    return mean, variance + 1 / z + 1 / (2 * z**2) + 1 / (6 * z**3)


@helper
def _unseen_variance(tallies: Floats) -> float:
    """While nothing has varied: as if one more observation were a jump, as large as the values suggest."""
    low, high, count = math.inf, -math.inf, 0.0
    for x in range(len(tallies)):
        if tallies[x, COUNT]:
            low = min(low, tallies[x, LOW])
            high = max(high, tallies[x, HIGH])
            count = count + tallies[x, COUNT]
    jump = high - low if high - low > _ROUNDING * abs(high) else abs(high) or 1.0
    return float(jump**2 / (count + 2))


@helper
def _moderate(tallies: Floats, noise: Floats) -> None:
    varying = log_mean = log_squares = by_chance = untied = freedom = all_freedom = squares = 0.0
    for x in range(len(tallies)):
        own = _untied(tallies, x)
        all_freedom += max(tallies[x, COUNT] - 1, 0.0)
        if own:
            bias, variance = _log_moments(own)
            change = math.log(tallies[x, SQUARES] / own) - bias - log_mean
            varying += 1
            log_mean, log_squares = log_mean + change / varying, log_squares + change**2 * (1 - 1 / varying)
            by_chance, untied, freedom = by_chance + variance, untied + own, freedom + tallies[x, COUNT] - 1
            squares += tallies[x, SQUARES]
    if not varying:
        noise[:] = max(_unseen_variance(tallies), _SMALLEST)
        return
    spread = max(log_squares - by_chance * (1 - 1 / varying), 0.0) + _USUAL_SPREAD * _USUAL_WEIGHT
    spread /= varying - 1 + _USUAL_WEIGHT
    # This about inverts the trigamma function.
    weight = 1 + 2 / spread if spread < 1 else 1 / spread + 2 / math.sqrt(spread)
    usual = min(math.exp(log_mean + _log_moments(weight)[0]), squares / untied)
    rate = (untied + (0.5 if untied < freedom else 0.0)) / all_freedom
    rate_weight = _RATE_WEIGHT * (1 - untied / freedom) + _LEAST_RATE_WEIGHT
    for x in range(len(tallies)):
        own = _untied(tallies, x)
        size = (weight * usual + tallies[x, SQUARES]) / (weight + own)
        own_rate = (own + rate_weight) / (max(tallies[x, COUNT] - 1, 0.0) + rate_weight / rate)
        noise[x] = max(size * own_rate, _SMALLEST)


@kernel
def moderated_variances(tallies: Floats) -> Floats:
    """Each alternative's sampling variance. There must be at least one observation in all."""
    noise = np.empty(len(tallies))
    _moderate(tallies, noise)
    return noise
