"""Long solves by interpolation, against the recursion over every stage."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from benchmarks.field_problems import random_problem
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import parse_policy
from sweep.methods.precision import Precision
from sweep.methods.simulations import PolicySimulation
from sweep.methods.workspace import Workspace
from sweep_kernels.belief.state import prior_state
from sweep_kernels.bounds.lagrangian import lagrangian
from sweep_kernels.bounds.whittle import whittle
from sweep_kernels.estimators.estimate import SAMPLES, VALUE
from sweep_kernels.single import model
from sweep_kernels.single.induction import induce_samples
from sweep_kernels.single.solve import Solution, solve_all
from tests.common import solves_of, state_of


def direct_solves(problem, kept=10**7):
    lengths = {shape: model.horizon(*shape) for shape in solves_of(problem)}
    return {shape: Solution(induce_samples(shape, n, min(n, kept))) for shape, n in lengths.items()}


@given(st.floats(-3, 7), st.floats(2.72, 4.3), st.floats(0, 0.3))
@settings(max_examples=8)
def test_bounds_keep_their_digits(log_prior_samples, log_horizon, lead):
    n, horizon = 10**log_prior_samples, 10**log_horizon
    problem = sweep.Problem(
        [0, 0, lead / max(n / horizon, 1) ** 2], 1, n, 0.3989422804 * n**0.5 / (n + horizon)
    )
    ours, direct = state_of(problem), prior_state(problem, direct_solves(problem, 1))
    assert len(ours.solves.ladders)
    assert whittle(ours) == pytest.approx(whittle(direct), abs=2e-9)
    assert lagrangian(ours)[0] == pytest.approx(lagrangian(direct)[0], abs=2e-9)


@pytest.mark.parametrize("name", ["lookahead", "esp_b/esp_b", "equal/budget_3000"])
def test_simulations_are_as_with_every_stage_solved(name):
    problem = random_problem(3, 1e-3, seed=3)
    simulation = PolicySimulation(parse_policy(name), Precision.checked(0, "bellman", None, None))
    ours, direct = (
        simulation.run(Workspace(EncodedProblem.of(problem), solves), 0, 200)
        for solves in (solves_of(problem), direct_solves(problem))
    )
    assert ours[1 + SAMPLES] == direct[1 + SAMPLES]
    assert ours[1 + VALUE] == pytest.approx(direct[1 + VALUE], abs=1e-7)


def test_rows_of_its_own_give_what_shared_rows_give():
    """With many kinds, each has few shared rows."""
    few = random_problem(2, 1e-3, seed=0)
    known = np.column_stack([np.full(4000, -99.0), np.zeros(4000), np.ones(4000), 1 + np.arange(4000)])
    rows = np.column_stack([few.prior_mean, few.prior_variance, few.sampling_variance, few.cost])
    many = sweep.Problem(*np.vstack([rows, known]).T)
    first, second = (sweep.evaluate(problem, "farsighted", replications=40) for problem in (few, many))
    assert first.samples == pytest.approx(second.samples)
    assert first.samples > state_of(many).solves.shared_rows.max()
    assert first.value == pytest.approx(second.value, abs=1e-12)


@pytest.mark.parametrize("noise", [0.37, 10, 4000.5])
def test_one_long_solve_alone_agrees_with_the_full_recursion(noise):
    shape = model.shape(1, noise, noise**0.5 * 3.5e-6)
    (alone,) = solve_all([shape], all_stages=False).values()
    full = induce_samples(shape, model.horizon(*shape), 1)
    assert alone.head.table[0, 0] == pytest.approx(full.table[0, 0], rel=1e-9)
    assert alone.head.series[:8] == pytest.approx(full.series[:8], abs=1e-9 * full.series[0])
