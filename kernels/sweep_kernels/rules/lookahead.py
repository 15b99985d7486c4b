"""`lookahead`: one step of look-ahead, with the Whittle integral as the value of the next state.

It picks the sample of least Bellman loss for its cost, and among equals the largest μ + b. It stops
if stopping loses no more than that sample. With equal costs this is the action of least loss. With
unequal ones, least loss alone would stall: a useless sample loses only its cost, so a cheap one can
beat every useful action for ever.
"""

import math

from sweep_kernels.belief.losses import is_decided, is_futile, rank, reach_of, sample_loss, stop_loss
from sweep_kernels.belief.state import STOP, State, twins

_TIE = 1e-6  # above the error of the quadrature


def lookahead(state: State) -> int:
    intervals = state.intervals
    rank(state)
    if is_decided(state):
        return STOP
    choice = first = int(intervals.order[0])
    state.player.chosen_loss = math.inf if is_futile(state, first) else sample_loss(state, first, math.inf)
    waste = state.player.chosen_loss / state.cost[first]  # the share of its cost that is lost
    if waste == 0:
        return choice
    stopping = stop_loss(state, False)
    whittle = state.best_mean + stopping
    for place in range(1, state.k):
        x = intervals.order[place]
        if state.variance[x] == 0 or is_futile(state, x) or twins(state, x, intervals.order[place - 1]):
            continue
        # A quick lower limit spares most integrals. The loss is concave in how far the best of the others is
        # above the top of x, and is the whole cost once that distance passes the reach.
        at_least = (whittle - intervals.upper[x]) / max(
            reach_of(state, x), intervals.upper[first] - intervals.upper[x]
        )
        if at_least < waste:
            loss = sample_loss(state, x, waste * state.cost[x])
            if loss / state.cost[x] < waste - _TIE:
                choice, waste, state.player.chosen_loss = x, loss / state.cost[x], loss
    return STOP if stopping <= waste * state.cost[choice] else choice
