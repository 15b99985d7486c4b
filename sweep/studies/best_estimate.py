"""The best of several noisy estimates, with an error that allows for having picked it."""

import math
from collections.abc import Iterable
from statistics import NormalDist
from typing import NamedTuple

_TAIL = 0.025
_CONTENDS = 4.0  # an estimate within so many standard errors of the best could be the best


class Pick(NamedTuple):
    position: int
    value: float
    se: float


def highest(estimates: Iterable[tuple[float, float]]) -> Pick:
    """The first of the highest values, from pairs of a value and its standard error.

    A maximum of noisy values is biased upwards. With m noisy contenders, each value − z(2.5%/m) se is
    below its truth at once with 97.5% confidence (Bonferroni), so the largest of them is a lower
    limit for the true maximum. The error is set so that value − 1.96 se is no higher than that limit.
    """
    values, errors = zip(*estimates, strict=True)
    best = max(range(len(values)), key=values.__getitem__)
    value, se = values[best], errors[best]
    if se == 0:
        return Pick(best, value, se)
    # Policies that acted alike in every replication are one estimate.
    contenders = {
        (v, e) for v, e in zip(values, errors, strict=True) if value - v <= _CONTENDS * math.hypot(se, e)
    }
    quantile = NormalDist().inv_cdf
    spread = -quantile(_TAIL / sum(e > 0 for _, e in contenders))
    margin = min(value - v + spread * e for v, e in contenders)
    return Pick(best, value, max(se, margin / -quantile(_TAIL)))


def lowest(estimates: Iterable[tuple[float, float]]) -> Pick:
    """The same for upper bounds."""
    pick = highest((-value, se) for value, se in estimates)
    return pick._replace(value=-pick.value)
