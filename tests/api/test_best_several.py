"""The best m: bounds, policies and rules."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep.inputs.quantities import QUANTITIES
from tests import plain_rules as plain
from tests.common import UNLIKE, problems, reference
from tests.kernels.rules.test_on_truths import ESTIMATED, MEANS, NO_PILOT, NOISE, assert_same_runs, in_python

BOUNDS = "simple", "lagrangian", "whittle"


def with_top(problem, top):
    return sweep.Problem(*(getattr(problem, name) for name in QUANTITIES), top=top)


FIVE = sweep.Problem(
    [0.1, 0.3, 0, -0.2, 0.2], [1, 0.6, 1.5, 1, 0], [8, 5, 12, 6, 1], [0.02, 0.03, 0.02, 0.01, 1], top=2
)


@pytest.mark.parametrize("case", reference("top_problems.jsonl"), ids=lambda case: str(case["top"]))
def test_the_prototypes_bounds(case):
    problem = sweep.Problem(*(case[name] for name in QUANTITIES), top=case["top"])
    assert [sweep.upper_bound(problem, name).value for name in BOUNDS] == pytest.approx(
        [case[name] for name in BOUNDS], abs=1e-8
    )


@given(problems(fewest=3, most=7), st.data())
def test_choosing_m_is_rejecting_the_others(problem, data):
    top = data.draw(st.integers(1, problem.k - 1))
    for name in BOUNDS:
        rejected = sweep.upper_bound(with_top(problem.negated(), problem.k - top), name).value
        assert sweep.upper_bound(with_top(problem, top), name).value == pytest.approx(
            problem.prior_mean.sum() + rejected, abs=1e-8
        )


@given(problems(fewest=2, most=4), st.floats(-0.5, 0.5))
def test_the_bounds_are_exact_against_m_known_alternatives(problem, standard):
    rows, known = (
        list(zip(*(getattr(problem, name) for name in QUANTITIES), strict=True)),
        (standard, 0, 1, 1),
    )
    exact = sum(sweep.upper_bound(sweep.Problem(*zip(row, known, strict=True))).value for row in rows)
    together = sweep.Problem(*zip(*rows, *[known] * len(rows), strict=True), top=len(rows))
    for name in BOUNDS[1:]:
        assert sweep.upper_bound(together, name).value == pytest.approx(exact, abs=1e-8)


def test_many_alternatives_keep_the_symmetry():
    rng = np.random.default_rng(0)
    problem = sweep.Problem(rng.normal(0, 0.4, 1000), rng.uniform(0.5, 2, 1000), 10, 0.02, top=100)
    chosen, rejected = (sweep.upper_bound(each).value for each in (problem, with_top(problem.negated(), 900)))
    assert chosen == pytest.approx(problem.prior_mean.sum() + rejected, abs=1e-7)


@pytest.mark.parametrize("policy", ["farsighted", "lookahead", "blinkered", "kg1/kg_star", "esp_b/esp_b"])
def test_the_estimators_agree_and_stay_under_the_bounds(policy):
    precise, plainly = (
        sweep.evaluate(FIVE, policy, replications=count, estimator=name)
        for name, count in (("bellman", 2000), ("plain", 40_000))
    )
    assert precise.value == pytest.approx(plainly.value, abs=4 * np.hypot(plainly.se, precise.se))
    assert precise.se < plainly.se
    dual = sweep.upper_bound(FIVE, "dual", replications=64)
    assert precise.value - 4 * np.hypot(precise.se, dual.se) < dual.value <= sweep.upper_bound(FIVE).value


def test_all_but_one_has_the_pair_bound_and_the_optimum():
    problem = sweep.Problem([5, 5.1, 4.8], [1, 1.3, 0.8], 10, 0.06, top=2)
    optimum, found = sweep.optimal_value(problem), sweep.evaluate(problem, "farsighted")
    bounds = [sweep.upper_bound(problem, name).value for name in ("pairwise", "whittle")]
    assert optimum.value - 0.005 < found.value - 3 * found.se < optimum.value < bounds[0] < bounds[1]


def test_a_problem_at_a_budget_is_its_truth_and_lies_above_the_floor():
    mean, variance = [0.1, 0.3, 0, -0.2], [1, 0.6, 1.5, 1]
    problem = sweep.Problem(mean, variance, 6, 1, top=2)
    truth = sweep.Truth(mean, 6, mean_variance=variance, prior_mean=mean, prior_variance=variance, top=2)
    ours, theirs = (sweep.evaluate_budgets(each, "kg1", 12, replications=20_000) for each in (problem, truth))
    assert (ours.pcs, ours.opportunity_cost) == (
        pytest.approx(theirs.pcs, abs=0.02),
        pytest.approx(theirs.opportunity_cost, abs=0.02),
    )
    assert 1 < ours.opportunity_cost / sweep.least_opportunity_cost(problem, 12) < 1.5


@pytest.mark.parametrize("name", ["ocba", "aoap"])
def test_rules_match_their_plain_twins(name):
    truth = sweep.Truth(ESTIMATED.mean, ESTIMATED.sampling_variance, pilot=3, known_variance=False, top=4)
    rules = name, in_python(getattr(plain, name), top=4)
    assert_same_runs(*(sweep.evaluate_budgets(truth, rule, 120, replications=10) for rule in rules))


def test_rejects_matches_a_generator_that_asks_for_top():
    ours = sweep.evaluate_budgets(sweep.Truth(MEANS, NOISE, top=2), "rejects", 60, replications=50)
    twin = lambda posterior, budget, top: dir() and plain.rejects(posterior, budget, top)  # noqa: E731
    assert_same_runs(
        ours, sweep.evaluate_budgets(sweep.Truth(MEANS, NOISE, top=2, **NO_PILOT), twin, 60, replications=50)
    )


@pytest.mark.parametrize(("rule", "published"), [("equal", 0.37183), ("ocba", 0.48011), ("aoap", 0.51791)])
def test_the_results_of_zhang_peng_zhang_and_zhou(rule, published):
    options = {"mean_variance": 1, "prior_mean": 0, "prior_variance": 1, "pilot": 10, "known_variance": False}
    found = sweep.evaluate_budgets(
        sweep.Truth(np.zeros(20), 1, top=5, **options), rule, 299, replications=4000
    )
    assert found.pcs[0] == pytest.approx(published, abs=0.032)


def test_a_grid_leaves_out_what_does_not_carry_over(run, capsys):
    results = run("grid.k=3,4", "grid.c=0.06", "grid.top=1,2,3", "mc.replications=32", "out=out").squeeze()
    assert "left empty" in (said := capsys.readouterr().err)
    assert "carry over to the best several: kg1/eoc" in said
    assert results.complete.all()
    assert results.gap.notnull().values.tolist() == [[True, True, False], [True, True, True]]
    assert results.upper_bound.sel(k=4, bound="pairwise").notnull().values.tolist() == [True, False, True]
    assert results.value.sel(k=4, policy="kg1/eoc").notnull().values.tolist() == [True, False, False]
    alone = sweep.evaluate(sweep.Problem([0] * 4, 1, 10, 0.06, top=2), "farsighted", replications=32)
    assert results.value.sel(k=4, top=2, policy="farsighted") == alone.value
    assert Path("out/top.png").exists()
    truths = run("grid.family=spaced", "grid.k=2,3", "grid.gap=1", "grid.top=2", "budgets=9", "plots=false")
    assert truths.budget_pcs.isnull().all("rule").values.ravel().tolist() == [True, False]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: with_top(UNLIKE, 0), "whole number from 1"),
        (lambda: with_top(UNLIKE, 1.5), "whole number"),
        (lambda: sweep.Truth([0, 1], 1, top=2), "below the number of alternatives, 2"),
        (lambda: sweep.upper_bound(FIVE, "pairwise"), "not for 2 of 5"),
        (lambda: sweep.optimal_value(FIVE), "not for 2 of 5"),
        (lambda: sweep.evaluate(FIVE, "kg1/eoc"), "'eoc' selects one winner"),
        (
            lambda: sweep.run("grid.k=5", "grid.c=1", "grid.top=2", "policies=top_two/kg1"),
            "'top_two' selects one",
        ),
        (lambda: sweep.run("grid.k=5", "grid.c=1", "grid.top=2", "bounds=pairwise"), "not for 2 of 5"),
        (lambda: sweep.run("grid.k=2", "grid.c=1", "grid.top=2"), "top must be below"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sweep.SweepError, match=message):
        call()


@pytest.mark.parametrize("minimize", [False, True])
def test_a_selector_chooses_several_and_is_stored_with_that(minimize):
    selector, sign = sweep.Selector(FIVE, minimize=minimize), -1 if minimize else 1
    own = FIVE.negated() if minimize else FIVE
    now = np.sort(own.prior_mean)[-2:].sum()
    assert selector.max_gain == pytest.approx(sweep.upper_bound(own).value - now)
    assert selector.expected_loss == pytest.approx(sweep.upper_bound(own, "simple").value - now)
    while (x := selector.ask()) is not None:
        selector.tell(x, sign * [-3, -3, 4, 6, 0][x])
    for copy in selector, sweep.Selector.from_json(selector.to_json()), pickle.loads(pickle.dumps(selector)):
        assert (copy.selected, copy.best) == (
            tuple(np.argsort(-sign * selector.posterior.mean)[:2]),
            copy.selected[0],
        )
        assert str(copy).startswith("Choose {}, {},".format(*copy.selected))
