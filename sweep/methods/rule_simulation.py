"""What all simulations of rules share: the simulator, its failures, and further measures of its blocks."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import SweepError
from sweep.methods import formulas, registry
from sweep.methods.computations import Computation, Simulation, joined
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.formulas import Formula
from sweep.methods.measures import On
from sweep.methods.policies import PolicySpec
from sweep.methods.precision import Precision
from sweep.methods.suitability import fits
from sweep.methods.verifying import as_python, verified
from sweep.methods.watching import watched
from sweep.methods.workspace import Workspace
from sweep.noises import SOURCES
from sweep.usercode.own_function import OwnFunction
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import (
    BELLMAN,
    LAST_COLUMNS,
    LOST,
    REGRET,
    SAMPLES,
)
from sweep_kernels.estimators.tiles import tile_of
from sweep_kernels.posterior import Outcome

if TYPE_CHECKING:
    from sweep.methods.blocks import Block
    from sweep_kernels.simulation.loop import Parts, Simulator
    from sweep_kernels.simulation.policy import Rule


class RuleSimulation(Simulation):
    """Joins the rules, which may be the user's, with the problem's source, belief and judge."""

    on: On
    budget: int | None = None  # for the rules that need to know it
    takes_pilot = True  # unless its rule takes its own
    _estimator: int | None = None  # of the value, for a policy on a problem

    def __init__(
        self, name: str, identity: str, policy: PolicySpec, precision: Precision, measures: Sequence[Formula]
    ) -> None:
        self.policy, self._precision = policy, precision
        self.is_kept = not any(own.unseen for own in policy.own)
        super().__init__(name, identity, precision.seed, policy.reads_solves or self._estimator == BELLMAN)
        all_formulas = *formulas.built_in(self.on), *measures
        self.path = self.path or (identity if all_formulas else None)
        self.measurings = {each.name: Measuring(self, each) for each in all_formulas}

    def suits(self, problem: EncodedProblem) -> bool:
        return fits(
            self.policy, problem, self._precision.max_samples if self.on is On.TRUTHS else self.budget
        )

    def stop(self, workspace: Workspace) -> int:
        """The number of samples at which a replication is judged, if it has not stopped before."""
        raise NotImplementedError

    def least_block(self, problem: EncodedProblem, first: int) -> int:
        return len(tile_of(first, problem.k)) if self.policy.is_vectorized else 1

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        return self.run_with([], workspace, first, count)[1:]

    def run_with(self, others: Sequence[Computation], workspace: Workspace, first: int, count: int) -> Floats:
        return _run_together([self, *others], workspace, range(first, first + count))

    def block(self, workspace: Workspace, replications: range) -> "Block":
        from sweep.methods.blocks import Block

        # The dataset has no quantiles of the regret, and its many bins would double the record.
        histograms = (SAMPLES, LOST) if workspace.is_stored else (SAMPLES, LOST, REGRET)
        return Block(replications, self.seed, self._precision.rare_errors, histograms)

    def ends(
        self, workspace: Workspace, stops: Sequence[int], replications: range, block_start: int | None = None
    ) -> tuple[Floats, Floats]:
        """The rows and ends of some replications of one block, as `loop.Task` has them."""
        k = workspace.problem.k
        size = len(Outcome._fields) * k

        def collect(simulator: "Simulator") -> Floats:
            both = np.empty((len(replications), len(stops), size + simulator.columns + LAST_COLUMNS))

            def take(first: int, rows: Floats, ends: Floats) -> None:
                own = both[first - replications.start :][: len(rows)]
                own[..., :size], own[..., size:] = ends.reshape(*rows.shape[:2], size), rows

            simulator.play(stops, self.seed, replications, take, has_ends=True, block_start=block_start)
            return both

        both = self.played(workspace, collect)
        return both[..., size:], both[..., :size].reshape(*both.shape[:2], -1, k)

    def played(
        self, workspace: Workspace, use: Callable[["Simulator"], Floats], measures: Sequence[OwnFunction] = ()
    ) -> Floats:
        """What `use` makes of its simulator."""
        from sweep_kernels.simulation.policy import CompiledFailure, PolicyFailure

        def watch(each: "Simulator") -> Floats:
            return watched(self.policy, each.rules, measures, workspace, partial(use, each))

        simulator = self._simulator(workspace)
        try:
            try:
                return watch(simulator)
            except CompiledFailure:
                return watch(self._new_simulator(workspace, as_python(simulator.rules)))
        except PolicyFailure as failure:
            call = self._call_that_repeats(workspace, failure.replication)
            raise SweepError(f"{failure}. Repeat it with {call}.") from failure.__cause__

    def _call_that_repeats(self, workspace: Workspace, replication: int) -> str:
        precision = self._precision
        limit = {"max_samples": precision.max_samples} if self.budget is None else {"budget": self.budget}
        given = limit | {
            "replication": replication,
            "seed": self.seed,
            "rare_errors": precision.rare_errors or None,
        }
        keywords = ", ".join(f"{name}={value}" for name, value in given.items() if value is not None)
        problem = "truth" if workspace.problem.truth else "problem"
        return f"sweep.trace({problem}, {self.policy.as_code()}, {keywords})"

    def _simulator(self, workspace: Workspace) -> "Simulator":
        if self.identity not in workspace.simulators:
            problem, new = workspace.problem, partial(self._new_simulator, workspace)
            rules, key = (
                self.policy.rules(problem, self.budget),
                (self.identity, problem.data) if self.is_kept else None,
            )
            checked = verified(self.policy, problem, rules, new, self.stop(workspace), self.seed, key)
            workspace.simulators = {self.identity: checked}
        return workspace.simulators[self.identity]

    def _new_simulator(self, workspace: Workspace, rules: Sequence["Rule"]) -> "Simulator":
        from sweep_kernels.simulation import loop, parts
        from sweep_kernels.sources.worlds import Worlds, worlds_of

        truth, top, estimator = workspace.problem.truth, workspace.problem.top, self._estimator
        worlds = worlds_of(truth, top) if truth and self._precision.rare_errors else Worlds()

        def new_parts(copies: int) -> "Parts":
            state = workspace.new_state(
                is_solved=self.reads_solves, copies=copies, plans=self.policy.reads_a_plan
            )
            if truth is None:
                return parts.parts_of_a_problem(state, estimator)
            sampling = self.policy.parts[0].builtin
            return parts.parts_of(
                state,
                truth,
                registry.load(SOURCES[truth.noise].source),
                worlds,
                takes_pilot=self.takes_pilot and not self.policy.takes_own_pilot,
                last=self.policy.budget or 0,
                anticipates=bool(sampling and not sampling.draws_from_posterior),
                reads_pairs=rules[0].keeps_pairs,
            )

        if not any(rule.is_vectorized for rule in rules):
            return loop.Simulator(self.policy.name, rules, new_parts)
        from sweep_kernels.simulation.lockstep import Lockstep

        return Lockstep(self.policy.name, rules, new_parts, workspace.problem.k)


class Measuring(Computation):
    """A formula over a simulation's blocks. It has units of its own, and changes no others."""

    reads_all_stages = True

    def __init__(self, simulation: RuleSimulation, formula: Formula) -> None:
        self.simulation, self.formula = simulation, formula
        self.reads_solves, self.path = simulation.reads_solves, simulation.path
        self.is_kept = simulation.is_kept and not formula.function.unseen
        identity = f"{simulation.identity.decode()}; {formula.identity()}"
        super().__init__(f"{formula.name} of {simulation.name}", identity)

    def seconds(self, problem: EncodedProblem) -> float:
        return self.simulation.seconds(problem)

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        return self.run_with([], workspace, first, count)[1:]

    def run_with(self, others: Sequence[Computation], workspace: Workspace, first: int, count: int) -> Floats:
        return _run_together([self, *others], workspace, range(first, first + count))


def _run_together(parts: Sequence[Any], workspace: Workspace, replications: range) -> Floats:
    """Simulations and measurings that share a path."""
    from sweep.methods.blocks import Wanted

    pairs = [
        (each.simulation, each.formula) if isinstance(each, Measuring) else (each, None) for each in parts
    ]
    wanted = [
        Wanted(each.stop(workspace), formula, each.policy.filled_in(workspace.problem, each.budget))
        for each, formula in pairs
    ]
    longest: RuleSimulation = max((each for each, _ in pairs), key=lambda each: each.stop(workspace))
    measures = list(dict.fromkeys(formula.function for _, formula in pairs if formula))
    for each in measures:
        each.note_state()
    block = longest.block(workspace, replications)
    return longest.played(workspace, lambda simulator: joined(block.play(simulator, wanted)), measures)
