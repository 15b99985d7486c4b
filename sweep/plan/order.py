"""The order in which the units that are ready get run.

The first unit of each computation goes ahead, and its others wait until that one has been timed. It may have
to compile, and meanwhile the other workers had better start other computations. Next come the first units of
every point, which tell how much work there is. The rest go point by point, so that whole results arrive
steadily.
"""

import heapq
import itertools
from collections import deque
from collections.abc import Iterable

from sweep.methods.computations import Computation
from sweep.plan.pace import Pace
from sweep.plan.units import Unit

FIRST_TURN = 0
_MOST_WAITING = 3000  # units; beyond that, opening more points would only use memory


class Order:
    def __init__(self, pace: Pace) -> None:
        self._pace, self._clock = pace, itertools.count(1)
        self._ready: list[tuple[int, int, Unit]] = []  # a heap, by turn and then by age
        self._waiting: dict[Computation, deque[Unit]] = {}  # for their computation to be timed

    def add(self, unit: Unit, turn: int) -> None:
        """Lower turns go first."""
        if self._pace.has_timed(unit.computation):
            heapq.heappush(self._ready, (turn, next(self._clock), unit))
        elif unit.computation in self._waiting:
            self._waiting[unit.computation].append(unit)
        else:
            self._waiting[unit.computation] = deque()
            heapq.heappush(self._ready, (FIRST_TURN, next(self._clock), unit))

    def put_first(self, units: Iterable[Unit]) -> None:
        for unit in reversed(list(units)):
            heapq.heappush(self._ready, (FIRST_TURN, -next(self._clock), unit))

    def wants_more(self) -> bool:
        """Whether it has nothing to hand out, and room for more."""
        self._release_timed()
        return not self._ready and sum(map(len, self._waiting.values())) < _MOST_WAITING

    def take(self, has_idle_worker: bool) -> Unit | None:
        """No unit waits while a worker has nothing else to do."""
        self._release_timed()
        if self._ready:
            return heapq.heappop(self._ready)[2]
        return next((units.popleft() for units in self._waiting.values() if units and has_idle_worker), None)

    def _release_timed(self) -> None:
        for computation in list(filter(self._pace.has_timed, self._waiting)):
            self.put_first(self._waiting.pop(computation))
