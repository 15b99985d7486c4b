"""Simulate a policy up to some budgets, and judge what it would select at each. One path serves them all.

On a truth, the selection is judged by the true means. On a problem, its opportunity cost is that expected
under the last posterior, which has the same mean as the loss against drawn true means and far less variance.
Whether it is correct is judged by true means that are drawn from that posterior.
"""

import math
import random

import numba
import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.leaders import Leaders
from sweep_kernels.belief.selection import judge, pick
from sweep_kernels.belief.state import FAILED, STOP, State
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.estimators.outcomes import LOSS, SAMPLES, SHARES, SPENT, UNSTOPPED, VALUE, WRONG
from sweep_kernels.maths import maximum, streams
from sweep_kernels.simulation.policy import Policy, decide, start_drawing
from sweep_kernels.simulation.world import Scene, World, begin, sample

_ROW, _SHIFT, _SUM, _SQUARES = range(4)  # sums are of the differences from the block's first replication


def simulate_outcomes(
    policy: Policy, scene: Scene, budgets: Integers, seed: int, first: int, count: int
) -> Floats:
    """The blocks of replications first, …, first + count − 1 at rising budgets, one after another."""
    sums = np.zeros((len(budgets), 4, SHARES + policy.state.k))
    policy.state.reseeds = policy.uses_generators
    given = *scene, budgets, np.uint64(seed), first, count, sums
    policy.play(seed, first, lambda: _replicate(policy.state, *given))
    offset = sums[:, _SUM] / count
    parts = np.full((len(budgets), 1), count), sums[:, _SHIFT] + offset, sums[:, _SQUARES] - count * offset**2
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


@kernel
def _replicate(
    state: State,
    world: World,
    given: State,
    leaders: Leaders,
    budgets: Integers,
    seed: np.uint64,
    first: int,
    count: int,
    sums: Floats,
) -> int:
    for replication in range(first, first + count):
        begin(state, world, given, leaders, seed, replication)
        start_drawing(state, seed, replication)
        if state.reseeds:  # or a longer path would change the draws of the next replication
            np.random.seed(np.uint64(state.rule_stream) >> np.uint64(32))  # noqa: NPY002
            random.seed(np.uint64(state.rule_stream) >> np.uint64(32))  # type: ignore[arg-type]
        x, is_decided = 0, False
        for at in range(len(budgets)):
            # At a budget, it is asked once more only if it may end there by itself.
            budget, may_end = budgets[at], state.may_select or state.may_stop
            while x >= 0 and (state.samples < budget or (may_end and not is_decided)):
                if not is_decided:
                    x, may_end = decide(state), state.may_select or state.may_stop
                is_decided = x < 0 or state.samples >= budget
                if not is_decided:
                    sample(state, world, leaders, x)
            if x == FAILED:
                return FAILED
            _write_row(state, world, streams.of(seed, streams.MEANS, replication), sums[at, _ROW])
            sums[at, _ROW, UNSTOPPED] = x != STOP
            _add(sums[at], replication == first)
    return STOP
