"""What format 1 stored still opens whole, and a method's version changes when its numbers do."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import sweep
from tests.common import DATA, recorded_keys, stored

FROZEN = DATA / "format-1"
OVERRIDES = f"+grid={FROZEN / 'grid.yaml'}", "bounds=[simple,lagrangian,whittle,dual]", "plots=false"


def test_a_stored_sweep_is_read_whole_with_nothing_to_compute():
    shutil.copytree(FROZEN / "sweep", "out")
    expected = xr.open_zarr(FROZEN / "sweep" / "results.zarr").load()
    assert sweep.run(*OVERRIDES, "out=out", "dry_run=true").complete.all()
    xr.testing.assert_equal(sweep.run(*OVERRIDES, "out=out")[list(expected)], expected)
    assert recorded_keys("out") == recorded_keys(FROZEN / "sweep")


def test_no_method_changed_its_numbers_without_a_new_version(run):
    expected = stored(FROZEN / "sweep").drop_vars("best_policy")
    xr.testing.assert_allclose(run(*OVERRIDES)[list(expected)], expected, rtol=1e-9, atol=1e-11)


def test_a_saved_selector_opens():
    selector = sweep.Selector.from_json(Path(FROZEN, "selector.json").read_text())
    assert (selector.best, selector.cost, selector.ask()) == (1, 0.05, 0)
    assert selector.posterior.mean == pytest.approx([1 / 11, -0.1 / 11])
