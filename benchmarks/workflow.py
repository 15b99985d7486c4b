"""Whole commands: what a person waits for, and how sweeps scale."""

import json
import re
import shutil
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks import rival_sweeps
from benchmarks.field_problems import random_problem
from benchmarks.measure import TWO_WORKERS, Line, Run, command, python, require
from sweep.inputs.quantities import QUANTITIES

_LARGE_SELECTOR = """import time, sweep
sweep.Selector(sweep.Problem([0, 0], 1, 10, 1e-3)).ask()  # loads the kernels
problem, started = sweep.Problem.from_file("unlike{k}.csv"), time.perf_counter()
selector = sweep.Selector(problem)
print(selector.ask(), selector.max_gain, time.perf_counter() - started)
time.sleep(0.3)  # so that its memory is seen"""


def _results(out: Path) -> xr.Dataset:
    return xr.load_dataset(out / "results.zarr", engine="zarr")


def grids(folder: Path) -> Iterator[Line]:
    full = command("+grid=fig2", TWO_WORKERS, "out=fig2", folder=folder)
    yield Line("fig2", f"{full.seconds:.0f} s, {full.total_mb:.0f} MB in all", "a minute", full.seconds < 60)
    yield _forecast(full)
    again = statistics.median(
        command("+grid=fig2", TWO_WORKERS, "out=fig2", folder=folder).seconds for _ in range(3)
    )
    yield Line("fig2 again, with nothing to do", f"{again:.1f} s", "about 2 s", again < 2.5)

    command("+grid=fig3", TWO_WORKERS, "out=fig3", folder=folder)
    fig2, fig3 = _results(folder / "fig2"), _results(folder / "fig3")
    lines = fig2.sel(k=3), fig2.sel(c=np.exp(-3)).drop_sel(k=3), fig3.drop_sel(delta=0)
    papers, ours = (
        np.concatenate([line[name].values.ravel() for line in lines]) for name in ("paper_gap", "gap")
    )
    ratios = (papers / np.maximum(ours, 1e-12))[papers > 0.01]
    measured = f"worst {ratios.min():.1f}x, median {np.median(ratios):.0f}x, over {len(ratios)} points"
    yield Line(
        "the paper's gap over ours",
        measured,
        "10x, median 20x",
        ratios.min() >= 10 and np.median(ratios) >= 20,
    )
    yield from (_shortfall("fig2", fig2), _shortfall("fig3", fig3))
    share = max(float((each.gap_se / np.maximum(each.gap / 10, 5e-5)).max()) for each in (fig2, fig3))
    yield Line("gap_se over max(gap/10, 5e-5)", f"at most {share:.2f}", "at most 1", share <= 1)


def _forecast(run: Run) -> Line:
    """How far the time left that a run shows is from the truth, after its first fifth."""
    ratios, computing = [], run.computing()[0]
    for elapsed, minutes, seconds in re.findall(r"after (\d+) s, .* about (\d+):(\d+) left", run.output):
        if computing / 5 <= int(elapsed) <= computing - 3:
            ratios.append((60 * int(minutes) + int(seconds)) / (computing - int(elapsed)))
    measured = f"{min(ratios):.2f} to {max(ratios):.2f}, in {len(ratios)} lines of {run.seconds:.0f} s"
    return Line("time left, shown over true", measured, "0.5 to 2", min(ratios) >= 0.5 and max(ratios) <= 2)


def _shortfall(name: str, results: xr.Dataset) -> Line:
    share = float((-results.difference / results.regret).sel(policy="farsighted").max())
    return Line(
        f"{name}: most by which farsighted is beaten", f"{share:.3%} of its regret", "0.2%", share <= 0.002
    )


def long_grids(folder: Path) -> Iterator[Line]:
    for name in ("chick_frazier", "field"):
        run = command(f"+grid={name}", TWO_WORKERS, f"out={name}", folder=folder)
        results = _results(folder / name)
        excess = results.excess_regret
        measured = (
            f"{run.seconds:.0f} s; excess regret: median {excess.median():.1%}, worst {excess.max():.1%}"
        )
        yield Line(
            name,
            measured,
            "ten minutes; 2%, 4%",
            bool(run.seconds < 600 and excess.median() <= 0.02 and excess.max() <= 0.04),
        )
        yield _shortfall(name, results)
    yield _forecast(run)
    run = command("+grid=frontier", TWO_WORKERS, "out=frontier", folder=folder)
    yield Line("frontier", f"{run.seconds:.0f} s", "about a minute", run.seconds < 80)


def long_horizons(folder: Path) -> Iterator[Line]:
    """Unlike alternatives with horizons near 30,000."""
    for k in 10, 200, 1000:
        problem = random_problem(k, 4e-5, seed=1)
        rows = np.column_stack([getattr(problem, name) for name in QUANTITIES])
        np.savetxt(folder / f"unlike{k}.csv", rows, delimiter=",", header=",".join(QUANTITIES), comments="")
    run = command("grid.alternatives=unlike10.csv", TWO_WORKERS, folder=folder)
    yield Line("a default run on 10 of them", f"{run.seconds:.0f} s", "a minute", run.seconds < 60)
    for k, most_mb in (200, 500), (1000, 1500):
        run = python("-c", _LARGE_SELECTOR.format(k=k), folder=folder)
        measured = f"{float(run.output.split()[-1]):.1f} s, {run.main_mb:.0f} MB"
        yield Line(
            f"a Selector of {k}: build, ask, max_gain", measured, f"{most_mb} MB", run.main_mb < most_mb
        )


def waiting(folder: Path) -> Iterator[Line]:
    for label, arguments, status in (
        ("--help", ["--help"], 0),
        ("a config error", ["+grid=fig2", "grid.c=-1"], 1),
    ):
        time = statistics.median(
            python("-m", "sweep", *arguments, folder=folder, status=status).seconds for _ in range(5)
        )
        yield Line(label, f"{time:.2f} s", "about 1 s", time < 1.25)
    times, compiled = [], []
    for name, workers in (("one", 1), ("four", 4), ("four", 4)):
        cache = {
            "NUMBA_CACHE_DIR": str(folder / f"cache-{name}"),
            "NUMBA_DEBUG_CACHE": "1",
            "PYTHONUNBUFFERED": "1",
        }
        overrides = (
            "+grid=fig2",
            "mc.replications=16",
            "plots=false",
            f"cluster.workers={workers}",
            "out=cold",
        )
        run = python("-m", "sweep", *overrides, folder=folder, environment=cache)
        times.append(run.seconds)
        compiled.append(run.output.count("data saved to"))
        shutil.rmtree(folder / "cold")
    measured = (
        f"{times[1] - times[2]:.0f} s; kernels compiled: {compiled[0]} by one worker, {compiled[1]} by "
        f"four, then {compiled[2]}"
    )
    yield Line("first-run compilation", measured, "paid once", compiled[0] == compiled[1] > compiled[2] == 0)


def rivals(folder: Path) -> Iterator[Line]:
    methods = {
        "policy": [
            "bounds=[]",
            f"policies=[{rival_sweeps.POLICY}]",
            f"mc.replications={rival_sweeps.REPLICATIONS}",
        ],
        "bound": [f"bounds=[{rival_sweeps.BOUND}]", "policies=[]"],
    }
    for kernel, overrides in methods.items():
        overrides += [
            f"grid.k={rival_sweeps.KS}",
            f"grid.log_c={rival_sweeps.LOG_COSTS[kernel]}",
            "plots=false",
            TWO_WORKERS,
        ]
        for tool, rounds in (("hydra", 1), ("xyzpy", 9)):
            pairs = []
            for attempt in range(rounds):
                (here := folder / f"{kernel}-{tool}-{attempt}").mkdir()
                runs = (
                    command(*overrides, "out=ours", folder=here),
                    python(rival_sweeps.__file__, tool, kernel, folder=here),
                )
                pairs.append([run.seconds for run in runs])
                values = _results(here / "ours")[
                    "value" if kernel == "policy" else "upper_bound"
                ].values.squeeze()
                require(
                    np.allclose(json.loads((here / "values.json").read_text()), values, rtol=0, atol=1e-9),
                    tool,
                )
            ours, theirs = np.median(pairs, axis=0)
            ratios = [other / own for own, other in pairs]  # each of two runs that met the same machine
            ratio = statistics.median(ratios)
            measured = (
                f"{ratio:.2f}x, from {min(ratios):.2f} to {max(ratios):.2f} ({theirs:.1f} s, {ours:.1f} s)"
            )
            yield Line(f"1,000 points of a {kernel}, against {tool}", measured, "faster", ratio > 1)


def many_points(folder: Path) -> Iterator[Line]:
    axes = (
        "grid.k=range(2,12)",
        "grid.delta=range(0,0.5,0.05)",
        "bounds=[simple,lagrangian,whittle]",
        "policies=[]",
        TWO_WORKERS,
    )
    small, large = (
        command(*axes, f"grid.log_c=range(-4,-2,{2 / costs})", f"out=points{costs}", folder=folder)
        for costs in (100, 1000)
    )
    require(_results(folder / "points1000").complete.sum() == 100_000, "the large grid is not complete")
    files = sum(path.is_file() for path in (folder / "points1000").rglob("*"))
    warned = "large graph" in (large.output + (folder / "points1000" / "sweep.log").read_text()).lower()
    measured = (
        f"{large.seconds:.0f} s, main process {large.main_mb:.0f} MB, {files} files, large-graph warning: "
        f"{warned}"
    )
    yield Line(
        "100,000 points of bounds",
        measured,
        "1 GB, 500 files",
        large.main_mb < 1000 and files < 500 and not warned,
    )
    time, memory = large.seconds / small.seconds, large.main_mb / small.main_mb
    yield Line(
        "against 10,000 points",
        f"time {time:.1f}x, memory {memory:.1f}x",
        "at most 10x",
        max(time, memory) <= 10,
    )


def workers(folder: Path) -> Iterator[Line]:
    heavy = (
        "grid.k=[8,9,10,11]",
        "grid.log_c=-3.5",
        "policies=[lookahead]",
        "bounds=[]",
        "mc.replications=8e6",
        "plots=false",
    )
    one, two = (
        command(*heavy, f"cluster.workers={count}", f"out=heavy{count}", folder=folder) for count in (1, 2)
    )
    require(_results(folder / "heavy1").equals(_results(folder / "heavy2")), "one worker and two")
    speed_up = one.seconds / two.seconds
    yield Line(
        "two workers against one",
        f"{speed_up:.2f}x ({one.seconds:.0f} s, {two.seconds:.0f} s)",
        "1.8x",
        speed_up >= 1.8,
    )
    overhead = two.seconds * 2 / two.computing()[2] - 1
    yield Line("start-up, Dask and storage over kernel time", f"{overhead:.1%}", "under 10%", overhead < 0.1)
