"""Selectors that learn: their speed, in parallel too, and reading their data."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import sweep
from benchmarks.measure import Line, seconds


def ask_and_tell(folder: Path) -> Iterator[Line]:
    rng, selector = np.random.default_rng(0), sweep.Selector.from_scratch(200, 1e-6)
    means, sds, times = rng.normal(0, 0.3, 200), np.exp(rng.normal(0, 0.5, 200)), []
    for _ in range(2600):
        started = time.perf_counter()
        x = selector.ask() or 0
        selector.tell(x, rng.normal(means[x], sds[x]))
        times.append(time.perf_counter() - started)
    each = float(np.mean(times[601:]))  # after the pilot, and after loading the kernels
    yield Line(
        "an ask and a tell, learned variances, k = 200", f"{each * 1e3:.2f} ms", "about 1 ms", each < 1.2e-3
    )


def _sleepy(mean: float, seed: int) -> float:
    rng = np.random.default_rng(seed)
    time.sleep(rng.uniform(0.005, 0.015))
    return float(rng.normal(mean, 1))


def in_parallel(folder: Path) -> Iterator[Line]:
    def select_with(workers: int, cost: float) -> None:
        with ThreadPoolExecutor(workers) as pool:
            for seed in range(6):
                means = np.random.default_rng(seed).normal(0, 0.4, 20)
                sweep.select(_sleepy, means, cost=cost, executor=pool, seed=seed)

    sweep.select(_sleepy, [0, 1], cost=0.01)
    for cost in (3e-4, 3e-5):  # about 150 and 450 runs
        one, eight = seconds(partial(select_with, 1, cost), partial(select_with, 8, cost), rounds=1)
        measured = f"{one / eight:.1f}x ({one:.0f} s, {eight:.1f} s)"
        yield Line(f"select with 8 workers against one, cost {cost:g}", measured, "6x", one >= 6 * eight)


def million_rows(folder: Path) -> Iterator[Line]:
    rng, path = np.random.default_rng(0), folder / "million.csv"
    pd.DataFrame({"design": rng.integers(200, size=10**6), "value": rng.normal(size=10**6)}).to_csv(
        path, index=False
    )
    theirs, ours = seconds(
        lambda: pd.read_csv(path), lambda: sweep.Problem.from_samples(path, cost=1), rounds=1
    )
    yield Line(
        "a million rows, against pandas.read_csv",
        f"{ours / theirs:.0f} times as long ({ours:.1f} s)",
        "seconds",
        ours < 10,
    )
