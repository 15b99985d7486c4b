"""The posterior of the true means, under a prior that is learned with them.

The means are draws from N(μ, τ²). μ has a flat prior, and τ a log-uniform one that reaches far below the
errors of the estimates. So the posterior keeps open that the alternatives are all alike, and that the
leader is only the luckiest.

The evidence is θ = m + loadings·η + √own e, for standard normals η and e. Given τ and the *shared*
variables z = (η, μ), the means are independent, each with

    mean = keep (m + loadings·η) + (1 − keep) μ,    variance = keep × own,    keep = τ² / (τ² + own).

Given τ, z is normal: each alternative observes m + loadings·η − μ = 0 with variance τ² + own. τ is summed
over a grid. All of it takes time and memory in proportion to the number of alternatives.

In those observations, the alternatives past the anchors all get their average loadings, and the rest of
their own counts as noise. Loadings from a few cases differ mostly by chance, and with thousands of
alternatives that would otherwise be taken for exact knowledge of η.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import bare_kernel, helper
from sweep_kernels.learning.pairing import Evidence
from sweep_kernels.learning.triangles import factorise, solve_lower, solve_upper

_NEGLIGIBLE = 1e-3  # a point of the grid with less weight is left out of decisions


class Mixture(NamedTuple):
    """For each point of the grid: τ², its probability, and the mean and precision of z."""

    spreads: Floats
    weights: Floats
    centres: Floats
    factors: Floats  # Cholesky's, of the precisions


class Standing(NamedTuple):
    """Posterior moments. `gap_variance` is that of each mean's difference from the leader's."""

    leader: int
    mean: Floats
    variance: Floats
    gap_variance: Floats


def mixture(evidence: Evidence, most_runs: float, points: int) -> Mixture:
    """The grid of τ runs from 0.05 of a run's sd, or less once runs could tell, to thrice the means' sd."""
    middle = len(evidence.residual) // 2
    smallest = float(np.partition(evidence.residual, middle)[middle]) / (400 + 4 * most_runs)
    size = evidence.loadings.shape[1] + 1
    found = Mixture(
        np.empty(points), np.empty(points), np.zeros((points, size)), np.zeros((points, size, size))
    )
    _fit(
        evidence.mean,
        evidence.loadings,
        evidence.own,
        smallest,
        *found,
        np.zeros(size - 1),
        np.zeros(len(evidence.mean)),
    )
    return found


def standing(evidence: Evidence, prior: Mixture) -> Standing:
    mean, variance, gap_variance = np.zeros((3, len(evidence.mean)))
    size = prior.centres.shape[1]
    scratch = np.empty((len(prior.spreads), len(mean))), np.empty(size), np.empty(size)
    leader = _moments(*evidence[:3], *prior, mean, variance, gap_variance, *scratch)
    return Standing(leader, mean, variance, gap_variance)


def without_prior(evidence: Evidence) -> Standing:
    """For τ = ∞. Every alternative must have a run."""
    mean, loadings, own, _ = evidence
    leader = int(mean.argmax())
    gap_variance = own + own[leader] + np.square(loadings - loadings[leader]).sum(axis=1)
    gap_variance[leader] = 0
    return Standing(leader, mean, own + np.square(loadings).sum(axis=1), gap_variance)


@helper
def _observe(
    precision: Floats, centre: Floats, loadings: Floats, weight: float, weighted_mean: float
) -> None:
    """Add an observation of mean + loadings·η − μ = 0, whose precision is `weight`."""
    last = len(loadings)
    for j in range(last):
        centre[j] -= weighted_mean * loadings[j]
        precision[last, j] -= weight * loadings[j]
        for other in range(j + 1):
            precision[j, other] += weight * loadings[j] * loadings[other]
    centre[last] += weighted_mean
    precision[last, last] += weight


@bare_kernel
def _fit(
    mean: Floats,
    loadings: Floats,
    own: Floats,
    smallest: float,
    spreads: Floats,
    weights: Floats,
    centres: Floats,
    factors: Floats,
    usual: Floats,
    rest: Floats,
) -> None:
    anchors, seen, average, squares = loadings.shape[1], 0, 0.0, 0.0
    while seen < len(mean) and own[seen] < math.inf:  # those without a run come last
        step, seen = mean[seen] - average, seen + 1
        average += step / seen
        squares += step * (mean[seen - 1] - average) + own[seen - 1]
    for j in range(anchors):
        for x in range(anchors, seen):
            usual[j] += loadings[x, j] / (seen - anchors)
        for x in range(anchors, seen):
            rest[x] += (loadings[x, j] - usual[j]) ** 2
    largest = 9 * (squares / seen + (loadings[0, 0] ** 2 if anchors else 0.0))
    smallest = max(smallest, 1e-20 * largest, 1e-280)
    largest = max(largest, 4 * smallest)
    likeliest = -math.inf
    for point in range(len(spreads)):
        spread = spreads[point] = smallest * (largest / smallest) ** ((point + 0.5) / len(spreads))
        precision, centre, twice_log, product = factors[point], centres[point], 0.0, 1.0
        others_weight = others_sum = 0.0
        for x in range(seen):
            weight = 1 / (spread + own[x] + rest[x])
            twice_log -= weight * mean[x] ** 2
            product *= weight * spread  # a logarithm for each would take most of the time
            if product < 1e-200:
                twice_log, product = twice_log + math.log(product), 1.0
            if x < anchors:
                _observe(precision, centre, loadings[x], weight, weight * mean[x])
            else:
                others_weight, others_sum = others_weight + weight, others_sum + weight * mean[x]
        _observe(precision, centre, usual, others_weight, others_sum)
        for j in range(anchors):
            precision[j, j] += 1
        factorise(precision, anchors + 1)
        solve_lower(precision, centre, anchors + 1)
        for j in range(anchors + 1):
            twice_log += centre[j] ** 2 - 2 * math.log(precision[j, j])
        solve_upper(precision, centre, anchors + 1)
        weights[point] = (twice_log + math.log(product) - seen * math.log(spread)) / 2
        likeliest = max(likeliest, weights[point])
    total = 0.0
    for point in range(len(spreads)):
        weights[point] = math.exp(weights[point] - likeliest)
        total += weights[point]
    for point in range(len(spreads)):
        weights[point] /= total


@bare_kernel
def _moments(
    mean: Floats,
    loadings: Floats,
    own: Floats,
    spreads: Floats,
    weights: Floats,
    centres: Floats,
    factors: Floats,
    posterior_mean: Floats,
    variance: Floats,
    gap_variance: Floats,
    given_spread: Floats,
    shared: Floats,
    leaders: Floats,
) -> int:
    k, anchors = loadings.shape
    total, leader = 0.0, 0
    for point in range(len(spreads)):
        if weights[point] >= _NEGLIGIBLE:
            total += weights[point]
            for x in range(k):
                estimate = mean[x]
                for j in range(anchors):
                    estimate += loadings[x, j] * centres[point, j]
                drawn_in = 1 / (1 + spreads[point] / own[x])
                given_spread[point, x] = estimate + drawn_in * (centres[point, anchors] - estimate)
                posterior_mean[x] += weights[point] * given_spread[point, x]
    for x in range(k):
        posterior_mean[x] /= total
        if own[x] < math.inf and posterior_mean[x] > posterior_mean[leader]:
            leader = x
    for point in range(len(spreads)):
        if weights[point] < _NEGLIGIBLE:
            continue
        factor, share, leaders_own, leaders_shift = factors[point], weights[point] / total, 0.0, 0.0
        for turn in range(k + 1):  # the leader first, as every difference needs it
            x = turn - 1 if turn else leader
            keep = spreads[point] / (spreads[point] + own[x])
            for j in range(anchors):
                shared[j] = keep * loadings[x, j]
            shared[anchors] = 1 / (1 + spreads[point] / own[x])
            solve_lower(factor, shared, anchors + 1)
            shift = given_spread[point, x] - posterior_mean[x]
            private = spreads[point] / (1 + spreads[point] / own[x])
            if not turn:
                leaders_own, leaders_shift = private, shift
                for j in range(anchors + 1):
                    leaders[j] = shared[j]
                continue
            alone, apart = private + shift**2, private + leaders_own + (shift - leaders_shift) ** 2
            for j in range(anchors + 1):
                alone, apart = alone + shared[j] ** 2, apart + (shared[j] - leaders[j]) ** 2
            variance[x] += share * alone
            gap_variance[x] += share * apart * (x != leader)
    return leader
