"""The stopping rule EOC_{c,k}: go on while some one-stage plan is worth more than it costs.

A reconstruction of the rule in Chick & Frazier (2012); the budgets and rounding are this project's.
With a the best alternative and d_i = μ_a − μ_i, a plan of τ_i whole samples each is valued at
Σ_{i≠a} w_i Ψ(d_i / w_i), where w_i² = s_i(τ_i)² + s_a(τ_a)². Budgets of M = 1, …, 10, then
round(10^1.1), round(10^1.2), … cheapest samples are tried while they cost no more than perfect
information is worth by the same sum. The plan for M is the LL allocation of Chick & Inoue (2001).
Start with S = all unknown alternatives:

    p_i = 1/(v_i + v_a) if a ∈ S, else 1/v_i;   g_i = √p_i φ(√p_i d_i);   g_a = Σ_{i∈S, i≠a} g_i
    τ_i = (M min c + Σ_S c_j n_j) √(λ_i g_i / c_i) / Σ_S √(c_j λ_j g_j) − n_i

Drop every i with τ_i < 0 from S and repeat. Then round by largest remainder, to round(Σ τ) samples
and at least one.
"""

import math

import numpy as np

from sweep_kernels.belief.state import State
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes, load, store, where
from sweep_kernels.maths import normal

_BUDGETS = np.array([*range(1, 10), *(float(round(10 ** (tenths / 10))) for tenths in range(10, 300))])
_LANE = np.arange(float(WIDTH))
_ROUNDING = 1e-9  # an allocation that is zero but for rounding error stays in S

# Arrays in state.work. The best alternative's own entries are zero: it is handled apart.
_COUNT, _DENSITY, _WEIGHT, _LONE_WEIGHT, _MEMBER, _PLAN, _REMAINDER = range(7)


@inline
def _get(state: State, array: int, i: int) -> Lanes:
    return load(state.work, array * state.stride + i)


@inline
def _put(state: State, array: int, i: int, values: Lanes) -> None:
    store(state.work, array * state.stride + i, values)


@inline
def _for_best(state: State, i: int, own: Lanes, others: Lanes) -> Lanes:
    return where(load(_LANE, 0) == state.best - i, own, others)


@inline
def _density(gap: Lanes, variance: Lanes) -> Lanes:
    """g, up to a constant factor. It never underflows to zero, so a plan always exists."""
    precision = 1.0 / variance
    return lanes.sqrt(precision) * lanes.exp(lanes.maximum(-0.5 * precision * gap * gap, -400.0))


@helper
def _prepare(state: State) -> tuple[float, float]:
    """Tabulate what every budget shares, and return the least and greatest cost of a sample."""
    cheapest, dearest = lanes.broadcast(math.inf), lanes.broadcast(0.0)
    for i in range(0, state.stride, WIDTH):
        variance, cost, noise = load(state.variance, i), load(state.cost, i), load(state.sampling_variance, i)
        gap, rival = state.best_mean - load(state.mean, i), _for_best(state, i, 0.0, variance) > 0.0
        density = where(rival, _density(gap, variance + state.variance[state.best]), 0.0)
        _put(state, _COUNT, i, where(variance > 0.0, noise / variance, 0.0))
        _put(state, _DENSITY, i, density)
        _put(state, _WEIGHT, i, lanes.sqrt(noise / cost * density))
        _put(state, _LONE_WEIGHT, i, where(rival, lanes.sqrt(noise / cost * _density(gap, variance)), 0.0))
        cheapest = lanes.minimum(cheapest, where(variance > 0.0, cost, math.inf))
        dearest = lanes.maximum(dearest, where(variance > 0.0, cost, 0.0))
    return -lanes.largest(0.0 - cheapest), lanes.largest(dearest)


@inline
def _allocate(state: State, money: float) -> None:
    """Write the LL allocation to _PLAN."""
    best = state.best
    best_in = state.variance[best] > 0
    best_count = state.work[_COUNT * state.stride + best]
    for i in range(0, state.stride, WIDTH):
        _put(state, _MEMBER, i, where(_get(state, _DENSITY, i) > 0.0, 1.0, 0.0))
    while True:
        weights = _WEIGHT if best_in else _LONE_WEIGHT
        density = sunk = weight = lanes.broadcast(0.0)
        for i in range(0, state.stride, WIDTH):
            member = _get(state, _MEMBER, i)
            density += member * _get(state, _DENSITY, i)
            sunk += member * load(state.cost, i) * _get(state, _COUNT, i)
            weight += member * load(state.cost, i) * _get(state, weights, i)
        funds, total_weight, best_plan = money + lanes.total(sunk), lanes.total(weight), 0.0
        if best_in:
            best_weight = math.sqrt(state.sampling_variance[best] / state.cost[best] * lanes.total(density))
            best_weight = best_weight if total_weight > 0 else 1.0  # alone in S, it gets everything
            funds += state.cost[best] * best_count
            total_weight += state.cost[best] * best_weight
            best_plan = funds / total_weight * best_weight - best_count
        dropped = lanes.broadcast(0.0)
        for i in range(0, state.stride, WIDTH):
            member = _get(state, _MEMBER, i)
            plan = member * (funds / total_weight * _get(state, weights, i) - _get(state, _COUNT, i))
            dropped = where(plan < -_ROUNDING, 1.0, dropped)
            _put(state, _MEMBER, i, where(plan < -_ROUNDING, 0.0, member))
            _put(state, _PLAN, i, lanes.maximum(_for_best(state, i, best_plan, plan), 0.0))
        if best_plan < -_ROUNDING:
            best_in = False
        elif lanes.first_true(dropped > 0.0) == WIDTH:
            return


@inline
def _round(state: State) -> None:
    """Round _PLAN to whole samples."""
    exact = whole = lanes.broadcast(0.0)
    for i in range(0, state.stride, WIDTH):
        plan = _get(state, _PLAN, i)
        exact, whole = exact + plan, whole + lanes.floor(plan)
        _put(state, _PLAN, i, lanes.floor(plan))
        _put(state, _REMAINDER, i, where(plan > 0.0, plan - lanes.floor(plan), -1.0))
    for _ in range(int(max(np.rint(lanes.total(exact)), 1.0) - lanes.total(whole))):
        remainders = _get(state, _REMAINDER, 0)
        for i in range(WIDTH, state.stride, WIDTH):
            remainders = lanes.maximum(remainders, _get(state, _REMAINDER, i))
        tied = lanes.largest(remainders) - _ROUNDING
        for i in range(0, state.stride, WIDTH):
            lane = lanes.first_true(_get(state, _REMAINDER, i) > tied)
            if lane < WIDTH:
                chosen = load(_LANE, 0) == lane
                _put(state, _PLAN, i, _get(state, _PLAN, i) + where(chosen, 1.0, 0.0))
                _put(state, _REMAINDER, i, where(chosen, -1.0, _get(state, _REMAINDER, i)))
                break


@inline
def _information_value(state: State, i: int, variance: Lanes) -> Lanes:
    """w Ψ(d/w) for the rivals in one set of lanes, given w²."""
    spread = lanes.sqrt(_for_best(state, i, 0.0, variance))
    return where(
        spread > 0.0, spread * normal.loss_of_lanes((state.best_mean - load(state.mean, i)) / spread), 0.0
    )


@helper
def _worth_its_cost(state: State, money: float) -> bool:
    _allocate(state, money)
    _round(state)
    planned = state.work[_PLAN * state.stride + state.best]
    learned = (
        state.variance[state.best] * planned / (state.work[_COUNT * state.stride + state.best] + planned)
        if planned
        else 0.0
    )
    profit = lanes.broadcast(0.0)
    for i in range(0, state.stride, WIDTH):
        plan = _get(state, _PLAN, i)
        own = where(plan > 0.0, load(state.variance, i) * plan / (_get(state, _COUNT, i) + plan), 0.0)
        profit += _information_value(state, i, own + learned) - plan * load(state.cost, i)
    return bool(lanes.total(profit) > 0)


@helper
def _most_samples_that_pay(state: State, most: float, cheapest: float) -> float:
    """Lower a limit on the size of any plan that pays, to spare trying the larger budgets.

    T samples give w² ≤ VR / (V + R), with V = v_i + v_a and R = T times the larger v²/λ of the two.
    """
    best_rate = state.variance[state.best] ** 2 / state.sampling_variance[state.best]
    while most >= 1:
        worth = lanes.broadcast(0.0)
        for i in range(0, state.stride, WIDTH):
            variance = load(state.variance, i)
            rate = most * lanes.maximum(variance * variance / load(state.sampling_variance, i), best_rate)
            variance += state.variance[state.best]
            worth += _information_value(state, i, where(rate > 0.0, variance * rate / (variance + rate), 0.0))
        fewer = np.floor(lanes.total(worth) / cheapest * (1 + _ROUNDING))
        if fewer > 0.9 * most:
            return float(min(fewer, most))
        most = fewer
    return 0.0


def stop_eoc(state: State) -> bool:
    cheapest, dearest = _prepare(state)
    perfect = lanes.broadcast(0.0)
    for i in range(0, state.stride, WIDTH):
        perfect += _information_value(state, i, load(state.variance, i) + state.variance[state.best])
    affordable = lanes.total(perfect) / cheapest
    # The order of the budgets does not matter, so try first the one that last paid.
    if _BUDGETS[state.player.hint] <= affordable and _worth_its_cost(
        state, _BUDGETS[state.player.hint] * cheapest
    ):
        return False
    most = _most_samples_that_pay(state, np.floor(affordable), cheapest)
    if most == 0:
        return True
    for budget in range(len(_BUDGETS)):
        if _BUDGETS[budget] > min(affordable, (most + 0.6) * dearest / cheapest):
            break
        if budget != state.player.hint and _worth_its_cost(state, _BUDGETS[budget] * cheapest):
            state.player.hint = budget
            return False
    return True
