"""Simulate a policy, and summarise a block of replications in a few sums.

Only posterior means are simulated: a sample of x adds s Z to its mean. Three estimators of the
policy's value have the same expectation:

    plain        max μ at stopping − cost
    increments   max μ at the start + Σ (s Ψ(Δ/s) − c), each sample's expected gain
    bellman      B at the start − Σ loss, with the losses of `losses`

The last is far less noisy for a good policy. Their differences, and the sums of the steps s Z of
leaders and of rivals, have mean zero, and are recorded as controls.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.losses import rank, sample_loss, stop_loss
from sweep_kernels.belief.state import FAILED, STOP, State, distance, find_best, observe, reset, selection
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
    """Whether the selected alternative is the best, for true means drawn with normals that no sample used."""
    highest = selected = -math.inf
    chosen = selection(state)
    for x in range(state.k):
        theta = state.mean[x] + math.sqrt(state.variance[x]) * unused[x]
        highest, selected = max(highest, theta), theta if x == chosen else selected
    return selected >= highest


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
    prior_leaders = state.best, state.best_mean, state.second_mean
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
                leader_steps += step if x == state.best else 0.0
                rival_steps += 0.0 if x == state.best else step
            cost += state.cost[x]
            observe(state, x, upcoming[x])
            find_best(state)
            upcoming[x] = streams.normal(streams.branch(own_stream[x], state.count[x]))
            x = decide(state)
        if x == FAILED:
            return FAILED
        value = state.best_mean - cost
        if estimator != PLAIN:
            value = expected - cost
            sums[CONTROLS] = state.best_mean - expected
        if estimator == BELLMAN:
            rank(state)
            value = possible - lost - (stop_loss(state, False) if state.samples else possible)
            sums[CONTROLS + 1] = expected - cost - value
            sums[CONTROLS + 2] = leader_steps
            sums[CONTROLS + 3] = rival_steps
        value -= state.best_mean - state.mean[selection(state)]  # a rule may select another than the leader
        sums[VALUE], sums[SAMPLES], sums[COST] = value, state.samples, cost
        sums[CORRECT] = _selects_best(state, upcoming)
        moments.add(sums, replication, replication == first)
    return STOP
