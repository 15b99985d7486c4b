"""Solves and tables as tasks of their own. Each stays on the cluster for all the units that read it."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from distributed import Future

from sweep.execution import tasks
from sweep.plan.units import Unit
from sweep_kernels.single.beta_model import BetaShape
from sweep_kernels.single.model import LONGEST_DIRECT, Shape

_TASK_SECONDS = 0.1
_KEPT_BYTES = 4e8
_KEPT_SOLVES = 50_000


def _solve_bytes(shape: Shape | BetaShape, horizon: int, all_stages: bool) -> float:
    if isinstance(shape, BetaShape):
        return 3e4 + 8 * all_stages * shape.numbers()
    return 1000.0 + 260 * all_stages * min(horizon, LONGEST_DIRECT)  # a longer horizon takes no more memory


def solve_seconds(shape: Shape | BetaShape, horizon: int, all_stages: bool) -> float:
    """A rough time, to size tasks by. A long normal horizon is interpolated, and so is quick."""
    if isinstance(shape, BetaShape):
        return 5e-3 + 2e-5 * shape.horizon() + 1e-8 * all_stages * shape.numbers()
    return 5e-4 if horizon > LONGEST_DIRECT else 3e-5 + horizon * (6e-6 if all_stages else 2e-6)


class Shared:
    """Futures of batches of solves, and of pieces of tables. The least recently used go when memory is short.

    A table is submitted, and not scattered, so that it needs no worker yet and survives the loss of any.
    """

    def __init__(self, submit: Callable[..., Future[Any]], all_stages: bool) -> None:
        self._submit, self._all_stages = submit, all_stages
        self._future_of: dict[Hashable, Future[Any]] = {}
        self._batches: OrderedDict[Future[Any], tuple[list[Hashable], float]] = OrderedDict()
        self._bytes = 0.0
        self.submitted = 0

    def new_seconds(self, unit: Unit, counted: set[Shape]) -> float:
        """The rough time of the solves that a unit adds to those under way or in `counted`."""
        seconds = 0.0
        for shape, horizon in unit.problem.horizons.items() if unit.computation.reads_solves else ():
            if shape not in self._future_of and shape not in counted:
                counted.add(shape)
                seconds += solve_seconds(shape, horizon, self._all_stages)
        return seconds

    def futures_for(self, units: list[Unit]) -> list[Future[Any]]:
        problems = dict.fromkeys(unit.problem for unit in units if unit.computation.reads_solves)
        horizons = {shape: horizon for problem in problems for shape, horizon in problem.horizons.items()}
        batch: dict[Shape, int] = {}
        seconds = 0.0
        for shape, horizon in horizons.items():
            if shape not in self._future_of:
                batch[shape] = horizon
                seconds += solve_seconds(shape, horizon, self._all_stages)
                if seconds > _TASK_SECONDS:
                    self._start(batch)
                    batch, seconds = {}, 0.0
        if batch:
            self._start(batch)
        wanted: list[Hashable] = [*horizons]
        for bulk in dict.fromkeys(each for unit in units for each in unit.problem.bulk):
            for piece in bulk.pieces():
                wanted.append(key := (piece.digest, piece.start))
                if key not in self._future_of:  # it counts twice, as the scheduler keeps a copy
                    self._keep(
                        self._submit("table", tasks.deliver, (piece,), []), [key], 2 * piece.numbers.nbytes
                    )
        futures = dict.fromkeys(self._future_of[key] for key in wanted)
        for future in futures:
            self._batches.move_to_end(future)
        while len(self._batches) > len(futures) and (
            self._bytes > _KEPT_BYTES or len(self._future_of) > _KEPT_SOLVES
        ):
            self._forget(next(iter(self._batches)))
        return list(futures)

    def futures(self) -> Iterable[Future[Any]]:
        return self._batches

    def forget_failed(self) -> None:
        for future in [future for future in self._batches if future.status in ("error", "cancelled")]:
            self._forget(future)

    def release(self) -> None:
        for future in list(self._batches):
            self._forget(future)

    def _start(self, horizons: dict[Shape, int]) -> None:
        future = self._submit("solve", tasks.solve_batch, (list(horizons), self._all_stages), [])
        self._keep(
            future, [*horizons], sum(_solve_bytes(*each, self._all_stages) for each in horizons.items())
        )
        self.submitted += len(horizons)

    def _keep(self, future: Future[Any], keys: list[Hashable], size: float) -> None:
        self._future_of.update(dict.fromkeys(keys, future))
        self._batches[future] = keys, size
        self._bytes += size

    def _forget(self, future: Future[Any]) -> None:
        keys, size = self._batches.pop(future)
        self._bytes -= size
        for key in keys:
            del self._future_of[key]
        future.release()
