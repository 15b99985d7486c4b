"""Problems, reference data and ways to run a sweep."""

import csv
import json
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr
from hypothesis import strategies as st

import sweep
from sweep_kernels.belief.state import prior_state
from sweep_kernels.single import model
from sweep_kernels.single.solve import solve

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
COMMAND = [sys.executable, "-m", "sweep"]
SMALL = ["grid.k=[2,3]", "grid.log_c=[-3,-2.5]", "policies=[kg1/kg_star,lookahead]", "plots=false"]


def reference(name):
    with (DATA / name).open() as file:
        if name.endswith(".jsonl"):
            return [json.loads(line) for line in file]
        return [{k: v if k == "policy" else float(v) for k, v in row.items()} for row in csv.DictReader(file)]


def paper_problem(k, log_c, delta=0.0, **_):
    return sweep.Problem([0.0] * (int(k) - 1) + [delta], 1, 10, np.exp(log_c))


UNLIKE = sweep.Problem([1.1, 0.8, 1.0, 1.2], [0.7, 1.6, 0.0, 0.3], [6, 12, 1, 2], [0.03, 0.05, 1, 0.012])


@st.composite
def problems(draw, fewest=1, most=6, cheapest=0.015):
    """Unlike alternatives with short horizons; some are known, and some are twins."""
    alternative = st.tuples(
        st.floats(-0.4, 0.4),
        st.one_of(st.floats(0.3, 2), st.floats(0.3, 2), st.just(0.0)),
        st.floats(2, 15),
        st.floats(cheapest, 0.12),
    )
    rows = draw(st.lists(alternative, min_size=fewest, max_size=most))
    if len(rows) > 1 and draw(st.booleans()):
        rows[1] = rows[0]
    return sweep.Problem(*zip(*rows, strict=True))


def solves_of(problem):
    return {shape: solve(shape, all_stages=True) for shape in {model.shape(*k) for k in model.kinds(problem)}}


def state_of(problem):
    return prior_state(problem, solves_of(problem))


def command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=280, **options
    )


def succeed(*arguments, **options):
    done = command(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done


def assert_clear_error(done, *words):
    assert done.returncode != 0
    assert "Traceback" not in done.stderr, done.stderr
    for word in words:
        assert word in done.stderr


def stored(out):
    return xr.open_zarr(Path(out) / "results.zarr", chunks=None).load()


def assert_same_bits(first, second):
    xr.testing.assert_equal(first, second)  # values and coordinates, with no tolerance


def recorded_keys(out):
    """The key of every whole line of the record, with repeats."""
    lines = (
        line for path in sorted(Path(out).glob("record/*")) for line in path.read_bytes().splitlines(True)
    )
    return [line[:32] for line in lines if line.endswith(b"\n")]


def computed(text):
    """The units and solves that a run says it computed."""
    match = re.search(r"Computed (\d+) units and (\d+) solves", text)
    return (int(match[1]), int(match[2])) if match else (0, 0)


def wait_for(condition, seconds=120, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(pause)
    return result


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
