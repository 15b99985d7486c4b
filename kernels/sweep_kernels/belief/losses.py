"""The Whittle integral B of a state, and what each action loses against it.

Against a known standard d, one alternative is worth max(μ, d) + V(μ − d), where V is the gain from sampling
it at its best, and C the gain if at least one more sample is taken. That worth is convex in d, and its slope
F is the distribution function of a variable Y on [μ − b, μ + b] with mean μ and an atom at each end. B = E
max Y over independent Y (Whittle 1980; Brown & Smith 2013). With N the largest Y of the others,

    loss(stop) = B − max μ,        loss(sample x) = E max(0, −C_x(μ_x − N)).

Both are B minus what the action is worth when B values the next state. So any policy's value is
B at the start minus its expected sum of losses. The integrals run between the atoms, eight
Gauss-Legendre nodes a piece, and stop where the product of the F is negligible.
"""

import math

from sweep_kernels.belief.state import (
    KEPT_PIECES,
    PIECE_SIZE,
    STOP,
    State,
    distance,
    lower_end,
    twins,
    upper_end,
)
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline, kernel, stay_a_call
from sweep_kernels.compiler.lanes import Lanes
from sweep_kernels.compiler.struct import call, overridable
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.maths.polynomials import LANE_NODES, LANE_WEIGHTS, series_at, series_at_lanes
from sweep_kernels.single.induction import OUTER_TERMS

PRECISE_STOP = STOP - 1  # asks `several` for the loss of stopping with all its digits
_NEGLIGIBLE = 1e-9  # a product of the F
_NEGLIGIBLE_IN_BOUND = 1e-15
_WIDEST_PIECE = 3.0  # in units of the scale on which the integrand changes
_SAMPLES_AHEAD, _SHRINKING = 0.4, 0.8  # fitted, for `losses_ahead`


@inline
def sampling_gain(state: State, x: int, z: float) -> float:
    """V_x(z) for z ≥ 0."""
    row = state.row[x]
    if z >= state.boundary[row]:
        return 0.0
    t = 2 * (z / state.boundary[row]) ** 2 - 1
    return max(state.step[row] * series_at(state.series, state.start[row], state.terms[row], t) - z / 2, 0.0)


@inline
def distribution(state: State, x: int, u: Lanes) -> Lanes:
    """F_x at points inside its interval."""
    row = state.row[x]
    z = u - state.mean[x]
    t = lanes.fma(z * z, 2 / state.boundary[row] ** 2, -1.0)
    slope = series_at_lanes(state.series, state.start[row] + state.terms[row], state.terms[row], t)
    return lanes.fma(z * state.per_step[row], slope, 0.5)


@overridable
def gain_at_border(state: State, x: int) -> float:
    """V_x(Δ_x): what sampling x alone can gain."""
    return sampling_gain(state, x, distance(state, x))


@overridable
def excess(state: State, x: int, standard: float) -> float:
    """E(Y_x − d)⁺ = (μ_x − d)⁺ + V_x(μ_x − d)."""
    z = state.mean[x] - standard
    return max(z, 0.0) + sampling_gain(state, x, abs(z))


@overridable
def chance_above(state: State, x: int, standard: float) -> float:
    """1 − F_x at a point inside its interval."""
    return float(1 - lanes.largest(distribution(state, x, lanes.broadcast(standard))))


@overridable
def reach_of(state: State, x: int) -> float:
    """How far above its interval the loss of sampling x still grows. Call `rank` first."""
    return float(state.reach[state.row[x]])


@overridable
def is_futile(state: State, x: int) -> bool:
    """Whether a rule must pass x over, whatever its loss says."""
    return False


@helper
def rank(state: State) -> None:
    """Sort the intervals by their upper ends, and find the two highest lower ends."""
    intervals = state.intervals
    holder, highest, second = 0, -math.inf, -math.inf
    for x in range(state.k):
        intervals.upper[x], bottom = upper_end(state, x), lower_end(state, x)
        holder = x if bottom > highest else holder
        second = max(second, min(bottom, highest))
        highest = max(bottom, highest)
    intervals.bottom_holder, intervals.best_bottom, intervals.second_bottom = holder, highest, second
    intervals.pieces_kept = 0
    for place in range(1, state.k):  # insertion sort: a sample moves only one
        x = intervals.order[place]
        while place > 0:
            ahead = intervals.order[place - 1]
            if intervals.upper[ahead] > intervals.upper[x] or (
                intervals.upper[ahead] == intervals.upper[x] and ahead < x
            ):
                break
            intervals.order[place] = ahead
            place -= 1
        intervals.order[place] = x


@inline
def is_decided(state: State) -> bool:
    """Whether one interval lies above all others, so that stopping loses nothing. Call `rank` first."""
    order, upper = state.intervals.order, state.intervals.upper
    return bool(state.k == 1 or upper[order[1]] <= lower_end(state, order[0]))


@inline
def _all_below(state: State, active: int, skip: int, u: Lanes) -> Lanes:
    """The product of F over the first `active` alternatives in order, but one."""
    product = factor = lanes.broadcast(1.0)
    last = -1
    for place in range(active):
        x = state.intervals.order[place]
        if x != skip:
            if last < 0 or not twins(state, x, last):
                factor, last = distribution(state, x, u), x
            product *= factor
    return product


@inline
def _kept_product(state: State, piece: int, high: float, low: float, active: int, u: Lanes) -> Lanes:
    """`_all_below` with none left out. The losses of one state mostly integrate over the same pieces."""
    intervals = state.intervals
    at = piece * PIECE_SIZE
    if piece >= intervals.pieces_kept or intervals.pieces[at] != high or intervals.pieces[at + 1] != low:
        intervals.pieces[at], intervals.pieces[at + 1] = high, low
        lanes.store(intervals.pieces, at + 2, _all_below(state, active, -1, u))
        intervals.pieces_kept = max(intervals.pieces_kept, piece + 1)
    return lanes.load(intervals.pieces, at + 2)


@inline
def _integral(
    state: State, x: int, side: int, low: float, high: float, enough: float, precise: bool
) -> float:
    """Integrate from high down to low, with G the distribution function of max Y without x.

    `precise` takes shorter pieces, for a bound. Side 0 integrates G alone. Side +1 integrates −C_x′ (1 − G)
    above the interval of x, and side −1 integrates |C_x′| G below it; they give up once the sum passes
    `enough`.
    """
    intervals = state.intervals
    best_bottom = intervals.second_bottom if x == intervals.bottom_holder else intervals.best_bottom
    row = state.row[max(x, 0)]
    widest = _WIDEST_PIECE * state.step[row] if side else math.inf
    active, crowding, scale, last_atom = 0, 0.0, math.inf, high
    result, piece = 0.0, 0
    while high > low and result <= enough and (side > 0 or high > best_bottom):
        while active < state.k and intervals.upper[intervals.order[active]] >= high and high > best_bottom:
            y = intervals.order[active]
            active += 1
            if y != x:
                own = state.step[state.row[y]]
                own = own / 4 if precise else max(own, state.boundary[state.row[y]] / 4)
                crowding, scale, last_atom = crowding + 1 / own, min(scale, own), intervals.upper[y]
        width, end = widest, low
        if high > best_bottom:
            # A product of many F falls fast just under the top of an interval, so pieces start short.
            crowded = max(12 / crowding, min((last_atom - high) / 4, scale / 2))
            width, end = min(width, _WIDEST_PIECE * scale, crowded), max(end, best_bottom)
            if active < state.k:
                end = max(end, intervals.upper[intervals.order[active]])
        end = max(end, high - max(width, 1e-15 * abs(high)))
        u = lanes.fma(lanes.load(LANE_NODES, 0), high - end, end)
        integrand = lanes.broadcast(0.0)
        if high > best_bottom:
            if side < 0 or piece == KEPT_PIECES:
                integrand = _all_below(state, active, x, u)
            else:
                integrand, piece = _kept_product(state, piece, high, end, active, u), piece + 1
            if lanes.largest(integrand) < (_NEGLIGIBLE_IN_BOUND if precise else _NEGLIGIBLE):
                best_bottom = end
        if side:
            outside = (u - state.mean[x]) * side - state.boundary[row]
            t = lanes.fma(outside, 2 / state.reach[row], -1.0)
            slope = series_at_lanes(state.series, state.start[row] + 2 * state.terms[row], OUTER_TERMS, t)
            integrand = slope * (1.0 - integrand if side > 0 else integrand)
        result += (high - end) * lanes.total(integrand * lanes.load(LANE_WEIGHTS, 0))
        high = end
    return result


@inline
def _of_several(state: State, action: int, enough: float) -> float:
    intervals = state.intervals
    intervals.asked, intervals.answer = action, enough
    call(intervals.several_losses, state)
    return intervals.answer


@overridable
def stop_loss(state: State, precise: bool) -> float:
    """B − max μ: the most that further sampling can gain. Call `rank` first."""
    stay_a_call()
    intervals = state.intervals
    if state.top > 1:
        return _of_several(state, PRECISE_STOP if precise else STOP, math.inf)
    if state.k == 1 or (
        intervals.order[0] == intervals.bottom_holder
        and intervals.upper[intervals.order[1]] <= intervals.best_bottom
    ):
        return 0.0  # one interval lies above all others
    highest = intervals.upper[intervals.order[0]]
    below = _integral(state, -1, 0, intervals.best_bottom, highest, math.inf, precise)
    return max(highest - state.best_mean - below, 0.0)


@overridable
def sample_loss(state: State, x: int, enough: float) -> float:
    """The loss from sampling x, or some value above `enough`. Call `rank` first."""
    stay_a_call()
    intervals = state.intervals
    if state.top > 1:
        return _of_several(state, x, enough)
    row, upper = state.row[x], intervals.upper[x]
    if state.k == 1 or upper + state.reach[row] <= intervals.best_bottom:
        return float(state.cost[x])
    loss = 0.0 if state.terms[row] else max(state.cost[x] - DENSITY_AT_ZERO * state.step[row], 0.0)
    if intervals.order[0] != x:
        high = min(upper + state.reach[row], intervals.upper[intervals.order[0]])
        loss += _integral(state, x, 1, upper, high, enough - loss, False)
    if intervals.bottom_holder == x:
        bottom = intervals.best_bottom
        loss += _integral(state, x, -1, bottom - state.reach[row], bottom, enough - loss, False)
    return max(loss, 0.0)


@inline
def losses_ahead(state: State, x: int) -> float:
    """Roughly how many samples of x are still to come, if it is sampled now. See the policy `farsighted`."""
    row = state.row[x]
    crossing, width = state.boundary[row] * state.per_step[row], state.boundary[row] ** 2 / state.variance[x]
    return float(1 + _SAMPLES_AHEAD * crossing**2 / (1 + _SHRINKING * width))


@kernel
def possible_gain(state: State) -> float:
    """B − max μ, with all its digits."""
    rank(state)
    return stop_loss(state, True)
