"""The best m: how close `farsighted` is to the bound on random unlike problems, and what m costs in time."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import sweep
from benchmarks.field_problems import random_problem
from benchmarks.measure import Line, seconds
from sweep.inputs.quantities import QUANTITIES

_RIVALS = "lookahead", "blinkered", "esp_b/esp_b", "kg_star/kg_star"


def with_top(problem: sweep.Problem, top: int) -> sweep.Problem:
    return sweep.Problem(*(getattr(problem, name) for name in QUANTITIES), top=top)


def random_problems(count: int = 24, seed: int = 0) -> Iterator[sweep.Problem]:
    """k is log-uniform from 3 to 30, m uniform from 2 to k − 1, and horizons are about 40, 400 and 4,000."""
    rng = np.random.default_rng(seed)
    for number in range(count):
        k = round(3 * 10 ** rng.random())
        problem = random_problem(k, 0.03 / 10 ** (number % 3), seed=int(rng.integers(2**31)))
        yield with_top(problem, int(rng.integers(2, k)))


def several_excess(folder: Path) -> Iterator[Line]:
    excess, beaten = [], []
    for problem in random_problems(seed=1):
        simple = sweep.upper_bound(problem, "simple").value
        bound = sweep.upper_bound(problem, "pairwise" if problem.top == problem.k - 1 else "whittle").value
        ours = sweep.evaluate(problem, "farsighted", replications=600)
        excess.append((bound - ours.value) / (simple - bound))
        rivals = (sweep.evaluate(problem, name, replications=100) for name in _RIVALS)
        beaten.append(max((each.value - ours.value) / np.hypot(each.se, ours.se) for each in rivals))
    median, worst = np.median(excess), max(excess)
    yield Line(
        "excess regret of farsighted",
        f"median {median:.1%}, worst {worst:.1%}",
        "3%, 6%",
        bool(median <= 0.03 and worst <= 0.06),
    )
    yield Line("most by which another policy is ahead", f"{max(beaten):.1f} errors", "2", max(beaten) < 2)


def several_time(folder: Path) -> Iterator[Line]:
    many = random_problem(1000, 0.003, seed=0)
    one, hundred = seconds(*(partial(sweep.upper_bound, with_top(many, top)) for top in (1, 100)), rounds=3)
    yield Line("whittle at k = 1,000: m = 100 over m = 1", f"{hundred / one:.2f}x", "5x", hundred < 5 * one)
    calls = [
        partial(
            sweep.evaluate, with_top(random_problem(30, 0.003, seed=0), top), "farsighted", replications=300
        )
        for top in (1, 10)
    ]
    one, ten = np.divide(seconds(*calls, rounds=3), [300 * call().samples for call in calls])
    measured = f"{ten / one:.1f}x ({1e6 * ten:.1f} µs, {1e6 * one:.1f} µs)"
    yield Line("a sample of farsighted at k = 30: m = 10 over m = 1", measured, "10x", ten < 10 * one)
