"""The dataset, the summary, the figures and the terminal."""

import csv
import json
import logging
import os
import pty
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.config.compose import compose
from sweep.config.settings import build_settings
from sweep.plan.plan import Plan
from sweep.report.warnings import report_surprises
from sweep.studies.results import Results
from tests.common import COMMAND, SMALL, assert_same_bits, paper_problem, stored


def figures(out):
    pictures = {path.stem for path in Path(out).glob("*.png")}
    assert pictures == {path.stem for path in Path(out).glob("*.pdf")}
    return pictures


def test_the_dataset_holds_what_the_functions_compute(run):
    returned = run("+grid=fig3", "grid.k=[2,4]", "grid.delta=[0.15,0]", "mc.gap_precision=null")
    results = xr.open_zarr("outputs/fig3/results.zarr").load()
    assert_same_bits(results, returned)
    assert results.value.dims == ("k", "c", "delta", "policy")
    assert all("long_name" in variable.attrs for variable in results.variables.values())
    assert (results.format_version, results.seed, json.loads(results.config)["optimal"]) == (1, 0, True)
    assert results.complete.all()
    assert results.optimal.sel(k=4).isnull().all()
    assert (results.value_se <= 5e-4).all()
    at, problem = results.sel(k=2, c=np.exp(-3), delta=0.15), paper_problem(2, -3, 0.15)
    assert at.log_c == -3
    for name in at.bound.values:
        assert at.upper_bound.sel(bound=name) == sweep.upper_bound(problem, name).value
    for name in at.policy.values:
        found, expected = at.sel(policy=name), sweep.evaluate(problem, name)
        assert (found.value, found.value_se, found.pcs) == (expected.value, expected.se, expected.pcs)
    assert (at.optimal, at.d_star) == (
        sweep.optimal_value(problem).value,
        sweep.upper_bound(problem, "lagrangian").d_star,
    )
    best = at.sel(policy=at.best_policy.item())
    assert (at.lb, at.ub, at.gap) == (at.value.max(), at.upper_bound.min(), at.ub - at.lb)
    assert (best.value, best.difference, best.difference_se) == (at.lb, 0, 0)
    assert at.lb_se >= best.value_se
    assert at.paper_gap == at.upper_bound.sel(bound="lagrangian") - at.value[:9].max()
    assert figures("outputs/fig3") == {"fig3", "excess_regret", "gap", "gap_map", "gap_split", "policies"}


def test_the_gap_is_found_to_the_share_asked_for(run):
    results = run(*SMALL, "grid.k=[3,9]", "mc.gap_precision=0.05")
    assert (results.gap_se <= np.maximum(0.05 * results.gap, 5e-5)).all()
    assert (run(*SMALL, "grid.k=[3,9]").gap_se > np.maximum(0.05 * results.gap, 5e-5)).any()


def test_figure_1(run):
    results = run("+grid=fig1").squeeze()
    assert figures("outputs/fig1") == {"fig1", "bounds"}
    lagrangian = results.upper_bound.sel(bound="lagrangian", drop=True)
    assert (results.k * results.R_x).min("d").values == pytest.approx(lagrangian.values, abs=2e-3)
    assert results.R_x.sel(k=2, d=0) == pytest.approx(0.0861816997102)


@pytest.mark.parametrize(
    ("overrides", "drawn"),
    [
        ("grid.k=2 grid.c=0.05 policies=[] bounds=[]", set()),
        ("grid.k=[1,2] grid.c=0.05 bounds=[] policies=[blinkered]", {"bounds", "policies"}),
        (
            "grid.k=[2,3] grid.c=[1,2] policies=[blinkered] bounds=[whittle]",
            {"bounds", "excess_regret", "frontier", "gap", "policies"},
        ),
        (
            "grid.k=2 grid.c=0.05 grid.prior_variance=[0,1] grid.sampling_variance=[5,10] policies=[]",
            {"bounds"},
        ),
    ],
)
def test_unusual_grids(run, overrides, drawn):
    Path("out").mkdir()
    returned = run(*overrides.split(), "out=out")
    assert_same_bits(stored("out"), returned)
    assert returned.complete.all()
    assert figures("out") == drawn


def test_lists_of_variances_add_dimensions(run):
    results = run(
        "grid.k=2",
        "grid.c=0.05",
        "grid.prior_variance=[2,1]",
        "grid.sampling_variance=[5,10]",
        "policies=[]",
        "plots=false",
    )
    found = results.upper_bound.sel(prior_variance=2, sampling_variance=5, bound="whittle")
    assert found.item() == sweep.upper_bound(sweep.Problem([0, 0], 2, 5, 0.05), "whittle").value


def test_a_table(run, capsys):
    Path("designs.csv").write_text(
        "name,prior_mean,cost\n$x^$,0.1,0.05\n=cmd(),0,0.02\n東京,0.3,0.04\n", "utf-8"
    )
    options = "grid.alternatives=designs.csv", "policies=[blinkered]"
    assert run(*options).k.values.tolist() == [3]
    assert figures("outputs/designs") == {"alternatives", "bounds", "policies"}
    assert "has no prior_variance column: using grid.prior_variance = 1" in capsys.readouterr().err
    run(*options, "grid.k=[1,2]", "grid.c=2", "grid.delta=0.5", "plots=false")
    results = stored("outputs/designs")
    assert results.alternative_name.values.tolist() == ["$x^$", "=cmd()", "東京"]
    expected = sweep.upper_bound(sweep.Problem([0.1, 0.5], 1, 10, [0.1, 0.04]), "lagrangian").value
    assert results.upper_bound.sel(k=2, bound="lagrangian").item() == expected
    with Path("outputs/designs/summary.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["last_alternative"] for row in rows] == ["$x^$", "'=cmd()"]
    assert (float(rows[1]["lagrangian"]), rows[1]["paper_gap"]) == (expected, "")


def test_a_setting_that_a_column_overrides_is_pointed_out(capsys):
    Path("t.csv").write_text("prior_sd,cost\n1,0.05\n")
    sweep.run("grid.alternatives=t.csv", "grid.prior_variance=3", "dry_run=true")
    assert "not using grid.prior_variance = 3" in capsys.readouterr().err


def test_an_optimum_that_is_too_large_is_nan_with_a_reason(run):
    results = run(
        "grid.k=3", "grid.log_c=-6", "optimal=true", "policies=[]", "bounds=[]", "plots=false", "out=out"
    )
    assert np.isnan(results.optimal.item())
    assert "too large" in Path("out/sweep.log").read_text()


def test_a_negative_gap_is_reported_loudly(caplog):
    plan = Plan(build_settings(*compose(SMALL)))
    results = Results(plan.grid, plan.studies)
    results.arrays["gap"][:], results.arrays["gap_se"][:] = -1e-3, 1e-3
    results.arrays["gap"][1, 0, 0] = -1e-2
    report_surprises(results)
    assert [(r.levelno, "NEGATIVE" in r.message, r.message.count("k=")) for r in caplog.records] == [
        (logging.ERROR, True, 1)
    ]


def test_a_terminal_shows_a_bar(shared_cluster):
    reader, writer = pty.openpty()
    termios.tcsetwinsize(writer, (24, 100))
    with subprocess.Popen(
        [*COMMAND, *SMALL, *shared_cluster.overrides], stderr=writer, stdout=subprocess.PIPE
    ) as process:
        os.close(writer)
        shown = b""
        # A terminal that nobody reads fills up, and blocks the run. Linux ends its text with an error.
        with suppress(OSError):
            while text := os.read(reader, 4096):
                shown += text
        assert b"best_policy" in process.stdout.read()
    os.close(reader)
    assert b"% |" in shown


def test_the_store_opens_without_this_package(run):
    run(*SMALL, "out=out")
    script = (
        "import sys, xarray; sys.modules['sweep'] = None; "
        "print(xarray.open_zarr('out/results.zarr').policy.values)"
    )
    assert "kg1/kg_star" in subprocess.check_output([sys.executable, "-W", "error", "-c", script], text=True)
