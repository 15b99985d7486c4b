"""The rules that read Beta beliefs, on truths and at single states."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sweep
from sweep.methods.registry import SAMPLING_RULES
from sweep_kernels.belief.beta_batches import log_best_rate
from sweep_kernels.compiler.jit import kernel
from tests.beta import plain

bernoulli = sweep.Problem.bernoulli
MEANS, ALPHA, BETA = np.array([0.3, 0.2, 0.15, 0.05]), np.array([1, 0.5, 2, 1]), np.array([4, 0.5, 3, 1])
TRUTH = sweep.Truth(MEANS, noise="bernoulli", prior_alpha=ALPHA, prior_beta=BETA)


def plain_choices(rule, alpha, beta, rng):
    """For many replications at once."""
    favourite, rows = rng.beta(alpha, beta).argmax(axis=1), np.arange(len(alpha))
    if rule == "thompson":
        return favourite
    if rule == "t3c":
        n, mean = alpha + beta, alpha / (alpha + beta)
        own_n, own = n[rows, favourite, None], mean[rows, favourite, None]
        pooled = (own_n * own + alpha) / (own_n + n)
        evidence = sum(
            m * stats.entropy([p, 1 - p], [pooled, 1 - pooled]) for m, p in ((own_n, own + 0 * n), (n, mean))
        )
        evidence = evidence * (own > mean) + 1e-12 * rng.random(n.shape)
        evidence[rows, favourite] = np.inf
        other = evidence.argmin(axis=1)
    else:
        other = favourite.copy()
        while len(again := np.flatnonzero(other == favourite)):
            other[again] = rng.beta(alpha[again], beta[again]).argmax(axis=1)
            if rule == "exploration":
                favourite[again] = rng.beta(alpha[again], beta[again]).argmax(axis=1)
    return np.where(rng.random(len(rows)) < 0.5, favourite, other)


@pytest.mark.parametrize(
    ("rule", "batch"), [("thompson", 1), ("thompson", 8), ("top_two", 1), ("exploration", 8), ("t3c", 1)]
)
def test_against_a_plain_simulation(rule, batch):
    rng, count, budget = np.random.default_rng(0), 8000, 24
    alpha, beta = np.tile(ALPHA, (count, 1)), np.tile(BETA, (count, 1))
    for _ in range(budget // batch):
        for x in [plain_choices(rule, alpha, beta, rng) for _ in range(batch)]:
            is_one = rng.random(count) < MEANS[x]
            alpha[np.arange(count), x] += is_one
            beta[np.arange(count), x] += ~is_one
    right = (alpha / (alpha + beta) + 1e-12 * rng.random(alpha.shape)).argmax(axis=1) == 0
    truth = sweep.Truth(MEANS, noise="bernoulli", prior_alpha=ALPHA, prior_beta=BETA, batch=batch)
    ours, shares = (
        sweep.evaluate_budgets(truth, rule, [budget], replications=40_000),
        (alpha + beta - ALPHA - BETA) / budget,
    )
    assert abs(ours.pcs[0] - right.mean()) < 4.4 * right.std() / count**0.5
    assert np.all(abs(ours.shares[0] - shares.mean(axis=0)) < 4.4 * shares.std(axis=0) / count**0.5)


def test_the_challenger_of_a_favourite_that_is_all_but_sure():
    """Drawing until it is beaten would take some 10^12 draws."""
    alpha, beta = np.array([700.0, 112, 270]), np.array([300.0, 138, 250])
    theta = np.linspace(0.3, 0.9, 6001)[:, None]
    below = stats.beta.cdf(theta, alpha, beta)
    best = [
        (stats.beta.pdf(theta[:, 0], alpha[x], beta[x]) * np.delete(below, x, 1).prod(1)).sum()
        for x in (1, 2)
    ]
    assert 0.01 < (share := best[0] / sum(best)) < 0.99
    found = sweep.evaluate_budgets(bernoulli(alpha, beta, 1), "top_two(beta=0)", [1], replications=50_000)
    assert abs(found.shares[0, 1] - share) < 4 * found.shares_se[0, 1]


@kernel
def best_rate(alpha, beta, standard, longer):
    return np.exp(log_best_rate(alpha, beta, standard, longer))


@given(st.floats(0.2, 12), st.floats(0.2, 12), st.floats(0.03, 0.97), st.integers(129, 600))
def test_the_gain_of_a_batch_is_exact(alpha, beta, standard, longer):
    mean = alpha / (alpha + beta)
    reach = 2 * abs(standard - mean) * (alpha + beta) / (1 - standard if mean <= standard else standard)
    sizes = *range(1, 129), max(longer, int(np.ceil(reach)))
    expected = max(plain.gain_of(m, alpha, beta, standard) / m for m in sizes)
    assert best_rate(alpha, beta, standard, float(longer)) == pytest.approx(expected, rel=1e-8)


@given(
    st.lists(st.tuples(st.floats(0.5, 6), st.floats(0.5, 6), st.floats(1e-4, 0.02)), min_size=2, max_size=4)
)
def test_kg1_and_kg_star_choose_and_stop_by_the_exact_gains(rows):
    problem = bernoulli(*zip(*rows, strict=True))
    rivals = [np.delete(problem.prior_mean, x).max() for x in range(problem.k)]
    for name, most in ("kg1", 1), ("kg_star", 128):
        rates = [
            max(plain.gain_of(m, a, b, rival) / (m * c) for m in range(1, most + 1))
            for (a, b, c), rival in zip(rows, rivals, strict=True)
        ]
        assert rates[sweep.Selector(problem, f"{name}/budget_1").ask()] >= max(rates) * (1 - 1e-9) - 1e-12
        assert (sweep.Selector(problem, f"equal/{name}").ask() is None) == (max(rates) <= 1)


@given(st.lists(st.tuples(st.floats(-0.5, 3), st.floats(-0.5, 3)), min_size=2, max_size=3), st.floats(0, 3))
@settings(max_examples=60)
def test_confident_stops_at_the_beta_probability(logs, lead):
    alpha, beta = 10 ** np.array(logs).T
    alpha[1] = beta[1] * alpha[0] / beta[0] * np.exp(lead * np.sqrt(1 / alpha[0] + 1 / beta[0] + 1 / beta[1]))
    alpha = alpha.clip(0.3, 1e4)
    problem = bernoulli(alpha, beta, 1)
    chance = plain.chance_within(alpha, beta, int(problem.prior_mean.argmax()))
    for level in chance - 1e-5, chance + 1e-5:
        if level < 1:
            assert (sweep.Selector(problem, f"equal/confident({level})").ask() is None) == (level < chance)


@pytest.mark.parametrize(
    ("alpha", "beta"), [([30, 25, 3], [70, 75, 17]), ([30, 25, 12], [70, 75, 50]), ([300, 20, 1], [6, 1, 9])]
)
def test_confident_allows_for_a_tolerance(alpha, beta):
    alpha, beta = np.array(alpha, float), np.array(beta, float)
    truth = sweep.Truth([0.3] * 3, noise="bernoulli", prior_alpha=alpha, prior_beta=beta, tolerance=0.04)
    chance = plain.chance_within(alpha, beta, 0, 0.04)
    for level in chance - 1e-5, chance + 1e-5:
        assert (sweep.evaluate(truth, f"equal/confident({level})", replications=8).samples == 0) == (
            level < chance
        )


@pytest.mark.parametrize("name", sorted(SAMPLING_RULES.keys() - {"esp_b", "greedy"}))
def test_every_other_sampling_rule_finds_the_best(name):
    rule = f"{name}(a=2)" if name in ("ucb_e", "ugape") else name
    truth = sweep.Truth([0.2, 0.6, 0.3], noise="bernoulli", prior_alpha=1, prior_beta=[1, 2, 1])
    assert sweep.evaluate_budgets(truth, rule, [150], replications=300).pcs[0] > 0.9


@pytest.mark.parametrize("policy", ["lucb(0.05)", "racing(0.05)", "t3c/chernoff(0.05)"])
def test_a_rule_that_stops_at_a_risk_counts_the_prior_as_samples(policy):
    sure = sweep.Truth([0.6, 0.3], noise="bernoulli", prior_alpha=[600, 300], prior_beta=[400, 700])
    vague = sweep.Truth([0.6, 0.3], noise="bernoulli", prior_alpha=1, prior_beta=1)
    first, second = (sweep.evaluate(each, policy, replications=300) for each in (sure, vague))
    assert first.samples <= 2 < 30 < second.samples
    assert second.pcs > 0.95


def test_rows_of_means_from_the_priors_are_the_problem():
    rng, problem = np.random.default_rng(1), bernoulli(ALPHA, BETA, [0.002, 0.004, 0.002, 0.003])
    rows = rng.beta(ALPHA, BETA, (100_000, 4))
    truth = sweep.Truth(rows, noise="bernoulli", prior_alpha=ALPHA, prior_beta=BETA, cost=problem.cost)
    ours, theirs = (sweep.evaluate(each, "farsighted", replications=20_000) for each in (truth, problem))
    assert abs(ours.value - theirs.value) < 4.4 * ours.se
    assert abs(ours.samples - theirs.samples) < 4 * 2**0.5 * ours.samples_se


def test_each_row_has_its_own_priors():
    means, alpha = np.array([[0.1, 0.9], [0.8, 0.3]]), np.array([[1.0, 9], [4, 1]])
    truth = sweep.Truth(means, noise="bernoulli", prior_alpha=alpha, prior_beta=[1, 2])
    ends = sweep.outcomes(truth, "equal", budget=0, replications=50)
    row = (ends.true_mean[:, 0] > 0.5).astype(int)
    assert 0 < row.sum() < 50
    np.testing.assert_array_equal(ends.posterior_mean, (alpha / (alpha + np.array([1, 2])))[row])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(truth)).prior_alpha, alpha)


def test_rare_errors_agree_with_the_binomial_sums():
    truth, ones = sweep.Truth([0.6, 0.2], noise="bernoulli", prior_alpha=2, prior_beta=3), np.arange(61)
    best, other = stats.binom.pmf(ones, 60, 0.6), stats.binom(60, 0.2)
    exact = (best * (other.sf(ones) + other.pmf(ones) / 2)).sum()
    found = sweep.evaluate_budgets(truth, "equal", [120], rare_errors=True)
    assert abs(found.pfs[0] - exact) < 4 * found.pcs_se[0] < exact / 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prior_alpha": 0, "prior_beta": 1}, "prior_alpha must be positive and finite, not 0"),
        ({"prior_alpha": 1, "prior_beta": [1, np.inf]}, "prior_beta must be positive and finite, not inf"),
        ({"prior_alpha": 1}, "needs both prior_alpha and prior_beta"),
        ({"prior_mean": 0.5, "prior_variance": 0.1}, "normal prior.*Give prior_alpha and prior_beta"),
        ({"prior_alpha": 1, "prior_beta": 1, "noise": "normal", "sampling_variance": 1}, "noise='bernoulli'"),
    ],
)
def test_a_bad_prior_is_refused(options, words):
    with pytest.raises(sweep.SweepError, match=words):
        sweep.Truth([0.5, 0.4], **{"noise": "bernoulli"} | options)
