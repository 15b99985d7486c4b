"""`simple`: E max θ, the value of learning every true mean for free.

Costs are positive and the selected θ is at most the largest, so no policy does better.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.maths import normal
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.maths.polynomials import LANE_NODES, LANE_WEIGHTS
from sweep_kernels.single.model import Alternatives

_TAIL = 8.8  # standard deviations


def simple(problem: Alternatives) -> float:
    """The bound, to about 1e-12 of the largest prior standard deviation."""
    origin = problem.prior_mean.max()
    if len(problem.prior_mean) == 1:
        return float(origin)
    return float(origin + expected_maximum(problem.prior_mean - origin, np.sqrt(problem.prior_variance)))


def probability_best(mean: Floats, variance: Floats) -> Floats:
    """The probability that each θ is the largest. Known alternatives that tie share theirs."""
    chances = _chances(mean - mean.max(), np.sqrt(variance))
    return np.asarray(chances / chances.sum())


@helper
def _range(mean: Floats, sd: Floats) -> tuple[float, float]:
    """Where max θ lies."""
    low = high = -math.inf
    for x in range(len(mean)):
        low, high = max(low, mean[x] - _TAIL * sd[x]), max(high, mean[x] + _TAIL * sd[x])
    return low, high


@helper
def _piece_end(mean: Floats, sd: Floats, low: float, high: float) -> float:
    """Pieces go down from the top, and are short enough for every θ that matters there."""
    sharpness = math.sqrt(1 + 2 * math.log(len(mean)))  # the maximum of many is more concentrated
    for x in range(len(mean)):
        low = max(low, min(high - sd[x] / sharpness, mean[x] + _TAIL * sd[x]))
    return min(low, high - 1e-15 * abs(high))


@inline
def _below(u: float, mean: float, sd: float) -> float:
    beyond = normal.tail(abs(u - mean) / sd)
    return 1 - beyond if u >= mean else beyond


@helper
def _all_below(mean: Floats, sd: Floats, u: float) -> float:
    below = factor = 1.0
    for x in range(len(mean)):
        if x == 0 or mean[x] != mean[x - 1] or sd[x] != sd[x - 1]:
            factor = _below(u, mean[x], sd[x])
        below *= factor
    return below


@kernel
def expected_maximum(mean: Floats, sd: Floats) -> float:
    """low + ∫ P(max θ > u) du from low on."""
    low, high = _range(mean, sd)
    result = low
    while high > low:
        end = _piece_end(mean, sd, low, high)
        for node in range(len(LANE_NODES)):
            below = _all_below(mean, sd, end + (high - end) * LANE_NODES[node])
            result += (high - end) * LANE_WEIGHTS[node] * (1 - below)
        high = end
    return max(result, 0.0)


@kernel
def _chances(mean: Floats, sd: Floats) -> Floats:
    """∫ f_x(u) P(every other θ < u) du. What is left at the low end goes to the known ones there."""
    low, high = _range(mean, sd)
    chances, known = np.zeros(len(mean)), mean + _TAIL * sd <= low
    while high > low:
        end = _piece_end(mean, sd, low, high)
        for node in range(len(LANE_NODES)):
            u = end + (high - end) * LANE_NODES[node]
            weight = (high - end) * LANE_WEIGHTS[node] * _all_below(mean, sd, u) * DENSITY_AT_ZERO
            for x in range(len(mean)):
                if weight > 0 and abs(u - mean[x]) < _TAIL * sd[x]:
                    density = math.exp(-0.5 * ((u - mean[x]) / sd[x]) ** 2) / sd[x]
                    chances[x] += weight * density / _below(u, mean[x], sd[x])
        high = end
    tied = known & (mean >= low)
    return chances + tied * (max(1 - chances.sum(), 0.0) / max(tied.sum(), 1))
