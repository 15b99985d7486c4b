"""`select`: drive a simulator until the best alternative is known well enough."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from numpy.typing import ArrayLike

from sweep import checks, errors, limits, logs
from sweep.errors import SweepError
from sweep.selection.checkpoint import Checkpoint, Experiment
from sweep.selection.executors import workers_of
from sweep.selection.running import Limits, Runner
from sweep.selection.selector import Selector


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

    `alternatives` is a list of any objects, or a mapping from names to them. docs/selector.md explains the
    other arguments.
    """
    if not callable(simulate):
        raise SweepError("the first argument must be a function: simulate(alternative, seed) -> a number.")
    if on_error not in ("raise", "drop"):
        raise errors.unknown("on_error", on_error, ("raise", "drop"))
    (names, objects), listed = _named(alternatives), None if cases is None else _listed(cases)
    selector = Selector.from_scratch(
        names, cost, budget=budget, tolerance=tolerance, confidence=confidence, paired=paired,
        cases=None if listed is None else len(listed), pilot=pilot, minimize=minimize, seed=seed,
    )  # fmt: skip
    experiment = Experiment(simulate, names, objects, listed, bool(paired or listed), minimize, int(seed))
    endless = limits.REPLICATIONS
    most = endless if max_samples is None else checks.whole("max_samples", max_samples, 0, endless)
    bounds = Limits(
        most, int(budget or endless), checks.whole("retries", retries, 0, 1000), on_error == "drop"
    )
    pool = workers_of(executor, workers and checks.whole("workers", workers, 1, 10**6))
    with ExitStack() as stack:
        saved = None
        if checkpoint is not None:
            with logs.to_terminal():
                opened = Checkpoint(checkpoint, experiment, checks.flag("trust_checkpoint", trust_checkpoint))
            saved = stack.enter_context(closing(opened))
        runner = Runner(selector, experiment, bounds, pool, saved)
        runner.run(stack.enter_context(_progress(selector, runner, budget)))
    if runner.told >= most:
        selector._cut_short = "max_samples"
    if warning := selector._rare_event_warning():
        warnings.warn(warning, stacklevel=2)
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
def _progress(selector: Selector, runner: Runner, budget: int | None) -> Iterator[Callable[[], None]]:
    """A function that updates a progress bar, if someone is watching."""
    if not (logs.is_terminal() or "ipykernel" in sys.modules):
        yield lambda: None
        return
    from sweep.bars import Bar

    with Bar(desc="select", unit=" runs", initial=runner.told, total=budget, miniters=1) as bar:

        def update() -> None:
            if bar.update(runner.told - bar.n):
                bar.set_postfix_str(f"best: {selector._labels()[selector.best]:.40}")

        yield update
