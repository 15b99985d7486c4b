"""What it takes to integrate over the largest of independent normal variables θ, piece by piece."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.maths import counting, normal
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.maths.polynomials import LANE_NODES, LANE_WEIGHTS

TAIL = 8.8  # standard deviations
ROUGH_ERROR = 1e-4  # that `rough_chance_of` stays well within
_ROUGH_TAIL, _MOST_ROUGH_STEPS = 5.0, 100


@helper
def span(mean: Floats, sd: Floats) -> tuple[float, float]:
    """Where max θ lies."""
    low = high = -math.inf
    for x in range(len(mean)):
        low, high = max(low, mean[x] - TAIL * sd[x]), max(high, mean[x] + TAIL * sd[x])
    return low, high


@helper
def piece_end(mean: Floats, sd: Floats, low: float, high: float) -> float:
    """Pieces go down from the top, and are short enough for every θ that matters there."""
    sharpness = math.sqrt(1 + 2 * math.log(len(mean)))  # the maximum of many is more concentrated
    for x in range(len(mean)):
        low = max(low, min(high - sd[x] / sharpness, mean[x] + TAIL * sd[x]))
    return min(low, high - 1e-15 * abs(high))


@inline
def chance_below(u: float, mean: float, sd: float) -> float:
    beyond = normal.tail(abs(u - mean) / sd)
    return 1 - beyond if u >= mean else beyond


@helper
def all_below(mean: Floats, sd: Floats, u: float) -> float:
    below = factor = 1.0
    for x in range(len(mean)):
        if x == 0 or mean[x] != mean[x - 1] or sd[x] != sd[x - 1]:
            factor = chance_below(u, mean[x], sd[x])
        below *= factor
    return below


@helper
def expected_maximum(mean: Floats, sd: Floats) -> float:
    """E max θ, as low + ∫ P(max θ > u) du from low on. The highest mean must be 0."""
    low, high = span(mean, sd)
    result = low
    while high > low:
        end = piece_end(mean, sd, low, high)
        for node in range(len(LANE_NODES)):
            below = all_below(mean, sd, end + (high - end) * LANE_NODES[node])
            result += (high - end) * LANE_WEIGHTS[node] * (1 - below)
        high = end
    return max(result, 0.0)


@helper
def expected_top(mean: Floats, sd: Floats, top: int, scratch: Floats) -> float:
    """The expected sum of the m largest θ, as m u + ∫ E min(m, the number above) from a low enough u on.

    `scratch` has m + 1 lanes.
    """
    high, result, k = span(mean, sd)[1], 0.0, len(mean)
    sharpness = math.sqrt(1 + 2 * math.log(k) + min(top, k - top))
    while True:
        end, needed = -math.inf, top
        for x in range(k):
            if mean[x] - TAIL * sd[x] >= high:
                needed -= 1
            else:
                end = max(end, min(high - sd[x] / sharpness, mean[x] + TAIL * sd[x]))
        if needed <= 0:
            return result + top * high
        end, unsure = min(end, high - 1e-15 * abs(high)), 0
        counting.start(scratch, needed - 1)
        for x in range(k):
            if mean[x] - TAIL * sd[x] < high and mean[x] + TAIL * sd[x] > end:
                for node in range(WIDTH):
                    u = end + (high - end) * LANE_NODES[node]
                    scratch[top * WIDTH + node] = chance_below(u, mean[x], sd[x])
                unsure += 1
                counting.add(scratch, min(unsure, needed - 1), lanes.load(scratch, top * WIDTH))
        shortfall = counting.below(scratch, needed)[1]
        if lanes.largest(shortfall) < 1e-15:
            return result + top * high
        result += (high - end) * lanes.total((top - shortfall) * lanes.load(LANE_WEIGHTS, 0))
        high = end


@helper
def chance_of(mean: Floats, sd: Floats, x: int) -> float:
    """The chance that θ_x is largest: ∫ f_x(u) P(every other θ < u) du. Its sd must be positive."""
    low, high, chance = span(mean, sd)[0], mean[x] + TAIL * sd[x], 0.0
    while high > low:
        end = piece_end(mean, sd, low, high)
        for node in range(len(LANE_NODES)):
            u = end + (high - end) * LANE_NODES[node]
            density = DENSITY_AT_ZERO * math.exp(-0.5 * ((u - mean[x]) / sd[x]) ** 2) / sd[x]
            others = all_below(mean, sd, u) / chance_below(u, mean[x], sd[x])
            chance += (high - end) * LANE_WEIGHTS[node] * density * others
        high = end
    return chance


@helper
def rough_chance_of(mean: Floats, sd: Floats, x: int) -> float:
    """`chance_of` by the trapezoid rule, with few nodes. It is NaN where some θ is far surer than θ_x."""
    narrowest, chance = sd[x], 0.0
    for other in range(len(mean)):
        narrowest = min(narrowest, sd[other])
    step = narrowest / (sd[x] * math.sqrt(1 + 2 * math.log(len(mean))))  # in standard scores of θ_x
    if step * _MOST_ROUGH_STEPS < _ROUGH_TAIL:
        return math.nan
    for node in range(-int(_ROUGH_TAIL / step), int(_ROUGH_TAIL / step) + 1):
        term, u = math.exp(-0.5 * (node * step) ** 2), mean[x] + sd[x] * node * step
        for other in range(len(mean)):
            term *= 1.0 if other == x else chance_below(u, mean[other], sd[other])
        chance += term
    return float(DENSITY_AT_ZERO * step * chance)
