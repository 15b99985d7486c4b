"""xarray's everyday calls work on what `sweep.run` returns, and give the same on what it stores."""

import shutil

import numpy as np
import pytest
import xarray as xr

import sweep
from tests.common import DATA, recorded_keys, stored

POLICIES, SIZES = ["kg1/kg1", "equal/budget_20"], ["two", "três"]


def sized(size, cost):
    return sweep.Problem([0] * (2 + SIZES.index(size)), 1, 10, cost)


@pytest.fixture(scope="module")
def forms(shared_cluster, tmp_path_factory):
    """The same results as returned, as loaded from the store, and as opened lazily."""
    out = tmp_path_factory.mktemp("labels") / "out"
    returned = sweep.run(
        *shared_cluster.overrides,
        grid={"family": sized, "size": SIZES, "cost": [0.05, 0.1]},
        bounds=["simple", "lagrangian"],
        policies=POLICIES,
        mc={"replications": 64},
        plots=False,
        out=out,
    )
    return returned, xr.open_zarr(out / "results.zarr").load(), xr.open_zarr(out / "results.zarr")


def halves(results):
    return [results.sel(size=[size]) for size in SIZES]


def through_netcdf(results):
    results.to_netcdf("copy.nc", engine="scipy")
    return xr.load_dataset("copy.nc", engine="scipy")


def through_zarr(results):
    results.drop_encoding().to_zarr("copy.zarr", zarr_format=2, mode="w")
    return xr.open_zarr("copy.zarr")


CALLS = {
    "sel": lambda r: r.sel(size="três", policy=POLICIES[::-1]),
    "sel by a variable": lambda r: r.value.sel(policy=r.best_policy.compute()),
    "drop_sel": lambda r: r.drop_sel(bound="simple"),
    "idxmax": lambda r: r.value.idxmax("policy"),
    "idxmin": lambda r: r.upper_bound.idxmin("bound"),
    "where": lambda r: r.where(r.cost > 0.07),
    "where and drop": lambda r: r.where(r.policy != "kg1/kg1", drop=True),
    "isin": lambda r: r.best_policy.isin(["kg1/kg1"]),
    "str": lambda r: r.policy.str.startswith("kg"),
    "merge": lambda r: xr.merge(halves(r), join="outer", compat="no_conflicts"),
    "combine_first": lambda r: xr.Dataset.combine_first(*halves(r)),
    "concat": lambda r: xr.concat(halves(r), "size", data_vars="all"),
    "align": lambda r: xr.align(*halves(r), join="outer")[0],
    "reindex": lambda r: r.reindex(size=["a label that is longer than any other", "two"]),
    "shift": lambda r: r.shift(cost=1),
    "groupby": lambda r: r.value.groupby(r.best_policy.compute()).mean(),
    "sortby": lambda r: r.sortby("policy"),
    "stack": lambda r: r.stack(point=["size", "cost"]).unstack(),
    "to_dataframe": lambda r: r[["value", "best_policy"]].to_dataframe().to_xarray(),
    "to_netcdf": through_netcdf,
    "to_zarr": through_zarr,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_call_gives_the_same_on_every_form(forms, call):
    returned, *others = (call(form).compute() for form in forms)
    for other in others:
        xr.testing.assert_equal(other, returned)


def test_idxmax_names_the_best_policy(forms):
    for form in forms:
        assert form.value.idxmax("policy").values.tolist() == form.best_policy.values.tolist()


def test_the_names_of_a_table_and_an_empty_list_of_labels():
    rows = [{"name": name, "prior_mean": mean} for name, mean in (("é", 0), ("the best", 1))]
    sweep.run(grid={"alternatives": rows, "c": 1}, bounds=[], policies=[], plots=False, out="out")
    named = stored("out").swap_dims(alternative="alternative_name")
    assert named.alternative_prior_mean.idxmax().item() == "the best"
    assert named.where(named.alternative_prior_mean > 0, drop=True).alternative_name.item() == "the best"


def test_a_released_folder_is_rewritten_in_the_usable_form_from_its_record():
    frozen = DATA / "format-1"
    shutil.copytree(frozen / "sweep", "out")
    before = stored("out")
    sweep.run(
        f"+grid={frozen / 'grid.yaml'}", "bounds=[simple,whittle]", "policies=[]", "plots=false", "out=out"
    )
    after = stored("out")
    assert np.unique(after.upper_bound.idxmin("bound")).tolist() == ["whittle"]
    assert np.array_equal(after.upper_bound, before.upper_bound.sel(bound=["simple", "whittle"]))
    assert recorded_keys("out") == recorded_keys(frozen / "sweep")
