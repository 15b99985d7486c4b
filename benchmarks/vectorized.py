"""What it costs to write a rule for many replications at once, or a measure of one's own."""

import logging
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import scipy.stats

import sweep
from benchmarks.measure import Line, python, require, seconds

_MEANS, _NOISE, _PILOT, _BUDGET, _REPLICATIONS = -np.arange(10.0), 36.0, 5, 300, 10_000
_TRUTH = sweep.Truth(_MEANS, _NOISE, pilot=_PILOT)
_LARGE_RUN = """import numpy as np, sweep
ucb = sweep.vectorized(lambda posterior: (posterior.mean + 2 * np.sqrt(posterior.variance)).argmax(axis=1))
own = {{"bias": lambda end: ((end.posterior_mean - end.true_mean) * end.selected).sum(axis=1)}}
sweep.evaluate_budgets(sweep.Truth(-np.arange({0}), 9), ucb, {1}, replications={2}, measures=own)"""


def _quantile(posterior: sweep.Posterior) -> Any:
    return scipy.stats.norm.ppf(0.95, posterior.mean, np.sqrt(posterior.variance)).argmax(axis=-1)


def _ucb(posterior: sweep.Posterior) -> Any:
    return (posterior.mean + 2 * np.sqrt(posterior.variance)).argmax(axis=1)


def _usual_script(budget: int) -> float:
    """UCB as it is mostly written, from sums and counts."""
    rng, rows = np.random.default_rng(0), np.arange(_REPLICATIONS)
    count = np.full((_REPLICATIONS, len(_MEANS)), float(_PILOT))
    sums = rng.normal(count * _MEANS, np.sqrt(count * _NOISE))
    for _ in range(_PILOT * len(_MEANS), budget):
        x = (sums / count + 2 * np.sqrt(_NOISE / count)).argmax(axis=1)
        sums[rows, x] += rng.normal(_MEANS[x], np.sqrt(_NOISE))
        count[rows, x] += 1
    return float(np.mean((sums / count).argmax(axis=1) == 0))


def _tuned_script(budget: int) -> float:
    """With flat indices, and only the sampled entries brought up to date."""
    rng, shape, sd = np.random.default_rng(0), (_REPLICATIONS, len(_MEANS)), np.sqrt(_NOISE)
    mean, count = rng.normal(_MEANS, sd / np.sqrt(_PILOT), shape), np.full(shape, float(_PILOT))
    variance, rows = _NOISE / count, np.arange(_REPLICATIONS) * len(_MEANS)
    means, counts, variances = mean.ravel(), count.ravel(), variance.ravel()
    for _ in range(_PILOT * len(_MEANS), budget):
        x = (mean + 2 * np.sqrt(variance)).argmax(axis=1)
        at = rows + x
        counts[at] = taken = counts[at] + 1
        means[at] += (_MEANS[x] + sd * rng.standard_normal(_REPLICATIONS) - means[at]) / taken
        variances[at] = _NOISE / taken
    return float(np.mean(mean.argmax(axis=1) == 0))


def vectorized_rules(folder: Path) -> Iterator[Line]:
    logging.getLogger("sweep").setLevel(logging.ERROR)
    run = partial(sweep.evaluate_budgets, _TRUTH, budgets=_BUDGET)
    one, many = partial(run, _quantile, replications=32), partial(run, sweep.vectorized(_quantile))
    require(one().pcs == many(replications=32).pcs, "a rule and its vectorized twin")
    slow, fast = seconds(one, many, rounds=3)
    slow, fast = (1e6 * each / (_BUDGET - _PILOT * len(_MEANS)) for each in (slow / 32, fast / _REPLICATIONS))
    measured = f"{slow / fast:.0f}x ({slow:.0f} µs, {fast:.2f} µs)"
    yield Line("a rule with norm.ppf, vectorized against scalar", measured, "100x", slow >= 100 * fast)
    for (kind, script), budget in product(
        {"usual": _usual_script, "tuned": _tuned_script}.items(), (300, 1000)
    ):
        ours = partial(run, sweep.vectorized(_ucb), budgets=budget)
        require(abs(ours().pcs[0] - script(budget)) < 0.02, "UCB")
        theirs, own = seconds(partial(script, budget), ours, rounds=9)
        measured = f"{theirs / own:.2f}x ({theirs:.2f} s, {own:.2f} s)"
        yield Line(f"vectorized UCB at {budget}, against a {kind} script", measured, "1x", own <= theirs)


def own_measure(folder: Path) -> Iterator[Line]:
    def misjudged(outcome: Any) -> Any:
        return ((outcome.posterior_mean > -2.5) != (outcome.true_mean > -2.5)).any(axis=1)

    run = partial(sweep.evaluate_budgets, _TRUTH, "ocba", 1000)
    run()
    without, with_it = seconds(run, partial(run, measures=[misjudged]), rounds=25)
    yield Line(
        "ocba with a measure, over without", f"{with_it / without:.3f}x", "1.1x", with_it <= 1.1 * without
    )


def large_runs(folder: Path) -> Iterator[Line]:
    sizes = (3, 6, 10), (3, 6, 10**5), (3, 6, 10**7), (10_000, 12_000, 256)
    _, few, many, wide = (python("-c", _LARGE_RUN.format(*each), folder=folder).main_mb for each in sizes)
    measured = f"{many / few:.2f}x ({many:.0f} MB)"
    yield Line(
        "memory of a vectorized rule with a measure: 100 times the replications",
        measured,
        "1x",
        many < 1.05 * few,
    )
    yield Line("the same at k = 10,000", f"{wide:.0f} MB", "1,000 MB", wide < 1000)
