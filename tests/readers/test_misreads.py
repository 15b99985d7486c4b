"""Files that could pass for something else, each beside a look-alike that is read as it is."""

import itertools

import numpy as np
import pandas as pd
import pytest

import sweep
from tests.readers import test_table
from tests.readers.test_doubts import refusal
from tests.readers.test_roles import suggested
from tests.readers.test_samples import read

RNG = np.random.default_rng(4)
RUNS = pd.DataFrame(itertools.product(["small", "large"], range(1, 7)), columns=["model", "seed"])
RUNS["memory"] = RNG.normal(500, 20, 12).round(1)
MEANS = RUNS.groupby("model", sort=False).memory.mean().tolist()
WIDE = pd.DataFrame(RNG.normal(9, 2, (6, 3)).round(2), columns=["old", "new", "other"])
OUTCOMES = [71, 64, 83, 75, 68, 90, 87, 83, 95, 79, 92, 86]


def means(table, **options):
    return read(table.to_csv(index=False), **options).prior_mean.tolist()


def offered(table):
    """The means under each reading that the question offers."""
    return [pytest.approx(means(table, **reading)) for reading in suggested(refusal(table))]


@pytest.mark.parametrize(
    "form",
    [
        "{}%",
        "{},5 %",
        "{}.3 ms",
        "{} req/s",
        "0:04:{}",
        "1-02:03:{}",
        "1m{}s",
        "EUR {}",
        "{}/100",
        "tensor(0.{})",
    ],
)
def test_outcomes_with_units_are_not_passed_over(form):
    written = [form.format(each) for each in OUTCOMES]
    long = RUNS.assign(y=written)
    wide = WIDE.assign(y=written[:6])
    rows = WIDE.set_axis(["run1", "run2", "run3"], axis=1).assign(y=written[:6])
    rows.insert(0, "name", list("abcdef"))
    beside_a_counter = long.drop(columns="memory").rename(columns={"seed": "k"})
    for table in long, beside_a_counter, wide, wide.iloc[:, ::-1], rows:
        assert "'y'" in refusal(table).splitlines()[0]
    assert "'run4' holds" in refusal(rows.rename(columns={"y": "run4"}))
    assert offered(long) == [MEANS]


@pytest.mark.parametrize(
    "column",
    [
        pd.to_timedelta(OUTCOMES, unit="s"),
        *([pair[int(each % 2)] for each in OUTCOMES] for pair in (("FALSCH", "WAHR"), "LW")),
    ],
)
def test_durations_and_translated_truths_are_not_passed_over(column):
    with pytest.raises(sweep.SweepError, match="observations could be in 'y'"):
        sweep.Problem.from_samples(RUNS.assign(y=column), 0.1)


@pytest.mark.parametrize(
    "column",
    [
        [f"{each}fa9c1" for each in OUTCOMES],
        [f"{each}.log" for each in OUTCOMES],
        pd.date_range("2026-01-01", periods=12),
        [f"14:{minute}:07" for minute in range(10, 22)],
        np.repeat(["7B", "70B"], 6),
        RUNS.seed.map("{} kB".format),
        ["yes"] * 11 + ["no"],
    ],
    ids=["hashes", "files", "dates", "clock", "of the name", "of the case", "a rare mark"],
)
def test_other_text_raises_no_question(column):
    assert means(RUNS.assign(x=column)) == pytest.approx(MEANS)


@pytest.mark.parametrize(
    "value",
    [
        np.repeat([0.5, 8], 6),
        np.nan,
        [10, 20, 40, 80, 160, 320] * 2,
        [*np.linspace(0.1, 0.6, 6), *range(10, 70, 10)],
        [2, 8, 8, 2, 2, 8, 4, 4, 9, 9, 4, 9],
    ],
    ids=["constant", "empty", "one grid", "a grid each", "shuffled levels"],
)
def test_a_setting_called_value_is_not_the_observations(value):
    table = RUNS.assign(Value=value)
    assert "could be in 'memory', 'Value'" in refusal(table)
    assert MEANS in offered(table)


@pytest.mark.parametrize("value", [OUTCOMES, [each % 2 for each in OUTCOMES], np.sqrt(OUTCOMES)])
def test_observations_called_value_need_no_setting(value):
    table = RUNS.assign(value=value)
    assert means(table) == pytest.approx(table.groupby("model", sort=False).value.mean().tolist())


HEADER = "name,prior_mean,prior_sd,sampling_sd,cost\n"
DESIGNS = "old,10,1,2,0.1\nnew,12,2,4,0.3\nother,18,3,3,0.2\n"


@pytest.mark.parametrize(
    "row",
    [
        ",40,6,9,0.6",
        ",13.33,2,3,0.2",
        ",40,3.74,5.39,0.6",
        "Average,13.3,2,3,0.2",
        "Mittelwert,13,2,3,0.2",
        "合計,1,1,1,1",
        "Total (3 designs),40,6,9,0.6",
        "Overall,13.33,2,3,0.6",
        "Median,12,2,3,0.2",
        "Max,18,3,4,0.3",
        "Jumlah,40,6,9,0.6",
        "Rata-rata,13.33,2,3,0.2",
    ],
)
def test_a_row_of_statistics_is_no_alternative(row):
    for text, number in (f"{HEADER}{DESIGNS}{row}\n", 5), (f"{HEADER}{row}\n{DESIGNS}", 2):
        with pytest.raises(sweep.SweepError, match=f"row {number} .*looks like a total"):
            test_table.read(text)


def test_sums_are_found_between_groups_and_without_names():
    nameless = "".join(line.partition(",")[2] for line in f"{HEADER}{DESIGNS},40,6,9,0.6\n".splitlines(True))
    for text in nameless, f"{HEADER}{DESIGNS},40,6,9,0.6\n" + "".join(f"d{n},7,1,1,1\n" for n in range(5)):
        with pytest.raises(sweep.SweepError, match="row 5 looks like a total"):
            test_table.read(text)


@pytest.mark.parametrize(
    "rows",
    [
        *(f"{DESIGNS}{name},21,2,5,0.4\n" for name in ("", "Average", "Max", "moving average")),
        "low,100,1,2,0.1\nhigh,300,3,4,0.3\nmiddle,200,2,3,0.2\n",
        "a,1,1,1,1\nb,2,1,1,1\nc,3,1,1,1\nd,2,1,1,1\n",
        "a,0,1,1,1\nb,0,1,1,1\nmean,0,1,1,1\n",
    ],
)
def test_an_alternative_that_only_resembles_one_is_kept(rows):
    assert test_table.read(HEADER + rows).prior_mean.tolist() == [
        float(line.split(",")[1]) for line in rows.splitlines()
    ]


@pytest.mark.parametrize("label", ["Moyenne", "Overall", "Rata-rata"])
def test_a_row_of_means_is_found_in_each_layout_of_observations(label):
    for first, table in {
        "run": WIDE,
        "name": WIDE.set_axis(["run1", "run2", "run3"], axis=1).rename(index="d{}".format),
        "design": WIDE.set_axis(["mean", "sd", "n"], axis=1).assign(n=5).rename(index="d{}".format),
        "model": RUNS.set_index("model")[["memory"]],
    }.items():
        both = pd.concat([table, table.mean().round(2).to_frame(label).T]).rename_axis(first)
        assert label in refusal(both.to_csv()).splitlines()[0]


def test_unlabelled_means_are_found_above_the_runs_too():
    assert "its mean" in refusal(pd.concat([WIDE.mean().to_frame().T, WIDE]))


@pytest.mark.parametrize("shape", ["wide", "shuffled", "a run is missing", "long"])
def test_nested_settings_beside_the_algorithms_are_offered_as_such(shape):
    radii = {1000: [0.05, 0.07, 0.09, 0.13], 100: [0.14, 0.15, 0.16, 0.17], 5000: [0.02, 0.06, 0.1, 0.13]}
    table = pd.DataFrame([(n, r) for n in radii for r in radii[n] for _ in range(10)], columns=["N", "R"])
    algorithms = ["Fly", "Frog", "Greedy", "Rand1", "Rand2"]
    table[algorithms] = np.random.default_rng(5).poisson(9 / table[["R"]], (len(table), 5))
    table = {"shuffled": table.sample(frac=1, random_state=0), "a run is missing": table[1:]}.get(
        shape, table
    )
    right = table[algorithms].mean().tolist()
    assert right in offered(
        table.melt(["N", "R"], var_name="Algorithm", value_name="y") if shape == "long" else table
    )


def test_names_are_kept_when_they_follow_their_runs():
    table = WIDE.set_axis(["run1", "run2", "run3"], axis=1).assign(design=list("abcdef"))
    assert read(table.to_csv(index=False)).names == tuple("abcdef")
