"""Rules with a memory, compiled and as plain Python."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import sweep
from tests.common import ROOT, paper_problem

PROBLEM = sweep.Problem([100.1, 100, 99.9, 100.2], [1, 2, 1, 0.5], [10, 4, 6, 3], 0.01)


def in_python(rule):
    """Numba cannot compile `dir`."""
    return lambda posterior: rule(posterior) if dir() else None


def knockout(posterior, rounds=2):
    alive, totals = list(range(len(posterior.mean))), np.zeros(len(posterior.mean))
    while len(alive) > 1:
        for _ in range(rounds):
            for x in alive:
                totals[x] += yield x
        worst = 0
        for place, x in enumerate(alive):
            worst = place if totals[x] < totals[alive[worst]] else worst
        alive.pop(worst)
    return alive[0]


def patient(posterior, steady=3):
    """Stop once the leader has stayed for some samples."""
    leader, since = -1, 0
    while since < steady:
        since = since + 1 if np.argmax(posterior.mean) == leader else 0
        leader = np.argmax(posterior.mean)
        yield False


@pytest.mark.parametrize("stopping", [None, "budget_11", "kg_star", patient])
def test_compiled_and_plain_agree_also_when_they_are_cut_short(stopping, caplog):
    caplog.set_level("INFO", "sweep")
    compiled = sweep.evaluate(PROBLEM, (knockout, stopping) if stopping else knockout, replications=300)
    assert "plain Python" not in caplog.text
    plain = in_python(knockout), in_python(stopping) if callable(stopping) else stopping
    assert sweep.evaluate(PROBLEM, plain if stopping else plain[0], replications=300) == compiled
    assert "plain Python" in caplog.text
    assert stopping or compiled.samples == 18


def test_an_observation_is_what_moved_the_posterior():
    seen = []

    def twice(posterior):
        for x in 1, 1:
            mean, variance = posterior.mean[x], posterior.variance[x]
            seen.append((yield x))
            assert posterior.mean[x] == pytest.approx(mean + variance / (variance + 4) * (seen[-1] - mean))

    assert sweep.evaluate(PROBLEM, twice, replications=2000).samples == 2
    first, second = np.reshape(seen, (-1, 2)).T
    assert np.cov(first, second) == pytest.approx(np.array([[6, 2], [2, 6]]), abs=0.5)


@pytest.mark.parametrize("estimator", ["plain", "increments", "combined"])
def test_what_it_returns_is_selected(estimator):
    def stubborn(posterior):
        yield 0
        yield 1
        return 2

    for policy in stubborn, (stubborn, "budget_2"):
        found = sweep.evaluate(PROBLEM, policy, replications=4000, estimator=estimator)
        assert found.value == pytest.approx(99.9 - 0.02, abs=4 * found.se + 1e-6)
    assert found.pcs == pytest.approx(sweep.Selector(PROBLEM).probability_best[2], abs=4 * found.pcs_se)


def too_far(posterior):
    yield 0
    yield 4


def selects_nothing(posterior):
    yield 0
    return -1


def overreaches(posterior):
    yield int(posterior.samples[7])


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (too_far, r"policy too_far yielded 4; yield a whole number from 0 to 3.*samples=\[1 0 0 0\]"),
        (selects_nothing, "returned -1; return a whole number"),
        (overreaches, r"IndexError.*test_generators.py, line"),
    ],
)
def test_a_fault_is_named(rule, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.evaluate(PROBLEM, rule, replications=10)


@pytest.mark.parametrize("policy", [knockout, ("kg1", partial(patient, steady=1)), in_python(knockout)])
def test_a_selector_refuses_them(policy):
    with pytest.raises(sweep.SweepError, match="a Selector cannot store"):
        sweep.Selector(paper_problem(3, -3), policy).ask()


def test_one_that_is_cut_short_frees_its_arrays():
    script = f"""
import os, sys; os.environ["NUMBA_NRT_STATS"] = "1"; sys.path.insert(0, {str(ROOT)!r})
import sweep
from numba.core.runtime import rtsys
from tests.methods.test_generators import PROBLEM, knockout
sweep.evaluate(PROBLEM, (knockout, "budget_5"), replications=500, estimator="plain")
print(rtsys.get_allocation_stats().alloc, rtsys.get_allocation_stats().free)"""
    made, freed = map(int, subprocess.check_output([sys.executable, "-c", script]).split())
    assert made > 1000
    assert made - freed < 20
