"""`lagrangian`: the bound UB* of Xie & Frazier (2013).

For any d, max μ ≤ d + Σ (μ_x − d)⁺. With that reward the alternatives no longer interact, so

    r ≤ R(d) = d + Σ [(μ_x − d)⁺ + V_x(μ_x − d)].

R is convex with slope 1 − Σ (1 − F_x(d)). Its minimum often sits on a kink, so it is found by
bisection on the sign of the slope. For the best m, the d and the 1 are m d and m.
"""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.losses import chance_above, excess, rank
from sweep_kernels.belief.state import State, best_sum, lower_end, twins
from sweep_kernels.compiler.jit import helper, kernel


def lagrangian(state: State) -> tuple[float, float]:
    """The bound and d*, the largest minimiser of R."""
    value, standard = _minimise(state)
    return state.top * state.origin + value, state.origin + standard


def last_share(state: State, standards: Floats) -> Floats:
    """R_x(d) = d/k + (μ_x − d)⁺ + V_x(μ_x − d) for the last alternative."""
    return standards * state.top / state.k + _last_excess(state, standards - state.origin)


@kernel
def _last_excess(state: State, standards: Floats) -> Floats:
    result = np.empty(len(standards))
    for i in range(len(standards)):
        result[i] = excess(state, state.k - 1, standards[i])
    return result


@helper
def _rises(state: State, standard: float) -> bool:
    """Whether R rises just above a standard."""
    expected_above = share = 0.0
    for place in range(state.k):
        x = state.intervals.order[place]
        if state.intervals.upper[x] <= standard or expected_above >= state.top:
            break
        if standard < lower_end(state, x):
            share = 1.0
        elif place == 0 or not twins(state, x, state.intervals.order[place - 1]):
            share = chance_above(state, x, standard)
        expected_above += share
    return expected_above < state.top


@kernel
def _minimise(state: State) -> tuple[float, float]:
    rank(state)
    low, high = state.intervals.best_bottom, state.intervals.upper[state.intervals.order[0]]
    for x in range(state.k if state.top > 1 else 0):
        low = min(low, lower_end(state, x))
    if _rises(state, low):
        high = low
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if _rises(state, middle) else (middle, high)
    value = state.top * high
    for x in range(state.k):
        value += excess(state, x, high)
    return max(value, best_sum(state)), high
