"""The field's usual baselines, written against `Posterior` just as a user's rules are."""

import math

import numpy as np

from sweep_kernels.compiler.jit import helper
from sweep_kernels.maths import normal
from sweep_kernels.posterior import Posterior

_MOST_REDRAWS = 100


@helper
def _leaders(posterior: Posterior) -> tuple[int, float]:
    """The best alternative, and the second highest mean."""
    best, second = 0, -math.inf
    for x in range(1, len(posterior.mean)):
        second = max(second, min(posterior.mean[x], posterior.mean[best]))
        best = x if posterior.mean[x] > posterior.mean[best] else best
    return best, second


@helper
def _least_sampled(posterior: Posterior) -> int:
    choice = -1
    for x in range(len(posterior.mean)):
        if posterior.variance[x] > 0 and (choice < 0 or posterior.samples[x] < posterior.samples[choice]):
            choice = x
    return choice


def sample_equal(posterior: Posterior) -> int:
    """Take turns."""
    return _least_sampled(posterior)


def sample_ocba(posterior: Posterior) -> int:
    """The most starving alternative under the OCBA ratios (Chen, Lin, Yücesan & Chick 2000).

    Rivals get shares λ_i / d_i², and the best gets √(λ_a Σ share_i² / λ_i). The prior counts as
    λ/v samples. Rivals tied with the best take all of the rivals' part, as they do in the limit.
    """
    best, _ = _leaders(posterior)
    mean, variance, noise = posterior.mean, posterior.variance, posterior.sampling_variance
    nearest, taken = math.inf, 1.0
    for x in range(len(mean)):
        if variance[x] > 0:
            taken += noise[x] / variance[x]
            nearest = nearest if x == best else min(nearest, mean[best] - mean[x])
    if nearest == math.inf:
        return best
    shares, squares = np.zeros(len(mean)), 0.0
    for x in range(len(mean)):
        if variance[x] > 0 and x != best:
            gap = mean[best] - mean[x]
            shares[x] = noise[x] * (1.0 if gap == nearest else (nearest / gap) ** 2)
            squares += shares[x] ** 2 / noise[x]
    shares[best] = math.sqrt(noise[best] * squares) if variance[best] > 0 else 0.0
    choice, hungriest, per_share = -1, -math.inf, taken / shares.sum()
    for x in range(len(mean)):
        if variance[x] > 0 and shares[x] * per_share - noise[x] / variance[x] > hungriest:
            choice, hungriest = x, shares[x] * per_share - noise[x] / variance[x]
    return choice


@helper
def _best_of_a_draw(posterior: Posterior) -> int:
    choice, highest = 0, -math.inf
    for x in range(len(posterior.mean)):
        theta = posterior.mean[x] + math.sqrt(posterior.variance[x]) * np.random.standard_normal()  # noqa: NPY002
        if theta > highest:
            choice, highest = x, theta
    return choice


def sample_top_two(posterior: Posterior, beta: float) -> int:
    """Top-two Thompson sampling, which samples the leader with the chance β (Russo 2020).

    The leader is the best of a posterior draw, and the challenger the best of a draw that has
    another best. If 100 draws find none, it is the rival most likely to beat the leader. A known
    alternative yields its turn to the other.
    """
    mean, variance = posterior.mean, posterior.variance
    leader = _best_of_a_draw(posterior)
    if variance[leader] > 0 and np.random.random() < beta:  # noqa: NPY002
        return leader
    for _ in range(_MOST_REDRAWS):
        challenger = _best_of_a_draw(posterior)
        if challenger != leader and variance[challenger] > 0:
            return challenger
        if challenger != leader and variance[leader] > 0:
            return leader
    challenger, likeliest = leader, -math.inf
    for x in range(len(mean)):
        score = (mean[x] - mean[leader]) / math.sqrt(variance[x] + variance[leader])
        if x != leader and variance[x] > 0 and score > likeliest:
            challenger, likeliest = x, score
    return challenger


def stop_kg1(posterior: Posterior) -> bool:
    """Stop when no single sample is worth its cost (Frazier & Powell 2008)."""
    best, second = _leaders(posterior)
    for x in range(len(posterior.mean)):
        variance = posterior.variance[x]
        if variance > 0:
            step = variance / math.sqrt(variance + posterior.sampling_variance[x])
            gap = posterior.mean[best] - min(posterior.mean[x], second)
            if step * normal.loss(gap / step) > posterior.cost[x]:
                return False
    return True


def stop_at_budget(posterior: Posterior, budget: float) -> bool:
    """Stop after a fixed number of samples."""
    return bool(posterior.samples.sum() >= budget)
