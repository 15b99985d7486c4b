"""Resuming and growing compute only the difference, and equal a run from scratch."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep import limits
from sweep.methods import registry
from tests.common import SMALL, assert_same_bits, computed, recorded_keys, snapshot, stored, succeed

# Fails if it is used.
NO_CLUSTER = (
    "cluster=existing",
    "cluster.scheduler_file=missing.json",
    "cluster.timeout=1",
)


@pytest.mark.parametrize(
    "change",
    [
        "grid.k=[2,3,4]",
        "grid.log_c=[-3,-2.75,-2.5]",
        "policies=[lookahead,blinkered,kg1/kg_star]",
        "mc.target_se=1e-4",
    ],
)
def test_growing(run, change):
    run(*SMALL, "out=grown")
    before = len(recorded_keys("grown"))
    assert_same_bits(run(*SMALL, change, "out=grown"), run(*SMALL, change, "out=scratch"))
    assert sorted(recorded_keys("grown")) == sorted(recorded_keys("scratch"))
    assert len(recorded_keys("grown")) > before


def test_narrowing_and_other_seeds_discard_nothing(run):
    first = run(*SMALL, "out=out", "mc.target_se=1e-4")
    assert_same_bits(run(*SMALL, "out=out", "grid.k=2"), run(*SMALL, "out=scratch", "grid.k=2"))
    assert stored("out").sizes["k"] == 1
    assert (run(*SMALL, "out=out", "seed=1").value != first.value).all()
    sweep.run(*SMALL, "out=out", "mc.target_se=1e-4", *NO_CLUSTER)
    assert_same_bits(stored("out"), first)


def test_exactly_so_many_replications(run):
    assert (run(*SMALL, "mc.replications=100", "out=out").replications == 100).all()
    assert_same_bits(
        run(*SMALL, "mc.replications=3e3", "out=out"), run(*SMALL, "mc.replications=3000", "out=scratch")
    )
    assert (stored("out").replications == 3000).all()


def test_a_new_version_of_a_method_is_recomputed_alone(run, monkeypatch, capsys):
    run(*SMALL, "mc.replications=100")
    capsys.readouterr()
    monkeypatch.setitem(
        registry.WHOLE_POLICIES, "lookahead", registry.WHOLE_POLICIES["lookahead"]._replace(version=99)
    )
    run(*SMALL, "mc.replications=100")
    assert computed(capsys.readouterr().err)[0] == 4


def test_a_table_is_keyed_by_its_content(run, capsys):
    options = "grid.alternatives=t.csv", "grid.k=[2,3]", "bounds=[whittle]", "policies=[]", "plots=false"
    for table, units in (
        ("cost\n0.05\n0.04\n0.03", 2),
        ("Name;Cost\na;0,05\nb;0,04\nc;0,03", 0),
        ("cost\n0.05\n0.04\n0.02", 1),
    ):
        Path("t.csv").write_text(table)
        run(*options)
        assert computed(capsys.readouterr().err)[0] == units


def test_two_points_that_are_one_problem_share_their_units(run):
    Path("t.csv").write_text("prior_mean,cost\n1e30,0.05\n")
    results = run(
        "grid.alternatives=t.csv",
        "grid.delta=[0,1]",
        "bounds=[whittle]",
        "policies=[]",
        "plots=false",
        "out=out",
    )
    assert results.complete.all()
    assert len(recorded_keys("out")) == 1


def test_a_dry_run_reports_and_writes_nothing(run):
    assert "0 of 4 points done, 4 remaining" in succeed(*SMALL, "dry_run=true", "out=out").stdout
    assert not Path("out").exists()
    run(*SMALL, "grid.k=2", "out=out")
    before = snapshot("out")
    partial = run(*SMALL, "dry_run=true", "out=out")
    assert partial.complete.any(["c", "delta"]).values.tolist() == [True, False]
    assert partial.value.sel(k=3).isnull().all()
    assert snapshot("out") == before


@pytest.mark.parametrize("lost", ["results.zarr", "results.zarr/value", "summary.csv", "sweep.json"])
def test_derived_files_are_rebuilt_with_no_computing(run, lost):
    expected = run(*SMALL, "out=out")
    sweep.run(*SMALL, "out=out", *NO_CLUSTER)
    shutil.move(Path("out", lost), "elsewhere")
    sweep.run(*SMALL, "out=out", *NO_CLUSTER)
    assert Path("out", lost).exists()
    assert_same_bits(stored("out"), expected)


def _flip(content):
    """In the last line. An earlier one may be a step towards a bound, which is not needed again."""
    return content[:-20] + bytes([content[-20] ^ 1]) + content[-19:]


@pytest.mark.parametrize("damage", [lambda c: c[:-700], _flip, lambda c: c[:-2020] + bytes(2000) + c[-20:]])
def test_a_damaged_record_is_detected_and_only_the_damage_is_redone(run, damage, capsys):
    expected = run(*SMALL, "out=out")
    units = computed(capsys.readouterr().err)[0]
    (segment,) = Path("out/record").iterdir()
    segment.write_bytes(damage(segment.read_bytes()))
    assert_same_bits(run(*SMALL, "out=out"), expected)
    messages = capsys.readouterr().err
    assert "damaged" in messages
    assert 0 < computed(messages)[0] < units / 2


def test_only_clearly_beaten_policies_stop_early_and_resuming_changes_nothing(run):
    grid = (
        "grid.k=8",
        "grid.log_c=-3.5",
        "bounds=[]",
        "plots=false",
        "mc.target_se=2e-4",
        "mc.beaten_precision=0.01",
    )
    results = run(*grid, "out=out").squeeze()
    rough = results.value_se > 2e-4
    assert rough.sum() >= 3
    assert (results.value_se <= np.maximum(2e-4, 0.01 * (results.lb - results.value))).all()
    assert not rough.sel(policy=[results.best_policy.item(), results.value[:9].idxmax().item()]).any()
    run(*grid, "out=grown", "policies=[kg1/eoc,blinkered]", "mc.beaten_precision=0", "mc.target_se=4e-4")
    assert_same_bits(run(*grid, "out=grown").squeeze(), results)


@pytest.mark.parametrize("key", ["gap_precision", "opportunity_cost_precision"])
def test_a_precision_that_is_out_of_reach_names_its_setting(run, key):
    grid = "grid.k=3", "grid.log_c=-3", "bounds=[whittle]", "policies=[kg1/kg1]", "plots=false"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "REPLICATIONS", 100)
        with pytest.raises(sweep.SweepError, match=f"Or raise mc.{key}"):
            run(*grid, "mc.target_se=0.01", "mc.estimator=plain", f"mc.{key}=1e-9")
