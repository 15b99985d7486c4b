"""The replications of one simulation at one point, taken in blocks until its error is small enough.

A *block* is a unit: a stretch of consecutive replications. Where the blocks begin and end depends only on the
problem and the method. How many are used depends only on their results, read in order. So a resumed, grown or
reordered run makes the same choices, and gets the same bits, as one from scratch.
"""

import math
from typing import NamedTuple

from sweep import limits
from sweep.errors import SweepError
from sweep.methods.computations import Simulation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.precision import Precision
from sweep.methods.released_blocks import migrated
from sweep.plan.units import Finished, Unit
from sweep.studies.study import MOST_GROWTH
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import SAMPLES, Estimate, Totals

_BLOCK_SECONDS = 1.0
_LARGEST_BLOCK = 2**18
_MOST_UNITS_AT_ONCE = 4096
_FEWEST_UNDER_A_LIMIT = 64  # replications, which show how many samples each takes
_OVERSHOOT = 1.15  # whole blocks pass a goal by this factor on average


def _power_of_two_below(number: float) -> int:
    return 1 << (max(int(number), 1).bit_length() - 1)


class Forecast(NamedTuple):
    """How far a simulation has to go, in replications."""

    needed: float  # in all
    asked_for: int
    is_guess: bool  # it rests on neither a fixed count nor a measured error


class Replications:
    """A simulation works towards a *goal*, a number of replications, and then looks at its error.

    `latest` is the estimate at the last goal that it reached, and `estimate` is that or, while it has a
    further goal, None. It sets itself further goals until it meets `mc.target_se`. With `in_rounds` it does
    not: its target then depends on the other simulations, so the point calls `tighten` once those have
    finished too.
    """

    def __init__(
        self,
        problem: EncodedProblem,
        computation: Simulation,
        precision: Precision,
        *,
        in_rounds: bool = False,
    ) -> None:
        self.problem, self._simulation, self._exactly = problem, computation, precision.replications
        self._exactly = self._exactly or computation.usual_count(problem)
        self._target, self._goal = precision.target(problem), self._exactly or computation.fewest
        self._largest = min(
            _power_of_two_below(_BLOCK_SECONDS / computation.seconds_for_blocks(problem)), _LARGEST_BLOCK
        )
        self._fewest, self._pilot = computation.fewest, None if self._exactly else computation.pilot(problem)
        self._sample_limit = None if self._exactly else computation.sample_limit
        if self._sample_limit:
            self._goal = self._fewest = _FEWEST_UNDER_A_LIMIT
        self._totals, self._released = Totals(), computation.as_released(problem)
        self.in_rounds, self._asked_for = in_rounds, 0
        self.estimate: Estimate | None = None
        self.latest: Estimate | None = None

    def missing(self, finished: Finished) -> list[Unit]:
        """Take in the finished blocks, and return those that must be run before it can go on."""
        # A pilot is a short first block. A record that has the usual one keeps to it, and so to its results.
        if self._pilot and self._totals.count == 0 and finished.get(self._block_at(0).key) is None:
            self._fewest = self._goal = self._pilot
        while self.estimate is None:
            while self._totals.count < self._goal:
                if (block := self._stored(self._block_at(self._totals.count), finished)) is None:
                    return self._blocks_to_goal(finished)
                self._totals.add(block)
            self._asked_for = self._totals.count
            estimate = self._simulation.estimate(self._totals, self.problem)
            self.latest = self.estimate = estimate._replace(
                value=estimate.value + self._simulation.origin(self.problem)
            )
            if self._sample_limit and self._totals.count < (
                usual := min(self._simulation.fewest, self._most())
            ):
                self._goal, self.estimate = int(usual), None
            elif self._exactly is None and not self.in_rounds:
                self.tighten(self._target)
        return []

    def tighten(self, target: float, most_growth: float = MOST_GROWTH) -> bool:
        """Order the replications that a standard error needs; False if it is met already."""
        assert self.estimate is not None
        if not math.isfinite(self.estimate.se):
            raise SweepError(f"{self._simulation.name} gave a value that is not finite; rescale the problem.")
        count = self._totals.count
        if self.estimate.se <= target or count >= self._most():
            return False
        needed = min(count * (self.estimate.se / target) ** 2, self._most())
        if needed > limits.REPLICATIONS and (count > 10**5 or needed > 100 * limits.REPLICATIONS):
            raise SweepError(
                f"{self._simulation.name} needs about {needed:.1e} replications for a standard error of "
                f"{target:g}, past the limit of {limits.REPLICATIONS:.0e}. Raise target_se."
            )
        self._goal, self.estimate = max(math.ceil(min(needed, most_growth * count)), count + 1), None
        return True

    def forecast(self, target: float) -> Forecast:
        """About how many replications it needs for a target."""
        needed = float(self._goal)
        if self.latest and not self._exactly and self.latest.se > target > 0:
            needed = max(needed, _OVERSHOOT * self.latest.replications * (self.latest.se / target) ** 2)
        needed = max(min(needed, limits.REPLICATIONS, self._most()), self._asked_for)
        return Forecast(needed, self._asked_for, is_guess=not (self.latest or self._exactly))

    def _most(self) -> float:
        """The replications that the limit on samples allows."""
        if self._sample_limit and self.latest and (samples := float(self.latest.means[SAMPLES])):
            return math.ceil(self._sample_limit / samples)
        return math.inf

    def _stored(self, unit: Unit, finished: Finished) -> Floats | None:
        if (block := finished.get(unit.key)) is not None or self._released is None:
            return block
        block = finished.get(Unit.of(self.problem, self._released, unit.first, unit.replications).key)
        return None if block is None else migrated(block)

    def _block_at(self, first: int) -> Unit:
        if first == 0 and self._fewest == self._pilot:
            return Unit.of(self.problem, self._simulation, 0, self._fewest)
        # Blocks double while they are cheap, then grow by a quarter at most, so the overshoot is small.
        wanted = max(self._fewest, min(first, self._largest / 8), first / 4)
        size = min(_power_of_two_below(wanted), self._largest)
        if self._exactly is not None:
            size = min(size, self._exactly - first)
        return Unit.of(self.problem, self._simulation, first, size)

    def _blocks_to_goal(self, finished: Finished) -> list[Unit]:
        units: list[Unit] = []
        first = self._totals.count
        while first < self._goal and len(units) < _MOST_UNITS_AT_ONCE:
            unit = self._block_at(first)
            first += unit.replications
            if self._stored(unit, finished) is None:
                units.append(unit)
        self._asked_for = first
        return units
