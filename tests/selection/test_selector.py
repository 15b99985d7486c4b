"""Running a policy against real observations."""

import numba
import numpy as np
import pytest

import sweep
from sweep_kernels.maths import streams
from tests.common import UNLIKE, paper_problem


@numba.njit
def simulators_normal(replication, x, count):
    own = streams.branch(streams.branch(streams.branch(np.uint64(0), streams.SIMULATION), replication), x)
    return streams.normal(streams.branch(own, count) if count else own)


@pytest.mark.parametrize(
    "policy",
    ["kg1/eoc", "kg_star/kg_star", "esp_b/esp_b", "blinkered", "lookahead", "farsighted", "ocba/budget_9"],
)
def test_it_repeats_the_simulators_replications_step_for_step(policy):
    rewards, samples = [], []
    for replication in range(60):
        selector = sweep.Selector(UNLIKE, policy)
        while (x := selector.ask()) is not None:
            now = selector.posterior
            surprise = np.sqrt(now.variance[x] + now.sampling_variance[x]) * simulators_normal(
                replication, x, now.samples[x]
            )
            selector.tell(x, now.mean[x] + surprise)
        rewards.append(selector.posterior.mean[selector.best] - selector.cost)
        samples.append(selector.posterior.samples.sum())
    simulated = sweep.evaluate(UNLIKE, policy, replications=60, estimator="plain")
    assert (np.mean(rewards), np.mean(samples)) == pytest.approx(
        (simulated.value, simulated.samples), abs=1e-12
    )


def test_the_posterior_and_earlier_observations():
    problem = sweep.Problem([1, 0], [2, 0], 4, 0.5, names=["new", "old"])
    selector = sweep.Selector(problem, "kg1/budget_1", observations={"new": [3, 5]})
    assert (selector.cost, selector.ask()) == (0, 0)
    selector.tell("new", 7)
    selector.tell(1, 99)
    precision = 1 / 2 + 3 / 4
    assert selector.posterior.mean == pytest.approx([(1 / 2 + 15 / 4) / precision, 0])
    assert selector.posterior.variance == pytest.approx([1 / precision, 0])
    assert (selector.cost, selector.ask(), selector.best) == (1, None, 0)


def test_minimising_mirrors_maximising():
    mirror = sweep.Problem(-UNLIKE.prior_mean, UNLIKE.prior_variance, UNLIKE.sampling_variance, UNLIKE.cost)
    up, down = sweep.Selector(UNLIKE), sweep.Selector(mirror, minimize=True)
    for value in (1.5, 0.2, 2.0, -3.0):
        x = up.ask()
        assert x == down.ask() is not None
        up.tell(x, value)
        down.tell(x, -value)
    assert (up.best, up.max_gain, up.posterior.mean.tolist()) == (
        down.best,
        down.max_gain,
        (-down.posterior.mean).tolist(),
    )


def test_max_gain_is_the_whittle_bound_of_the_posterior():
    selector = sweep.Selector(paper_problem(3, -3, 0.2), "kg1/eoc")
    assert selector.max_gain == pytest.approx(0.2616578930 - 0.2, abs=1e-9)
    selector.tell(2, 100)
    assert selector.max_gain == 0


@pytest.mark.parametrize("policy", ["lookahead", ("top_two", "budget_12")])
def test_saving_at_every_step_changes_nothing(policy):
    options = {"observations": [(0, 0.5)], "minimize": True, "seed": 7}
    kept, saved = sweep.Selector(UNLIKE, policy, **options), sweep.Selector(UNLIKE, policy, **options)
    rng = np.random.default_rng(0)
    while (x := kept.ask()) is not None:
        saved = sweep.Selector.from_json(saved.to_json())
        assert saved.ask() == x
        for selector, value in zip((kept, saved), [rng.normal(1, 1)] * 2, strict=True):
            selector.tell(x, value)
    assert kept.cost > 0
    assert (saved.ask(), saved.posterior.mean.tolist()) == (None, kept.posterior.mean.tolist())


def test_bad_input_changes_nothing():
    def own(posterior):
        return 1

    selector = sweep.Selector(UNLIKE, own)
    before = selector.to_json()
    for x, value in ((4, 0), (-1, 0), (0.5, 0), ("a", 0), (0, np.nan), (0, "1"), (None, 0)):
        with pytest.raises(sweep.SweepError):
            selector.tell(x, value)
    assert selector.to_json() == before
    assert sweep.Selector.from_json(before, policy=own).ask() == 1
    newer = before.replace('"format_version": 1', '"format_version": 2')
    for text, message in (
        (before, "Pass it again"),
        (newer, "newer release"),
        (before[:50], "not the text"),
        ("[]", "not the text"),
    ):
        with pytest.raises(sweep.SweepError, match=message):
            sweep.Selector.from_json(text)
