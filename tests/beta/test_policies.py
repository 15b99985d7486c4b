"""Policies and users' rules on problems with Beta priors."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep_kernels.exact import beta_search
from tests.beta import plain
from tests.common import reference

bernoulli = sweep.Problem.bernoulli
CASES = reference("coins.jsonl")
UNLIKE = bernoulli([1, 2.5, 0.5, 3], [1, 2, 1.5, 4], [0.002, 0.003, 0.001, 0.002])


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_farsighted_is_not_beaten_on_the_reference(case):
    problem = bernoulli(case["alpha"], case["beta"], case["cost"])
    ours, blinkered, lookahead = (
        sweep.evaluate(problem, name, replications=3000) for name in ("farsighted", "blinkered", "lookahead")
    )
    assert abs(blinkered.value - case["blinkered"]) <= 4 * np.hypot(blinkered.se, case["blinkered_se"]) + 1e-6
    rivals = (
        (blinkered.value, blinkered.se),
        (lookahead.value, lookahead.se),
        (case["farsighted"], case["farsighted_se"]),
    )
    for value, se in rivals:
        assert ours.value >= value - 3 * np.hypot(ours.se, se) - 1e-6
    if "optimal" in case:
        assert abs(ours.value - case["optimal"]) <= 4 * ours.se + 1e-9
    if problem.k == 25:
        assert case["whittle"] - ours.value < 0.003 * (case["simple"] - case["whittle"])


@pytest.mark.parametrize("problem", [bernoulli([1, 1], 1, 1e-3), bernoulli([1, 2], [9, 15], [1.5e-3, 1e-3])])
def test_without_a_plan_farsighted_is_within_one_percent_of_the_optimum(problem, monkeypatch):
    monkeypatch.setattr(beta_search, "_STAGES_OF_A_PLAN", 0)
    optimum = sweep.optimal_value(problem).value
    found = sweep.evaluate(problem, "farsighted", replications=6000)
    assert found.samples > 3
    assert (
        -4 * found.se < optimum - found.value < 0.01 * (sweep.upper_bound(problem, "simple").value - optimum)
    )


@given(plain.problems(most=4, cheapest=0.008), st.sampled_from(["farsighted", "lookahead", "blinkered"]))
@settings(max_examples=15)
def test_no_policy_beats_the_optimum(problem, policy):
    found = sweep.evaluate(problem, policy, replications=1024)
    assert found.value <= sweep.optimal_value(problem).value + 4 * found.se + 1e-10


@pytest.mark.parametrize("top", [1, 2])
@pytest.mark.parametrize("policy", ["farsighted", "lookahead", "kg_star/kg_star", "random/budget_30"])
def test_the_estimators_agree_with_the_true_means_of_what_is_selected(policy, top):
    problem = bernoulli(UNLIKE.alpha, UNLIKE.beta, UNLIKE.cost, top=top)
    ends = sweep.outcomes(problem, policy, replications=20_000, seed=1)
    values = (ends.true_mean * ends.selected - ends.samples * problem.cost).sum("alternative").values
    best = sweep.evaluate(problem, policy, replications=5000)
    assert abs(values.mean() - best.value) < 4 * values.std() / len(values) ** 0.5
    for estimator in "plain", "increments", "bellman":
        other = sweep.evaluate(problem, policy, replications=20_000, estimator=estimator, seed=2)
        assert abs(other.value - best.value) < 4 * np.hypot(other.se, best.se)


def test_strong_priors_on_rare_successes():
    problem = bernoulli([20, 20, 21], 980, 2e-6)
    simple, bound = (sweep.upper_bound(problem, name).value for name in ("simple", "whittle"))
    ours, theirs = (sweep.evaluate(problem, name, replications=1024) for name in ("farsighted", "blinkered"))
    by_increments = sweep.evaluate(problem, "farsighted", replications=4000, estimator="increments", seed=1)
    assert abs(ours.value - by_increments.value) < 4 * by_increments.se
    assert theirs.value < ours.value < bound < ours.value + 0.1 * (simple - bound)


def test_blinkered_is_its_plain_twin():
    def twin(p):
        alpha, beta = plain.parameters(p)
        rivals = [np.delete(p.mean, x).max() for x in range(3)]
        gains = [plain.gain(*each)[0] for each in zip(alpha, beta, p.cost, rivals, strict=True)]
        return int(np.argmax(gains)) if max(gains) > 1e-12 else None

    problem = bernoulli([1.1, 0.7, 2.3], [0.9, 1.2, 2.2], [0.011, 0.009, 0.01])
    ours, theirs = (
        sweep.outcomes(problem, each, replications=60)
        for each in ("blinkered", partial(lambda f, p: f(p), twin))
    )
    np.testing.assert_array_equal(ours.samples, theirs.samples)


def as_a_function(p):
    return None if p.samples.sum() == 12 else np.argmax(p.mean + np.sqrt(p.variance))


def as_a_generator(p):
    ones, prior = np.zeros(4), p.mean * p.sampling_variance / p.variance
    for _ in range(12):
        x = np.argmax(p.mean + np.sqrt(p.variance))
        ones[x] += yield x
        assert abs(p.mean[x] * p.sampling_variance[x] / p.variance[x] - prior[x] - ones[x]) < 1e-9


@sweep.vectorized
def for_many(p):
    return (p.mean + np.sqrt(p.variance)).argmax(axis=1)


def test_a_rule_gives_the_same_numbers_in_all_three_forms():
    rules = as_a_function, as_a_generator, (for_many, "budget_12")
    first, *others = (sweep.evaluate(UNLIKE, rule, replications=600) for rule in rules)
    for other in others:
        assert (other.value, other.pcs, other.samples) == (
            pytest.approx(first.value, abs=1e-12),
            first.pcs,
            12,
        )
    curves = [
        sweep.evaluate_budgets(UNLIKE, rule, [12, 80], replications=600)
        for rule in (for_many, lambda p: np.argmax(p.mean + np.sqrt(p.variance)))
    ]
    np.testing.assert_array_equal(*(curve.opportunity_cost for curve in curves))
    assert curves[0].pcs[0] == first.pcs


def test_a_trace_shows_the_beta_posterior():
    path = sweep.trace(UNLIKE, "thompson", budget=30)
    steps = path.isel(step=slice(-30, None))
    ones, counts = (np.bincount(steps.sampled, weights, 4) for weights in (steps.observation, None))
    assert set(steps.observation.values) == {0, 1}
    alpha, n = UNLIKE.alpha + ones, UNLIKE.alpha + UNLIKE.beta + counts
    np.testing.assert_array_equal(path.posterior_mean[-1], alpha / n)
    np.testing.assert_allclose(path.posterior_variance[-1], alpha * (n - alpha) / (n * n * (n + 1)))


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_a_stated_confidence_comes_true_as_often_as_the_posterior_says(level):
    problem = bernoulli([1, 0.5, 4], [1, 2, 5], 1e-3)
    ends = sweep.outcomes(problem, "top_two", budget=25, replications=3000)
    said = []
    for mean, variance in zip(ends.posterior_mean.values, ends.posterior_variance.values, strict=True):
        n = mean * (1 - mean) / variance - 1
        said.append(
            sweep.Selector(bernoulli(mean * n, (1 - mean) * n, 1), "equal/budget_1").probability_within(0)
        )
    is_right, said = (
        ends.true_mean.argmax("alternative") == ends.posterior_mean.argmax("alternative"),
        np.array(said),
    )
    chosen = said > level
    assert (
        abs(is_right[chosen].mean() - said[chosen].mean())
        < 4 * np.sqrt((said * (1 - said))[chosen].sum()) / chosen.sum()
    )


@pytest.mark.parametrize("rule", ["esp_b/budget_5", "equal/esp_b", "kg1/eoc"])
def test_a_rule_that_does_not_carry_over_is_refused(rule):
    with pytest.raises(sweep.SweepError, match="does not carry over to Beta priors"):
        sweep.evaluate(UNLIKE, rule)
    with pytest.raises(sweep.SweepError, match="'pairwise' does not carry over to Beta priors"):
        sweep.upper_bound(UNLIKE, "pairwise")
