"""Knowledge-gradient rules: KG1 (Frazier & Powell 2008) and KG* (Frazier & Powell 2010).

m samples of x move its mean by N(0, s(m)²), s(m)² = v m / (n + m), which is worth
EVI(m) = s(m) Ψ(Δ / s(m)). KG1 ranks by EVI(1) / c. KG* ranks by EVI(m*) / (c m*), where
m* = max(1, (n/4) (q − 1 + √(q² + 6q + 1))) and q = Δ²/v. Indices are compared by their logarithms.

For Beta beliefs EVI is exact. It is no longer smooth in a small m, so KG* tries each of those too. And
EVI(1) is often 0 for every alternative, so KG1 would sample the first for ever. It then chooses as KG* does.
"""

import math

from sweep_kernels.belief.beta_batches import log_best_rate
from sweep_kernels.belief.beta_state import BetaState
from sweep_kernels.belief.state import State, border, distance, gain_of_one, twins
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.struct import overridable, overrides
from sweep_kernels.maths import normal


@overridable
def _log_kg1(state: State, x: int, gap: float) -> float:
    row = state.row[x]
    if math.isnan(state.sampling_memo[row]):
        state.sampling_memo[row] = math.log(state.step[row] / state.cost[x])
    return float(state.sampling_memo[row] + normal.log_loss(gap * state.per_step[row]))


@overrides(_log_kg1, BetaState)
def _log_kg1_of_beta(state: BetaState, x: int, gap: float) -> float:
    return math.log(gain_of_one(state, x) / state.cost[x])


@inline
def _best_batch(n: float, q: float) -> float:
    """m*, in a form that does not cancel for a small q."""
    return max(1.0, n / 4 * (q + q * (q + 6) / (1 + math.sqrt(q * (q + 6) + 1))))


@overridable
def _log_kg_star(state: State, x: int, gap: float) -> float:
    variance = state.variance[x]
    n = state.sampling_variance[x] / variance
    batch = _best_batch(n, gap * gap / variance)
    spread = math.sqrt(variance * batch / (n + batch))
    return math.log(spread / (state.cost[x] * batch)) + normal.log_loss(gap / spread)


@overrides(_log_kg_star, BetaState)
def _log_kg_star_of_beta(state: BetaState, x: int, gap: float) -> float:
    batch = _best_batch(state.alpha[x] + state.beta[x], gap * gap / state.variance[x])
    return log_best_rate(state.alpha[x], state.beta[x], border(state, x), batch) - math.log(state.cost[x])


@helper
def _kg_star_threshold(state: State, x: int) -> float:
    """The Δ under which the KG* index, which falls with Δ, exceeds 1."""
    if state.variance[x] == 0 or _log_kg_star(state, x, 0.0) <= 0:
        return 0.0
    low, high = 0.0, float(state.step[state.row[x]])
    while _log_kg_star(state, x, high) > 0:
        low, high = high, 2 * high
    for _ in range(44):
        middle = (low + high) / 2
        low, high = (middle, high) if _log_kg_star(state, x, middle) > 0 else (low, middle)
    return high


def sample_kg1(state: State) -> int:
    choice, highest = state.first_unknown, -math.inf
    for x in range(state.k):
        if state.variance[x] > 0:
            index = _log_kg1(state, x, distance(state, x))
            choice, highest = x if index > highest else choice, max(index, highest)
    return choice if highest > -math.inf else _where_none_gains(state)


@overridable
def _where_none_gains(state: State) -> int:
    return state.first_unknown


@overrides(_where_none_gains, BetaState)
def _by_batches(state: BetaState) -> int:
    return _best_by_kg_star(state)


def sample_kg_star(state: State) -> int:
    return _best_by_kg_star(state)


@inline
def _best_by_kg_star(state: State) -> int:
    choice, highest = state.first_unknown, -math.inf
    for x in range(state.k):
        # Of two alternatives at one stage, the farther from the lead has the lower index.
        beaten = (
            x > choice and state.row[x] == state.row[choice] and distance(state, x) >= distance(state, choice)
        )
        if state.variance[x] > 0 and not beaten and not (x > 0 and twins(state, x, x - 1)):
            index = _log_kg_star(state, x, distance(state, x))
            choice, highest = x if index > highest else choice, max(index, highest)
    return choice


def stop_kg1(state: State) -> bool:
    """When no single sample is worth its cost (Frazier & Powell 2008)."""
    for x in range(state.k):  # noqa: SIM110
        if state.variance[x] > 0 and gain_of_one(state, x) > state.cost[x]:
            return False
    return True


def stop_kg_star(state: State) -> bool:
    return _no_batch_pays(state)


@overridable
def _no_batch_pays(state: State) -> bool:
    stop = True
    for x in range(state.k):
        row = state.row[x]
        if math.isnan(state.stopping_memo[row]):
            state.stopping_memo[row] = _kg_star_threshold(state, x)
        stop &= distance(state, x) >= state.stopping_memo[row]
    return stop


@overrides(_no_batch_pays, BetaState)
def _no_batch_pays_of_beta(state: BetaState) -> bool:
    for x in range(state.k):
        if state.variance[x] > state.cost[x] and _log_kg_star(state, x, distance(state, x)) > 0:
            return False
    return True
