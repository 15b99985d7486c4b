"""`Truth`, `evaluate_budgets` and `optimal_allocation`."""

import itertools
import pickle
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sweep
from tests import plain_rules as plain
from tests.common import UNLIKE

MEANS, NOISE = np.array([1, 0.6, 0.5, 0]), np.array([4.0, 1, 9, 2])
TRUTH = sweep.Truth(MEANS, NOISE)


def test_equal_agrees_with_quadrature_and_its_intervals_hold():
    exact = [plain.chance_of_first(MEANS, NOISE / each) for each in (2, 25, 250)]
    curves = [
        sweep.evaluate_budgets(TRUTH, "equal", [8, 100, 1000], replications=400, seed=s) for s in range(200)
    ]
    held = np.mean([abs(curve.pcs - exact) <= 1.96 * curve.pcs_se for curve in curves], axis=0)
    assert ((held >= 0.92) & (held <= 0.98)).all(), held
    assert np.mean([curve.pcs for curve in curves], axis=0) == pytest.approx(exact, abs=0.006)
    losses, errors = np.array(
        [(curve.opportunity_cost, curve.opportunity_cost_se) for curve in curves]
    ).swapaxes(0, 1)
    assert losses.std(axis=0)[:2] == pytest.approx(errors.mean(axis=0)[:2], rel=0.15)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_equal_agrees_with_enumeration_in_any_order(order):
    chances, counts = np.array([0.6, 0.5, 0.3]), np.array(list(itertools.product(range(4), repeat=3)))
    leads = counts == counts.max(axis=1, keepdims=True)
    selected = stats.binom.pmf(counts, 3, chances).prod(axis=1) @ (leads / leads.sum(axis=1, keepdims=True))
    found = sweep.evaluate_budgets(
        sweep.Truth(chances[order], noise="bernoulli"), "equal", 9, replications=40_000
    )
    assert found.pcs[0] == pytest.approx(selected[0], abs=3.5 * found.pcs_se[0])
    assert found.opportunity_cost[0] == pytest.approx(
        0.6 - selected @ chances, abs=3.5 * found.opportunity_cost_se[0]
    )


def test_a_rule_that_knows_places_needs_them_unshuffled():
    shares = [
        sweep.evaluate_budgets(sweep.Truth(MEANS, NOISE, shuffle=shuffle), lambda p: 1, 104).shares[0]
        for shuffle in (False, True)
    ]
    assert shares[0] == pytest.approx(np.array([1, 101, 1, 1]) / 104)
    assert shares[1] == pytest.approx(0.25, abs=0.015)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"known_variance": False, "pilot": 2},
        {"prior_mean": [1, -1], "prior_variance": [2, 3], "pilot": 1},
    ],
)
def test_what_a_rule_sees(options):
    def watching(posterior):
        before, seen = posterior.mean[1], []
        count, noise = posterior.samples[1], posterior.sampling_variance[1]
        worth = noise / posterior.variance[1]
        for _ in range(6):
            seen.append((yield 1))
        assert posterior.samples.tolist() == [count, count + 6]
        assert posterior.mean[1] == pytest.approx((worth * before + sum(seen)) / (worth + 6))
        assert posterior.variance[1] == pytest.approx(posterior.sampling_variance[1] / (worth + 6))
        assert worth == pytest.approx(count + 3 * ("prior_mean" in options))
        squares = (
            (count - 1) * noise + 6 * np.var(seen) + (np.mean(seen) - before) ** 2 * 6 * count / (count + 6)
        )
        assert posterior.sampling_variance[1] == pytest.approx(
            squares / 7 if "known_variance" in options else 9
        )

    assert (
        sweep.evaluate(
            sweep.Truth([5, 7], [4, 9], shuffle=False, **options), watching, replications=5
        ).samples
        >= 8
    )


@pytest.mark.parametrize("policy", ["farsighted", "kg1/eoc", "esp_b/esp_b"])
def test_means_drawn_from_the_prior_are_the_problem(policy):
    mean, variance, noise, cost = [0.3, 0, 0.1], [1, 2, 0.5], [10, 5, 4], [0.02, 0.03, 0.01]
    truth = sweep.Truth(
        mean, noise, mean_variance=variance, prior_mean=mean, prior_variance=variance, cost=cost
    )
    ours, theirs = (
        sweep.evaluate(each, policy, replications=20_000)
        for each in (truth, sweep.Problem(mean, variance, noise, cost))
    )
    for name in "opportunity_cost", "pcs", "samples":
        error = np.hypot(getattr(ours, f"{name}_se"), getattr(theirs, f"{name}_se"))
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), abs=4 * error)
    assert ours.value == pytest.approx(theirs.value, abs=4 * ours.se)


def test_no_prior_is_a_very_vague_one_also_for_the_rules_that_need_solves():
    flat, vague = (
        sweep.evaluate(sweep.Truth(MEANS, NOISE, cost=0.01, pilot=2, **prior), "farsighted", replications=300)
        for prior in ({}, {"prior_mean": 0, "prior_variance": 1e9})
    )
    assert flat.samples == pytest.approx(vague.samples, rel=0.01)


def test_a_problem_at_budgets():
    curve = sweep.evaluate_budgets(UNLIKE, "kg1", [0, 12], replications=20_000)
    stopped = sweep.evaluate(UNLIKE, "kg1/budget_12", replications=20_000)
    assert curve.pcs == pytest.approx([sweep.Selector(UNLIKE).probability_best[3], stopped.pcs], abs=0.015)
    assert curve.opportunity_cost[1] == pytest.approx(stopped.opportunity_cost, abs=0.01)
    assert (curve.shares[1, 2], curve.shares[1].sum()) == (0, pytest.approx(1))


def compiled_coin(posterior):
    return np.random.randint(len(posterior.mean))  # noqa: NPY002


@pytest.mark.parametrize(
    "rule", ["top_two", "halving", compiled_coin, lambda p: dir() and random.randrange(4)]
)
def test_more_budgets_leave_the_earlier_entries_as_they_were(rule):
    few, many = (
        sweep.evaluate_budgets(TRUTH, rule, each, replications=300) for each in ([12, 20], [40, 20, 12])
    )
    for name in "pfs", "opportunity_cost", "opportunity_cost_se", "shares":
        np.testing.assert_array_equal(getattr(few, name), getattr(many, name)[[2, 1]])
    assert few.shares[1].min() > 0.1


def test_an_error_is_never_zero():
    curve = sweep.evaluate_budgets(sweep.Truth([9, 0], 1), "equal", 100, replications=1000)
    assert (curve.pfs, curve.opportunity_cost) == (0, 0)
    assert 1.96 * curve.pcs_se == pytest.approx(3 / 1000, rel=0.1)
    assert curve.opportunity_cost_se == pytest.approx(9 * curve.pcs_se, rel=0.01)


def test_the_floor_and_runs_that_do_not_stop(caplog):
    truth = sweep.Truth([1, 0], 1)
    found = sweep.evaluate(truth, "track/chernoff(risk=0.01)", replications=2000)
    assert found.sample_floor == pytest.approx(8 * plain.kl(0.01, 0.99))
    assert (found.samples > found.sample_floor, found.pfs < 0.01, found.unstopped) == (True, True, 0)
    assert np.isnan(sweep.evaluate(truth, "kn(zone=1)", replications=10).sample_floor)
    cut = sweep.evaluate(truth, "track/chernoff(risk=0.01)", replications=2000, max_samples=40)
    assert (cut.replications, 0.3 < cut.unstopped < 0.8, cut.samples < 40) == (2000, True, True)
    assert "had not stopped" in caplog.text
    endless = sweep.evaluate(sweep.Truth([1, 1], noise="bernoulli"), "equal/chernoff(0.1)", replications=2)
    assert (endless.unstopped, endless.samples) == (1, 100_000)


@given(st.lists(st.integers(0, 20), min_size=2, max_size=5, unique=True), st.booleans())
def test_the_optimal_shares_are_those_of_a_general_optimiser(steps, is_bernoulli):
    mean = np.array(steps) / 20
    noise = None if is_bernoulli else 1 + np.arange(len(mean)) ** 2
    found = sweep.optimal_allocation(
        sweep.Truth(mean, noise, noise="bernoulli" if is_bernoulli else "normal")
    )
    shares, time = plain.best_shares(mean, noise)
    assert found.shares == pytest.approx(shares, abs=1e-4)
    assert time * (1 - 1e-4) < found.time < time * (1 + 1e-12)


def test_known_characteristic_times():
    assert sweep.optimal_allocation(sweep.Truth(range(10), 36)).time == pytest.approx(330.155029, abs=1e-6)
    assert sweep.optimal_allocation(sweep.Truth([1, 0], [0, 4])).time == pytest.approx(8)
    many = sweep.optimal_allocation(sweep.Truth([1] + [0] * 10_000, 1))
    assert many.time == pytest.approx(2 * 101**2)


def test_ten_thousand_alternatives():
    truth = sweep.Truth(np.r_[3, np.zeros(9999)], 1)
    for rule in "equal", "greedy", "halving":
        assert sweep.evaluate_budgets(truth, rule, 300_000, replications=3).pcs > 0.3


def test_a_copy_is_the_same_truth():
    for truth in TRUTH, sweep.Truth([0.2, 0.1], noise="bernoulli", pilot=3):
        assert repr(pickle.loads(pickle.dumps(truth))) == repr(truth)


COINS = sweep.Truth([0.5, 0.4], noise="bernoulli")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sweep.Truth([0.5, 1.2], noise="bernoulli"), "from 0 to 1, and not 1.2"),
        (lambda: sweep.Truth([0.5], 1, noise="bernoulli"), "Leave out sampling_variance"),
        (lambda: sweep.Truth([0, 1]), "needs a sampling_variance"),
        (lambda: sweep.Truth([0, 1], -1), "zero or positive"),
        (lambda: sweep.Truth([0, np.nan], 1), "finite"),
        (lambda: sweep.Truth([0, 1], [1, 2, 3]), "mean has 2"),
        (lambda: sweep.Truth([0, 1], 1, noise="pink"), "unknown noise"),
        (lambda: sweep.Truth([0, 1], 1, pilot=1, known_variance=False), "pilot of 2 or more"),
        (lambda: sweep.Truth([0, 1], 1, pilot=0), "without a prior"),
        (lambda: sweep.Truth([0, 1], 1, prior_mean=0), "both prior_mean and"),
        (lambda: sweep.evaluate_budgets(TRUTH, "ocba", [3, 50]), "budget of 3 is below the pilot"),
        (lambda: sweep.evaluate(TRUTH, "ocba/budget_3"), "below the pilot"),
        (lambda: sweep.evaluate_budgets(TRUTH, "ocba", []), "is empty"),
        (lambda: sweep.evaluate_budgets(TRUTH, "ocba/eoc", 9), "a sampling rule alone"),
        (lambda: sweep.evaluate_budgets(UNLIKE, "oracle", 9), "only a sweep.Truth"),
        (lambda: sweep.evaluate_budgets(UNLIKE, "halving", 9), "one is known"),
        (lambda: sweep.evaluate_budgets(sweep.Truth([1, 1], 1), "oracle", 9), "is tied"),
        (lambda: sweep.evaluate(TRUTH, "farsighted"), "cost of a sample"),
        (lambda: sweep.evaluate(TRUTH, "kn(zone=1, update=true)"), "known_variance=False"),
        (lambda: sweep.evaluate(COINS, "kn(zone=0.1)"), "made for normal noise"),
        (lambda: sweep.evaluate(TRUTH, "equal/chernoff"), "'risk' has none"),
        (lambda: sweep.optimal_allocation(sweep.Truth([1, 1, 0], 1)), "tied"),
        (lambda: sweep.optimal_allocation(UNLIKE), "Give a sweep.Truth"),
        (lambda: sweep.upper_bound(TRUTH), "needs a prior"),
        (lambda: sweep.least_opportunity_cost(TRUTH, 5), "needs a prior"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sweep.SweepError, match=message):
        call()
