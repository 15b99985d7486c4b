"""Beta priors: how close `farsighted` is to the bound and to the optimum, and its time and memory."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

import sweep
from benchmarks.measure import TWO_WORKERS, Line, command, python, require, seconds

_RIVALS = "lookahead", "blinkered", "kg_star/kg_star", "kg1/kg_star"
_LONG_SOLVE = "import sweep; sweep.evaluate(sweep.Problem.bernoulli([1] * 25, 1, 1e-4), 'farsighted')"


def unlike_problems(most: int, deepest: float, seed: int) -> Iterator[sweep.Problem]:
    """Those on which sampling may pay. k is log-uniform from 2 to `most`, and α and β are from 0.5 to 4.

    Every third has rare successes, with ten times the β. Costs differ by up to 40%, around a share of the
    mean prior variance that is log-uniform from 1/`deepest` to 1/3.
    """
    rng = np.random.default_rng(seed)
    for number in itertools.count():
        k = round(2 * (most / 2) ** rng.random())
        alpha, beta = rng.uniform(0.5, 4, (2, k)) * [[1], [1 if number % 3 else 10]]
        variance = sweep.Problem.bernoulli(alpha, beta, 1).prior_variance.mean()
        costs = variance / (3 * (deepest / 3) ** rng.random()) * rng.uniform(0.6, 1.4, k)
        problem = sweep.Problem.bernoulli(alpha, beta, costs)
        if sweep.upper_bound(problem).value > problem.prior_mean.max() + costs.mean():
            yield problem


def _certified(problem: sweep.Problem) -> tuple[float, float]:
    """The excess regret of `farsighted`, and by how many errors the best of the others is ahead."""
    simple, bound = (sweep.upper_bound(problem, name).value for name in ("simple", "dual"))
    ours, *rivals = (sweep.evaluate(problem, name, replications=2048) for name in ("farsighted", *_RIVALS))
    ahead = max((each.value - ours.value) / (np.hypot(each.se, ours.se) or 1.0) for each in rivals)
    return (bound - ours.value) / (simple - bound), ahead


def beta_excess(folder: Path) -> Iterator[Line]:
    uniform = [_certified(sweep.Problem.bernoulli([1] * 25, 1, cost)) for cost in np.logspace(-3, -1.5, 7)]
    worst = max(excess for excess, _ in uniform)
    yield Line("excess regret of farsighted, 25 uniform priors", f"worst {worst:.2%}", "1%", worst <= 0.01)
    unlike = list(map(_certified, itertools.islice(unlike_problems(30, 100, seed=10), 60)))
    median, worst = np.quantile([excess for excess, _ in unlike], [0.5, 1])
    yield Line(
        "the same, 60 unlike problems", f"median {median:.1%}, worst {worst:.1%}", "4%", median <= 0.04
    )
    ahead = max(ahead for _, ahead in uniform + unlike)
    yield Line("most by which another policy is ahead", f"{ahead:.1f} errors", "2", ahead < 2)


def beta_against_the_optimum(folder: Path) -> Iterator[Line]:
    excess = []
    for problem in itertools.islice(unlike_problems(6, 40, seed=11), 150):
        with suppress(sweep.SweepError):  # the optimum is too large
            optimum, simple = sweep.optimal_value(problem).value, sweep.upper_bound(problem, "simple").value
            found = sweep.evaluate(problem, "farsighted", replications=8192)
            excess.append((optimum - found.value) / (simple - optimum))
    measured = f"mean {np.mean(excess):.2%}, worst {max(excess):.2%}"
    yield Line(
        f"true excess regret of farsighted, {len(excess)} problems", measured, "1%", max(excess) <= 0.01
    )


def beta_time(folder: Path) -> Iterator[Line]:
    # At this cost the normal problem has runs of the same length.
    problems = sweep.Problem.bernoulli([1] * 25, 1, 0.001), sweep.Problem([0] * 25, 1, 10, 0.0105)
    calls = [partial(sweep.evaluate, problem, "farsighted", replications=20_000) for problem in problems]
    lengths = [call().samples for call in calls]
    require(0.8 < lengths[0] / lengths[1] < 1.25, f"the lengths of the runs, {lengths}")
    beta, normal = np.divide(seconds(*calls, rounds=3), lengths) / 20_000
    measured = f"{beta / normal:.1f}x ({1e6 * beta:.1f} µs, {1e6 * normal:.2f} µs)"
    yield Line("a sample of farsighted at k = 25: Beta over normal", measured, "20x", beta <= 20 * normal)
    memory = python("-c", _LONG_SOLVE, folder=folder).main_mb
    yield Line("farsighted at a horizon of 2,500", f"{memory:.0f} MB", "1,000 MB", memory < 1000)
    command("+grid=bernoulli", "grid.k=2", "grid.c=0.01", "out=compiled", folder=folder)
    ours, papers = (
        command(f"+grid={name}", TWO_WORKERS, f"out={name}_beta", folder=folder).seconds
        for name in ("bernoulli", "fig2")
    )
    yield Line(
        "+grid=bernoulli over +grid=fig2",
        f"{ours / papers:.2f}x ({ours:.0f} s, {papers:.0f} s)",
        "2x",
        ours <= 2 * papers,
    )
