"""The results of a grid, as plain arrays. Each stored variable is declared here, once."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.plan.plan import Plan
from sweep.plan.point import Point
from sweep.results import floors
from sweep.results.point_results import entries_of

# name: (dimension after the grid's, meaning)
VARIABLES: dict[str, tuple[str | None, str]] = {
    "upper_bound": ("bound", "upper bound on the optimal value"),
    "upper_bound_se": ("bound", "standard error of upper_bound (0 where nothing is simulated)"),
    "value": ("policy", "expected reward minus sampling cost"),
    "value_se": ("policy", "standard error of value"),
    "difference": ("policy", "value minus that of the best policy"),
    "difference_se": ("policy", "paired standard error of difference"),
    "regret": ("policy", "simple bound minus value: opportunity cost plus sampling cost"),
    "samples": ("policy", "mean number of samples"),
    "samples_se": ("policy", "standard error of samples"),
    "opportunity_cost": ("policy", "expected true mean of the best minus that of the selected"),
    "opportunity_cost_se": ("policy", "standard error of opportunity_cost"),
    "pcs": ("policy", "probability of correct selection"),
    "pcs_se": ("policy", "standard error of pcs"),
    "replications": ("policy", "number of replications"),
    "ub": (None, "tightest upper bound"),
    "ub_se": (None, "standard error of ub, allowing for its choice"),
    "lb": (None, "value of the best policy"),
    "lb_se": (None, "standard error of lb, allowing for its choice"),
    "best_policy": (None, "policy with the highest value"),
    "gap": (None, "optimality gap, ub - lb"),
    "gap_se": (None, "standard error of gap"),
    "excess_regret": (None, "most by which the best policy's regret exceeds the least, as a share of it"),
    "excess_regret_se": (None, "standard error of excess_regret"),
    "paper_lb": (None, "value of the best of the paper's nine policies"),
    "paper_lb_se": (None, "standard error of paper_lb and of paper_gap"),
    "paper_gap": (None, "the paper's gap, lagrangian - paper_lb"),
    "d_star": (None, "largest minimiser of the Lagrangian bound R(d)"),
    "optimal": (None, "Bayes-optimal value"),
    "optimal_error": (None, "estimated numerical error of optimal"),
    "R_x": ("d", "the last alternative's share of R(d)"),
    "complete": (None, "whether every unit of the point is finished"),
}
_FLOOR = {
    "mean_cost": (None, "mean cost of a sample, over the alternatives that can be sampled"),
    "least_regret": (None, "regret that no policy can go below"),
    "weighted_samples": ("policy", "mean number of samples, each weighed by its cost over mean_cost"),
    "floor": ("policy", "least opportunity cost of any policy with as many weighted samples"),
    "over_floor": ("policy", "opportunity_cost over floor"),
}
# These have the dimensions rule and budget, and not c.
_AT_BUDGETS = {
    "budget_opportunity_cost": ("budget", "opportunity cost of a sampling rule at a fixed budget"),
    "budget_opportunity_cost_se": ("budget", "standard error of budget_opportunity_cost"),
    "budget_weighted_samples": ("budget", "mean number of samples, each weighed by its cost over the mean"),
    "budget_replications": ("budget", "number of replications"),
}
_FLOOR_AT_BUDGETS = {
    "budget_floor": ("budget", "least opportunity cost of any policy with as many weighted samples"),
    "budget_over_floor": ("budget", "budget_opportunity_cost over budget_floor"),
}
VARIABLES |= _FLOOR | _AT_BUDGETS | _FLOOR_AT_BUDGETS


def further_dimensions(variable: str) -> list[str]:
    """Those after the grid's."""
    last = VARIABLES[variable][0]
    return ["rule", "budget"] if last == "budget" else [last] if last else []


class Results:
    """What is not computed yet is NaN, an empty name or False."""

    def __init__(self, plan: Plan) -> None:
        self.grid = plan.grid
        self.labels: dict[str, list[Any]] = {"bound": list(plan.bounds), "policy": list(plan.policies)}
        if plan.curve:
            self.labels["d"] = list(plan.grid.standards)
        if plan.rules:
            self.labels |= {"rule": plan.rules, "budget": plan.budgets}
        is_wanted: dict[str, object] = {
            "R_x": plan.curve,
            "optimal": plan.optimal,
            "optimal_error": plan.optimal,
        }
        is_wanted |= dict.fromkeys(_FLOOR, plan.has_floor) | dict.fromkeys(_AT_BUDGETS, bool(plan.rules))
        is_wanted |= dict.fromkeys(_FLOOR_AT_BUDGETS, plan.has_floor and bool(plan.rules))
        self.arrays: dict[str, NDArray[Any]] = {}
        for name in (name for name in VARIABLES if is_wanted.get(name, True)):
            shape = [*plan.grid.shape, *(len(self.labels[each]) for each in further_dimensions(name))]
            shape[1] = 1 if VARIABLES[name][0] == "budget" else shape[1]
            blank = {"complete": False, "best_policy": ""}.get(name, np.nan)
            self.arrays[name] = np.full(shape, blank, object if name == "best_policy" else None)

    def fill(self, point: Point) -> None:
        for name, position, value in entries_of(point):
            self.arrays[name][point.index + position] = value

    def fill_floors(self) -> None:
        if "floor" in self.arrays:
            floors.fill_floors(self.arrays)

    def digest(self) -> str:
        """Changes whenever any result does."""
        digest = hashlib.blake2b(repr(self.labels).encode())
        for array in self.arrays.values():
            digest.update("\n".join(array.flat).encode() if array.dtype == object else array.tobytes())
        return digest.hexdigest()
