"""Procedures that choose among alternatives on shared cases, written plainly as baselines.

`scores` has a row for each alternative and a column for each case, in the order in which cases are run.
Higher is better, and ties go to the lowest index. Those with a budget return their choice.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from sweep_kernels.arrays import Floats, Integers


def _ranked(scores: Floats, alive: Integers, cases: int) -> Integers:
    return alive[np.argsort(-scores[alive, :cases].mean(axis=1), kind="stable")]


def equal_allocation(scores: Floats, budget: int) -> int:
    return int(_ranked(scores, np.arange(len(scores)), budget // len(scores))[0])


def successive_halving(scores: Floats, budget: int) -> int:
    """Karnin, Koren & Somekh (2013). A round also uses earlier results and spare runs."""
    alive, cases = np.arange(len(scores)), 0
    for rounds_left in range(math.ceil(math.log2(len(scores))), 0, -1):
        more = min(budget // rounds_left // len(alive), scores.shape[1] - cases)
        cases, budget = cases + more, budget - more * len(alive)
        alive = _ranked(scores, alive, cases)[: math.ceil(len(alive) / 2)]
    return int(alive[0])


def successive_rejects(scores: Floats, budget: int) -> int:
    """Audibert, Bubeck & Munos (2010)."""
    k, alive = len(scores), np.arange(len(scores))
    shares = 0.5 + sum(1 / size for size in range(2, k + 1))
    for size in range(k, 1, -1):
        alive = _ranked(scores, alive, math.ceil((budget - k) / shares / size))[:-1]
    return int(alive[0])


def t_test_race(scores: Floats, budget: int, first_test: int = 5, level: float = 0.05) -> int:
    """After each case, drop those that a one-sided paired t-test puts behind the leader (Birattari 2002)."""
    alive, cases = _ranked(scores, np.arange(len(scores)), first_test), first_test
    budget -= cases * len(alive)
    while True:
        behind = scores[alive[0], :cases] - scores[alive, :cases]
        margin = stdtrit(cases - 1, 1 - level) * behind.std(axis=1, ddof=1) / math.sqrt(cases)
        alive = alive[behind.mean(axis=1) <= margin]
        if len(alive) == 1 or len(alive) > budget or cases == scores.shape[1]:
            return int(alive[0])
        cases, budget = cases + 1, budget - len(alive)
        alive = _ranked(scores, alive, cases)


def kim_nelson(
    next_case: Callable[[], Floats], zone: float, confidence: float, pilot: int
) -> tuple[int, int]:
    """Kim & Nelson (2001), with the variance of each pair's differences. Returns the choice and the runs."""
    first = np.column_stack([next_case() for _ in range(pilot)])
    k, sums, cases = len(first), first.sum(axis=1), pilot
    h_squared = (pilot - 1) * ((2 * (1 - confidence) / (k - 1)) ** (-2 / (pilot - 1)) - 1)
    allowed = h_squared * (first[:, None] - first).var(axis=2, ddof=1) / (2 * zone)
    alive, runs = np.arange(k), k * pilot
    while True:
        slack = np.maximum(allowed[np.ix_(alive, alive)] - zone * cases / 2, 0)
        alive = alive[(sums[alive, None] >= sums[alive] - slack).all(axis=1)]
        if len(alive) == 1 or not slack.any():
            return int(alive[np.argmax(sums[alive])]), runs
        sums, cases, runs = sums + next_case(), cases + 1, runs + len(alive)
