"""The losses of `losses` when the best m are selected, and the sum of their means is the reward.

Let T be the sum of the m largest, and A(u) the number of the Y that are above u. Then B = E T(Y), and for any
d between the m-th mean and the next,

    loss(stop) = Σ V_x(|μ_x − d|) − ∫_{u > d} E(A − m)⁺ du − ∫_{u < d} E(m − A)⁺ du.

A sample of x loses as it does for one winner, with N the m-th largest Y of the others. Above the interval of
x, N > u means A(u) ≥ m; below it, x itself counts in A, and N < u means A(u) ≤ m. So nothing is left out.

The losses reach these functions through an address in the state, so that one winner never compiles them.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numba import types

from sweep_kernels.belief.losses import PRECISE_STOP, distribution, sampling_gain
from sweep_kernels.belief.state import State, twins
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import c_function, helper, inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes
from sweep_kernels.maths import counting
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.maths.polynomials import LANE_NODES, LANE_WEIGHTS, series_at_lanes
from sweep_kernels.single.induction import OUTER_TERMS

_NEGLIGIBLE, _NEGLIGIBLE_IN_BOUND = 1e-8, 1e-13
_WIDEST_PIECE, _CROWDED_PIECE = 3.0, 12.0  # in units of the scales on which the integrand changes


@inline
def _piece(state: State, near: float, side: int, precise: bool) -> tuple[float, int, int]:
    """How far a piece can go from `near`; and how many Y are surely above it, and how many may be.

    Those that may be are listed in `sides`. An end of an interval is an atom, at which a piece must end.
    """
    width, above, unsure, crowding = math.inf, 0, 0, 0.0
    for place in range(state.k):
        x = state.intervals.order[place]
        row = state.row[x]
        bottom, top = state.mean[x] - state.boundary[row], state.intervals.upper[x]
        to_first, to_last = (bottom - near, top - near) if side > 0 else (near - top, near - bottom)
        if to_first <= 0 < to_last:
            own = state.step[row] / 4 if precise else max(state.step[row], state.boundary[row] / 4)
            width, crowding = min(width, to_last, _WIDEST_PIECE * own), crowding + 1 / own
            state.sides[unsure] = x
            unsure += 1
        else:
            width = min(width, to_first) if to_first > 0 else width
            above += (to_first > 0) == (side > 0)
    needed = state.top - above
    spread = math.sqrt(max(min(needed, unsure - needed), 1))  # of A, roughly, where it is near m
    return min(width, _CROWDED_PIECE * spread / crowding), above, unsure


@inline
def _count(state: State, u: Lanes, unsure: int, most: int) -> Lanes:
    """Write the chances that up to `most` of the unsure are above u, and return their mean number."""
    counting.start(state.intervals.chances, most)
    mean = below = lanes.broadcast(0.0)
    for place in range(unsure):
        x = state.sides[place]
        if place == 0 or not twins(state, x, state.sides[place - 1]):
            below = distribution(state, x, u)
        counting.add(state.intervals.chances, min(place + 1, most), below)
        mean += 1.0 - below
    return mean


@helper
def _outwards(state: State, x: int, side: int, start: float, enough: float, precise: bool) -> float:
    """Integrate upwards (side +1) or downwards (−1), until the integrand is gone or the sum passes `enough`.

    With x = −1 it is the term of stopping on that side, and else that of sampling x, from its interval's end.
    """
    row, result, near = state.row[max(x, 0)], 0.0, start
    room = math.inf if x < 0 else state.reach[row]
    while room > 0 and result <= enough:
        width, above, unsure = _piece(state, near, side, precise)
        needed = state.top - above + (x >= 0 and side < 0)  # A is too small if fewer of the unsure are above
        if (unsure < needed + (x < 0)) if side > 0 else needed <= 0:
            break
        width = min(width, room, _WIDEST_PIECE * state.step[row]) if x >= 0 else width
        far = near + side * max(width, 4e-16 * abs(near))
        u = lanes.fma(lanes.load(LANE_NODES, 0), far - near, near)
        mean = _count(state, u, unsure, max(needed - 1, 0))
        chance, shortfall = counting.below(state.intervals.chances, needed)
        if x < 0:
            integrand = shortfall if side < 0 else mean - needed + shortfall
        else:
            integrand = chance if side < 0 else 1.0 - chance
        if lanes.largest(integrand) < (_NEGLIGIBLE_IN_BOUND * state.top if precise else _NEGLIGIBLE):
            break
        if x >= 0:
            t = lanes.fma((u - start) * side, 2 / state.reach[row], -1.0)
            integrand *= series_at_lanes(
                state.series, state.start[row] + 2 * state.terms[row], OUTER_TERMS, t
            )
        result += abs(far - near) * lanes.total(integrand * lanes.load(LANE_WEIGHTS, 0))
        near, room = far, room - width
    return result


def _answer(state: State) -> int:
    """Write the loss of the action that is `asked`. A sample's may be any value above the `answer` so far."""
    x, enough = state.intervals.asked, state.intervals.answer
    if x < 0:
        border, loss = state.best_mean, 0.0
        for y in range(state.k):
            loss += sampling_gain(state, y, abs(state.mean[y] - border))
        for side in 1, -1:
            loss -= _outwards(state, -1, side, border, math.inf, x == PRECISE_STOP)
    else:
        row = state.row[x]
        loss = 0.0 if state.terms[row] else max(state.cost[x] - DENSITY_AT_ZERO * state.step[row], 0.0)
        for side in 1, -1:
            loss += _outwards(
                state, x, side, state.mean[x] + side * state.boundary[row], enough - loss, False
            )
    state.intervals.answer = max(loss, 0.0)
    return 0


@cache
def _compiled() -> Any:
    return c_function(_answer, types.int64(State._numba_type_), cached=True)


def with_losses(state: State) -> State:
    """A state that has solves, made ready for the losses of any number of winners."""
    if state.top > 1:
        state.intervals.several_losses, state.sides = _compiled().address, np.zeros(state.k, np.int64)
        state.intervals.chances = np.zeros((state.top + 1) * WIDTH)
    return state
