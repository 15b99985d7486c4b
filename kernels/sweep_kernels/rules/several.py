"""`lookahead` and `farsighted` for the best m. A loss is what an action gives away against `whittle`.

An alternative *contends* if its interval reaches into that of one on the other side of the border between the
m highest means and the rest. Its *overlap* is how far.
"""

import math

from sweep_kernels.belief.losses import rank, sample_loss, sampling_gain, stop_loss
from sweep_kernels.belief.state import STOP, State, distance, twins
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.rules.farsighted import losses_ahead, pace

_TIE = 1e-6  # above the error of the quadrature
_EACH_SIDE = 2  # candidates of `farsighted`
_PACE_POWER = 0.5  # of s²/c, by which `farsighted` divides a sample's waste


@helper
def _write_overlaps(state: State) -> bool:
    """To `work`, by falling mean. Returns whether any alternative contends."""
    rank(state)
    lowest_inside, highest_outside = math.inf, -math.inf
    for place in range(state.k):
        x = state.by_mean[place]
        if place < state.wanted:
            lowest_inside = min(lowest_inside, state.mean[x] - state.boundary[state.row[x]])
        else:
            highest_outside = max(highest_outside, state.top[x])
    for place in range(state.k):
        x = state.by_mean[place]
        bottom = state.mean[x] - state.boundary[state.row[x]]
        overlap = highest_outside - bottom if place < state.wanted else state.top[x] - lowest_inside
        state.work[place] = overlap if state.terms[state.row[x]] else 0.0  # or it is past its horizon
    return highest_outside > lowest_inside


@inline
def _take_deepest(state: State, start: int, end: int) -> int:
    """The contender with the most overlap among these places, or −1. It and its twins are struck out."""
    deepest = start
    for place in range(start, end):
        deepest = place if state.work[place] > state.work[deepest] else deepest
    if state.work[deepest] <= 0:
        return -1
    x = int(state.by_mean[deepest])
    for place in range(deepest, end):
        if not twins(state, x, state.by_mean[place]):
            break
        state.work[place] = 0.0
    return x


@inline
def _unless_stopping_loses_less(state: State, choice: int, allowed: float) -> int:
    """What the choice alone can gain against the border is a quick lower limit for the loss of stopping."""
    if choice < 0 or sampling_gain(state, choice, distance(state, choice)) > allowed:
        return choice
    return STOP if stop_loss(state, False) <= allowed else choice


def lookahead(state: State) -> int:
    """The contender of least loss for its cost, and among equals the deepest."""
    choice, least, is_open = STOP, math.inf, _write_overlaps(state)
    while is_open and least > 0:
        x = _take_deepest(state, 0, state.k)
        if x < 0:
            break
        loss = sample_loss(state, x, least * state.cost[x])
        if loss / state.cost[x] < least - _TIE:
            choice, least, state.chosen_loss = x, loss / state.cost[x], loss
    return _unless_stopping_loses_less(state, choice, state.chosen_loss)


def farsighted(state: State) -> int:
    """Of the deepest contenders on each side, the one that wastes least; it stops as for one winner."""
    choice, least = STOP, math.inf
    for turn in range(2 * _EACH_SIDE * _write_overlaps(state)):
        x = _take_deepest(state, 0, state.wanted) if turn % 2 else _take_deepest(state, state.wanted, state.k)
        if x >= 0 and least > 0:
            weight = pace(state, x) ** -_PACE_POWER / state.cost[x]
            loss = sample_loss(state, x, least / weight)
            if loss * weight < least * (1 - _TIE):
                choice, least, state.chosen_loss = x, loss * weight, loss
    if choice < 0:
        return STOP
    return _unless_stopping_loses_less(state, choice, state.chosen_loss * losses_ahead(state, choice))
