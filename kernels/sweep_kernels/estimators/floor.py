"""The floor under every policy's opportunity cost, from bounds at several costs. NumPy only.

Let g(c) = `simple` − (an upper bound at the cost c): no policy's regret at that cost is lower. A policy with
the opportunity cost OC and n samples on average has the regret OC + c n, whatever cost it was made for. So

    OC ≥ g(c) − c n    and    n ≥ (g(c) − OC) / c,    for every c.

With unequal costs, c is their mean, and a sample counts as its own cost over that mean.
"""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.single.model import Alternatives


def mean_cost(problem: Alternatives) -> float:
    """Over the alternatives that can be sampled, if there are any."""
    costs = problem.cost[problem.prior_variance > 0]
    return float((costs if len(costs) else problem.cost).mean())


def floor(costs: Floats, least_regrets: Floats, samples: Floats) -> Floats:
    """The first axis of `costs` and `least_regrets` runs over the costs. A NaN among those is left out."""
    highest = np.full(np.broadcast_shapes(least_regrets.shape[1:], samples.shape), np.nan)
    for cost, least_regret in zip(costs, least_regrets, strict=True):
        highest = np.fmax(highest, least_regret - cost * samples)
    return np.asarray(np.maximum(highest, 0.0))
