"""Where the cells allow two readings, the reader asks or says so, and what it asks can be answered."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from tests.readers.test_samples import WIDE, read


def refusal(table, **options):
    with pytest.raises(sweep.SweepError) as caught:
        read(table if isinstance(table, str) else table.to_csv(index=False), **options)
    return str(caught.value)


def choices(message, setting):
    return [ast.literal_eval(each) for each in re.findall(rf"^  {setting}=(.*?)  #", message, re.M)]


def crossed(headers, blocks, names, effect=1):
    """Every name meets every block once, and only the names make a difference."""
    rng = np.random.default_rng(1)
    rows = [
        (b, name, round(rng.normal(5 + effect * x, 0.3), 2)) for b in blocks for x, name in enumerate(names)
    ]
    return pd.DataFrame(rows, columns=[*headers, "y"])


@pytest.mark.parametrize(
    "table",
    [
        crossed(["fold", "threads"], ["F1", "F2", "F3"], [1, 2, 3, 4], effect=0),
        crossed(["subject", "dose"], ["Ann", "Bo", "Cy"], [0, 1, 2], effect=0),
        crossed(["town", "tills"], ["Ayr", "Ely", "Rye", "Hay"], [1, 2, 3]),
        crossed(["town", "solver"], ["Ayr", "Ely", "Rye", "Hay"], [1, 2, 3], effect=0),
        crossed(["scenario", "rule"], ["dry", "wet", "icy"], ["edd", "spt"]),
    ],
)
def test_cases_do_not_become_the_names(table):
    name = table.columns[1]
    assert name in choices(refusal(table), "name_column")
    problem = read(table.to_csv(index=False), name_column=name)
    assert problem.prior_mean == pytest.approx(table.groupby(name).y.mean().tolist())


@pytest.mark.parametrize(("header", "is_guess"), [("rule", True), ("design", False)])
def test_names_beside_a_counter_are_read_with_a_note_unless_their_header_tells(header, is_guess, capsys):
    assert read(crossed(["k", header], [1, 2, 3, 4], ["edd", "spt"]).to_csv(index=False)).k == 2
    assert (f"guessing that the names are in '{header}'" in capsys.readouterr().err) == is_guess


@pytest.mark.parametrize(
    "odd",
    [np.geomspace(0.1, 4, 9), np.geomspace(4, 0.1, 9), [0, 0, 1, 2, 2, 3, 5, 6, 9], np.arange(9) == 4],
    ids=["rising", "falling", "running count", "flag"],
)
def test_a_clock_or_a_flag_is_no_alternative(odd):
    assert "'x' could be a setting, a flag or a clock" in refusal(WIDE.assign(x=odd))
    assert read(WIDE.assign(x=odd).to_csv(index=False), value_column=[*WIDE, "x"]).k == 4


def test_columns_that_are_all_sorted_are_read_with_a_note(capsys):
    assert read(WIDE.apply(np.sort).to_csv(index=False)).prior_mean == pytest.approx(WIDE.mean().tolist())
    assert "running totals" in capsys.readouterr().err


def test_a_first_column_that_could_be_seeds_gets_a_note(capsys):
    assert read("x,a\n815,1.5\n42,2.5\n977,0.5\n").k == 2
    assert "guessing that 'x' is an alternative" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("header", "usual", "rare"),
    [("state", "done", "crashed"), ("notes", "", "warm-up"), ("exit", 0, 137), ("valid", True, False)],
)
@pytest.mark.parametrize("options", [{}, {"case_column": False}])
def test_a_column_that_marks_some_rows_is_pointed_out(header, usual, rare, options, capsys):
    table = crossed(["rep", "design"], range(8), ["old", "new"])
    table[header] = [rare if row == 5 else usual for row in table.index]
    read(table.to_csv(index=False), value_column="y", **options)
    assert re.search(f"note: .* pooling the rows over '{header}' .*{rare}", capsys.readouterr().err)


def test_a_measure_that_is_written_with_units_is_pointed_out(capsys):
    read("design,wait,served\na,12 ms,7\na,15 ms,9\nb,11 ms,4\nb,19 ms,8\n", value_column="served")
    assert "'wait' (12 ms, 15 ms, 11 ms, 19 ms) is ignored as text" in capsys.readouterr().err


def scores(headers, means):
    return pd.DataFrame(np.random.default_rng(2).normal(means, 0.1, (8, len(means))), columns=headers)


@pytest.mark.parametrize(
    "table",
    [
        scores(["knn.RMSE", "knn.MAE", "svm.RMSE", "svm.MAE"], [1, 1, 1, 1]),
        scores(["oldWait", "oldCost", "newWait", "newCost", "n"], [1, 1, 1, 1, 1]),
        scores(["speed (a)", "mass (a)", "speed (b)", "mass (b)"], [1, 9, 1, 9]),
    ],
)
def test_two_measures_are_not_ranked_together(table):
    message = refusal(table)
    assert "several measures" in message
    assert f"value_column={list(table.columns[0:4:2])}" in message


def test_two_crossed_settings_are_read_with_a_note(capsys):
    assert read(scores(["a_x", "a_y", "b_x", "b_y"], [1, 1.2, 1.4, 1.6]).to_csv(index=False)).k == 4
    assert "one measure" in capsys.readouterr().err


@given(st.permutations(["plot", "kind", "tons", "rain", "row"]), st.booleans())
def test_the_columns_that_a_question_lists_lead_to_the_right_means(order, header):
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"plot": np.repeat(["n", "s"], 12), "kind": ["oat", "rye", "soy"] * 8})
    table = table.assign(tons=rng.integers(9, 99, 24), rain=rng.random(24), row=[1, 2] * 12)[order]
    message = refusal(text := table.to_csv(index=False, header=header))
    name, value = (each if header else order.index(each) + 1 for each in ("kind", "tons"))
    assert name in choices(message, "name_column")
    assert value in choices(message, "value_column")
    assert False in choices(message, "case_column")
    assert "# oat, rye, soy" in message
    problem = read(text, name_column=name, value_column=value, case_column=False)
    assert problem.prior_mean == pytest.approx(table.groupby("kind").tons.mean().tolist())


def test_scores_with_their_errors_can_be_read_as_a_summary():
    text = "model,items,f1,f1_stderr\na,400,0.71,0.02\nb,400,0.75,0.02\n"
    assert "layout='summary'" in refusal(text)
    problem = read(text, layout="summary", value_column=["items", "f1", "f1_stderr"])
    assert problem.prior_mean.tolist() == [0.71, 0.75]
    assert problem.prior_variance == pytest.approx(0.02**2, rel=0.01)
    assert "count, mean" in refusal("id,mean,n,sd\na,3,4,1\n", layout="summary", value_column=[2, 3, 4])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("arm,seed,y\n,1,0.5\n,2,0.7\n,1,0.2\n,2,0.9\n", "'arm', where every cell is empty"),
        ("tag,took,y\nv1,21ms,0.5\nv2,34ms,0.7\nv3,9ms,0.2\n", "needs two runs"),
    ],
)
def test_where_no_reading_works_the_cause_is_named(text, cause):
    assert cause in refusal(text)
