"""A correlation between the alternatives' samples."""

import numpy as np
import pytest
from scipy import stats

import sweep
from sweep.methods.encoded_truth import EncodedTruth
from sweep.methods.registry import load
from sweep.noises import SOURCES
from sweep_kernels.belief.state import prior_state
from sweep_kernels.sources.common import correlated, correlations
from sweep_kernels.sources.worlds import Worlds
from tests.sources.drawn import samples_of

RUNS = np.random.default_rng(0).exponential(size=(3000, 3)) + np.array([0.3, 0, 0])


@pytest.mark.parametrize("correlation", [0.5, 0.95, 1])
def test_two_alternatives_agree_with_the_closed_form(correlation):
    truth = sweep.Truth([0.3, 0], [1, 4], correlation=correlation)
    found = sweep.evaluate_budgets(truth, "equal", 20, replications=100_000)
    exact = stats.norm.cdf(0.3 / np.sqrt((5 - 4 * correlation) / 10))
    assert found.pcs[0] == pytest.approx(exact, abs=4 * found.pcs_se[0])


def test_coins_keep_their_chances_under_a_copula():
    truth = sweep.Truth([0.6, 0.3], noise="bernoulli", correlation=0.7)
    first, second = samples_of(truth, 1000, 20).swapaxes(0, 1).reshape(2, -1)
    both = stats.multivariate_normal(cov=[[1, 0.7], [0.7, 1]]).cdf(stats.norm.ppf([0.6, 0.3]))
    assert [first.mean(), second.mean(), (first * second).mean()] == pytest.approx(
        [0.6, 0.3, both], abs=0.012
    )


def test_a_table_keeps_its_runs_under_a_copula():
    drawn = samples_of(sweep.Truth.from_samples(RUNS, correlation=0.7), 500, 20).swapaxes(0, 1).reshape(3, -1)
    assert all(set(own) <= set(runs) for own, runs in zip(drawn, RUNS.T, strict=True))
    assert drawn.mean(axis=1) == pytest.approx(RUNS.mean(axis=0), abs=0.04)
    assert stats.spearmanr(*drawn[:2]).statistic == pytest.approx(6 / np.pi * np.arcsin(0.35), abs=0.02)


@pytest.mark.parametrize("correlation", [0.3, 0.999, 1])
def test_the_correlations_of_lognormal_samples_are_those_of_the_closed_form(correlation):
    shapes = np.array([0.5, 1, 1.3])
    laws = sweep.Truth.from_distributions(list(map(stats.lognorm, shapes)), correlation=correlation)
    truth = (encoded := EncodedTruth.of_truth(laws)).truth
    source = correlated(load(SOURCES[truth.noise].source))(
        prior_state(encoded.expanded(), None), truth, Worlds()
    )
    exact = np.expm1(correlation * np.outer(shapes, shapes)) / np.sqrt(np.outer(*[np.expm1(shapes**2)] * 2))
    assert correlations(source, truth) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("options", [{}, {"known_variance": False, "pilot": 10}])
def test_kn_saves_samples_in_proportion_and_keeps_its_risk(options):
    apart, together = (
        sweep.evaluate(
            sweep.Truth([0.2] + [0] * 4, 1, correlation=each, **options), "kn(zone=0.2)", replications=4000
        )
        for each in (0, 0.75)
    )
    assert together.samples / apart.samples == pytest.approx(0.25, abs=0.04)
    assert 0.015 < together.pfs < 0.05


def test_kn_knows_the_variance_of_each_pair_of_a_paired_table():
    """The best one has a twin that is always a little worse, and a rival that moves against both."""
    noise = np.random.default_rng(0).normal(size=4000)
    runs = np.column_stack([noise - 0.01, -noise - 0.3, noise])
    truth = sweep.Truth.from_samples(runs, paired=True, known_variance=True, pilot=2)
    ends = sweep.outcomes(truth, "kn(zone=0.3)", replications=4000)
    assert (ends.samples[:, 0] == 2).mean() > 0.99
    assert 0.95 < ends.selected[:, 2].mean() < 0.995


@pytest.mark.parametrize(
    "truth",
    [
        sweep.Truth([1, 0], 1, correlation=0.5),
        sweep.Truth([[1, 0], [2, 0]], 1),
        sweep.Truth([1, 0], 1, noise="expon"),
        sweep.Truth.from_samples(RUNS, known_variance=True),
    ],
    ids=range(4),
)
def test_there_is_no_floor_and_no_weight_where_they_do_not_hold(truth):
    with pytest.raises(sweep.SweepError, match=r"known here only|no one allocation"):
        sweep.optimal_allocation(truth)
    with pytest.raises(sweep.SweepError, match="rare_errors needs"):
        sweep.evaluate_budgets(truth, "equal", 30, rare_errors=True)
    assert np.isnan(sweep.evaluate(truth, "lucb(risk=0.1)", replications=10).sample_floor)


@pytest.mark.parametrize("correlation", [-0.1, 1.01, np.nan, "high", [0.5, 0.5]])
def test_a_bad_correlation_is_refused(correlation):
    with pytest.raises(sweep.SweepError, match="correlation must be"):
        sweep.Truth([1, 0], 1, correlation=correlation)
