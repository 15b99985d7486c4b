"""One alternative against a standard."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import sweep
from sweep_kernels.bounds.lagrangian import last_share
from sweep_kernels.single import model
from tests import plain
from tests.common import reference, state_of


def boundary_and_gain(variance, noise, cost):
    state = state_of(sweep.Problem(0, variance, noise, cost))
    return state.boundary[state.row[0]], lambda z: last_share(state, np.abs(z)) - np.abs(z)


@pytest.mark.parametrize("row", reference("single_alternative.csv"))
def test_reference_solves(row):
    kind = row["prior_variance"], row["sampling_variance"], row["cost"]
    boundary, gain = boundary_and_gain(*kind)
    assert model.horizon(*model.shape(*kind)) == row["horizon"]
    digits = 1e-8 if row["horizon"] > model.LONGEST_DIRECT else 1e-10
    assert boundary == pytest.approx(row["boundary"], rel=digits)
    assert gain(np.array([0, boundary / 2])) == pytest.approx(
        [row["v_at_zero"], row["v_at_half_boundary"]], rel=digits
    )


@pytest.mark.parametrize(("variance", "noise", "cost"), [(1, 10, 0.115), (1e12, 1, 0.3), (1e20, 1, 0.3)])
def test_a_horizon_of_one_has_a_closed_form(variance, noise, cost):
    step = plain.spread(variance, noise, 1)
    boundary, gain = boundary_and_gain(variance, noise, cost)
    assert boundary == pytest.approx(step * brentq(lambda u: plain.psi(u) - cost / step, 0, 9, xtol=1e-15))
    z = np.linspace(0, boundary, 9)
    assert gain(z) == pytest.approx(step * plain.psi(z / step) - cost, abs=1e-12 * step)


@given(st.floats(0.3, 2), st.floats(1, 15), st.floats(0.02, 0.2))
def test_agrees_with_a_uniform_grid(variance, noise, cost):
    z, expected = plain.gain_on_a_grid(variance, noise, cost)
    assert boundary_and_gain(variance, noise, cost)[1](z) == pytest.approx(np.maximum(expected, 0), abs=2e-6)


@given(st.floats(1e-3, 1e3), st.floats(1e-3, 1e3), st.floats(1e-4, 1))
def test_the_horizon_is_the_last_stage_at_which_a_sample_can_pay(variance, noise, cost):
    horizon = model.horizon(*model.shape(variance, noise, cost))

    def best_gain(stage):
        return plain.spread(1 / (1 / variance + stage / noise), noise, 1) * plain.density(0)

    assert best_gain(horizon) <= cost * (1 + 1e-12)
    assert horizon == 0 or best_gain(horizon - 1) > cost * (1 - 1e-12)


def test_half_a_million_stages_approach_perfect_information():
    problem = sweep.Problem([0, 0], [0, 1], 10, 2.5e-6)
    assert model.horizons(problem)[1] > 5 * 10**5
    assert 0 < plain.density(0) - sweep.upper_bound(problem, "whittle").value < 0.007
