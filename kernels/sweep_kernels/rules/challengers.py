"""Rules that sample a leader or its challenger, with no draw from the posterior.

A belief counts as n = λ/v samples, which is their number unless there is a prior. Ties are broken at random.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.batch import Batch, entry, of, one_of_two
from sweep_kernels.belief.evidence import coin_evidence
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline, stay_a_call
from sweep_kernels.compiler.lanes import WIDTH, Lanes, broadcast, where

_SHUFFLE = 1021.0  # a multiple of a uniform number has a fraction that is all but independent of it


@inline
def _toss(batch: Batch) -> Lanes:
    """Use the coin up, and leave another in its place."""
    coin = of(batch.coin, 0)
    lanes.store(batch.coin, 0, coin * _SHUFFLE - lanes.floor(coin * _SHUFFLE))
    return coin


@inline
def _one_that_has(batch: Batch, scores: Floats, score: Lanes) -> Lanes:
    """Any alternative with this score, each with the same chance."""
    choice, tied, coin = broadcast(0.0), broadcast(0.0), _toss(batch)
    for x in range(batch.k):
        has_it = of(scores, x) == score
        choice, tied = where(has_it, x, choice), tied + where(has_it, 1.0, 0.0)
    if lanes.largest(tied) > 1:
        left = lanes.floor(coin * tied)
        for x in range(batch.k):
            choice, left = where(left == 0.0, x, choice), left - where(of(scores, x) == score, 1.0, 0.0)
    return choice


@helper
def _write_coin_evidence(batch: Batch, leader: Lanes) -> None:
    stay_a_call()
    lanes.store(batch.choice, 0, leader)
    for at in range(batch.k * WIDTH):
        own = int(batch.choice[at % WIDTH]) * WIDTH + at % WIDTH
        counts = batch.counts_as[own], batch.counts_as[at]
        batch.work[at] = coin_evidence(batch.mean[own], batch.mean[at], *counts, batch.tolerance)


def sample_eb_tci(batch: Batch, beta: float) -> Lanes:
    """The leader's challenger has the least Z + ln n, with the Z of `evidence` (Jourdan et al. 2022)."""
    ahead = of(batch.ranked_mean, 0) + batch.tolerance
    leader = _one_that_has(batch, batch.mean, of(batch.ranked_mean, 0))
    if batch.is_bernoulli:
        _write_coin_evidence(batch, leader)
    variance, least = entry(batch.variance, batch.k, leader), broadcast(math.inf)
    for x in range(batch.k):
        gap = ahead - of(batch.mean, x)
        against = (
            of(batch.work, x) if batch.is_bernoulli else 0.5 * gap * gap / (variance + of(batch.variance, x))
        )
        score = where(leader == x, math.inf, against + of(batch.log_count, x))
        lanes.store(batch.work, x * WIDTH, score)
        least = lanes.minimum(score, least)
    return one_of_two(batch, leader, _one_that_has(batch, batch.work, least), beta)


def sample_ugape(batch: Batch, a: float, scaled: float) -> Lanes:
    """The wider of J and u, with the intervals μ ± √(a/n), or if `scaled`, μ ± √(aλ/n).

    J has the least (highest upper end of the others − its own lower end), and u the highest upper end but for
    J (Gabillon, Ghavamzadeh & Lazaric 2012).
    """
    highest = second = broadcast(-1e300)
    for x in range(batch.k):
        width = lanes.sqrt(a * of(batch.variance, x) if scaled else a / of(batch.counts_as, x))
        lanes.store(batch.widths, x * WIDTH, width)
        upper = of(batch.mean, x) + width
        highest, second = lanes.maximum(upper, highest), lanes.maximum(lanes.minimum(upper, highest), second)
    least = broadcast(math.inf)
    for x in range(batch.k):
        mean, width = of(batch.mean, x), of(batch.widths, x)
        gap = where(mean + width == highest, second, highest) - (mean - width)
        lanes.store(batch.work, x * WIDTH, gap)
        least = lanes.minimum(gap, least)
    first, own, others = _one_that_has(batch, batch.work, least), broadcast(0.0), broadcast(-math.inf)
    for x in range(batch.k):
        upper = where(first == x, -math.inf, of(batch.mean, x) + of(batch.widths, x))
        lanes.store(batch.work, x * WIDTH, upper)
        own, others = where(first == x, of(batch.widths, x), own), lanes.maximum(upper, others)
    rival = _one_that_has(batch, batch.work, others)
    theirs = entry(batch.widths, batch.k, rival)
    # Equal counts give widths that differ by rounding, which must not decide.
    return where(own * (1 + 2e-12 * (_toss(batch) - 0.5)) > theirs, first, rival)
