"""One point of the grid: which of its units are missing, and what its finished ones say."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from sweep.config.grid import Index
from sweep.config.settings import Settings
from sweep.errors import SweepError
from sweep.methods import registry
from sweep.methods.bounds import bound_job
from sweep.methods.budgets import BudgetJob
from sweep.methods.computations import BoundJob, CurveJob, Job, PolicyJob, SimulationJob
from sweep.methods.pairs import OptimalJob
from sweep.plan import best_estimate
from sweep.plan.best_estimate import Pick
from sweep.plan.replications import Forecast, Series
from sweep.plan.targets import SIDE_SHARE, allowed_error, policy_targets
from sweep.plan.units import Finished, Unit, result_or_units
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import CORRECT, COST, SAMPLES, Estimate, paired_se
from sweep_kernels.estimators.floor import mean_cost

_LED_GROWTH = 4  # in one round, so that a policy is seen to be beaten before it has had much
_BUDGET_PRECISION = 0.03
_SURELY = 2.0  # standard errors of a simulated bound, which the floor allows for


class Plan:
    """The jobs that every point needs."""

    def __init__(self, settings: Settings) -> None:
        self.grid, self.precision = settings.grid, settings.precision
        self.bounds = {
            name: bound_job(name, self.precision.seed, settings.pair_solves) for name in settings.bounds
        }
        self.policies: dict[str, Job] = {
            spec.name: PolicyJob(spec, self.precision) for spec in settings.policies
        }
        self.leads_policies = bool(self.precision.beaten_precision and not self.precision.replications)
        self.rules, self.budgets = [rule.name for rule in settings.budget_rules], list(settings.budgets)
        self.at_budgets: dict[Job, Index] = {
            BudgetJob(rule, budget, self.precision.seed): (row, column)
            for row, rule in enumerate(settings.budget_rules)
            for column, budget in enumerate(settings.budgets)
        }
        # For regret and opportunity cost.
        self.simple = self.bounds.get("simple") or (
            BoundJob("simple") if self.policies or self.rules else None
        )
        self.has_floor = bool(self.simple and set(self.bounds) - {"simple"} and len(self.grid.axes["c"]) > 1)
        self.curve = CurveJob(self.grid.standards) if self.grid.standards else None
        self.optimal = OptimalJob() if settings.optimal else None
        wanted = self.optimal, self.simple, self.curve, *self.bounds.values(), *self.policies.values()
        self.jobs = [job for job in dict.fromkeys(wanted) if job is not None] + list(self.at_budgets)


class Point:
    """Its results are a function of the finished units alone."""

    def __init__(self, plan: Plan, index: Index) -> None:
        self.plan, self.index, self.content = plan, index, plan.grid.content(index)
        # A fixed budget is the same at every cost, so it is the work of the point with the first.
        self._open = dict.fromkeys(job for job in plan.jobs if index[1] == 0 or job not in plan.at_budgets)
        if plan.optimal and self.content.k > OptimalJob.LARGEST_K:
            del self._open[plan.optimal]
        self._series: dict[Job, Series] = {
            job: Series(plan.grid.content(index, c=1.0), job, plan.precision, led=True)
            if job in plan.at_budgets
            else Series(
                self.content, job, plan.precision, led=plan.leads_policies and isinstance(job, PolicyJob)
            )
            for job in self._open
            if isinstance(job, SimulationJob)
        }
        self._values: dict[Job | None, Floats] = {}
        self.waiting: dict[Job, int] = {}  # units that have been handed out
        self.failures: dict[Job, str] = {}

    @property
    def complete(self) -> bool:
        return not self._open

    def missing(self, finished: Finished) -> list[Unit]:
        """The next units of every job that is not waiting for any."""
        units = []
        while True:
            for job in [job for job in self._open if not self.waiting.get(job) and job not in self.failures]:
                try:
                    needed = self._missing_of(job, finished)
                except SweepError as error:
                    self.failures[job] = str(error)
                    continue
                self.waiting[job] = len(needed)
                units += needed
                if not needed:
                    del self._open[job]
            if self._lead_policies() or self._sharpen_budgets():
                continue
            if self._open or not (self._sharpen_gap() or self._sharpen_opportunity_costs()):
                return units

    def _missing_of(self, job: Job, finished: Finished) -> list[Unit]:
        if isinstance(job, SimulationJob):
            return self._series[job].missing(finished)
        found = result_or_units(self.content, job, finished)
        if isinstance(found, list):
            return found
        self._values[job] = found
        return []

    def _policy_targets(self) -> dict[Job, float]:
        precision, policies = self.plan.precision, self.plan.policies
        latest = {
            name: self._series[job].latest for name, job in policies.items() if job not in self.failures
        }
        estimates = {name: estimate for name, estimate in latest.items() if estimate}
        targets = policy_targets(estimates, precision.beaten_precision or 0.0, precision.target(self.content))
        return {policies[name]: target for name, target in targets.items()}

    def _lead_policies(self) -> bool:
        """When all policies have ended a round, start another for those that need one.

        Rounds make the choice a function of the blocks alone, whichever policy finishes first.
        """
        policies = [job for job in self.plan.policies.values() if job not in self.failures]
        if not self.plan.leads_policies or any(job in self._open for job in policies):
            return False
        for job, target in self._policy_targets().items():
            try:
                if self._series[job].tighten(target, _LED_GROWTH):
                    self._open[job] = None
            except SweepError as error:
                self._open[job], self.failures[job] = None, str(error)
        return any(job in self._open for job in policies)

    def forecasts(self) -> dict[Job, Forecast]:
        """One for each simulation, which includes the rounds that have not been ordered yet."""
        precision = self.plan.precision
        targets = dict.fromkeys(self._series, precision.target(self.content)) | self._policy_targets()
        targets |= {job: self._opportunity_target(job) for job in self._series if job in self.plan.at_budgets}
        values = {job: float(values[0]) for job, values in self._values.items() if job is not None}
        values |= {job: series.latest.value for job, series in self._series.items() if series.latest}
        sides = [
            [job for job in jobs.values() if job in values] for jobs in (self.plan.bounds, self.plan.policies)
        ]
        if precision.gap_precision and all(sides):
            upper, lower = min(sides[0], key=values.__getitem__), max(sides[1], key=values.__getitem__)
            allowed = allowed_error(
                values[upper] - values[lower], precision.gap_precision, precision.target(self.content)
            )
            targets |= {
                job: min(targets[job], SIDE_SHARE * allowed) for job in (upper, lower) if job in targets
            }
        return {
            job: series.forecast(targets[job])
            for job, series in self._series.items()
            if job not in self.failures
        }

    def _sharpen_gap(self) -> bool:
        """Reopen the two series that make the gap, if its error is too large a share of it."""
        precision, bounds, policies = self.plan.precision, self.plan.bounds, self.plan.policies
        if not (precision.gap_precision and precision.replications is None and bounds and policies):
            return False
        upper, lower = self._upper(), self._lower(list(policies))
        allowed = allowed_error(
            upper.value - lower.value, precision.gap_precision, precision.target(self.content)
        )
        if math.hypot(upper.se, lower.se) <= allowed:
            return False
        for pick, jobs in ((upper, bounds), (lower, policies)):
            job = list(jobs.values())[pick.position]
            if isinstance(job, SimulationJob) and pick.se > SIDE_SHARE * allowed:
                try:
                    if self._series[job].tighten(self._measured(job)[1] * SIDE_SHARE * allowed / pick.se):
                        self._open[job] = None
                except SweepError as error:
                    self._open[job], self.failures[job] = None, f"{error} Or raise mc.gap_precision."
        return bool(self._open)

    def _opportunity_target(self, job: Job) -> float:
        """The error of the job's value at which that of its opportunity cost is small enough."""
        precision, latest = self.plan.precision, self._series[job].latest
        if latest is None or not latest.with_cost_se:
            return math.inf
        is_budget = job in self.plan.at_budgets
        loss = (
            latest.value
            if is_budget
            else policy_results(latest, self._measured(self.plan.simple)[0])["opportunity_cost"]
        )
        share = precision.opportunity_cost_precision or _BUDGET_PRECISION
        return allowed_error(loss, share, precision.target(self.content)) * latest.se / latest.with_cost_se

    def _sharpen_budgets(self) -> bool:
        return self._sharpen(
            [job for job in self.plan.at_budgets if job in self._series and job not in self._open]
        )

    def _sharpen_opportunity_costs(self) -> bool:
        return bool(self.plan.precision.opportunity_cost_precision) and self._sharpen(
            list(self.plan.policies.values())
        )

    def _sharpen(self, jobs: list[Job]) -> bool:
        """Reopen those of these finished series whose opportunity cost is not yet precise enough."""
        for job in jobs if self.plan.precision.replications is None else ():
            try:
                if self._series[job].tighten(self._opportunity_target(job)):
                    self._open[job] = None
            except SweepError as error:
                self._open[job], self.failures[job] = None, f"{error} Or raise mc.opportunity_cost_precision."
        return any(job in self._open for job in jobs)

    def _estimate(self, job: Job) -> Estimate | None:
        return self._series[job].estimate if isinstance(job, SimulationJob) else None

    def _measured(self, job: Job | None) -> tuple[float, float]:
        """A job's value and standard error, or NaN while it is unfinished."""
        if job in self._values:
            return float(self._values[job][0]), 0.0
        estimate = job and self._estimate(job)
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
        for position, job in enumerate(plan.bounds.values()):
            for name, value in zip(("upper_bound", "upper_bound_se"), self._measured(job), strict=True):
                yield name, (position,), value
        if (lagrangian := plan.bounds.get("lagrangian")) in self._values:
            yield "d_star", (), self._values[lagrangian][1]
        if plan.curve in self._values:
            yield "R_x", (), self._values[plan.curve]
        if plan.optimal in self._values:
            yield "optimal", (), self._values[plan.optimal][0]
            yield "optimal_error", (), self._values[plan.optimal][1]
        for position, job in enumerate(plan.policies.values()):
            if estimate := self._estimate(job):
                simple = self._measured(plan.simple)[0]
                yield "regret", (position,), simple - estimate.value
                for name, value in policy_results(estimate, simple).items():
                    yield name, (position,), value
                if plan.has_floor:
                    yield "weighted_samples", (position,), estimate.means[COST] / self._mean_cost
        for job, place in plan.at_budgets.items():
            if job in self._series and (estimate := self._estimate(job)):
                yield "budget_opportunity_cost", place, estimate.value
                yield "budget_opportunity_cost_se", place, estimate.se
                yield "budget_weighted_samples", place, estimate.means[SAMPLES]
                yield "budget_replications", place, estimate.replications
        if self.complete:
            yield from self._comparisons()

    @cached_property
    def _mean_cost(self) -> float:
        return (
            mean_cost(self.content.expanded())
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
            estimates = [estimate for job in policies.values() if (estimate := self._estimate(job))]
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
