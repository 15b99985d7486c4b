"""Each rule on truths, against its plain twin. They meet the same samples, so one other decision shows."""

from functools import partial

import numpy as np
import pytest

import sweep
from tests import plain_rules as plain
from tests.common import reference

MEANS, NOISE = np.array([0.2, 1, 0.7, -0.5, 0.4]), np.array([2.0, 1, 3, 1.5, 2.5])
KNOWN = sweep.Truth(MEANS, NOISE, pilot=2)
ESTIMATED = sweep.Truth(np.r_[MEANS, MEANS - 0.15, 0], np.r_[NOISE, NOISE, 1], pilot=3, known_variance=False)
COINS = sweep.Truth([0.3, 0.9, 0.5], noise="bernoulli", pilot=2)
NO_PILOT = {"prior_mean": 0, "prior_variance": 1e20}


def in_python(rule, **parameters):
    """A partial with a positional argument is not compiled, which saves the tests' time."""
    return partial(lambda inner, p: inner(p, **parameters), rule)


def assert_same_runs(ours, theirs):
    np.testing.assert_array_equal(ours.shares, theirs.shares)
    np.testing.assert_array_equal(ours.pcs, theirs.pcs)


@pytest.mark.parametrize("truth", [KNOWN, ESTIMATED], ids=["known", "estimated"])
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        *((name, {}) for name in ("ocba", "aoap", "mcei", "kg1", "greedy")),
        ("top_two_ei", {"beta": 0}),
        ("top_two_ei", {"beta": 1}),
        ("ucb_e", {"a": 3}),
    ],
)
def test_sampling_rules(name, parameters, truth):
    written = f"{name}({', '.join(f'{key}={value}' for key, value in parameters.items())})"
    rules = written, in_python(getattr(plain, name), **parameters)
    assert_same_runs(*(sweep.evaluate_budgets(truth, rule, [40, 120], replications=6) for rule in rules))


@pytest.mark.parametrize("name", ["track", "best_challenger"])
def test_tracking_rules(name):
    rules = name, in_python(getattr(plain, name))
    assert_same_runs(*(sweep.evaluate_budgets(KNOWN, rule, 50, replications=2) for rule in rules))


@pytest.mark.parametrize("k", [65, 200])
def test_the_leader_of_many_is_the_first_with_the_highest_mean(k):
    for truth in sweep.Truth(np.zeros(k), 1), sweep.Truth(np.full(k, 0.4), noise="bernoulli"):
        rules = "greedy", in_python(plain.greedy)
        assert_same_runs(*(sweep.evaluate_budgets(truth, rule, 5 * k, replications=3) for rule in rules))


@pytest.mark.parametrize("name", ["halving", "rejects"])
@pytest.mark.parametrize("budget", [7, 37, 200])
def test_rules_in_rounds(name, budget):
    ours = sweep.evaluate_budgets(KNOWN, name, budget, replications=30)
    twin = in_python(getattr(plain, name), budget=budget)
    assert_same_runs(
        ours, sweep.evaluate_budgets(sweep.Truth(MEANS, NOISE, **NO_PILOT), twin, budget, replications=30)
    )
    assert ours.samples <= budget


@pytest.mark.parametrize("truth", [sweep.Truth(3 * MEANS, NOISE), COINS], ids=["normal", "bernoulli"])
def test_stopping_at_a_confidence(truth):
    kind = {"risk": 0.2, "is_bernoulli": truth is COINS}
    for ours, twin in (
        ("equal/chernoff(risk=0.2)", ("equal", in_python(plain.chernoff, **kind))),
        ("equal/confident(level=0.8)", ("equal", in_python(plain.confident, level=0.8))),
        ("lucb(risk=0.2)", in_python(plain.lucb, **kind)),
    ):
        assert_same_runs(*(sweep.evaluate(truth, policy, replications=8) for policy in (ours, twin)))


@pytest.mark.parametrize("update", [False, True])
def test_kim_and_nelson(update):
    truth = sweep.Truth(MEANS, NOISE, pilot=6, known_variance=False)
    ours = sweep.evaluate(truth, f"kn(zone=0.8, update={update})", replications=8)
    twin = in_python(plain.kn, zone=0.8, pilot=6, update=update)
    assert_same_runs(ours, sweep.evaluate(sweep.Truth(MEANS, NOISE, **NO_PILOT), twin, replications=8))


def test_random_and_oracle_have_their_shares():
    assert sweep.evaluate_budgets(KNOWN, "random", 2000, replications=50).shares == pytest.approx(
        0.2, abs=0.005
    )
    shares = sweep.evaluate_budgets(KNOWN, "oracle", 2000, replications=5).shares[0]
    assert shares == pytest.approx(sweep.optimal_allocation(KNOWN).shares, abs=1e-3)


@pytest.mark.parametrize("lead", [1, 3, 40])
def test_top_twos_challenger_has_its_distribution_however_sure_the_leader_is(lead):
    mean, variance = np.array([lead, 0, -0.5 / lead, -1.5 / lead]), np.array([0.3, 1, 1, 1])
    z = np.linspace(-8, lead + 8, 20_001)
    logs = plain.stats.norm.logcdf(z, mean[:, None], np.sqrt(variance[:, None]))
    best = plain.special.logsumexp(
        plain.stats.norm.logpdf(z, mean[:, None], np.sqrt(variance[:, None])) + logs.sum(axis=0) - logs,
        axis=1,
    )
    given = np.array([plain.special.softmax(np.where(np.arange(4) == i, -np.inf, best)) for i in range(4)])
    found = sweep.evaluate_budgets(
        sweep.Problem(mean, variance, 1, 1), "top_two(beta=0)", 1, replications=40_000
    )
    assert found.shares[0] == pytest.approx(plain.special.softmax(best) @ given, abs=0.008)


@pytest.mark.parametrize("case", reference("fixed_means.jsonl"), ids=lambda case: case["rule"])
def test_the_prototypes_numbers(case):
    found = sweep.evaluate_budgets(
        sweep.Truth(**case["truth"]), case["rule"], case["budget"], replications=4000
    )
    assert found.pcs[0] == pytest.approx(case["value"], abs=3.5 * found.pcs_se[0])


SAMPLING = "equal random greedy ocba aoap kg1 kg_star mcei top_two top_two_ei track best_challenger ucb_e(1)"


@pytest.mark.parametrize("rule", [*SAMPLING.split(), "halving", "rejects"])
def test_ties_and_variances_of_zero_are_ordinary(rule):
    for truth in (
        sweep.Truth([1, 1, 0], 0, pilot=2, known_variance=False),
        sweep.Truth([1, 1, 0.9], [0, 0, 1e-4]),
        sweep.Truth([1, 1, 0, 0], noise="bernoulli"),
        sweep.Truth([0.3], 1),
    ):
        found = sweep.evaluate_budgets(truth, rule, 60, replications=20)
        assert (found.pcs, found.opportunity_cost) == (1, 0)
        assert found.shares.sum() == pytest.approx(min(found.samples[0], 1))
