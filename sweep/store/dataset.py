"""The results as an xarray dataset, and as `results.zarr`."""

import json
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sweep.config.settings import Settings
from sweep.results.results import VARIABLES, Results, further_dimensions
from sweep.version import FORMAT_VERSION, VERSION

_COORDINATES = {
    "k": "number of alternatives",
    "c": "cost of a sample, or the factor on a table's costs",
    "log_c": "natural logarithm of c",
    "delta": "amount added to the last alternative's prior mean",
    "prior_variance": "prior variance of each alternative",
    "sampling_variance": "variance of one sample",
    "bound": "upper bound",
    "policy": "policy, or sampling rule/stopping rule",
    "rule": "sampling rule that is run at fixed budgets",
    "budget": "number of samples",
    "d": "standard against which each alternative is measured",
    "alternative": "row of the table of alternatives, from 0",
}
_LIBRARIES = ("numpy", "scipy", "numba", "dask", "distributed", "xarray", "zarr", "hydra-core")
_CHUNK_ELEMENTS = 2**21


def to_dataset(results: Results, settings: Settings) -> xr.Dataset:
    grid = results.grid
    variables: dict[str, Any] = {}
    for name, array in results.arrays.items():
        variable = xr.Variable(
            [*grid.axes, *further_dimensions(name)], array, {"long_name": VARIABLES[name][1]}
        )
        variables[name] = variable.isel(c=0) if "budget" in variable.dims else variable
    labels = grid.axes | results.labels
    if grid.table:
        labels["alternative"] = list(range(grid.table.rows))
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
        name: (
            name,
            np.array(values, object if name in ("bound", "policy", "rule") else None),
            {"long_name": _COORDINATES[name]},
        )
        for name, values in labels.items()
    }
    coordinates["log_c"] = "c", np.array(grid.log_c), {"long_name": _COORDINATES["log_c"]}
    attributes = {
        "format_version": FORMAT_VERSION,
        "package_version": VERSION,
        "library_versions": json.dumps({name: metadata.version(name) for name in _LIBRARIES}),
        "sign": int(grid.sign),
        "seed": settings.precision.seed,
        "config": json.dumps(settings.config),
    }
    return xr.Dataset(variables, coordinates, attributes)


def write_zarr(dataset: xr.Dataset, path: Path) -> None:
    """Zarr format 2, consolidated: the one layout that is written and opened without a warning."""
    stored, encoding = dataset.copy(), {}
    for name, variable in dataset.variables.items():
        chunks = [max(size, 1) for size in variable.shape]
        while np.prod(chunks) > _CHUNK_ELEMENTS:
            chunks[np.argmax(chunks)] = -(-max(chunks) // 2)
        encoding[name] = {"chunks": tuple(chunks)}
        if variable.dtype == object and not variable.size:  # its type cannot be inferred
            stored[name] = variable.astype(str)
    stored.to_zarr(path, mode="w-", zarr_format=2, consolidated=True, encoding=encoding)
