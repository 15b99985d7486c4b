"""The command line and config: what people mean, and what is refused."""

import itertools
import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import hydra
import numpy as np
import pytest
import yaml

import sweep
from sweep.config.compose import compose
from sweep.config.settings import build_settings
from sweep.families.grid import Grid
from sweep.families.paper import PaperGrid
from tests.common import ROOT, assert_clear_error, command, snapshot, succeed


def settings(*overrides, config_dir=None):
    return build_settings(*compose(overrides, config_dir))


def test_the_papers_grids():
    fig2, fig3 = settings("+grid=fig2"), settings("+grid=fig3")
    assert fig2.grid.axes["k"] == list(range(2, 16))
    assert fig2.grid.log_c == np.arange(-4, -1.9, 0.25).tolist()
    assert fig3.grid.axes == {"k": [3], "c": [np.exp(-3)], "delta": [i / 20 for i in range(11)]}
    assert (fig2.out, fig2.precision.target_se, fig3.optimal) == (Path("outputs/fig2"), 5e-4, True)


@pytest.mark.parametrize(
    ("override", "axis", "values"),
    [
        ("grid.k=2,3,5", "k", [2, 3, 5]),
        ("grid.k=range(2,6)", "k", [2, 3, 4, 5]),
        ("+grid.k=[5,2,5]", "k", [2, 5]),
        ("grid.k=1e5", "k", [100_000]),
        ("grid.c=0.05", "c", [0.05]),
        (f"grid.c={np.exp(-3)}", "c", [np.exp(-3)]),
        ("grid.delta=range(0,0.2,0.05)", "delta", [0, 0.05, 0.1, 0.15]),
        ("grid.delta=range(-0.3,0.15,0.1)", "delta", [-0.3, -0.2, -0.1, 0, 0.1]),
        ("grid.delta=[0.15000000000000002,0.15]", "delta", [0.15]),
        ("grid.prior_variance=[2]", "prior_variance", [2]),
    ],
)
def test_axes_are_read_as_meant(override, axis, values):
    assert settings("grid=fig2", override).grid.axes[axis] == values


def test_the_last_override_counts():
    assert settings("+grid=fig2", "grid.k=2,3", "grid.k=4").grid.axes["k"] == [4]


def test_the_stated_limits_are_allowed():
    assert settings("grid.k=2", "grid.c=1.2e-6").grid.shape == (1, 1, 1)  # a horizon of over a million
    assert settings("grid.k=range(1,1001)", "grid.c=0.05", "grid.delta=range(0,1000)").grid.shape == (
        1000,
        1,
        1000,
    )


def test_own_grids_with_inline_rows_and_files_beside_them():
    Path("mine/grid").mkdir(parents=True)
    Path("mine/grid/t.csv").write_text("prior_mean,cost\n0,0.05\n0.1,0.02\n")
    Path("mine/grid/filed.yaml").write_text("alternatives: t.csv\n")
    rows = "[{prior_mean: 0, cost: 0.05}, {prior_mean: 0.1, cost: 2e-2}]"
    Path("mine/grid/inline.yaml").write_text(
        f"# @package _global_\ngrid:\n  alternatives: {rows}\npolicies: []\n"
    )
    found = [settings(f"+grid={name}", config_dir="mine") for name in ("filed", "inline")]
    found += [settings(f"+grid=mine/grid/{name}.yaml") for name in ("filed", "inline")]
    assert len({each.grid.problem((0, 0, 0)).data for each in found}) == 1
    assert [(each.out.name, bool(each.policies)) for each in found] == [
        ("filed", True),
        ("inline", False),
    ] * 2
    Path("mine/grid/typo.yaml").write_text("k: 2\ncost: 0.1\n")
    with pytest.raises(sweep.SweepError, match=r"unknown key 'grid\.cost'"):
        settings("+grid=typo", config_dir="mine")


def test_paths_need_no_quoting():
    assert settings("+grid=fig1", "out=my runs/été (1), it's").out == Path("my runs/été (1), it's")


def test_text_stays_as_it_was_typed():
    for name in ("2022_01", "1.10", "007", "true", "a,b", "1e3"):
        assert settings("+grid=fig1", f"grid.name={name}").out == Path("outputs", name)
    Path("g.yaml").write_text(
        "name: 2022_01\nc: 1_000\nalternatives: [{name: 007, prior_mean: 0}, {name: no, prior_mean: 1}]"
    )
    Path("c.yaml").write_text(
        (ROOT / "conf/cluster/slurm.yaml")
        .read_text()
        .replace("account: null", "account: 0123")
        .replace('"', "")
    )
    found = settings(
        "+grid=g.yaml", "cluster=c.yaml", "cluster.options.job_name=01", "cluster.options.processes=1"
    )
    assert (found.grid.name, found.grid.table.names, found.grid.axes["c"]) == (
        "2022_01",
        ("007", "no"),
        [1000],
    )
    assert (found.cluster["account"], found.cluster["options"]) == (
        "0123",
        {"job_name": "01", "processes": 1},
    )


def test_interpolations_see_the_final_values_and_the_environment_gives_numbers(monkeypatch):
    for name, value in {"N": "3", "KS": "2,5", "NO": "false", "NAME": "1_0"}.items():
        monkeypatch.setenv(name, value)
    found = settings("+grid=fig2", "grid.k=4,6", "grid.prior_variance=${grid.k}", "out=runs/${grid.name}")
    assert (found.grid.axes["prior_variance"], found.out) == ([4, 6], Path("runs/fig2"))
    keys = {"cluster.workers": "N", "grid.k": "KS", "plots": "NO", "grid.name": "NAME"}
    found = settings("+grid=fig2", *(f"{key}=${{oc.env:{name}}}" for key, name in keys.items()))
    assert (found.cluster["workers"], found.grid.axes["k"], found.plots, found.grid.name) == (
        3,
        [2, 5],
        False,
        "1_0",
    )


def test_inside_the_callers_hydra_application(tmp_path):
    (tmp_path / "own.yaml").write_text("a: 1\n")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert settings("+grid=fig3").optimal
        assert hydra.compose("own").a == 1


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("+grid=fgi2", "unknown grid 'fgi2'. Did you mean 'fig2'"),
        ("+gird=fig2", "unknown key 'gird'. Did you mean 'grid'"),
        ("+mc.target_sd=1", "Did you mean 'mc.target_se'"),
        ("k=3", "Did you mean 'grid.k'"),
        ("seed.x=3,4", "unknown key"),
        ("mc=3", "mc is a section"),
        ("cluster=slrum", "Did you mean 'slurm'"),
        ("cluster.jobs=3", "unknown key 'cluster.jobs'"),
        ("bounds=[whitle]", "Did you mean 'whittle'"),
        ("policies=[look_ahead]", "Did you mean 'lookahead'"),
        ("policies=[kg1/ecc]", "Did you mean 'eoc'"),
        ("policies=[kg1]", "needs a stopping rule"),
        ("policies=[1]", "list of names"),
        ("grid.c=0", "grid.c must be positive"),
        ("grid.sampling_variance=-1", "must be positive"),
        ("grid.prior_variance=-1", "zero .* or positive"),
        ("grid.c=nan", "finite"),
        ("grid.delta=inf", "finite"),
        ("grid.c=e-3", "must be a number"),
        ("grid.k=true", "must be a number"),
        ("grid.k=[[2]]", "must be a number"),
        ("grid.k=2.5", "whole number"),
        ("grid.k=0", "whole number from 1"),
        ("grid.k=1e9", "whole number from 1 to 200,000"),
        ("grid.k=[]", "is empty"),
        ("grid.k=range(5,2)", "is empty"),
        ("grid.k=[2,", "cannot read"),
        ("grid.c=exp(-3)", "cannot read"),
        ("fig2", "cannot read"),
        ("grid.c=1e-12", "horizon .* past the limit"),
        ("grid.log_c=-1000", "between"),
        ("grid.c=1 grid.log_c=0", "Keep one"),
        ("grid.k=range(1,9000) grid.delta=range(0,9000)", "points, past the limit"),
        ("mc.target_se=0", "must be positive"),
        ("mc.target_se=1e-12", "past the limit"),
        ("mc.replications=0.5", "whole number"),
        ("mc.estimator=plane", "Did you mean 'plain'"),
        ("seed=-1", "whole number"),
        ("plots=maybe", "true or false"),
        ("seed=${nothing}", "cannot be read"),
        ("cluster.workers=0", "whole number"),
        ("cluster=existing", "cluster.address"),
        ("cluster=slurm cluster.walltime=soon", "HH:MM:SS"),
        ("cluster=slurm cluster.memory=4000", "no unit"),
        ("cluster=slurm cluster.memory=lots", "a size with a unit"),
        ("cluster=pbs cluster.memory=2GB cluster.cores=8", "too little for 8 workers"),
        ("seed=1,2,3", "seed takes one value, not 1, 2, 3"),
        ("mc.target_se=[1,2]", "takes one value"),
        ("out=s3://bucket/run", "not the URL"),
        ("grid.alternatives=https://example.invalid/t.csv", "not the URL"),
        ("grid.layout=wide", "grid.samples, which is not given"),
        ("cluster=custom", "cluster.target"),
        ("grid.alternatives=none.csv", "cannot read none.csv"),
        ("rules=none.py", "no file none.py"),
        ("out=/dev/null/x", "is a file"),
        ("out=/proc/sweep", "cannot write"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(overrides, message):
    base = [] if overrides.startswith("+g") else ["+grid=fig2"]
    with pytest.raises(sweep.SweepError, match=message):
        sweep.run(*base, *overrides.split())
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("thesis.tex", "", "holds something that is not a sweep"),
        ("results.zarr/.zattrs", "{}", "holds something that is not a sweep"),
        ("sweep.json", json.dumps({"program": "bayes-sweep", "format_version": 2}), "newer"),
        ("results.zarr/.zattrs", json.dumps({"format_version": 2}), "newer"),
    ],
)
def test_a_foreign_or_newer_folder_is_left_untouched(name, content, message):
    Path("out", name).parent.mkdir(parents=True)
    Path("out", name).write_text(content)
    before = snapshot("out")
    assert_clear_error(command("+grid=fig1", "out=out"), message)
    assert snapshot("out") == before


HUGE = {
    "a range": lambda: range(1, 10**9),
    "a range without a len": lambda: range(1, 10**30),
    "an endless generator": lambda: itertools.count(1),
    "an array": lambda: np.broadcast_to(1, 10**10),
}
TWO = sweep.Problem([0, 0], 1, 10, 1)


@pytest.mark.parametrize("huge", HUGE.values(), ids=HUGE)
def test_too_many_values_from_python_are_refused_before_they_are_listed(huge):
    for name, call in {
        "budgets": lambda: sweep.run("+grid=ocba", budgets=huge()),
        "grid.k": lambda: sweep.run(grid={"k": [huge()], "c": 1}),
        "mc.replications": lambda: sweep.run("+grid=ocba", mc={"replications": huge()}),
        "^budgets": lambda: sweep.evaluate_budgets(TWO, "equal", huge()),
        "prior_mean": lambda: sweep.Problem(huge(), 1, 10, 1),
        "mean": lambda: sweep.Truth(huge(), 1),
    }.items():
        with pytest.raises(sweep.SweepError, match=f"{name} has more than the limit of 2,000,000 values"):
            call()


def test_the_limit_on_values_holds_for_nested_lists_floors_and_parameters():
    with pytest.raises(sweep.SweepError, match="budgets has more than the limit"):
        sweep.run("+grid=ocba", budgets=[range(10**6)] * 1000)
    with pytest.raises(sweep.SweepError, match="samples has more than the limit"):
        sweep.least_opportunity_cost(TWO, range(10**9), bound="whittle")
    with pytest.raises(sweep.SweepError, match="must give 1 to 10,000 rules"):
        sweep.run("+grid=ocba", budget_rules=[partial(lambda posterior, beta: 0, beta=range(10**9))])


@pytest.mark.parametrize(
    "methods",
    [
        "",
        "bounds=[pairwise] policies=[]",
        "policies=[kg1/eoc]",
        "budgets=4 budget_rules=[halving]",
        "budgets=50 budget_rules=[rejects]",
    ],
)
def test_the_examples_of_the_papers_family_stand_for_all_its_points(methods, monkeypatch):
    def verdicts():
        for ks, tops, variances in itertools.product(("2,3", "3,4,5,9"), ("1", "1,2", "2,3"), ("1", "0,1")):
            axes = {"k": ks, "top": tops, "prior_variance": variances, "c": 1, "delta": "0,1"}
            config["grid"] |= {key: json.loads(f"[{values}]") for key, values in axes.items()}
            try:
                found = build_settings(config, bases)
                yield found.bounds, [each.name for each in (*found.policies, *found.budget_rules)]
            except sweep.SweepError:
                yield "refused"

    config, bases = compose(methods.split())
    by_examples = list(verdicts())
    monkeypatch.setattr(PaperGrid, "points_to_check", Grid.points_to_check)
    assert list(verdicts()) == by_examples
    assert set(map(str, by_examples)) != {"refused"}


def test_help_and_cfg():
    assert "target_se" in succeed("--help").stdout
    assert yaml.safe_load(succeed("+grid=fig2", "--cfg", "job", "grid.c=0.1").stdout)["grid"]["log_c"] is None
    assert_clear_error(command(), "+grid=fig2")


def test_importing_and_planning_load_nothing_heavy():
    script = "import sys, sweep.workflow; print({'dask', 'xarray', 'matplotlib', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0], [1, 1, 1], 10, 1), "prior_mean has 2, prior_variance has 3"),
        (([], 1, 10, 1), "from 1 to"),
        (("0", 1, 10, 1), "must be a number"),
        (([[0]], 1, 10, 1), "flat list"),
        (([0, np.nan], 1, 10, 1), "finite"),
        ((0, 1, 10, 0), "cost must be positive"),
    ],
)
def test_bad_problems(arguments, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.Problem(*arguments)


def test_functions_refuse_work_past_the_limits():
    with pytest.raises(sweep.SweepError, match="horizon"):
        sweep.upper_bound(sweep.Problem([0, 0], 1, 10, 1e-12), "whittle")
    with pytest.raises(sweep.SweepError, match="replications for a standard error"):
        sweep.evaluate(sweep.Problem([0, 0], 1, 10, 0.05), "kg1/eoc", target_se=2e-8, estimator="plain")
