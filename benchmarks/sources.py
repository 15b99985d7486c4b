"""Tables, laws and a simulator of one's own."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import sweep
from benchmarks.measure import Line, python, require, seconds

_MEANS, _BUDGET = -0.1 * np.arange(10), 1000
_LARGE_TABLE = """
import numpy as np, pandas, xarray
runs = np.random.default_rng(0).exponential(size=(1000, 10_000))
runs += np.linspace(0, 50, 1000)[:, None]
xarray.Dataset({"runs": (("alternative", "run"), runs)}).to_zarr("large.zarr", zarr_format=2, mode="w")
frame = pandas.DataFrame(runs.T).add_prefix("design ")
frame.to_csv("large.csv", index=False), frame.to_parquet("large.parquet")
"""
_SLOW_SIMULATOR = """
import time, numpy as np, sweep
def simulate(mean, seed):
    end, result = time.perf_counter() + 1e-3, np.random.default_rng(seed).normal(mean)
    while time.perf_counter() < end:
        pass
    return result
sweep.sample(simulate, range(10), 6000, out="busy", cluster={"workers": 2})
"""


def _truths() -> dict[str, sweep.Truth]:
    table = _MEANS + np.random.default_rng(0).normal(size=(10_000, len(_MEANS)))
    normal = partial(sweep.Truth, _MEANS, 1, pilot=5, known_variance=False)
    return {
        "normal": normal(),
        "a replay": sweep.Truth.from_samples(table),
        "a paired replay": sweep.Truth.from_samples(table, paired=True),
        "a replay without replacement": sweep.Truth.from_samples(table, replace=False),
        "the same from only 200 runs": sweep.Truth.from_samples(table[:200], replace=False),
        "`t(3)`": normal(noise="t(3)"),
        "`poisson(25)`": normal(noise="poisson(25)"),
    }


def real_noise(folder: Path) -> Iterator[Line]:
    truths, rules, ratios = _truths(), ("equal", "ocba", "t3c"), []
    for rule in rules:
        runs = [
            partial(sweep.evaluate_budgets, each, rule, _BUDGET, replications=2000)
            for each in truths.values()
        ]
        normal, *others = seconds(*runs, rounds=11)
        ratios.append(normal / np.array(others))
    for name, own in zip(list(truths)[1:], np.transpose(ratios), strict=True):
        measured = ", ".join(f"{ratio:.2f} for `{rule}`" for rule, ratio in zip(rules, own, strict=True))
        yield Line(f"speed of {name}, over that of normal noise", measured, "0.8", own.min() >= 0.8)


def large_table(folder: Path) -> Iterator[Line]:
    python("-c", _LARGE_TABLE, folder=folder)
    grid = "grid.family=replay", "grid.pilot=range(2,52)", "grid.paired=true,false"
    work = "budgets=60000", "budget_rules=equal", "mc.replications=64", "plots=false", "cluster.workers=2"
    for form in "zarr", "csv", "parquet":
        run = python("-m", "sweep", *grid, f"grid.file=large.{form}", *work, f"out={form}", folder=folder)
        measured = f"{run.largest_mb:.0f} MB in the largest process, and {run.seconds:.0f} s"
        yield Line(f"1,000 by 10,000 runs in {form}, at 100 points", measured, "1 GB", run.largest_mb < 1000)


def busy_workers(folder: Path) -> Iterator[Line]:
    run = python("-c", _SLOW_SIMULATOR, folder=folder)
    made = re.search(r"Made (\d+) runs in ([\d.]+) s", run.output)
    assert made
    require(made[1] == "60000", "the number of runs")
    share, overall = (1e-3 * int(made[1]) / 2 / each for each in (float(made[2]), run.seconds))
    measured = f"{share:.0%} in the simulator, and {overall:.0%} with the start and the end"
    yield Line("two workers of `sample`, 60,000 runs of 1 ms", measured, "90%", share >= 0.9)
