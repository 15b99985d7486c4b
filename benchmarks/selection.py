"""Selectors that learn: their speed, in parallel too, and reading their data."""

import time
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sweep
from benchmarks.measure import Line, seconds


def _selecting(k: int, runs: int, **goal: Any) -> float:
    """The mean time of an ask and a tell after the pilot."""
    rng, selector = np.random.default_rng(0), sweep.Selector.from_scratch(k, **goal)
    means, sds, counts, times = rng.normal(0, 0.3, k), np.exp(rng.normal(0, 0.5, k)), [0] * k, []
    luck = rng.normal(size=runs) * goal.get("paired", False)
    for noise in rng.normal(size=runs).tolist():
        started = time.perf_counter()
        x = selector.ask() or 0
        selector.tell(x, means[x] + luck[counts[x]] + sds[x] * noise)
        times.append(time.perf_counter() - started)
        counts[x] += 1
    return float(np.mean(times[3 * k + 1 :]))


def ask_and_tell(folder: Path) -> Iterator[Line]:
    for runs, goal in (("independent", {"cost": 1e-6}), ("paired", {"budget": 10**6, "paired": True})):
        each = _selecting(200, 12_000, **goal)
        yield Line(f"an ask and a tell, {runs} runs, k = 200", f"{each * 1e3:.2f} ms", "0.3 ms", each < 3e-4)


def many_to_select_from(folder: Path) -> Iterator[Line]:
    _selecting(8, 40, budget=10**6, paired=True)  # loads the kernels
    peaks = []
    for k in (500, 5000):
        tracemalloc.start()
        _selecting(k, 4 * k, budget=10**6, paired=True)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    each = _selecting(5000, 16_000, budget=10**6, paired=True)
    measured = f"{peaks[1] / peaks[0]:.1f} times the memory ({peaks[1]:.0f} MB); {each * 1e3:.1f} ms a run"
    yield Line("paired runs of 5,000 alternatives, against 500", measured, "linear", peaks[1] < 15 * peaks[0])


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
    for cost in (3e-5, 3e-6):  # about 400 and 1,000 runs
        one, eight = seconds(partial(select_with, 1, cost), partial(select_with, 8, cost), rounds=1)
        measured = f"{one / eight:.1f}x ({one:.0f} s, {eight:.1f} s)"
        yield Line(f"select with 8 workers against one, cost {cost:g}", measured, "7x", one >= 7 * eight)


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
        "5 s",
        ours < 5,
    )
