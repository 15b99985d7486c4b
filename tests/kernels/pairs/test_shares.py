"""The solve of a pair, against its definition and against finer solves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter1d

import sweep
from benchmarks.field_problems import random_problem
from sweep_kernels.bounds.pairwise import choose_pairs, pairwise
from sweep_kernels.bounds.whittle import whittle
from sweep_kernels.pairs.batches import Batches, growth_for
from sweep_kernels.pairs.shares import solve_shares
from sweep_kernels.pairs.solve import Effort, solve_pair
from sweep_kernels.single import model
from tests import plain
from tests.common import paper_problem, state_of


def stages_by_definition(variance, noise, cost, u):
    """For each stage: s, the masses of Y at the points u, and ℓ there."""
    for count in range(model.horizon(*model.shape(variance, noise, cost))):
        now = 1 / (1 / variance + count / noise)
        gain = np.interp(u, *plain.gain_on_a_grid(now, noise, cost))
        worth = np.maximum(u, 0) + np.maximum(gain, 0)
        yield plain.spread(now, noise, 1), np.pad(np.diff(worth, 2), 1) / (u[1] - u[0]), np.maximum(-gain, 0)


def shares_by_definition(first, second, u):
    """h at the prior, by d − μ_i and d − μ_j, from sums over the values of both Y."""
    size, spacing = len(u), u[1] - u[0]

    def above(terms):
        """Sum over the points above d, which lie along a diagonal."""
        sums = np.zeros((size + 1, size + 1))
        for p in reversed(range(size - 1)):
            sums[p, : size - 1] = sums[p + 1, 1:size] + terms[p + 1, 1:]
        return sums[:size, :size]

    def stop(own_mass, other_mass):
        return above(np.outer(own_mass, np.maximum(u - u[:, None], 0) @ other_mass))

    def sample(own_loss, other_mass):
        exceeds = np.cumsum(other_mass[::-1])[::-1]
        rise = np.diff(own_loss * (u > 0), prepend=0)
        return above(np.outer(rise, exceeds) + np.outer(own_loss * (u < 0), other_mass))

    sides = [list(stages_by_definition(*kind, u)) for kind in (first, second)]
    h = {}
    for a, (i_step, i_mass, i_loss) in reversed(list(enumerate(sides[0]))):
        for b, (j_step, j_mass, j_loss) in reversed(list(enumerate(sides[1]))):
            after_i = gaussian_filter1d(h.get((a + 1, b), 0 * np.eye(size)), i_step / spacing, 0)
            after_j = gaussian_filter1d(h.get((a, b + 1), 0 * np.eye(size)), j_step / spacing, 1)
            options = stop(i_mass, j_mass), stop(j_mass, i_mass).T
            h[a, b] = np.min(
                [*options, sample(i_loss, j_mass) + after_i, sample(j_loss, i_mass).T + after_j], 0
            )
    return h[0, 0]


def test_agrees_with_sums_over_both_distributions():
    first, second, u = (1.0, 2.0, 0.08), (0.7, 1.0, 0.07), np.arange(-400, 201) * 0.01
    expected = RegularGridInterpolator((u, u), shares_by_definition(first, second, u))
    table = solve_shares(Batches.of(first, 0), Batches.of(second, 0), 0.02, alone=False)
    rows, columns = np.indices(table.values.shape)
    own = (table.top - 1 - rows) * table.spacing
    wanted = expected((own, np.clip(own + (columns - columns.max() // 2) * table.spacing, u[0], u[-1])))
    errors = np.abs(table.values - wanted) / wanted.max()
    assert np.quantile(errors, 0.98) < 0.03  # the rest lie where h leaps at an atom
    assert table.values.sum() == pytest.approx(wanted.sum(), rel=0.02)


def correction(problem, effort):
    state, kinds = state_of(problem), model.kinds(problem)
    pairs = choose_pairs(state, 10)
    solved = [solve_pair(kinds[i], kinds[j], alone=problem.k == 2, effort=effort) for i, j in pairs]
    return whittle(state) - pairwise(state, pairs, solved)


def plain_correction(problem, growth):
    """With no extrapolation and no margin."""
    state, kinds, solved = state_of(problem), model.kinds(problem), []
    for pair in (pairs := choose_pairs(state, 10)):
        spacing = max(Batches.of(kinds[x], 0).boundary[0] for x in pair) / 40
        table = solve_shares(*(Batches.of(kinds[x], growth) for x in pair), spacing, alone=problem.k == 2)
        solved.append(np.concatenate([[spacing, table.top, len(table.values), 0], table.values.ravel()]))
    return whittle(state) - pairwise(state, pairs, solved)


@pytest.mark.parametrize(
    "problem",
    [
        *(random_problem(2 + seed % 2, 0.012, seed) for seed in range(6)),
        paper_problem(3, -4.3, 0.3),
        paper_problem(12, -4.3),
        sweep.Problem([0, 0.3, 0], [1e6, 1, 1], 1, 0.006),
        sweep.Problem([0, 0.3, 0.1], [1, 0.02, 0.02], [10, 1, 1], [0.012, 0.003, 0.003]),
    ],
)
def test_the_batched_correction_is_just_below_the_unbatched_one(problem, monkeypatch):
    longest = max(model.horizons(problem))
    with monkeypatch.context() as patch:
        patch.setattr("sweep_kernels.pairs.solve._SPARE", 0.0)
        unbatched = correction(problem, Effort(longest, 7, 7))
    assert longest > 60
    assert 0.65 * unbatched < correction(problem, None) <= unbatched * (1.001 if problem.k == 2 else 1)
    assert plain_correction(problem, 0.1) <= plain_correction(problem, 0.0)


@given(st.floats(1e-6, 1e4), st.floats(2, 1e6), st.integers(5, 200))
def test_any_horizon_fits_a_few_stages(prior_samples, horizon, most):
    kind = 1.0, prior_samples, 0.39 * prior_samples**0.5 / (prior_samples + horizon)
    stages = len(Batches.of(kind, growth_for(kind, most)).step)
    assert min(most // 2, model.horizon(*model.shape(*kind))) <= stages <= most
