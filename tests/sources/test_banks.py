"""`sweep.sample`, and the two simulators of the examples."""

import os
import random
import re
import runpy
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from scipy import stats

import sweep
from tests.common import ROOT, recorded_keys, wait_for

DESIGNS = {"slow": 2.0, "quick": 1.0}
SCRIPT = """
import sys, time, numpy as np, sweep
def simulate(mean, seed):
    time.sleep(0.002)
    return np.random.default_rng(seed).exponential(mean)
sweep.sample(simulate, [1, 2], 1500, out="bank", cluster={"kind": "existing", "address": sys.argv[1]})
"""


def waiting_time(mean, seed):
    return np.random.default_rng(seed).exponential(mean)


@pytest.fixture
def sample(shared_cluster):
    return partial(sweep.sample, cluster={"kind": "existing", "address": shared_cluster.address}, out="bank")


@pytest.fixture
def made(capsys):
    return lambda: sum(map(int, re.findall(r"Made (\d+) runs", capsys.readouterr().err)))


def plainly(simulate, alternatives, bank):
    return [[simulate(each, seed) for seed in bank.seed.values.tolist()] for each in alternatives]


def test_it_makes_only_what_is_missing_with_the_seeds_of_select(sample, made):
    bank, seeds = sample(waiting_time, DESIGNS, 300), []
    assert (bank.dims, bank.alternative.values.tolist(), made()) == (("alternative", "run"), [*DESIGNS], 600)
    sweep.select(
        lambda mean, seed: seeds.append(seed) or waiting_time(mean, seed),
        [1, 2],
        budget=6,
        paired=True,
        pilot=3,
    )
    assert set(seeds) == set(bank.seed.values[:3])
    more = {"new": 3.0, "renamed": 1.0, "slow": 2.0, "twin": 3.0}
    bank = sample(waiting_time, more, 400)
    assert (bank.values.tolist(), made()) == (plainly(waiting_time, more.values(), bank), 400 + 2 * 100)
    assert (sample(waiting_time, DESIGNS, 10).shape, made()) == ((2, 10), 0)
    xr.testing.assert_identical(
        xr.open_zarr("bank/runs.zarr", chunks=None).observation, sample(waiting_time, DESIGNS, 10)
    )
    for data in "bank", "bank/runs.zarr":
        assert sweep.Truth.from_samples(data).mean == pytest.approx(bank[[2, 1], :10].mean("run").values)


def test_an_edit_leaves_no_old_run_standing(sample, made):
    def scaled(factor):
        return lambda design, seed: factor * design["size"]

    assert sample(scaled(1), {"a": {"size": 1}}, 5).values.tolist() == [[1] * 5]
    assert sample(scaled(2), {"a": {"size": 1}}, 5).values.tolist() == [[2] * 5]
    assert sample(scaled(2), {"a": {"size": 3}}, 5).values.tolist() == [[6] * 5]
    sample(scaled(2), {"a": {"size": 3}}, 5, seed=1)
    assert made() == 20
    with pytest.raises(sweep.SweepError):
        sample(scaled(None), {"a": {"size": 3}}, 5)
    with pytest.raises(sweep.SweepError, match="lacks 5 of its 5 runs"):
        sweep.Truth.from_samples("bank")


@pytest.mark.parametrize("source", ["file", "environment"])
def test_runs_that_read_what_no_digest_sees_are_kept_only_under_a_version(sample, capsys, source):
    (path := Path("size").resolve()).write_text("1")
    readers = {"file": lambda *_: float(path.read_text()), "environment": lambda *_: len(os.environ["PATH"])}
    sample(readers[source], [0], 5)
    assert capsys.readouterr().err.count("runs are not kept") == 1
    assert not recorded_keys("bank")
    for version, count in ("1", 1), ("1", 0), ("2", 1):
        sample(readers[source], [0], 5, version=version)
        assert capsys.readouterr().err.count("Made 5 runs") == count


def test_the_global_generators_give_the_same_bits_on_any_workers(sample):
    def unseeded(mean, seed):
        time.sleep(0.001)
        return sum(random.random() for _ in range(3000)) + np.random.normal(mean)  # noqa: NPY002

    def reseeded(mean, seed):
        random.seed(seed)
        time.sleep(0.005)  # Dask's own threads have their turn
        return random.gauss(mean)

    bank = sample(reseeded, [0, 1], 300)
    assert bank.values.tolist() == [
        [random.Random(seed).gauss(mean) for seed in bank.seed.values.tolist()] for mean in (0, 1)
    ]
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=3,
            processes=False,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        threaded = sweep.sample(unseeded, [0, 1], 100, client=client, out="threaded")
    assert (threaded == sample(unseeded, [0, 1], 100)).all()
    assert len(set(threaded.values.flat)) == 200


def test_a_generator_that_the_seed_does_not_reach_is_refused(sample):
    rng = np.random.default_rng(0)
    with pytest.raises(sweep.SweepError, match="draws from 'rng', which the seed does not reach"):
        sample(lambda mean, seed: rng.normal(mean), [0, 1], 50)
    with pytest.raises(sweep.SweepError, match="gave another result"):
        sample(lambda own, seed: own.normal(), [rng], 50)


def test_it_resumes_after_a_kill_with_the_same_bits(shared_cluster, start):
    first = start([sys.executable, "-c", SCRIPT, shared_cluster.address])
    wait_for(lambda: len(recorded_keys("bank")) > 10)
    first.kill()
    first.wait()
    said = start([sys.executable, "-c", SCRIPT, shared_cluster.address]).communicate()[1]
    assert 0 < int(re.search(r"Made (\d+) runs", said)[1]) < 3000
    bank = xr.open_zarr("bank/runs.zarr", chunks=None).observation
    assert bank.values.tolist() == plainly(waiting_time, [1, 2], bank)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: sys.exit(3), "raised SystemExit"),
        (lambda: None, "gave no usable result"),
        (lambda: np.nan, "finite"),
        (lambda: [1, 2], "gave no usable result"),
        (lambda: os._exit(1), "kills the worker"),
    ],
    ids=range(6),
)
def test_a_failed_run_is_named_and_finished_ones_are_kept(sample, fault, words):
    seed = sample(waiting_time, DESIGNS, 40, out="seeds").seed[30].item()
    own = {"cluster": {"workers": 2}} if "kills" in words else {}
    with pytest.raises(sweep.SweepError, match=f"the run of 'quick' with seed {seed} failed: .*{words}"):
        sample(lambda mean, given: fault() if (mean, given) == (1, seed) else mean, DESIGNS, 40, **own)
    stored = xr.open_zarr("bank/runs.zarr", chunks=None).observation.sel(alternative="quick")
    assert stored[30].isnull()
    assert stored[0] == 1
    assert recorded_keys("bank")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"simulate": 3}, "must be a function"),
        ({"simulate": lambda design, *, seed: 1}, "an alternative and a seed, by position"),
        ({"alternatives": []}, "number of alternatives"),
        ({"alternatives": {1, 2}}, "must be a list"),
        ({"runs": 0}, "from 1 to 12,500,000"),
        ({"runs": 10**9}, "from 1 to 12,500,000"),
        ({"cluster": {"wokers": 2}}, "cluster.workers"),
        ({"version": 2}, "must be a text"),
        ({"alternatives": [(each for each in "ab")]}, "cannot be sent to workers"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, words):
    with pytest.raises(sweep.SweepError, match=words):
        sweep.sample(**{"simulate": waiting_time, "alternatives": DESIGNS, "runs": 5} | arguments)
    assert not list(Path().iterdir())


def test_the_inventory_has_its_exact_and_its_published_means():
    example = runpy.run_path(str(ROOT / "examples" / "inventory.py"))
    stocks, exact = np.arange(-100, 101), []
    for low, full in example["POLICIES"]:
        ordered = np.where(stocks < low, full, stocks)
        moves = stats.poisson.pmf(np.subtract.outer(ordered, stocks), 25)
        costs = (stocks < low) * (32 + 3 * (full - stocks)) + moves @ np.maximum(stocks, -5 * stocks)
        exact.append(np.mean([np.linalg.matrix_power(moves, n)[full + 100] @ costs for n in range(30)]))
        runs = [example["inventory_cost"]((low, full), seed) for seed in range(4000)]
        assert np.mean(runs) == pytest.approx(exact[-1], abs=4 * stats.sem(runs))
    assert exact == pytest.approx([114.176, 112.742, 130.550, 130.699, 147.382], abs=0.001)


def throughput(first, second, third, second_room, third_room):
    """Of the Markov chain. A job that blocks a station counts among those of the next."""
    states = [(a, b) for a in range(second_room + 2) for b in range(third_room + 2)]
    rates = np.zeros((len(states),) * 2)
    for at, (a, b) in enumerate(states):
        is_blocked = b > third_room
        moves = [
            (first, a + 1, b, a + is_blocked <= second_room),
            (second, a - 1, b + 1, a and not is_blocked),
            (third, a, b - 1, b),
        ]
        for rate, *to, can in moves:
            if can:
                rates[at, states.index(tuple(to))] = rate
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(len(states))])
    chances = np.linalg.lstsq(balance, np.r_[np.zeros(len(states)), 1])[0]
    return third * chances[[b > 0 for _, b in states]].sum()


def test_the_flow_line_has_its_exact_and_its_published_throughput():
    example = runpy.run_path(str(ROOT / "examples" / "flow_line.py"))
    assert throughput(6, 7, 7, 12, 8) == pytest.approx(5.776, abs=0.0005)
    for design in (6, 7, 7, 12, 8), (5, 8, 7, 3, 17), (6, 7, 7, 18, 2):
        runs = [example["time_per_job"](design, seed) for seed in range(700)]
        assert np.mean(runs) == pytest.approx(1 / throughput(*design), abs=4 * stats.sem(runs))
