"""One point of the grid: which of its units are missing.

Most simulations run until they meet `mc.target_se`. Some settings give one a target that depends on the
others: a policy that is clearly beaten needs fewer replications, and the two sides of a small gap need more.
Such targets are set in *rounds*: only once all that they depend on has finished. So the choice follows from
the finished units alone, whichever of them arrives first.
"""

import math
from collections.abc import Iterable, Mapping

from sweep.config.grid import Index
from sweep.errors import SweepError
from sweep.methods.computations import Computation, PolicySimulation, Simulation
from sweep.methods.pairs import Optimum
from sweep.plan import best_estimate
from sweep.plan.plan import Plan
from sweep.plan.replications import MOST_GROWTH, Forecast, Replications
from sweep.plan.targets import SIDE_SHARE, allowed_error, policy_targets
from sweep.plan.units import Finished, Unit, result_or_units
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import Estimate, opportunity_cost

Targets = dict[Computation, float]  # standard errors

_GROWTH_IN_A_RACE = 4  # of a policy's replications in one round, so that a beaten one is found out early
_BUDGET_PRECISION = 0.03  # mc.opportunity_cost_precision at fixed budgets, unless it is set


class Point:
    """`values` has the results of the finished computations that are not simulated."""

    def __init__(self, plan: Plan, index: Index) -> None:
        self.plan, self.index, self.problem = plan, index, plan.grid.problem(index)
        self._target = plan.precision.target(self.problem)
        self._is_race = bool(plan.precision.beaten_precision and not plan.precision.replications)
        # A fixed budget gives the same at every cost, so only the point with the first cost runs it.
        self._unfinished = dict.fromkeys(
            each for each in plan.computations if index[1] == 0 or each not in plan.at_budgets
        )
        if plan.optimal and self.problem.k > Optimum.LARGEST_K:
            del self._unfinished[plan.optimal]
        self._replications: dict[Computation, Replications] = {
            each: self._replications_of(each) for each in self._unfinished if isinstance(each, Simulation)
        }
        self.values: dict[Computation | None, Floats] = {}
        self.waiting: dict[Computation, int] = {}  # how many of its units have been handed out
        self.failures: dict[Computation, str] = {}

    @property
    def complete(self) -> bool:
        return not self._unfinished

    def missing(self, finished: Finished) -> list[Unit]:
        """The next units of every computation that is not waiting for any."""
        units = []
        while True:
            for computation in list(self._unfinished):
                if not self.waiting.get(computation) and computation not in self.failures:
                    units += self._advance(computation, finished)
            if not self._start_round():
                return units

    def estimate(self, computation: Computation | None) -> Estimate | None:
        """That of a simulation which has met its target."""
        return self._replications[computation].estimate if computation in self._replications else None

    def measured(self, computation: Computation | None) -> tuple[float, float]:
        """A computation's value and standard error, or NaN while it is unfinished."""
        if computation in self.values:
            return float(self.values[computation][0]), 0.0
        estimate = self.estimate(computation)
        return (estimate.value, estimate.se) if estimate else (math.nan, math.nan)

    def forecasts(self) -> dict[Computation, Forecast]:
        """One for each simulation, which includes the rounds that have not been started yet."""
        targets = dict.fromkeys(self._replications, self._target) | self._race_targets()
        targets |= self._opportunity_cost_targets(self.plan.at_budgets)
        targets |= {side: min(target, targets[side]) for side, target in self._gap_targets().items()}
        return {
            simulation: self._replications[simulation].forecast(target)
            for simulation, target in targets.items()
            if simulation not in self.failures
        }

    def _replications_of(self, simulation: Simulation) -> Replications:
        grid, precision = self.plan.grid, self.plan.precision
        if simulation in self.plan.at_budgets:
            return Replications(grid.problem(self.index, c=1.0), simulation, precision, in_rounds=True)
        in_rounds = self._is_race and isinstance(simulation, PolicySimulation)
        return Replications(self.problem, simulation, precision, in_rounds=in_rounds)

    def _advance(self, computation: Computation, finished: Finished) -> list[Unit]:
        try:
            if computation in self._replications:
                units = self._replications[computation].missing(finished)
            elif isinstance(found := result_or_units(self.problem, computation, finished), list):
                units = found
            else:
                units, self.values[computation] = [], found
        except SweepError as error:
            self.failures[computation] = str(error)
            return []
        self.waiting[computation] = len(units)
        if not units:
            del self._unfinished[computation]
        return units

    def _start_round(self) -> bool:
        """Take up again the finished simulations that miss a target, and tell whether there are any."""
        plan, loss_fix = self.plan, " Or raise mc.opportunity_cost_precision."
        if plan.precision.replications:
            return False
        running = self._unfinished.keys() - self.failures.keys()
        is_race_due = self._is_race and running.isdisjoint(plan.policies.values())
        if is_race_due and self._tighten(self._race_targets(), "", _GROWTH_IN_A_RACE):
            return True
        budgets = [each for each in plan.at_budgets if each not in self._unfinished]
        if self._tighten(self._opportunity_cost_targets(budgets), loss_fix):
            return True
        if self._unfinished:
            return False
        policies = plan.policies.values() if plan.precision.opportunity_cost_precision else ()
        return self._tighten(self._gap_targets(), " Or raise mc.gap_precision.") or self._tighten(
            self._opportunity_cost_targets(policies), loss_fix
        )

    def _tighten(self, targets: Targets, fix: str, most_growth: float = MOST_GROWTH) -> bool:
        for simulation, target in targets.items():
            try:
                if self._replications[simulation].tighten(target, most_growth):
                    self._unfinished[simulation] = None
            except SweepError as error:
                self._unfinished[simulation], self.failures[simulation] = None, f"{error}{fix}"
        return any(simulation in self._unfinished for simulation in targets)

    def _latest(self, computation: Computation) -> Estimate | None:
        is_usable = computation in self._replications and computation not in self.failures
        return self._replications[computation].latest if is_usable else None

    def _race_targets(self) -> Targets:
        """For `mc.beaten_precision`."""
        policies = self.plan.policies
        estimates = {name: latest for name, each in policies.items() if (latest := self._latest(each))}
        targets = policy_targets(estimates, self.plan.precision.beaten_precision or 0.0, self._target)
        return {policies[name]: target for name, target in targets.items()}

    def _gap_targets(self) -> Targets:
        """For `mc.gap_precision`: the lowest bound and the best policy, if the gap's error is too large."""
        share = self.plan.precision.gap_precision
        bounds, policies = (self._so_far(each) for each in (self.plan.bounds, self.plan.policies))
        if not (share and bounds and policies):
            return {}
        upper, lower = best_estimate.lowest(bounds.values()), best_estimate.highest(policies.values())
        allowed = allowed_error(upper.value - lower.value, share, self._target)
        if math.hypot(upper.se, lower.se) <= allowed:
            return {}
        targets = {}
        for pick, side in (upper, bounds), (lower, policies):
            simulation, (_, own_se) = list(side.items())[pick.position]
            if (
                pick.se > SIDE_SHARE * allowed
            ):  # it is wider than the simulation's own, for having been picked
                targets[simulation] = own_se * SIDE_SHARE * allowed / pick.se
        return targets

    def _so_far(self, named: Mapping[str, Computation]) -> dict[Computation, tuple[float, float]]:
        """As `measured`, but also for simulations that have not met their targets."""
        return {
            each: (latest.value, latest.se) if latest else self.measured(each)
            for each in named.values()
            if (latest := self._latest(each)) or each in self.values
        }

    def _opportunity_cost_targets(self, simulations: Iterable[Computation]) -> Targets:
        """The error of each value at which that of its opportunity cost is small enough."""
        share, targets = self.plan.precision.opportunity_cost_precision or _BUDGET_PRECISION, {}
        for simulation in simulations:
            if (latest := self._latest(simulation)) is None:
                continue
            loss = latest.value
            if simulation not in self.plan.at_budgets:
                loss = opportunity_cost(latest, self.measured(self.plan.simple)[0])
            allowed = allowed_error(loss, share, self._target)
            targets[simulation] = (
                allowed * latest.se / latest.with_cost_se if latest.with_cost_se else math.inf
            )
        return targets
