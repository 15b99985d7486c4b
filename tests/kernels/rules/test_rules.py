"""Each rule's decisions, against its definition."""

import numpy as np
import pytest
from hypothesis import given

import sweep
from sweep.methods.registry import PAPER_POLICIES
from tests import plain
from tests.common import UNLIKE, paper_problem, problems, reference


def random_problem(rng):
    k = rng.integers(2, 20)
    if rng.random() < 0.3:
        return paper_problem(k, rng.uniform(-5, -2))
    variance = rng.uniform(0.2, 3, k) * np.r_[1, rng.random(k - 1) > 0.15]
    cost = np.exp(rng.uniform(-6, -2) + rng.uniform(-1, 1, k) * rng.integers(2))
    return sweep.Problem(rng.normal(0, 0.5, k), rng.permutation(variance), rng.uniform(1, 20, k), cost)


@pytest.mark.parametrize("policy", [*PAPER_POLICIES, "kg1/kg1"])
def test_decisions_match_the_plain_implementation(policy):
    sampling, stopping = policy.split("/")
    rng, stops = np.random.default_rng(list(policy.encode())), 0
    for _ in range(25):
        selector = sweep.Selector(random_problem(rng), policy)
        for _ in range(40):
            choice, now = selector.ask(), selector.posterior
            assert (choice is None) == plain.STOPPING[stopping](now)
            if choice is None:
                stops += 1
                choice = rng.choice(np.flatnonzero(now.variance))  # go on, to meet states near the boundary
            else:
                indices = plain.SAMPLING[sampling](now)
                assert choice == np.flatnonzero(indices > indices.max() - 1e-12)[0]
            selector.tell(choice, rng.normal(now.mean[choice], np.sqrt(now.sampling_variance[choice])))
    assert 0 < stops < 25 * 40


@pytest.mark.parametrize("rule", ["kg1", "kg_star"])
def test_choices_match_fraziers_program(rule):
    for row in reference("kg_decisions.jsonl"):
        problem = sweep.Problem(row["mean"], row["variance"], row["sampling_variance"], 1)
        selector = sweep.Selector(problem, f"{rule}/budget_1")
        assert selector.ask() == row[f"{rule}_choice"]
        assert plain.SAMPLING[rule](selector.posterior).max() == pytest.approx(
            row[f"{rule}_log_index"], abs=1e-7
        )


@given(problems(fewest=2, most=4))
def test_blinkered_samples_the_largest_gain(problem):
    rows = zip(
        plain.distances(problem.prior_mean),
        problem.prior_variance,
        problem.sampling_variance,
        problem.cost,
        strict=True,
    )
    gains = [np.interp(gap, *plain.gain_on_a_grid(*kind)) if kind[0] else -1 for gap, *kind in rows]
    choice = sweep.Selector(problem, "blinkered").ask()
    assert (0 if choice is None else gains[choice]) == pytest.approx(max(*gains, 0), abs=1e-5)


def allocation(problem, policy, budget):
    """The counts when every observation equals the prior mean."""
    selector = sweep.Selector(problem, f"{policy}/budget_{budget}")
    while (x := selector.ask()) is not None:
        selector.tell(x, problem.prior_mean[x])
    return selector.posterior.samples


def test_equal_takes_turns_and_skips_the_known():
    assert allocation(UNLIKE, "equal", 2000).tolist() == [667, 667, 0, 666]


def test_ocba_reaches_its_ratios():
    noise, gaps = np.array([4.0, 1, 9]), np.array([1.0, 2, 1.5])
    shares = noise / gaps**2
    shares = np.r_[np.sqrt(2 * (shares**2 / noise).sum()), shares]
    counts = allocation(sweep.Problem(np.r_[0, -gaps], 1e6, np.r_[2, noise], 1), "ocba", 2000)
    assert counts == pytest.approx(2000 * shares / shares.sum(), abs=1.5)


def test_top_two_samples_with_russos_probabilities():
    problem = sweep.Problem([0.8, 0, -0.5], [0.5, 1, 0.7], 10, 1)
    theta = np.random.default_rng(0).normal(problem.prior_mean, np.sqrt(problem.prior_variance), (400_000, 3))
    best = np.bincount(theta.argmax(axis=1)) / len(theta)
    odds = best / (1 - best)
    choices = [sweep.Selector(problem, "top_two/budget_1", seed=seed).ask() for seed in range(3000)]
    assert np.bincount(choices) / 3000 == pytest.approx(best * (1 + odds.sum() - odds) / 2, abs=0.03)


@pytest.mark.parametrize("sampling", ["kg1", "kg_star", "esp_b", "equal", "ocba", "top_two"])
@pytest.mark.parametrize("stopping", ["eoc", "kg_star", "esp_b", "kg1", "budget_1"])
def test_any_sampling_rule_pairs_with_any_stopping_rule(sampling, stopping):
    alone, all_known = sweep.Problem(2, 1, 10, 0.05), sweep.Problem([1, 2], 0, 10, 0.05)
    for problem in (UNLIKE, alone, all_known, sweep.Problem([0, 0.1], [1, 0], 10, 0.03)):
        result = sweep.evaluate(problem, f"{sampling}/{stopping}", replications=200)
        assert np.isfinite(result.value)
        assert result.value <= sweep.upper_bound(problem, "whittle").value + 4 * result.se + 1e-9
