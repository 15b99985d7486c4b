"""`simple`: E max θ, the value of learning every true mean for free.

Costs are positive and the selected θ is at most the largest, so no policy does better.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import kernel
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.maths import beta
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.maths.maximum import (
    TAIL,
    all_below,
    chance_below,
    expected_maximum,
    expected_top,
    piece_end,
    span,
)
from sweep_kernels.maths.polynomials import LANE_NODES, LANE_WEIGHTS
from sweep_kernels.single.beta_model import Priors
from sweep_kernels.single.model import Alternatives


def simple(problem: Alternatives, top: int = 1) -> float:
    """The bound, to about 1e-12 of the largest prior standard deviation."""
    origin = problem.prior_mean.max()
    if len(problem.prior_mean) == 1:
        return float(origin)
    if isinstance(problem, Priors):
        return _expected_top_of_betas(
            problem.alpha, problem.beta, top, beta.new_scratch(len(problem.alpha), top)
        )
    mean, sd = problem.prior_mean - origin, np.sqrt(problem.prior_variance)
    if top == 1:
        return float(origin + _expected_maximum(mean, sd))
    return float(top * origin + _expected_top(mean, sd, top, np.zeros((top + 1) * WIDTH)))


def probability_best(mean: Floats, variance: Floats) -> Floats:
    """The probability that each θ is the largest. Known alternatives that tie share theirs."""
    chances = _chances(mean - mean.max(), np.sqrt(variance))
    return np.asarray(chances / chances.sum())


def probability_within(priors: Priors, x: int, tolerance: float = 0.0) -> float:
    """That no other θ is more than the tolerance above that of x."""
    if tolerance >= 1 or len(priors.alpha) == 1:
        return 1.0
    return _chance_of_a_beta(priors.alpha, priors.beta, x, tolerance, beta.new_scratch(len(priors.alpha)))


@kernel
def _chance_of_a_beta(a: Floats, b: Floats, x: int, tolerance: float, scratch: Floats) -> float:
    return beta.chance_of(a, b, len(a), x, tolerance, scratch)


@kernel
def _expected_top_of_betas(a: Floats, b: Floats, top: int, scratch: Floats) -> float:
    return beta.expected_top(a, b, len(a), top, scratch)


@kernel
def _expected_maximum(mean: Floats, sd: Floats) -> float:
    return expected_maximum(mean, sd)


@kernel
def _expected_top(mean: Floats, sd: Floats, top: int, scratch: Floats) -> float:
    return expected_top(mean, sd, top, scratch)


@kernel
def _chances(mean: Floats, sd: Floats) -> Floats:
    """∫ f_x(u) P(every other θ < u) du. What is left at the low end goes to the known ones there."""
    low, high = span(mean, sd)
    chances, known = np.zeros(len(mean)), mean + TAIL * sd <= low
    while high > low:
        end = piece_end(mean, sd, low, high)
        for node in range(len(LANE_NODES)):
            u = end + (high - end) * LANE_NODES[node]
            weight = (high - end) * LANE_WEIGHTS[node] * all_below(mean, sd, u) * DENSITY_AT_ZERO
            for x in range(len(mean)):
                if weight > 0 and abs(u - mean[x]) < TAIL * sd[x]:
                    density = math.exp(-0.5 * ((u - mean[x]) / sd[x]) ** 2) / sd[x]
                    chances[x] += weight * density / chance_below(u, mean[x], sd[x])
        high = end
    tied = known & (mean >= low)
    return chances + tied * (max(1 - chances.sum(), 0.0) / max(tied.sum(), 1))
