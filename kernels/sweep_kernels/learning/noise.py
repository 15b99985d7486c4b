"""The variance of one run of each alternative.

A few runs say little about it: a solver that times out on a fifth of its cases often shows no timeout in
three. So each alternative's own sum of squares S, from n runs, is joined by w imagined runs with the
variance P of its pool:

    variance = (S + w P) / (n − 1 + w).

The pool is the alternative, those before it in the order, at least the first six, and more until one of
them has varied. w is 30, unless the runs show that a quiet alternative is not like the noisy ones of its
pool. Let those have the mean m and the variance v, on averages that are weighted by S. By Cantelli's
inequality, one of their runs lands a distance d to one side of m with a chance of at most 1 / (1 + d²/v).
Once n such runs in a row have a chance under 1%, w falls with that chance, and S is widened as it then
stands alone. So one wild alternative, such as a design that is charged a huge penalty, cannot make the
others look noisy for ever.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import bare_kernel, helper
from sweep_kernels.learning.tallies import COUNT, MEAN, SQUARES

SMALLEST_POOL = 6  # fewer miss rare events, and more bring in the variances of hopeless alternatives
PATIENCE = 1000  # runs, after which results that never differed are believed, so that ties end
_IMAGINED_RUNS = 30.0  # an event of one run in ten is then unseen with a chance of only 4%
_UNLIKELY = 0.01
_STUDENT = 4.0  # 1 + 4/(n − 1) is about the square of Student's 97.5% point over the normal one


@helper
def _unseen_variance(tallies: Floats) -> float:
    """While nothing has varied: as if one more run had jumped, by the best value's lead over the next.

    If all values are equal the jump is their size, or 1 for zeros, as for an event that has not yet happened.
    """
    best = second = -math.inf
    worst, freedom = math.inf, 0.0
    for x in range(len(tallies)):
        if tallies[x, COUNT]:
            value = tallies[x, MEAN]
            if value != best:
                second = max(second, min(value, best))
            best, worst = max(best, value), min(worst, value)
            freedom += tallies[x, COUNT] - 1
    if best == worst:
        return (best * best if best else 1.0) / (freedom + 1)
    # With one run of each, all of their spread may be noise.
    return (best - second) ** 2 / (freedom + 1) if freedom else (best - worst) ** 2


def run_variances(tallies: Floats, is_endless: bool) -> Floats:
    """`tallies` are in the learner's order. `is_endless` is false if the cases can all be run."""
    _pool(tallies, is_endless, variances := np.empty(len(tallies)))
    return variances


@bare_kernel
def _pool(tallies: Floats, is_endless: bool, variances: Floats) -> None:
    k = len(tallies)
    pooled, squares, freedom, noisy_mean, noisy_variance = 0, 0.0, 0.0, 0.0, 0.0
    for x in range(k):
        for joining in range(pooled, k):
            if joining > x and joining >= SMALLEST_POOL and squares > 0:
                break
            more, added = max(tallies[joining, COUNT] - 1, 0.0), tallies[joining, SQUARES]
            squares, freedom = squares + added, freedom + more
            if added > 0:
                noisy_mean += (tallies[joining, MEAN] - noisy_mean) * (added / squares)
                noisy_variance += (added / more - noisy_variance) * (added / squares)
            pooled = joining + 1
        count, own = max(tallies[x, COUNT], 1.0), tallies[x, SQUARES]
        if is_endless and count >= PATIENCE and own == 0 and tallies[0, SQUARES] == 0:
            variances[x] = 0.0
        elif squares == 0:
            variances[x] = variances[x - 1] if x and variances[x - 1] else _unseen_variance(tallies)
        else:
            pool, likeness = squares / freedom, 1.0
            if count > 1 and own < pool * (count - 1):
                chance = math.exp(-count * math.log1p((tallies[x, MEAN] - noisy_mean) ** 2 / noisy_variance))
                likeness = min(1.0, chance / _UNLIKELY)
                own *= 1 + (1 - likeness) * _STUDENT / (count - 1)
            weight = _IMAGINED_RUNS * likeness
            variances[x] = (own + weight * pool) / (count - 1 + weight)
