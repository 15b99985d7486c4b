"""The results as an xarray dataset, and as `results.zarr`."""

import json
from collections import defaultdict
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sweep.config.settings import Settings
from sweep.studies.results import Results
from sweep.studies.study import Coordinate
from sweep.version import FORMAT_VERSION, VERSION

_COORDINATES = {
    "k": "number of alternatives",
    "c": "cost of a sample, or the factor on a table's costs",
    "log_c": "natural logarithm of c",
    "delta": "amount added to the last alternative's prior mean",
    "prior_variance": "prior variance of each alternative",
    "top": "number of alternatives that are selected",
    "sampling_variance": "variance of one sample",
}
_LIBRARIES = ("numpy", "scipy", "numba", "dask", "distributed", "xarray", "zarr", "hydra-core")
_CHUNK_BYTES = 2**24


def to_dataset(results: Results, settings: Settings) -> xr.Dataset:
    grid = results.grid
    variables: dict[str, Any] = {}
    for name, (meaning, dimensions, without, _) in results.variables.items():
        variable = xr.Variable([*grid.axes, *dimensions], results.arrays[name], {"long_name": meaning})
        variables[results.stored_name(name)] = variable.isel({without: 0}) if without else variable
    meanings = defaultdict(lambda: "argument of the family", _COORDINATES if grid.is_papers else {})
    labels = {name: Coordinate(meanings[name], values) for name, values in grid.axes.items()}
    for name, (axis, values) in grid.further_coordinates().items():
        labels[name] = Coordinate(meanings.get(name, f"{name} of the {axis}"), values, axis)
    if grid.table:
        labels["alternative"] = Coordinate("row of the table of alternatives, from 0", range(grid.table.rows))
        columns: dict[str, Any] = dict(grid.table.columns)
        if grid.table.names:
            columns["name"] = np.array(grid.table.names, object)
        for name, column in columns.items():
            variables[f"alternative_{name}"] = (
                "alternative",
                column,
                {"long_name": f"{name} in the table of alternatives"},
            )
    coordinates = {
        name: (along or name, _array(values), {"long_name": meaning})
        for name, (meaning, values, along) in (results.coordinates | labels).items()
    }
    attributes = {
        "format_version": FORMAT_VERSION,
        "package_version": VERSION,
        "library_versions": json.dumps({name: metadata.version(name) for name in _LIBRARIES}),
        "sign": int(grid.sign),
        "seed": settings.precision.seed,
        "config": json.dumps(settings.config),
    }
    if grid.best_value < 1:
        attributes["best_value"] = grid.best_value
    return xr.Dataset(variables, coordinates, attributes | results.attributes | grid.provenance())


def _array(values: Sequence[Any]) -> Any:
    return np.array(values, object if all(isinstance(each, str) for each in values) else None)


def write_zarr(dataset: xr.Dataset, path: Path) -> None:
    """Zarr format 2, consolidated: the one layout that is written and opened without a warning.

    Texts get a fixed width. Others would open as NumPy's StringDType, on which xarray's `where`, `idxmax` and
    `merge` fail.
    """
    stored = dataset.assign(
        {name: each.astype(str) for name, each in dataset.variables.items() if each.dtype == object}
    )
    encoding = {}
    for name, variable in stored.variables.items():
        chunks = [max(size, 1) for size in variable.shape]
        while np.prod(chunks) > max(_CHUNK_BYTES // max(variable.dtype.itemsize, 8), 1):
            chunks[np.argmax(chunks)] = -(-max(chunks) // 2)
        encoding[name] = {"chunks": tuple(chunks)}
    stored.to_zarr(path, mode="w-", zarr_format=2, consolidated=True, encoding=encoding)
