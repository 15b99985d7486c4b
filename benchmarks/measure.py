"""Timing, and the lines that the benchmarks print."""

import contextlib
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import sweep

TWO_WORKERS = "cluster.workers=2"


class Line(NamedTuple):
    work: str
    measured: str
    target: str
    met: bool


class Run(NamedTuple):
    """One command. Memory is the peak resident size, in MB."""

    seconds: float
    main_mb: float
    total_mb: float
    output: str
    largest_mb: float  # of any one process

    def computing(self) -> tuple[float, int, float]:
        """The seconds spent computing, the number of tasks, and the seconds inside kernels."""
        found = re.search(r"in ([\d.]+) s \((\d+) tasks of units; ([\d.]+) s", self.output)
        assert found, self.output
        return float(found[1]), int(found[2]), float(found[3])


def paper_problem(k: int, log_c: float) -> sweep.Problem:
    return sweep.Problem(np.zeros(k), 1, 10, np.exp(log_c))


def require(agrees: object, what: str) -> None:
    """A ratio means nothing unless both sides give the same answer."""
    if not agrees:
        raise SystemExit(f"the answers differ: {what}")


def seconds(*functions: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median time of each function. They take turns, so drift in the machine meets them all."""
    times: list[list[float]] = [[] for _ in functions]
    for _ in range(rounds):
        for function, own in zip(functions, times, strict=True):
            started = time.perf_counter()
            function()
            own.append(time.perf_counter() - started)
    return [statistics.median(own) for own in times]


def python(
    *arguments: str,
    folder: Path,
    environment: Mapping[str, str] | None = None,
    status: int = 0,
    executable: str = sys.executable,
) -> Run:
    """Run Python in a new process, and watch its memory."""
    with tempfile.TemporaryFile("w+") as output:
        started, main_mb, total_mb, largest_mb = time.perf_counter(), 0.0, 0.0, 0.0
        variables = {**os.environ, **(environment or {})}
        process = psutil.Popen(
            [executable, *arguments], cwd=folder, stdout=output, stderr=output, env=variables
        )
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                sizes = [
                    each.memory_info().rss / 1e6 for each in (process, *process.children(recursive=True))
                ]
                main_mb, total_mb = max(main_mb, sizes[0]), max(total_mb, sum(sizes))
                largest_mb = max(largest_mb, *sizes)
            with contextlib.suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                process.wait(0.25)
        elapsed = time.perf_counter() - started
        output.seek(0)
        text = output.read()
    if process.returncode != status:
        raise SystemExit(f"{arguments} failed:\n{text}")
    return Run(elapsed, main_mb, total_mb, text, largest_mb)


def command(*overrides: str, folder: Path) -> Run:
    return python("-m", "sweep", *overrides, folder=folder)
