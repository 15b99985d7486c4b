"""One point of the grid: which of its units are missing.

A simulation runs until it meets `mc.target_se`, and then the targets of the studies' rounds.
"""

import math

from sweep.errors import SweepError
from sweep.families.grid import Index
from sweep.methods.computations import Computation, Simulation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.plan.plan import Plan
from sweep.plan.replications import Forecast, Replications
from sweep.plan.units import Finished, Unit, result_or_units
from sweep.studies.study import Round
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import Estimate


class Point:
    """The work at one point of the grid, which studies read as its `Progress`."""

    def __init__(self, plan: Plan, index: Index) -> None:
        self._plan, self.index, self.problem = plan, index, plan.grid.problem(index)
        self.target = plan.precision.target(self.problem)
        self._unfinished: dict[Computation, EncodedProblem] = {}
        self._replications: dict[Computation, Replications] = {}
        for study in () if self.problem.is_void else plan.studies:
            if study.computations and (problem := study.problem_at(index, self.problem)):
                for each in (each for each in study.computations_at(index) if each.suits(problem)):
                    self._unfinished[each] = problem
                    if isinstance(each, Simulation):
                        self._replications[each] = Replications(
                            problem, each, plan.precision, in_rounds=study.only_in_rounds
                        )
        self.values: dict[Computation | None, Floats] = {}
        self.waiting: dict[Computation, int] = {}  # how many of its units have been handed out
        self.failures: dict[Computation, str] = {}

    @property
    def complete(self) -> bool:
        return not self._unfinished and all(each.is_measured for each in self._replications.values())

    def missing(self, finished: Finished) -> list[Unit]:
        """The next units of every computation that is not waiting for any."""
        units, self._finished = [], finished
        while True:
            for computation in list(self._unfinished):
                if not self.waiting.get(computation) and computation not in self.failures:
                    units += self._advance(computation, finished)
            if not any(map(self._start, self._plan.rounds)):
                return units + self._unmeasured(finished)

    def estimate(self, simulation: Computation | None) -> Estimate | None:
        return self._replications[simulation].result() if simulation in self._replications else None

    def paired(self, *simulations: Computation) -> list[Estimate]:
        if not all(map(self.estimate, simulations)):
            return []
        first, second = both = [self._replications[each] for each in simulations]
        count = first.shared_with(second)
        found = [each.result_of_first(count, self._finished) for each in both if count]
        return list(filter(None, found)) if all(found) else []

    def latest(self, simulation: Computation) -> Estimate | None:
        is_usable = simulation in self._replications and simulation not in self.failures
        return self._replications[simulation].latest if is_usable else None

    def measured(self, computation: Computation | None) -> tuple[float, float]:
        if computation in self.values:
            return float(self.values[computation][0]), 0.0
        estimate = self.estimate(computation)
        return (estimate.value, estimate.se) if estimate else (math.nan, math.nan)

    def forecasts(self) -> dict[Computation, Forecast]:
        """One for each simulation, which includes the rounds that have not been started yet."""
        targets = {
            each: math.inf if own.in_rounds else self.target for each, own in self._replications.items()
        }
        for each in self._plan.rounds:
            targets |= {side: min(targets[side], target) for side, target in each.targets(self).items()}
        return {
            simulation: self._replications[simulation].forecast(target)
            for simulation, target in targets.items()
            if simulation not in self.failures
        }

    def _advance(self, computation: Computation, finished: Finished) -> list[Unit]:
        try:
            if computation in self._replications:
                units = self._replications[computation].missing(finished)
            elif isinstance(
                found := result_or_units(self._unfinished[computation], computation, finished), list
            ):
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

    def _unmeasured(self, finished: Finished) -> list[Unit]:
        """A further measure holds nothing up, so its simulation's numbers stand even if it fails."""
        units = []
        for simulation, replications in self._replications.items():
            for each in simulation.measurings.values() if simulation not in self.failures else ():
                if not self.waiting.get(each) and each not in self.failures:
                    units += (own := replications.unmeasured(each, finished))
                    self.waiting[each] = len(own)
        return units

    def _start(self, demand: Round) -> bool:
        """Take up again the finished simulations that miss its targets, and tell whether there are any."""
        running = self._unfinished.keys() - self.failures.keys()
        if self._unfinished if demand.waits_for is None else not running.isdisjoint(demand.waits_for):
            return False
        targets = {
            each: target for each, target in demand.targets(self).items() if each not in self._unfinished
        }
        for simulation, target in targets.items():
            replications = self._replications[simulation]
            try:
                if replications.tighten(target, demand.most_growth):
                    self._unfinished[simulation] = replications.problem
            except SweepError as error:
                self._unfinished[simulation] = replications.problem
                self.failures[simulation] = f"{error} {demand.fix}".strip()
        return any(simulation in self._unfinished for simulation in targets)
