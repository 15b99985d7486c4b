"""Simulate a policy, and summarise a block of replications in a few sums.

Only posterior means are simulated: a sample of x adds s Z to its mean. Three estimators of the
policy's value have the same expectation:

    plain        max μ at stopping − cost
    increments   max μ at the start + Σ (s Ψ(Δ/s) − c), each sample's expected gain
    bellman      B at the start − Σ loss, with the losses of `losses`

The last is far less noisy for a good policy. For the best m, max μ is the sum of the m highest. Their
differences, and the sums of the steps s Z of leaders and of rivals, have mean zero, and are recorded as
controls.
"""

import math

import numba
import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.losses import rank, sample_loss, stop_loss
from sweep_kernels.belief.selection import judge, pick
from sweep_kernels.belief.state import FAILED, STOP, State, best_sum, distance, find_best, observe, reset
from sweep_kernels.compiler.jit import inline, kernel
from sweep_kernels.estimators import moments
from sweep_kernels.estimators.estimate import BELLMAN, CONTROLS, CORRECT, COST, PLAIN, SAMPLES, VALUE
from sweep_kernels.maths import normal, streams
from sweep_kernels.simulation.policy import Policy, decide, start_drawing


def simulate(policy: Policy, estimator: int, seed: int, first: int, count: int, most_samples: int) -> Floats:
    """The sums of replications first, …, first + count − 1."""
    sums = moments.new_sums()
    given = estimator, np.uint64(seed), first, count, most_samples, policy.repeatable, sums
    policy.play(seed, first, lambda: _replicate(policy.state, *given))
    return moments.to_block(sums, first, count)


@inline
def _selects_best(state: State, unused: Floats) -> bool:
    """Whether the picks are the best, for true means drawn with normals that no sample used."""
    for x in range(state.k):
        unused[x] = state.mean[x] + math.sqrt(state.variance[x]) * unused[x]
    return judge(state, unused)[1] == 0


@kernel
def _replicate(
    state: State,
    estimator: int,
    seed: np.uint64,
    first: int,
    count: int,
    most_samples: int,
    repeatable: bool,
    sums: Floats,
) -> int:
    """Fill the sums and return STOP; or return the action at which the policy broke down.

    A `repeatable` policy draws no random numbers, so its first action is the same in every replication.
    """
    reset(state)
    find_best(state)
    prior_leaders, at_first = (state.best, state.best_mean, state.second_mean), best_sum(state)
    opening = decide(state) if repeatable else STOP
    opening_loss = state.chosen_loss
    possible = 0.0
    if estimator == BELLMAN:
        rank(state)
        possible = stop_loss(state, True)
    paths = streams.branch(seed, streams.SIMULATION)
    # Each alternative's next Z is drawn ahead, so that a step need not wait for the generator.
    upcoming, own_stream = np.empty(state.k), np.empty(state.k, np.uint64)
    for replication in range(first, first + count):
        stream = streams.branch(paths, replication)
        for x in range(state.k):
            own_stream[x] = streams.branch(stream, x)
            upcoming[x] = streams.normal(own_stream[x])
        reset(state)
        start_drawing(state, seed, replication)
        state.best, state.best_mean, state.second_mean = prior_leaders
        if state.wanted > 1:
            find_best(state)
        cost = expected = lost = leader_steps = rival_steps = 0.0
        state.chosen_loss = opening_loss
        x = opening if repeatable else decide(state)
        while x >= 0:
            if state.samples >= most_samples:
                return x
            row = state.row[x]
            step = state.step[row] * upcoming[x]
            if estimator != PLAIN:
                expected += state.step[row] * normal.loss(distance(state, x) * state.per_step[row])
            if estimator == BELLMAN:
                if math.isnan(state.chosen_loss):
                    rank(state)
                    state.chosen_loss = sample_loss(state, x, math.inf)
                lost += state.chosen_loss
                leads = x == state.best or state.mean[x] > state.second_mean
                leader_steps += step if leads else 0.0
                rival_steps += 0.0 if leads else step
            cost += state.cost[x]
            observe(state, x, upcoming[x])
            find_best(state)
            upcoming[x] = streams.normal(streams.branch(own_stream[x], state.count[x]))
            x = decide(state)
        if x == FAILED:
            return FAILED
        gained = best_sum(state) - at_first
        value = gained - cost
        if estimator != PLAIN:
            value = expected - cost
            sums[CONTROLS] = gained - expected
        if estimator == BELLMAN:
            rank(state)
            value = possible - lost - (stop_loss(state, False) if state.samples else possible)
            sums[CONTROLS + 1] = expected - cost - value
            sums[CONTROLS + 2] = leader_steps
            sums[CONTROLS + 3] = rival_steps
        pick(state)
        if state.selected >= 0:  # the rule may have selected others than the leaders
            value -= best_sum(state) - judge(state, numba.carray(state.mean, state.k))[0]
        sums[VALUE], sums[SAMPLES], sums[COST] = value, state.samples, cost
        sums[CORRECT] = _selects_best(state, upcoming)
        moments.add(sums, replication, replication == first)
    return STOP
