"""Bellman losses, against the identity that defines them."""

import numba
import numpy as np
import pytest
from hypothesis import example, given

import sweep
from sweep_kernels.belief.losses import possible_gain, rank, sample_loss, stop_loss
from sweep_kernels.belief.state import find_best, place
from tests import plain
from tests.common import paper_problem, problems, state_of


@numba.njit
def _losses(state):
    rank(state)
    return stop_loss(state, False), [sample_loss(state, x, np.inf) for x in range(state.k)]


@numba.njit
def _whittle_after_a_sample(state, x, means):
    values = np.empty(len(means))
    for i, mean in enumerate(means):
        place(state, x, 1, mean)
        find_best(state)
        values[i] = state.best_mean + possible_gain(state)
    return values


@given(problems(fewest=2))
@example(paper_problem(40, -4, 0.3))
@example(sweep.Problem([0, 0.5, -1], [1, 0.2, 3], [10, 300, 1], [1e-3, 2e-4, 0.05]))
def test_a_loss_is_b_minus_the_worth_of_the_action(problem):
    stop, samples = _losses(state_of(problem))
    gain = possible_gain(state_of(problem))
    assert stop == pytest.approx(gain, abs=1e-6)
    z = np.linspace(-8, 8, 8001)
    worths = {}
    for x in np.flatnonzero(problem.prior_variance)[-3:]:
        state = state_of(problem)
        after = _whittle_after_a_sample(state, x, state.mean[x] + state.step[state.row[x]] * z)
        worths[x] = after @ plain.density(z) * (z[1] - z[0]) - problem.cost[x]
    assert {x: samples[x] for x in worths} == pytest.approx(
        {x: gain - w for x, w in worths.items()}, abs=1e-6
    )


@given(problems(fewest=2))
def test_lookahead_takes_the_least_loss_when_costs_are_equal(unlike):
    problem = sweep.Problem(
        unlike.prior_mean, unlike.prior_variance, unlike.sampling_variance, unlike.cost[0]
    )
    stop, samples = _losses(state_of(problem))
    least = min([stop, *(loss for loss, v in zip(samples, problem.prior_variance, strict=True) if v > 0)])
    choice = sweep.Selector(problem, "lookahead").ask()
    assert (stop if choice is None else samples[choice]) == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize("name", ["lookahead", "farsighted"])
def test_no_stall_on_a_cheap_useless_alternative(name):
    pair = sweep.evaluate(paper_problem(2, -3), name)
    trio = sweep.evaluate(sweep.Problem([0, 0, -50], 1, 10, np.exp([-3, -3, -9])), name)
    assert (trio.value, trio.samples) == pytest.approx((pair.value, pair.samples))


@pytest.mark.parametrize("cost", [[1e-3, 1e-3], [3e-3, 1e-4]])
def test_farsighted_beats_lookahead_and_esp_on_long_runs(cost):
    problem = sweep.Problem([0, 0.3], 1, 20, cost)
    ours, *others = (
        sweep.evaluate(problem, name, replications=3000)
        for name in ("farsighted", "lookahead", "esp_b/esp_b")
    )
    assert all(ours.value - other.value > 3 * np.hypot(ours.se, other.se) for other in others)
