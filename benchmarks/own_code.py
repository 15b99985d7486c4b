"""What it costs to use a family or a rule of one's own."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numba.core import event

import sweep
from benchmarks.measure import TWO_WORKERS, Line, command, paper_problem, require, seconds

_FAMILY = """import math, sweep
def like(k, log_c, delta):
    return sweep.Problem([0.0] * (k - 1) + [delta], 1, 10, math.exp(log_c))"""


def _ucb(posterior: sweep.Posterior, beta: float) -> np.intp:
    return np.argmax(posterior.mean + beta * np.sqrt(posterior.variance))


def _ucb_of_two(posterior: sweep.Posterior) -> np.intp:
    return np.argmax(posterior.mean + 2.0 * np.sqrt(posterior.variance))


def own_parameter(folder: Path) -> Iterator[Line]:
    def evaluate(rule: Callable[..., np.intp], replications: int = 20_000) -> float:
        policy = rule, "budget_100"
        return sweep.evaluate(
            paper_problem(10, -4), policy, replications=replications, estimator="plain"
        ).value

    calls = partial(evaluate, partial(_ucb, beta=2.0)), partial(evaluate, _ucb_of_two)
    require(calls[0]() == calls[1](), "a parameter and a constant")
    given, written = seconds(*calls)
    yield Line(
        "a rule with a parameter, over its value written in",
        f"{given / written:.2f}x",
        "1.2x",
        given < 1.2 * written,
    )
    with event.install_recorder("numba:compile") as recorded:
        for beta in np.linspace(0.5, 5, 10):
            evaluate(partial(_ucb, beta=beta), 2)
    yield Line("compilations for ten further values", str(len(recorded.buffer)), "0", not recorded.buffer)


def own_family(folder: Path) -> Iterator[Line]:
    (folder / "study.py").write_text(_FAMILY)
    grid = "grid.k=range(2,12)", "grid.delta=range(0,0.5,0.05)", "grid.log_c=range(-4,-2,0.002)"
    rest = "bounds=[simple,lagrangian,whittle]", "policies=[]", "plots=false", TWO_WORKERS
    numbers = itertools.count()
    papers, own = (
        command(*family, *grid, *rest, f"out=family{next(numbers)}", folder=folder)
        for family in ([], ["grid.family=study.py:like"])
    )
    each = "; ".join(f"{run.seconds:.0f} s, {run.main_mb:.0f} MB" for run in (own, papers))
    measured = f"{own.seconds / papers.seconds:.2f}x ({each})"
    yield Line(
        "100,000 points of a function, over the paper's family",
        measured,
        "about 1x",
        own.seconds < 1.2 * papers.seconds,
    )
