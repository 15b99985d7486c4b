"""OCBA, optimal computing budget allocation: sample the alternative that is furthest below its share.

For one winner a (Chen, Lin, Yücesan & Chick 2000), a rival has the share λ / (μ_a − μ)², and a has
√(λ_a Σ share² / λ). For the best m (Chen, He, Fu & Lee 2008), each has λ / (μ − d)², where the border d is
(λ_q μ_p + λ_p μ_q) / (λ_p + λ_q) for the m-th alternative p and the next, q.

A belief counts as λ/v samples. Those that tie with a, or lie on the border, take all of the others' part, as
they do in the limit.
"""

import math

from sweep_kernels.belief.batch import Batch, of
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes, broadcast, where
from sweep_kernels.single.model import FAR


@inline
def _border(batch: Batch) -> tuple[Lanes, Lanes]:
    """The border, and an origin that has been added to it and must be added to the means too.

    The two alternatives beside the border are often equally far from it, and rounding then decides. With the
    origin it decides as on the means that a Posterior shows, unless adding that would cost digits.
    """
    if batch.top == 1:
        return of(batch.ranked_mean, 0), broadcast(0.0)
    p, q = batch.top - 1, batch.top
    origin = where(of(batch.ranked_noise, p) * FAR**2 > batch.origin**2, batch.origin, 0.0)
    pull = of(batch.ranked_noise, q) / (of(batch.ranked_noise, p) + of(batch.ranked_noise, q))
    low, high = of(batch.ranked_mean, q), of(batch.ranked_mean, p)
    return origin + low + (high - low) * pull, origin


def sample_ocba(batch: Batch) -> Lanes:
    winner, (border, origin) = of(batch.ranked, 0) if batch.top == 1 else broadcast(-1.0), _border(batch)
    nearest, taken = broadcast(math.inf), broadcast(1.0)
    for x in range(batch.k):
        gap = lanes.absolute(border - (of(batch.mean, x) + origin))
        gap = where(of(batch.counts_as, x) > 0.0, where(winner == x, math.inf, gap), math.inf)
        lanes.store(batch.work, x * WIDTH, gap)
        nearest, taken = lanes.minimum(gap, nearest), taken + of(batch.counts_as, x)
    squares = total = broadcast(0.0)
    for x in range(batch.k):
        ratio = lanes.minimum(nearest / of(batch.work, x), 1.0)  # 0/0 gives 1
        share = of(batch.noise, x) * (ratio * ratio)
        lanes.store(batch.work, x * WIDTH, share)
        squares += share * share / of(batch.noise, x)
    winners = where(of(batch.ranked_variance, 0) > 0.0, lanes.sqrt(of(batch.ranked_noise, 0) * squares), 0.0)
    for x in range(batch.k):
        share = where(winner == x, winners, of(batch.work, x))
        lanes.store(batch.work, x * WIDTH, share)
        total += share
    choice, largest, scale = broadcast(0.0), broadcast(-math.inf), taken / total
    for x in range(batch.k):
        shortfall = where(
            of(batch.counts_as, x) > 0.0, of(batch.work, x) * scale - of(batch.counts_as, x), -math.inf
        )
        choice, largest = where(shortfall > largest, x, choice), lanes.maximum(shortfall, largest)
    return choice
