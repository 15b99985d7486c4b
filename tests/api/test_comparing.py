"""Outcomes, traces, measures, quantiles and paired differences, each against the replications themselves."""

import dataclasses
import json
import pickle
import re
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sweep
from sweep_kernels.estimators.tallies import split
from sweep_kernels.estimators.tallying import Column, Tallying
from tests.common import UNLIKE

TRUTH = sweep.Truth([0.2, 1, 0.7, 0.5], [1, 2, 1, 3], pilot=2)
CASES = {
    "in lanes": (TRUTH, "ocba", 40),
    "in rounds": (TRUTH, "halving", 41),
    "drawn": (sweep.Truth(np.zeros(5), 2, mean_variance=1, top=2, pilot=5, known_variance=False), "aoap", 50),
    "coins": (sweep.Truth([0.4, 0.6, 0.5], noise="bernoulli", shuffle=False), "thompson", 25),
    "a policy": (TRUTH, "t3c/confident(0.8)", None),
    "a problem": (UNLIKE, "kg1", 12),
    "a policy on a problem": (UNLIKE, "farsighted", None),
    "with draws": (UNLIKE, (lambda p: np.random.randint(2), "budget_9"), None),  # noqa: NPY002
}


def estimate(problem, rule, budget, **options):
    if budget is None:
        return sweep.evaluate(problem, rule, **options)
    return sweep.evaluate_budgets(problem, rule, budget, **options)


def loss(outcome):
    highest = np.sort(outcome.true_mean)[:, -outcome.selected[0].sum() :]
    return highest.sum(axis=1) - np.sort(outcome.true_mean[outcome.selected].reshape(highest.shape)).sum(
        axis=1
    )


def right(outcome):
    return loss(outcome) == 0


def bias(outcome):
    return ((outcome.posterior_mean - outcome.true_mean) * outcome.selected).sum(axis=1)


def as_arrays(ends):
    return dataclasses.make_dataclass("Ends", list(ends))(*(each.values for each in ends.values()))


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_outcomes_are_the_replications_that_were_counted(case):
    found = estimate(*case, replications=1300, seed=5, measures=[right, bias])
    ends = as_arrays(sweep.outcomes(*case, replications=1300, seed=5))
    regret = ((ends.true_mean.max(axis=1, keepdims=True) - ends.true_mean) * ends.samples).sum(axis=1)
    values = {
        "samples": ends.samples.sum(axis=1),
        "cumulative_regret": regret,
        "bias": bias(ends),
        "pcs": right(ends),
    }
    for name, own in (values | {"opportunity_cost": loss(ends)}).items():
        measure, levels = found.measures[name], [0, 0.1, 0.5, 0.95, 1]
        assert np.ravel(measure.quantile(levels)) == pytest.approx(
            np.quantile(1.0 * own, levels), rel=0.004, abs=2e-5
        )
        if name != "opportunity_cost" or isinstance(case[0], sweep.Truth):
            assert measure.mean == pytest.approx(own.mean(), rel=1e-9)
            assert measure.se == pytest.approx(stats.sem(own), rel=0.02)
    assert found.measures["right"].mean == pytest.approx(found.pcs, rel=1e-14)
    has_controls = case[0] is UNLIKE and case[2] is None  # which take a few degrees of freedom
    assert found.measures["right"].se == pytest.approx(found.pcs_se, rel=0.002 if has_controls else 1e-12)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_trace_leads_to_its_outcome(case):
    ends, numbers = sweep.outcomes(*case, replications=1100, seed=5), [1099, 0, 7]
    paths = sweep.trace(*case, replication=numbers, seed=5)
    for number in numbers:
        path, end = sweep.trace(*case, replication=number, seed=5), ends.sel(replication=number)
        assert path.equals(paths.sel(replication=number, step=path.step))
        assert (paths.sampled.sel(replication=number)[path.sizes["step"] :] == -1).all()
        assert (
            np.bincount(path.sampled, minlength=end.sizes["alternative"]).tolist()
            == end.samples.values.tolist()
        )
        assert path.true_mean.equals(end.true_mean)
        if path.sizes["step"]:
            assert np.ravel(path.selected[-1]).tolist() == np.flatnonzero(end.selected).tolist()
            assert (path.posterior_mean[-1] == end.posterior_mean).all()


def test_a_trace_shows_the_observations_that_every_rule_meets():
    paths = [sweep.trace(TRUTH, rule, 60, replication=3) for rule in ("equal", "eb_tci")]
    for x in range(4):
        first, second = (path.observation[path.sampled == x].values for path in paths)
        assert first[: len(second)].tolist() == second[: len(first)].tolist()
        means = paths[1].posterior_mean[paths[1].sampled == x, x]
        np.testing.assert_allclose(means, second.cumsum() / np.arange(1, len(second) + 1), atol=1e-12)
    assert paths[0].posterior_mean[0].isnull().sum() == 3


def test_an_error_names_the_call_that_repeats_it():
    def fragile(posterior, limit):
        return 9 if posterior.mean.max() > limit else 0

    with pytest.raises(sweep.SweepError, match="Repeat it with") as first:
        sweep.evaluate(TRUTH, (partial(fragile, limit=4.5), "budget_9"), seed=2)
    call = re.search(r"sweep\.trace\(.*\)", str(first.value))[0]
    assert "replication=0," not in call
    with pytest.raises(sweep.SweepError, match=re.escape(str(first.value))):
        eval(call, {"sweep": sweep, "partial": partial, "truth": TRUTH, "fragile": fragile})


@given(
    st.lists(st.floats(-1e100, 1e100, allow_subnormal=False) | st.integers(-9000, 9000), min_size=2),
    st.integers(1, 9),
)
def test_tallies_add_up_over_blocks(values, size):
    values, merged = np.array(values, float), None
    for first in range(0, len(values), size):
        tallying = Tallying(1, [Column(0)], [0.0])
        tallying.add(first, values[first : first + size, None, None].copy())
        block = split(tallying.tallies()[0].packed())[1]
        merged = merged.merged(block) if merged else block
    assert merged.mean(0) == pytest.approx(values.mean(), abs=1e-12 * np.abs(values).max())
    levels = np.linspace(0, 1, len(values))
    found, exact = merged.spread(0).quantile(levels), np.quantile(values, levels)
    assert found == pytest.approx(exact, rel=0.004, abs=1e-13 * np.abs(values).max())


def test_a_quantile_among_runs_that_did_not_stop_is_infinite():
    given = TRUTH, "equal/chernoff(0.1)"
    found = sweep.evaluate(*given, replications=1000, max_samples=600)
    uncut = sweep.outcomes(*given, replications=1000).samples.sum("alternative")
    assert 0.2 < found.unstopped < 0.8
    assert found.samples_quantile([0.1, 0.9]).tolist() == pytest.approx([np.quantile(uncut, 0.1), np.inf])


def test_differences_are_those_of_the_replications():
    rules = "eb_tci", "ocba"
    ours, theirs = (sweep.evaluate_budgets(TRUTH, rule, [20, 60], measures=[bias]) for rule in rules)
    found, ends = ours.minus(theirs), [as_arrays(sweep.outcomes(TRUTH, rule, 60)) for rule in rules]
    for name, formula in {"pcs": right, "opportunity_cost": loss, "bias": bias}.items():
        own = 1.0 * formula(ends[0]) - formula(ends[1])
        assert found.measures[name].mean[1] == pytest.approx(own.mean(), rel=1e-9)
        assert found.measures[name].se[1] == pytest.approx(stats.sem(own), rel=0.3)
    assert np.all(found.pcs_se < 0.7 * np.hypot(ours.pcs_se, theirs.pcs_se))
    assert not ours.minus(ours).pcs_se.any()


def test_rules_that_never_erred_may_still_differ():
    ours, theirs = (
        sweep.evaluate_budgets(sweep.Truth([9, 0], 1), rule, 9, replications=100)
        for rule in ("equal", "greedy")
    )
    assert (ours.minus(theirs).pcs, ours.minus(theirs).pcs_se) == (0, 0.01)


def test_unequal_runs_are_compared_on_what_they_share():
    short, long, same = (
        sweep.evaluate(UNLIKE, rule, replications=n)
        for rule, n in [("kg1/kg1", 700), ("farsighted", 3000), ("farsighted", 700)]
    )
    assert short.minus(long).replications == 700
    assert repr(short.minus(long)) == repr(short.minus(same))
    assert repr(pickle.loads(pickle.dumps(short)).minus(long)) == repr(short.minus(same))
    with pytest.raises(sweep.SweepError, match="as it was loaded"):
        short.minus(pickle.loads(pickle.dumps(long)))
    assert json.loads(json.dumps(dataclasses.asdict(short)))["replications"] == 700


def assert_calibrated(values, errors, exact=None):
    misses = np.abs(np.array(values) - (np.mean(values) if exact is None else exact))
    assert 0.92 <= np.mean(misses < 1.96 * np.array(errors)) <= 0.98


def test_the_intervals_hold_over_seeds():
    """With two alternatives the chances of `equal` are known. The other rule's are its mean over seeds."""
    truth, budgets = sweep.Truth([0.4, 0], 1), [30, 60]
    curves = [
        [
            sweep.evaluate_budgets(truth, rule, budgets, replications=1000, seed=seed)
            for rule in ("equal", "thompson")
        ]
        for seed in range(600)
    ]
    found = [ours.minus(theirs) for ours, theirs in curves]
    for name in "pcs", "opportunity_cost", "cumulative_regret":
        assert_calibrated(
            [each.measures[name].mean[1] for each in found], [each.measures[name].se[1] for each in found]
        )
    logs = stats.norm.logsf(0.2 * np.sqrt(budgets))
    exact = np.interp(np.log(0.09), logs[::-1], budgets[::-1])
    assert_calibrated(*zip(*(ours.budget_for(0.91) for ours, _ in curves), strict=True), exact)


def test_the_intervals_hold_on_a_problem():
    """They hold about 94% of the time. To tell that from 92% takes over a thousand seeds."""
    found = [
        sweep.evaluate(UNLIKE, "kg1/kg1", replications=600, seed=seed).minus(
            sweep.evaluate(UNLIKE, "blinkered", replications=600, seed=seed)
        )
        for seed in range(1500)
    ]
    for name in "value", "opportunity_cost", "samples":
        assert_calibrated(
            [each.measures[name].mean for each in found], [each.measures[name].se for each in found]
        )


def test_budget_for_needs_two_budgets_that_enclose_it():
    curve = sweep.evaluate_budgets(sweep.Truth([1, 0], 1), "equal", [200, 2, 10], replications=1000)
    assert np.isnan([curve.budget_for(level) for level in (0.5, 1)]).all()
    assert curve.budget_for(curve.pcs[2])[0] == pytest.approx(10)
    budget, error = curve.budget_for(0.99)  # no replication erred at 200
    assert 10 < budget < 200
    assert error > 0.1 * budget


def test_with_rare_errors_a_measure_is_weighed():
    given = sweep.Truth([2, 0.8, 0.6], 1), "equal", 90
    own = {
        "right": right,
        "wrong": lambda outcome: ~right(outcome),
        "lost": loss,
        "mean": lambda outcome: outcome.posterior_mean[:, 0],
    }
    found = sweep.evaluate_budgets(*given, rare_errors=True, measures=own)
    assert 0 < found.pfs < 1e-5
    assert 1 - found.measures["right"].mean == pytest.approx(found.pfs, rel=1e-8)
    assert found.measures["wrong"].mean == pytest.approx(found.pfs, rel=1e-8)
    assert found.measures["right"].se == pytest.approx(found.pcs_se, rel=1e-6)
    assert found.measures["lost"].mean == pytest.approx(found.opportunity_cost, rel=1e-9)
    assert found.measures["mean"].mean == pytest.approx(2, abs=4 * found.measures["mean"].se[0])
    assert found.measures["mean"].quantile(0.01) == pytest.approx(stats.norm.ppf(0.01, 2, 30**-0.5), abs=0.04)
    assert found.opportunity_cost_quantile([1 - 10 * found.pfs[0], 1 - found.pfs[0] / 2])[0] == pytest.approx(
        [0, 1.2], rel=0.004
    )
    ends = sweep.outcomes(*given, rare_errors=True)
    assert (ends.weight * ~ends.selected[:, 0]).mean() == pytest.approx(found.pfs[0], rel=1e-9)


def test_a_measure_may_read_the_setting_and_draw():
    own = {"given": lambda outcome, budget, tolerance: outcome.samples[:, 0] * 0 + budget + tolerance}
    own["drawn"] = lambda outcome: np.random.random(len(outcome.samples))  # noqa: NPY002
    truth = sweep.Truth([1, 0], 1, tolerance=0.5)
    both, last = (
        sweep.evaluate_budgets(truth, "equal", budgets, measures=own).measures for budgets in ([4, 9], 9)
    )
    assert both["given"].mean.tolist() == [4.5, 9.5]
    assert both["drawn"].mean[1] == last["drawn"].mean[0]


def pcs(outcome):
    return right(outcome)


def writes(outcome):
    outcome.true_mean[0] = 0


@pytest.mark.parametrize(
    ("measures", "words"),
    [
        (
            {"m": lambda o: o.samples},
            r"measure 'm' returned an array of int64 with the shape \(\d+, 4\).*axis=1",
        ),
        ({"m": lambda o: o.samples.mean()}, "returned 5.0"),
        ({"m": lambda o: o.samples[:, 0].astype(str)}, "an array of <U"),
        ({"m": lambda o: np.where(np.arange(len(o.samples)) == 7, np.nan, 0)}, "NaN for replication 7"),
        ({"m": lambda o: np.ma.masked_less(o.samples[:, 0], 99)}, "for replication 0"),
        ({"m": lambda o: o.mean}, r"raised AttributeError.*test_comparing.py, line"),
        ([writes], "work on a copy"),
        ([pcs], "the name 'pcs' of a measure is taken"),
        ([bias, partial(bias)], "the name 'bias' of a measure is taken"),
        ({"bias_se": bias}, "is taken"),
        ([lambda o: 0], "needs a name"),
        ({"m": lambda o, level: 0}, "have a value for each other parameter"),
        (["bais"], "unknown measure 'bais'"),
        ([3], "must be a list of functions"),
    ],
)
def test_a_bad_measure(measures, words):
    with pytest.raises(sweep.SweepError, match=words):
        sweep.evaluate_budgets(TRUTH, "equal", 20, measures=measures)


def test_other_refusals():
    curve = partial(sweep.evaluate_budgets, rule="equal", replications=10)
    ours = curve(TRUTH, budgets=20)
    for call, words in [
        (lambda: ours.minus(curve(TRUTH, budgets=20, seed=1)), "differ in their seed"),
        (lambda: ours.minus(curve(sweep.Truth([1, 0], 1), budgets=20)), "differ in their truth"),
        (lambda: ours.minus(curve(TRUTH, budgets=21)), "differ in their budgets"),
        (
            lambda: ours.minus(sweep.evaluate(TRUTH, "equal/budget_20", replications=10)),
            "two of evaluate_budgets",
        ),
        (lambda: ours.opportunity_cost_quantile(95), "from 0 to 1, not 95"),
        (lambda: ours.budget_for(90), "from 0 to 1, not 90"),
        (lambda: ours.measures["shares"].quantile(0.5), "has no quantiles"),
        (lambda: sweep.outcomes(TRUTH, "equal", 20, replications=10**7), "past the limit of 10,000,000"),
        (lambda: sweep.trace(TRUTH, "equal", 10**7), "past the limit of 10,000,000"),
        (lambda: sweep.trace(TRUTH, "equal/budget_900000", replication=range(3)), "past the limit"),
        (lambda: sweep.trace(TRUTH, "equal", 20, replication=-1), "replication"),
        (lambda: sweep.trace(TRUTH, "equal"), "needs a stopping rule"),
    ]:
        with pytest.raises(sweep.SweepError, match=words):
            call()
