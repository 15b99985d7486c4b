"""Every column is accounted for: the true means or a question, and never another answer."""

import ast
import gzip
import itertools
import pickle
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.config.compose import compose
from tests.common import assert_clear_error, command
from tests.readers.test_samples import DATA, LONG, WIDE, assert_is_the_data, read

FACTORS = {
    "policy": ["fifo", "priority", "random"],
    "team": ["small", "large"],
    "lr": [0.001, 0.01, 0.1],
    "clerks": [2, 3, 4],
    "cached": [True, False],
}
EXTRAS = {
    "build": lambda rng, size: "v2.1",
    "horizon": lambda rng, size: 480,
    "elapsed": lambda rng, size: rng.random(size).round(3),
    "notes": lambda rng, size: rng.choice(["", "", "", "rerun", "slow disk"], size),
    "[run number]": lambda rng, size: np.arange(size) + 1,
}


def suggested(error):
    """The settings that a question offers, as keywords."""
    calls = [ast.parse(f"f({line})").body[0].value for line in str(error).splitlines() if line[:4] == "    "]
    return [{each.arg: ast.literal_eval(each.value) for each in call.keywords} for call in calls]


def is_right(problem, means, runs):
    counts = problem.sampling_variance / problem.prior_variance
    return (
        problem.k == len(means)
        and np.allclose(sorted(problem.prior_mean), sorted(means))
        and np.allclose(counts, runs)
    )


@st.composite
def experiments(draw):
    """A table, and the true mean and the number of runs of each design."""
    rng, runs = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(4, 9))
    factors = draw(st.lists(st.sampled_from(list(FACTORS)), min_size=1, max_size=2, unique=True))
    case = draw(st.sampled_from(["rep", "seed", "instance", "k", None]))
    value = draw(st.sampled_from(["wait", "value", "accuracy"]))
    designs = list(itertools.product(*(FACTORS[name] for name in factors)))
    scores = (rng.normal(10, 3, (len(designs), 1)) + rng.normal(size=(len(designs), runs))).round(4)
    labels, layout = (
        pd.DataFrame(designs, columns=factors),
        draw(st.sampled_from(["long"] * 3 + ["wide", "rows", "summary"])),
    )
    if layout == "long":
        table = labels.loc[labels.index.repeat(runs)].reset_index(drop=True)
        table = table.assign(
            **({case: np.tile(np.arange(runs), len(designs))} if case else {}), **{value: scores.ravel()}
        )
        table = draw(
            st.sampled_from(
                [table, table.sample(frac=1, random_state=runs), table.sort_index(key=lambda i: i % runs)]
            )
        )
    elif layout == "wide":
        table = pd.DataFrame(scores.T, columns=[f"with {' and '.join(map(str, each))}" for each in designs])
        table = table.assign(**draw(st.sampled_from([{}, {"overall": scores.mean(0).round(4)}])))
        table = pd.concat(
            [pd.DataFrame({case: range(runs)} if case not in (None, "k") else {}), table], axis=1
        )
    elif layout == "rows":
        table = labels.join(pd.DataFrame(scores).add_prefix("run"))
        table = table.assign(
            **draw(st.sampled_from([{}, {"mean_score": scores.mean(1), "std_score": scores.std(1)}]))
        )
    else:
        table = labels.assign(n=runs, mean=scores.mean(1), sd=scores.std(1, ddof=1), max=scores.max(1))
    extras = draw(st.lists(st.sampled_from(list(EXTRAS)), max_size=2, unique=True))
    return table.assign(**{name: EXTRAS[name](rng, len(table)) for name in extras}), scores.mean(1), runs


@settings(max_examples=150)
@given(experiments(), st.booleans())
def test_a_factorial_experiment_gives_its_means_or_a_question(experiment, as_file):
    table, means, runs = experiment
    table.to_csv("s.csv", index=False)
    data = "s.csv" if as_file else table.reset_index(drop=True)
    try:
        readings, asked = [{}], sweep.Problem.from_samples(data, 0.1)
    except sweep.SweepError as error:
        readings = suggested(asked := error)
    problems = [sweep.Problem.from_samples(data, 0.1, **reading) for reading in readings]
    assert any(is_right(problem, means, runs) for problem in problems), f"{table}\n{asked}"


RUNS = pd.DataFrame(
    itertools.product(["fifo", "lifo"], ["small", "large"], [1, 2, 3]), columns=["policy", "team size", "rep"]
)
RUNS["wait"] = np.random.default_rng(0).normal(RUNS.index // 3, 0.3).round(2)


def test_the_setting_to_paste_works_in_each_syntax():
    RUNS.to_csv("s.csv", index=False)
    given = "grid.samples=s.csv", "grid.c=0.1", "dry_run=true"
    assert_clear_error(
        done := command(*given), "names in 'policy', 'team size'; cases in 'rep'; values in 'wait'"
    )
    with pytest.raises(sweep.SweepError) as in_run:
        sweep.run(*given)
    pasted = shlex.split(done.stderr.splitlines()[2])
    assert list(ast.literal_eval(str(in_run.value).splitlines()[2].strip())) == pasted
    names = ["fifo, small", "fifo, large", "lifo, small", "lifo, large"]
    for settings_ in pasted, ["grid.name_column=policy,team size"]:
        assert sweep.run(*given, *settings_).alternative_name.values.tolist() == names
    assert sweep.run(*given, "grid.case_column=false").sizes["alternative"] == 2
    with pytest.raises(sweep.SweepError) as in_python:
        sweep.Selector.from_scratch(names, 0.1, observations="s.csv", paired=True)
    selector = sweep.Selector.from_scratch(
        names, 0.1, observations="s.csv", paired=True, **suggested(in_python.value)[0]
    )
    assert selector.best == 3
    with pytest.raises(sweep.SweepError, match="case 2 already"):
        selector.tell(("lifo", "small"), 0.0, case=2)


def test_cases_pair_the_runs_in_any_order():
    long = (
        WIDE.dropna().rename("q{}".format).rename_axis("question").melt(var_name="model", ignore_index=False)
    )
    means = [
        sweep.Selector.from_scratch(list(DATA), 0.1, observations=each, paired=True).posterior.variance
        for each in (WIDE.dropna(), long.sample(frac=1, random_state=0).reset_index())
    ]
    assert means[0] == pytest.approx(means[1])


@pytest.mark.parametrize(
    "content",
    [
        WIDE.assign(example_id=[f"q/{n}" for n in range(9)])
        .iloc[:, ::-1]
        .iloc[:, [0, 3, 2, 1]]
        .to_csv(index=False),
        WIDE.assign(seen=["", "disk full", "", "", "disk full", "", "", "late", ""]).to_csv(index=False),
        "model,queue\nseed,42\nwarmup,100\n\n" + WIDE.to_csv(index=False),
        "seed,42\nwarmup,100\n" + LONG.to_csv(index=False),
        '"results"\n"min x","max x"\n"-16","16"\n' + LONG.to_csv(index=False),
        LONG.assign(family=LONG.design.map({"a": "old", "b c": "old", "é": "new"}), unit="s").to_csv(
            index=False
        ),
        LONG.assign(task=LONG.index, topic=np.where(LONG.index < 4, "maths", "code")).to_csv(index=False),
        LONG.assign(rep=LONG.index).to_csv(index=False) + f"a,{DATA['a'].mean()},\na,{DATA['a'].std()},\n",
        LONG.to_csv(index=False) + "a_mean,1.3\na_stddev,1.2\n",
    ],
)
def test_an_ordinary_file_needs_no_setting(content):
    assert_is_the_data(read(content))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (RUNS.drop(columns="rep"), {"name_column": "policy"}, "'team size' splits each name's rows"),
        (RUNS.rename(columns={"team size": "metric"}), {}, "'metric' splits"),
        (RUNS.rename(columns={"rep": "step", "team size": "run"}), {}, "steps of one run"),
        (RUNS.drop(columns="team size"), {}, "'rep' repeats within one name"),
        (LONG.assign(unit=np.where(LONG.design == "a", "ms", "s")), {}, "the units ms, s"),
        (WIDE.assign(gap=WIDE.a - WIDE["é"]), {}, "'gap' looks like a total or another function"),
        (WIDE.assign(load=[1] * 3 + [2] * 3 + [5] * 3), {}, "'load' could be settings"),
        (pd.concat([WIDE, WIDE.mean().to_frame().T]), {}, "ends in what looks like its mean"),
        (
            pd.DataFrame({"Day": [31, 25, 44, 29], "Night": [24, 26, 27, 22]}),
            {},
            "'Day' could number the runs",
        ),
        (WIDE.assign(d="12%"), {}, "holds '12%'"),
    ],
)
def test_what_could_change_the_answer_is_not_ignored(table, options, message):
    with pytest.raises(sweep.SweepError, match=message):
        read(table.to_csv(index=False), **options)


def test_a_frame_of_lists_is_refused():
    with pytest.raises(sweep.SweepError, match="one number, in a cell of its own"):
        sweep.Problem.from_samples(LONG.groupby("design").agg(list), 0.1)


@pytest.mark.parametrize(
    "twin", [b"Fifo", b"fi fo", b"fifo.", "ｆｉｆｏ".encode(), b"\x1b[32mfifo\x1b[0m", b"fi\xffo", b"lifo"]
)
def test_names_that_look_alike_get_a_warning(twin, capsys):
    assert read(b"name,wait\nfifo,1.5\nfifo,2\n%s,3\n%s,1\n" % (twin, twin)).k == 2
    assert ("taken as two alternatives" in capsys.readouterr().err) == (twin != b"lifo")


def test_other_formats_are_read_or_refused_by_name(monkeypatch):
    LONG.to_csv("s.csv.gz", index=False)
    LONG.to_json("s.jsonl", orient="records", lines=True)
    LONG.to_parquet("s.parquet", index=False)
    for path in "s.csv.gz", "s.jsonl", "s.parquet":
        assert_is_the_data(sweep.Problem.from_samples(path, 0.1))
    pd.DataFrame({"name": ["a", "b"], "prior_mean": [1, 2]}).to_parquet("priors.parquet")
    assert sweep.Problem.from_file("priors.parquet", prior_variance=1, sampling_variance=1, cost=1).names == (
        "a",
        "b",
    )
    LONG.to_csv("s.xz")
    for content, message in (
        (Path("s.xz").read_bytes(), "compressed with xz"),
        (pickle.dumps(LONG), "a pickle"),
        (LONG.to_json(orient="records"), "JSON"),
        (LONG.to_html(), "HTML"),
        (gzip.compress(b"a,b\n1,2\n")[:-6], "whole"),
        ('{"a": 1}\n{"a": ', "JSON Lines .line 2"),
    ):
        with pytest.raises(sweep.SweepError, match=message):
            read(content)
    for module in [name for name in sys.modules if name.startswith("pyarrow")]:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(sweep.SweepError, match="pip install pyarrow"):
        sweep.Problem.from_samples("s.parquet", 0.1)


def test_blanks_in_a_mapping_are_counted(capsys):
    sweep.Problem.from_samples({"a": [1, np.nan, 2], "b": [None, 1, 3]}, 0.1)
    assert "4 observations of 2 alternatives, leaving out 2 blank" in capsys.readouterr().err


def test_a_key_means_the_same_alternative_everywhere():
    keys = [(1, "x"), 2.5, 3.0]
    frame = pd.DataFrame({"1, x": [9.0, 9.5], 2.5: [1.0, 2.5], 3: [1.5, 2.0]})
    for observations in frame, {(1, "x"): [9.0], 2.5: [1.0], "3": [1.5]}:
        assert (
            sweep.Selector.from_scratch(keys, dict.fromkeys(keys, 0.1), observations=observations).best == 0
        )


def test_rows_of_a_grid_file_keep_their_names():
    Path("g.yaml").write_text("c: 1\nalternatives: [{name: 1.1, prior_mean: 1}, {name: 1.10, prior_mean: 0}]")
    assert [row["name"] for row in compose(["+grid=g.yaml"])[0]["grid"]["alternatives"]] == ["1.1", "1.10"]


def test_without_an_id_column_any_header_can_be_an_alternative():
    assert read("a,sample,b\n1,3,2\n4,4,1\n2,9,5\n", id_column=False).names == ("a", "sample", "b")


def test_sorted_ratings_are_no_settings():
    ratings = pd.DataFrame(
        {name: pd.Series(np.repeat([1, 2, 3], [20, 9, n])) for name, n in (("a", 5), ("b", 8))}
    )
    assert read(ratings.to_csv(index=False)).prior_mean == pytest.approx(ratings.mean().tolist())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("step,a,b\n1,.5,.2\n2,.7,.9\n3,.1,.4\n4,.6,.3\n", "steps of one run"),
        ("run,step,a,b\n1,1,.5,.2\n1,2,.7,.9\n2,1,.1,.4\n2,2,.6,.3\n", "Keep one row for each run"),
        ("name,step,value\na,1,.5\na,2,.7\na,3,.2\nb,1,.1\nb,2,.6\nb,3,.9\n", "steps of one run"),
        ("name,run1,run2,run3,weight\na,.5,.7,.2,3.5\nb,.1,.6,.9,8.5\n", "'weight' may not be runs"),
    ],
)
def test_steps_and_stray_columns_are_not_taken_for_runs(content, message):
    Path("runs.csv").write_text(content)
    with pytest.raises(sweep.SweepError, match=message):
        sweep.Problem.from_samples("runs.csv", 1)
