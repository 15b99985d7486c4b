"""The work that is left: it hands out units, and takes their results.

Points are opened only as units are wanted, so memory follows the work in flight and not the grid.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from typing import Protocol

from sweep.config.grid import Index
from sweep.methods.jobs import Job
from sweep.plan.point import Plan, Point
from sweep.plan.results import Results
from sweep.plan.units import Finished, Unit
from sweep_kernels.arrays import Floats

_OPEN_AHEAD = 256  # points: their first blocks run early, and tell how much work there is
_OPEN_AHEAD_BYTES = 20e6


class Store(Finished, Protocol):
    def append(self, results: Iterable[tuple[bytes, Floats]]) -> None: ...


class Backlog:
    """Reads the record once for the whole grid, then keeps `results` up to date."""

    def __init__(self, plan: Plan, record: Store) -> None:
        self.plan, self.results, self._record = plan, Results(plan), record
        self._unopened: deque[Index] = deque()
        self._open: set[Point] = set()
        self._ready: deque[Unit] = deque()
        # Points can be one problem, or share a pair.
        self._wanted_by: dict[bytes, list[tuple[Point, Job]]] = {}
        self.failures: dict[Index, dict[Job, str]] = {}
        self.points_left: Counter[str] = Counter()  # at the start, by job
        # Rough, of the units handed out or ready.
        self.known_seconds: defaultdict[Job, float] = defaultdict(float)
        for index in plan.grid.indices():
            point = Point(plan, index)
            point.missing(record)
            self._close(point)
            if any(point.waiting.values()):
                self._unopened.append(index)
                self.points_left.update(job.name for job, count in point.waiting.items() if count)
        self.points_to_do = len(self._unopened)

    @property
    def unopened(self) -> int:
        return len(self._unopened)

    @property
    def unfinished(self) -> int:
        """Points that still have work to do."""
        return len(self._unopened) + len(self._open)

    def next_unit(self) -> Unit | None:
        """A unit that can run now."""
        while True:
            while self._unopened and (not self._ready or self._has_room()):
                point = Point(self.plan, self._unopened.popleft())
                self._open.add(point)
                self._advance(point)
            if not self._ready:
                return None
            unit = self._ready.popleft()
            if not self.is_futile(unit):
                return unit.loaded(self._record)
            self.settle([], [(unit, "")])

    def is_futile(self, unit: Unit) -> bool:
        """Whether another unit of the same job and problem has failed."""
        return all(job in point.failures for point, job in self._wanted_by[unit.key])

    def give_back(self, units: Iterable[Unit]) -> None:
        """Take back units that were handed out but not run."""
        self._ready.extendleft(reversed(list(units)))

    def settle(self, done: list[tuple[Unit, Floats]], failed: list[tuple[Unit, str]]) -> None:
        """Record finished units, note failed ones, and find what can follow them."""
        self._record.append((unit.key, values) for unit, values in done)
        for unit, reason in failed:
            for point, job in self._wanted_by[unit.key]:
                point.failures.setdefault(job, reason)
        touched: dict[Point, None] = {}
        for unit, _ in (*done, *failed):
            self.known_seconds[unit.job] -= unit.seconds()
            for point, job in self._wanted_by.pop(unit.key):
                point.waiting[job] -= 1
                touched[point] = None
        for point in touched:
            self._advance(point)

    def refresh(self) -> None:
        """Bring unfinished points into `results`. They are read anew, as Ctrl-C may have torn them."""
        for index in [point.index for point in self._open]:
            point = Point(self.plan, index)
            point.missing(self._record)
            self.results.fill(point)

    def _has_room(self) -> bool:
        size = len(next(iter(self._open)).content.data)
        return len(self._open) < min(_OPEN_AHEAD, _OPEN_AHEAD_BYTES / size)

    def _advance(self, point: Point) -> None:
        for unit in point.missing(self._record):
            if unit.key not in self._wanted_by:
                self._ready.append(unit)
                self.known_seconds[unit.job] += unit.seconds()
            self._wanted_by.setdefault(unit.key, []).append((point, unit.job.owner))
        if not any(point.waiting.values()):
            self._close(point)
            self._open.discard(point)

    def _close(self, point: Point) -> None:
        self.results.fill(point)
        if point.failures:
            self.failures[point.index] = point.failures
