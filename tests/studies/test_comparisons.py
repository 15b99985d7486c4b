"""Measures, differences and empty entries in a sweep."""

import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.report.verdicts import clear
from tests.common import DATA, assert_same_bits, paper_problem, recorded_keys, stored, succeed

GRID = (
    "grid.family=spaced",
    "grid.k=3,6",
    "grid.gap=0.4",
    "budgets=20,60,200",
    "budget_rules=equal,t3c,greedy",
    "plots=false",
)
POLICIES = "policies=[t3c/chernoff(0.1),racing(0.1)]"
MEASURES = """
def bias(outcome, factor=1):
    return factor * ((outcome.posterior_mean - outcome.true_mean) * outcome.selected).sum(axis=1)
def broken(outcome):
    return 1 / 0
"""


def bias(outcome):
    return ((outcome.posterior_mean - outcome.true_mean) * outcome.selected).sum(axis=1)


def test_a_sweep_has_the_numbers_of_python(run):
    results = run(
        *GRID, POLICIES, "baseline=[t3c,racing(risk=0.1)]", "mc.replications=900", measures=[bias]
    ).sel(k=6, gap=0.4)
    truth, options = sweep.Truth(-0.4 * np.arange(6), 1), {"replications": 900, "measures": [bias]}
    ours, theirs = (
        sweep.evaluate_budgets(truth, rule, [20, 60, 200], **options) for rule in ("equal", "t3c")
    )
    first, second = (
        sweep.evaluate(truth, policy, **options) for policy in ("t3c/chernoff(0.1)", "racing(0.1)")
    )
    at = results.sel(rule="equal").isel(policy=0)
    for prefix, own, difference in ("budget_", ours, ours.minus(theirs)), ("", first, first.minus(second)):
        for name in "pcs", "pfs", "opportunity_cost", "cumulative_regret", "bias":
            assert (at[prefix + name] == own.measures[name].mean).all()
            assert (at[f"{prefix}{name}_difference"] == difference.measures[name].mean).all()
            assert (at[f"{prefix}{name}_difference_se"] == difference.measures[name].se).all()
        assert (at[f"{prefix}bias_quantile"] == own.measures["bias"].quantile(at["quantile"])).all()
    assert (at.samples_quantile == first.samples_quantile(at["quantile"])).all()
    assert (at.budget_for.sel(pcs_level=0.9), at.budget_for_se.sel(pcs_level=0.9)) == ours.budget_for(0.9)


def test_unequal_numbers_of_replications_are_compared_on_those_shared(run):
    given = "grid.k=3", "grid.log_c=-3", "bounds=[]", "policies=farsighted,equal/budget_5", "plots=false"
    results = run(*given, measures=[bias]).squeeze(["k", "c", "delta"])
    fewer, more = results.replications.values
    assert fewer < more
    first, second = (
        sweep.evaluate(paper_problem(3, -3), each, replications=int(fewer), measures=[bias])
        for each in results.policy.values
    )
    for name in "value", "opportunity_cost", "pcs", "bias":
        own = second.minus(first).measures[name]
        assert [results[f"{name}_difference"][1], results[f"{name}_difference_se"][1]] == pytest.approx(
            [own.mean, own.se]
        )


def test_a_measure_is_added_edited_and_broken_without_touching_other_numbers(run):
    given = *GRID, POLICIES, "mc.pfs_precision=0.3", "mc.sample_limit=1e5"
    Path("mine.py").write_text(MEASURES)
    before, keys = run(*given), len(recorded_keys("outputs/spaced"))
    added = run(*given, "measures=mine.py:bias")
    assert_same_bits(added[list(before)], before)
    assert_same_bits(added, run(*given, "measures=mine.py:bias", "out=fresh"))
    assert (
        len(set(all_keys := recorded_keys("outputs/spaced"))) == len(all_keys) == 2 * keys - 2
    )  # T* has no measure
    renamed = run(*given, "rules=mine.py", "measures={other: bias}")
    assert (renamed.budget_other == added.budget_bias).all()
    assert recorded_keys("outputs/spaced") == all_keys
    Path("mine.py").write_text(MEASURES.replace("factor=1", "factor=2"))
    assert (run(*given, "measures=mine.py:bias").budget_bias == 2 * added.budget_bias).all()
    with pytest.raises(sweep.SweepError, match=r"measure 'broken' raised ZeroDivisionError.*mine.py, line 5"):
        run(*given, "measures=mine.py:broken")
    assert_same_bits(
        stored("outputs/spaced")[list(before)].drop_vars("complete"), before.drop_vars("complete")
    )


def test_a_measure_that_reads_a_file_is_never_stale(run):
    level = Path("level.txt").resolve()
    own = {"level": lambda outcome: outcome.samples[:, 0] * 0 + float(level.read_text())}
    for value in 1, 2:
        level.write_text(str(value))
        assert (run(*GRID, "mc.replications=10", measures=own).budget_level == value).all()


def test_the_terminal_says_which_are_clearly_better_and_the_csv_has_every_number(shared_cluster):
    Path("mine.py").write_text("def twin(posterior):\n    return posterior.samples.argmin()")
    done = succeed(
        *GRID,
        "rules=mine.py",
        "budget_rules=[equal,t3c,greedy,twin]",
        "budgets=60,200",
        "mc.replications=4000",
        *shared_cluster.overrides,
    )
    assert (
        "Against the baseline equal, in chance of error, with 95% confidence over 12 paired comparisons"
        in done.stdout
    )
    assert re.search(
        r"t3c is clearly better in \d of 4.\n  greedy is clearly worse in 4 of 4.\n  twin cannot be told",
        done.stdout,
    )
    rows, results = (
        pd.read_csv("outputs/spaced/results.csv"),
        stored("outputs/spaced"),
    )
    (row,) = rows.query("k == 6 and rule == 't3c' and budget == 60 and measure == 'budget_pfs'").itertuples()
    at = results.sel(k=6, gap=0.4, rule="t3c", budget=60)
    assert (row.value, row.se) == pytest.approx((at.budget_pfs.item(), at.budget_pcs_se.item()), rel=1e-12)
    counts = {
        name: each.count().item() for name, each in results.items() if not name.endswith(("_se", "complete"))
    }
    assert rows.measure.value_counts().to_dict() == {name: count for name, count in counts.items() if count}


@pytest.mark.parametrize("name", ["regret", "gap"])
def test_a_measure_may_have_a_name_that_only_problems_use(name, shared_cluster):
    Path("mine.py").write_text(f"def {name}(outcome):\n    return outcome.samples[:, 0]")
    grid = "grid.family=spaced", "grid.k=3", "grid.gap=0.5", "policies=lucb(0.3),racing(0.3)", "budgets=[]"
    succeed(*grid, f"measures=mine.py:{name}", "mc.replications=50", "out=out", *shared_cluster.overrides)
    assert " ± " in sweep.table("out", name).to_string()


def test_a_table_has_the_users_sign(run):
    table = {"prior_mean": [5, 6], "prior_variance": 1, "sampling_variance": 1, "cost": 0.05}
    pd.DataFrame(table).to_csv("own.csv", index=False)
    results = run(
        "grid.alternatives=own.csv", "grid.minimize=true", "policies=farsighted,equal/budget_0", "plots=false"
    )
    table = sweep.table(results, "value")
    assert table.data.values.ravel().tolist() == (-results.value.values.ravel()).tolist()
    assert re.search(r"farsighted & .bfseries 4.*\n.*& 5 ", table.to_latex())


def test_chance_alone_is_seldom_called_clear():
    rng = np.random.default_rng(0)
    assert 0.035 < np.mean([clear(rng.standard_t(31, 40)).any() for _ in range(2000)]) < 0.065
    assert clear(np.array([np.nan, 2.2, -9])).tolist() == [False, True, True]
    assert clear(np.array([2.2, 2.2, 0])).tolist() == [False] * 3


def test_a_baseline_gives_released_work_its_differences(run, capsys):
    shutil.copytree(DATA / "format-4" / "sweeps", ".", dirs_exist_ok=True)
    with zipfile.ZipFile("folders.zip") as archive:
        archive.extractall("released")
    given = "+grid=./one.yaml", "out=released/one", "budget_rules=equal,ocba", "policies=[]", "plots=false"
    kept = run(*given)
    assert kept.budget_pcs_difference.isnull().any()
    assert "Name a baseline" in capsys.readouterr().err
    again = run(*given, "baseline=equal")
    assert again.budget_pcs_difference.notnull().all()
    np.testing.assert_allclose(again.budget_pcs, kept.budget_pcs, rtol=1e-9)


def ragged(k, noise):
    if (k, noise) == (3, "bernoulli"):
        return None
    return sweep.Truth(np.linspace(0.2, 0.8, k), 1 if noise == "normal" else None, noise=noise, pilot=2)


def test_a_ragged_grid(run, capsys):
    grid = {"family": ragged, "k": [3, 8], "noise": ["normal", "bernoulli"]}
    options = {
        "grid": grid,
        "budgets": [10, 40],
        "budget_rules": ["equal", "t3c"],
        "mc": {"replications": 200},
    }
    results = run(**options, policies=["kn(zone=0.3)", "lucb(0.3)"])
    assert results.complete.all()
    assert results.budget_pcs.notnull().all("rule").values.tolist() == [[[1, 1], [0, 0]], [[0, 1], [0, 1]]]
    assert results.samples.notnull().values.tolist() == [[[1, 1], [0, 0]], [[1, 1], [0, 1]]]
    assert results.samples_difference.sel(k=8, noise="bernoulli").isnull().all()
    notes = capsys.readouterr().err
    for note in (
        "the family gives None",
        "budgets: left empty.*below the pilot",
        r"policies: left empty.*kn\(zone=0.3\)",
    ):
        assert re.search(note, notes)
    for other, words in [
        ({"budgets": [5, 40]}, "budget of 5 is below the pilot"),
        ({"policies": ["kg1/kg1"]}, "needs the cost of a sample"),
        ({"grid": grid | {"k": 3, "noise": "bernoulli"}}, "returned None at every point"),
        ({"baseline": "ocba"}, "unknown baseline 'ocba'.*equal, t3c"),
        ({"baseline": ["equal", "t3c"]}, "one of each"),
        ({"quantiles": [50]}, "quantiles must be from 0 to 1"),
        (
            {"measures": {"sample_floor": bias}, "policies": ["lucb(0.3)"]},
            "'sample_floor' of a measure is taken",
        ),
        ({"measures": {"characteristic_time": bias}, "policies": ["lucb(0.3)"]}, "is taken"),
    ]:
        with pytest.raises(sweep.SweepError, match=words):
            run(**options | other)


def test_a_ragged_grid_of_problems_keeps_its_floor(run):
    def family(k, cost):
        return None if (k, cost) == (3, 0.03) else sweep.Problem([0] * k, 1, 10, cost)

    results = run(
        grid={"family": family, "k": [2, 3], "cost": [0.03, 0.05, 0.1]},
        policies=["kg1/kg1"],
        bounds=["whittle"],
        mc={"replications": 99},
    )
    assert results.floor.notnull().sum() == 5


def test_new_names_give_way_to_the_users(run):
    Path("mine.py").write_text("def thompson(posterior):\n    return 0\n")
    grid = {"family": lambda quantile: sweep.Truth([quantile, 0], 1, shuffle=False), "quantile": [1, 2]}
    results = run("rules=mine.py", "budget_rules=thompson", "budgets=10", "mc.replications=10", grid=grid)
    assert results.budget_shares.sel(alternative=0).values.ravel() == pytest.approx(0.9)
    assert results.budget_opportunity_cost_quantile.dims == ("quantile", "rule", "budget", "result_quantile")
