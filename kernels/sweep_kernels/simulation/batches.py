"""Show a state to a rule that takes a Batch."""

import math

import numpy as np

from sweep_kernels.belief.batch import Batch
from sweep_kernels.belief.state import WAIT, State
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.compiler.struct import call
from sweep_kernels.maths import streams


@inline
def show(batch: Batch, lane: int, state: State, x: int) -> None:
    """Bring one alternative of its lane up to date, and the lane's coin."""
    at, variance, noise = x * WIDTH + lane, state.variance[x], state.sampling_variance[x]
    batch.mean[at], batch.variance[at], batch.noise[at] = state.mean[x], variance, noise
    batch.counts_as[at] = noise / variance if variance > 0 else 0.0
    if batch.has_logs:
        if math.isnan(state.sampling_memo[state.row[x]]):
            state.sampling_memo[state.row[x]] = math.log(batch.counts_as[at])
        batch.log_count[at] = state.sampling_memo[state.row[x]]
    if batch.is_random:
        batch.coin[lane] = streams.uniform(streams.branch(np.uint64(state.player.rule_stream), state.samples))


@inline
def show_ranks(batch: Batch, lane: int, state: State) -> None:
    for place in range(state.top + (state.top > 1)):
        at, x = place * WIDTH + lane, state.by_mean[place] if state.top > 1 else state.best
        batch.ranked[at], batch.ranked_mean[at] = x, state.mean[x]
        batch.ranked_variance[at], batch.ranked_noise[at] = state.variance[x], state.sampling_variance[x]


def through_a_batch(state: State) -> int:
    """A sampling rule. Where others share the batch, its caller asks the rule once all have been shown."""
    player, batch = state.player, state.player.batch
    start, end = player.sampled, player.sampled + 1
    if player.shown_in != player.resets or not batch.is_shared:
        start, end, player.shown_in = 0, state.k, player.resets
    for x in range(start, end):
        show(batch, player.lane, state, x)
    show_ranks(batch, player.lane, state)
    if batch.is_shared:
        return WAIT
    call(batch.rule, batch)
    return choice_in(batch, 0, state)


@inline
def choice_in(batch: Batch, lane: int, state: State) -> int:
    """The rule's choice. Where no sample can tell anything that may be a known one, which is replaced."""
    x = int(batch.choice[lane])
    return x if x >= 0 and state.variance[x] > 0 else state.first_unknown
