"""Tallies, moderated variances, and the rounded state."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from benchmarks.field_problems import random_problem
from sweep_kernels.belief.losses import possible_gain
from sweep_kernels.learning import tallies
from sweep_kernels.learning.estimates import fitted_posterior, moderated_variances
from sweep_kernels.learning.rounded import library, rounded_state, set_estimates


def tallied(rows):
    return np.array([tallies.tally_of(np.array(row, float)) for row in rows])


@given(st.lists(st.one_of(st.integers(-2, 2), st.floats(-10, 10)), min_size=1, max_size=12))
def test_a_tally_is_the_same_one_by_one_and_negated(values):
    whole = tallies.tally_of(np.array(values, float))
    assert reduce(tallies.merged, map(tallies.tally_of_one, values), tallies.EMPTY) == pytest.approx(
        whole, abs=1e-9
    )
    assert tallies.negated(tallies.tally_of(-np.array(values, float))) == pytest.approx(whole, abs=1e-9)


@pytest.mark.parametrize("spread", [0.0, 0.5, 2.0])
def test_moderation_is_about_as_good_as_the_better_of_alone_and_pooled(spread):
    rng = np.random.default_rng(0)
    truth = np.exp(spread * rng.normal(size=400))
    samples = rng.normal(size=(400, 5)) * np.sqrt(truth)[:, None]
    alone = samples.var(axis=1, ddof=1)
    ours, *others = (
        np.mean(np.log(estimate / truth) ** 2)
        for estimate in (moderated_variances(tallied(samples)), alone, alone.mean())
    )
    assert ours < 1.25 * min(others) + 0.02


def test_many_observations_speak_for_themselves():
    samples = np.random.default_rng(0).normal([0, 1, 5], [1, 2, 0.5], (20_000, 3)).T
    mean, variance, noise = fitted_posterior(tallied(samples))
    assert noise == pytest.approx(samples.var(axis=1), rel=2e-3)
    assert (mean, variance) == (
        pytest.approx(samples.mean(axis=1), abs=1e-3),
        pytest.approx(noise / 20_000, rel=1e-3),
    )


def test_a_constant_is_noisy_among_discrete_outcomes_and_not_among_continuous_ones():
    discrete = moderated_variances(tallied([[0, 0, 0, 0], [0, 1, 0, 0], [1, 0, 1, 0]]))
    continuous = moderated_variances(tallied([[0, 0, 0, 0], [0.1, 1.2, 0.3, -0.1], [1.1, 0.2, 0.9, 0]]))
    assert discrete[0] > 0.3 * discrete[1]
    assert 0 < continuous[0] < 0.01 * continuous[1]


@pytest.mark.parametrize(("cost", "taken"), [(0.03, 0), (1e-3, 0), (5e-5, 300)])
def test_the_rounded_state_is_close_to_the_true_one(cost, taken):
    p, state = random_problem(6, cost, seed=2), rounded_state(6)
    variance = 1 / (1 / p.prior_variance + taken / p.sampling_variance)
    columns = p.prior_mean * variance.mean() ** 0.5, variance, p.sampling_variance, p.cost
    problem = sweep.Problem(*columns)
    set_estimates(state, library(), *map(np.array, columns))
    simple, whittle = (sweep.upper_bound(problem, name).value for name in ("simple", "whittle"))
    assert possible_gain(state) + problem.prior_mean.max() == pytest.approx(
        whittle, abs=0.03 * (simple - whittle)
    )
