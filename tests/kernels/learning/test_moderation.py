"""Tallies and moderated variances."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep_kernels.learning import tallies
from sweep_kernels.learning.moderation import moderated_variances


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
    assert moderated_variances(tallied(samples)) == pytest.approx(samples.var(axis=1), rel=2e-3)


def test_a_constant_is_noisy_among_discrete_outcomes_and_not_among_continuous_ones():
    discrete = moderated_variances(tallied([[0, 0, 0, 0], [0, 1, 0, 0], [1, 0, 1, 0]]))
    continuous = moderated_variances(tallied([[0, 0, 0, 0], [0.1, 1.2, 0.3, -0.1], [1.1, 0.2, 0.9, 0]]))
    assert discrete[0] > 0.3 * discrete[1]
    assert 0 < continuous[0] < 0.01 * continuous[1]
