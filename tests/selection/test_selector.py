"""Running a policy against real observations."""

import copy
import pickle
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.special import ndtr

import sweep
from sweep_kernels.maths import streams
from tests import plain
from tests.common import UNLIKE, paper_problem, problems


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
    for value in (np.float32("inf"), np.float16("-inf"), 10**400, 1e200, np.ma.masked, np.ones(2), None, 1j):
        with pytest.raises(sweep.SweepError, match="an observation must be"):
            selector.tell(0, value)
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


def test_tell_takes_what_numpy_and_pandas_give():
    selector, usual = sweep.Selector(UNLIKE), sweep.Selector(UNLIKE)
    for value in (
        np.float32(1),
        np.int8(1),
        np.array(1.0),
        np.array([[1]]),
        True,
        np.True_,
        pd.Series([1.0]),
    ):
        selector.tell(np.int64(1), value)
        usual.tell(1, 1.0)
    assert selector.to_json() == usual.to_json()


def test_observations_come_in_every_form():
    problem = sweep.Problem(0, 1, 2, 0.01, names=["a", "b", "c"])
    pairs = [("c", 1.0), ("a", 2.0), ("c", 4.0)]
    Path("long.csv").write_text("name,value\nc,1\na,2\nc,4\n")
    Path("bare.csv").write_text("2,,1\n,,4\n")
    for observations in (
        iter(pairs),
        {"a": 2, "c": np.ma.array([1, 99, 4], mask=[0, 1, 0])},
        {0: iter([2]), 2: pd.Series([1, None, 4])},
        pd.Series({"c": [1, 4], "a": [2]}),
        pd.Series([1, 2, 4], index=["c", "a", "c"]),
        pd.DataFrame({"c": [1, 4], "a": [2, None]}),
        pd.DataFrame(pairs, columns=["design", "y"]).groupby("design").y.agg(["count", "mean", "std"]),
        "long.csv",
    ):
        selector = sweep.Selector.from_json(sweep.Selector(problem, observations=observations).to_json())
        assert selector.posterior.mean == pytest.approx([2 / 3, 0, 5 / 4])
        assert selector.posterior.variance == pytest.approx([2 / 3, 1, 1 / 2])
    for observations in (
        pd.Series([[0, 5], [1, 7]]),
        [1.0, 2.0],
        ["ab"],
        {"a": "12"},
        {"d": [1]},
        3,
        "bare.csv",
    ):
        with pytest.raises(sweep.SweepError):
            sweep.Selector(problem, observations=observations)


def test_an_integer_that_is_also_a_name_is_an_index_with_a_warning():
    problem = sweep.Problem(0, 1, 1, 0.01, names=[1, 2, 3])
    with pytest.warns(UserWarning, match="1 is taken as an index, so as the alternative '2'"):
        assert sweep.Selector(problem, observations={1: [9.0]}).best == 1
    assert sweep.Selector(problem, observations=pd.DataFrame({1: [9.5, 9.0]})).best == 0
    selector = sweep.Selector(problem)
    with pytest.raises(sweep.SweepError, match="give it as text: '3'"):
        selector.tell(3, 0)
    for x in selector.ask(3):
        selector.tell(x, 0)  # what was asked for is an index for certain


@pytest.mark.parametrize(
    "make", [lambda: sweep.Selector(UNLIKE), lambda: sweep.Selector.from_scratch(4, 1e-3)]
)
def test_copies_are_independent_and_go_on_alike(make):
    selector, rng = make(), np.random.default_rng(0)
    for x in [0, 1, 3] * 4:
        selector.tell(x, rng.normal(1, 2))
    before = selector.to_json()
    for twin in (copy.copy(selector), copy.deepcopy(selector), pickle.loads(pickle.dumps(selector))):
        assert (twin.to_json(), twin.ask(9)) == (before, selector.ask(9))
        twin.tell(0, 50)
    assert selector.to_json() == before


def test_a_batch_is_one_ask_after_another_and_changes_nothing():
    selector = sweep.Selector(paper_problem(4, -5))
    batch = selector.ask(6)
    assert batch == [selector.ask(pending=batch[:taken]) for taken in range(6)] == selector.ask(6)
    assert set(batch) == {0, 1, 2, 3}
    assert selector.ask(2, pending=batch[:4]) == batch[4:]
    assert 6 < len(selector.ask(10**4)) < 10**3  # no more than can pay
    selector.tell(0, 100)
    assert (selector.ask(), selector.ask(8)) == (None, [])
    assert len(sweep.Selector(UNLIKE, "equal/budget_5").ask(8, pending=[0, 1])) == 3


def test_probability_and_loss_have_closed_forms_for_two():
    selector = sweep.Selector(sweep.Problem([0.3, 0], [1, 3], 1, 1), minimize=True)
    assert selector.probability_best == pytest.approx(ndtr([-0.15, 0.15]), abs=1e-10)
    assert selector.expected_loss == pytest.approx(2 * plain.psi(0.15), abs=1e-10)
    tied = sweep.Selector(sweep.Problem([1, 1, 1, 0], [0, 1, 0, 0], 1, 1))
    assert tied.probability_best == pytest.approx([0.25, 0.5, 0.25, 0])


@given(problems())
def test_the_summary_agrees_with_drawing_theta(problem):
    selector = sweep.Selector(problem, "kg1/kg_star")
    summary, rng = selector.summary(), np.random.default_rng(0)
    theta = rng.normal(summary["mean"] - summary["mean"].max(), summary["sd"], (40_000, problem.k))
    wins = theta == theta.max(axis=1, keepdims=True)
    shares = (wins / wins.sum(axis=1, keepdims=True)).mean(axis=0)
    assert summary["probability_best"].to_numpy() == pytest.approx(shares, abs=0.012)
    assert selector.expected_loss == pytest.approx(
        np.mean(theta.max(axis=1) - theta[:, selector.best]), abs=0.03
    )


def test_no_policy_is_refused():
    with pytest.raises(sweep.SweepError, match="from_scratch"):
        sweep.Selector(UNLIKE, None)


def test_with_known_variances_the_chance_of_a_tolerance_has_a_closed_form():
    selector = sweep.Selector(sweep.Problem([0.3, 0], [1, 3], 1, 1))
    assert selector.probability_within(0.5) == pytest.approx(ndtr(0.4), abs=1e-10)
    assert (selector.stop_reason, sweep.Selector(UNLIKE).stop_reason) == ("policy", None)
    assert sweep.Selector(sweep.Problem([1, 1, 0], [0, 0, 1], 1, 1)).probability_within(0) == pytest.approx(
        ndtr(1)
    )
