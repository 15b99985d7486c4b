"""Rules that sample by expected improvement: E(θ_x − θ_i)⁺ = s Ψ((μ_i − μ_x) / s), with s² = v_x + v_i."""

import math

from sweep_kernels.belief.state import State
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import WIDTH, load, where
from sweep_kernels.maths import normal
from sweep_kernels.rules.choosing import highest, if_unknown, uniform

_FAR = 15.0  # standard deviations; beyond, improvements are compared by their logarithms


@helper
def _best_of_the_far(state: State, mean: float, variance: float, skipped: int) -> int:
    choice, best_index = skipped, -math.inf
    for x in range(state.k):
        if x != skipped and state.variance[x] > 0:
            spread = math.sqrt(state.variance[x] + variance)
            gap = mean - state.mean[x]
            index = math.log(spread) + normal.log_loss(abs(gap) / spread)
            index = math.log(math.exp(index) - gap) if gap < 0 else index
            if choice == skipped or index > best_index:
                choice, best_index = x, index
    return choice


@inline
def _most_improving(state: State, mean: float, variance: float, skipped: int) -> int:
    """On a θ of this mean and variance. If no other can be sampled, it is the skipped one."""
    for i in range(0, state.stride, WIDTH):
        gap, spread = mean - load(state.mean, i), lanes.sqrt(load(state.variance, i) + variance)
        gain = spread * normal.loss_of_lanes(lanes.absolute(gap) / spread) - lanes.minimum(gap, 0.0)
        lanes.store(state.work, i, if_unknown(state, i, where(lanes.places(i) == skipped, -math.inf, gain)))
    x = highest(state, state.work)
    is_near = (mean - state.mean[x]) ** 2 < _FAR**2 * (state.variance[x] + variance)
    return x if is_near and state.work[x] > 0 else _best_of_the_far(state, mean, variance, skipped)


def sample_top_two_ei(state: State, beta: float) -> int:
    """With the chance β the largest E(θ_i − max μ)⁺, and else the most improving on that i.

    Qin, Klabjan & Russo (2017).
    """
    first = _most_improving(state, state.best_mean, 0.0, -1)
    if uniform(state) < beta:
        return first
    return _most_improving(state, state.mean[first], state.variance[first], first)


def sample_mcei(state: State) -> int:
    """The leader if its n²/λ is below the rivals' sum, and else the rival most improving on it.

    Chen & Ryzhov (2019). A belief counts as n = λ/v samples.
    """
    best, rivals = state.best, lanes.broadcast(0.0)
    for i in range(0, state.stride, WIDTH):
        variance = where(lanes.places(i) == best, 0.0, load(state.variance, i))
        rivals += where(variance > 0.0, load(state.sampling_variance, i) / (variance * variance), 0.0)
    # Exact balances are common, as 6² = 9 × 2², and must not be left to rounding.
    if state.sampling_variance[best] < (1 - 1e-12) * lanes.total(rivals) * state.variance[best] ** 2:
        return best
    return _most_improving(state, state.best_mean, state.variance[best], best)
