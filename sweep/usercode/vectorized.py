"""The mark of a rule that takes many replications at once."""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any

from sweep.errors import SweepError

_MARK = "sweep_is_vectorized"


def vectorized(rule: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a rule as taking many replications at once. It is never compiled, so it can use any library.

    Each array of its `Posterior` is replications × alternatives, and it gives an entry for each replication:
    an index, or True or False if it is a stopping rule. A whole policy gives -1 to stop. Rows keep their
    places, and the answers for those that have stopped are ignored. It meets the same samples as other rules.

    Parameters
    ----------
    rule : callable
        A function or a generator. A generator is sent each row's observation, and may return each row's
        selection. A parameter ``rng`` without a default gets a seeded `numpy.random.Generator`. So too
        ``budget``, ``top`` and ``tolerance`` are filled in.

    Returns
    -------
    callable
        A marked copy, which serves wherever a rule does, except in a `Selector`.

    Examples
    --------
    >>> import sweep
    >>> @sweep.vectorized
    ... def best_draw(posterior, rng):
    ...     return rng.normal(posterior.mean, posterior.variance**0.5).argmax(axis=1)
    >>> sweep.evaluate_budgets(sweep.Truth([1, 0, 0], 1), best_draw, 20).pcs.round(1)
    array([0.9])
    """
    if not callable(rule):
        raise SweepError(f"sweep.vectorized takes a function, not {rule!r:.80}. Write it above the def.")
    marked: Any = functools.partial(rule)
    if isinstance(rule, FunctionType):  # a copy of it still binds as a method does
        marked = FunctionType(rule.__code__, rule.__globals__, None, rule.__defaults__, rule.__closure__)
        marked.__kwdefaults__, marked.__dict__ = rule.__kwdefaults__, dict(vars(rule))
        for name in functools.WRAPPER_ASSIGNMENTS:
            setattr(marked, name, getattr(rule, name))
    setattr(marked, _MARK, True)
    return marked  # type: ignore[no-any-return]


def is_vectorized(rule: Callable[..., Any]) -> bool:
    if any(getattr(each, _MARK, False) is True for each in (rule, type(rule).__call__)):
        return True
    return isinstance(rule, functools.partial) and is_vectorized(rule.func)
