"""The replications of one simulation at one point, taken in blocks until its error is small enough.

A *block* is a unit: a stretch of consecutive replications. Where the blocks begin and end depends only on the
problem and the method. How many are used depends only on their results, read in order. So a resumed, grown or
reordered run makes the same choices, and gets the same bits, as one from scratch.
"""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

from sweep import limits
from sweep.errors import SweepError
from sweep.methods.computations import Computation, Simulation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.precision import Precision
from sweep.methods.released_blocks import migrated
from sweep.plan.units import Finished, Unit
from sweep.studies.study import MOST_GROWTH
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import SAMPLES, Estimate, Totals
from sweep_kernels.estimators.tallies import Tallies, has_tallies, split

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
        at_once: int = _MOST_UNITS_AT_ONCE,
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
        self.in_rounds, self._asked_for, self._at_once = in_rounds, 0, at_once
        # For each further measure, the replications that it has taken in, and their tallies.
        self._measured: dict[Computation, tuple[int, Tallies | None]] = dict.fromkeys(
            computation.measurings.values(), (0, None)
        )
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

    def unmeasured(self, measuring: Computation, finished: Finished) -> list[Unit]:
        """The same for a further measure, which follows the blocks that `missing` has asked for."""
        (count, tallies), units = self._measured[measuring], list[Unit]()
        for block in self.blocks(count, self._asked_for):
            unit = Unit.of(self.problem, measuring, block.start, len(block))
            if (values := finished.get(unit.key)) is None:
                units.append(unit)
            elif not units and (added := split(values)[1]):
                count, tallies = block.stop, tallies.merged(added) if tallies else added
            if len(units) == self._at_once:
                break
        self._measured[measuring] = count, tallies
        return units

    @property
    def is_measured(self) -> bool:
        return all(count == self._asked_for for count, _ in self._measured.values())

    def result(self) -> Estimate | None:
        """`estimate`, with those of the further measures that have all its replications."""
        if not (self.estimate and self._measured):
            return self.estimate
        own = {name: self._measured[each] for name, each in self._simulation.measurings.items()}
        done = {name: each for name, (count, each) in own.items() if each and count == self._totals.count}
        return self.estimate._replace(formulas=done)

    def shared_with(self, other: "Replications") -> int:
        """The most replications after which both have finished a block."""
        if self._totals.count == other._totals.count:
            return self._totals.count
        ends = [{block.stop for block in each.blocks(0, each._totals.count)} for each in (self, other)]
        return max(ends[0] & ends[1], default=0)

    def result_of_first(self, count: int, finished: Finished) -> Estimate | None:
        """`result` as it was at the end of one of its blocks."""
        if count == self._totals.count:
            return self.result()
        again = copy.copy(self)
        again._totals, again._measured = Totals(), dict.fromkeys(self._measured, (0, None))
        again._goal, again._sample_limit, again.in_rounds, again.estimate = count, None, True, None
        again.missing(finished)
        for measuring in again._measured:
            again.unmeasured(measuring, finished)
        return again.result()

    def blocks(self, first: int, end: int) -> Iterator[range]:
        """Those that begin from `first` on, and before `end`."""
        while first < end:
            yield range(first, first := first + self._size_at(first))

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
        block = finished.get(unit.key)
        if self._simulation.needs_tallies:
            return block if block is not None and has_tallies(block) else None
        if block is not None or self._released is None:
            return block
        block = finished.get(Unit.of(self.problem, self._released, unit.first, unit.replications).key)
        return None if block is None else migrated(block)

    def _size_at(self, first: int) -> int:
        if first == 0 and self._fewest == self._pilot:
            return self._fewest
        # Blocks double while they are cheap, then grow by a quarter at most, so the overshoot is small.
        wanted = max(self._fewest, min(first, self._largest / 8), first / 4)
        size = min(_power_of_two_below(wanted), self._largest)
        size = max(size, self._simulation.least_block(self.problem, first))
        return size if self._exactly is None else min(size, self._exactly - first)

    def _block_at(self, first: int) -> Unit:
        return Unit.of(self.problem, self._simulation, first, self._size_at(first))

    def _blocks_to_goal(self, finished: Finished) -> list[Unit]:
        units: list[Unit] = []
        for block in self.blocks(self._totals.count, self._goal):
            self._asked_for = block.stop
            if self._stored(unit := self._block_at(block.start), finished) is None:
                units.append(unit)
            if len(units) == self._at_once:
                break
        return units
