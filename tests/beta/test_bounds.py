"""The solves, the bounds, the optimum and the floor."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import sweep
from sweep.methods.encoded_truth import encoded
from sweep_kernels.bounds.simple import probability_within
from sweep_kernels.single.beta_model import Priors
from sweep_kernels.single.beta_solve import TOLERANCE, gain_against, prior_gains
from sweep_kernels.single.beta_table import tabulate
from tests.beta import plain
from tests.common import reference

bernoulli = sweep.Problem.bernoulli
CASES = reference("coins.jsonl")


def bound(problem, name="whittle"):
    return sweep.upper_bound(problem, name).value


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_the_reference(case):
    problem = bernoulli(case["alpha"], case["beta"], case["cost"])
    assert bound(problem, "simple") == pytest.approx(case["simple"], abs=1e-7)
    for name in "lagrangian", "whittle":  # the reference is a little too high
        assert case[name] - 3.5e-5 < bound(problem, name) < case[name] + 1e-6
    if "optimal" in case:
        assert sweep.optimal_value(problem).value == pytest.approx(case["optimal"], abs=1e-9)


@given(st.floats(0.01, 20), st.floats(0.01, 20), st.floats(0.002, 0.1))
def test_the_gains_at_the_prior_are_exact_and_their_lines_are_just_above(alpha, beta, cost):
    standards, gains = prior_gains(alpha, beta, cost)
    np.testing.assert_allclose(gains[::7], plain.gain(alpha, beta, cost, standards[::7]), atol=1e-14)
    between = np.linspace(0, 1, 501)
    excess = np.interp(between, standards, gains) - plain.gain(alpha, beta, cost, between)
    assert -1e-14 < excess.min() <= excess.max() < TOLERANCE * stats.beta.std(alpha, beta) + 1e-14


@pytest.mark.parametrize(
    ("alpha", "beta", "cost", "is_cut"),
    [
        (1, 1, 1e-3, False),
        (0.3, 7.5, 1e-3, False),
        (1, 1, 1e-4, True),
        (20, 980, 4e-6, True),
        (0.05, 30, 1e-5, True),
    ],
)
def test_a_table_has_the_gains_of_the_whole_horizon_at_its_first_stages(alpha, beta, cost, is_cut):
    (shape,) = encoded(bernoulli([alpha] * 2, beta, cost)).horizons
    table, standards = tabulate(shape), shape.span.standards()
    assert shape.is_cut == is_cut
    assert len(table.runs) + len(table.gains) < 1.3 * shape.numbers()
    for count in 0, shape.depth() // 8:
        fewest, states, place = table.stages[count]
        packed, successes = int(table.runs[place + states // 2]), fewest + states // 2
        start, low, high = packed >> 32, packed >> 16 & 0xFFFF, packed & 0xFFFF
        exact = [
            gain_against(alpha + successes, beta + count - successes, cost, d)
            for d in standards[low : high + 1]
        ]
        assert high > low + 1
        np.testing.assert_allclose(exact, [0, *table.gains[start:][: high - low - 1], 0], atol=1e-6 * cost)


@given(plain.problems())
def test_the_optimum_is_exact_and_no_bound_is_below_it(problem):
    found, dual = sweep.optimal_value(problem), sweep.upper_bound(problem, "dual", replications=256)
    assert abs(found.value - plain.optimum(problem)) <= found.error <= 1e-8
    assert found.value - 1e-12 <= bound(problem) <= bound(problem, "lagrangian") + 1e-12
    assert bound(problem) <= bound(problem, "simple") + 1e-9
    assert found.value - 4 * dual.se - 1e-12 <= dual.value <= bound(problem) + 1e-15


@given(plain.problems(most=7, cheapest=0.004))
def test_choosing_some_is_rejecting_the_others(problem):
    if problem.k > 1:
        mirrored = bernoulli(problem.beta, problem.alpha, problem.cost, top=problem.k - problem.top)
        offset = problem.prior_mean.sum() - mirrored.top
        for name in "simple", "lagrangian", "whittle":
            assert bound(problem, name) == pytest.approx(bound(mirrored, name) + offset, abs=2e-6)


def test_against_a_standard_that_is_all_but_known_the_bounds_are_the_optimum():
    problem = bernoulli([1, 0.6e9], [1, 0.4e9], 0.002)
    exact = 0.6 + plain.gain(1, 1, 0.002, 0.6)[0]
    assert sweep.optimal_value(problem).value == pytest.approx(exact, abs=1e-11)
    assert [bound(problem), bound(problem, "lagrangian")] == pytest.approx([exact] * 2, abs=1e-7)


def test_many_distinct_priors_only_raise_the_bound_a_little():
    alpha = 1 + 1e-9 * np.arange(400)
    assert 0 <= bound(bernoulli(alpha, 1, 0.003)) - bound(bernoulli(np.ones(400), 1, 0.003)) + 1e-6 < 1e-5


def test_dual_is_whittle_where_the_tables_are_cut():
    problem = bernoulli([20, 22], 980, 5e-6)
    assert sweep.upper_bound(problem, "dual").value == pytest.approx(bound(problem), abs=1e-15)


@pytest.mark.parametrize(
    ("alpha", "beta"),
    [
        ([1, 1, 1], [1, 1, 1]),
        ([0.02, 0.5, 0.1], [3, 0.3, 0.1]),
        ([200, 230, 1], [9800, 9770, 40]),
        ([5e6, 2, 5e6 + 3000], [5e6, 2, 5e6]),
        ([900, 40, 7], [1, 0.5, 0.2]),
    ],
)
def test_the_integrals_agree_with_scipy(alpha, beta):
    alpha, beta = np.array(alpha, float), np.array(beta, float)
    priors, breaks = (
        Priors(alpha, beta, alpha),
        stats.beta.ppf([[1e-9], [0.5], [1 - 1e-9]], alpha, beta).ravel(),
    )
    below = integrate.quad(
        lambda u: stats.beta.cdf(u, alpha, beta).prod(), 0, 1, points=breaks, full_output=1
    )[0]
    assert bound(bernoulli(alpha, beta, 1), "simple") == pytest.approx(1 - below, abs=2e-8)
    assert sum(probability_within(priors, x) for x in range(3)) == pytest.approx(1, abs=1e-7)
    for tolerance in 0.001, 0.2:
        expected = plain.chance_within(alpha, beta, 1, tolerance)
        assert probability_within(priors, 1, tolerance) == pytest.approx(expected, abs=2e-6)


@given(st.lists(st.tuples(st.floats(-6, 9), st.floats(-6, 9)), min_size=2, max_size=3))
@settings(max_examples=200)
def test_the_chances_of_being_best_add_up_for_any_priors(logs):
    alpha, beta = 10 ** np.array(logs).T
    chances = [probability_within(Priors(alpha, beta, alpha), x) for x in range(len(alpha))]
    assert sum(chances) == pytest.approx(1, abs=5e-5)


@pytest.mark.parametrize(("k", "top"), [(1, 1), (2, 1), (25, 1), (25, 7), (3000, 1)])
def test_simple_for_uniform_priors_is_a_sum_of_order_statistics(k, top):
    expected = sum(place / (k + 1) for place in range(k - top + 1, k + 1))
    assert bound(bernoulli([1] * k, 1, 0.01, top=top), "simple") == pytest.approx(expected, abs=1e-10)


def test_the_floor_is_under_every_rule_and_close_to_the_best_policy():
    problem = bernoulli([1] * 10, 1, 0.003)
    best, rule = sweep.evaluate(problem, "farsighted"), sweep.evaluate_budgets(problem, "kg_star", [20])
    floor = sweep.least_opportunity_cost(problem, [best.samples, 20])
    assert 0.93 * best.opportunity_cost < floor[0] < best.opportunity_cost + 3 * best.opportunity_cost_se
    assert floor[1] < rule.opportunity_cost[0]
    assert sweep.least_opportunity_cost(problem, 0) == pytest.approx(10 / 11 - 1 / 2)
    assert sweep.fewest_samples(problem, floor[1]) == pytest.approx(20, rel=0.02)


@pytest.mark.parametrize("problem", [bernoulli([1] * 25, 1, 0.001), bernoulli([1, 1], 1, 1e-4)])
def test_an_optimum_that_is_too_large_is_refused(problem):
    with pytest.raises(sweep.SweepError, match=r"too many states.*bracket it"):
        sweep.optimal_value(problem)


def test_past_a_limit_the_error_gives_the_normal_problem_that_serves():
    with pytest.raises(sweep.SweepError, match="past the limit of 500,000") as error:
        bound(problem := bernoulli([20, 30], 980, 5e-8))
    normal = eval(str(error.value).partition("long: ")[2].rstrip("."))
    np.testing.assert_allclose(normal.prior_variance, stats.beta.var([20, 30], 980), rtol=1e-5)
    assert bound(normal, "simple") == pytest.approx(bound(problem, "simple"), rel=2e-3)
    with pytest.raises(sweep.SweepError, match=r"need tables.*sweep.Problem\(prior_mean=\[0.5\] \* 2"):
        sweep.evaluate(bernoulli([1, 1], 1, 1e-6), "farsighted")
