"""The results that need all the costs of a grid: the floor, and each policy's place above it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.estimators.floor import floor

_MOST_COSTS = 256  # any subset of the costs gives a floor, and more would hardly raise it


def fill_floors(arrays: dict[str, NDArray[Any]]) -> None:
    """The second axis of every array is the cost."""
    used = np.unique(np.linspace(0, arrays["mean_cost"].shape[1] - 1, _MOST_COSTS).round().astype(int))
    for prefix in filter(lambda prefix: f"{prefix}floor" in arrays, ("", "budget_")):
        samples = arrays[f"{prefix}weighted_samples"]
        further = (..., *[None] * (samples.ndim - arrays["mean_cost"].ndim))
        lines = (
            np.moveaxis(arrays[name][:, used, None], 1, 0)[further] for name in ("mean_cost", "least_regret")
        )
        arrays[f"{prefix}floor"][...] = lowest = floor(next(lines), next(lines), samples)
        positive = np.where(lowest > 0, lowest, np.nan)
        arrays[f"{prefix}over_floor"][...] = arrays[f"{prefix}opportunity_cost"] / positive
