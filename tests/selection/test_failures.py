"""Runs that fail are tried again, skipped, or drop their alternative."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sweep
from sweep.selection import failures
from tests.selection.test_select import MEANS, noisy, recording


def test_retries_repeat_the_run_and_count_towards_a_budget(monkeypatch):
    monkeypatch.setattr(failures, "_FIRST_WAIT", 1e-4)
    calls = []

    def flaky(mean, seed):
        return 1 / 0 if seed % 3 == 0 and calls.count((mean, seed)) < 3 else noisy(mean, seed)

    retried = sweep.select(recording(calls, flaky), MEANS, 1e-3, retries=2)
    assert retried.runs().equals(sweep.select(noisy, MEANS, 1e-3).runs())
    calls.clear()
    assert sweep.select(recording(calls, flaky), MEANS, budget=50, retries=2).stop_reason == "budget"
    assert len(calls) == 50
    calls.clear()
    with pytest.raises(sweep.SweepError, match="ZeroDivisionError"):
        sweep.select(recording(calls, flaky), MEANS, 1e-3, retries=1)


def test_retries_wait_longer_each_time():
    times = []
    with pytest.raises(sweep.SweepError, match="ZeroDivisionError"):
        sweep.select(lambda *_: times.append(time.monotonic()) or 1 / 0, MEANS, 1, retries=2)
    assert (np.diff(times) >= [0.25, 0.5]).all()  # a slow machine only waits longer


def fragile(mean, seed):
    return 1 / 0 if mean == 9 and seed % 5 == 0 else noisy(mean, seed)


@pytest.mark.parametrize("paired", [False, True])
def test_a_dropped_alternative_is_not_selected_until_its_run_is_made_good(paired):
    options = {"budget": 150, "on_error": "drop", "paired": paired, "checkpoint": "runs", "pilot": 20}
    first = sweep.select(fragile, [0, 9, 2], **options)
    for selector in (
        first,
        sweep.Selector.from_json(first.to_json()),
        sweep.select(fragile, [0, 9, 2], **options),
        sweep.select(fragile, [0, 9, 2], **options | {"on_error": "raise"}),
    ):
        assert (selector.best, selector.probability_best[1], selector.ask()) == (2, 0, None)
        assert "ZeroDivisionError" in selector.summary().dropped["9"]
        assert "the best of those that remain" in str(selector)
    assert sweep.select(noisy, [0, 9, 2], **options | {"on_error": "raise", "budget": 200}).best == 1


def test_a_dropped_leader_is_named():
    calls = []
    late = recording(calls, lambda mean, seed: 1 / 0 if mean and len(calls) > 9 else noisy(mean, seed))
    assert "The runs of '9' had a better mean" in str(sweep.select(late, [0, 9], budget=30, on_error="drop"))


@pytest.mark.parametrize("pairing", [{}, {"paired": True}, {"cases": range(900)}], ids=str)
def test_skipping_loses_only_the_run(pairing):
    calls, options = [], {"on_error": "skip", "pilot": 20, **pairing}
    simulate = recording(calls, fragile)
    sweep.select(simulate, [0, 9, 2], budget=70, checkpoint="runs", **options)
    found = sweep.select(simulate, [0, 9, 2], budget=150, checkpoint="runs", **options)
    lost = sum(mean == 9 and seed % 5 == 0 for mean, seed in calls)
    assert (found.best, len(set(calls)), len(calls), len(found.runs())) == (1, 150, 150, 150 - lost)
    assert f"skipped: {lost} of '9'" in str(sweep.Selector.from_json(found.to_json()))
    assert found.to_json() == sweep.select(fragile, [0, 9, 2], budget=150, **options).to_json()


@pytest.mark.parametrize("workers", [0, 4])
@pytest.mark.parametrize("on_error", ["skip", "drop"])
def test_a_case_that_fails_for_all_drops_none(on_error, workers):
    scores, calls = np.random.default_rng(0).normal(size=(3, 12)), []
    score = recording(calls, lambda x, case: scores[x, case] if case % 4 else None)
    with ThreadPoolExecutor(4) as pool:
        options = {"cases": range(12), "on_error": on_error, "checkpoint": "runs"}
        for budget in 16, 17, 99:
            found = sweep.select(
                score, range(3), budget=budget, executor=pool if workers else None, **options
            )
    assert (len(set(calls)), len(calls), found.stop_reason) == (36, 36, "exact")
    assert found.posterior.mean == pytest.approx(scores[:, np.arange(12) % 4 > 0].mean(axis=1))
    assert "dropped" not in found.summary()


@pytest.mark.parametrize("goal", [{"budget": 999}, {"tolerance": 1e-6}, {"cost": 1e-9}], ids=str)
@pytest.mark.parametrize("workers", [0, 4])
def test_skipping_ends_when_the_cases_do(goal, workers):
    rng, calls = np.random.default_rng(0), []
    scores = np.where(rng.random((4, 9)) < [[0.2], [0.2], [0.8], [1]], np.nan, rng.normal(size=(4, 9)))
    score = recording(calls, lambda x, case: scores[x, case])
    with ThreadPoolExecutor(4) as pool:
        options = {"on_error": "skip", "executor": pool if workers else None, "pilot": 30}
        found = sweep.select(score, range(4), cases=range(9), **options, **goal)
    assert (len(set(calls)), len(calls), len(found.runs())) == (36, 36, np.isfinite(scores).sum())
    assert found.stop_reason is not None
    assert found.probability_best[3] == 0


def test_skipping_does_not_go_on_for_ever():
    found = sweep.select(lambda mean, seed: noisy(1 / mean, seed), [0, 1, 9], tolerance=0.5, on_error="skip")
    assert (found.best, found.summary().dropped.astype(bool).tolist()) == (1, [True, False, False])
    calls = []
    outage = recording(calls, lambda *run: noisy(*run) if len(calls) < 20 else None)
    with pytest.raises(sweep.SweepError, match="last 50 runs have all failed"):
        sweep.select(outage, MEANS, tolerance=1e-3, on_error="skip")


@pytest.mark.parametrize(
    "options",
    [{"cost": 1}, {"budget": 16}, {"cost": 1, "paired": True}, {"cost": 1, "cases": [1, 2]}],
    ids=str,
)
@pytest.mark.parametrize("on_error", ["skip", "drop"])
def test_a_simulator_that_never_works_is_an_error(on_error, options):
    with pytest.raises(sweep.SweepError, match="ZeroDivisionError"):
        sweep.select(lambda *_: 1 / 0, MEANS, on_error=on_error, **options)
