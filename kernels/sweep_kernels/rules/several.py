"""`lookahead` and `farsighted` for the best m. A loss is what an action gives away against `whittle`.

An alternative *contends* if its interval reaches into that of one on the other side of the border between the
m highest means and the rest. Its *overlap* is how far.
"""

import math

from sweep_kernels.belief.losses import gain_at_border, losses_ahead, rank, sample_loss, stop_loss
from sweep_kernels.belief.state import STOP, State, lower_end, twins
from sweep_kernels.compiler.jit import helper, inline

_TIE = 1e-6  # above the error of the quadrature
_AHEAD = 1.4  # times the losses ahead of one winner; it was fitted on random problems with k up to 30


@helper
def _write_overlaps(state: State) -> bool:
    """To `work`, by falling mean. Returns whether any alternative contends."""
    rank(state)
    lowest_inside, highest_outside = math.inf, -math.inf
    for place in range(state.k):
        x = state.by_mean[place]
        if place < state.top:
            lowest_inside = min(lowest_inside, lower_end(state, x))
        else:
            highest_outside = max(highest_outside, state.intervals.upper[x])
    for place in range(state.k):
        x = state.by_mean[place]
        bottom = lower_end(state, x)
        overlap = highest_outside - bottom if place < state.top else state.intervals.upper[x] - lowest_inside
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
    if choice < 0 or gain_at_border(state, choice) > allowed:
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
            choice, least, state.player.chosen_loss = x, loss / state.cost[x], loss
    return _unless_stopping_loses_less(state, choice, state.player.chosen_loss)


@inline
def _crowd(state: State, start: int, end: int) -> float:
    """How many contend among these places. Each counts by its overlap, squared, and the deepest as 1."""
    total = largest = 0.0
    for place in range(start, end):
        weight = max(state.work[place], 0.0) ** 2
        total, largest = total + weight, max(largest, weight)
    return total / largest if total else 1.0


def farsighted(state: State) -> int:
    """Of the deepest contender on each side, the one that wastes least; it stops much as for one winner.

    A sample on the side with fewer contenders serves more comparisons, so its waste counts for less.
    """
    if not _write_overlaps(state):
        return STOP
    choice, least, top = STOP, math.inf, state.top
    inside = _crowd(state, 0, top) / _crowd(state, top, state.k)
    for turn in range(2):
        x = _take_deepest(state, 0, top) if turn else _take_deepest(state, top, state.k)
        if x >= 0 and least > 0:
            weight = (inside if turn else 1.0) / state.cost[x]
            loss = sample_loss(state, x, least / weight)
            if loss * weight < least * (1 - _TIE):
                choice, least, state.player.chosen_loss = x, loss * weight, loss
    if choice < 0:
        return STOP
    return _unless_stopping_loses_less(
        state, choice, state.player.chosen_loss * _AHEAD * losses_ahead(state, choice)
    )
