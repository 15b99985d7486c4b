"""`select`, here and in parallel, and with runs that fail."""

import importlib
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import sweep
from tests.common import wait_for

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


def test_seeds_are_those_of_the_first_release():
    offset, factor = np.random.SeedSequence(5).generate_state(2).tolist()
    calls = []
    sweep.select(recording(calls), MEANS, budget=16, seed=5)
    assert [seed for _, seed in calls] == [(offset + n * (factor | 1)) % 2**31 for n in range(16)]


@pytest.mark.parametrize("workers", [0, 5])
def test_paired_runs_share_their_seeds_and_keep_to_the_budget(workers):
    calls = []
    with ThreadPoolExecutor(5) as pool:
        selector = sweep.select(
            recording(calls), MEANS, budget=83, paired=True, executor=pool if workers else None
        )
    seeds = sorted(({seed for mean, seed in calls if mean == own} for own in MEANS.values()), key=len)
    assert all(fewer <= more for fewer, more in pairwise(seeds))
    assert (len(set(calls)), len(calls), selector.best, selector.stop_reason) == (83, 83, 2, "budget")


@pytest.mark.parametrize("workers", [0, 5])
def test_cases_are_shuffled_and_run_once_and_then_the_answer_is_exact(workers):
    scores, calls = np.random.default_rng(0).normal(size=(6, 40)), []
    score = recording(calls, lambda x, case: scores[x, case])
    with ThreadPoolExecutor(5) as pool:
        selector = sweep.select(
            score, range(6), cases=range(40), budget=999, executor=pool if workers else None
        )
    assert len(set(calls)) == len(calls) == 240
    assert [case for x, case in calls if x == 0] != list(range(40))
    assert selector.posterior.mean == pytest.approx(scores.mean(axis=1), abs=1e-12)
    assert (selector.probability_best[scores.mean(axis=1).argmax()], selector.expected_loss) == (1, 0)
    assert selector.stop_reason == "exact"
    assert all(scores[int(name), case] == value for name, case, value in selector.runs().to_numpy())


def test_a_rare_payoff_is_not_ruled_out_and_a_pilot_finds_it():
    def payoff(name, seed):
        rng = np.random.default_rng(seed)
        return 100.0 * (rng.random() < 0.1) if name == "rare" else rng.normal(5)

    with pytest.warns(UserWarning, match="'rare' never varied.*pilot="):
        missed = sweep.select(payoff, ["usual", "rare"], 0.01, seed=1)
    assert 1e-3 < missed.probability_best[1] < 0.1
    assert "pilot=" in str(missed)
    assert sweep.select(payoff, ["usual", "rare"], 0.01, seed=1, pilot=60).best == 1


def misbehave(how, seed):
    if how == "dies":
        os._exit(1)
    return (
        sys.exit() if how == "exits" else (lambda: 0) if how == "unpicklable" else time.sleep(0.2) or seed % 3
    )


@pytest.mark.parametrize("how", ["dies", "exits", "unpicklable"])
def test_a_fault_in_a_process_blames_no_innocent_run(how):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool, pytest.raises(sweep.SweepError) as caught:
        sweep.select(misbehave, ["sound", how], 0.01, executor=pool, on_error="drop")
    assert f"'{how}'" in str(caught.value)
    assert "alternative 'sound'" not in str(caught.value)
    assert caught.value.selector.posterior.samples[1] == 0


def test_a_failed_submit_and_faults_on_dask(shared_cluster):
    def foreign(*_):
        Path("only_here.py").write_text("class Scalar(float): pass")
        sys.path.append(".")
        importlib.invalidate_caches()
        return importlib.import_module("only_here").Scalar(1)

    (closed := ThreadPoolExecutor(1)).shutdown()
    with Client(shared_cluster.address) as client:
        for simulate, executor, message in (
            (noisy, closed, "took no more runs"),
            (foreign, client.get_executor(), "executor failed: ModuleNotFoundError"),
            (lambda *_: sys.exit(), client, "sys.exit"),
        ):
            with pytest.raises(sweep.SweepError, match=message) as caught:
                sweep.select(simulate, MEANS, 0.01, executor=executor)
            assert caught.value.selector.runs().empty


def test_it_leaves_no_thread_and_no_start_method_even_with_a_bar():
    script = (
        "import multiprocessing, sys, threading, sweep\n"
        "sys.modules['ipykernel'] = sys\n"
        "sweep.select(lambda *_: 0.0, ['a', 'b'], 0.01, max_samples=2)\n"
        "assert (multiprocessing.get_start_method(allow_none=True), threading.active_count()) == (None, 1)"
    )
    assert (
        "2 runs"
        in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr
    )


def test_costs_may_have_the_keys_of_the_alternatives():
    for keys in [(1, 10), (2, 20)], [0.5, 1.0]:
        selector = sweep.select(noisy, dict(zip(keys, [0, 1], strict=True)), {keys[1]: 0.02, keys[0]: 0.01})
        assert selector.posterior.cost.tolist() == [0.01, 0.02]


@pytest.mark.parametrize("k", [3, 200])
def test_the_plot_and_the_sentence(k):
    means = {f"${x}_{{\\a$": x / k for x in range(k)}
    selector = sweep.select(
        lambda mean, seed: noisy(9 * mean, seed), means, budget=20 * k, tolerance=1e-3, minimize=True
    )
    distances, runs = (figure := selector.plot()).axes
    figure.savefig("plot.png")  # which fails if a name is read as mathematics
    labels = [label.get_text() for label in distances.get_yticklabels()]
    assert (labels[0], len(labels)) == (selector.names[selector.best], min(k, 21))
    widths = [bar.get_width() for bar in runs.patches]
    assert sum(widths[:20]) + sum(widths[20:]) * (k - 20) == pytest.approx(selector.posterior.samples.sum())
    assert str(selector).startswith(f"Choose '{labels[0]}', whose mean is about ")


def test_an_adaptive_cluster_grows():
    together = Path("second").absolute()

    def simulate(mean, seed):
        """The first run ends only once another has begun."""
        try:
            together.with_name("first").touch(exist_ok=False)
            wait_for(together.exists)
        except FileExistsError:
            together.touch()
        return noisy(mean, seed)

    options = {
        "threads_per_worker": 1,
        "processes": False,
        "dashboard_address": None,
        "protocol": "inproc://",
    }
    with LocalCluster(n_workers=0, **options) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=2, target_duration="100ms", interval="100ms", wait_count=1000)
        assert len(sweep.select(simulate, MEANS, budget=16, executor=client).runs()) == 16


def test_with_repeats_cases_are_run_evenly_and_claims_allow_for_the_noise():
    def trial(seed, **options):
        rng = np.random.default_rng(seed)
        skill = rng.normal(0, 0.45, 3)
        found = sweep.select(
            lambda x, case: rng.normal(skill[x] + case), range(3), cases=range(8), budget=120, **options
        )
        return found, found.best == skill.argmax()

    once = trial(0)[0]
    assert once.probability_best.max() == 1
    assert "as recorded" in str(once)
    trials = [trial(seed, repeats=True) for seed in range(60)]
    sure = [is_right for found, is_right in trials if found.probability_best.max() >= 0.9]
    assert len(sure) >= 12
    assert np.mean(sure) >= 0.9
    found = trials[0][0]
    times = found.runs().groupby(["alternative", "case"]).size().unstack(fill_value=0)
    assert (list(times), (times.max(axis=1) - times.min(axis=1)).max() <= 1) == (list(range(8)), True)
    assert str(sweep.Selector.from_json(found.to_json())) == str(found)
    assert times.iloc[0, found.next_case(0)] == times.iloc[0].min()
    with pytest.raises(sweep.SweepError, match="needs cases="):
        sweep.select(noisy, MEANS, budget=99, repeats=True)


DRAWS = """
import multiprocessing, random, time, warnings
from concurrent.futures import ProcessPoolExecutor
import numpy as np, sweep
rng, hidden = np.random.default_rng(1), [random.Random(1)]
def shared(): return np.random.normal()
def coin(): return rng.random() < 0.5
def unseen(): return hidden[0].random()
def seeded(seed): return np.random.seed(seed) or np.random.normal()
def fair(seed): return random.Random(seed).randrange(3) ** 0.5
def simulate(draw, seed):
    both.wait(60)
    return draw(*[seed][: draw.__code__.co_argcount])
np.random.seed(1)
for draw in shared, coin, unseen, seeded, fair:
    both = multiprocessing.get_context("fork").Barrier(2)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        with warnings.catch_warnings(record=True) as said:
            found = sweep.select(simulate, [draw], budget=40, pilot=40, executor=pool)
    if "random draws" in str(found) and any("random draws" in str(each.message) for each in said):
        print(draw.__name__)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
def test_forked_workers_that_repeat_draws_are_reported_and_no_others():
    found = subprocess.check_output([sys.executable, "-c", DRAWS], text=True)
    assert found.split() == ["shared", "coin", "unseen"]
