"""Tables as people really save them."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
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
        (text().replace("10.5", "n/a"), "row 3, column sampling_variance holds 'n/a'"),
        (text().replace("10.5", "NaN"), "row 3, column sampling_variance holds 'NaN'"),
        (text().replace("10.5", "10²"), "row 3, column sampling_variance holds"),
        (text().replace("10.5", ""), "row 3, column sampling_variance is empty"),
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
