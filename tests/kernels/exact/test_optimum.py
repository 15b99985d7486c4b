"""The exact optimum, the dual bound, and the order of everything."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.ndimage import map_coordinates

import sweep
from sweep.methods.registry import PAPER_POLICIES
from sweep_kernels.exact import refine
from sweep_kernels.exact.lattice import backward_induction, gain_table
from tests import plain
from tests.common import paper_problem, problems, reference, solves_of

POLICIES = (*PAPER_POLICIES, "blinkered", "lookahead", "farsighted")


@pytest.mark.parametrize(
    "row", [row for row in reference("optimal.csv") if (row["k"], row["log_c"]) != (3, -4)]
)
def test_reference_optima(row):
    """k = 3 at log c = −4 takes half a minute; the benchmarks check it."""
    found = sweep.optimal_value(paper_problem(**row))
    assert found.error < 1e-4
    assert abs(found.value - row["optimal"]) < 3e-5


@given(problems(most=1))
def test_the_error_estimate_holds_where_the_optimum_is_known(single):
    mean, variance = single.prior_mean[0], single.prior_variance[0]
    for means, variances in (([0, mean], [0, variance]), ([mean, -0.1, 0], [variance, 0, 0])):
        problem = sweep.Problem(means, variances, single.sampling_variance[0], single.cost[0])
        found = sweep.optimal_value(problem)
        assert abs(found.value - sweep.upper_bound(problem, "lagrangian").value) <= found.error + 1e-12 < 2e-4


def test_the_error_covers_alternatives_that_the_lattice_cannot_resolve():
    problem = sweep.Problem([0, 0, -60], [1e-4, 1e-4, 100], [1e-3, 1e-3, 100], [1e-3, 1e-3, 2])
    found, pair = sweep.optimal_value(problem), sweep.optimal_value(sweep.Problem([0, 0], 1e-4, 1e-3, 1e-3))
    assert abs(found.value - pair.value) <= found.error


def test_the_policy_that_the_lattice_implies_earns_the_optimum():
    problem = sweep.Problem([0.1, 0, -0.05], [0.8, 1, 1.5], [6, 10, 12], [0.06, 0.06, 0.08])
    lattice = refine.Triple.of(problem, solves_of(problem)).lattice(3)
    gains = {
        (n0, n1, n2): gain_table(lattice, n0, n1, n2).astype(np.float32)
        for n0 in backward_induction(lattice)
        for n1, n2 in np.ndindex(*lattice.stages[1:])
    }
    z = np.linspace(-5, 5, 201)
    weights, decisions = plain.density(z) * (z[1] - z[0]), {}

    def implied(posterior):
        if (key := posterior.mean.tobytes()) not in decisions:
            worth = {None: posterior.mean.max()}
            for x, unit in enumerate(np.eye(3, dtype=int)):
                if (table := gains.get(tuple(posterior.samples + unit))) is not None:
                    step = plain.spread(posterior.variance[x], posterior.sampling_variance[x], 1)
                    mean = posterior.mean[:, None] + np.outer(unit, step * z)
                    at = (mean[:2] - mean[2] - [[lattice.first], [lattice.second]]) / lattice.spacing
                    worth[x] = (
                        weights @ (mean.max(axis=0) + map_coordinates(table, at, order=1)) - posterior.cost[x]
                    )
            decisions[key] = max(worth, key=worth.get)
        return decisions[key]

    earned, optimum = sweep.evaluate(problem, implied, replications=6000), sweep.optimal_value(problem)
    assert abs(earned.value - optimum.value) < 4 * earned.se + optimum.error < 6e-4
    # The test has power.
    assert optimum.value - sweep.evaluate(problem, "blinkered", target_se=1e-4).value > 2e-3


def assert_ordered(problem, optimum=None):
    lagrangian, whittle = (sweep.upper_bound(problem, name).value for name in ("lagrangian", "whittle"))
    dual = sweep.upper_bound(problem, "dual", replications=2000)
    assert dual.value - 1e-12 <= whittle <= lagrangian + 1e-12
    pairwise = sweep.upper_bound(problem, "pairwise").value
    assert pairwise <= whittle
    ceiling, error = min(dual.value + 4 * dual.se, pairwise), 1e-6
    if optimum:
        assert optimum.value - optimum.error <= ceiling + error
        ceiling, error = optimum.value, optimum.error + 1e-6
    for name in POLICIES:
        result = sweep.evaluate(problem, name, replications=2000)
        assert result.value <= ceiling + error + 4 * result.se, name


@given(problems(fewest=2, most=3, cheapest=0.06))
@settings(max_examples=15)
def test_policy_below_optimum_below_dual_and_pairwise_below_whittle_below_lagrangian(problem):
    assert_ordered(problem, sweep.optimal_value(problem))


@given(problems(most=8))
@settings(max_examples=15)
def test_the_order_holds_for_more_alternatives(problem):
    assert_ordered(problem)


def test_dual_is_valid_and_useful_when_its_search_is_cut_short():
    problem = paper_problem(3, -5.5)
    dual, policy = sweep.upper_bound(problem, "dual", replications=100), sweep.evaluate(problem, "lookahead")
    assert policy.value < dual.value < sweep.upper_bound(problem, "whittle").value


@pytest.mark.parametrize("point", [(2, -3, 0), (3, -4, 0), (3, -3, 0.05), (3, -3, 0.35), (5, -3, 0)])
def test_the_gap_is_a_tenth_of_the_papers(point):
    problem = paper_problem(*point)
    values = {name: sweep.evaluate(problem, name, target_se=2e-4).value for name in POLICIES}
    papers = sweep.upper_bound(problem, "lagrangian").value - max(values[name] for name in PAPER_POLICIES)
    assert 0 < sweep.upper_bound(problem, "dual", target_se=2e-4).value - max(values.values()) < papers / 10


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (paper_problem(4, -3), "k ≤ 3"),
        (paper_problem(3, -4.7), "horizons"),
    ],
)
def test_too_large_is_a_clear_error(problem, reason):
    with pytest.raises(sweep.SweepError, match=reason):
        sweep.optimal_value(problem)


def test_trivial_optima_are_exact():
    assert sweep.optimal_value(sweep.Problem(math.pi, 1, 10, 1e-3)).value == math.pi
    assert sweep.optimal_value(paper_problem(3, -2, 0.1)).value == 0.1
