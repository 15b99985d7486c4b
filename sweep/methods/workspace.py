"""What a worker holds while it runs the units of one problem."""

import copy
import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from sweep.methods.encoded_problem import EncodedProblem
from sweep.system import waits
from sweep_kernels.single import beta_model, model
from sweep_kernels.single.beta_model import BetaShape

if TYPE_CHECKING:
    from sweep_kernels.belief.state import State
    from sweep_kernels.simulation.loop import Simulator


class ReadsSolves(Protocol):
    @property
    def reads_solves(self) -> bool: ...
    @property
    def reads_all_stages(self) -> bool: ...


def solved(shape: Any, all_stages: bool) -> Any:
    """The solve of a Shape or a BetaShape."""
    from sweep_kernels.single.beta_solve import solve_beta
    from sweep_kernels.single.solve import solve

    return (solve_beta if isinstance(shape, BetaShape) else solve)(shape, all_stages=all_stages)


class Workspace:
    """One problem and its solves, with what consecutive units on it can share.

    Its results are for the record if it `is_stored`, and a unit that leaves `doubts` is then not kept.
    """

    def __init__(
        self, problem: EncodedProblem, solutions: Mapping[Any, Any], *, is_stored: bool = False
    ) -> None:
        self.is_stored, self.doubts = is_stored, set[str]()
        self.problem, self.solutions = problem, solutions
        self.simulators: dict[bytes, Simulator] = {}  # the latest, by its simulation's identity
        self.notes: set[str] = set()  # for the person who runs the sweep

    @classmethod
    def solved_here(cls, problem: EncodedProblem, computation: ReadsSolves) -> "Workspace":
        waits.prepare_for_kernels()
        if not computation.reads_solves:
            return cls(problem, {})
        from sweep_kernels.single.solve import solve_all

        problem.check_solvable(all_stages=(all_stages := computation.reads_all_stages))
        if problem.priors:
            return cls(problem, {shape: solved(shape, all_stages) for shape in problem.horizons})
        return cls(problem, solve_all(problem.horizons, all_stages=all_stages))

    def new_state(
        self, *, sampled: bool = True, is_solved: bool = True, copies: int = 1, plans: bool = False
    ) -> "State":
        from sweep_kernels.belief.several import with_losses
        from sweep_kernels.belief.state import prior_state

        solutions, problem = self.solutions if is_solved else None, self.problem
        if problem.priors:
            from sweep_kernels.belief.beta_losses import beta_state
            from sweep_kernels.exact.beta_search import with_a_plan

            shapes = map(problem.beta_shapes.get, problem.priors.kinds()) if is_solved else ()
            solves = [(shape, self.solutions[shape]) for shape in shapes if shape]
            own = beta_state(problem.priors, solves, sampled=sampled, top=problem.top, copies=copies)
            return with_a_plan(own, sum(shape.depth() for shape, _ in solves)) if plans else own
        state = prior_state(
            self.columns, solutions, sampled=sampled, top=problem.top, origin=problem.origin, copies=copies
        )
        return with_losses(state) if is_solved else state

    def state_for_the_optimum(self) -> "State":
        """With Beta priors, and standards from 0 to 1 if such tables are small.

        The search must visit unlikely states too, and can drop few samples where it has no standards.
        """
        wide = copy.copy(self.problem)
        if wide.priors:
            wide.beta_shapes = beta_model.shapes(wide.priors, wide.top, (0.0, 1.0))
        shapes = wide.beta_shapes.values()
        if wide.has_cut_tables or sum(shape.numbers() for shape in shapes) > beta_model.USUAL_NUMBERS:
            return self.new_state()
        return Workspace(wide, {shape: solved(shape, True) for shape in shapes}).new_state()

    def one_winner(self) -> tuple["Workspace", float]:
        """For a problem that `is_like_one_winner`: that one, and what must be added to its values."""
        mean, *others = self.columns
        if self.problem.top == 1:
            return self, 0.0
        negated = EncodedProblem.of(model.Columns(-mean, *others))
        return Workspace(negated, self.solutions), math.fsum(mean)

    @cached_property
    def columns(self) -> model.Columns:
        return self.problem.expanded()

    @cached_property
    def all_horizons(self) -> int:
        problem = self.problem
        return problem.k * problem.longest_horizon if problem.priors else sum(model.horizons(self.columns))

    @cached_property
    def prior(self) -> "State":
        """The state before any sample, which the bounds share and must not change."""
        return self.new_state(sampled=False)
