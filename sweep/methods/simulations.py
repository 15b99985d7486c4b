"""The simulations of rules: a policy on a problem or on a truth, and a sampling rule at fixed budgets."""

import copy
import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sweep import limits
from sweep.errors import SweepError
from sweep.methods import measures, registry, released_blocks
from sweep.methods.computations import Computation, Simulation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.measures import On
from sweep.methods.policies import PolicySpec
from sweep.methods.precision import ESTIMATORS, Precision
from sweep.methods.suitability import objection
from sweep.methods.verifying import as_python, verified
from sweep.methods.watching import watched
from sweep.methods.workspace import Workspace
from sweep.noises import NOISES
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import BELLMAN, LOSS, WRONG, Estimate, Totals

if TYPE_CHECKING:
    from sweep_kernels.simulation.loop import Parts, Simulator
    from sweep_kernels.simulation.policy import Rule

_VERSION = 3  # of the simulations that judge selections
_USUAL_REPLICATIONS = 10_000  # on a truth, if no precision is asked for
_BAND = 16  # budgets within this factor of a usual one have the same blocks, and so can share their paths


class RuleSimulation(Simulation):
    """Joins the rules, which may be the user's, with the problem's source, belief and judge."""

    on: On
    budget: int | None = None  # for the rules that need to know it
    _estimator: int | None = None  # of the value, for a policy on a problem

    def __init__(self, name: str, identity: str, policy: PolicySpec, precision: Precision) -> None:
        self._policy, self._precision = policy, precision
        reads_solves = policy.reads_solves or self._estimator == BELLMAN
        self.is_kept = not any(own.unseen for own in policy.own)
        added = "".join(f"; {name} v{each.version}" for name, each in measures.formulas(self.on).items())
        super().__init__(name, identity + added, precision.seed, reads_solves)

    def suits(self, problem: EncodedProblem) -> bool:
        return problem.top == 1 or objection(self._policy, problem) is None

    def stops(self, workspace: Workspace) -> list[int]:
        """The numbers of samples at which a replication is judged, if it has not stopped before."""
        raise NotImplementedError

    def simulator(self, workspace: Workspace) -> "Simulator":
        if self.identity not in workspace.simulators:
            rules = self._policy.rules(self.budget, workspace.problem.top)
            key = (self.identity, workspace.problem.data) if self.is_kept else None
            new, last = partial(self._new_simulator, workspace), max(self.stops(workspace))
            workspace.simulators = {self.identity: verified(self._policy, rules, new, last, self.seed, key)}
        return workspace.simulators[self.identity]

    def _new_simulator(self, workspace: Workspace, rules: Sequence["Rule"]) -> "Simulator":
        from sweep_kernels.simulation import beliefs, judges, loop
        from sweep_kernels.sources.source import Source
        from sweep_kernels.sources.worlds import Worlds, worlds_of

        truth, top, estimator = workspace.problem.truth, workspace.problem.top, self._estimator
        worlds = worlds_of(truth, top) if truth and self._precision.rare_errors else Worlds()

        def new_parts() -> "Parts":
            state = workspace.new_state(is_solved=self.reads_solves)
            if truth is None:
                judge = judges.ByPosterior(state) if estimator is None else judges.ByGains(state, estimator)
                return state, Source(state), beliefs.Belief(), judge
            belief = beliefs.belief_about(state, truth, not self._policy.takes_own_pilot)
            source = registry.load(NOISES[truth.noise].source)(state, truth, worlds)
            return state, source, belief, judges.ByTruth(state, source, belief)

        return loop.Simulator(self._policy.name, rules, new_parts)

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        from sweep_kernels.simulation.policy import CompiledFailure, PolicyFailure

        stops, simulator = self.stops(workspace), self.simulator(workspace)
        formulas = list(map(measures.formula_of, measures.formulas(self.on).values()))
        given = sorted(stops), self.seed, first, count, formulas, self._precision.rare_errors

        def blocks(each: "Simulator") -> Floats:
            return watched(self._policy, each.policies[0].rules, workspace, partial(each.blocks, *given))

        try:
            try:
                found = blocks(simulator)
            except CompiledFailure:
                found = blocks(self._new_simulator(workspace, as_python(simulator.policies[0].rules)))
        except PolicyFailure as failure:
            raise SweepError(str(failure)) from failure.__cause__
        return np.asarray(found[np.argsort(np.argsort(stops))].ravel())


class PolicySimulation(RuleSimulation):
    """A policy on a problem. Its estimate is of the value."""

    on = On.PROBLEMS

    def __init__(self, policy: PolicySpec, precision: Precision) -> None:
        self._estimator, self.sample_limit = ESTIMATORS[precision.estimator], precision.sample_limit
        identity = f"policy {policy.identity()}; estimator {self._estimator}"
        super().__init__(policy.name, identity, policy, precision)

    def estimate(self, totals: Totals, problem: EncodedProblem) -> Estimate:
        return totals.of_value(controlled=self._precision.estimator == "combined")

    def seconds(self, problem: EncodedProblem) -> float:
        samples = self.typical_samples(problem) if self._policy.budget is None else self._policy.budget + 1
        return 1e-9 * samples * (problem.k + 8) * (self._policy.pace + 10)

    def first_action(self, workspace: Workspace) -> int:
        from sweep_kernels.simulation.policy import Policy

        state = workspace.new_state(is_solved=self.reads_solves)
        return Policy(self.name, self.simulator(workspace).policies[0].rules, state).act(self.seed)

    def rehearse(self) -> None:
        """Compile the rules and the simulator, by a run on known alternatives, which need no solve."""
        from sweep_kernels.single.induction import NO_STAGES
        from sweep_kernels.single.solve import Solution

        problem = EncodedProblem.of_like_alternatives(2, 0.0, (0.0, 1.0, 1.0))
        if not (self._policy.own or any(part.remembers for part in self._policy.parts)):
            self.run(Workspace(problem, dict.fromkeys(problem.horizons, Solution(NO_STAGES))), 0, 1)

    def stops(self, workspace: Workspace) -> list[int]:
        usual = max(limits.RUN, 10 * workspace.all_horizons, self._policy.budget or 0)
        return [self._precision.max_samples or usual]


class _Selections(RuleSimulation):
    """Estimates the chance of a false selection on a truth, and opportunity cost on a problem."""

    fewest = 256

    def __init__(self, name: str, what: str, policy: PolicySpec, precision: Precision) -> None:
        weighted = "; weighted v1" if precision.rare_errors else ""
        super().__init__(name, f"{what} v{_VERSION}{weighted}", policy, precision)
        self._released = Simulation(name, f"{what} v2{weighted}", self.seed, self.reads_solves)

    def as_released(self, problem: EncodedProblem) -> Computation | None:
        were_right = released_blocks.were_right_on(problem, is_weighted=self._precision.rare_errors)
        return self._released if were_right and not measures.formulas(self.on) else None

    def origin(self, problem: EncodedProblem) -> float:
        return 0.0

    def usual_count(self, problem: EncodedProblem) -> int | None:
        return _USUAL_REPLICATIONS if problem.truth and self._precision.is_unspecified else None

    def estimate(self, totals: Totals, problem: EncodedProblem) -> Estimate:
        # No world changes a rule's own draws, by which it may leave an alternative with few samples.
        reach = 1 / (1.5 * problem.k) if self._policy.may_draw else math.inf
        column = WRONG if problem.truth else LOSS
        return totals.of_selections(column, problem.smallest_loss, 0 if problem.missing_worlds else reach)

    def _seconds(self, problem: EncodedProblem, samples: float) -> float:
        """A user's rule is taken to be compiled: blocks that suit plain Python would be very many."""
        return 1e-9 * (samples + 50) * (problem.k + 8) * (min(self._policy.pace, 20) + 10) / 5


class BudgetSimulation(_Selections):
    """A sampling rule at one budget. Only the ratios of a problem's costs matter to it."""

    on = On.BUDGETS
    budget: int

    def __init__(self, rule: PolicySpec, budget: int, precision: Precision) -> None:
        self.budget, self._all_budgets = budget, [budget]
        what = f"rule {rule.identity()}; budget {budget}"
        super().__init__(f"{rule.name} at {budget:,}", what, rule, precision)
        self.path = None if rule.needs_budget else rule.identity()

    def with_others(self, others: Sequence[Computation]) -> Computation:
        joint = copy.copy(self)
        joint._all_budgets = [each.budget for each in (self, *others) if isinstance(each, BudgetSimulation)]
        return joint

    def seconds(self, problem: EncodedProblem) -> float:
        return self._seconds(problem, self.budget)

    def seconds_for_blocks(self, problem: EncodedProblem) -> float:
        usual = max(1000, 10 * problem.k)
        while self.budget > _BAND * usual:
            usual *= _BAND
        return self._seconds(problem, usual)

    def stops(self, workspace: Workspace) -> list[int]:
        return self._all_budgets


class TruthSimulation(_Selections):
    """A policy on a truth. A run that reaches the limit on samples selects its leader, and is counted."""

    on = On.TRUTHS

    def __init__(self, policy: PolicySpec, precision: Precision) -> None:
        self.sample_limit = precision.sample_limit
        what = f"policy {policy.identity()}; on a truth, up to {precision.max_samples}"
        super().__init__(policy.name, what, policy, precision)

    def seconds(self, problem: EncodedProblem) -> float:
        return self._seconds(problem, self._policy.budget or 200 * problem.k)

    def stops(self, workspace: Workspace) -> list[int]:
        problem = workspace.problem
        usual = limits.RUN, limits.RUN_FOR_EACH * problem.k, self._policy.budget or 0, problem.least_budget
        return [self._precision.max_samples or max(usual)]
