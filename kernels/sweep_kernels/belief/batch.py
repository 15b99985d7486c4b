"""The posteriors of eight replications side by side, so that a rule decides for all of them at once.

Each lane is one replication. A rule that takes a Batch goes through the alternatives with no branch, and
never mixes lanes, so a replication's choices do not depend on its neighbours. A single state fills every
lane.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.state import State
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes
from sweep_kernels.compiler.struct import Struct, view_of
from sweep_kernels.maths import streams


class Batch(Struct):
    """Each array has lanes for each of its entries, which `of` reads. Indices are floats too."""

    k: int
    wanted: int
    origin: float
    rule: int  # the address of a function that writes `choice`
    is_random: int
    parameters: Floats
    # By alternative:
    mean: Floats
    variance: Floats
    noise: Floats  # the sampling variance
    worth: Floats  # the samples that the belief counts as, or 0 if it is known
    work: Floats
    # By place among the `wanted` best and the next one; with one wanted, only for the leader:
    ranked: Floats
    ranked_mean: Floats
    ranked_variance: Floats
    ranked_noise: Floats
    # One entry:
    coin: Floats  # a uniform random number for this decision
    choice: Floats

    @classmethod
    def like(cls, state: State) -> "Batch":
        batch = cls()
        batch.k, batch.wanted, batch.origin = state.k, state.wanted, state.origin
        batch.mean, batch.variance, batch.noise, batch.worth, batch.work = np.zeros((5, state.k * WIDTH))
        ranks = np.zeros((4, (state.wanted + 1) * WIDTH))
        batch.ranked, batch.ranked_mean, batch.ranked_variance, batch.ranked_noise = ranks
        batch.coin, batch.choice = np.zeros((2, WIDTH))
        return batch


batch_at = view_of(Batch)


@inline
def of(array: Floats, entry: int) -> Lanes:
    return lanes.load(array, entry * WIDTH)


@inline
def show(batch: Batch, lane: int, state: State, x: int) -> None:
    """Bring one alternative of a lane up to date."""
    at, variance, noise = x * WIDTH + lane, state.variance[x], state.sampling_variance[x]
    batch.mean[at], batch.variance[at], batch.noise[at] = state.mean[x], variance, noise
    batch.worth[at] = noise / variance if variance > 0 else 0.0


@helper
def show_ranks(batch: Batch, lane: int, state: State) -> None:
    for place in range(state.wanted + (state.wanted > 1)):
        at, x = place * WIDTH + lane, state.by_mean[place] if state.wanted > 1 else state.best
        batch.ranked[at], batch.ranked_mean[at] = x, state.mean[x]
        batch.ranked_variance[at], batch.ranked_noise[at] = state.variance[x], state.sampling_variance[x]


@inline
def toss(batch: Batch, lane: int, state: State) -> None:
    batch.coin[lane] = streams.uniform(streams.branch(np.uint64(state.rule_stream), state.samples))


@inline
def find_leaders(batch: Batch) -> None:
    """`show_ranks` for every lane, with one wanted."""
    leader, highest = lanes.broadcast(0.0), lanes.broadcast(-math.inf)
    variance = noise = leader
    for x in range(batch.k):
        is_ahead = of(batch.mean, x) > highest
        leader, highest = lanes.where(is_ahead, x, leader), lanes.maximum(of(batch.mean, x), highest)
        variance = lanes.where(is_ahead, of(batch.variance, x), variance)
        noise = lanes.where(is_ahead, of(batch.noise, x), noise)
    lanes.store(batch.ranked, 0, leader)
    lanes.store(batch.ranked_mean, 0, highest)
    lanes.store(batch.ranked_variance, 0, variance)
    lanes.store(batch.ranked_noise, 0, noise)


@helper
def show_everywhere(batch: Batch, state: State) -> None:
    for x in range(state.k):
        variance, noise = state.variance[x], state.sampling_variance[x]
        lanes.store(batch.mean, x * WIDTH, lanes.broadcast(state.mean[x]))
        lanes.store(batch.variance, x * WIDTH, lanes.broadcast(variance))
        lanes.store(batch.noise, x * WIDTH, lanes.broadcast(noise))
        lanes.store(batch.worth, x * WIDTH, lanes.broadcast(noise / variance if variance > 0 else 0.0))
    for lane in range(WIDTH):
        show_ranks(batch, lane, state)
        batch.coin[lane] = 0.0
    toss(batch, 0, state)


@inline
def choice_in(batch: Batch, lane: int, state: State) -> int:
    """Where no sample can tell anything, a rule may have chosen a known alternative."""
    x = int(batch.choice[lane])
    return x if x >= 0 and state.variance[x] > 0 else state.first_unknown
