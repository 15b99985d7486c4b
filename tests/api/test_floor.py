"""The floor under the opportunity cost, alone and in a sweep."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

import sweep
from tests.common import UNLIKE, assert_same_bits, paper_problem, problems, recorded_keys, stored


def equal_allocation_of_two(samples):
    """Its opportunity cost in the paper's family."""
    each = samples / 2
    return (1 - np.sqrt(each / (each + 10))) / math.sqrt(math.pi)


def test_it_is_convex_and_falling_and_starts_at_what_information_is_worth():
    samples = np.linspace(0, 12, 13)
    floor = sweep.least_opportunity_cost(UNLIKE, samples, bound="whittle")
    assert floor[0] == pytest.approx(sweep.upper_bound(UNLIKE, "simple").value - UNLIKE.prior_mean.max())
    assert np.all(np.diff(floor) < 0)
    assert np.all(np.diff(floor, 2) > -1e-12)
    assert sweep.fewest_samples(UNLIKE, floor, bound="whittle") == pytest.approx(samples, rel=0.02, abs=1e-9)


def test_it_lies_under_equal_allocation_of_two():
    samples = np.array([[2, 10], [20, 60]])
    ratios = sweep.least_opportunity_cost(paper_problem(2, 0), samples) / equal_allocation_of_two(samples)
    assert np.all((ratios > 0.4) & (ratios < 1))


@pytest.mark.parametrize("samples", [0.4, 3, 40])
def test_it_finds_the_best_cost(samples):
    weights, simple = UNLIKE.cost / UNLIKE.cost[[0, 1, 3]].mean(), sweep.upper_bound(UNLIKE, "simple").value

    def line(cost):
        problem = sweep.Problem(
            UNLIKE.prior_mean, UNLIKE.prior_variance, UNLIKE.sampling_variance, cost * weights
        )
        return simple - sweep.upper_bound(problem, "whittle").value - cost * samples

    best = max(map(line, np.geomspace(5e-4, 0.3, 400)))
    found = sweep.least_opportunity_cost(UNLIKE, samples, bound="whittle")
    assert type(found) is float
    assert 0.995 * best <= found <= 1.001 * best


@settings(max_examples=8)
@given(problems(2, 4))
def test_no_policy_is_below_it(problem):
    sampled = problem.cost[problem.prior_variance > 0]
    for policy in "farsighted", "kg1/kg_star":
        found = sweep.evaluate(problem, policy, replications=4000)
        spent = sweep.upper_bound(problem, "simple").value - found.value - found.opportunity_cost
        floor = sweep.least_opportunity_cost(problem, max(spent, 0) / sampled.mean() if len(sampled) else 0)
        assert found.opportunity_cost >= floor - 4 * (found.opportunity_cost_se + found.se) - 1e-7


def test_the_error_of_the_opportunity_cost_is_its_spread():
    found = [sweep.evaluate(UNLIKE, "farsighted", replications=600, seed=seed) for seed in range(60)]
    spread = np.std([each.opportunity_cost for each in found], ddof=1)
    assert spread == pytest.approx(np.mean([each.opportunity_cost_se for each in found]), rel=0.25)


def test_bad_arguments_are_named():
    for function, arguments, message in (
        (sweep.least_opportunity_cost, {"samples": -1}, "zero or positive"),
        (sweep.least_opportunity_cost, {"samples": np.nan}, "finite"),
        (sweep.least_opportunity_cost, {"samples": 1, "bound": "dual"}, "one of the bounds"),
        (sweep.fewest_samples, {"opportunity_cost": 0}, "must be positive"),
    ):
        with pytest.raises(sweep.SweepError, match=message):
            function(UNLIKE, **arguments)
    assert sweep.least_opportunity_cost(sweep.Problem([0, 1], 0, 1, 1), 5) == 0


def test_a_sweep_runs_each_budget_once_for_all_costs(run):
    Path("mine.py").write_text("def in_turn(posterior):\n    return posterior.samples.argmin()")
    grid = "grid.k=2", "bounds=[simple,pairwise]", "policies=farsighted", "rules=mine.py", "budgets=4,20"
    grid += "budget_rules=[equal,in_turn]", "mc.opportunity_cost_precision=0.02"
    results = run(*grid, "grid.c=0.005,0.02,0.05", "out=out").squeeze(["k", "delta"])
    loss, error = results.budget_opportunity_cost, results.budget_opportunity_cost_se
    assert loss.dims == ("rule", "budget")
    assert (abs(loss - equal_allocation_of_two(results.budget)) < 4 * error).all()
    assert (error <= 0.02 * loss).all()
    assert (results.opportunity_cost_se <= 0.02 * results.opportunity_cost).all()
    assert results.over_floor.values == pytest.approx(1, abs=0.01)  # for two, the bound is the optimum
    best = sweep.least_opportunity_cost(paper_problem(2, 0), [4, 20])
    assert ((results.budget_floor > 0.9 * best) & (results.budget_floor < 1.005 * best)).all()
    assert {"frontier.png", "frontier.pdf"} <= {path.name for path in Path("out").iterdir()}
    fewer = *grid, "grid.c=0.02,0.05", "plots=false"
    before = recorded_keys("out")
    assert_same_bits(run(*fewer, "out=out"), run(*fewer, "out=fresh"))
    assert recorded_keys("out") == before
    assert_same_bits(stored("out"), stored("fresh"))


def test_with_unequal_costs_samples_are_weighed(run):
    Path("t.csv").write_text("prior_mean,prior_sd,sampling_sd,cost\n0,1,3,0.01\n0.2,1,2,0.03\n0.1,0,,\n")
    grid = "grid.alternatives=t.csv", "grid.c=1,3", "bounds=[whittle]", "policies=[]", "budget_rules=equal"
    results = run(*grid, "budgets=[1,2]", "mc.replications=64").squeeze()
    assert results.budget_weighted_samples.values.tolist() == pytest.approx([0.5, 2])
    assert results.mean_cost.values.tolist() == pytest.approx([0.02, 0.06])
    assert (results.budget_over_floor > 1).all()


def test_a_limit_on_samples_cuts_only_long_runs_short(run):
    grid = "grid.k=3", "grid.c=1e-4,0.05", "bounds=[whittle]", "policies=farsighted", "plots=false"
    precise = "mc.target_se=1e-5", "mc.gap_precision=1e-3", "mc.opportunity_cost_precision=1e-3"
    limited = run(*grid, *precise, "mc.sample_limit=5e4", "out=limited").squeeze()
    assert (limited.replications * limited.samples).values == pytest.approx(7e4, abs=2.1e4)
    assert limited.replications[0] < 1024 < limited.replications[1]
    loose = run(*grid, "mc.target_se=0.1", "mc.sample_limit=5e4", "out=loose").squeeze()
    assert loose.replications[1] == 1024
    assert (abs(loose.value - limited.value) <= 4 * loose.value_se).all()


def test_without_samples_the_floor_of_the_best_two_is_their_whole_opportunity_cost():
    problem = sweep.Problem([1, 0.2, 0, -0.3], 1, 10, 0.01, top=2)
    whole = sweep.upper_bound(problem, "simple").value - 1.2
    assert sweep.least_opportunity_cost(problem, 0) == pytest.approx(whole)
