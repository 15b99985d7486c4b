"""`simple`, `lagrangian` and `whittle`."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

import sweep
from sweep.inputs.quantities import QUANTITIES
from sweep_kernels.bounds.lagrangian import last_share
from tests import plain
from tests.common import paper_problem, problems, reference, state_of

NAMES = ("simple", "lagrangian", "whittle")


def bounds(problem):
    return np.array([sweep.upper_bound(problem, name).value for name in NAMES])


def rows_of(problem):
    return np.column_stack([getattr(problem, name) for name in QUANTITIES])


def relaxation(problem, d):
    """R(d), from one-alternative problems."""
    return d + sum(last_share(state_of(sweep.Problem(*row)), d) - d for row in rows_of(problem))


def test_reference_bounds():
    for row in reference("bounds.csv"):
        assert bounds(paper_problem(**row)) == pytest.approx([row[name] for name in NAMES], abs=2e-10), row


@pytest.mark.parametrize("row", reference("mixed_problems.jsonl"))
def test_reference_bounds_for_unlike_alternatives(row):
    problem = sweep.Problem(*(row[name] for name in QUANTITIES))
    assert bounds(problem) == pytest.approx([row[name] for name in NAMES], abs=1e-10 * row["scale"], rel=0)


@pytest.mark.parametrize("variances", [(1, 1), (0, 3), (1e-8, 50)])
def test_simple_has_a_closed_form_for_two(variances):
    sd = math.sqrt(sum(variances))
    problem = sweep.Problem([0.3, 0], variances, 10, 1)
    assert sweep.upper_bound(problem, "simple").value == pytest.approx(
        0.3 + sd * plain.psi(0.3 / sd), abs=1e-11
    )


@given(problems(most=1))
def test_theorem_1_one_alternative_is_worth_its_mean(problem):
    assert bounds(problem) == pytest.approx([problem.prior_mean[0]] * 3, abs=1e-12)


@given(problems(most=1).filter(lambda p: p.prior_variance[0] > 0))
def test_theorem_2_the_bound_is_tight_against_a_known_alternative(single):
    mean, variance, noise, cost = rows_of(single)[0]
    problem = sweep.Problem([0, mean], [0, variance], noise, cost)
    optimum = max(mean, 0) + max(np.interp(mean, *plain.gain_on_a_grid(variance, noise, cost)), 0)
    assert bounds(problem)[1:] == pytest.approx([optimum] * 2, abs=3e-6)
    assert sweep.evaluate(problem, "blinkered", replications=2000).value == pytest.approx(optimum, abs=5e-6)


@given(problems())
def test_r_is_convex_and_least_at_d_star(problem):
    found = sweep.upper_bound(problem, "lagrangian")
    values = relaxation(problem, np.linspace(-4, 4, 801))
    assert np.diff(values, 2).min() > -1e-11
    assert values.min() >= found.value - 1e-11
    assert relaxation(problem, np.array([found.d_star]))[0] == pytest.approx(found.value, abs=1e-11)


def test_d_star_sits_on_the_kink():
    assert sweep.upper_bound(paper_problem(5, -3), "lagrangian").d_star == pytest.approx(
        0.233252185634, abs=1e-11
    )


@given(problems(), st.floats(-1e3, 1e3), st.floats(1e-6, 1e6), st.randoms(use_true_random=False))
def test_bounds_follow_shift_scale_and_permutation(problem, shift, scale, random):
    rows = rows_of(problem)[random.sample(range(problem.k), problem.k)]
    moved = sweep.Problem(*((rows + np.array([shift, 0, 0, 0])) * [scale, scale**2, scale**2, scale]).T)
    assert bounds(moved) / scale - shift == pytest.approx(bounds(problem), abs=1e-10)


@pytest.mark.parametrize(("k", "log_c"), [(3, -7), (1000, -7), (100_000, -9)])
def test_many_like_alternatives_against_direct_integrals(k, log_c):
    state = state_of(paper_problem(1, log_c))
    boundary, h = state.boundary[state.row[0]], 1e-4
    u = np.linspace(-boundary + 2 * h, boundary - 2 * h, 200_001)
    cdf = np.diff(last_share(state, np.stack([u - h, u + h], 1).ravel()).reshape(-1, 2))[:, 0] / (2 * h)
    whittle = boundary - integrate.simpson(cdf**k, x=u) - 2 * h * (cdf[0] ** k + cdf[-1] ** k)
    simple = integrate.quad(lambda t: 1 - special.ndtr(t) ** k - special.ndtr(-t) ** k, 0, 12, limit=200)[0]
    assert bounds(paper_problem(k, log_c))[[0, 2]] == pytest.approx([simple, whittle], abs=2e-7)
