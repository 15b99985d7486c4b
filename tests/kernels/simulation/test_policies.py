"""Simulated values and their standard errors."""

import math

import numpy as np
import pytest

import sweep
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import parse_policy
from sweep.methods.precision import Precision
from sweep.methods.simulations import PolicySimulation
from sweep.methods.workspace import Workspace
from sweep.studies import best_estimate
from sweep_kernels.belief.state import set_posterior
from sweep_kernels.estimators.estimate import Totals, paired_se
from sweep_kernels.simulation.policy import Policy
from tests import plain
from tests.common import UNLIKE, paper_problem, reference, state_of

ESTIMATORS = ("plain", "increments", "bellman", "combined")


def test_reference_policies():
    for row in reference("policies.csv"):
        result = sweep.evaluate(paper_problem(**row), row["policy"], replications=20_000)
        assert abs(result.value - row["value"]) <= 4 * math.hypot(result.se, row["value_se"]), row
        assert abs(result.samples - row["samples"]) <= 4 * math.hypot(result.samples_se, row["samples_se"]), (
            row
        )


@pytest.mark.parametrize("name", ["kg1/eoc", "esp_b/esp_b", "lookahead"])
def test_every_estimator_agrees_with_drawing_theta_and_observations(name):
    policy = Policy(name, parse_policy(name).rules(EncodedProblem.of(UNLIKE), None), state_of(UNLIKE))

    def act(counts, mean):
        set_posterior(policy.state, counts, mean)
        return policy.act(0)

    rows = plain.simulate_with_theta(UNLIKE, act, 12_000, np.random.default_rng(1))
    errors = rows.std(axis=0) / math.sqrt(len(rows))
    for estimator in ESTIMATORS:
        result = sweep.evaluate(UNLIKE, name, replications=100_000, estimator=estimator)
        found = result.value, result.samples, result.opportunity_cost, result.pcs
        assert np.all(np.abs(found - rows.mean(axis=0)) < 4.2 * errors)


@pytest.mark.parametrize("problem", [UNLIKE, paper_problem(6, -3.5, 0.2)])
@pytest.mark.parametrize("name", ["kg1/kg_star", "kg1/esp_b", "blinkered"])
def test_variance_reduction_adds_no_bias(problem, name):
    rough = sweep.evaluate(problem, name, replications=1_000_000, estimator="plain", seed=1)
    for estimator in ESTIMATORS[1:]:
        fine = sweep.evaluate(problem, name, replications=100_000, estimator=estimator)
        assert abs(fine.value - rough.value) < 4 * math.hypot(fine.se, rough.se)
    assert fine.se**2 * fine.replications < rough.se**2 * rough.replications / 20


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_fixed_budget_has_a_closed_form(estimator):
    spread = math.sqrt(2) * plain.spread(1, 10, 1000)  # far past the horizon and the tabulated stages
    result = sweep.evaluate(paper_problem(2, -3), "equal/budget_2000", replications=1000, estimator=estimator)
    assert result.samples == 2000
    assert abs(result.value - (spread * plain.density(0) - 2000 * math.exp(-3))) < 4 * result.se


def test_no_samples_is_exact():
    result = sweep.evaluate(paper_problem(3, -3, 0.2), "kg1/kg_star")
    assert (result.value, result.se, result.samples) == (0.2, 0, 0)


@pytest.mark.parametrize("name", ["kg_star/eoc", "esp_b/esp_b", "lookahead"])
def test_values_follow_shift_and_scale(name):
    p = UNLIKE
    moved = sweep.Problem(
        64 * p.prior_mean + 1e6, 64**2 * p.prior_variance, 64**2 * p.sampling_variance, 64 * p.cost
    )
    before, after = sweep.evaluate(p, name), sweep.evaluate(moved, name)
    assert ((after.value - 1e6) / 64, after.se / 64, after.pcs) == pytest.approx(
        (before.value, before.se, before.pcs)
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(("kg1/kg_star", {"estimator": estimator, "replications": 1000}) for estimator in ESTIMATORS),
        ("kg1/kg_star", {"target_se": 2e-4}),
        ("lookahead", {"replications": 1024}),
    ],
)
def test_standard_errors_cover_at_their_nominal_rate(name, options):
    problem = paper_problem(3, -3)
    truth = sweep.evaluate(problem, name, replications=1_000_000, seed=10**6).value
    results = [sweep.evaluate(problem, name, seed=seed, **options) for seed in range(400)]
    assert 0.915 <= np.mean([abs(result.value - truth) < 1.96 * result.se for result in results]) <= 0.98
    assert all(result.se <= options.get("target_se", 1) for result in results)


def estimate_of(name, seed, blocks):
    computation = PolicySimulation(parse_policy(name), Precision.checked(seed, "combined", None, None))
    workspace, totals = Workspace.solved_here(EncodedProblem.of(paper_problem(3, -3)), computation), Totals()
    for size in blocks:
        totals.add(computation.run(workspace, totals.count, size))
    return computation.estimate(totals, workspace.problem)


def test_blocks_merge_into_the_sums_of_one_block():
    whole, parts = estimate_of("kg1/eoc", 0, [1500]), estimate_of("kg1/eoc", 0, [7, 993, 500])
    for name in "replications", "value", "se", "means", "errors", "group_errors", "loss_errors":
        np.testing.assert_allclose(getattr(whole, name), getattr(parts, name), rtol=1e-9, atol=1e-15)


def test_paired_errors_match_the_spread_of_differences():
    pairs = [
        (estimate_of("kg1/kg_star", seed, [2048]), estimate_of("blinkered", seed, [2560]))
        for seed in range(200)
    ]
    paired = math.sqrt(np.mean([paired_se(*pair) ** 2 for pair in pairs]))
    assert paired == pytest.approx(np.std([a.value - b.value for a, b in pairs]), rel=0.15)
    assert paired < 0.9 * math.hypot(pairs[0][0].se, pairs[0][1].se)


def test_the_error_of_lb_allows_for_choosing_the_best():
    picks = [
        best_estimate.highest((value, 1.0) for value in row)
        for row in np.random.default_rng(0).normal(size=(4000, 9))
    ]
    assert np.mean([pick.value - 1.96 > 0 for pick in picks]) > 0.15  # the winner's own error would mislead
    assert np.mean([pick.value - 1.96 * pick.se > 0 for pick in picks]) < 0.035
    assert best_estimate.highest([(0.0, 1.0), (50.0, 1.0)]) == (1, 50, pytest.approx(1))
