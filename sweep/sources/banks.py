"""A *bank*: the runs that `sweep.sample` has made, as an xarray.DataArray and as a Zarr store."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import SweepError
from sweep.system import process
from sweep.version import FORMAT_VERSION
from sweep_kernels.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

STORE = "runs.zarr"
_VARIABLE, _DIMENSIONS = "observation", ("alternative", "run")


def bank_of(runs: Floats, names: Sequence[str], seeds: Sequence[int]) -> "xr.DataArray":
    """A run that has not been made is NaN."""
    import xarray as xr

    coordinates = {"alternative": np.array(names, str), "run": np.arange(len(seeds)), "seed": ("run", seeds)}
    return xr.DataArray(runs, coordinates, _DIMENSIONS, _VARIABLE)


def is_bank(data: Any) -> bool:
    if isinstance(data, Path):
        return data.is_dir()
    return "xarray" in sys.modules and isinstance(
        data, sys.modules["xarray"].DataArray | sys.modules["xarray"].Dataset
    )


def read_bank(data: Any) -> tuple[list[Any] | None, Floats]:
    """The names, and a row of runs for each."""
    bank = _opened(data) if isinstance(data, Path) else data
    if hasattr(bank, "data_vars") and len(bank.data_vars) == 1:
        (bank,) = bank.data_vars.values()
    if hasattr(bank, "data_vars") or bank.ndim != 2 or _DIMENSIONS[0] not in bank.dims:
        raise SweepError(
            "a bank is one array with two dimensions, of which one is 'alternative', as sweep.sample returns "
            f"it. This has {', '.join(map(str, bank.dims)) or 'none'}. Select or rename what you mean."
        )
    runs = np.asarray(bank.transpose(_DIMENSIONS[0], ...))
    if runs.dtype.kind == "f" and (missing := np.count_nonzero(np.isnan(runs))):
        raise SweepError(
            f"the bank lacks {missing:,} of its {runs.size:,} runs. Call sweep.sample again to finish it."
        )
    return bank[_DIMENSIONS[0]].values.tolist() if _DIMENSIONS[0] in bank.coords else None, runs


def _opened(folder: Path) -> "xr.Dataset":
    with process.exclusive():
        import xarray as xr

    try:
        with xr.open_zarr(
            folder / STORE if (folder / STORE).is_dir() else folder, chunks=None, consolidated=True
        ) as bank:
            if bank.attrs.get("format_version", 0) > FORMAT_VERSION:
                raise SweepError(f"the bank in {folder} is of a newer release. Upgrade bayes-sweep.")
            return bank.load()  # type: ignore[no-any-return]
    except SweepError:
        raise
    except Exception:  # a damaged store fails in many ways
        raise SweepError(
            f"the folder {folder} has no readable {STORE}. Give a file of runs, or call sweep.sample with "
            "this folder as its out, which writes that anew."
        ) from None
