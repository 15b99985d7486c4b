"""Results that arrive in batches."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep.methods import registry
from tests import plain_rules as plain
from tests.sources.drawn import samples_of

TRUTH = sweep.Truth([1, 0.8, 0.5, 0], [1, 2, 0.5, 4], pilot=3, batch=7, shuffle=False)
ESTIMATED = dataclasses.replace(TRUTH, known_variance=False)


def plain_counts(truth, rule, budget, ahead, anticipates):
    counts = np.full(truth.k, truth.pilot)
    while counts.sum() < budget:
        heard, is_seen = counts.copy(), np.arange(budget) < counts[:, None]
        noise = truth.sampling_variance if truth.known_variance else ahead.var(axis=1, ddof=1, where=is_seen)
        mean = ahead.mean(axis=1, where=is_seen)
        for _ in range(min(truth.batch, budget - counts.sum())):
            variance = noise / (counts if anticipates else heard)
            counts[rule(sweep.Posterior(mean, variance, noise, np.ones(truth.k), counts))] += 1
    return counts


def in_turn_within_a_batch(posterior):
    return np.argmax(posterior.mean + 3 * np.sqrt(posterior.variance) - 0.1 * posterior.samples)


@sweep.vectorized
def the_same_for_many(posterior):
    return np.argmax(posterior.mean + 3 * np.sqrt(posterior.variance) - 0.1 * posterior.samples, axis=1)


@pytest.mark.parametrize("truth", [TRUTH, ESTIMATED], ids=["known", "estimated"])
@pytest.mark.parametrize(
    ("rule", "twin"),
    [
        *((name, getattr(plain, name)) for name in ("ocba", "kg1", "aoap")),
        (in_turn_within_a_batch, in_turn_within_a_batch),
        (the_same_for_many, in_turn_within_a_batch),
    ],
    ids=["ocba", "kg1", "aoap", "own", "vectorized"],
)
def test_a_rule_does_what_a_plain_loop_does(truth, rule, twin):
    ends, ahead = sweep.outcomes(truth, rule, 50, replications=20), samples_of(truth, 50, 20)
    counts = np.array([plain_counts(truth, twin, 50, each, isinstance(rule, str)) for each in ahead])
    assert (ends.samples.values == counts).all()
    assert ends.posterior_mean.values == pytest.approx(
        ahead.mean(axis=2, where=np.arange(50) < counts[..., None])
    )


@given(
    st.sampled_from(["ocba", "thompson", "t3c", "eb_tci", "kg_star", the_same_for_many]),
    st.lists(st.integers(12, 60), min_size=2, max_size=4),
    st.sampled_from([TRUTH, ESTIMATED]),
)
def test_a_budget_ends_a_batch_for_itself_alone(rule, budgets, truth):
    together = sweep.evaluate_budgets(truth, rule, budgets, replications=256)
    alone = sweep.evaluate_budgets(truth, rule, max(budgets), replications=256)
    assert (together.shares[np.argmax(budgets)] == alone.shares[0]).all()
    stopped = sweep.evaluate(truth, (rule, f"budget_{budgets[0]}"), replications=256)
    assert (stopped.samples, stopped.pcs) == (budgets[0], together.pcs[0])


@pytest.mark.parametrize("noise", ["normal", "bernoulli"])
def test_a_rule_that_draws_uses_the_posterior_as_it_stands(noise):
    """Both halves of a batch then differ as two multinomial draws do, and not less or more."""
    truth = sweep.Truth([0.7, 0.5, 0.4], 1 if noise == "normal" else None, noise=noise, pilot=4, batch=1000)
    early, both = (
        sweep.outcomes(truth, "t3c", each, replications=2000).samples.values - 4 for each in (512, 1012)
    )
    assert ((2 * early - both) ** 2).sum() == pytest.approx((both * (1 - both / 1000)).sum(), rel=0.1)


@sweep.vectorized
def after_two_asks(posterior):
    yield np.zeros(len(posterior.mean), bool)
    yield np.zeros(len(posterior.mean), bool)


@pytest.mark.parametrize(
    "policy",
    ["t3c/chernoff(risk=0.05)", "ocba/chernoff(risk=0.05)", "lucb(risk=0.05)", "racing(risk=0.05)"],
)
def test_a_policy_stops_between_batches_and_keeps_its_risk(policy):
    truth = sweep.Truth([1, 0.5, 0.4, 0], 1, pilot=3, batch=7)
    ends = sweep.outcomes(truth, policy, replications=1000, max_samples=7012)
    taken = ends.samples.sum("alternative")
    assert set((taken.values - 12) % 7) == {0}
    assert ends.selected[:, 0].mean() > 0.95
    at_once = sweep.outcomes(dataclasses.replace(truth, batch=1), policy, replications=1000, max_samples=7012)
    assert 0.9 < taken.median() / at_once.samples.sum("alternative").median() < 1.4


def test_a_vectorized_stopping_rule_is_asked_only_between_batches():
    assert sweep.evaluate(TRUTH, ("equal", after_two_asks), replications=64).samples == 12 + 2 * 7


def test_a_generator_may_plan_a_whole_batch():
    def leader_and_then_the_last(posterior, batch):
        while True:
            leader = posterior.mean.argmax()
            for _ in range(batch - 1):
                yield leader
            yield 3

    path = sweep.trace(TRUTH, leader_and_then_the_last, 33)
    means, sampled = path.posterior_mean.values, path.sampled.values
    for start in 12, 19, 26:
        assert sampled[start : start + 7].tolist() == [means[start - 1].argmax()] * 6 + [3]
        assert (means[start : start + 6] == means[start - 1]).all()
        assert (means[start + 6] != means[start - 1]).any()


def listening(posterior):
    while True:
        if (yield 0) > 0:
            yield 1


@sweep.vectorized
def listening_to_many(posterior):
    sent = np.zeros(len(posterior.mean))
    while True:
        sent = yield (sent > 0).astype(int)


@pytest.mark.parametrize(
    "policy",
    [
        *("kn(zone=1)", "halving/budget_40", "rejects/budget_40", "farsighted", "lookahead", "blinkered"),
        *(listening, listening_to_many, lambda posterior: listening(posterior)),
    ],
    ids=range(9),
)
def test_a_rule_that_needs_each_observation_is_refused(policy):
    with pytest.raises(sweep.SweepError, match=r"each observation at once.*Leave out batch"):
        sweep.evaluate(dataclasses.replace(TRUTH, cost=0.01), policy, replications=8, max_samples=50)


def test_every_rule_with_a_memory_has_been_thought_of():
    every = {name: rule for rules in registry.RULES.values() for name, rule in rules.items()}
    assert {name for name, rule in every.items() if rule.remembers and "batch" not in rule.unsuited} == {
        "oracle",
        "lucb",
        "racing",
    }


def test_rare_errors_agree_with_plain_simulation():
    truth = sweep.Truth([1, 0.3, 0], 1, pilot=3, batch=20)
    weighed, counted = (
        sweep.evaluate_budgets(truth, "kg1", 60, replications=60_000, rare_errors=each)
        for each in (True, False)
    )
    assert weighed.pfs[0] == pytest.approx(
        counted.pfs[0], abs=4 * np.hypot(weighed.pcs_se[0], counted.pcs_se[0])
    )


@pytest.mark.parametrize("batch", [0, 2.5, "ten", None])
def test_a_bad_batch_is_refused(batch):
    with pytest.raises(sweep.SweepError, match="batch must be"):
        sweep.Truth([1, 0], 1, batch=batch)
