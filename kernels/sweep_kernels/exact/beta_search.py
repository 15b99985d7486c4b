"""The optimal value for Beta priors, by Bellman's recursion over the states that an optimal policy may reach.

States that differ only in the order of the alternatives are one. A sample is worth at most B less its loss, so
samples are tried in that order, and only while that exceeds the best action so far. Nothing else is cut.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.beta_losses import BetaState
from sweep_kernels.belief.beta_state import mean_after
from sweep_kernels.belief.losses import rank, sample_loss, stop_loss
from sweep_kernels.belief.state import best_sum, find_best, is_within_horizon, place, twins
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.compiler.struct import Fixed, Struct
from sweep_kernels.maths import streams

ERROR = 1e-11  # that rounding and `_SLACK` stay within
_SLACK = 1e-14  # a sample that can gain no more than this is not tried
_MOST_STATES, _AT_ONCE, _DEEPEST = 3_000_000, 50_000, 4096


class _Search(Struct):
    """A state's *name* is the sum of a random number for each alternative's kind, count and successes."""

    mask: Fixed  # of a slot in the next two, which are a hash table of finished states
    names: Integers  # 0 in an empty slot
    values: Floats
    finished: int
    kind: Integers  # of each alternative
    # The path to the current state:
    depth: int
    name: Integers
    best: Floats  # the value of its best action so far
    hopes: Floats  # for each alternative, the most that a sample can be worth, or −∞ once that is known
    sampled: Integers  # this and the next lead to the following state
    outcome: Integers


def optimal(state: BetaState, kinds: Integers) -> float:
    """From the prior, or NaN if that takes too many states. Equal `kinds` mark equal priors and costs."""
    search, slots = _Search(), 1 << _MOST_STATES.bit_length() + 1
    search.mask, search.names, search.values = slots - 1, np.zeros(slots, np.int64), np.empty(slots)
    search.name, search.sampled, search.outcome = np.ones((3, _DEEPEST), np.int64)
    search.kind, search.best, search.hopes = kinds, np.empty(_DEEPEST), np.empty(_DEEPEST * state.k)
    while 0 <= search.depth < _DEEPEST - 1 and search.finished < _MOST_STATES:
        _go_on(search, state, search.finished + _AT_ONCE)  # in between, Python can act on Ctrl-C
    return float(search.best[0]) if search.depth < 0 else math.nan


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
    now, gain, order = best_sum(state), stop_loss(state, True), state.intervals.order
    search.best[search.depth] = now
    for position in range(state.k):
        x = order[position]
        is_repeated = position > 0 and twins(state, x, order[position - 1])
        may_pay = gain > 0 and is_within_horizon(state, x) and not is_repeated
        search.hopes[search.depth * state.k + x] = (
            now + gain - sample_loss(state, x, gain) if may_pay else -math.inf
        )


@kernel
def _go_on(search: _Search, state: BetaState, until: int) -> None:
    if not search.finished:
        _open(search, state)
    while search.finished < until and 0 <= search.depth < _DEEPEST - 1:
        depth, x = search.depth, 0
        for y in range(state.k):
            x = y if search.hopes[depth * state.k + y] > search.hopes[depth * state.k + x] else x
        if search.hopes[depth * state.k + x] <= search.best[depth] + _SLACK:
            slot = _slot(search, search.name[depth])
            search.names[slot], search.values[slot] = search.name[depth], search.best[depth]
            search.finished, search.depth = search.finished + 1, depth - 1
            if depth:
                _move(state, search.sampled[depth - 1], -1, -search.outcome[depth - 1])
            continue
        count, successes, value = state.count[x], state.successes[x], -state.cost[x]
        for outcome in range(2):
            name = search.name[depth] - _number(search, x, count, successes)
            name += _number(search, x, count + 1, successes + outcome)
            slot = _slot(search, name)
            if not search.names[slot]:
                search.sampled[depth], search.outcome[depth], search.name[depth + 1] = x, outcome, name
                search.depth += 1
                _move(state, x, 1, outcome)
                _open(search, state)
                break
            value += (state.mean[x] if outcome else 1 - state.mean[x]) * search.values[slot]
        else:
            search.best[depth], search.hopes[depth * state.k + x] = max(search.best[depth], value), -math.inf
