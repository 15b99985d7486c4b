"""`select`: drive a simulator until the best alternative is known well enough."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from numpy.typing import ArrayLike

from sweep import errors, limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.simulators import check_simulator, named
from sweep.selection.checkpoint import Checkpoint
from sweep.selection.executors import workers_of
from sweep.selection.experiment import Experiment
from sweep.selection.failures import ON_ERROR
from sweep.selection.goal import Goal
from sweep.selection.resuming import resume
from sweep.selection.running import Limits, Runner
from sweep.selection.selector import Selector, selector_of
from sweep.selection.state import State
from sweep.system import logs


def select(
    simulate: Callable[[Any, Any], Any],
    alternatives: Iterable[Any] | Mapping[Any, Any],
    cost: ArrayLike | Mapping[Any, float] | None = None,
    *,
    budget: int | None = None,
    tolerance: float | None = None,
    confidence: float = 0.95,
    paired: bool | None = None,
    cases: Iterable[Any] | None = None,
    repeats: bool = False,
    pilot: int | None = None,
    minimize: bool = False,
    executor: Any = None,
    workers: int | None = None,
    retries: int = 0,
    on_error: str = "raise",
    max_samples: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    trust_checkpoint: bool = False,
    seed: int = 0,
) -> Selector:
    """Call `simulate(alternative, seed)` until a cost, a budget or a tolerance is met.

    Give at least one of `cost`, `budget` and `tolerance`. The first that is met ends the selection.

    Parameters
    ----------
    simulate : callable
        Makes one run of an alternative, and returns a number. With `cases` it gets a case in place of a seed.
    alternatives : iterable or mapping
        Any objects, or a mapping from names to them.
    cost : float, array_like or mapping, optional
        What one run must gain to be worth making, in the unit of its result.
    budget : int, optional
        The most runs to make, failed ones included. Those that check a checkpoint are extra.
    tolerance : float, optional
        Stop once the true mean of the choice is likely to be within this of the best.
    confidence : float
        How likely that must be.
    paired : bool, optional
        Give the n-th run of every alternative the same seed, which makes comparisons more precise.
    cases : iterable, optional
        Run the alternatives on these, in one shuffled order. The truth is the mean over all of them.
    repeats : bool
        Whether a case can give another score each time. It may then be run again, and the truth is the mean
        over the cases and that noise.
    pilot : int, optional
        The runs that every alternative gets at first; by default 3 to 7. Raise it if rare outcomes matter.
    minimize : bool
        Whether the lowest mean is the best.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to make the runs; by default in this process.
    workers : int, optional
        How many runs the executor takes at once, if it does not tell.
    retries : int
        How often a run that fails is tried again. The first wait is 0.25 s, and each is twice the last.
    on_error : {"raise", "skip", "drop"}
        After that, end with an error, go on without that run, or go on without that alternative.
    max_samples : int, optional
        A plain cap on the finished runs, which may cut the pilot short.
    checkpoint : path, optional
        A file that keeps every finished run, and from which a later call goes on.
    trust_checkpoint : bool
        Use its runs unchecked. Otherwise, if anything seems to have changed, up to three runs of each
        alternative in doubt are made again, and must give the same results.
    seed : int
        Decides the seeds of the runs, and the order of the cases.

    Returns
    -------
    Selector
        Print it for the answer. Its `best` is the index of the choice, and `summary()` has the details.

    Raises
    ------
    SweepError
        If an argument is not valid, or the checkpoint is of another problem. Also if a run or the executor
        fails, and the error's `selector` then has all that finished.

    Examples
    --------
    >>> import random, sweep
    >>> def simulate(mean, seed):
    ...     return random.Random(seed).gauss(mean, 1)
    >>> selector = sweep.select(simulate, {"old": 10.0, "new": 11.0}, tolerance=0.1)
    >>> selector.names[selector.best], selector.stop_reason
    ('new', 'tolerance')
    """
    check_simulator(simulate)
    if on_error not in ON_ERROR:
        raise errors.unknown("on_error", on_error, ON_ERROR)
    (names, objects), listed = named(alternatives), None if cases is None else _listed(cases)
    count = None if listed is None else len(listed)
    goal = Goal.of(cost, budget, tolerance, confidence, paired, count, pilot, repeats)
    state = State.from_scratch(names, cost, goal, (), minimize, seed)
    experiment = Experiment(simulate, names, objects, listed, goal.paired, goal.repeats, minimize, int(seed))
    endless = limits.REPLICATIONS
    most = endless if max_samples is None else checks.whole("max_samples", max_samples, 0, endless)
    bounds = Limits(most, goal.budget or endless, checks.whole("retries", retries, 0, 1000), on_error)
    pool = workers_of(executor, workers and checks.whole("workers", workers, 1, 10**6))
    with ExitStack() as stack:
        saved = None
        if checkpoint is not None:
            is_trusted = checks.flag("trust_checkpoint", trust_checkpoint)
            saved = stack.enter_context(closing(Checkpoint(checkpoint, experiment)))
            with logs.to_terminal():
                resume(saved, experiment, pool, bounds.retries, is_trusted)
        runner = Runner(state, experiment, bounds, pool, saved)
        runner.run(stack.enter_context(_progress(state, budget)))
    if len(state.told) >= most:
        state.cut_short = "max_samples"
    for warning in filter(None, [*state.caveats, state.rare_event_warning()]):
        warnings.warn(warning, stacklevel=2)
    return selector_of(state)


def _listed(cases: Any) -> list[Any]:
    """A set is refused, as its order and so the runs would differ from one process to the next."""
    if (
        isinstance(cases, str | bytes | set | frozenset | Mapping)
        or not isinstance(cases, Iterable)
        or hasattr(cases, "columns")
    ):
        raise SweepError(
            f"cases must be a list, not {type(cases).__name__}. Pass range(n) for n numbered cases, "
            "sorted(...) for a set, list(mapping.items()) for a mapping, or frame.to_dict('records') for "
            "the rows of a DataFrame."
        )
    return list(cases)


@contextmanager
def _progress(state: State, budget: int | None) -> Iterator[Callable[[], None]]:
    """A function that updates a progress bar, if someone is watching."""
    if not (logs.is_terminal() or "ipykernel" in sys.modules):
        yield lambda: None
        return
    from sweep.system.bars import Bar

    with Bar(desc="select", unit=" runs", initial=len(state.told), total=budget, miniters=1) as bar:

        def update() -> None:
            if bar.update(len(state.told) - bar.n):
                bar.set_postfix_str(f"best: {state.labels[state.belief.best()]:.40}")

        yield update
