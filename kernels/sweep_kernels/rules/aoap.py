"""AOAP (Peng, Chong, Chen & Fu 2018; for the best m, Zhang, Peng, Zhang & Zhou 2023).

Each pair of a selected alternative i and another j has the evidence Z = (μ_i − μ_j)² / (2 (v_i + v_j)). It
samples the alternative whose next sample would raise the least Z most, if no mean moved. Only the two of the
weakest pair can raise it at all. If they do equally well, as when their means tie, it takes the less certain.
"""

from sweep_kernels.belief.batch import Batch, of
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.lanes import Lanes, broadcast, where


@inline
def _closeness(batch: Batch, place: int, x: int) -> Lanes:
    """1 / (μ_i − μ_x)² for the selected i at a place, or −1 if x is selected too."""
    gap = of(batch.ranked_mean, place) - of(batch.mean, x)
    closeness = where(of(batch.ranked, place) == x, -1.0, 1.0 / (gap * gap))
    if batch.wanted > 1:
        return where(of(batch.mean, x) > of(batch.ranked_mean, batch.wanted), -1.0, closeness)
    return closeness


@inline
def _after_a_sample(variance: Lanes, noise: Lanes) -> Lanes:
    return variance * noise / (variance + noise)


def sample_aoap(batch: Batch) -> Lanes:
    """It works with each pair's *doubt*, 1 / (2Z). That is NaN, and never the largest, for known twins."""
    most = broadcast(-1e300)
    inner = outer = own = theirs = own_noise = their_noise = broadcast(0.0)
    for place in range(batch.wanted):
        before, variance = most, of(batch.ranked_variance, place)
        for x in range(batch.k):
            doubt = (variance + of(batch.variance, x)) * _closeness(batch, place, x)
            is_weakest, most = doubt > most, lanes.maximum(doubt, most)
            outer, theirs = where(is_weakest, x, outer), where(is_weakest, of(batch.variance, x), theirs)
            their_noise = where(is_weakest, of(batch.noise, x), their_noise)
        inner, own = where(most > before, of(batch.ranked, place), inner), where(most > before, variance, own)
        own_noise = where(most > before, of(batch.ranked_noise, place), own_noise)
    own_after, theirs_after = _after_a_sample(own, own_noise), _after_a_sample(theirs, their_noise)
    with_inner = with_outer = broadcast(0.0)  # the largest doubt after a sample of each
    for place in range(batch.wanted):
        variance = of(batch.ranked_variance, place)
        narrowed = where(of(batch.ranked, place) == inner, own_after, variance)
        for x in range(batch.k):
            closeness, other = _closeness(batch, place, x), of(batch.variance, x)
            with_inner = lanes.maximum((narrowed + other) * closeness, with_inner)
            with_outer = lanes.maximum(
                (variance + where(outer == x, theirs_after, other)) * closeness, with_outer
            )
    less_certain = where(own > theirs, inner, where(theirs > own, outer, lanes.minimum(inner, outer)))
    return where(with_inner < with_outer, inner, where(with_outer < with_inner, outer, less_certain))
