"""Tables as people really save them."""

import datetime
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep

HEADER = ["name", "prior_mean", "prior_sd", "sampling_variance", "cost"]
ROWS = [["Café", 0.25, 1.5, 1250, 0.05], ["=1+1", -1.125, 0, 10.5, 0.125], ["a, b; $c$", 3, 2, 4, 1]]


def text(delimiter=",", decimal=".", header=HEADER, newline="\n"):
    def cell(value):
        value = value if isinstance(value, str) else str(value).replace(".", decimal)
        return f'"{value}"' if delimiter in value else value

    return "".join(delimiter.join(map(cell, row)) + newline for row in [header, *ROWS])


def read(content, **options):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return sweep.Problem.from_file("t.csv", **options)


def assert_is_the_table(problem):
    names, mean, sd, noise, cost = zip(*ROWS, strict=True)
    assert problem.names == names
    found = [problem.prior_mean, problem.prior_variance, problem.sampling_variance, problem.cost]
    np.testing.assert_array_equal(found, [mean, np.square(sd), noise, cost])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    ("delimiter", "decimal"), [(",", "."), (",", ","), (";", ","), (";", "."), ("\t", ","), ("|", ".")]
)
def test_encodings_and_dialects(encoding, delimiter, decimal):
    assert_is_the_table(read(text(delimiter, decimal, newline="\r\n").encode(encoding)))


@pytest.mark.parametrize(
    "content",
    [
        text(header=[" Name", "Prior Mean ", "PRIOR-SD", "samplingVariance", "Cost"]),
        "Designs, by cost\n\ncost\n" + text(),
        f"```csv\n{text()}```\n",
        "sep=;\n" + text(";", ","),
        text(newline="\n,,,,\n\n") + "# checked\n",
        text(newline="\r"),
        text(newline=",,\n"),
        text(header=[*HEADER, "notes", "mean wait"]),
        text().replace("1250", '"1,250"').replace("-1.125", "\u22121.125").replace("0.05", " $0.05 "),
        text(";", ",").replace("1250", "1.250"),
        text(";", ",").replace("1250", "1\u00a0250,0").replace("0,05", "5,0E-02"),
    ],
)
def test_untidy_files(content):
    assert_is_the_table(read(content))


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"]:
            cell.data_type = "s" if cell.value else cell.data_type
    book.save("t.xlsx")
    return sweep.Problem.from_file("t.xlsx")


def test_workbooks():
    assert_is_the_table(workbook([["Read me"]], [["Designs"], [], HEADER, *ROWS]))
    with pytest.raises(sweep.SweepError, match="each of the sheets"):
        workbook([HEADER, *ROWS], [HEADER, *ROWS])
    with pytest.raises(sweep.SweepError, match=r"row 2, column prior_mean holds '2026-05-01"):
        workbook([HEADER, ["a", datetime.date(2026, 5, 1), 1, 1, 1]])
    with pytest.raises(sweep.SweepError, match=r"row 2, column cost is empty.*formula"):
        workbook([HEADER, ["a", 1, 1, 1, "=B2"]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            text().replace("prior_sd", "prior_std"),
            "row 1: unknown column 'prior_std'. Did you mean 'prior_sd'",
        ),
        (text().replace("prior_mean", "piror_maen"), "Did you mean 'prior_mean'"),
        (text().replace("prior_mean", "mean"), "Did you mean 'prior_mean'"),
        (text().replace("cost", "Cost per run (EUR)"), "Did you mean 'cost'"),
        (text().replace("cost", "prior_variance"), "same quantity"),
        (text().replace("1250", "n/a"), "row 2, column sampling_variance holds 'n/a'"),
        (text().replace("1250", "NaN"), "row 2, column sampling_variance holds 'NaN'"),
        (text().replace("10.5", "10²"), "row 3, column sampling_variance holds"),
        (text().replace("1250", ""), "row 2, column sampling_variance is empty"),
        (text().replace("10.5", "10,5"), "row 3 has 6 cells"),
        (text().replace("0.05", "0"), "row 2, column cost must be positive"),
        (text().replace("1.5", "-1.5"), "row 2, column prior_sd must not be negative"),
        ("prior_mean;cost\n1.250;1\n", "row 2, column prior_mean holds '1.250', which could be 1.25 or 1250"),
        ('prior_mean,cost\n"1,250",1\n', "could be 1.25 or 1250"),
        (text() + "Total,1,1,1,1\n", "row 5 .* looks like a total"),
        (text().partition("\n")[2], "no header row"),
        (",".join(HEADER), "no rows"),
        ("", "no header row"),
        (b"\xd0\xcf\x11\xe0....", "old .xls"),
        (b"PK\x03\x04....", "not a readable .xlsx"),
        ("prior_mean,cost\n1,1\n", "no prior_variance column"),
    ],
)
def test_what_is_unclear_is_named(content, message):
    with pytest.raises(sweep.SweepError, match=message):
        read(content)


def test_stand_ins_and_other_code_pages():
    problem = read(
        "name\tprior_mean\nŁódź\t0,5\n".encode("cp1250"),
        prior_variance=1,
        sampling_variance=2,
        cost=3,
        encoding="cp1250",
    )
    assert (problem.names, problem.prior_mean[0], problem.cost[0]) == (("Łódź",), 0.5, 3)


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=5), st.sampled_from([",.", ";,", "\t."]))
def test_numbers_survive_exactly(means, dialect):
    lines = [f"{mean!r}{dialect[0]}1".replace(".", dialect[1]) for mean in means]
    problem = read("\n".join([f"prior_mean{dialect[0]}cost", *lines]), prior_variance=1, sampling_variance=1)
    assert problem.prior_mean.tolist() == means


TABLE = "name,prior_mean,prior_sd,sampling_sd,cost,notes\na,1,1,3,.05,ok\n{}\nc,3,1,3,.05,ok\n"


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("# b,2,1,3,.05", "ac"),
        ("#b,2,1,3,.05", "ac"),
        ('# new designs, added in May; the 12" ones, "later', "ac"),
        ("#1,2,1,3,.05", ["a", "#1", "c"]),
        ('b,2,1,3,.05,"two lines,\nof notes"', "abc"),
        ('b,2,1,3,.05,a 12" pipe', "abc"),
    ],
)
def test_comments_and_quotes_neither_lose_nor_invent_rows(line, names, caplog):
    assert read(TABLE.format(line)).names == tuple(names)
    assert ("skipping row 3" in caplog.text) == ("b,2" in line and line[0] == "#")


@pytest.mark.parametrize("rest", ["", 'd,4,1,3,.05,"ok"\n', 'd,4,1,3,.05,12"\n'])
def test_an_unclosed_quote_is_named(rest):
    with pytest.raises(sweep.SweepError, match="row 3 opens a quote"):
        read(TABLE.format('b,2,1,3,.05,"big pipe') + rest)


def test_a_commented_header_yields_to_the_real_one():
    assert read("# name,prior_sd,prior_mean,sampling_sd,cost\n" + TABLE.format("")).prior_mean.tolist() == [
        1,
        3,
    ]


@pytest.mark.parametrize(("stored", "recalculate"), [("<v>0</v>", "1"), ("<v></v>", "0"), ("<v>0</v>", "0")])
@pytest.mark.parametrize("row", [["b", "=1-1", 1, 1, 1], ["=A2", "=B2-B2", "=C2", "=D2", "=E2"]])
def test_formulas_need_a_result_that_was_calculated(row, stored, recalculate):
    book = openpyxl.Workbook()
    for cells in (HEADER, ["a", 1, 1, 1, 1], row):
        book.active.append(cells)
    book.calculation.fullCalcOnLoad = recalculate == "1"
    book.save("written.xlsx")
    with zipfile.ZipFile("written.xlsx") as source, zipfile.ZipFile("t.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb"<v ?/>|<v></v>", stored.encode(), source.read(name)))
    if (stored, recalculate) != ("<v>0</v>", "0"):
        with pytest.raises(sweep.SweepError, match=r"row 3, column prior_mean .* no saved result"):
            sweep.Problem.from_file("t.xlsx")
    else:
        assert sweep.Problem.from_file("t.xlsx").prior_mean.tolist() == [1, 0]


def test_a_sheet_with_one_quantity_could_be_the_table_too():
    with pytest.raises(sweep.SweepError, match="each of the sheets"):
        workbook([["design", "prior_mean"], ["a", 1]], [HEADER, *ROWS])


def test_a_known_alternative_needs_no_noise_and_no_cost():
    table = read("prior_mean,prior_sd,sampling_sd,cost\n1,0,,\n2,0,0,n/a\n0,1,3,0.05\n")
    for problem in (table, sweep.Problem([1, 2, 0], [0, 0, 1], [None, 0, 9], [np.nan, None, 0.05])):
        assert (problem.sampling_variance.tolist(), problem.cost.tolist()) == ([9] * 3, [0.05] * 3)
    with pytest.raises(sweep.SweepError, match="cost must be a finite number"):
        sweep.Problem(0, [0, 1], 1, None)


def test_series_are_matched_by_label_and_a_mask_is_refused():
    means, variances = pd.Series({"a": 1, "b": 2}), pd.Series({"b": 20, "a": 10})
    problem = sweep.Problem(means, variances, 1, 1)
    assert (problem.names, problem.prior_variance.tolist()) == (("a", "b"), [10, 20])
    assert sweep.Problem(means, variances, 1, 1, names=["b", "a"]).prior_mean.tolist() == [2, 1]
    frame = pd.DataFrame({"name": ["x", "y"], "mean": [2.0, 1.0], "variance": [3, 4]})
    problem = sweep.Problem(frame["mean"].sort_values(), frame["variance"], 1, 1, names=frame["name"])
    assert (problem.names, problem.prior_variance.tolist()) == (("y", "x"), [4, 3])
    for bad in (pd.Series({"a": 1, "c": 2}), np.ma.array([1, 2], mask=[0, 1]), np.float32("inf")):
        with pytest.raises(sweep.SweepError, match="prior_variance"):
            sweep.Problem(means, bad, 1, 1)
