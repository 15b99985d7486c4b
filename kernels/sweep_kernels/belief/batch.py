"""The posteriors of eight replications side by side, so that a rule decides for all of them at once.

Each lane is one replication. A rule that takes a Batch goes through the alternatives with no branch, and
never mixes lanes, so a replication's choices do not depend on its neighbours.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes
from sweep_kernels.compiler.struct import Fixed, Struct


class Batch(Struct):
    """Each array has lanes for each of its entries, which `of` reads. Indices are floats too."""

    k: Fixed
    top: Fixed
    origin: float
    tolerance: float
    rule: Fixed  # the address of a function that writes `choice`
    is_random: Fixed
    has_logs: Fixed  # whether `log_count` is kept up to date
    is_shared: Fixed  # whether more than the first lane is in use
    finds_leaders: Fixed  # by itself, for all lanes at once, as nothing else needs them between the stops
    is_bernoulli: Fixed
    spare: (
        Fixed  # on coins without a prior, the address of a second Batch for the rule to work in; otherwise 0
    )
    parameters: Floats
    # By alternative:
    mean: Floats
    variance: Floats
    noise: Floats  # the sampling variance
    counts_as: Floats  # the number of samples that would give this variance, or 0 if it is known
    log_count: Floats  # the logarithm of that
    work: Floats  # this and the next are the rule's to write
    widths: Floats
    # By place among the `top` best and the next one; with one winner, only for the leader:
    ranked: Floats
    ranked_mean: Floats
    ranked_variance: Floats
    ranked_noise: Floats
    # One entry:
    coin: Floats  # a uniform random number for this decision
    choice: Floats

    def __init__(self, k: int, top: int, origin: float, has_spare: bool = False) -> None:
        super().__init__()
        self.k, self.top, self.origin = k, top, origin
        self.mean, self.variance, self.noise, self.counts_as = np.zeros((4, k * WIDTH))
        self.log_count, self.work, self.widths = np.zeros((3, k * WIDTH))
        ranks = np.zeros((4, (top + 1) * WIDTH))
        self.ranked, self.ranked_mean, self.ranked_variance, self.ranked_noise = ranks
        self.coin, self.choice = np.zeros((2, WIDTH))
        if has_spare:
            self.spare = Batch(k, top, origin)  # type: ignore[assignment]  # it is stored as its address


@inline
def of(array: Floats, entry: int) -> Lanes:
    return lanes.load(array, entry * WIDTH)


@inline
def entry(array: Floats, k: int, alternative: Lanes) -> Lanes:
    """In each lane, the entry of its own alternative."""
    found = lanes.broadcast(0.0)
    for x in range(k):
        found = lanes.where(alternative == x, of(array, x), found)
    return found


@inline
def one_of_two(batch: Batch, first: Lanes, second: Lanes, beta: float) -> Lanes:
    """The first with the chance β. A β of NaN stands for v_first / (v_first + v_second)."""
    chance = lanes.broadcast(beta)
    if math.isnan(beta):
        own = entry(batch.variance, batch.k, first)
        chance = own / (own + entry(batch.variance, batch.k, second))
    return lanes.where(of(batch.coin, 0) < chance, first, second)


@inline
def rank_by(batch: Batch, place: int, means: Floats) -> None:
    """Put the alternative with the highest of these means at a place."""
    leader, highest = lanes.broadcast(0.0), lanes.broadcast(-math.inf)
    variance = noise = leader
    for x in range(batch.k):
        is_ahead = of(means, x) > highest
        leader, highest = lanes.where(is_ahead, x, leader), lanes.maximum(of(means, x), highest)
        variance = lanes.where(is_ahead, of(batch.variance, x), variance)
        noise = lanes.where(is_ahead, of(batch.noise, x), noise)
    lanes.store(batch.ranked, place * WIDTH, leader)
    lanes.store(batch.ranked_mean, place * WIDTH, highest)
    lanes.store(batch.ranked_variance, place * WIDTH, variance)
    lanes.store(batch.ranked_noise, place * WIDTH, noise)
