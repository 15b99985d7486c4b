"""Rows of means, variances and priors, of which each replication draws one."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sweep

ROWS = {
    "mean": np.array([[1.0, 0.5, 0], [0, 0.2, 3], [2, 2, 1]]),
    "sampling_variance": np.array([[1.0, 4, 2], [9, 1, 1], [2, 2, 0.5]]),
    "prior_mean": np.array([[0.0, 1, 0], [5, 0, 1], [0, 0, 2]]),
    "prior_variance": np.array([[1.0, 2, 3], [0.5, 1, 9], [4, 4, 4]]),
}


@pytest.mark.parametrize(
    ("names", "options", "policy"),
    [
        (list(ROWS), {"cost": 0.01}, "esp_b/esp_b"),
        (list(ROWS)[:2], {}, "kg1/budget_20"),
        (list(ROWS)[:2], {"known_variance": False, "pilot": 5, "correlation": 0.5}, "ocba/budget_30"),
        (["mean", "prior_mean"], {"sampling_variance": 2, "prior_variance": 1, "cost": 0.02}, "farsighted"),
    ],
)
def test_each_replication_is_that_of_its_own_row(names, options, policy):
    ends = sweep.outcomes(
        sweep.Truth(**{name: ROWS[name] for name in names}, **options), policy, replications=600
    )
    rows = abs(ends.true_mean.values[:, None] - ROWS["mean"]).sum(axis=2).argmin(axis=1)
    assert stats.chisquare(np.bincount(rows)).pvalue > 0.001
    for row in range(3):
        alone = sweep.outcomes(
            sweep.Truth(**{name: ROWS[name][row] for name in names}, **options), policy, replications=600
        )
        for name in "samples", "posterior_mean", "posterior_variance":
            assert ends[name].values[rows == row] == pytest.approx(alone[name].values[rows == row])


def test_rows_of_chances_agree_with_enumeration():
    chances = np.random.default_rng(0).uniform(size=(50, 2))
    high, low = (stats.binom.pmf(range(4), 3, each[:, None]) for each in np.sort(chances).T[::-1])
    joint = high.T @ low / 50
    found = sweep.evaluate_budgets(sweep.Truth(chances, noise="bernoulli"), "equal", 6, replications=100_000)
    assert found.pcs[0] == pytest.approx(
        np.tril(joint, -1).sum() + joint.trace() / 2, abs=4 * found.pcs_se[0]
    )


def test_a_sweep_sends_the_rows_and_follows_any_of_them(run):
    def family(last):
        return sweep.Truth([[1, 0, 0], [0, 1, 0], [0, 0, last]], [[1], [2], [3]])

    results = run(
        grid={"family": family, "last": [1, 2], "top": [1, 2]},
        budgets=[30],
        budget_rules=["ocba"],
        plots=False,
    )
    own = [sweep.evaluate_budgets(family(last), "ocba", 30).pcs[0] for last in (1, 2)]
    assert results.budget_pcs.sel(top=1).values.ravel().tolist() == own
    assert own[0] < own[1]
    assert results.complete.all()


def test_the_labels_of_a_frame_count():
    means = pd.DataFrame(ROWS["mean"], columns=[*"abc"])
    assert sweep.Truth(means, pd.Series({"c": 3, "a": 1, "b": 2})).sampling_variance.tolist() == [1, 2, 3]
    with pytest.raises(sweep.SweepError, match="one order"):
        sweep.Truth(means, means[[*"cab"]])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"sampling_variance": np.ones((2, 3))}, "same number of rows.*mean has 3, sampling_variance has 2"),
        ({"sampling_variance": np.ones((3, 2))}, "one value for each alternative"),
        ({"sampling_variance": -np.ones((3, 3))}, "zero or positive"),
        ({"mean": [[1, 2], [3]]}, "all of one length"),
        ({"mean": [[1, 2], [3, np.nan]]}, "finite"),
        ({"mean": [[1], [2], [3]]}, "only one alternative"),
        ({"mean": np.ones((0, 3))}, "mean has 0"),
        ({"mean": np.ones((2, 2, 2))}, "list of numbers"),
        ({"cost": np.ones((3, 3))}, "cost has no rows"),
    ],
)
def test_bad_rows_are_refused(arguments, words):
    with pytest.raises(sweep.SweepError, match=words):
        sweep.Truth(**{"mean": ROWS["mean"], "sampling_variance": 1} | arguments)


def test_a_rule_that_solves_needs_one_variance():
    with pytest.raises(sweep.SweepError, match="same variances in all rows"):
        sweep.evaluate(sweep.Truth(**ROWS, cost=0.01), "farsighted")
