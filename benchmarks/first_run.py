"""What a newcomer waits for, against released commits, which run on this environment's libraries."""

import io
import statistics
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from os import pathsep
from pathlib import Path

import xarray as xr

from benchmarks.measure import TWO_WORKERS, Line, Run, python, require

_ROOT = Path(__file__).parents[1]
LATEST = "1f84e17"
_SELECT = """import random, sweep
simulate = lambda design, seed: random.Random(seed).gauss(design["mean"], 3)
print(sweep.select(simulate, {"old": {"mean": 10.0}, "new": {"mean": 10.4}}, cost=0.001).summary())"""


class Code:
    """A commit, or the working tree, with a cache of compiled code that starts empty."""

    def __init__(self, folder: Path, commit: str | None) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=folder))
        source = self.folder / "source" if commit else _ROOT
        if commit:
            archive = subprocess.check_output(["git", "-C", str(_ROOT), "archive", commit])
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(source, filter="data")
        paths = pathsep.join(map(str, (source, source / "kernels")))
        self._environment = {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(self.folder / "cache")}

    def run(self, *arguments: str) -> Run:
        return python(*arguments, folder=self.folder, environment=self._environment)


def _line(work: str, theirs: float, ours: float, target: float) -> Line:
    measured = f"{theirs / ours:.2f}x ({theirs:.1f} s, {ours:.1f} s)"
    return Line(work, measured, f"{target:g}x", theirs >= target * ours)


def first_sweep(folder: Path) -> Iterator[Line]:
    """The median of five turns each, as one run can be a third slower than the next."""
    yield from _against_the_release(folder, "fig2", 5)


def other_sweeps(folder: Path) -> Iterator[Line]:
    for grid in "fig3", "frontier":
        yield from _against_the_release(folder, grid, 1)


def _against_the_release(folder: Path, grid: str, turns: int) -> Iterator[Line]:
    times: dict[str, list[list[float]]] = {"nothing compiled": [], "compiled": []}
    for _ in range(turns):
        both = Code(folder, LATEST), Code(folder, None)
        for out, own in times.items():
            runs = [code.run("-m", "sweep", f"+grid={grid}", TWO_WORKERS, f"out={out}") for code in both]
            old, new = (xr.load_dataset(code.folder / out / "results.zarr", engine="zarr") for code in both)
            rounded = [name for name in old if str(name).startswith("budget_") or name == "pcs_se"]
            kept = [name for name in old if name not in rounded and old[name].dtype.kind == "f"]
            require(old[kept].equals(new[kept]), grid)
            own.append([run.seconds for run in runs])
    resumed = both[1].run("-m", "sweep", f"+grid={grid}", f"out={both[0].folder / 'compiled'}")
    is_whole = "Computed" not in resumed.output
    yield Line(f"{grid}, as {LATEST} stored it", "resumes" if is_whole else "computes", "resumes", is_whole)
    for out, own in times.items():
        theirs, ours = map(statistics.median, zip(*own, strict=True))
        yield _line(f"{grid}, {out}, against {LATEST}", theirs, ours, 1)


def first_selection(folder: Path) -> Iterator[Line]:
    theirs, ours = (Code(folder, commit).run("-c", _SELECT).seconds for commit in (LATEST, None))
    yield _line(f"the README's select, nothing compiled, against {LATEST}", theirs, ours, 1)
