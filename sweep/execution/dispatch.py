"""Feed the backlog to a Dask cluster in batches, with a cap on the tasks in flight."""

from __future__ import annotations

import logging
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker

from sweep.errors import SweepError
from sweep.execution import clusters, tasks
from sweep.execution.connection import Connection
from sweep.execution.fetch import Arrivals
from sweep.execution.progress import Progress
from sweep.execution.shared import Shared
from sweep.methods.encoded_problem import EncodedProblem
from sweep.plan.backlog import Backlog
from sweep.plan.runs import MissingRuns
from sweep.plan.units import Unit
from sweep_kernels.arrays import Floats
from sweep_kernels.single.model import Shape

log = logging.getLogger(__name__)

# Long tasks spare the scheduler; short ones share out the last of the work.
_SHORTEST_TASK_SECONDS, _USUAL_TASK_SECONDS, _LONGEST_TASK_SECONDS = 0.02, 1.0, 5.0
# Tasks lengthen with the cluster, by a few times what one costs this process, so that it keeps up.
_SECONDS_PER_THREAD = 0.015
_MOST_UNITS = 3000
_MOST_BYTES = 1e6
_TASKS_PER_THREAD = 2
_MOST_TASKS_TO_GROW = 1000
_LAST_TASKS_PER_THREAD = 4  # near the end, all that is left is cut into so many tasks for each thread
_FORECAST_PAUSE = 100  # so forecasts take a hundredth of our time


@contextmanager
def dispatching(
    backlog: Backlog | MissingRuns, cluster: Mapping[str, Any], out: Path, client: Client | None
) -> Iterator[Dispatcher]:
    """On the client if there is one, and otherwise on the cluster that the settings describe."""
    joined = nullcontext(Connection(client, cluster["timeout"])) if client else clusters.connect(cluster, out)
    with joined as connection, closing(Dispatcher(backlog, connection)) as dispatcher:
        yield dispatcher


class Dispatcher:
    """Runs a backlog to its end.

    When a task kills its worker, Dask blames every task that was queued there. So a failed batch is
    only a suspect: suspects run last and alone, halved until one unit is left to name.
    """

    def __init__(self, backlog: Backlog | MissingRuns, connection: Connection) -> None:
        self._backlog, self._connection = backlog, connection
        all_stages = any(each.reads_all_stages and each.reads_solves for each in backlog.computations)
        self._shared = Shared(self._submit, all_stages)
        self._running: dict[Future[Any], list[Unit]] = {}
        self._seconds: dict[Future[Any], float] = {}  # the forecast for each of those
        with connection.guarded() as client:
            self._arrivals = Arrivals(client)
        self._suspects: deque[list[Unit]] = deque()
        self._on_trial: Future[Any] | None = None
        self._rehearsal: Future[Any] | None = None  # held, or Dask would cancel it
        self._notes: set[str] = set()
        self._forecast = self._forecast_due = 0.0
        self.units_done = self.tasks_done = 0

    @property
    def solves_submitted(self) -> int:
        return self._shared.submitted

    def run(self, progress: Progress, tick: Callable[[], None]) -> None:
        """`tick` is called several times a second."""
        self._rehearse()
        while self._backlog.unfinished:
            self._connection.check()
            is_stuck = self._connection.is_stuck(lambda: {*self._running, *self._shared.futures()})
            if is_stuck or self._connection.is_out_of_reach(self._arrivals.overdue()):
                self._withdraw()  # Dask leaves tasks with a worker that it has paused, or cannot reach
            self._fill()
            self._collect()
            progress.show(
                self._backlog.unfinished,
                self._backlog.pace.seconds,
                self.seconds_left(),
                self._connection.threads,
            )
            tick()

    def _rehearse(self) -> None:
        """Nearly every unit waits for a solve. While one worker compiles that, another compiles the rest."""
        one_of_each = {type(each): each for each in reversed(self._backlog.pending)}  # policies first
        self._rehearsal = self._submit("rehearsal", tasks.rehearse, tuple(one_of_each.values()), [])

    def run_aside(self, unit: Unit) -> Floats | None:
        """After `run`, run one more unit without recording it. A fault gives None, as the sweep is done."""
        with suppress(SweepError):
            future = self._start([unit])
            while not self._connection.is_stuck(lambda: {future, *self._shared.futures()}):
                for _, report in self._arrivals.take(timeout=0.2):
                    return report.outcomes[0] if report and not isinstance(report.outcomes[0], str) else None
                self._connection.check()
                self._connection.check_work_goes_on(has_arrivals=False)
                if not self._connection.threads or self._connection.is_out_of_reach(self._arrivals.overdue()):
                    break
        return None

    def close(self) -> None:
        self._withdraw()

    def _withdraw(self) -> None:
        """Releasing cancels whatever has not started, also on a cluster that is not ours."""
        self._arrivals.forget()
        self._seconds.clear()
        while self._running:
            future, batch = self._running.popitem()
            future.release()
            self._backlog.give_back(batch)
        self._shared.release()
        if self._rehearsal is not None:
            self._rehearsal.release()
        self._on_trial = self._rehearsal = None

    def seconds_left(self) -> float:
        """A forecast of the time that the workers need, added up over all of them."""
        if (now := time.monotonic()) > self._forecast_due:
            before = time.thread_time()  # the clock would also count the time that others have the core
            self._forecast = self._backlog.pace.seconds + self._backlog.seconds_left()
            self._forecast_due = now + _FORECAST_PAUSE * (time.thread_time() - before)
        return max(self._forecast - self._backlog.pace.seconds, 0.0)

    def _task_seconds(self) -> float:
        wanted = _SECONDS_PER_THREAD * self._connection.capacity
        return min(max(wanted, _USUAL_TASK_SECONDS), _LONGEST_TASK_SECONDS)

    def _has_room(self) -> bool:
        return len(self._running) < _TASKS_PER_THREAD * self._connection.capacity + 1 or (
            len(self._running) < _MOST_TASKS_TO_GROW
            and sum(self._seconds.values()) < self._connection.seconds_to_grow()
        )

    def _fill(self) -> None:
        shares = _LAST_TASKS_PER_THREAD * self._connection.capacity
        seconds = min(max(self.seconds_left() / shares, _SHORTEST_TASK_SECONDS), self._task_seconds())
        # The forecast is too high where the last points are the cheapest, so they are shared by count too.
        points = self._backlog.unfinished / shares
        while self._on_trial is None and self._has_room():
            is_held_up = self._suspects and self._backlog.stops_at_a_failure
            if not is_held_up and (batch := self._next_batch(seconds, points)):
                self._start(batch)
            elif self._suspects and not self._running:
                suspects = self._suspects.popleft()
                futile = {unit.key for unit in suspects if self._backlog.is_futile(unit)}
                self._backlog.settle([], [(unit, "") for unit in suspects if unit.key in futile])
                if suspects := [unit for unit in suspects if unit.key not in futile]:
                    self._on_trial = self._start(suspects)
            else:
                break

    def _next_batch(self, most_seconds: float, most_points: float) -> list[Unit]:
        batch: list[Unit] = []
        shapes, problems = set[Shape](), set[EncodedProblem]()
        seconds = size = 0.0
        while seconds < most_seconds and len(batch) < _MOST_UNITS and size < _MOST_BYTES:
            if (unit := self._backlog.next_unit(len(self._running) < self._connection.capacity)) is None:
                break
            if unit.computation.task_of_its_own:
                self._start([unit])
                if self._has_room():
                    continue
                break
            size += sum(values.nbytes for values in unit.needed)
            size += 0 if unit.problem in problems else len(unit.problem.data)
            seconds += self._backlog.pace.of(unit) + self._shared.new_seconds(unit, shapes)
            batch.append(unit)
            problems.add(unit.problem)
            if len(problems) > max(most_points, 1) and seconds > _SHORTEST_TASK_SECONDS:
                break
            if not self._backlog.pace.has_timed(unit.computation):
                break  # it may be far slower than guessed, and would hold the rest up
        return batch

    def _start(self, batch: list[Unit]) -> Future[Any]:
        future = self._submit(
            batch[0].computation.task_of_its_own or "units",
            tasks.run_batch,
            (batch, 2 * self._task_seconds()),
            self._shared.futures_for(batch),
        )
        self._running[future], self._seconds[future] = batch, sum(map(self._backlog.pace.of, batch))
        self._arrivals.watch(future)
        return future

    def _submit(
        self, kind: str, function: Callable[..., Any], arguments: tuple[Any, ...], needs: list[Future[Any]]
    ) -> Future[Any]:
        name = f"{kind}-{uuid.uuid4().hex}"
        # A cluster does not grow for tasks that wait for a solve, so solves go first. But Dask holds back a
        # large group of tasks while workers are full; with a tuple as its key, one is a group of its own.
        goes_first = (
            kind in ("solve", "table") and len(self._running) > _TASKS_PER_THREAD * self._connection.threads
        )
        with self._connection.guarded() as client:
            future: Future[Any] = client.submit(
                *tasks.portable(function, arguments, needs),
                key=(name, 0) if goes_first else name,
                priority=int(goes_first),
                **self._connection.placement(),
            )
            return future

    def _collect(self) -> None:
        arrivals = self._arrivals.take(timeout=0.2)
        self._connection.check_work_goes_on(bool(arrivals or self._arrivals.overdue()))
        for future, report in arrivals:
            del self._seconds[future]
            if report is None:
                self._investigate(future)
            else:
                self._accept(self._running.pop(future), report)
            future.release()
            self._on_trial = None if future is self._on_trial else self._on_trial

    def _accept(self, batch: list[Unit], report: tasks.Report) -> None:
        ran = list(zip(batch, report.outcomes, strict=False))
        self._backlog.give_back(batch[len(ran) :])
        done = [(unit, outcome) for unit, outcome in ran if not isinstance(outcome, str)]
        failed = [(unit, outcome) for unit, outcome in ran if isinstance(outcome, str)]
        self._backlog.settle(done, failed, report.doubted)
        for unit, seconds in zip(batch, report.seconds, strict=False):
            self._backlog.pace.note(unit, seconds)
        self.units_done += len(done)
        self.tasks_done += 1
        for note in [*sorted(report.notes - self._notes), *sorted(report.doubts - self._notes)]:
            log.warning("%s", note)
        self._notes |= report.notes | report.doubts

    def _investigate(self, future: Future[Any]) -> None:
        self._connection.check(now=True)
        with self._connection.guarded():
            error = future.exception() if future.status == "error" else RuntimeError("its task was cancelled")
        keeper, is_unfit = self._connection.keeper, tasks.WRONG_SET_UP in str(error)
        if is_unfit and not keeper.replace_unfit(getattr(error, "worker", ""), str(error)):
            raise SweepError(str(error))
        batch = self._running.pop(future)
        log.debug("a task of %d units failed: %r", len(batch), error)
        self._shared.forget_failed()
        if is_unfit:
            self._backlog.give_back(batch)
        elif future is not self._on_trial:
            if isinstance(error, KilledWorker):
                keeper.note_crash(str(error.last_worker.name))
            self._suspects.append(batch)
        elif len(batch) > 1:
            self._suspects.extendleft((batch[len(batch) // 2 :], batch[: len(batch) // 2]))
        elif (parts := self._backlog.finer(batch[0]))[1:]:
            self._suspects.extendleft([part] for part in reversed(parts))
        else:
            killed = "it kills the worker that runs it (a crash, an exit, or too little memory)"
            self._backlog.settle([], [(batch[0], killed if isinstance(error, KilledWorker) else repr(error))])
