"""The floor under opportunity cost, from the bounds at all costs of a grid, and the rules above it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sweep.config.settings import Settings
from sweep.studies.bounds import Bounds
from sweep.studies.budgets import Budgets
from sweep.studies.policies import Policies
from sweep.studies.study import Arrays, Entry, Progress, Study, suiting, variables
from sweep_kernels.estimators.estimate import COST
from sweep_kernels.estimators.floor import floor

_MOST_COSTS = 256  # any subset of the costs gives a floor, and more would hardly raise it
_ERRORS = 2.0  # a simulated bound is raised by so many standard errors before it gives a floor
_FLOOR = "least opportunity cost of any policy with as many weighted samples"


class Floors(Study):
    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        self._bounds: Bounds = earlier[Bounds]
        self._policies: Policies = earlier[Policies]
        self.variables = variables(
            mean_cost="mean cost of a sample, over the alternatives that can be sampled",
            least_regret="regret that no policy can go below",
        ) | variables(
            "policy",
            weighted_samples="mean number of samples, each weighed by its cost over mean_cost",
            floor=_FLOOR,
            over_floor="opportunity_cost over floor",
        )
        if Budgets in earlier:
            self.variables |= variables(
                "rule",
                "budget",
                without=earlier[Budgets].without,
                budget_floor=_FLOOR,
                budget_over_floor="budget_opportunity_cost over budget_floor",
                budget_over_floor_se="standard error of budget_over_floor",
            )

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        grid, has_simple = settings.grid, "simple" in settings.bounds or settings.policies or settings.budgets
        has_bounds = has_simple and set(settings.bounds) - {"simple"}
        return bool(has_bounds and grid.cost_axis and len(grid.axes[grid.cost_axis]) > 1)

    def entries(self, point: Progress) -> Iterator[Entry]:
        estimates = list(map(point.estimate, self._policies.computations))
        if not (point.complete or any(estimates)):
            return
        cost = point.problem.mean_cost
        for position, estimate in enumerate(estimates):
            if estimate:
                yield "weighted_samples", (position,), estimate.means[COST] / cost
        if point.complete:
            bounds = map(point.measured, suiting(point, self._bounds.named).values())
            lowest = min(value + _ERRORS * se for value, se in bounds)
            yield "least_regret", (), point.measured(self._bounds.simple)[0] - lowest
            yield "mean_cost", (), cost

    def fill_across_points(self, arrays: Arrays) -> None:
        axis = list(self.grid.axes).index(self.grid.cost_axis or "")
        used = np.unique(np.linspace(0, self.grid.shape[axis] - 1, _MOST_COSTS).round().astype(int))
        for prefix in filter(lambda prefix: f"{prefix}floor" in arrays, ("", "budget_")):
            samples = arrays[f"{prefix}weighted_samples"]
            further = (..., *[None] * (samples.ndim - len(self.grid.shape)))
            costs, regrets = (
                np.expand_dims(np.moveaxis(arrays[name].take(used, axis), axis, 0), axis + 1)[further]
                for name in ("mean_cost", "least_regret")
            )
            arrays[f"{prefix}floor"][...] = lowest = floor(costs, regrets, samples)
            positive = np.where(lowest > 0, lowest, np.nan)
            arrays[f"{prefix}over_floor"][...] = arrays[f"{prefix}opportunity_cost"] / positive
            if prefix:
                arrays["budget_over_floor_se"][...] = arrays["budget_opportunity_cost_se"] / positive
