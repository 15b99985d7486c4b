"""Simulate a sampling rule for a fixed number of samples, and measure its opportunity cost.

Each replication gives E[max θ] − max μ under its last posterior. That has the same mean as the loss against
drawn true means, and far less variance where the loss is small. The random numbers are those of `simulate`.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.state import FAILED, STOP, State, find_best, observe, reset, selection
from sweep_kernels.bounds.simple import expected_maximum
from sweep_kernels.compiler.jit import kernel
from sweep_kernels.estimators import moments
from sweep_kernels.estimators.estimate import SAMPLES, VALUE
from sweep_kernels.maths import streams
from sweep_kernels.simulation.policy import Policy, decide


def simulate_budget(
    policy: Policy, budget: int, weights: Floats, seed: int, first: int, count: int
) -> Floats:
    """The sums of replications first, …, first + count − 1. A sample of x counts as `weights[x]` samples."""
    sums = moments.new_sums()
    given = budget, weights, np.uint64(seed), first, count, sums
    policy.play(seed, first, lambda: _replicate(policy.state, *given))
    return moments.to_block(sums, first, count)


@kernel
def _replicate(
    state: State, budget: int, weights: Floats, seed: np.uint64, first: int, count: int, sums: Floats
) -> int:
    paths, behind, sd = streams.branch(seed, streams.SIMULATION), np.empty(state.k), np.empty(state.k)
    for replication in range(first, first + count):
        stream, spent = streams.branch(paths, replication), 0.0
        reset(state)
        find_best(state)
        for _ in range(budget):
            x = decide(state)
            if x == FAILED:
                return FAILED
            if x == STOP:
                break
            own = streams.branch(stream, x)
            z = streams.normal(streams.branch(own, state.count[x]) if state.count[x] else own)
            observe(state, x, z)
            spent += weights[x]
        if state.may_select and state.samples == budget and decide(state) == FAILED:
            return FAILED
        for x in range(state.k):
            behind[x], sd[x] = state.mean[x] - state.mean[selection(state)], math.sqrt(state.variance[x])
        sums[VALUE], sums[SAMPLES] = expected_maximum(behind, sd) if state.k > 1 else 0.0, spent
        moments.add(sums, replication, replication == first)
    return STOP
