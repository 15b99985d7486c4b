"""What each format stored still opens whole, and a method's version changes when its numbers do."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import sweep
from tests.common import DATA, recorded_keys, stored

FROZEN = DATA / "format-1"
OVERRIDES = f"+grid={FROZEN / 'grid.yaml'}", "bounds=[simple,lagrangian,whittle,dual]", "plots=false"


# `top_two` has taken a new version since, so a sweep that names it simulates it again.
UNCHANGED = [
    "kg1/eoc",
    "kg_star/kg_star",
    "esp_b/esp_b",
    "equal/kg1",
    "ocba/budget_9",
    "blinkered",
    "lookahead",
]


def test_a_stored_sweep_is_read_whole_with_nothing_to_compute():
    shutil.copytree(FROZEN / "sweep", "out")
    expected = xr.open_zarr(FROZEN / "sweep" / "results.zarr").load()
    assert sweep.run(*OVERRIDES, "out=out", "dry_run=true", policies=UNCHANGED).complete.all()
    found = sweep.run(*OVERRIDES, "out=out", policies=UNCHANGED)
    xr.testing.assert_equal(found[list(expected)], expected.sel(policy=UNCHANGED))
    assert recorded_keys("out") == recorded_keys(FROZEN / "sweep")


def test_no_method_changed_its_numbers_without_a_new_version(run):
    expected = stored(FROZEN / "sweep").drop_vars("best_policy")
    found = run(*OVERRIDES)[list(expected)]
    xr.testing.assert_allclose(
        *(each.sel(policy=UNCHANGED) for each in (found, expected)), rtol=1e-9, atol=1e-11
    )
    assert (abs(found.value - expected.value) <= 4 * 2**0.5 * expected.value_se).all()


def test_a_saved_selector_opens():
    selector = sweep.Selector.from_json(Path(FROZEN, "selector.json").read_text())
    assert (selector.best, selector.cost, selector.ask()) == (1, 0.05, 0)
    assert selector.posterior.mean == pytest.approx([1 / 11, -0.1 / 11])


LATER = DATA / "format-2"
WITH_PAIRS = f"+grid={LATER / 'grid.yaml'}", "plots=false"


def test_stored_pair_solves_are_read_and_are_still_what_is_computed(run):
    shutil.copytree(LATER / "record", "out/record")
    kept = sweep.run(*WITH_PAIRS, "out=out", "dry_run=true")
    assert kept.complete.all()
    names = ["upper_bound", "value", "optimal"]
    xr.testing.assert_allclose(run(*WITH_PAIRS)[names], kept[names], rtol=1e-9, atol=1e-11)
    # A new point needs only their sum.
    run(*WITH_PAIRS, "out=out", "grid.k=3", "grid.delta=0.1", "policies=[]", "optimal=false")
    assert len(recorded_keys("out")) == len(recorded_keys(LATER)) + 2


def test_a_learning_selector_and_a_checkpoint_open():
    saved = sweep.Selector.from_json((LATER / "selector.json").read_text())
    assert (saved.names, saved.best, saved.posterior.samples.tolist()) == (("a", "b"), 1, [1, 0])
    shutil.copy(LATER / "checkpoint.log", "runs")
    resumed = sweep.select(lambda *_: 1 / 0, {"a": 0, "b": 1}, cost=0.01, checkpoint="runs", max_samples=6)
    assert (resumed.best, resumed.posterior.samples.tolist()) == (1, [3, 3])
    calls = []
    for _ in range(2):  # the second call reads what the first has added
        more = sweep.select(
            lambda *run: calls.append(run) or run[1] % 5,
            {"c": 2, "a": 0, "b": 1},
            budget=20,
            checkpoint="runs",
        )
        assert (len(set(calls)), len(calls), more.runs().value[5]) == (14, 14, 1.508)
    shutil.copy(LATER / "checkpoint.log", "runs")
    with pytest.raises(sweep.SweepError, match="an alternative has changed"):
        sweep.select(lambda *_: 0, {"a": 0, "b": 2}, cost=0.01, checkpoint="runs")


def test_a_paired_selector_and_its_checkpoint_open():
    saved = sweep.Selector.from_json((DATA / "format-3" / "selector.json").read_text())
    shutil.copy(DATA / "format-3" / "checkpoint.log", "runs")
    designs = {"a": {"mean": 0}, "b": {"mean": 1}, "c": None}
    options = {"cases": range(20), "budget": 16, "on_error": "drop", "checkpoint": "runs"}
    for selector in saved, sweep.select(lambda *_: 1 / 0, designs, **options):
        assert (selector.best, selector.stop_reason, len(selector.runs())) == (1, "budget", 15)
        assert selector.runs().equals(saved.runs())
        assert "TypeError" in selector.summary().dropped["c"]


def test_a_released_checkpoint_takes_only_the_runs_of_the_check_and_goes_on_with_more_cases():
    shutil.copy(DATA / "format-3" / "checkpoint.log", "runs")
    saved, calls = sweep.Selector.from_json((DATA / "format-3" / "selector.json").read_text()), []
    scores = {("ab".index(name), case): value for name, case, value in saved.runs().to_numpy()}

    def call(size, budget, shift=0):
        def score(design, case):
            calls.append((design["mean"], case))
            return scores.get(calls[-1], design["mean"] + case % 3) + shift

        designs = {"a": {"mean": 0}, "b": {"mean": 1}, "c": None}
        return sweep.select(
            score, designs, cases=range(size), budget=budget, on_error="drop", checkpoint="runs"
        )

    with pytest.raises(sweep.SweepError, match=r"gave 1.0 and now gives 2.0"):
        call(20, 16, shift=1)
    calls.clear()
    assert call(20, 16).runs().equals(saved.runs())
    assert (len(calls), len(call(30, 99).runs()), len(calls)) == (6, 60, 6 + 45)


def test_a_selector_with_repeats_and_its_checkpoint_open():
    saved = sweep.Selector.from_json((DATA / "format-4" / "selector.json").read_text())
    shutil.copy(DATA / "format-4" / "checkpoint.log", "runs")
    options = {"cases": range(6), "repeats": True, "on_error": "skip", "checkpoint": "runs"}
    with pytest.warns(UserWarning, match="Allow 2 more runs"):
        resumed = sweep.select(lambda *_: 1 / 0, {"a": 0, "b": 1}, budget=18, **options)
    assert (saved.best, len(saved.runs()), str(resumed)) == (1, 16, str(saved))
    assert "skipped: 2 of 'a'" in str(saved)


def test_a_released_rule_that_reads_only_its_file_keeps_its_work_and_its_numbers(run):
    shutil.copytree(DATA / "format-3" / "own-rule", "out")
    settings = "grid.k=3", "grid.c=0.05", "bounds=[]", "rules=out/rules.py", "mc.replications=64"
    settings += "policies=[optimist/budget_4,coin]", "plots=false"
    kept = sweep.run(*settings, "out=out", "dry_run=true")
    assert kept.complete.all()
    xr.testing.assert_allclose(run(*settings).value, kept.value, rtol=1e-9)


def test_a_selector_with_beta_priors_opens():
    saved = sweep.Selector.from_json((DATA / "format-5" / "selector.json").read_text())
    assert (saved.names, saved.selected, saved.ask()) == (("a", "b", "c"), (0, 2), 2)
    assert saved.posterior.mean == pytest.approx([1 / 3, 2 / 3, 1 / 3])
