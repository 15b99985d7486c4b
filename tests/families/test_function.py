"""Functions as families, and settings as keywords."""

import csv
import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import sweep
from tests.common import assert_clear_error, assert_same_bits, command, computed, snapshot, stored

QUICK = {"policies": ["kg1/kg_star"], "bounds": ["whittle"], "plots": False, "out": "out"}


def like(cost, k, ahead=0.0):
    return sweep.Problem([0] * (k - 1) + [ahead], 1, 10, cost)


def test_the_papers_problem_gives_the_papers_numbers_from_the_papers_work(run, capsys):
    more = {"budgets": range(2, 5, 2), "budget_rules": "equal", "mc": {"replications": 300}, **QUICK}
    papers = run("grid.k=2,3", "grid.c=0.02,0.05", **more).squeeze("delta")
    capsys.readouterr()
    own = run(grid={"family": like, "k": np.array([3, 2]), "cost": (0.05, 0.02)}, **more)
    assert computed(capsys.readouterr().err) == (0, 0)
    assert own.value.dims == ("cost", "k", "policy")
    assert_same_bits(stored("out"), own)
    for name in "value", "gap", "floor", "budget_opportunity_cost", "budget_floor":
        renamed = own[name].rename(cost="c").drop_vars("c")
        assert (renamed == papers[name].drop_vars(["c", "log_c"], errors="ignore")).all()
    assert json.loads(own.config)["grid"] == {
        "name": None,
        "family": "like",
        "k": [3, 2],
        "cost": [0.05, 0.02],
    }


def test_text_axes_a_file_and_a_name_that_a_result_has_too(run, capsys):
    Path("study.py").write_text(
        "import sweep\nSIZES = {'small': 2, '=large': 4}\n"
        "def named(size, gap, delta=7, **rest):\n"
        "    return sweep.Problem([0] * (SIZES[size] - 1) + [gap + delta], 1, 10, 0.05 + len(rest))\n"
    )
    results = run("grid.family=study.py:named", "grid.size=[small,'=large']", "grid.gap=-7,-6.9", **QUICK)
    assert results.result_gap.dims == ("size", "gap")
    assert results["size"].values.tolist() == ["small", "=large"]
    assert results.ub.sel(size="=large", gap=-7) == sweep.upper_bound(like(0.05, 4)).value
    assert "stored as 'result_gap'" in capsys.readouterr().err
    with Path("out/summary.csv").open() as file:
        assert [(row["size"], row["gap"]) for row in csv.DictReader(file)][2] == ("'=large", "-7.0")
    Path("study.py").write_text(Path("study.py").read_text().replace("4", "5"))
    again = run("grid.family=study.py:named", grid={"size": "=large", "gap": -7}, **QUICK)
    assert again.ub.item() == sweep.upper_bound(like(0.05, 5)).value


def test_a_family_without_arguments_and_lower_is_better(run):
    results = run(grid={"family": partial(like, 0.05, 2, 0.3), "minimize": True}, **QUICK | {"plots": True})
    assert results.ub.dims == ()
    assert results.ub == sweep.upper_bound(like(0.05, 2, -0.3)).value


def fussy(k):
    return like(0.05, 6 // (k - 3))


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"family": like, "k": 2}, "the family 'like' needs a value for its argument 'cost'"),
        ({"family": like, "k": 2, "cost": 1, "ahed": 1}, "family 'like'.*Did you mean 'grid.ahead'"),
        ({"family": like, "k": 2, "cost": 1, "delta": 0}, "family 'like'.*'grid.delta'"),
        ({"family": fussy, "k": [3, 5]}, r"'fussy', at k=3, failed \(test_function.py, line \d+\): ZeroDiv"),
        ({"family": like, "k": 2, "cost": [-1, 1]}, "'like', at cost=-1, k=2, failed.*must be positive"),
        ({"family": like, "k": 2, "cost": 1e-12}, "at cost=1e-12, k=2, failed.*horizon"),
        ({"family": lambda k: [k], "k": 2}, r"at k=2, returned \[2\]"),
        ({"family": like, "k": [2, "many"], "cost": 1}, "all numbers or all text"),
        ({"family": like, "k": [], "cost": 1}, "grid.k is empty"),
        ({"family": lambda policy: like(1, 2), "policy": 1}, "needs the name 'policy'"),
        ({"family": "none.py:f"}, "there is no file none.py"),
        ({"family": 3}, "must be a function"),
    ],
)
def test_a_bad_family_is_named_before_any_work(grid, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.run(grid=grid)
    assert not list(Path().iterdir())


def test_a_bad_family_on_the_command_line_loses_nothing(run):
    run(grid={"family": like, "k": 2, "cost": 1}, **QUICK)
    before = snapshot("out")
    Path("study.py").write_text("def mine(k):\n    raise SystemExit(0)")
    assert_clear_error(
        command("grid.family=study.py:mine", "grid.k=2", "out=out"), "'mine', at k=2", "line 2"
    )
    assert snapshot("out") == before


def arguments_seen(*overrides, **grid):
    seen = []

    def family(k=2, label="default", **rest):
        seen.append({"label": label, **rest})
        return like(1, k)

    results = sweep.run(*overrides, grid={"family": family, **grid}, dry_run=True, **QUICK)
    return seen[-1], json.loads(results.config)


def test_a_null_is_an_argument_and_a_deleted_key_is_none():
    Path("mine.yaml").write_text("label: filed\n")
    assert arguments_seen(label=None, other=None, top=None)[0] == {"label": None, "other": None}
    assert arguments_seen("+grid=mine.yaml", "grid.label=null")[0] == {"label": None}
    assert arguments_seen("+grid=mine.yaml", "~grid.label")[0] == {"label": "default"}
    for family in "slippage", lambda k, gap: sweep.Truth([gap] * k, 1):  # these can have no use for it
        grid = {"family": family, "k": 2, "gap": 1, "noise": None}
        assert sweep.run(grid=grid, budgets=4, dry_run=True).complete.dims == ("k", "gap")


@pytest.mark.parametrize("text", ["${seed}", "${", "a\\${nothing}\\", "${oc.env:HOME}"])
def test_text_from_python_stays_text(text):
    seen, config = arguments_seen(label=[text], other=text)
    assert seen == {"label": text, "other": text}
    assert config["grid"]["other"] == text
    rows = [{"name": text, "prior_mean": 0}, {"name": "plain", "prior_mean": 1}]
    table = sweep.run(grid={"alternatives": rows, "c": 1}, dry_run=True)
    assert table.alternative_name.values.tolist() == [text, "plain"]


@pytest.mark.parametrize(
    ("family", "settings", "message"),
    [
        (
            lambda x: sweep.Truth([2, 1, -abs(x - 2) + 1, -6], 1, top=2),
            {"budgets": 40, "budget_rules": "equal", "mc": {"rare_errors": True}},
            "rare_errors needs a gap",
        ),
        (lambda x: sweep.Truth([1, 0], 1, cost=1e-12 if x == 2 else 1), {"policies": "lookahead"}, "horizon"),
    ],
)
def test_what_is_refused_is_refused_at_any_point(family, settings, message):
    with pytest.raises(sweep.SweepError, match=f"at x=2, .*{message}"):
        sweep.run(grid={"family": family, "x": [1, 2, 3]}, **settings)
    assert not list(Path().iterdir())


def test_a_random_family_is_pointed_out(capsys):
    sweep.run(grid={"family": lambda: like(1, 2, np.random.default_rng().random())}, dry_run=True)
    assert "another problem each time" in capsys.readouterr().err


def test_keywords_choose_groups_and_count_after_texts(shared_cluster):
    cluster = {"kind": "existing", "address": shared_cluster.address}
    results = sweep.run(
        "grid.k=2",
        "seed=1",
        grid="fig1",
        cluster=cluster,
        seed=np.int64(2),
        out=Path("o${seed}"),
        plots=False,
    )
    assert (results.k.values.tolist(), results.sizes["d"], results.seed) == ([2], 201, 2)
    assert Path("o2").is_dir()
    for bad, message in (
        ({"sede": 1}, "Did you mean 'seed'"),
        ({"mc": 3}, "must be a dict"),
        ({"seed": [1, 2]}, "one value"),
    ):
        with pytest.raises(sweep.SweepError, match=message):
            sweep.run("+grid=fig1", **bad)
