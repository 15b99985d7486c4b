"""Which run to make next, and whether the leader is within a tolerance of the best.

Each rival is compared with the leader alone. Their difference has mean −Δ and variance V, which is what
n′ runs would leave. m more runs would move its mean by N(0, s²), with s² = V m / (n′ + m), and so gain
s Ψ(Δ/s) in expectation, where Ψ is the normal loss function. The rival's *worth* is that gain for each unit
of cost, at the best m (Frazier & Powell 2010). One batch of runs gains less than runs made one at a time,
so Δ is shortened by a factor, the *reach*.

The rival of the highest worth is run, unless the leader has had no more runs than it. So no alternative
stays the leader on a few lucky runs, and paired contenders are compared on the same cases.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import bare_kernel, helper
from sweep_kernels.learning.claims import WIDER_FOR_CHANCES
from sweep_kernels.maths.constants import DENSITY_AT_ZERO

REACH = 0.75  # runs then stop about where they stop paying
REACH_OF_A_BUDGET = 0.6  # it is spent in any case, so more of it can go to outsiders
# A tolerance is checked after every run, and the first check that passes ends the selection. That favours
# variances that are too small by chance, so V is widened by this over the number of runs.
_DOUBT_IN_RUNS = 30.0
_PENDING_WEIGHT = 2.0  # a run under way will also move a mean, which tends to settle the question


@helper
def _log_loss(u: float) -> float:
    """log Ψ(u), to 2%. Far rivals must still be told apart, so it does not underflow."""
    if u > 6:
        return math.log(DENSITY_AT_ZERO / (u * u + 3)) - u * u / 2
    return math.log(DENSITY_AT_ZERO * math.exp(-u * u / 2) - u * math.erfc(u / math.sqrt(2)) / 2)


@helper
def _log_worth(distance: float, variance: float, as_if_runs: float, most: float) -> float:
    """The gain for each run, from the best batch of at most `most` runs."""
    q = min(distance * distance / variance, 1e100)
    batch = min(max(as_if_runs / 4 * (q - 1 + math.sqrt(q * q + 6 * q + 1)), 1.0), most)
    share = batch / (as_if_runs + batch)
    return math.log(math.sqrt(variance * share) / batch) + _log_loss(math.sqrt(q / share))


@bare_kernel
def next_run(
    leader: int,
    mean: Floats,
    variance: Floats,
    gap_variance: Floats,
    residual: Floats,
    counts: Floats,
    pending: Floats,
    cost: Floats,
    is_paired: bool,
    cases: float,
    tolerance: float,
    reach: float,
) -> tuple[int, float, float]:
    """The alternative to run or −1, the logarithm of its worth, and the chance that the tolerance is met.

    That chance is a product over the rivals. Runs that are `pending` count as made, with no mean moved.
    """
    choice, highest, chance, b = -1, -math.inf, 1.0, leader
    started = counts[b] + pending[b]
    for x in range(len(mean)):
        if x == b or gap_variance[x] <= 0:
            continue
        runs, is_leaders_turn = min(counts[x], counts[b]), started <= counts[x] + pending[x]
        if is_paired:
            as_if_runs = max(runs, residual[x] / gap_variance[x] * (1 - runs / cases))
            coming = min(counts[x] + pending[x], started) - runs
            price = (cost[x] + cost[b]) / 2 if is_leaders_turn else cost[x]
        else:
            # By how much one run of either lowers the variance of their difference.
            rivals = variance[x] / (residual[x] / variance[x] + pending[x]) if residual[x] else 0.0
            leaders = variance[b] / (residual[b] / variance[b] + pending[b]) if residual[b] else 0.0
            helps_more = leaders / cost[b] > rivals / cost[x]
            fall, price = (leaders, cost[b]) if helps_more else (rivals, cost[x])
            if not fall:
                continue
            as_if_runs = gap_variance[x] / fall
            coming = (pending[x] * rivals + pending[b] * leaders) / fall
            is_behind = started * math.sqrt(cost[b]) <= (counts[x] + pending[x]) * math.sqrt(cost[x])
            is_leaders_turn = helps_more or (is_behind and leaders > 0)
        distance, unit = max(mean[b] - mean[x], 0.0) + tolerance, gap_variance[x] / (1 - runs / cases)
        left = cases - runs - coming
        if left <= 0:
            continue
        if tolerance:
            unit *= WIDER_FOR_CHANCES + _DOUBT_IN_RUNS / runs
            remaining = unit * as_if_runs / (as_if_runs + coming) * (1 - (runs + coming) / cases)
            chance *= math.erfc(-distance / math.sqrt(2 * remaining)) / 2
        later = as_if_runs + _PENDING_WEIGHT * coming
        worth = _log_worth(reach * distance, unit * as_if_runs / later, later, left) - math.log(price)
        if worth > highest:
            choice, highest = b if is_leaders_turn else x, worth
    return choice, highest, chance
