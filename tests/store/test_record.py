"""The record of finished units."""

import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from sweep.store.record import Record
from tests.common import assert_same_bits, computed, stored


def test_the_units_of_many_runs_are_all_found_unless_they_are_damaged_later(tmp_path):
    units = {bytes([run]) * 16: np.arange(run + 1.0) for run in range(40)}
    for key, values in units.items():
        with closing(Record(tmp_path)) as record:
            record.append([(key, values)])
            assert np.array_equal(record.get(key), values)
    with closing(Record(tmp_path)) as record:
        assert all(np.array_equal(record.get(key), values) for key, values in units.items())
        first = min(tmp_path.glob("*.log"))
        first.write_bytes(first.read_bytes()[:-3])
        assert record.get(bytes(16)) is None


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\n", b"\r\r\n"),
        lambda text: text.replace(b"\n", b"\r"),
        lambda text: text.replace(b"\n", b"\r\n", 1),
        lambda text: b"\xef\xbb\xbf" + text.rstrip(),
    ],
    ids=["CRLF", "converted twice", "CR", "mixed", "saved by an editor"],
)
def test_the_ends_of_lines_may_change(tmp_path, change):
    units = {bytes([number]) * 16: np.arange(float(number)) for number in range(5)}
    with closing(Record(tmp_path)) as record:
        record.append(units.items())
    (path,) = tmp_path.iterdir()
    path.write_bytes(change(path.read_bytes()))
    with closing(Record(tmp_path)) as record:
        assert record.damaged == 0
        assert all(np.array_equal(record.get(key), values) for key, values in units.items())


def test_two_copies_of_a_folder_grow_apart_and_merge_even_through_crlf(run, capsys):
    grid = "grid.log_c=-3", "bounds=[whittle]", "policies=[]", "plots=false"
    run(*grid, "grid.k=2", "out=here")
    shutil.copytree("here", "there")
    run(*grid, "grid.k=3", "out=here")
    run(*grid, "grid.k=4", "out=there")
    for path in filter(Path.is_file, Path("there").rglob("*")):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    shutil.copytree("there", "here", dirs_exist_ok=True)
    capsys.readouterr()
    run(*grid, "grid.k=2,3,4", "out=here")
    assert computed(capsys.readouterr().err) == (0, 0)
    assert_same_bits(stored("here"), run(*grid, "grid.k=2,3,4", "out=scratch"))
