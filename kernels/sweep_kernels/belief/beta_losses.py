"""The losses of `losses` and `several` for Beta beliefs, as sums over the standards of their tables.

Join max(μ, d) + V by straight lines between the standards. Its slope F is then constant in each cell, so Y
takes only those values, and still has the mean μ. With A the number of the Y above u, and N the m-th largest
Y of the others,

    B = ∫ E min(m, A) du,        loss(sample x) = E[V_x(N) − C_x(N)].

N is always one of the standards, so these hold exactly, however few there are.
"""

from sweep_kernels.belief import losses
from sweep_kernels.belief.beta_state import BetaState, beta_state, gain_at_once, own_run, runs_after, table_of
from sweep_kernels.belief.state import best_sum, border, twins
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline, stay_a_call
from sweep_kernels.compiler.lanes import WIDTH, Lanes
from sweep_kernels.compiler.struct import overrides
from sweep_kernels.maths import counting
from sweep_kernels.single.beta_table import Run, cell_of, continuing, gain_at, gains_from

__all__ = ["BetaState", "beta_state"]  # whatever may read a loss takes them from here, with the overrides

_ROUNDING = 1e-10  # of a cost: a smaller loss is 0


@inline
def _slopes(state: BetaState, x: int, first: int) -> Lanes:
    """F_x in eight cells."""
    table, run = table_of(state, x), own_run(state, x)
    per_width = lanes.load(table.per_width, first)
    above_mean = (lanes.load(table.standard, first + 1) - state.mean[x]) * per_width
    change = (gains_from(table, run, first + 1) - gains_from(table, run, first)) * per_width
    return lanes.minimum(lanes.maximum(lanes.minimum(lanes.maximum(above_mean, 0.0), 1.0) + change, 0.0), 1.0)


@inline
def _too_few_above(state: BetaState, skip: int, first: int) -> tuple[Lanes, Lanes]:
    """In eight cells and without one alternative: the chance that A < m, and E(m − A)⁺."""
    chances, product, last = state.intervals.chances, lanes.broadcast(1.0), -1
    below = product
    if state.top > 1:
        counting.start(chances, state.top - 1)
    for place in range(state.k):
        x = state.intervals.order[place]
        if state.run_high[x] <= first:
            break
        if x != skip:
            if last < 0 or not twins(state, x, last):
                below, last = _slopes(state, x, first), x
            product *= below
            if state.top > 1:
                counting.add(chances, state.top - 1, below)
    return counting.below(chances, state.top) if state.top > 1 else (product, product)


@overrides(losses.stop_loss, BetaState)
def stop_loss(state: BetaState, precise: bool) -> float:
    stay_a_call()
    table, low = state.table, state.run_low[state.intervals.bottom_holder]  # at least m are surely above it
    for place in range(state.top if state.top > 1 else 0):
        low = min(low, state.run_low[state.by_mean[place]])
    high = state.run_high[state.intervals.order[state.top]] if state.k > 1 else 0
    if high <= low:
        return 0.0
    above = lanes.broadcast(0.0)
    for first in range(low, state.run_high[state.intervals.order[0]], WIDTH):
        widths = lanes.load(table.standard, first + 1) - lanes.load(table.standard, first)
        above += widths * (state.top - _too_few_above(state, -1, first)[1])
    return max(float(state.top * table.standard[low] + lanes.total(above) - best_sum(state)), 0.0)


@inline
def _forgone(state: BetaState, x: int, up: Run, down: Run, first: int) -> Lanes:
    """V − C at eight standards. It is 0 within the run of x, and c outside those that can follow."""
    table = table_of(state, x)
    sampled = continuing(table, up, down, state.alpha[x], state.beta[x], state.cost[x], first)
    return gains_from(table, own_run(state, x), first) - sampled


@overrides(losses.sample_loss, BetaState)
def sample_loss(state: BetaState, x: int, enough: float) -> float:
    """Summed by parts, so only the cells in which V − C changes count."""
    stay_a_call()
    up, down = runs_after(state, x)
    first, total = min(up[1], down[1]), lanes.broadcast(0.0)
    if state.top == 1 and state.intervals.bottom_holder != x:
        first = max(first, state.run_low[state.intervals.bottom_holder])
    while first < max(up[2], down[2]) and state.k > 1:
        if state.run_low[x] < first < state.run_high[x] - 1:
            first = state.run_high[x] - 1
        falls = _forgone(state, x, up, down, first) - _forgone(state, x, up, down, first + 1)
        total += falls * _too_few_above(state, x, first)[0]
        first += WIDTH
    loss = float(state.cost[x] + lanes.total(total))
    return loss if abs(loss) > _ROUNDING * state.cost[x] else 0.0


@helper
def continuing_against(state: BetaState, x: int, standard: float) -> float:
    """C_x anywhere. Its first sample is exact, so it tells where V ends more finely than the cells do."""
    table, alpha, beta = table_of(state, x), state.alpha[x], state.beta[x]
    up, down = runs_after(state, x)
    later = (alpha * gain_at(table, up, standard) + beta * gain_at(table, down, standard)) / (alpha + beta)
    return float(gain_at_once(alpha, beta, standard) + later - state.cost[x])


@overrides(losses.gain_at_border, BetaState)
def gain_at_border(state: BetaState, x: int) -> float:
    standard, table = border(state, x), state.table
    may_gain = table.standard[state.run_low[x]] <= standard <= table.standard[state.run_high[x]]
    return max(continuing_against(state, x, standard), 0.0) if may_gain else 0.0


@overrides(losses.excess, BetaState)
def excess(state: BetaState, x: int, standard: float) -> float:
    table, mean = table_of(state, x), state.mean[x]
    cell = cell_of(table, standard)
    low, high = max(mean - table.standard[cell], 0.0), max(mean - table.standard[cell + 1], 0.0)
    joined = low + (high - low) * (standard - table.standard[cell]) * table.per_width[cell]
    return float(joined + gain_at(table, own_run(state, x), standard))


@overrides(losses.chance_above, BetaState)
def chance_above(state: BetaState, x: int, standard: float) -> float:
    slopes = _slopes(state, x, cell_of(state.table, standard))
    return float(1 - lanes.total(lanes.where(lanes.places(0) == 0.0, slopes, 0.0)))


@overrides(losses.reach_of, BetaState)
def reach_of(state: BetaState, x: int) -> float:
    up, down = runs_after(state, x)
    return float(state.table.standard[max(up[2], down[2])] - state.intervals.upper[x])


@overrides(losses.is_futile, BetaState)
def is_futile(state: BetaState, x: int) -> bool:
    """Two means in one cell would seem worth telling apart for ever."""
    return bool(state.terms[state.row[x]] == 0)
