"""`farsighted`: `lookahead` with an allowance for the losses that are still to come.

A loss is what an action gives away against the bound `whittle`; see `losses`.

*Stopping.* One sample of a long run loses almost nothing, so `lookahead` goes on for too long. The
samples that follow will lose about as much each, and a mean needs (b/s)² of them to cross its
interval, or fewer early in a run, while the interval shrinks fast. So it stops when

    loss(stop) ≤ loss(sample x) × (1 + 0.4 (b/s)² / (1 + 0.8 b²/v)).

*Sampling.* x is the leader or one of the two highest μ + b, whichever wastes the least share of its cost.
That share is weighted in two ways. Between two alternatives, the difference of their means is learned
most cheaply from the larger s²/c. In a crowd, a sample of the leader serves every comparison.

The constants come from simulations of random problems, with k from 2 to 12 and horizons up to 20,000.
"""

import math

from sweep_kernels.belief.losses import is_decided, losses_ahead, rank, sample_loss, stop_loss
from sweep_kernels.belief.state import STOP, State
from sweep_kernels.compiler.jit import inline

_TIE = 1e-6  # above the error of the quadrature
_PACE_POWER = 0.8  # of the ratio of two alternatives' s²/c, when they are the only contenders
_DUEL_UP_TO = 0.25  # the crowding at which that ratio has stopped counting
_LEADER_DISCOUNT = 0.6  # the share of the leader's waste that is forgiven in a full crowd


@inline
def crowding_of(state: State) -> float:
    """0 if the leader has one rival, and near 1 if it has many. A rival counts by its overlap, squared."""
    intervals = state.intervals
    total = largest = 0.0
    for place in range(state.k):
        x = intervals.order[place]
        if intervals.upper[x] <= intervals.best_bottom:
            break
        if x != state.best:
            weight = (intervals.upper[x] - intervals.best_bottom) ** 2
            total, largest = total + weight, max(largest, weight)
    return 1 - largest / total if total else 0.0


@inline
def _pace(state: State, x: int) -> float:
    return float(state.step[state.row[x]] ** 2 / state.cost[x])


def farsighted(state: State) -> int:
    rank(state)
    if is_decided(state):
        return STOP
    choice = first = int(state.intervals.order[0])
    state.player.chosen_loss = loss = sample_loss(state, first, math.inf)
    if loss == 0:
        return choice
    second, crowding = int(state.intervals.order[1]), crowding_of(state)
    leader_weight = 1 - _LEADER_DISCOUNT * crowding
    least = loss / state.cost[first] * (leader_weight if first == state.best else 1.0)
    for turn in range(1 if state.best in (first, second) else 2):
        x = state.best if turn else second
        if state.terms[state.row[x]]:  # or it is past its horizon
            weight = (leader_weight if x == state.best else 1.0) / state.cost[x]
            if x == second and crowding < _DUEL_UP_TO:
                weight *= (_pace(state, first) / _pace(state, x)) ** (
                    _PACE_POWER * (1 - crowding / _DUEL_UP_TO)
                )
            own = sample_loss(state, x, least / weight)
            if own * weight < least * (1 - _TIE):
                choice, loss, least = x, own, own * weight
    state.player.chosen_loss = loss
    return STOP if stop_loss(state, False) <= loss * losses_ahead(state, choice) else choice
