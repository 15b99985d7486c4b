"""This code against the first release, commit 02beb4f, which is installed in an environment of its own."""

import platform
import statistics
import subprocess
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.field_problems import random_problem
from benchmarks.measure import TWO_WORKERS, Line, Run, python, require
from sweep.quantities import QUANTITIES

_COMMIT = "02beb4f"
_COMPILE = "-m", "sweep", "grid.k=2", "grid.log_c=-3", "plots=false", "out=warm"
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


@cache
def _release(folder: Path) -> str:
    """Its Python, with the kernels compiled."""
    source, own = folder / "release", folder / "release" / ".venv" / "bin" / "python"
    for line in (
        ["git", "clone", "--quiet", Path(__file__).parents[1], source],
        ["git", "-C", source, "checkout", "--quiet", _COMMIT],
        [sys.executable, "-m", "venv", source / ".venv"],
        [own, "-m", "pip", "install", "--quiet", source],
    ):
        subprocess.run(list(map(str, line)), check=True, capture_output=True)
    python(*_COMPILE, folder=folder, executable=str(own))
    return str(own)


def _both(folder: Path, *arguments: str, environment: Mapping[str, str] | None = None) -> tuple[Run, Run]:
    """The release's run and ours, each in a folder of its own."""
    runs = []
    for name, executable in (("theirs", _release(folder)), ("ours", sys.executable)):
        (folder / name).mkdir(exist_ok=True)
        runs.append(python(*arguments, folder=folder / name, environment=environment, executable=executable))
    return runs[0], runs[1]


def _table(folder: Path, k: int) -> Path:
    """Unlike alternatives with horizons near 30,000."""
    problem, path = random_problem(k, 4e-5, seed=1), folder / f"unlike{k}.csv"
    rows = np.column_stack([getattr(problem, name) for name in QUANTITIES])
    np.savetxt(path, rows, delimiter=",", header=",".join(QUANTITIES), comments="")
    return path


def fig2(folder: Path) -> Iterator[Line]:
    yield _fig2(folder, "fig2", {})
    if platform.machine() == "x86_64":
        _both(folder, *_COMPILE, environment=_AVX2)
        yield _fig2(folder, "fig2 compiled for AVX2 alone", _AVX2)


def _fig2(folder: Path, work: str, environment: Mapping[str, str]) -> Line:
    theirs, ours = _both(
        folder, "-m", "sweep", "+grid=fig2", TWO_WORKERS, f"out={work}", environment=environment
    )
    old, new = (
        xr.load_dataset(folder / name / work / "results.zarr", engine="zarr") for name in ("theirs", "ours")
    )
    require((abs(old.paper_gap - new.paper_gap) <= 5 * old.paper_lb_se + 1e-12).all(), "the paper's gap")
    require((new.gap <= old.gap + 4 * old.gap_se + 1e-12).all(), "our gap has grown")
    ratio = theirs.seconds / ours.seconds
    measured = f"{ratio:.1f}x ({theirs.seconds:.0f} s, {ours.seconds:.0f} s), {ours.total_mb:,.0f} MB in all"
    return Line(f"{work}, against the release", measured, "2x", ratio >= 2)


def long_runs(folder: Path) -> Iterator[Line]:
    script = (
        f"import time, sweep; problem = sweep.Problem.from_file('{_table(folder, 10)}')\n"
        "policy = 'farsighted' if hasattr(sweep, 'select') else 'lookahead'\n"
        "sweep.evaluate(problem, policy, replications=2); started = time.perf_counter()\n"
        "found = sweep.evaluate(problem, policy, replications=4000)\n"
        "print((time.perf_counter() - started) * found.se**2, found.value)"
    )
    (theirs, old), (ours, new) = (map(float, run.output.split()) for run in _both(folder, "-c", script))
    require(new > old, "farsighted is worse than lookahead")
    yield Line(
        "time to a standard error, farsighted against the release's lookahead",
        f"{theirs / ours:.0f}x",
        "5x",
        theirs >= 5 * ours,
    )
    default = "-m", "sweep", f"grid.alternatives={_table(folder, 10)}", TWO_WORKERS
    rounds = [_both(folder, *default, f"out=default{turn}") for turn in range(3)]
    before, now = (statistics.median(run.seconds for run in runs) for runs in zip(*rounds, strict=True))
    measured = f"{before / now:.2f}x ({before:.1f} s, {now:.1f} s)"
    yield Line("a default run on that table, against the release", measured, "1x", now <= before)


def large_selector(folder: Path) -> Iterator[Line]:
    def script(k: int) -> str:
        return (
            "import time, sweep; sweep.Selector(sweep.Problem([0, 0], 1, 10, 1e-3)).ask()\n"
            f"problem = sweep.Problem.from_file('{_table(folder, k)}'); started = time.perf_counter()\n"
            "selector = sweep.Selector(problem); selector.ask()\n"
            "print(selector.max_gain, time.perf_counter() - started); time.sleep(0.3)"
        )

    theirs, ours = _both(folder, "-c", script(200))
    (old, before), (new, now) = (map(float, run.output.split()) for run in (theirs, ours))
    require(abs(old - new) < 1e-8, "max_gain")
    most = python("-c", script(1000), folder=folder).main_mb
    measured = (
        f"{before / now:.0f}x ({before:.0f} s, {now:.1f} s), {ours.main_mb:.0f} MB against "
        f"{theirs.main_mb:,.0f}; {most:.0f} MB for 1,000"
    )
    yield Line(
        "Selector, 200 unlike alternatives",
        measured,
        "20x, 500 MB; 1.5 GB",
        before >= 20 * now and ours.main_mb < 500 and most < 1500,
    )
