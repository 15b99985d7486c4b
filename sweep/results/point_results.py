"""What the finished units of one point say, as values of the dataset's variables."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from sweep.methods.registry import PAPER_POLICIES
from sweep.plan import best_estimate
from sweep.plan.point import Point
from sweep_kernels.estimators.estimate import COST, SAMPLES, excess_regret, paired_se, policy_results
from sweep_kernels.estimators.floor import mean_cost

# A variable, the position along the dimensions that it has beyond the grid's, and its value there.
Entry: TypeAlias = tuple[str, tuple[int, ...], Any]

_FLOOR_ERRORS = 2.0  # a simulated bound is raised by so many standard errors before it gives a floor


def entries_of(point: Point) -> Iterator[Entry]:
    """Each result as soon as it is finished, and comparisons between them once all are."""
    yield "complete", (), point.complete
    yield from _bounds(point)
    yield from _policies(point)
    yield from _budgets(point)
    if point.complete:
        yield from _comparisons(point)


def _bounds(point: Point) -> Iterator[Entry]:
    plan, values = point.plan, point.values
    for position, (value, se) in enumerate(map(point.measured, plan.bounds.values())):
        yield "upper_bound", (position,), value
        yield "upper_bound_se", (position,), se
    if (lagrangian := plan.bounds.get("lagrangian")) in values:
        yield "d_star", (), values[lagrangian][1]
    if plan.curve in values:
        yield "R_x", (), values[plan.curve]
    if plan.optimal in values:
        yield "optimal", (), values[plan.optimal][0]
        yield "optimal_error", (), values[plan.optimal][1]


def _policies(point: Point) -> Iterator[Entry]:
    simple = point.measured(point.plan.simple)[0]
    cost = _mean_cost(point) if point.plan.has_floor and point.plan.policies else None
    for position, estimate in enumerate(map(point.estimate, point.plan.policies.values())):
        if estimate:
            found = policy_results(estimate, simple) | {"regret": simple - estimate.value}
            found |= {"weighted_samples": estimate.means[COST] / cost} if cost else {}
            yield from ((name, (position,), value) for name, value in found.items())


def _budgets(point: Point) -> Iterator[Entry]:
    for simulation, place in point.plan.at_budgets.items():
        if estimate := point.estimate(simulation):
            yield "budget_opportunity_cost", place, estimate.value
            yield "budget_opportunity_cost_se", place, estimate.se
            yield "budget_weighted_samples", place, estimate.means[SAMPLES]
            yield "budget_replications", place, estimate.replications


def _comparisons(point: Point) -> Iterator[Entry]:
    plan, found = point.plan, dict[str, Any]()
    simple, bounds = point.measured(plan.simple)[0], list(map(point.measured, plan.bounds.values()))
    if bounds:
        _, found["ub"], found["ub_se"] = best_estimate.lowest(bounds)
    if plan.has_floor:
        found["least_regret"] = simple - min(value + _FLOOR_ERRORS * se for value, se in bounds)
        found["mean_cost"] = _mean_cost(point)
    if plan.policies:
        best, found["lb"], found["lb_se"] = _best_of(point, plan.policies)
        found["best_policy"] = list(plan.policies)[best]
        estimates = list(filter(None, map(point.estimate, plan.policies.values())))
        for position, estimate in enumerate(estimates):
            yield "difference", (position,), estimate.value - found["lb"]
            yield "difference_se", (position,), paired_se(estimate, estimates[best])
    if bounds and plan.policies:
        found["gap"] = found["ub"] - found["lb"]
        found["gap_se"] = math.hypot(found["ub_se"], found["lb_se"])
        found["excess_regret"], found["excess_regret_se"] = excess_regret(
            found["gap"], simple - found["ub"], found["ub_se"], found["lb_se"]
        )
    if "lagrangian" in plan.bounds and all(name in plan.policies for name in PAPER_POLICIES):
        _, found["paper_lb"], found["paper_lb_se"] = _best_of(point, PAPER_POLICIES)
        found["paper_gap"] = point.measured(plan.bounds["lagrangian"])[0] - found["paper_lb"]
    yield from ((name, (), value) for name, value in found.items())


def _best_of(point: Point, names: Iterable[str]) -> best_estimate.Pick:
    return best_estimate.highest(point.measured(point.plan.policies[name]) for name in names)


def _mean_cost(point: Point) -> float:
    grid = point.plan.grid
    return mean_cost(point.problem.expanded()) if grid.table else grid.axes["c"][point.index[1]]
