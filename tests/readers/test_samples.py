"""Raw observations, in the forms that people have them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from tests.common import assert_clear_error, command

RNG = np.random.default_rng(0)
DATA = {
    name: RNG.normal(mean, 2, size).round(3) for name, mean, size in (("a", 1, 9), ("b c", 2, 7), ("é", 0, 9))
}
WIDE = pd.DataFrame({name: pd.Series(values) for name, values in DATA.items()})
LONG = WIDE.melt(var_name="design", value_name="wait", ignore_index=False).dropna().sort_index(kind="stable")
SUMMARY = LONG.groupby("design", sort=False).wait.agg(["count", "mean", "std"])


def read(content, **options):
    Path("s.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return sweep.Problem.from_samples("s.csv", cost=0.1, **options)


def assert_is_the_data(problem, names=tuple(DATA)):
    expected = sweep.Problem.from_samples(DATA, cost=0.1)
    assert problem.names == names
    np.testing.assert_allclose(problem.prior_mean, [values.mean() for values in DATA.values()])
    np.testing.assert_allclose(problem.sampling_variance, expected.sampling_variance)
    np.testing.assert_allclose(problem.prior_variance * [9, 7, 9], expected.sampling_variance)


FRAMES = {
    "wide": WIDE,
    "wide, with runs": WIDE.rename_axis("replication").reset_index(),
    "wide, with seeds": WIDE.assign(seed=RNG.integers(10**6, size=9)),
    "wide, with labels": WIDE.rename(index="run {}".format),
    "wide, with dates": WIDE.set_axis(pd.date_range("2026-01-01", periods=9)),
    "wide, with a counter": WIDE.rename(index=lambda i: 101 + i).rename_axis("batch").reset_index(),
    "long": LONG,
    "long, values first": LONG[["wait", "design"]].set_axis(["y", "what"], axis=1),
    "long, with runs": LONG.rename_axis("rep").reset_index(),
    "long, with a counter": LONG.rename_axis("t").reset_index(),
    "rows": WIDE.T.rename(columns="rep {}".format).rename_axis("design"),
    "summary": SUMMARY,
    "summary of variances": SUMMARY.assign(std=SUMMARY["std"] ** 2).set_axis(["N", "Average", "Var"], axis=1),
    "summary of errors": SUMMARY.assign(std=SUMMARY["std"] / SUMMARY["count"] ** 0.5).rename(
        columns={"std": "SE"}
    ),
}


@pytest.mark.parametrize("form", FRAMES)
def test_frames_and_the_files_that_they_write(form, capsys):
    frame = FRAMES[form]
    assert_is_the_data(sweep.Problem.from_samples(frame, cost=0.1))
    assert capsys.readouterr().err.startswith("the DataFrame: 25 observations of 3 alternatives, ")
    for index in (True, False) if frame.index.dtype.kind == "i" else (True,):
        assert_is_the_data(read(frame.to_csv(index=index)))
        assert_is_the_data(
            read(frame.to_csv(index=index, sep=";", decimal=",", na_rep="NA").encode("utf-16"))
        )
        frame.to_excel("s.xlsx", index=index)
        assert_is_the_data(sweep.Problem.from_samples(Path("s.xlsx"), cost=0.1))


def test_other_frames_and_untidy_files():
    for frame in (
        WIDE.describe(),
        LONG.reset_index().pivot(index="index", columns="design"),
        LONG.set_index("design"),
    ):
        assert_is_the_data(sweep.Problem.from_samples(frame, cost=0.1))
    assert_is_the_data(read("Pilot of May\n\n# units: h\n" + WIDE.to_csv(index=False, sep="\t") + "\n\n"))
    assert_is_the_data(read(WIDE.rename(index=lambda i: i + 1).to_csv(index_label=False)))  # as R writes it
    assert_is_the_data(read(LONG.to_csv(index=False, header=False)))
    assert_is_the_data(read("design,wait\na,NA\n" + LONG.to_csv(index=False, header=False)))
    arms = "treatment", "control", "model"
    assert_is_the_data(read(WIDE.set_axis(arms, axis=1).to_csv(index=False)), arms)
    assert_is_the_data(read(LONG.assign(other=0.5).to_csv(), value_column="wait"))


def test_without_names():
    numbered = ("column 1", "column 2", "column 3")
    for options in ({}, {"sep": ";", "decimal": ","}, {"sep": " ", "na_rep": "nan"}):
        assert_is_the_data(read(WIDE.to_csv(index=False, header=False, **options)), numbered)
    assert_is_the_data(read(WIDE.to_csv(header=False)), ("column 2", "column 3", "column 4"))
    for index in (True, False):
        assert_is_the_data(read(WIDE.set_axis(range(3), axis=1).to_csv(index=index)), ("0", "1", "2"))
    assert_is_the_data(read(LONG.replace({"a": 5, "b c": 6, "é": 7}).to_csv(index=False)), ("5", "6", "7"))


def test_outcomes_of_zero_and_one_are_observations():
    outcomes = pd.DataFrame(np.random.default_rng(1).random((40, 2)) < 0.4, columns=["old", "new"])
    for text in (
        outcomes.to_csv(index=False),
        (outcomes * 1).to_csv(index=False),
        (outcomes * 1).to_csv(index=False, header=False),
    ):
        assert read(text).prior_mean.tolist() == pytest.approx(outcomes.mean().tolist())


@pytest.mark.parametrize(
    ("content", "setting", "answer", "k"),
    [
        (WIDE.set_axis([10, 20, 40], axis=1).to_csv(index=False), "header=", {"header": True}, 3),
        (WIDE.T.to_csv(header=False), "layout='rows'", {"layout": "rows"}, 3),
        ("beds,wait\n5,1.5\n5,2.5\n6,1.1\n6,0.7\n7,1.2\n7,0.9\n", "layout='long'", {"layout": "long"}, 3),
        ("control,treatment\n0,1\n1,1\n0,0\n1,0\n", "layout='long'", {"layout": "wide"}, 2),
        (
            "rate,score\n0.1,1.5\n0.1,2.5\n0.2,1.1\n0.2,0.7\n0.4,1\n0.4,2\n",
            "layout='long'",
            {"layout": "long"},
            3,
        ),
        ("1,0.5,0.7\n2,0.1,0.9\n3,0.4,0.2\n", "id_column=", {"id_column": True}, 2),
        (LONG.assign(other=0.5).to_csv(), "value_column=", {"value_column": 3}, 3),
        (LONG.assign(model=["x", "y"] * 12 + ["x"]).to_csv(), "name_column=", {"name_column": "model"}, 2),
    ],
)
def test_two_readings_are_a_question(content, setting, answer, k):
    with pytest.raises(sweep.SweepError, match=setting):
        read(content)
    assert read(content, **answer).k == k


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no observations"),
        ("a,b\n", "no observations"),
        ("a,b\n1.5,2\n2.5,x\n1,1\n", "row 3, column 'b' holds 'x'"),
        ("a,b\n1.5,2\n2.5,inf\n1,1\n", "row 3, column 'b'"),
        ("a,b\n1.5,2\n2.5,#DIV/0!\n1,1\n", "row 3, column 'b'"),
        ("name,value\na,inf\na,1\nb,2\n", "row 2, column 'value' holds 'inf'"),
        ("a,b\n1,5,2,5\n2,5,3,5\n", "row 2 has 4 cells"),
        ("a,a\n1.5,2\n2.5,3\n", "several alternatives are called 'a'"),
        ("a,b\n1.5,\n2.5,\n", "no observation of b"),
        ("a,b\n1.5,2.5\n", "needs two observations"),
        ("a,b,Total\n1.5,2,3.5\n2.5,3,5.5\n", "looks like a total"),
        ("run,a,b\n1,1.5,2\n2,2.5,3\nmean,2,2.5\n", "row 4 .* looks like a total"),
        ("name,value\na,1\na,2\n,3\n", "row 4, column 'name' is empty"),
        ("a,b\nh,h\n1.5,2\n2.5,3\n", "both rows 1 and 2"),
        ("name,mean,sd\na,1,1\nb,2,1\n", "needs one column each of count"),
        ("name,n,mean,sd\na,2.5,1,1\nb,2,2,1\n", "row 2, column 'n' must be a whole number"),
        ("name,prior_mean,cost\na,1,1\nb,2,1\n", "grid.alternatives"),
        ('name,value\na,1\na,"2\nb,3\nb,4\n', "row 3 opens a quote"),
    ],
)
def test_what_is_wrong_is_named(content, message):
    with pytest.raises(sweep.SweepError, match=message):
        read(content)


@given(st.lists(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=6), min_size=1, max_size=4))
def test_any_numbers_give_a_problem_with_their_means(groups):
    text = "name,value\n" + "".join(
        f"d{x},{value!r}\n" for x, values in enumerate(groups) for value in values
    )
    assert read(text).prior_mean == pytest.approx([np.mean(values) for values in groups], abs=1e-6)


def test_a_sweep_from_samples_answers_in_the_users_sign(shared_cluster):
    WIDE.to_csv("pilot.csv")
    settings = "grid.samples=pilot.csv", "policies=[kg1/kg_star,farsighted]", *shared_cluster.overrides
    assert_clear_error(command(*settings), "grid.c=0.01")
    done = command(*settings, "grid.c=0.002", "grid.minimize=true")
    problem = sweep.Problem.from_samples(DATA, cost=0.002)
    selector, result = sweep.Selector(problem, minimize=True), sweep.evaluate(problem.negated(), "farsighted")
    best, first = problem.names[selector.best], problem.names[selector.ask()]
    assert "25 observations of 3 alternatives, with cases in column 1; an alternative in each" in done.stderr
    assert f"Best now: '{best}', with the lowest mean, {problem.prior_mean.min():.6g}" in done.stdout
    learner = sweep.Selector.from_scratch(list(DATA), 1, observations=DATA, minimize=True)
    assert f"truly best is {learner.probability_best.max():.0%}" in done.stdout
    assert "paired" not in done.stdout.replace("paired comparison", "")
    bound = sweep.upper_bound(problem.negated(), "pairwise").value
    assert float(re.search(r"at most (\S+) short", done.stdout)[1]) > 0.95 * (
        bound - result.value + 1.9 * result.se
    )
    assert f"Start with '{first}'" in done.stdout
    assert f"for an expected {-result.value:.6g}" in done.stdout
    assert done.stdout.endswith(Path("outputs/pilot/advice.txt").read_text("utf-8"))
    advice = Path("outputs/pilot/advice.txt")
    from_a_worker = advice.read_text("utf-8")
    advice.unlink()
    assert "Nothing to compute" in command(*settings, "grid.c=0.002", "grid.minimize=true").stderr
    assert advice.read_text("utf-8") == from_a_worker
    assert "does not pay" in command(*settings, "grid.c=5", "plots=false").stdout


def test_the_advice_says_when_runs_look_paired(run):
    paired = WIDE.add(20 * np.random.default_rng(1).normal(size=9), axis=0)
    paired.to_csv("pilot.csv")
    run("grid.samples=pilot.csv", "grid.c=5", "policies=[]", "bounds=[simple]", "plots=false")
    advice = Path("outputs/pilot/advice.txt").read_text("utf-8")
    learner = sweep.Selector.from_scratch(list(DATA), 1, observations=paired, paired=True)
    assert f"truly best is {learner.probability_best[paired.mean().argmax()]:.0%}" in advice
    assert "The runs look paired" in advice
