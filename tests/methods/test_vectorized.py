"""A rule for many replications at once means what its twin for one means, wherever it runs."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.special
import scipy.stats
import xarray as xr

import sweep
from tests.common import UNLIKE, assert_same_bits, computed, succeed

TRUTH = sweep.Truth([1, 0.7, 0.5, 0], [1, 2, 1, 3], pilot=2, cost=0.01)
KINDS = {
    "known": TRUTH,
    "estimated": sweep.Truth([1, 0.7, 0.5, 0], 2, pilot=5, known_variance=False),
    "coins": sweep.Truth([0.6, 0.5, 0.2], noise="bernoulli"),
    "drawn, the best two": sweep.Truth(
        np.zeros(70), 1, mean_variance=1, top=2, prior_mean=0, prior_variance=1
    ),
    "problem": UNLIKE,
}


def ucb(posterior, beta=2.0):
    scores = posterior.mean + beta * np.sqrt(posterior.variance) - 1e9 * (posterior.variance == 0)
    return np.argmax(scores, axis=-1)


def enough(posterior):
    return (posterior.samples**2).sum(axis=-1) > 200


def in_python(rule):
    return partial(lambda inner, posterior: inner(posterior), rule)


@sweep.vectorized
def thompson(posterior, rng):
    return (posterior.mean + np.sqrt(posterior.variance) * rng.standard_t(30, posterior.mean.shape)).argmax(
        axis=1
    )


def assert_same_ends(problem, ours, theirs, *budget, replications=300):
    xr.testing.assert_equal(
        *(sweep.outcomes(problem, each, *budget, replications=replications) for each in (ours, theirs))
    )


@pytest.mark.parametrize("problem", KINDS.values(), ids=KINDS)
def test_a_sampling_rule_gives_the_numbers_of_its_twin(problem):
    ours, theirs = (
        sweep.evaluate_budgets(problem, each, [25, 90, 400], replications=600)
        for each in (sweep.vectorized(ucb), ucb)
    )
    for name, measure in ours.measures.items():
        np.testing.assert_array_equal(measure.mean, theirs.measures[name].mean, name)


@pytest.mark.parametrize("cost", [0.03, 0.001], ids=["solved stages", "interpolated stages"])
def test_the_bellman_estimator_does_too(cost):
    problem = sweep.Problem([0, 0.1, 0], [1, 2, 1], 10, cost)
    ours, theirs = (
        sweep.evaluate(problem, (each, "budget_40"), replications=600)
        for each in (sweep.vectorized(ucb), ucb)
    )
    assert [ours.value, ours.se, ours.pcs] == pytest.approx([theirs.value, theirs.se, theirs.pcs], rel=1e-9)


def test_runs_past_the_shared_rows_of_a_problem():
    assert_same_ends(sweep.Problem([0, 0], 1, 10, 0.1), sweep.vectorized(ucb), ucb, 9000, replications=4)


@pytest.mark.parametrize(
    "other", ["ocba", "top_two", "halving(budget=40)", ucb, in_python(ucb), sweep.vectorized(ucb)]
)
def test_a_stopping_rule_pairs_with_any_sampling_rule(other):
    assert_same_ends(TRUTH, (other, sweep.vectorized(enough)), (other, enough))


@pytest.mark.parametrize("other", ["confident(0.7)", "kg_star", enough, in_python(enough)])
def test_a_sampling_rule_pairs_with_any_stopping_rule(other):
    assert_same_ends(TRUTH, (sweep.vectorized(ucb), other), (ucb, other))


def test_a_whole_policy_stops_with_minus_one_and_stopped_rows_are_ignored():
    def remembering(posterior):
        has_stopped = np.zeros(len(posterior.mean), bool)
        while True:
            stops = enough(posterior)
            yield np.where(has_stopped, 99, np.where(stops, -1, ucb(posterior)))
            has_stopped |= stops

    assert_same_ends(TRUTH, sweep.vectorized(remembering), (ucb, enough))


@pytest.mark.parametrize("as_mask", [False, True])
def test_a_generator_is_sent_its_observations_and_may_select(as_mask):
    def many(posterior, budget):
        rows, k = posterior.mean.shape
        lowest = np.full((rows, k), np.inf)
        for step in range(budget - 2 * k):
            lowest[:, step % k] = np.minimum(lowest[:, step % k], (yield np.full(rows, step % k)))
        return lowest == lowest.max(axis=1, keepdims=True) if as_mask else lowest.argmax(axis=1)

    def one(posterior, budget):
        lowest = np.full(k := len(posterior.mean), np.inf)
        for step in range(budget - 2 * k):
            lowest[step % k] = min(lowest[step % k], (yield step % k))
        return lowest.argmax()

    assert_same_ends(TRUTH, sweep.vectorized(many), one, 20)


def test_the_selection_of_a_row_that_has_stopped_is_ignored():
    def rule(posterior):
        stops = posterior.mean.max(axis=1) > 1.5
        yield np.where(stops, -1, 0)
        return np.where(stops, -7, posterior.mean.argmin(axis=1))

    ends = sweep.outcomes(TRUTH, sweep.vectorized(rule), replications=100)
    went_on, mean = ends.samples.values.sum(axis=1) == 9, ends.posterior_mean.values
    assert 0 < went_on.sum() < 100
    assert (ends.selected.values.argmax(axis=1) == np.where(went_on, mean.argmin(1), mean.argmax(1))).all()


def test_a_rule_is_not_blamed_for_a_state_at_which_it_is_not_needed():
    rule = sweep.vectorized(lambda p: np.full(len(p.mean), [0, 1, 2, 3][p.samples[0].sum() - 8]))
    assert sweep.evaluate(TRUTH, (rule, "budget_12"), replications=10).samples == 12


def test_its_draws_do_not_depend_on_what_else_is_asked_for():
    many = sweep.outcomes(TRUTH, thompson, 30, replications=1500)
    xr.testing.assert_equal(
        many.isel(replication=slice(300)), sweep.outcomes(TRUTH, thompson, 30, replications=300)
    )
    assert (
        sweep.evaluate_budgets(TRUTH, thompson, [30, 50], replications=1500).pcs[0]
        == many.selected[:, 0].mean()
    )
    assert (sweep.trace(TRUTH, thompson, 30, replication=1234).samples[-1] == many.samples[1234]).all()
    assert not many.equals(sweep.outcomes(TRUTH, thompson, 30, replications=1500, seed=1))


def test_numpys_global_draws_are_seeded_and_put_back():
    rule = sweep.vectorized(lambda p: np.random.randint(4, size=len(p.mean)))  # noqa: NPY002
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    assert_same_ends(TRUTH, rule, rule, 20)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_marking_leaves_the_function_as_it_was_and_reaches_any_callable():
    class Rule:
        @sweep.vectorized
        def __call__(self, posterior):
            return ucb(posterior, 1.0)

    marked = sweep.vectorized(partial(ucb, beta=1.0)), partial(sweep.vectorized(ucb), beta=1.0), Rule()
    for rule in marked:
        assert_same_ends(TRUTH, rule, partial(ucb, beta=1.0), 20, replications=20)


RULES = """
import numpy as np, scipy.stats, sweep
@sweep.vectorized
def quantile(posterior, rng, level=0.9):
    noise = rng.beta(1 + posterior.samples, 1)
    return (noise + scipy.stats.norm.ppf(level, posterior.mean, np.sqrt(posterior.variance))).argmax(axis=1)
"""


def test_in_a_sweep_it_is_keyed_resumed_and_sent_to_workers(run, shared_cluster):
    Path("mine.py").write_text(RULES)
    given = (
        "grid.family=spaced",
        "grid.k=3,5",
        "grid.gap=0.5",
        "rules=mine.py",
        "budget_rules=quantile(level=[0.8,0.9])",
    )
    given += "budgets=10,20", "plots=false"
    run(*given, "mc.replications=300", "budgets=20")
    grown = run(*given, "mc.replications=700")
    assert_same_bits(grown, sweep.run(*given, "mc.replications=700", "out=fresh", "cluster.workers=1"))
    assert computed(succeed(*given, "mc.replications=700", *shared_cluster.overrides).stderr) == (0, 0)
    Path("mine.py").write_text(RULES.replace("noise +", "9 * noise +"))
    assert (
        run(*given, "mc.replications=700").budget_cumulative_regret != grown.budget_cumulative_regret
    ).all()


def writes(posterior):
    posterior.mean[:, 0] = 0


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (lambda p: p.mean.argmax(), r"gave \d+; .*argmax\(axis=1\).*shape \(256,\)"),
        (lambda p: p.mean.argmax(axis=0), r"int64 with the shape \(4,\)"),
        (lambda p: p.mean.max(axis=1), "array of float64"),
        (lambda p: np.full(len(p.mean), np.nan), "a NaN"),
        (lambda p: p.mean[:, 0] > 0, "array of bool"),
        (lambda p: None, "gave None"),
        (lambda p: np.where(p.mean[:, 0] > 3, 4, 0), "index 4, which is out of range; give 0 to 3"),
        (lambda p: np.full(len(p.mean), -1), "index -1, which is out of range"),
        (writes, r"read-only \(test_vectorized.py, line \d+\).*work on a copy"),
        (lambda p: (yield from ()) or np.full(len(p.mean), 7), "return None for the leaders"),
    ],
)
def test_a_bad_answer_is_named_with_the_call_that_repeats_it(rule, words):
    rule = sweep.vectorized(rule)
    with pytest.raises(sweep.SweepError, match=words) as first:
        sweep.evaluate_budgets(TRUTH, rule, 20, seed=3)
    number = int(
        re.search(r"sweep.trace\(truth, .*, budget=20, replication=(\d+), seed=3\)", str(first.value))[1]
    )
    with pytest.raises(sweep.SweepError) as again:
        sweep.trace(TRUTH, rule, budget=20, replication=number, seed=3)
    assert str(again.value) == str(first.value)


def test_other_refusals():
    with pytest.raises(sweep.SweepError, match=r"True \(stop\) or False"):
        sweep.evaluate(TRUTH, ("equal", sweep.vectorized(lambda p: p.samples.sum(axis=1))))
    with pytest.raises(sweep.SweepError, match="alternative 2, which is known"):
        sweep.evaluate_budgets(UNLIKE, sweep.vectorized(lambda p: np.full(len(p.mean), 2)), 5)
    with pytest.raises(sweep.SweepError, match="had not stopped after 50 samples"):
        sweep.evaluate(UNLIKE, sweep.vectorized(ucb), max_samples=50)
    with pytest.raises(sweep.SweepError, match="a Selector has only one replication"):
        sweep.Selector(UNLIKE, (sweep.vectorized(ucb), "kg1"))
    with pytest.raises(sweep.SweepError, match=r"only a rule marked with @sweep.vectorized is given an rng"):
        sweep.evaluate_budgets(TRUTH, lambda posterior, rng: 0, 20)


def test_a_rule_that_does_not_compile_is_shown_this_form(caplog):
    sweep.evaluate_budgets(TRUTH, lambda p: scipy.stats.norm.ppf(0.9, p.mean).argmax(), 9, replications=2)
    assert re.search(r"plain Python.*@sweep.vectorized.*argmax\(axis=1\)", caplog.text)


def softmax(posterior):
    weights = scipy.special.ndtr(posterior.mean) + scipy.special.ndtr(posterior.mean[0])
    return np.random.choice(len(weights), p=weights / weights.sum())  # noqa: NPY002


@pytest.mark.parametrize(
    "rule",
    [
        lambda p: np.argmax(np.random.normal(p.mean, np.sqrt(p.variance))),  # noqa: NPY002
        lambda p: np.argmax(p.mean + np.random.normal(scale=np.sqrt(p.variance))),  # noqa: NPY002
        lambda p: np.argmax(np.random.normal(p.mean, 0.5, size=(3, 4)).sum(axis=0)),  # noqa: NPY002
        lambda p: np.random.choice(np.argsort(p.mean)[-2:], p=[0.3, 0.7]),  # noqa: NPY002
        softmax,
    ],
)
def test_common_idioms_compile_and_draw_as_numpy_does(rule, caplog):
    ours = sweep.outcomes(TRUTH, rule, 30, replications=20)
    assert "plain Python" not in caplog.text
    xr.testing.assert_equal(ours, sweep.outcomes(TRUTH, in_python(rule), 30, replications=20))


def test_compiled_idioms_refuse_what_numpy_refuses():
    with pytest.raises(sweep.SweepError, match="do not sum to 1"):
        sweep.evaluate_budgets(TRUTH, lambda p: np.random.choice(4, p=p.variance), 20)  # noqa: NPY002
