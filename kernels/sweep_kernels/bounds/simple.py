"""`simple`: E max θ, the value of learning every true mean for free.

Costs are positive and the selected θ is at most the largest, so no policy does better.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import kernel
from sweep_kernels.maths import normal
from sweep_kernels.maths.polynomials import LANE_NODES, LANE_WEIGHTS
from sweep_kernels.single.model import Alternatives

_TAIL = 8.8  # standard deviations


def simple(problem: Alternatives) -> float:
    """The bound, to about 1e-12 of the largest prior standard deviation."""
    origin = problem.prior_mean.max()
    if len(problem.prior_mean) == 1:
        return float(origin)
    return float(origin + _expected_maximum(problem.prior_mean - origin, np.sqrt(problem.prior_variance)))


@kernel
def _expected_maximum(mean: Floats, sd: Floats) -> float:
    """low + ∫ P(max θ > u) du from low on, in pieces short enough for every θ that matters there."""
    low = high = -math.inf
    for x in range(len(mean)):
        low, high = max(low, mean[x] - _TAIL * sd[x]), max(high, mean[x] + _TAIL * sd[x])
    sharpness = math.sqrt(1 + 2 * math.log(len(mean)))  # the maximum of many is more concentrated
    result = low
    while high > low:
        end = low
        for x in range(len(mean)):
            end = max(end, min(high - sd[x] / sharpness, mean[x] + _TAIL * sd[x]))
        end = min(end, high - 1e-15 * abs(high))
        for node in range(len(LANE_NODES)):
            u, below, factor = end + (high - end) * LANE_NODES[node], 1.0, 1.0
            for x in range(len(mean)):
                if x == 0 or mean[x] != mean[x - 1] or sd[x] != sd[x - 1]:
                    beyond = normal.tail(abs(u - mean[x]) / sd[x])
                    factor = 1 - beyond if u >= mean[x] else beyond
                below *= factor
            result += (high - end) * LANE_WEIGHTS[node] * (1 - below)
        high = end
    return max(result, 0.0)
