"""The work that is left: it hands out units, and takes their results.

A point is *open* while its units are being handed out. Points are opened only as units are wanted, so memory
follows the work in flight and not the size of the grid.
"""

import itertools
from collections import Counter, deque
from collections.abc import Container, Iterable
from statistics import fmean
from typing import Protocol

from sweep.families.grid import Index
from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.plan.order import FIRST_TURN, Order
from sweep.plan.pace import Pace
from sweep.plan.plan import Plan
from sweep.plan.point import Point
from sweep.plan.replications import Forecast
from sweep.plan.units import Finished, Unit, bundled
from sweep.sources.bulk import Bulk
from sweep.studies.results import Results
from sweep_kernels.arrays import Floats

_OPEN_AHEAD = 256  # points
_OPEN_AHEAD_BYTES = 20e6  # of their problems
_OPEN_BULK_BYTES = 2e8  # of their tables; past it, a point waits even if workers are idle


class Store(Finished, Protocol):
    def append(self, results: Iterable[tuple[bytes, Floats]]) -> None: ...


class Backlog:
    """Reads the record once for the whole grid, then keeps `results` up to date."""

    stops_at_a_failure = False

    def __init__(self, plan: Plan, record: Store) -> None:
        self.plan, self.results, self._record = plan, Results(plan.grid, plan.studies), record
        self._unkept: dict[bytes, Floats] = {}  # results that must not outlive this run
        self._unopened: deque[Index] = deque()
        self._open: dict[Point, int] = {}  # with their turns in the order
        self._bulk: Counter[Bulk] = Counter()  # how many of those read each
        self._turns, self.pace = itertools.count(FIRST_TURN + 1), Pace()
        self._order = Order(self.pace)
        self._unsettled: dict[bytes, Unit] = {}  # ready or running
        # Two points may need the same unit, as when they share the solve of a pair.
        self._wanted_by: dict[bytes, list[tuple[Point, Computation]]] = {}
        self.failures: dict[Index, dict[Computation, str]] = {}
        self.points_left: Counter[str] = Counter()  # at the start, by computation
        for index in plan.grid.indices():
            point = Point(plan, index)
            point.missing(self)
            self._close(point)
            if any(point.waiting.values()):
                self._unopened.append(index)
                self.points_left.update(
                    computation.name for computation, count in point.waiting.items() if count
                )
        self.points_to_do, self.computations = len(self._unopened), plan.computations
        self.pending = [each for each in plan.computations if self.points_left[each.name]]
        self.results.fill_across_points()

    def get(self, key: bytes, /) -> Floats | None:
        """The result of a finished unit."""
        return self._unkept[key] if key in self._unkept else self._record.get(key)

    @property
    def unfinished(self) -> int:
        """Points that still have work to do."""
        return len(self._unopened) + len(self._open)

    def next_unit(self, has_idle_worker: bool = True) -> Unit | None:
        """A unit that can run now."""
        while True:
            while self._unopened and (self._order.wants_more() or self._has_room()) and not self._is_full():
                point = Point(self.plan, self._unopened.popleft())
                self._open[point] = next(self._turns)
                self._bulk.update(point.problem.bulk)
                self._advance(point, FIRST_TURN)
            if (unit := self._order.take(has_idle_worker)) is None:
                return None
            if not self.is_futile(unit):
                return unit.loaded(self)
            self.settle([], [(unit, "")])

    def finer(self, unit: Unit) -> list[Unit]:
        return [unit]

    def is_futile(self, unit: Unit) -> bool:
        """Whether another unit of the same computation and problem has failed."""
        wanting = (each for part in (unit, *unit.riders) for each in self._wanted_by[part.key])
        return all(computation in point.failures for point, computation in wanting)

    def give_back(self, units: Iterable[Unit]) -> None:
        """Take back units that were handed out but not run."""
        self._order.put_first(units)

    def settle(
        self, done: list[tuple[Unit, Floats]], failed: list[tuple[Unit, str]], doubted: Container[bytes] = ()
    ) -> None:
        """Record finished units, note failed ones, and find what can follow them."""
        for unit, values in done:
            for part, own in unit.shared_out(values):
                if unit.key in doubted or not part.computation.is_kept:
                    self._unkept[part.key] = own
        for unit, _ in (*done, *failed):
            del self._unsettled[unit.key]
        done = [part for unit, values in done for part in unit.shared_out(values)]
        failed = [(part, reason) for unit, reason in failed for part in (unit, *unit.riders)]
        self._record.append((unit.key, values) for unit, values in done if unit.key not in self._unkept)
        for unit, reason in failed:
            for point, computation in self._wanted_by[unit.key]:
                point.failures.setdefault(computation, reason)
        touched: dict[Point, None] = {}
        for unit, _ in (*done, *failed):
            for point, computation in self._wanted_by.pop(unit.key):
                point.waiting[computation] -= 1
                touched[point] = None
        for point in touched:
            self._advance(point, self._open[point])

    def seconds_left(self) -> float:
        """A forecast of the workers' time.

        A simulation whose error is not known yet counts like the same one at other points, and points that
        are not open yet like those that have been.
        """
        left = sum(map(self.pace.of, self._unsettled.values()))
        by_computation: dict[Computation, list[tuple[EncodedProblem, Forecast]]] = {}
        for point in self._open:
            for computation, forecast in point.forecasts().items():
                by_computation.setdefault(computation, []).append((point.problem, forecast))
        longest: dict[object, float] = {}  # of the simulations that share a path
        for computation, forecasts in by_computation.items():
            usual = fmean([forecast.needed for _, forecast in forecasts if not forecast.is_guess] or [0])
            for problem, (needed, asked_for, is_guess) in forecasts:
                replications = (max(needed, usual) if is_guess else needed) - asked_for
                seconds = (
                    replications * computation.seconds(problem) * self.pace.slowness(computation, problem)
                )
                path = computation.path or computation, problem
                longest[path] = max(longest.get(path, 0.0), seconds)
        left += sum(longest.values())
        opened = max(self.points_to_do - len(self._unopened), 1)
        return left + (self.pace.seconds + left) / opened * len(self._unopened)

    def refresh(self) -> None:
        """Bring unfinished points into `results`. They are read anew, as Ctrl-C may have torn them."""
        for index in [point.index for point in self._open]:
            point = Point(self.plan, index)
            point.missing(self)
            self.results.fill(point)
        self.results.fill_across_points()

    def _has_room(self) -> bool:
        newest = next(reversed(self._open))  # to reach its oldest, a dict steps over all that it has deleted
        return len(self._open) < min(_OPEN_AHEAD, _OPEN_AHEAD_BYTES / len(newest.problem.data))

    def _is_full(self) -> bool:
        """Tables that all open points read do not count."""
        return (
            sum(each.numbers.nbytes for each, n in self._bulk.items() if n < len(self._open))
            > _OPEN_BULK_BYTES
        )

    def _advance(self, point: Point, turn: int) -> None:
        new = []
        for unit in point.missing(self):
            if unit.key not in self._wanted_by:
                new.append(unit)
            self._wanted_by.setdefault(unit.key, []).append((point, unit.computation.owner))
        for unit in bundled(new):
            self._order.add(unit, turn)
            self._unsettled[unit.key] = unit
        if not any(point.waiting.values()):
            self._close(point)
            del self._open[point]
            self._bulk -= Counter(point.problem.bulk)

    def _close(self, point: Point) -> None:
        self.results.fill(point)
        if point.failures:
            self.failures[point.index] = point.failures
