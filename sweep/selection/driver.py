"""`select`: drive a simulator until sampling no longer pays."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, closing
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sweep import errors, limits, logs
from sweep.errors import SweepError
from sweep.selection.checkpoint import Checkpoint
from sweep.selection.executors import executor_and_workers
from sweep.selection.observations import observed
from sweep.selection.selector import Selector

_SEEDS = 2**31  # every library takes a seed below this


class SimulationError(SweepError):
    """A simulation raised, or gave no number. `selector` has all that was observed until then."""

    selector: Selector


class _Run(NamedTuple):
    x: int
    replication: int
    seed: int


def select(
    simulate: Callable[[Any, int], Any],
    alternatives: Iterable[Any] | Mapping[Any, Any],
    cost: ArrayLike | Mapping[Any, float],
    *,
    minimize: bool = False,
    executor: Any = None,
    max_samples: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Selector:
    """Call `simulate(alternative, seed)` for as long as that pays, and return the selector.

    `alternatives` is a list of any objects, or a mapping from names to them. `cost` is what one run must
    gain to be worth making, in the unit of its result. `executor` is a `concurrent.futures` executor or a
    Dask client; `workers` is how many runs it takes at once, where it does not tell. With `checkpoint`,
    the path of a file, the same call goes on from where an earlier one ended.
    """
    from tqdm import tqdm

    if not callable(simulate):
        raise SweepError("the first argument must be a function: simulate(alternative, seed) -> a number.")
    names, objects = _named(alternatives)
    selector = Selector.from_scratch(names, cost, minimize=minimize, seed=seed)
    most = (
        limits.REPLICATIONS
        if max_samples is None
        else errors.whole("max_samples", max_samples, 0, limits.REPLICATIONS)
    )
    pool, capacity = executor_and_workers(executor, workers and errors.whole("workers", workers, 1, 10**6))
    with ExitStack() as stack:
        saved = None
        if checkpoint is not None:
            settings = {
                "names": names,
                "cost": selector.posterior.cost.tolist(),
                "minimize": minimize,
                "seed": int(seed),
            }
            saved = stack.enter_context(closing(Checkpoint(checkpoint, objects, settings)))
        is_watched = logs.is_terminal() or "ipykernel" in sys.modules
        bar = tqdm(
            desc="select", unit=" runs", initial=len(saved.runs) if saved else 0, disable=not is_watched
        )
        _Driver(selector, saved, int(seed), stack.enter_context(bar)).run(
            simulate, objects, pool, capacity, most
        )
    return selector


def _named(alternatives: Any) -> tuple[list[str], list[Any]]:
    if isinstance(alternatives, Mapping):
        names = [str(name) for name in alternatives]
        if len(set(names)) < len(names):
            raise SweepError("two keys of alternatives read the same as text. Give each its own name.")
        return names, list(alternatives.values())
    if (
        isinstance(alternatives, str | set | frozenset)
        or not isinstance(alternatives, Iterable)
        or hasattr(alternatives, "columns")
    ):
        raise SweepError(
            "alternatives must be a list, or a mapping from names to them, not "
            f"{type(alternatives).__name__}. For the rows of a DataFrame, pass frame.to_dict('index')."
        )
    objects = list(alternatives)
    names = [str(getattr(each, "__name__", each)) for each in objects]
    are_telling = len(set(names)) == len(names) and not any(
        " at 0x" in name or "\n" in name for name in names
    )
    return names if are_telling else [str(x) for x in range(len(objects))], objects


class _Driver:
    def __init__(self, selector: Selector, saved: Checkpoint | None, seed: int, bar: Any) -> None:
        self._selector, self._saved, self._bar = selector, saved, bar
        self._names = selector.names or ()
        self._offset, self._factor = np.random.SeedSequence(seed).generate_state(2).tolist()
        self._running: dict[Future[Any], _Run] = {}
        self._failure: SimulationError | None = None
        finished = saved.runs if saved else []
        for x, _, value in finished:
            selector.tell(self._names[x], value)
        self._started, self._done = len(finished), {run[:2] for run in finished}
        self._replications = [count() for _ in self._names]

    def run(
        self,
        simulate: Callable[[Any, int], Any],
        objects: list[Any],
        pool: Executor,
        capacity: Callable[[], int],
        most: int,
    ) -> None:
        try:
            while True:
                room = 0 if self._failure else min(capacity() - len(self._running), most - self._started)
                for x in self._selector.ask(max(room, 0), pending=[run.x for run in self._running.values()]):
                    run = self._next_run(x)
                    self._running[pool.submit(simulate, objects[x], run.seed)] = run
                if not self._running:
                    break
                wait(self._running, timeout=2.0, return_when=FIRST_COMPLETED)
                self._collect()
        finally:  # after Ctrl-C, keep what has finished
            self._collect()
            for future in self._running:
                future.cancel()
        if self._failure:
            raise self._failure

    def _next_run(self, x: int) -> _Run:
        """An odd factor maps the runs of all alternatives to different seeds."""
        replication = next(n for n in self._replications[x] if (x, n) not in self._done)
        self._started += 1
        number = replication * len(self._names) + x
        return _Run(x, replication, (self._offset + number * (self._factor | 1)) % _SEEDS)

    def _collect(self) -> None:
        for future in [future for future in self._running if future.done()]:
            run = self._running.pop(future)
            try:
                value = observed(future.result())
            except Exception as error:
                self._failure = self._failure or self._failed(run, error)
                continue
            if self._saved:
                self._saved.add(run.x, run.replication, value)
            self._selector.tell(run.x, value)
            if self._bar.update():
                self._bar.set_postfix_str(f"best: {self._names[self._selector.best]:.40}")

    def _failed(self, run: _Run, error: BaseException) -> SimulationError:
        what = f"gave no usable result: {error}" if isinstance(error, SweepError) else f"raised {error!r}."
        kept = "the checkpoint: mend it and call select again" if self._saved else "this error's .selector"
        failure = SimulationError(
            f"the simulation of alternative '{self._names[run.x]}' with seed {run.seed} {what} The finished "
            f"runs are in {kept}."
        )
        failure.selector, failure.__cause__ = self._selector, error
        return failure
