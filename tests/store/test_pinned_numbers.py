"""Sweeps that formats 4 and 5 stored. A number that changes needs a new version."""

import re
import shutil
import zipfile

import numpy as np
import pytest

from tests.common import DATA, stored

FROZEN = DATA / "format-4" / "sweeps"
GRIDS = sorted(path.stem for path in FROZEN.glob("*.yaml"))

# These had a floor also where none binds.
CORRECTED = ["sample_floor", "samples_over_floor", "samples_over_floor_se"]
# The grid `rare` has far rivals, whose worlds were drawn too seldom.
WEIGHED = "pcs|pfs|opportunity_cost|effective_errors"


def released(grid):
    results = stored(f"released/{grid}").drop_vars(CORRECTED, errors="ignore")
    return results.drop_vars([name for name in results if grid == "rare" and re.search(WEIGHED, name)])


def without(results, **words):
    """Leave out the labels of each dimension that have one of some words."""
    for dimension in words.keys() & results.dims:
        labels = results[dimension].values.tolist()
        results = results.sel({dimension: [each for each in labels if not re.search(words[dimension], each)]})
    return results


def assert_as_released(found, expected, **left_out):
    found, expected = (without(each, **left_out) for each in (found[list(expected)], expected))
    for name in expected:
        if expected[name].dtype.kind == "f":
            np.testing.assert_allclose(found[name], expected[name], rtol=1e-9, atol=1e-11, err_msg=name)


@pytest.fixture(params=GRIDS)
def grid(request):
    shutil.copytree(FROZEN, ".", dirs_exist_ok=True)
    with zipfile.ZipFile("folders.zip") as archive:
        archive.extractall("released")
    return request.param


def test_no_rule_changed_its_numbers_without_a_new_version(run, grid):
    assert_as_released(run(f"+grid=./{grid}.yaml"), released(grid), rule="aoap", policy="aoap")


def test_stored_work_is_used_unless_it_has_a_new_version(run, grid):
    expected, kept = released(grid), run(f"+grid=./{grid}.yaml", f"out=released/{grid}", "dry_run=true")
    if grid == "rare":
        assert kept.budget_pfs.sel(case="normal").isnull().all()
        expected, kept = (each.sel(case="coins", top=1) for each in (expected, kept))
    by_rule = [name for name in expected if {"rule", "policy"} & {*expected[name].dims}]
    of_one_rule = [name for name in by_rule if not re.search("difference|floor", name)]
    assert_as_released(kept, expected[of_one_rule], rule="aoap", policy="aoap", case="unshuffled")
    if grid == "one":
        assert kept.budget_pcs.sel(rule="aoap").isnull().all()
        assert kept.budget_pcs.sel(case="unshuffled").isnull().all()


@pytest.mark.parametrize("name", ["problems", "truths"])
def test_stored_sweeps_with_beta_priors_open_and_keep_their_numbers(run, name):
    with zipfile.ZipFile(DATA / "format-5" / "folders.zip") as archive:
        archive.extractall("released")
    grid, expected = f"+grid={DATA / 'format-5' / name}.yaml", stored(f"released/{name}")
    assert_as_released(run(grid, f"out=released/{name}", "dry_run=true"), expected)
    assert_as_released(run(grid), expected)
