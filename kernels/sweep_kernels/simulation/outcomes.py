"""Simulate a policy up to some budgets, and judge what it would select at each. One path serves them all.

On a truth, the selection is judged by the true means. On a problem, its opportunity cost is that expected
under the last posterior, which has the same mean as the loss against drawn true means and far less variance.
Whether it is correct is judged by true means that are drawn from that posterior.

A rule that takes a Batch decides for eight replications at once. Each has its own random numbers, so their
number changes no result.
"""

import math
import random
from collections.abc import Sequence

import numba
import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.batch import (
    Batch,
    batch_at,
    choice_in,
    find_leaders,
    show,
    show_everywhere,
    show_ranks,
    toss,
)
from sweep_kernels.belief.leaders import Leaders, rank_after
from sweep_kernels.belief.selection import judge, pick
from sweep_kernels.belief.state import FAILED, STOP, State, find_best
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.compiler.struct import call, view_of
from sweep_kernels.estimators.outcomes import (
    LOG_UNIT,
    LOSS,
    NO_WEIGHT,
    SAMPLES,
    SHARES,
    SPENT,
    UNSTOPPED,
    VALUE,
    WEIGHT_TOTALS,
    WRONG,
)
from sweep_kernels.estimators.worlds import PLAIN_EVERY
from sweep_kernels.maths import maximum, streams
from sweep_kernels.simulation.policy import Policy, decide, start_drawing
from sweep_kernels.simulation.weights import Mixture, add_mistake, draw_world, is_plain
from sweep_kernels.simulation.world import Scene, World, begin, sample

_state_at, _world_at, _leaders_at = view_of(State), view_of(World), view_of(Leaders)
_UNDECIDED = FAILED - 1
_ROW, _SHIFT, _SUM, _SQUARES = range(4)  # sums are of the differences from the block's first replication


def simulate_outcomes(
    policy: Policy, scenes: Sequence[Scene], budgets: Integers, seed: int, first: int, count: int
) -> Floats:
    """The blocks of replications first, …, first + count − 1 at rising budgets, one after another.

    As many run side by side as there are scenes, and the first has the policy's own state. There may be
    several only for a sampling rule that takes a Batch.
    """
    sums, scene = np.zeros((len(budgets), 4, SHARES + policy.state.k)), scenes[0]
    policy.state.reseeds = policy.uses_generators
    table = np.array([[each.state.address, each.world.address, each.leaders.address] for each in scenes])
    is_together = policy.batch is not None and len(scenes) > 1 and policy.state.first_unknown >= 0
    batch = policy.batch.address if policy.batch and is_together else 0
    weights = np.zeros((len(budgets), WEIGHT_TOTALS))
    weights[:, LOG_UNIT] = NO_WEIGHT
    given = table, batch, scene.given, scene.mixture, budgets, np.uint64(seed), first, count, sums, weights
    policy.play(seed, first, lambda: _replicate(*given))
    rows = len(range(-first % PLAIN_EVERY, count, PLAIN_EVERY)) if scene.mixture.size else count
    offset, ones = sums[:, _SUM] / max(rows, 1), np.ones((len(budgets), 1))
    parts = count * ones, weights, rows * ones, sums[:, _SHIFT] + offset, sums[:, _SQUARES] - rows * offset**2
    return np.hstack(parts).ravel()


@helper
def _judge_by_the_posterior(state: State, world: World, stream: np.uint64, row: Floats) -> None:
    work = numba.carray(state.work, (3, state.k))
    behind, sd, theta, chosen = work[0], work[1], work[2], 0.0
    for x in range(state.k):
        behind[x], sd[x] = state.mean[x] - state.best_mean, math.sqrt(state.variance[x])
        theta[x] = behind[x] + sd[x] * streams.normal(streams.branch(stream, x))
    for place in range(state.wanted):
        chosen += behind[state.picks[place]]
    row[WRONG] = judge(state, theta)[1] > 0
    if state.wanted > 1:
        row[LOSS] = max(maximum.expected_top(behind, sd, state.wanted, world.scratch) - chosen, 0.0)
    else:
        row[LOSS] = maximum.expected_maximum(behind, sd) - chosen if state.k > 1 else 0.0
    row[VALUE] = chosen + state.wanted * state.best_mean


@inline
def _add(sums: Floats, is_first: bool) -> None:
    for column in range(sums.shape[1]):
        if is_first:
            sums[_SHIFT, column] = sums[_ROW, column]
        change = sums[_ROW, column] - sums[_SHIFT, column]
        sums[_SUM, column] += change
        sums[_SQUARES, column] += change * change


@helper
def _write_row(state: State, world: World, stream: np.uint64, row: Floats) -> None:
    pick(state)
    if world.is_truth:
        row[VALUE], row[LOSS] = judge(state, numba.carray(state.true_mean, state.k))
        row[WRONG] = row[LOSS] > 0
    else:
        _judge_by_the_posterior(state, world, stream, row)
    spent, per_sample = 0.0, 1 / max(state.samples, 1)
    for x in range(state.k):
        spent += state.cost[x] * state.count[x]
        row[SHARES + world.given_place[x]] = state.count[x] * per_sample
    row[SAMPLES], row[SPENT] = state.samples, spent
    row[VALUE] += state.wanted * state.origin - spent * world.has_cost


@helper
def _weigh(state: State, world: World, mixture: Mixture, loss: float, totals: Floats) -> None:
    for x in range(state.k):
        own = world.given_place[x]
        mixture.sums[own], mixture.counts[own] = world.sums[x], state.count[x]
    add_mistake(mixture, loss, totals)


@helper
def _go_on(state: State, world: World, tree: Leaders, action: int, budget: int) -> int:
    """Until it stops or reaches the budget, where it is asked only if it may end by itself."""
    while True:
        if action == _UNDECIDED and (state.samples < budget or state.may_select or state.may_stop):
            action = decide(state)
        if action < 0 or state.samples >= budget:
            return action
        sample(state, world, action)
        rank_after(state, tree, action)
        action = _UNDECIDED


@helper
def _go_on_together(batch: Batch, table: Integers, budget: int) -> None:
    """`table` has the addresses of each lane's state and world."""
    show_everywhere(batch, _state_at(table[0, 0]))
    for lane in range(1, len(table)):
        state = _state_at(table[lane, 0])
        show_ranks(batch, lane, state)
        toss(batch, lane, state)
        for x in range(state.k):
            show(batch, lane, state, x)
    for _ in range(budget - _state_at(table[0, 0]).samples):
        call(batch.rule, batch)
        for lane in range(len(table)):
            state = _state_at(table[lane, 0])
            x = choice_in(batch, lane, state)
            sample(state, _world_at(table[lane, 1]), x)
            show(batch, lane, state, x)
            if batch.is_random:
                toss(batch, lane, state)
            if batch.wanted > 1:
                find_best(state)
                show_ranks(batch, lane, state)
        if batch.wanted == 1:
            find_leaders(batch)
    for lane in range(len(table)):
        find_best(_state_at(table[lane, 0]))


@kernel
def _replicate(
    table: Integers,
    batch: int,
    given: State,
    mixture: Mixture,
    budgets: Integers,
    seed: np.uint64,
    first: int,
    count: int,
    sums: Floats,
    weights: Floats,
) -> int:
    first_plain = first
    while not is_plain(mixture, first_plain):
        first_plain += 1
    for start in range(first, first + count, len(table) if batch else 1):
        used, action = table[: first + count - start if batch else 1], _UNDECIDED
        for lane in range(len(used)):
            state, world = _state_at(used[lane, 0]), _world_at(used[lane, 1])
            if mixture.size:
                draw_world(mixture, state.k, seed, start + lane)
            begin(state, world, given, _leaders_at(used[lane, 2]), mixture.shifts, seed, start + lane)
            start_drawing(state, seed, start + lane)
            if state.reseeds:  # or a longer path would change the draws of the next replication
                number = np.int64(np.uint64(state.rule_stream) >> np.uint64(32))
                np.random.seed(number)  # noqa: NPY002
                random.seed(int(number))
        for at in range(len(budgets)):
            if batch:
                _go_on_together(batch_at(batch), used, budgets[at])
            for lane in range(len(used)):
                state, world, row = _state_at(used[lane, 0]), _world_at(used[lane, 1]), sums[at, _ROW]
                action = _go_on(state, world, _leaders_at(used[lane, 2]), action, budgets[at])
                if action == FAILED:
                    return FAILED
                _write_row(state, world, streams.of(seed, streams.MEANS, start + lane), row)
                row[UNSTOPPED] = action != STOP
                if is_plain(mixture, start + lane):
                    _add(sums[at], start + lane == first_plain)
                if mixture.size and row[WRONG]:
                    _weigh(state, world, mixture, row[LOSS], weights[at])
    return STOP
