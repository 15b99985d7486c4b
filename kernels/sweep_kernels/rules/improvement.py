"""Rules that sample by expected improvement: E(θ_x − θ_i)⁺ = s Ψ((μ_i − μ_x) / s), with s² = v_x + v_i."""

import math

from sweep_kernels.belief.batch import Batch, entry, of, one_of_two
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes, broadcast, where
from sweep_kernels.maths import normal

_FAR = 15.0  # standard deviations; beyond, Ψ(u) is too small for the usual formula


@helper
def _best_of_the_far(batch: Batch, mean: Lanes, variance: Lanes, skipped: Lanes) -> Lanes:
    """By the logarithms of the improvements, which has to be done lane by lane."""
    choice, best_index = skipped, broadcast(-math.inf)
    for x in range(batch.k):
        spread = lanes.sqrt(of(batch.variance, x) + variance)
        lanes.store(batch.choice, 0, lanes.absolute(mean - of(batch.mean, x)) / spread)
        lanes.store(batch.work, 0, spread)
        for lane in range(WIDTH):
            batch.work[lane] = math.log(batch.work[lane]) + normal.log_loss(batch.choice[lane])
        index = where(
            of(batch.variance, x) > 0.0, where(skipped == x, -math.inf, of(batch.work, 0)), -math.inf
        )
        choice, best_index = where(index > best_index, x, choice), lanes.maximum(index, best_index)
    return choice


@inline
def _most_improving(batch: Batch, mean: Lanes, variance: Lanes, skipped: Lanes) -> Lanes:
    """On a θ of this mean and variance. If no other can be sampled, it is the skipped one."""
    choice, largest, distance = skipped, broadcast(0.0), broadcast(0.0)
    for x in range(batch.k):
        gap, spread = mean - of(batch.mean, x), lanes.sqrt(of(batch.variance, x) + variance)
        u = gap / spread
        gain = spread * normal.loss_of_lanes(lanes.absolute(u)) - lanes.minimum(gap, 0.0)
        gain = where(of(batch.variance, x) > 0.0, where(skipped == x, 0.0, gain), 0.0)
        choice, distance = where(gain > largest, x, choice), where(gain > largest, u, distance)
        largest = lanes.maximum(gain, largest)
    if lanes.largest(distance) > _FAR:
        return where(distance > _FAR, _best_of_the_far(batch, mean, variance, skipped), choice)
    return choice


def sample_top_two_ei(batch: Batch, beta: float) -> Lanes:
    """With the chance β the largest E(θ_i − max μ)⁺, and else the most improving on that i.

    Qin, Klabjan & Russo (2017).
    """
    first = _most_improving(batch, of(batch.ranked_mean, 0), broadcast(0.0), broadcast(-1.0))
    mean, variance = entry(batch.mean, batch.k, first), entry(batch.variance, batch.k, first)
    return one_of_two(batch, first, _most_improving(batch, mean, variance, first), beta)


def sample_mcei(batch: Batch) -> Lanes:
    """The leader if its n²/λ is below the rivals' sum, and else the rival most improving on it.

    Chen & Ryzhov (2019). A belief counts as n = λ/v samples.
    """
    best, mean, variance = of(batch.ranked, 0), of(batch.ranked_mean, 0), of(batch.ranked_variance, 0)
    rivals = broadcast(0.0)
    for x in range(batch.k):
        rivals += where(best == x, 0.0, of(batch.counts_as, x) * of(batch.counts_as, x) / of(batch.noise, x))
    # Exact balances are common, as 6² = 9 × 2², and must not be left to rounding.
    is_behind = of(batch.ranked_noise, 0) < (1 - 1e-12) * rivals * variance * variance
    return where(is_behind, best, _most_improving(batch, mean, variance, best))
