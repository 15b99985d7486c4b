"""AOAP (Peng, Chong, Chen & Fu 2018; for the best m, Zhang, Peng, Zhang & Zhou 2023).

Each pair of a selected alternative i and another j has the evidence Z = (μ_i − μ_j)² / (2 (v_i + v_j)). It
samples the alternative whose next sample would raise the least Z most, if no mean moved. Only the two of the
weakest pair can raise it at all. If they do equally well, it takes the less certain.

The rule is for normal posteriors, and never returns to an alternative that looks hopeless. So a coin has the
variance of its Beta posterior from a uniform prior, and the higher of that posterior's mean and its own.

Means tie on coins, and where only a prior has given them. Alternatives with the same mean and variance are
*twins*. A sample of one would leave the least Z as it is, and all would starve, so it counts as a sample of
each. Tied means count as a hair apart, so the least certain come first.
"""

from sweep_kernels.belief.batch import Batch, of, rank_by
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes, broadcast, where
from sweep_kernels.compiler.struct import at_address

_LEAST_SQUARE = 1e-150  # of a gap


@inline
def _closeness(batch: Batch, place: int, x: int) -> Lanes:
    """1 / (μ_i − μ_x)² for the selected i at a place, or −1 if x is selected too."""
    gap = of(batch.ranked_mean, place) - of(batch.mean, x)
    is_selected = of(batch.ranked, 0) == x if batch.top == 1 else of(batch.work, x) > 0.0
    return where(is_selected, -1.0, 1.0 / lanes.maximum(gap * gap, _LEAST_SQUARE))


@inline
def _after_a_sample(variance: Lanes, noise: Lanes) -> Lanes:
    return variance * noise / (variance + noise)


@inline
def _if_twin(mean: Lanes, variance: Lanes, of_mean: Lanes, of_variance: Lanes, after: Lanes) -> Lanes:
    """The variance after a sample of another alternative, which narrows its twins too."""
    return where(mean == of_mean, where(variance == of_variance, after, variance), variance)


@helper
def _as_normal(coins: Batch) -> Batch:
    """The means and variances that coins count with, and the best `top` by those means."""
    shown: Batch = at_address(coins.spare, coins)
    for x in range(coins.k):
        count, at = lanes.floor(of(coins.counts_as, x) + 0.5), x * WIDTH
        mean = (lanes.floor(of(coins.mean, x) * count + 0.5) + 1.0) / (count + 2.0)
        mean = lanes.maximum(mean, of(coins.mean, x))
        lanes.store(shown.mean, at, mean)
        lanes.store(shown.work, at, mean)
        lanes.store(shown.noise, at, of(coins.noise, x))
        lanes.store(shown.variance, at, of(coins.noise, x) / (count + 3.0))
    for place in range(coins.top):
        rank_by(shown, place, shown.work)
        for x in range(coins.k if coins.top > 1 else 0):
            lanes.store(shown.work, x * WIDTH, where(of(shown.ranked, place) == x, -1.0, of(shown.work, x)))
    return shown


def sample_aoap(batch: Batch) -> Lanes:
    """Choose by each pair's *doubt*, 1 / (2Z).

    `work` marks those that are selected. With one winner, it keeps the closeness of each instead.
    """
    if batch.spare:
        batch = _as_normal(batch)
    for x in range(batch.k if batch.top > 1 else 0):
        is_selected = broadcast(0.0)
        for place in range(batch.top):
            is_selected = where(of(batch.ranked, place) == x, 1.0, is_selected)
        lanes.store(batch.work, x * WIDTH, is_selected)
    most = broadcast(-1e300)
    inner = outer = own = theirs = own_noise = their_noise = own_mean = their_mean = broadcast(0.0)
    for place in range(batch.top):
        before, variance = most, of(batch.ranked_variance, place)
        for x in range(batch.k):
            closeness = _closeness(batch, place, x)
            if batch.top == 1:
                lanes.store(batch.work, x * WIDTH, closeness)
            doubt = (variance + of(batch.variance, x)) * closeness
            is_weakest, most = doubt > most, lanes.maximum(doubt, most)
            outer, theirs = where(is_weakest, x, outer), where(is_weakest, of(batch.variance, x), theirs)
            their_noise = where(is_weakest, of(batch.noise, x), their_noise)
            their_mean = where(is_weakest, of(batch.mean, x), their_mean)
        inner, own = where(most > before, of(batch.ranked, place), inner), where(most > before, variance, own)
        own_noise = where(most > before, of(batch.ranked_noise, place), own_noise)
        own_mean = where(most > before, of(batch.ranked_mean, place), own_mean)
    own_after, theirs_after = _after_a_sample(own, own_noise), _after_a_sample(theirs, their_noise)
    with_inner = with_outer = broadcast(0.0)  # the largest doubt after a sample of each
    for place in range(batch.top):
        variance = of(batch.ranked_variance, place)
        narrowed = _if_twin(of(batch.ranked_mean, place), variance, own_mean, own, own_after)
        for x in range(batch.k):
            closeness = of(batch.work, x) if batch.top == 1 else _closeness(batch, place, x)
            other = of(batch.variance, x)
            with_inner = lanes.maximum((narrowed + other) * closeness, with_inner)
            other = _if_twin(of(batch.mean, x), other, their_mean, theirs, theirs_after)
            with_outer = lanes.maximum((variance + other) * closeness, with_outer)
    less_certain = where(own > theirs, inner, where(theirs > own, outer, lanes.minimum(inner, outer)))
    return where(with_inner < with_outer, inner, where(with_outer < with_inner, outer, less_certain))
