"""The computations of the bound `pairwise`: choose pairs, solve each, and sum them.

A pair's solve depends on its two kinds alone, so it is a unit of its own that many problems share.
"""

from collections.abc import Callable

import numpy as np

from sweep.methods import registry
from sweep.methods.computations import Computation, LatticeOptimum, Need
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.workspace import Workspace
from sweep_kernels.arrays import Floats


class PairwiseBound(Computation):
    """Gives the bound, from the choice of pairs and their solves."""

    def __init__(
        self, name: str, most_solves: int, target: str | None = None, owner: Computation | None = None
    ) -> None:
        method = f"{name} v{registry.bound(name).version}"
        self._target = target or registry.bound(name).target
        super().__init__(name, f"{self._target.partition(':')[2]} of {method}; up to {most_solves} solves")
        self.owner = owner or self
        # A pair is `alone` for k = 2, where no third alternative has to be allowed for.
        self._choice = _PairChoice(self.owner, f"choice of {most_solves} for {method}", most_solves)
        self._solves = {
            alone: _PairSolve(self.owner, f"pair for {method}; alone {alone}", alone)
            for alone in (False, True)
        }

    def suits(self, problem: EncodedProblem) -> bool:
        return problem.is_like_one_winner and not problem.priors

    def needs(self, problem: EncodedProblem, result_of: Callable[[Need], Floats | None]) -> list[Need]:
        needs = [Need(problem, self._choice)]
        if (pairs := result_of(needs[0])) is not None:
            kinds = np.column_stack(problem.expanded()) * [0, 1, 1, 1]
            computation = self._solves[problem.k == 2]
            needs += [
                Need(EncodedProblem.of_columns(kinds[pair]), computation)
                for pair in pairs.astype(int).reshape(-1, 2)
            ]
        return needs

    def seconds(self, problem: EncodedProblem) -> float:
        return self._choice.seconds(problem)

    def rehearse(self) -> None:
        """Compile the solve of a pair, on one whose horizons are a few samples."""
        self._solves[True].run(
            Workspace(EncodedProblem.of_like_alternatives(2, 0.0, (1.0, 1.0, 0.1)), {}), 0, 1
        )

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        pairs = needed[0].astype(int).reshape(-1, 2)
        own, offset = workspace.one_winner()
        values = np.array(registry.load(self._target)(own.prior, pairs, needed[1:]), ndmin=1)
        values[0] += offset
        return values


class Optimum(LatticeOptimum):
    """The optimum from the lattice, or for k = 2 from the pair solve where the lattice is too large."""

    def __init__(self) -> None:
        super().__init__()
        self._of_two = PairwiseBound("pairwise", 1, "bounds.pairwise:optimum_of_two", self)

    def instead(self, problem: EncodedProblem, values: Floats) -> Computation | None:
        return self._of_two if problem.k == 2 and not problem.priors and np.isnan(values[0]) else None


class _PairChoice(Computation):
    """Gives two alternatives for each pair of kinds that is worth a solve."""

    def __init__(self, owner: Computation, identity: str, most_solves: int) -> None:
        super().__init__(owner.name, identity)
        self.owner, self._most_solves = owner, most_solves

    def seconds(self, problem: EncodedProblem) -> float:
        return 1e-3 + 2e-6 * problem.k + 1e-5 * min(len(problem.horizons), 128) ** 2

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        from sweep_kernels.bounds.pairwise import choose_pairs

        return choose_pairs(workspace.one_winner()[0].prior, self._most_solves).ravel().astype(float)


class _PairSolve(Computation):
    """Gives the table of a problem that consists of the pair, with both means at 0."""

    reads_solves = False
    task_of_its_own = "pair"

    def __init__(self, owner: Computation, identity: str, alone: bool) -> None:
        super().__init__(owner.name, f"{identity}; solve v{registry.SOLVE_VERSION}")
        self.owner, self._alone = owner, alone

    def seconds(self, problem: EncodedProblem) -> float:
        return 0.2 if self._alone else 0.05

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        from sweep_kernels.pairs.solve import solve_pair
        from sweep_kernels.single.model import kinds

        return solve_pair(*kinds(workspace.columns), alone=self._alone)
