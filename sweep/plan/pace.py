"""How long units take: a computation's rough guess, corrected by what has been measured in this run."""

from collections import defaultdict
from weakref import WeakKeyDictionary

from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.plan.units import Unit


class Pace:
    def __init__(self) -> None:
        # The measured and the guessed seconds of finished units. Both start above 0, so that they have a
        # ratio.
        self._by_computation: defaultdict[Computation, list[float]] = defaultdict(lambda: [0.01, 0.01])
        self._by_problem = WeakKeyDictionary[EncodedProblem, dict[Computation, list[float]]]()
        self.seconds = 0.0  # all that were measured

    def note(self, unit: Unit, seconds: float) -> None:
        self.seconds += seconds
        own = self._by_problem.setdefault(unit.problem, {}).setdefault(unit.computation, [0.0, 0.0])
        for sums in self._by_computation[unit.computation], own:
            sums[0] += seconds
            sums[1] += unit.seconds()

    def has_timed(self, computation: Computation) -> bool:
        return self._by_computation[computation][1] > 0.01

    def slowness(self, computation: Computation, problem: EncodedProblem | None) -> float:
        """Measured over guessed time: on this problem if the computation has run there, or else on any."""
        own = problem and self._by_problem.get(problem, {}).get(computation)
        measured, guessed = own or self._by_computation[computation]
        return measured / guessed

    def of(self, unit: Unit) -> float:
        return unit.seconds() * self.slowness(unit.computation, unit.problem)
