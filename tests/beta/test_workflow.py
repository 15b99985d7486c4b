"""Problems with Beta priors as arguments, tables, sweeps and selectors."""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sweep
from tests.beta import plain
from tests.common import assert_clear_error, assert_same_bits, command, computed, succeed

bernoulli = sweep.Problem.bernoulli
NAMED = bernoulli([1, 2, 3], [2, 2, 4], [0.002, 0.001, 0.002], names=["a", "b", "c"])


def test_a_problem_has_its_priors_and_their_moments():
    for problem in NAMED, pickle.loads(pickle.dumps(NAMED)), copy.deepcopy(NAMED):
        assert isinstance(problem, sweep.Problem)
        assert (problem.names, problem.beta.tolist(), problem.alpha.flags.writeable) == (
            ("a", "b", "c"),
            [2, 2, 4],
            False,
        )
        mean, variance = stats.beta.stats(problem.alpha, problem.beta)
        np.testing.assert_allclose([problem.prior_mean, problem.prior_variance], [mean, variance])
        np.testing.assert_allclose(problem.sampling_variance, mean * (1 - mean) - variance)
    assert (
        repr(bernoulli([1, 2], 3, 0.5)) == "Problem.bernoulli(alpha=[1., 2.], beta=[3., 3.], cost=[0.5, 0.5])"
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((0, 1, 0.1), "alpha must be positive and finite"),
        ((1, [1, -2], 0.1), "beta must be positive and finite, not -2"),
        ((np.nan, 1, 0.1), "alpha must be positive and finite"),
        ((1, 1e12, 0.1), "beta must be from 1e-06 to 1e"),
        ((1, 1, 0), "cost must be positive"),
        (([1, 1], [1, 1, 1], 0.1), "alpha has 2, beta has 3"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(sweep.SweepError, match=words):
        bernoulli(*arguments)


@pytest.mark.parametrize(
    "text",
    [
        "name,alpha,beta\nold,13,289\nnew,8,94\n",
        "Name;Successes;Trials\nold;12;300\nnew;7;100\n",
        "failures,name,successes,trials\n288,old,12,300\n93,new,7,100\n",
        "name,prior_alpha,prior_beta,successes,trials\nold,3,9,10,290\nnew,8,94,0,0\n",
    ],
)
def test_a_table_gives_beta_priors(text):
    Path("ab.csv").write_text(text)
    problem = sweep.Problem.from_file("ab.csv", cost=1e-4)
    assert (problem.names, problem.alpha.tolist(), problem.beta.tolist()) == (
        ("old", "new"),
        [13, 8],
        [289, 94],
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("successes,trials\n3,10\n12,9\n", "row 3 has more successes than trials"),
        ("successes,trials\n0.03,100\n2,90\n", "row 2, column successes must be a whole number"),
        ("successes,failures,trials\n3,6,10\n2,7,9\n", "row 2: the successes and failures do not add up"),
        ("alpha,beta\n1,1\n0,2\n", "row 3, column alpha must be positive"),
        ("alpha,successes,trials\n1,3,10\n2,2,9\n", "has the column alpha, but not beta"),
        ("alpha,beta,successes\n1,3,10\n2,2,9\n", "has the column successes, but not trials"),
        ("name,successes,trials\na,3,10\nb,2,9\nTotal,5,19\n", "looks like a total"),
    ],
)
def test_a_bad_table_is_refused(text, words):
    Path("ab.csv").write_text(text)
    with pytest.raises(sweep.SweepError, match=words):
        sweep.Problem.from_file("ab.csv", cost=1e-4)


def test_a_last_row_that_happens_to_have_the_mean_successes_is_an_alternative():
    Path("ab.csv").write_text("name,successes,failures\na,31,969\nb,62,938\nc,42,958\nd,45,955\n")
    assert sweep.Problem.from_file("ab.csv", cost=1e-4).alpha[-1] == 46


def test_beside_normal_quantities_alpha_and_beta_are_still_other_columns(caplog):
    Path("designs.csv").write_text("name,alpha,beta,cost\na,0.1,0.9,1\nb,0.2,0.5,2\n")
    assert sweep.Problem.from_file("designs.csv", prior_variance=1, sampling_variance=2).alpha is None
    assert "ignoring the columns 'alpha', 'beta'" in caplog.text


def test_a_sweep_solves_each_prior_once_and_equals_the_functions(shared_cluster, run):
    grid = "grid.family=bernoulli", "grid.k=2,3,4", "grid.c=0.02,0.01", "grid.beta=2", "grid.top=1,2"
    settings = *grid, "optimal=true", "budgets=[6]", "mc.replications=256", "out=out"
    done = succeed(*settings, *shared_cluster.overrides)
    assert computed(done.stderr)[1] == 2
    assert "left out where they do not carry over to Beta priors" in done.stderr
    assert Path("out/gap_by_k.png").exists()
    results = run(*settings)
    assert results.policy.values.tolist() == [
        "kg1/kg_star",
        "kg_star/kg_star",
        "blinkered",
        "lookahead",
        "farsighted",
    ]
    at, problem = results.sel(k=4, c=0.01, beta=2, top=2), bernoulli([1] * 4, 2, 0.01, top=2)
    assert at.upper_bound.sel(bound="whittle") == sweep.upper_bound(problem).value
    assert at.optimal == sweep.optimal_value(problem).value
    assert at.value.sel(policy="farsighted") == sweep.evaluate(problem, "farsighted", replications=256).value
    assert 0 < at.budget_floor.max() < at.budget_opportunity_cost.min()
    assert_same_bits(sweep.run(*settings, "out=alone", "cluster.workers=1", "plots=false"), results)


def test_a_table_of_trials_gets_its_advice(shared_cluster):
    Path("ab.csv").write_text("name,successes,trials\nold,12,300\nnew,7,100\nbold,2,50\n")
    done = succeed(
        "grid.alternatives=ab.csv", "grid.c=5e-5", "mc.replications=256", *shared_cluster.overrides
    )
    chance = plain.chance_within(np.array([13.0, 8, 3]), np.array([289.0, 94, 49]), 1)
    assert (
        f"Best now: 'new', with the highest mean, 0.0784314. The chance that it is truly best is {chance:.0%}"
        in done.stdout
    )
    assert "More sampling pays" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("grid.family=bernoulli", "grid.k=2", "grid.c=0.01", "grid.alpha=0"), "alpha must be positive"),
        (("grid.family=bernoulli", "grid.k=2", "grid.c=0.01", "bounds=[pairwise]"), "does not carry over"),
        (("grid.family=bernoulli", "grid.k=2", "grid.c=0.01,1e-6"), "use the normal problem"),
        (
            ("grid.family=bernoulli", "grid.k=2", "grid.c=0.01", "grid.minimize=true"),
            "exchanging alpha and beta",
        ),
        (("grid.alternatives=ab.csv", "grid.c=0.01", "grid.minimize=true"), "exchanging alpha and beta"),
        (("grid.alternatives=ab.csv", "grid.c=0.01", "grid.delta=0.1"), "does not suit Beta priors"),
        (("grid.samples=ab.csv", "grid.c=0.01"), "grid.alternatives"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(arguments, words):
    Path("ab.csv").write_text("name,successes,trials\nold,12,300\nnew,7,100\n")
    assert_clear_error(command(*arguments), words)
    assert not Path("outputs").exists()


def test_a_selector_decides_as_the_simulation_does():
    for replication in range(12):
        path, selector = sweep.trace(NAMED, "farsighted", replication=replication), sweep.Selector(NAMED)
        for x, value in zip(path.sampled.values, path.observation.values, strict=True):
            if x >= 0:
                assert selector.ask() == x
                selector.tell(int(x), value)
        assert (selector.ask(), selector.stop_reason) == (None, "policy")


def test_a_selector_states_the_beta_probabilities_and_is_saved():
    selector = sweep.Selector(NAMED, observations={"a": [1, 0, 1], "c": [0, 0]})
    for x, value in ("b", True), ("b", 0), ("a", 1):
        selector.tell(x, value)
    alpha, beta = np.array([4.0, 3, 3]), np.array([3.0, 3, 6])
    text = selector.to_json()
    assert json.loads(text)["format_version"] == 5
    for each in selector, sweep.Selector.from_json(text), pickle.loads(pickle.dumps(selector)):
        np.testing.assert_allclose(plain.parameters(each.posterior), [alpha, beta])
        np.testing.assert_allclose(
            each.probability_best, [plain.chance_within(alpha, beta, x) for x in range(3)], 1e-6
        )
        assert each.probability_within(0.1) == pytest.approx(plain.chance_within(alpha, beta, 0, 0.1))
        assert each.max_gain == pytest.approx(
            sweep.upper_bound(bernoulli(alpha, beta, NAMED.cost)).value - 4 / 7
        )
        assert each.max_gain < each.expected_loss < 0.2
        assert (each.ask(5), str(each)) == (selector.ask(5), str(selector))


def test_to_minimize_is_to_count_the_zeros():
    lowest = sweep.Selector(NAMED, minimize=True, observations=[("a", 1)])
    highest = sweep.Selector(bernoulli(NAMED.beta, NAMED.alpha, NAMED.cost), observations=[(0, 0)])
    rng = np.random.default_rng(0)
    while (x := lowest.ask()) is not None:
        assert highest.ask() == x
        lowest.tell(x, value := rng.integers(2))
        highest.tell(x, 1 - value)
    assert (len(lowest.runs()) > 3, lowest.best) == (True, highest.best)
    np.testing.assert_allclose(lowest.posterior.mean, 1 - highest.posterior.mean)


def test_a_selector_goes_on_where_the_samples_contradict_the_priors():
    selector = sweep.Selector(bernoulli([2, 2], 98, 1e-4))
    for x in [0, 1] * 40:
        selector.tell(x, 1)
    assert selector.posterior.mean.tolist() == [0.3, 0.3]
    assert selector.ask() is not None
    assert sweep.Selector.from_json(selector.to_json()).ask(3) == selector.ask(3)


def test_a_selector_takes_only_0_or_1():
    selector = sweep.Selector(NAMED)
    for value in 0.5, 2, -1:
        with pytest.raises(sweep.SweepError, match=f"0 or 1, not {value}"):
            selector.tell(0, value)
    assert len(selector.runs()) == 0
    Path("runs.csv").write_text("a,b,c\n1,0,0\n0,0.5,1\n1,1,1\n")
    for observations in [("a", 3)], "runs.csv":
        with pytest.raises(sweep.SweepError, match="an observation is 0 or 1"):
            sweep.Selector(NAMED, observations=observations)
