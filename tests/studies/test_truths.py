"""Truths in sweeps."""

from pathlib import Path

import numpy as np
import pytest

import sweep
from tests.common import assert_same_bits, computed, recorded_keys, succeed

GRID = (
    "grid.family=spaced",
    "grid.k=2,4",
    "grid.gap=0.3",
    "budget_rules=[ocba,top_two,rejects]",
    "plots=false",
)


def test_a_sweep_holds_what_the_functions_give(run):
    results = run(
        *GRID, "budgets=20,60", "policies=[lucb(0.1)]", "mc.replications=700", "plots=true", "out=out"
    )
    truth, at = sweep.Truth(-0.3 * np.arange(4), 1), results.sel(k=4, gap=0.3)
    for rule in results.rule.values:
        curve = sweep.evaluate_budgets(truth, rule, [20, 60], replications=700)
        for name in "pfs", "pcs_se", "opportunity_cost", "shares":
            np.testing.assert_array_equal(at[f"budget_{name}"].sel(rule=rule), getattr(curve, name))
    stopped, best = sweep.evaluate(truth, "lucb(0.1)", replications=700), sweep.optimal_allocation(truth)
    assert (at.samples, at.pfs, at.sample_floor) == (stopped.samples, stopped.pfs, stopped.sample_floor)
    assert (at.characteristic_time, at.optimal_shares.values.tolist()) == (best.time, best.shares.tolist())
    assert results.budget_shares.sel(k=2, alternative=[2, 3]).isnull().all()
    assert {"budget_pfs", "budget_shares", "samples_over_floor"} <= {
        path.stem for path in Path("out").glob("*.png")
    }


def test_growing_budgets_and_precision_equal_a_run_from_scratch(run):
    run(*GRID, "budgets=20,60", "mc.target_se=0.02", "out=grown")
    wider = *GRID, "budgets=10,20,60,90", "mc.target_se=0.01", "mc.pfs_precision=0.1"
    results = run(*wider, "out=grown")
    assert_same_bits(results, run(*wider, "out=scratch"))
    assert sorted(recorded_keys("grown")) == sorted(recorded_keys("scratch"))
    assert (results.budget_pcs_se <= np.minimum(0.01, 0.1 * results.budget_pfs)).all()


def test_one_path_serves_all_budgets(run, capsys):
    run(*GRID, "budget_rules=ocba", "budgets=range(10,110,10)", "mc.replications=256", "out=out")
    assert (computed(capsys.readouterr().err)[0], len(recorded_keys("out"))) == (2 + 2, 2 + 20)


def test_published_results_are_reproduced(run):
    results = run("+grid=published", "mc.replications=100", "out=out")
    assert (abs(results.errors_apart) < 3.5).all()
    assert results.source[-1].item()
    assert Path("out/published.png").exists()


def test_a_rule_joins_the_league_with_one_argument(shared_cluster):
    Path("mine.py").write_text("def first(posterior):\n    return 0\ndef ocba(posterior): ...")
    small = "budget_rules=[ocba,equal]", "mc.replications=20"
    table = succeed("+grid=league", "add_rules=mine.py:first", *small, *shared_cluster.overrides).stdout
    assert [line.split()[0] for line in table.splitlines()[1:4]] == ["ocba", "equal", "first"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("bounds=[whittle]", "need a prior"),
        ("grid.pilot=6,7 budgets=10", "at k=2, gap=0.3, pilot=6, a budget of 10 is below the pilot"),
        ("policies=farsighted", "cost of a sample"),
        ("grid.plot=3", "Did you mean 'grid.pilot'"),
        ("grid.noise=bernoulli", "at k=4.*from 0 to 1"),
        ("grid.family=spacd", "Did you mean 'spaced'"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.run(*GRID, *settings.split())
