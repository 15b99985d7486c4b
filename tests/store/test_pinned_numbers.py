"""Sweeps of every built-in rule that format 4 stored. A number that changes needs a new version."""

import shutil
import zipfile

import pytest
import xarray as xr

from tests.common import DATA, stored

FROZEN = DATA / "format-4" / "sweeps"
GRIDS = sorted(path.stem for path in FROZEN.glob("*.yaml"))


@pytest.mark.parametrize("grid", GRIDS)
def test_no_rule_changed_its_numbers_without_a_new_version(run, grid):
    shutil.copytree(FROZEN, ".", dirs_exist_ok=True)
    with zipfile.ZipFile("folders.zip") as archive:
        archive.extractall("released")
    expected = stored(f"released/{grid}")
    kept = run(f"+grid=./{grid}.yaml", f"out=released/{grid}", "dry_run=true")
    assert kept.complete.all()
    for found in kept, run(f"+grid=./{grid}.yaml"):
        xr.testing.assert_allclose(found[list(expected)], expected, rtol=1e-9, atol=1e-11)
