"""Find a variable in a sweep's dataset, and select from it, with errors that say what there is."""

import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sweep import errors
from sweep.errors import SweepError
from sweep.families.grid import value_text
from sweep.inputs.sizes import is_several
from sweep.methods.measures import Measure, On, describe
from sweep.store.folder import RESULTS

RULES = "rule", "policy"
_FURTHER = *RULES, "budget", "bound", "alternative", "d", "quantile", "pcs_level"  # than the grid's axes


def grid_axes(dataset: xr.Dataset) -> list[str]:
    if "complete" in dataset:
        return list(map(str, dataset["complete"].dims))
    return [str(each) for each in dataset.dims if each not in _FURTHER]


def own_measures(dataset: xr.Dataset) -> list[str]:
    return list(json.loads(dataset.attrs.get("measures", "[]")))


def measure_of(dataset: xr.Dataset, variable: str) -> Measure:
    return describe(variable.removeprefix("result_"), own_measures(dataset))


def opened(results: Any) -> xr.Dataset:
    """A dataset, or the path of one or of its sweep's folder."""
    if isinstance(results, str | os.PathLike):
        path = Path(results) / RESULTS if Path(results, RESULTS).is_dir() else Path(results)
        try:
            results = xr.open_zarr(path, chunks=None, consolidated=True)
        except (OSError, ValueError, KeyError):
            raise SweepError(f"there are no results in {path}. Give the folder of a sweep.") from None
    if not isinstance(results, xr.Dataset):
        raise SweepError(
            f"results must be a sweep's whole dataset or its folder, not a {type(results).__name__}."
        )
    return results


def variable_in(dataset: xr.Dataset, measure: Any) -> str:
    """The prefix of a budget may be left out, where no policy has that measure."""
    names = [str(name) for name, each in dataset.data_vars.items() if each.dtype.kind == "f" and each.size]
    for name in (
        (measure, f"result_{measure}", f"{On.BUDGETS.prefix}{measure}") if isinstance(measure, str) else ()
    ):
        if name in names:
            return name
    raise errors.unknown("measure", measure, [name for name in names if not name.endswith("_se")])


def coordinate_of(values: xr.DataArray, name: Any) -> str:
    """A dimension, or other labels of one. `risk` stands for `policy_risk`."""
    names = [str(each) for each, labels in values.coords.items() if labels.ndim == 1]
    for each in (name, *(f"{prefix}_{name}" for prefix in RULES)):
        if each in names:
            return str(each)
    raise errors.unknown(f"dimension of {values.name}:", name, names)


def selected(dataset: xr.Dataset, variable: str, selection: Mapping[str, Any]) -> xr.Dataset:
    """Each keyword has one value or a list. All dimensions stay."""
    for name, given in selection.items():
        labels = dataset[coordinate_of(dataset[variable], name)]
        wanted = list(given) if is_several(given) else [given]
        places = dict.fromkeys(place for each in wanted for place in _places(labels, each))
        if not places:
            raise SweepError(f"{name} is empty. Select at least one value.")
        dataset = dataset.isel({labels.dims[0]: list(places)})
    return dataset


def _places(labels: xr.DataArray, value: Any) -> list[int]:
    value = value.item() if isinstance(value, np.generic | np.ndarray | xr.DataArray) else value
    is_number = labels.dtype.kind == "f" and isinstance(value, int | float)
    places = [
        place
        for place, label in enumerate(labels.values.tolist())
        if label == value or (is_number and np.isclose(label, value, rtol=1e-9, atol=0))
    ]
    if not places:
        raise errors.unknown(f"{labels.name}", value, map(value_text, dict.fromkeys(labels.values.tolist())))
    return places


def check_decided(values: xr.DataArray, decided: Collection[str | None], ways: str) -> None:
    named = [each for each in decided if each]
    if len(set(named)) < len(named):
        raise SweepError(f"give each dimension once, not {errors.listed(named)}.")
    for name in (each for each in values.dims if each not in decided and values.sizes[each] > 1):
        labels = values[name].values.tolist()
        raise SweepError(
            f"{values.name} has several values of {name} ({errors.listed(map(value_text, labels))}), which "
            f"is left undecided. Select one, as in {name}={labels[0]!r}, or give '{name}' as {ways}."
        )
