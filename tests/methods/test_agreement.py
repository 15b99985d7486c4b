"""A rule means what its Python means, and a run says so when it cannot be compiled."""

import math
import random
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import sweep

# ruff: noqa: NPY002

TRUTH = sweep.Truth([1, 0.5, 0, 0, 0], 2)
COINS = sweep.Truth([0.3, 0.2, 0.2, 0.1, 0.1], noise="bernoulli")


class AsPython:
    def __init__(self, rule):
        self.rule = rule

    def __call__(self, posterior):
        return self.rule(posterior)


def curve(rule, truth=TRUTH, budget=200):
    return sweep.evaluate_budgets(truth, rule, budget, replications=40)


def negative_power(p):
    return np.argmin(p.samples) if np.random.random() < 5 * int(p.samples.sum()) ** -1 else np.argmax(p.mean)


def draws_only_as_python(p):
    return np.random.randint(5) if np.random.random() < int(p.samples.sum()) ** -1 else np.argmax(p.mean)


def overflows_late(p):
    return np.argmin(p.samples) if int(p.samples.sum()) ** 9 > 0 else np.argmax(p.mean)  # from 128 samples


def with_beta_draws(p):
    is_exploring = np.random.beta(1.0, 1.0) < 40 * int(p.samples.sum()) ** -1
    return np.argmin(p.samples) if is_exploring else np.argmax(p.mean)


def generator(p):
    for t in range(1, 10**6):
        yield np.argmin(p.samples) if t**-1 > 0.02 else np.argmax(p.mean)


@pytest.mark.parametrize(
    "rule", [negative_power, draws_only_as_python, overflows_late, with_beta_draws, generator]
)
def test_a_rule_that_differs_compiled_gives_the_numbers_of_its_python(rule, caplog):
    found = curve(rule)
    assert "its compiled form gave other answers" in caplog.text
    assert "**" in caplog.text.rpartition("test_agreement.py, line")[2]
    np.testing.assert_array_equal(found.shares, curve(AsPython(rule)).shares)


def test_the_verdict_is_for_each_problem_and_length(caplog):
    curve(overflows_late, budget=100)
    assert not caplog.text
    curve(overflows_late, sweep.Truth(np.arange(140), 1), budget=150)
    assert "plain Python" in caplog.text


def test_a_stopping_rule_is_checked_where_it_stops(caplog):
    def stops_early(p):
        return 2 ** int(p.samples.sum()) <= 0 or p.samples.sum() >= 90

    problem = sweep.Problem([0, 0], 1, 10, 0.05)
    for each in TRUTH, problem:
        assert sweep.evaluate(each, ("ocba", stops_early), replications=20).samples == 90
    assert "plain Python" in caplog.text


def test_an_error_that_compiled_code_would_hide_is_raised():
    def root(p):
        return np.argmax(np.array([math.sqrt(math.log(20 / n)) for n in p.samples]))

    with pytest.raises(sweep.SweepError, match=r"ValueError: .*test_agreement.py, line"):
        curve(root)


def test_a_failure_of_the_compiled_form_alone_is_no_error(caplog):
    def seldom(p):
        """Compiled, it chooses −1 after a sample that one replication in hundreds has."""
        is_rare = p.samples.sum() == 5 and p.mean[0] > 4.5
        return int(int(p.samples[0] + 1) ** -1 * 2) - 1 if is_rare else 0

    sweep.evaluate_budgets(TRUTH, seldom, 6, replications=20)
    assert not caplog.text
    assert sweep.evaluate_budgets(TRUTH, seldom, 6, replications=5000).samples == 6
    assert "plain Python" in caplog.text


def summed_otherwise(p):
    """NumPy sums in pairs and Numba in order, so on coins their rounding breaks ties differently."""
    weights = np.linspace(0.1, 1, 40)
    scores = np.array([np.sum(np.roll(weights, x) * p.mean[x]) for x in range(5)])
    return np.argmax(scores + 10 * np.sqrt(p.variance))


def thompson(p):
    return np.argmax(np.array([np.random.beta(1 + p.mean[x] * p.samples[x], 9.0) for x in range(5)]))


def standard_draws(p):
    return (
        random.randrange(5) if random.random() < 0.3 else np.argmax(p.mean + random.gauss(0, 1) * p.variance)
    )


def numpy_draws(p):
    return np.random.randint(5) if np.random.rand() < 0.3 else np.argsort(p.mean + np.random.randn(5))[-1]


def random_generator(p):
    while True:
        for x in np.random.permutation(5):
            if np.random.beta(2.0, 1.0) > 0.2:
                yield x


@pytest.mark.parametrize("rule", [summed_otherwise, thompson, standard_draws, numpy_draws, random_generator])
def test_rounding_and_other_methods_of_drawing_leave_a_rule_compiled(rule, caplog):
    before = np.random.get_state()[1].tolist(), random.getstate()
    curve(rule, COINS)
    assert not caplog.text
    assert (np.random.get_state()[1].tolist(), random.getstate()) == before


def two_coins(p):
    return 0 if (random.random() < 0.5) == (np.random.random() < 0.5) else 1


def test_no_two_generators_give_the_same_numbers():
    truth = sweep.Truth([0, 0], 1, shuffle=False)
    for rule in two_coins, AsPython(two_coins):
        assert curve(rule, truth).shares[0, 0] == pytest.approx(0.5, abs=0.03)
    # If a compiled stopping rule drew what the sampling rule does, that would choose only the second.
    pair = AsPython(lambda p: int(np.random.random() > 0.5)), lambda p: np.random.random() < 0.5
    assert sweep.evaluate(truth, pair, replications=1000).shares[0] == pytest.approx(0.5, abs=0.02)


@dataclass(frozen=True)
class Width:
    beta: float = 2.0


def with_an_object(p, width=Width()):
    return np.argmax(p.mean + width.beta * np.sqrt(p.variance))


def softmax(means):
    return np.random.choice(5, size=2, p=np.exp(means) / np.exp(means).sum())[0]


def with_a_key(p):
    return max(range(5), key=lambda x: p.mean[x])


@pytest.mark.parametrize(
    ("rule", "reason", "line"),
    [
        (with_an_object, "cannot take its parameter 'width', a Width", "def with_an_object"),
        (lambda p: softmax(p.mean), "has no np.random.choice for these arguments", "return np.random.choice"),
        (with_a_key, "cannot pass on a lambda", "return max(range(5)"),
        (partial(AsPython.__call__, AsPython(with_a_key)), "not a plain function", "def __call__"),
    ],
)
def test_the_reason_is_in_our_words_with_its_line_and_cost(rule, reason, line, caplog):
    curve(rule, budget=10)
    (record,) = caplog.records
    assert record.levelname == "WARNING"
    for words in "plain Python", "times as slowly", reason, f"`{line}":
        assert words in record.getMessage()


def test_a_sweep_says_it_once_and_gives_the_same_numbers(run, capfd):
    grid = {"family": "slippage", "k": [4, 5], "gap": 0.5}
    options = {"budgets": [100, 200], "mc": {"replications": 40}, "plots": False}
    results = run(grid=grid, budget_rules=[negative_power], **options)
    assert capfd.readouterr().err.count("plain Python") == 1
    expected = curve(AsPython(negative_power), sweep.Truth([0.5, 0, 0, 0, 0], 1))
    assert results.budget_opportunity_cost.sel(k=5, budget=200).item() == expected.opportunity_cost[0]
