"""`dual`: an information relaxation (Brown, Smith & Sun 2010) with the Whittle integral as penalty.

Every policy has value B − E Σ loss. Someone who sees all future samples can follow any policy, so
loses no more than it on every draw, and r ≤ B − E[least Σ loss with foresight].

Foresight need only beat one optimal policy, so it may be denied the actions that this policy never
takes: a sample past an alternative's horizon, and a sample from any but the first of several twins
(alternatives of one kind, count and mean, which are interchangeable). The second keeps foresight
from picking the lucky one of like alternatives, and removes most of the slack.

Stopping at once is worth exactly max μ, with no need of foresight. So the draws bound the policies
that take a first sample, and the bound is the larger of their mean and max μ (`estimate.at_least_zero`).

For one draw, the least loss is a shortest path over the counts (n_1, …, n_k). Lengths are not
negative, so where Dijkstra's search reaches its node limit the least distance in its queue is
still a lower bound on the loss.
"""

import heapq
import math

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.losses import rank, sample_loss, stop_loss
from sweep_kernels.belief.state import State, draw_mean, find_best, is_within_horizon, place, reset, twins
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.estimators.estimate import CORE, COST, VALUE
from sweep_kernels.estimators.sums import Sums
from sweep_kernels.maths import streams

_MOST_NODES, _SLOTS, _EMPTY = 1000, 2048, -1  # the table of visited nodes stays half empty


def dual(state: State | None, seed: int, first: int, count: int, whittle: float = 0.0) -> Floats:
    """The sums of draws first, …, first + count − 1, relative to the best prior mean.

    For Beta priors, `whittle` is the gain that this other bound allows. It has finer standards than the
    losses, so it may be the lower. It is kept as the COST, and stands in for the draws if there is no state.
    """
    rows, sums = np.zeros((count, 1, CORE)), Sums(1, CORE, first)
    rows[..., VALUE] = rows[..., COST] = whittle
    if state is not None:
        node_limit = min(_MOST_NODES, max(50, 30_000 // state.k))
        (parents, actions, counts), means = np.zeros((3, node_limit), np.int64), np.zeros(node_limit)
        seen = np.empty(_SLOTS, np.int64)
        _relax(state, np.uint64(seed), first, parents, actions, counts, means, seen, rows)
    sums.add(rows)
    return sums.blocks().ravel()


@helper
def _go_to(
    state: State, node: int, parents: Integers, actions: Integers, counts: Integers, means: Floats
) -> None:
    """A node records only its last sample, so walk back to the root."""
    reset(state)
    while node > 0:
        if state.count[actions[node]] == 0:
            place(state, actions[node], counts[node], means[node])
        node = parents[node]
    find_best(state)
    rank(state)


@inline
def _slot(seen: Integers, name: int) -> int:
    """Where a name is, or belongs, in a hash table. Numba's own set takes a second to compile."""
    slot = name & (_SLOTS - 1)
    while seen[slot] != name and seen[slot] != _EMPTY:
        slot = (slot + 1) & (_SLOTS - 1)
    return slot


@kernel
def _relax(
    state: State,
    seed: np.uint64,
    first: int,
    parents: Integers,
    actions: Integers,
    counts: Integers,
    means: Floats,
    seen: Integers,
    rows: Floats,
) -> None:
    _go_to(state, 0, parents, actions, counts, means)
    possible = stop_loss(state, True)
    for draw in range(first, first + len(rows)):
        stream = streams.branch(streams.branch(seed, streams.RELAXATION), draw)
        # A node is a vector of counts. An entry of the queue is (distance, −depth, parent, action, hash of
        # the counts). Going deep among equal distances finds a complete path early, which prunes the rest.
        queue = [(0.0, 0, 0, 0, 0)]
        for slot in range(_SLOTS):
            seen[slot] = _EMPTY
        least, node = math.inf, 0
        while len(queue) > 0:
            lost, _, parent, x, name = heapq.heappop(queue)
            if seen[_slot(seen, name)] == name:
                continue
            if lost >= least or node == len(means):
                least = min(least, lost)
                break
            seen[_slot(seen, name)] = name
            if node > 0:
                earlier = parent
                while earlier > 0 and actions[earlier] != x:
                    earlier = parents[earlier]
                count, mean = counts[earlier], means[earlier] if earlier else state.prior_mean[x]
                bits = streams.branch(streams.branch(stream, x), count)
                parents[node], actions[node], counts[node] = parent, x, count + 1
                means[node] = draw_mean(state, x, count, mean, bits)
            _go_to(state, node, parents, actions, counts, means)
            if node > 0:
                least = min(least, lost + stop_loss(state, False))
            for position in range(state.k):
                x = state.intervals.order[position]
                if not is_within_horizon(state, x) or (
                    position > 0 and twins(state, x, state.intervals.order[position - 1])
                ):
                    continue
                # Each alternative adds a random number of its own, so the order of samples does not matter.
                child = int(name + np.int64(streams.branch(stream, state.k + x) >> np.uint64(1)))
                if seen[_slot(seen, child)] != child:
                    further = lost + sample_loss(state, x, least - lost)
                    if further < least:
                        heapq.heappush(queue, (further, -state.samples - 1, node, x, child))
            node += 1
        rows[draw - first, 0, VALUE] = possible - least if least < math.inf else 0.0  # or no sample can pay
