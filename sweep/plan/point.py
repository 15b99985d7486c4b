"""One point of the grid: which of its units are missing, and what its finished ones say."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from sweep.config.grid import Index
from sweep.config.settings import Settings
from sweep.errors import SweepError
from sweep.methods import registry
from sweep.methods.bounds import bound_computation
from sweep.methods.budgets import BudgetSimulation
from sweep.methods.computations import Computation, DirectBound, LagrangianShare, PolicySimulation, Simulation
from sweep.methods.pairs import Optimum
from sweep.plan import best_estimate
from sweep.plan.best_estimate import Pick
from sweep.plan.replications import Forecast, Replications
from sweep.plan.targets import SIDE_SHARE, allowed_error, policy_targets
from sweep.plan.units import Finished, Unit, result_or_units
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import CORRECT, COST, SAMPLES, Estimate, paired_se
from sweep_kernels.estimators.floor import mean_cost

_LED_GROWTH = 4  # in one round, so that a policy is seen to be beaten before it has had much
_BUDGET_PRECISION = 0.03
_SURELY = 2.0  # standard errors of a simulated bound, which the floor allows for


class Plan:
    """The computations that every point needs."""

    def __init__(self, settings: Settings) -> None:
        self.grid, self.precision = settings.grid, settings.precision
        self.bounds = {
            name: bound_computation(name, self.precision.seed, settings.pair_solves)
            for name in settings.bounds
        }
        self.policies: dict[str, Computation] = {
            spec.name: PolicySimulation(spec, self.precision) for spec in settings.policies
        }
        self.leads_policies = bool(self.precision.beaten_precision and not self.precision.replications)
        self.rules, self.budgets = [rule.name for rule in settings.budget_rules], list(settings.budgets)
        self.at_budgets: dict[Computation, Index] = {
            BudgetSimulation(rule, budget, self.precision.seed): (row, column)
            for row, rule in enumerate(settings.budget_rules)
            for column, budget in enumerate(settings.budgets)
        }
        # For regret and opportunity cost.
        self.simple = self.bounds.get("simple") or (
            DirectBound("simple") if self.policies or self.rules else None
        )
        self.has_floor = bool(self.simple and set(self.bounds) - {"simple"} and len(self.grid.axes["c"]) > 1)
        self.curve = LagrangianShare(self.grid.standards) if self.grid.standards else None
        self.optimal = Optimum() if settings.optimal else None
        wanted = self.optimal, self.simple, self.curve, *self.bounds.values(), *self.policies.values()
        self.computations = [
            computation for computation in dict.fromkeys(wanted) if computation is not None
        ] + list(self.at_budgets)


class Point:
    """Its results are a function of the finished units alone."""

    def __init__(self, plan: Plan, index: Index) -> None:
        self.plan, self.index, self.problem = plan, index, plan.grid.problem(index)
        # A fixed budget is the same at every cost, so it is the work of the point with the first.
        self._open = dict.fromkeys(
            computation
            for computation in plan.computations
            if index[1] == 0 or computation not in plan.at_budgets
        )
        if plan.optimal and self.problem.k > Optimum.LARGEST_K:
            del self._open[plan.optimal]
        self._replications: dict[Computation, Replications] = {
            computation: Replications(plan.grid.problem(index, c=1.0), computation, plan.precision, led=True)
            if computation in plan.at_budgets
            else Replications(
                self.problem,
                computation,
                plan.precision,
                led=plan.leads_policies and isinstance(computation, PolicySimulation),
            )
            for computation in self._open
            if isinstance(computation, Simulation)
        }
        self._values: dict[Computation | None, Floats] = {}
        self.waiting: dict[Computation, int] = {}  # units that have been handed out
        self.failures: dict[Computation, str] = {}

    @property
    def complete(self) -> bool:
        return not self._open

    def missing(self, finished: Finished) -> list[Unit]:
        """The next units of every computation that is not waiting for any."""
        units = []
        while True:
            for computation in [
                computation
                for computation in self._open
                if not self.waiting.get(computation) and computation not in self.failures
            ]:
                try:
                    needed = self._missing_of(computation, finished)
                except SweepError as error:
                    self.failures[computation] = str(error)
                    continue
                self.waiting[computation] = len(needed)
                units += needed
                if not needed:
                    del self._open[computation]
            if self._lead_policies() or self._sharpen_budgets():
                continue
            if self._open or not (self._sharpen_gap() or self._sharpen_opportunity_costs()):
                return units

    def _missing_of(self, computation: Computation, finished: Finished) -> list[Unit]:
        if isinstance(computation, Simulation):
            return self._replications[computation].missing(finished)
        found = result_or_units(self.problem, computation, finished)
        if isinstance(found, list):
            return found
        self._values[computation] = found
        return []

    def _policy_targets(self) -> dict[Computation, float]:
        precision, policies = self.plan.precision, self.plan.policies
        latest = {
            name: self._replications[computation].latest
            for name, computation in policies.items()
            if computation not in self.failures
        }
        estimates = {name: estimate for name, estimate in latest.items() if estimate}
        targets = policy_targets(estimates, precision.beaten_precision or 0.0, precision.target(self.problem))
        return {policies[name]: target for name, target in targets.items()}

    def _lead_policies(self) -> bool:
        """When all policies have ended a round, start another for those that need one.

        Rounds make the choice a function of the blocks alone, whichever policy finishes first.
        """
        policies = [
            computation for computation in self.plan.policies.values() if computation not in self.failures
        ]
        if not self.plan.leads_policies or any(computation in self._open for computation in policies):
            return False
        for computation, target in self._policy_targets().items():
            try:
                if self._replications[computation].tighten(target, _LED_GROWTH):
                    self._open[computation] = None
            except SweepError as error:
                self._open[computation], self.failures[computation] = None, str(error)
        return any(computation in self._open for computation in policies)

    def forecasts(self) -> dict[Computation, Forecast]:
        """One for each simulation, which includes the rounds that have not been ordered yet."""
        precision = self.plan.precision
        targets = dict.fromkeys(self._replications, precision.target(self.problem)) | self._policy_targets()
        targets |= {
            computation: self._opportunity_target(computation)
            for computation in self._replications
            if computation in self.plan.at_budgets
        }
        values = {
            computation: float(values[0])
            for computation, values in self._values.items()
            if computation is not None
        }
        values |= {
            computation: series.latest.value
            for computation, series in self._replications.items()
            if series.latest
        }
        sides = [
            [computation for computation in computations.values() if computation in values]
            for computations in (self.plan.bounds, self.plan.policies)
        ]
        if precision.gap_precision and all(sides):
            upper, lower = min(sides[0], key=values.__getitem__), max(sides[1], key=values.__getitem__)
            allowed = allowed_error(
                values[upper] - values[lower], precision.gap_precision, precision.target(self.problem)
            )
            targets |= {
                computation: min(targets[computation], SIDE_SHARE * allowed)
                for computation in (upper, lower)
                if computation in targets
            }
        return {
            computation: series.forecast(targets[computation])
            for computation, series in self._replications.items()
            if computation not in self.failures
        }

    def _sharpen_gap(self) -> bool:
        """Reopen the two series that make the gap, if its error is too large a share of it."""
        precision, bounds, policies = self.plan.precision, self.plan.bounds, self.plan.policies
        if not (precision.gap_precision and precision.replications is None and bounds and policies):
            return False
        upper, lower = self._upper(), self._lower(list(policies))
        allowed = allowed_error(
            upper.value - lower.value, precision.gap_precision, precision.target(self.problem)
        )
        if math.hypot(upper.se, lower.se) <= allowed:
            return False
        for pick, computations in ((upper, bounds), (lower, policies)):
            computation = list(computations.values())[pick.position]
            if isinstance(computation, Simulation) and pick.se > SIDE_SHARE * allowed:
                try:
                    if self._replications[computation].tighten(
                        self._measured(computation)[1] * SIDE_SHARE * allowed / pick.se
                    ):
                        self._open[computation] = None
                except SweepError as error:
                    self._open[computation], self.failures[computation] = (
                        None,
                        f"{error} Or raise mc.gap_precision.",
                    )
        return bool(self._open)

    def _opportunity_target(self, computation: Computation) -> float:
        """The error of the computation's value at which that of its opportunity cost is small enough."""
        precision, latest = self.plan.precision, self._replications[computation].latest
        if latest is None or not latest.with_cost_se:
            return math.inf
        is_budget = computation in self.plan.at_budgets
        loss = (
            latest.value
            if is_budget
            else policy_results(latest, self._measured(self.plan.simple)[0])["opportunity_cost"]
        )
        share = precision.opportunity_cost_precision or _BUDGET_PRECISION
        return allowed_error(loss, share, precision.target(self.problem)) * latest.se / latest.with_cost_se

    def _sharpen_budgets(self) -> bool:
        return self._sharpen(
            [
                computation
                for computation in self.plan.at_budgets
                if computation in self._replications and computation not in self._open
            ]
        )

    def _sharpen_opportunity_costs(self) -> bool:
        return bool(self.plan.precision.opportunity_cost_precision) and self._sharpen(
            list(self.plan.policies.values())
        )

    def _sharpen(self, computations: list[Computation]) -> bool:
        """Reopen those of these finished series whose opportunity cost is not yet precise enough."""
        for computation in computations if self.plan.precision.replications is None else ():
            try:
                if self._replications[computation].tighten(self._opportunity_target(computation)):
                    self._open[computation] = None
            except SweepError as error:
                self._open[computation], self.failures[computation] = (
                    None,
                    f"{error} Or raise mc.opportunity_cost_precision.",
                )
        return any(computation in self._open for computation in computations)

    def _estimate(self, computation: Computation) -> Estimate | None:
        return self._replications[computation].estimate if isinstance(computation, Simulation) else None

    def _measured(self, computation: Computation | None) -> tuple[float, float]:
        """A computation's value and standard error, or NaN while it is unfinished."""
        if computation in self._values:
            return float(self._values[computation][0]), 0.0
        estimate = computation and self._estimate(computation)
        return (estimate.value, estimate.se) if estimate else (math.nan, math.nan)

    def _upper(self) -> Pick:
        return best_estimate.lowest(*zip(*map(self._measured, self.plan.bounds.values()), strict=True))

    def _lower(self, names: list[str]) -> Pick:
        return best_estimate.highest(
            *zip(*(self._measured(self.plan.policies[name]) for name in names), strict=True)
        )

    def results(self) -> Iterator[tuple[str, tuple[int, ...], Any]]:
        """Each finished result as (variable, position along its last dimension if any, value)."""
        plan = self.plan
        yield "complete", (), self.complete
        for position, computation in enumerate(plan.bounds.values()):
            for name, value in zip(
                ("upper_bound", "upper_bound_se"), self._measured(computation), strict=True
            ):
                yield name, (position,), value
        if (lagrangian := plan.bounds.get("lagrangian")) in self._values:
            yield "d_star", (), self._values[lagrangian][1]
        if plan.curve in self._values:
            yield "R_x", (), self._values[plan.curve]
        if plan.optimal in self._values:
            yield "optimal", (), self._values[plan.optimal][0]
            yield "optimal_error", (), self._values[plan.optimal][1]
        for position, computation in enumerate(plan.policies.values()):
            if estimate := self._estimate(computation):
                simple = self._measured(plan.simple)[0]
                yield "regret", (position,), simple - estimate.value
                for name, value in policy_results(estimate, simple).items():
                    yield name, (position,), value
                if plan.has_floor:
                    yield "weighted_samples", (position,), estimate.means[COST] / self._mean_cost
        for computation, place in plan.at_budgets.items():
            if computation in self._replications and (estimate := self._estimate(computation)):
                yield "budget_opportunity_cost", place, estimate.value
                yield "budget_opportunity_cost_se", place, estimate.se
                yield "budget_weighted_samples", place, estimate.means[SAMPLES]
                yield "budget_replications", place, estimate.replications
        if self.complete:
            yield from self._comparisons()

    @cached_property
    def _mean_cost(self) -> float:
        return (
            mean_cost(self.problem.expanded())
            if self.plan.grid.table
            else self.plan.grid.axes["c"][self.index[1]]
        )

    def _comparisons(self) -> Iterator[tuple[str, tuple[int, ...], Any]]:
        bounds, policies, found = self.plan.bounds, self.plan.policies, dict[str, Any]()
        if bounds:
            _, found["ub"], found["ub_se"] = self._upper()
        if self.plan.has_floor:
            surely_above = min(value + _SURELY * se for value, se in map(self._measured, bounds.values()))
            found["least_regret"] = self._measured(self.plan.simple)[0] - surely_above
            found["mean_cost"] = self._mean_cost
        if policies:
            best, found["lb"], found["lb_se"] = self._lower(list(policies))
            found["best_policy"] = list(policies)[best]
            estimates = [
                estimate for computation in policies.values() if (estimate := self._estimate(computation))
            ]
            for position, estimate in enumerate(estimates):
                yield "difference", (position,), estimate.value - found["lb"]
                yield "difference_se", (position,), paired_se(estimate, estimates[best])
        if bounds and policies:
            found["gap"] = found["ub"] - found["lb"]
            found["gap_se"] = math.hypot(found["ub_se"], found["lb_se"])
            least_regret = self._measured(self.plan.simple)[0] - found["ub"]
            found["excess_regret"], found["excess_regret_se"] = excess_regret(
                found["gap"], least_regret, found["ub_se"], found["lb_se"]
            )
        if "lagrangian" in bounds and all(name in policies for name in registry.PAPER_POLICIES):
            _, found["paper_lb"], found["paper_lb_se"] = self._lower(list(registry.PAPER_POLICIES))
            found["paper_gap"] = self._measured(bounds["lagrangian"])[0] - found["paper_lb"]
        yield from ((name, (), value) for name, value in found.items())


def excess_regret(gap: float, least_regret: float, ub_se: float, lb_se: float) -> tuple[float, float]:
    """The share by which the best policy's regret can exceed the least possible, and its error."""
    if least_regret <= 0:  # nothing is unknown, or no bound is below `simple`
        return (0.0, 0.0) if gap <= 0 else (math.inf, math.inf)
    share = gap / least_regret
    return share, math.hypot((1 + share) * ub_se, lb_se) / least_regret


def policy_results(estimate: Estimate, simple: float) -> dict[str, float]:
    """What is reported for a policy. `simple` is E max θ, from which the opportunity cost follows."""
    means, errors = estimate.means.tolist(), estimate.errors.tolist()
    return {
        "value": estimate.value,
        "value_se": estimate.se,
        "samples": means[SAMPLES],
        "samples_se": errors[SAMPLES],
        "opportunity_cost": simple - estimate.value - means[COST],
        "opportunity_cost_se": estimate.with_cost_se,
        "pcs": means[CORRECT],
        "pcs_se": errors[CORRECT],
        "replications": estimate.replications,
    }
