"""The optimal value for Beta priors, by Bellman's recursion over the states that an optimal policy may reach.

The optimum is B less the least expected sum of losses, L = min(loss(stop), loss(sample x) + E L after it).
No loss is negative, so a sample is dropped once the part of its sum that is known reaches the least so far.
Nothing else is cut. States that differ only in the order of the alternatives are one.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.beta_losses import BetaState
from sweep_kernels.belief.beta_state import mean_after
from sweep_kernels.belief.losses import possible_gain, rank, sample_loss, stop_loss
from sweep_kernels.belief.state import best_now, find_best, is_within_horizon, place, twins
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.compiler.struct import Fixed, Struct
from sweep_kernels.maths import streams

ERROR = 1e-11  # that rounding stays within
_MOST_WORK = 5e7  # states × (k + 8); it takes some seconds
_AT_ONCE, _DEEPEST = 20_000, 4096


class _Search(Struct):
    """A state's *name* is the sum of a random number for each alternative's kind, count and successes."""

    mask: Fixed  # of a slot in the next two, which are a hash table of finished states
    names: Integers  # 0 in an empty slot
    found: Floats  # L
    finished: int
    kind: Integers  # of each alternative
    # The path to the current state:
    depth: int
    name: Integers
    least: Floats  # the sum of its best action so far
    losses: Floats  # of a sample of each alternative, or ∞ once that is done with
    sampled: Integers  # this and the next lead to the following state
    outcome: Integers


def optimal(state: BetaState, kinds: Integers) -> float:
    """From the prior, or NaN if that takes too many states. Equal `kinds` mark equal priors and costs."""
    search, most = _Search(), int(_MOST_WORK / (state.k + 8))
    slots, whittle = 1 << (5 * (most + _AT_ONCE) // 4).bit_length(), best_now(state) + possible_gain(state)
    search.mask, search.names, search.found = slots - 1, np.zeros(slots, np.int64), np.empty(slots)
    search.name, search.sampled, search.outcome = np.ones((3, _DEEPEST), np.int64)
    search.kind, search.least, search.losses = kinds, np.empty(_DEEPEST), np.empty(_DEEPEST * state.k)
    while 0 <= search.depth < _DEEPEST - 1 and search.finished < most:
        _go_on(search, state, search.finished + _AT_ONCE)  # in between, Python can act on Ctrl-C
    return whittle - float(search.least[0]) if search.depth < 0 else math.nan


@inline
def _number(search: _Search, x: int, count: int, successes: int) -> int:
    return int(np.int64(streams.of(streams.branch(np.uint64(0), search.kind[x]), count, successes)))


@inline
def _slot(search: _Search, name: int) -> int:
    slot = name & search.mask
    while search.names[slot] != name and search.names[slot]:
        slot = (slot + 1) & search.mask
    return int(slot)


@inline
def _move(state: BetaState, x: int, samples: int, successes: int) -> None:
    count = state.count[x] + samples
    place(state, x, count, mean_after(state, x, count, state.successes[x] + successes))


@helper
def _open(search: _Search, state: BetaState) -> None:
    find_best(state)
    rank(state)
    search.least[search.depth] = least = stop_loss(state, True)
    for position in range(state.k):
        x = state.intervals.order[position]
        is_repeated = position > 0 and twins(state, x, state.intervals.order[position - 1])
        may_pay = least > 0 and is_within_horizon(state, x) and not is_repeated
        search.losses[search.depth * state.k + x] = sample_loss(state, x, least) if may_pay else math.inf


@kernel
def _go_on(search: _Search, state: BetaState, until: int) -> None:
    if not search.finished:
        _open(search, state)
    while search.finished < until and 0 <= search.depth < _DEEPEST - 1:
        depth, at, x = search.depth, search.depth * state.k, 0
        for y in range(state.k):
            x = y if search.losses[at + y] < search.losses[at + x] else x
        if search.losses[at + x] >= search.least[depth]:
            slot = _slot(search, search.name[depth])
            search.names[slot], search.found[slot] = search.name[depth], search.least[depth]
            search.finished, search.depth = search.finished + 1, depth - 1
            if depth:
                _move(state, search.sampled[depth - 1], -1, -search.outcome[depth - 1])
            continue
        count, successes, total, missing = state.count[x], state.successes[x], search.losses[at + x], -1
        for outcome in range(2):
            name = search.name[depth] - _number(search, x, count, successes)
            name += _number(search, x, count + 1, successes + outcome)
            slot = _slot(search, name)
            if search.names[slot]:
                total += (state.mean[x] if outcome else 1 - state.mean[x]) * search.found[slot]
            elif missing < 0 or state.mean[x] > 0.5:  # the likelier first
                missing, search.name[depth + 1] = outcome, name
        if missing < 0 or total >= search.least[depth]:
            search.least[depth], search.losses[at + x] = min(search.least[depth], total), math.inf
        else:
            search.sampled[depth], search.outcome[depth], search.depth = x, missing, depth + 1
            _move(state, x, 1, missing)
            _open(search, state)
