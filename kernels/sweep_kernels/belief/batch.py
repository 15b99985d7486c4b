"""The posteriors of eight replications side by side, so that a rule decides for all of them at once.

Each lane is one replication. A rule that takes a Batch goes through the alternatives with no branch, and
never mixes lanes, so a replication's choices do not depend on its neighbours.
"""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes
from sweep_kernels.compiler.struct import Struct


class Batch(Struct):
    """Each array has lanes for each of its entries, which `of` reads. Indices are floats too."""

    k: int
    top: int
    origin: float
    rule: int  # the address of a function that writes `choice`
    is_random: int
    is_shared: int  # whether more than the first lane is in use
    parameters: Floats
    # By alternative:
    mean: Floats
    variance: Floats
    noise: Floats  # the sampling variance
    counts_as: Floats  # the number of samples that would give this variance, or 0 if it is known
    work: Floats
    # By place among the `top` best and the next one; with one winner, only for the leader:
    ranked: Floats
    ranked_mean: Floats
    ranked_variance: Floats
    ranked_noise: Floats
    # One entry:
    coin: Floats  # a uniform random number for this decision
    choice: Floats

    def __init__(self, k: int, top: int, origin: float) -> None:
        super().__init__()
        self.k, self.top, self.origin = k, top, origin
        self.mean, self.variance, self.noise, self.counts_as, self.work = np.zeros((5, k * WIDTH))
        ranks = np.zeros((4, (top + 1) * WIDTH))
        self.ranked, self.ranked_mean, self.ranked_variance, self.ranked_noise = ranks
        self.coin, self.choice = np.zeros((2, WIDTH))


@inline
def of(array: Floats, entry: int) -> Lanes:
    return lanes.load(array, entry * WIDTH)
