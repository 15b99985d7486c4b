"""Each format is read or refused by its name, within the limits, and in time that is linear in its size."""

import gzip
import json
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import sweep
from sweep.readers import limits
from sweep.readers.formats import plain_tail, text
from sweep.readers.layouts.headers import cells_of_file
from sweep.readers.observations import read_samples
from sweep.readers.questions import Reading
from tests.readers import test_table
from tests.readers.test_samples import DATA, LONG, assert_is_the_data, read

LISTS = {name: values.tolist() for name, values in DATA.items()}
WRITERS = {
    "s.csv": lambda path: LONG.to_csv(path, index=False),
    "s.csv.gz": lambda path: LONG.to_csv(path, index=False, lineterminator="\r"),
    "s.jsonl": lambda path: LONG.to_json(path, orient="records", lines=True),
    "s.parquet": lambda path: LONG.to_parquet(path, index=False),
    "s.xlsx": lambda path: LONG.to_excel(path, index=False),
}


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", " \n", "\n\n"])
def test_any_number_of_comments_with_any_line_ends(end):
    """A pattern that backtracks over the comments would never end."""
    comments = "Pilot\n" + "# setting = on\n" * 1000
    assert_is_the_data(read((comments[6:] + LONG.to_csv(index=False)).replace("\n", end)))
    test_table.assert_is_the_table(test_table.read((comments + test_table.text()).replace("\n", end)))


def test_a_long_cell_is_no_long_wait():
    with pytest.raises(sweep.SweepError, match="not a number"):
        read(f"name,value\na,1\na,2\nb,3\nb,${' ' * 100_000}x\n")


@pytest.mark.parametrize("path", WRITERS)
@pytest.mark.parametrize(
    ("what", "most"), [("bytes", 200), ("rows", 20), ("columns", 1), ("cells", 40), ("names", 2)]
)
def test_each_limit_holds_in_each_format(path, what, most, monkeypatch):
    WRITERS[path](path)
    assert_is_the_data(sweep.Problem.from_samples(path, 0.1))
    monkeypatch.setitem(limits.MOST, what, most)
    with pytest.raises(sweep.SweepError, match=f"more than {most} {what}, the limit"):
        sweep.Problem.from_samples(path, 0.1)


@pytest.mark.parametrize("suffix", ["gz", "parquet", "xlsx"])
def test_bytes_are_counted_after_decompression(suffix, monkeypatch):
    table, path = pd.DataFrame({"name": [f"{n}{'a' * 30_000}" for n in range(9)], "cost": 1}), f"t.{suffix}"
    {"gz": table.to_csv, "parquet": table.to_parquet, "xlsx": table.to_excel}[suffix](path)
    monkeypatch.setitem(limits.MOST, "bytes", 200_000)
    assert Path(path).stat().st_size < 200_000
    with pytest.raises(sweep.SweepError, match="200,000 bytes"):
        sweep.Problem.from_file(path)


def test_too_many_rows_are_refused_before_they_are_split(monkeypatch):
    monkeypatch.delattr(text, "delimited")
    with pytest.raises(sweep.SweepError, match="5,000,000 rows"):
        read(gzip.compress(b"a,1\n" * 5_000_001, 1))


def test_one_long_row_counts_for_all_that_it_would_pad():
    with pytest.raises(sweep.SweepError, match="25,000,000 cells"):
        read("1.5,2.5\n" * 6000 + "1," * 6000)


def test_running_out_of_memory_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(text, "lines_of", lambda *_: bytearray(2**60))
    for reader in read, test_table.read:
        with pytest.raises(sweep.SweepError, match=r"too large for .* memory"):
            reader("a,b\n")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("YAML", yaml.safe_dump(LISTS)),
        ("YAML", yaml.safe_dump(LISTS, default_flow_style=True)),
        ("YAML", yaml.safe_dump(LONG.to_dict("records"), explicit_start=True)),
        ("YAML", yaml.safe_dump(LONG.to_dict("records"), default_flow_style=None)),
        ("JSON", json.dumps(LISTS)),
        ("JSON", json.dumps(LISTS, indent=2)),
        ("JSON", json.dumps(LISTS["a"])),
        ("TOML", "[runs]\nold = [4.1, 5.3]\nnew = [3.9, 5.0]\n"),
    ],
)
def test_nested_text_is_refused_by_its_name_under_any_suffix(name, content):
    for saved in content.encode(), content.replace("\n", "\r\n").encode("utf-16"):
        with pytest.raises(sweep.SweepError, match=f"is {name}"):
            read(saved)


def test_decimals_are_numbers():
    frame = LONG.assign(wait=[Decimal(f"{value:.3f}") for value in LONG.wait])
    frame.to_parquet("s.parquet")
    for data in frame, "s.parquet", pd.read_parquet("s.parquet", dtype_backend="pyarrow"):
        assert_is_the_data(sweep.Problem.from_samples(data, 0.1))


def test_a_program_hears_of_the_columns_that_a_table_ignores():
    Path("t.csv").write_text("name,gain,prior_sd,sampling_sd,cost\nold,10.5,1,2,0.1\n")
    program = "import sweep; sweep.Problem.from_file('t.csv')"
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stderr
    assert "ignoring the columns 'gain'. Without a column 'prior_mean', every prior mean is 0" in said


@pytest.mark.parametrize(
    ("row", "old", "new"),
    [
        *(
            (0, "case", "case"),
            (300, "\n", "\n\n"),
            (300, "c", "# c"),
            (300, "c", "total"),
            (300, "\n", ",1\n"),
        ),
        *(
            (row, ",", f",{cell},")
            for row in (5, 199, 300)
            for cell in ("", "nan", "1e999", "1_0", "x", '"1,5"', " 2")
        ),
    ],
)
def test_a_large_file_is_read_as_a_small_one_is(monkeypatch, row, old, new):
    runs = np.random.default_rng(0).normal(size=(320, 24)).round(4)
    lines = [",".join(["case", *(f"m{x}" for x in range(24))]) + "\n"]
    lines += [",".join([f"c{at}", *map(str, own)]) + "\n" for at, own in enumerate(runs)]
    lines[row] = (
        re.sub(",[^,]*,", new, lines[row], count=1) if old == "," else lines[row].replace(old, new, 1)
    )
    Path("runs.csv").write_text("".join(lines))

    def read():
        try:
            samples = read_samples("runs.csv", Reading())
        except sweep.SweepError as error:
            return str(error)
        return samples.keys, [(each.values.tolist(), each.cases.tolist()) for each in samples.runs]

    as_texts = read()
    monkeypatch.setattr(plain_tail, "FEWEST_CELLS", 0)
    assert read() == as_texts
    assert row or isinstance(cells_of_file("runs.csv", None, None).columns[1].cells, memoryview)
