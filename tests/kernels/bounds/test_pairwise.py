"""`pairwise`. A bound that is too low is the worst fault, so most tests press on it from below."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings

import sweep
from benchmarks.field_problems import random_problem
from sweep_kernels.belief.state import prior_state
from sweep_kernels.bounds.pairwise import choose_pairs, pairwise
from sweep_kernels.bounds.whittle import whittle
from sweep_kernels.pairs.solve import solve_pair
from sweep_kernels.single import model
from tests import plain
from tests.common import paper_problem, problems, solves_of

cached_pair = cache(solve_pair)


def bound(problem, name="pairwise", **options):
    return sweep.upper_bound(problem, name, **options).value


def b_and_correction(problem, solves):
    state, kinds = prior_state(problem, solves), model.kinds(problem)
    pairs = choose_pairs(state, 100)
    solved = [cached_pair(kinds[i], kinds[j], alone=problem.k == 2) for i, j in pairs]
    return np.array([whittle(state), whittle(state) - pairwise(state, pairs, solved)])


def expected_after_a_sample(problem, x):
    z, own = np.linspace(-5.5, 5.5, 221), np.arange(problem.k) == x
    variance, noise = problem.prior_variance, problem.sampling_variance
    step, later = plain.spread(variance[x], noise[x], 1), variance / (1 + own * variance / noise)
    moved = [sweep.Problem(problem.prior_mean + own * step * each, later, noise, problem.cost) for each in z]
    solves = solves_of(moved[0])
    return plain.density(z) * (z[1] - z[0]) @ [b_and_correction(each, solves) for each in moved]


@pytest.mark.parametrize(
    ("k", "cost", "seed"), [(2, 0.02, 1), (3, 0.03, 2), (3, 0.015, 5), (4, 0.02, 3), (6, 0.03, 4)]
)
def test_bellmans_inequalities_hold_at_random_states(k, cost, seed):
    problem = random_problem(k, cost, seed)
    if k == 4:  # twins, and a known alternative
        rows = np.column_stack(
            [problem.prior_mean, problem.prior_variance, problem.sampling_variance, problem.cost]
        )
        problem = sweep.Problem(*np.array([rows[0], rows[0], rows[0], [rows[0, 0] - 0.2, 0, 1, 1]]).T)
    b, correction = b_and_correction(problem, solves_of(problem))
    allowed = 0.01 * correction + 5e-6  # the margins of two solves differ, and the sum over z has kinks
    assert b - correction >= problem.prior_mean.max()
    for x in np.flatnonzero(problem.prior_variance):
        later_b, later_correction = expected_after_a_sample(problem, x)
        assert b - correction >= later_b - later_correction - problem.cost[x] - allowed
    assert correction > 20 * allowed  # so the test has power


@given(problems(fewest=2, most=2, cheapest=0.008))
def test_for_two_it_is_the_exact_optimum(problem):
    optimum = sweep.optimal_value(problem)
    assert -optimum.error - 1e-9 <= bound(problem) - optimum.value <= optimum.error + 5e-5


@pytest.mark.parametrize("k", [8, 15, 40])
@pytest.mark.parametrize("log_c", [-2.5, -3, -4])
def test_many_twins_stay_above_the_best_policy(k, log_c):
    problem = paper_problem(k, log_c)
    policy = sweep.evaluate(problem, "farsighted", replications=20_000)
    assert policy.value - 3 * policy.se <= bound(problem) <= bound(problem, "whittle")


@pytest.mark.parametrize(
    ("k", "cost", "most"), [(2, 3e-3, 0.01), (2, 1e-4, 0.01), (3, 1e-3, 0.04), (6, 0.02, 0.04)]
)
def test_it_certifies_farsighted(k, cost, most):
    problem = random_problem(k, cost, seed=11)
    upper, policy = bound(problem), sweep.evaluate(problem, "farsighted", replications=4000)
    assert -3 * policy.se < upper - policy.value < most * (bound(problem, "simple") - upper)


@pytest.mark.parametrize(
    "problem",
    [
        sweep.Problem(0.3, 1, 10, 0.01),
        sweep.Problem([0, 0.1], [0, 1], 10, 1e-4),
        sweep.Problem([0, 0.1, 0.2], [0, 1, 0], 10, 0.01),
        sweep.Problem([0, 0, 0], 0, 10, 0.01),
        sweep.Problem([0, -9, -9], 1, 10, 0.01),
        paper_problem(3, -1),
    ],
)
def test_without_a_contest_of_two_it_is_whittle(problem):
    assert bound(problem) == bound(problem, "whittle")


@given(problems(fewest=3))
@settings(max_examples=5)
def test_it_follows_shift_scale_and_order(problem):
    p = problem
    moved = sweep.Problem(
        8 * p.prior_mean[::-1] + 1e3,
        64 * p.prior_variance[::-1],
        64 * p.sampling_variance[::-1],
        8 * p.cost[::-1],
    )
    assert (bound(moved) - 1e3) / 8 == pytest.approx(bound(problem), abs=1e-6)


def test_a_hopeless_third_leaves_the_optimum_of_two():
    two, three = (sweep.Problem([0, 0.2, -30][:k], 1, 10, 0.01) for k in (2, 3))
    assert 0 <= bound(three) - bound(two) < 0.03 * (bound(two, "whittle") - bound(two))


def test_the_first_solves_add_the_most():
    problem = random_problem(7, 0.02, seed=0)
    gains = -np.diff([bound(problem, pair_solves=most) for most in (0, 3, 6, 21)])
    assert bound(problem, pair_solves=0) == bound(problem, "whittle")
    assert gains[0] / 3 > gains[1] / 3 > gains[2] / 15 > 0


@pytest.mark.parametrize("k", [300, 200_000])
def test_one_solve_serves_many_of_a_kind(k):
    problem = sweep.Problem(np.random.default_rng(0).normal(size=k), 1, 10, 0.02)
    assert (
        problem.prior_mean.max()
        <= bound(problem, pair_solves=1)
        == bound(problem)
        <= bound(problem, "whittle")
    )
