"""`select`, here and in parallel, with checkpoints and faults."""

import errno
import os
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

import sweep
from tests.common import ROOT, wait_for

MEANS = {"a": 0.0, "b": 0.9, "c": 1.0, "d": -2.0}


def noisy(mean, seed):
    return np.random.default_rng(seed).normal(mean, 1)


def recording(calls, simulate=noisy):
    return lambda *run: (calls.append(run), simulate(*run))[1]


def test_the_same_seed_gives_the_same_result_and_every_run_its_own_seed():
    calls = []
    first = sweep.select(recording(calls), MEANS, cost=2e-4)
    assert first.to_json() == sweep.select(noisy, MEANS, cost=2e-4).to_json()
    assert first.to_json() != sweep.select(noisy, MEANS, cost=2e-4, seed=1).to_json()
    assert len({seed for _, seed in calls}) == len(calls) == first.posterior.samples.sum() > 30
    assert all(type(seed) is int and 0 <= seed < 2**31 for _, seed in calls)
    assert (first.ask(), first.names) == (None, tuple(MEANS))
    assert sweep.select(noisy, [3.0, -3.0], cost=0.01, minimize=True).best == 1
    assert sweep.select(noisy, MEANS, cost=1e-6, max_samples=25).posterior.samples.sum() == 25


def test_threads_are_all_kept_busy():
    together, calls = threading.Barrier(4, timeout=60), []

    def simulate(mean, seed):
        together.wait()  # breaks unless four are under way at once
        return noisy(mean, seed)

    with ThreadPoolExecutor(4) as pool:
        selector = sweep.select(
            recording(calls, simulate), [0.0] * 8, cost=1e-7, executor=pool, max_samples=60
        )
    assert selector.posterior.samples.sum() == len(calls) == 60


def test_processes_and_dask(shared_cluster):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert sweep.select(noisy, [0, 3], cost=0.01, executor=pool).best == 1
    with Client(shared_cluster.address) as client:
        selector = sweep.select(lambda mean, seed: mean + seed % 7, [9, 0], cost=0.01, executor=client)
    assert (selector.best, selector.ask()) == (0, None)


@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: float("nan"), lambda: None, lambda: [1, 2]])
@pytest.mark.parametrize("workers", [0, 3])
def test_a_failed_run_is_named_and_nothing_is_lost(fault, workers):
    calls, broken = [], []

    def simulate(mean, seed):
        if len(calls) >= 20 and not broken:
            broken.append((mean, seed))
            return fault()
        time.sleep(0.002)
        return recording(calls)(mean, seed)

    with ThreadPoolExecutor(3) as pool:
        options = {"cost": 1e-4, "checkpoint": "runs", "executor": pool if workers else None}
        with pytest.raises(sweep.SweepError) as caught:
            sweep.select(simulate, MEANS, **options)
        name = next(name for name, mean in MEANS.items() if mean == broken[0][0])
        assert f"alternative '{name}' with seed {broken[0][1]}" in str(caught.value)
        assert caught.value.selector.posterior.samples.sum() == len(calls)
        resumed = sweep.select(simulate, MEANS, **options)
    assert len(set(calls)) == len(calls) == resumed.posterior.samples.sum()
    assert workers or resumed.to_json() == sweep.select(noisy, MEANS, cost=1e-4).to_json()


def test_a_killed_run_goes_on_without_repeating(start):
    script = (
        f"import sys, time; sys.path.insert(0, {str(ROOT)!r}); import sweep\n"
        "from tests.selection.test_select import MEANS, noisy\n"
        "sweep.select(lambda *run: time.sleep(0.05) or noisy(*run), MEANS, cost=1e-4, checkpoint='runs')"
    )
    process, path = start([sys.executable, "-c", script]), Path("runs")
    wait_for(lambda: path.exists() and path.read_bytes().count(b"\n") > 20)
    process.kill()
    process.wait()
    path.write_bytes(path.read_bytes()[:-5])  # a torn line
    finished, calls = path.read_bytes().count(b"\n") - 1, []
    resumed = sweep.select(recording(calls), MEANS, cost=1e-4, checkpoint=path)
    assert resumed.to_json() == sweep.select(noisy, MEANS, cost=1e-4).to_json()
    assert len(calls) == resumed.posterior.samples.sum() - finished
    assert sweep.select(lambda *_: 1 / 0, MEANS, cost=1e-4, checkpoint=path).to_json() == resumed.to_json()


class Design:
    def __init__(self, mean):
        self.mean = mean


def test_a_checkpoint_from_another_problem_is_refused():
    def call(means=(0, 1), cost=0.1, checkpoint="runs", **options):
        designs = [Design(mean) for mean in means]
        return sweep.select(
            lambda d, seed: noisy(d.mean, seed), designs, cost, checkpoint=checkpoint, **options
        )

    assert call().to_json() == call().to_json()
    before = Path("runs").read_bytes()
    for change in ({"means": (0, 2)}, {"means": (0, 1, 2)}, {"cost": 0.2}, {"minimize": True}, {"seed": 1}):
        with pytest.raises(sweep.SweepError, match="from another problem"):
            call(**change)
    assert Path("runs").read_bytes() == before
    Path("resaved").write_bytes(b"\xef\xbb\xbf" + before.replace(b"\n", b"\r\n"))  # as Notepad does
    assert call(checkpoint="resaved").to_json() == call().to_json()
    Path("notes").write_text("mine")
    for path, message in (("notes", "not a checkpoint"), (".", "cannot use the checkpoint")):
        with pytest.raises(sweep.SweepError, match=message):
            call(checkpoint=path)
    assert Path("notes").read_text() == "mine"


@pytest.mark.parametrize(("code", "is_fault"), [(errno.EIO, True), (errno.EINVAL, False)])
def test_a_checkpoint_that_does_not_reach_the_disk_is_an_error(code, is_fault, monkeypatch):
    def fail(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(sweep.SweepError, match="cannot use the checkpoint") if is_fault else nullcontext():
        sweep.select(noisy, MEANS, cost=0.1, checkpoint="runs", max_samples=3)
    assert Path("runs").read_bytes().count(b"\n") > 1
