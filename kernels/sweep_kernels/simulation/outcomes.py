"""Simulate a policy up to some budgets, and judge what it would select at each. One path serves them all.

On a truth, the selection is judged by the true means. On a problem, its opportunity cost is that expected
under the last posterior, which has the same mean as the loss against drawn true means and far less variance.
Whether it is correct is judged by true means that are drawn from that posterior.

Each step of a replication waits for the one before it. So a few replications take their steps in turn, and the
processor works on one while another waits. Each has its own random numbers, so their number changes no result.
"""

import math
import random
from collections.abc import Sequence
from itertools import cycle, islice

import numba
import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.leaders import Leaders
from sweep_kernels.belief.selection import judge, pick
from sweep_kernels.belief.state import FAILED, STOP, State
from sweep_kernels.compiler.jit import helper, inline, kernel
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

SIDE_BY_SIDE = 4
_UNDECIDED = FAILED - 1
_ROW, _SHIFT, _SUM, _SQUARES = range(4)  # sums are of the differences from the block's first replication


def simulate_outcomes(
    policy: Policy, scenes: Sequence[Scene], budgets: Integers, seed: int, first: int, count: int
) -> Floats:
    """The blocks of replications first, …, first + count − 1 at rising budgets, one after another.

    As many run side by side as there are scenes, and the first has the policy's own state.
    """
    sums, scene = np.zeros((len(budgets), 4, SHARES + policy.state.k)), scenes[0]
    policy.state.reseeds = policy.uses_generators
    states, worlds, trees = zip(*(each[:3] for each in islice(cycle(scenes), SIDE_BY_SIDE)), strict=True)
    weights = np.zeros((len(budgets), WEIGHT_TOTALS))
    weights[:, LOG_UNIT] = NO_WEIGHT
    given = len(scenes), scene.given, scene.mixture, budgets, np.uint64(seed), first, count, sums, weights
    policy.play(seed, first, lambda: _replicate(states, worlds, trees, *given))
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
def _go_on(
    states: tuple[State, ...],
    worlds: tuple[World, ...],
    trees: tuple[Leaders, ...],
    actions: Integers,
    budget: int,
) -> None:
    """Until each has stopped or reached the budget. There it is asked only if it may end by itself."""
    is_busy = True
    while is_busy:
        is_busy = False
        for i in range(len(actions)):
            state = states[i]
            if actions[i] == _UNDECIDED and (state.samples < budget or state.may_select or state.may_stop):
                actions[i] = decide(state)
        for i in range(len(actions)):
            if actions[i] >= 0 and states[i].samples < budget:
                sample(states[i], worlds[i], trees[i], actions[i])
                actions[i], is_busy = _UNDECIDED, True


@kernel
def _replicate(
    states: tuple[State, ...],
    worlds: tuple[World, ...],
    trees: tuple[Leaders, ...],
    width: int,
    given: State,
    mixture: Mixture,
    budgets: Integers,
    seed: np.uint64,
    first: int,
    count: int,
    sums: Floats,
    weights: Floats,
) -> int:
    all_actions, first_plain = np.empty(width, np.int64), first
    while not is_plain(mixture, first_plain):
        first_plain += 1
    for start in range(first, first + count, width):
        actions = all_actions[: first + count - start]
        for i in range(len(actions)):
            if mixture.size:
                draw_world(mixture, states[i].k, seed, start + i)
            begin(states[i], worlds[i], given, trees[i], mixture.shifts, seed, start + i)
            start_drawing(states[i], seed, start + i)
            actions[i] = _UNDECIDED
        if states[0].reseeds:  # or a longer path would change the draws of the next replication
            number = np.int64(np.uint64(states[0].rule_stream) >> np.uint64(32))
            np.random.seed(number)  # noqa: NPY002
            random.seed(int(number))
        for at in range(len(budgets)):
            _go_on(states, worlds, trees, actions, budgets[at])
            for i in range(len(actions)):
                if actions[i] == FAILED:
                    return FAILED
                row = sums[at, _ROW]
                _write_row(states[i], worlds[i], streams.of(seed, streams.MEANS, start + i), row)
                row[UNSTOPPED] = actions[i] != STOP
                if is_plain(mixture, start + i):
                    _add(sums[at], start + i == first_plain)
                if mixture.size and row[WRONG]:
                    _weigh(states[i], worlds[i], mixture, row[LOSS], weights[at])
    return STOP
