"""How a user's simulator is called: with one of its alternatives, and a seed."""

import inspect
from collections.abc import Iterable, Mapping
from types import FunctionType
from typing import Any

import numpy as np

from sweep.errors import SweepError

_SEEDS = 2**31  # every library takes a seed below this


class Seeds:
    def __init__(self, seed: int) -> None:
        self._offset, self._factor = np.random.SeedSequence(seed).generate_state(2).tolist()

    def of(self, number: int) -> int:
        """An odd factor maps different numbers to different seeds."""
        return int((self._offset + number * (self._factor | 1)) % _SEEDS)


def check_simulator(simulate: object) -> None:
    if not callable(simulate):
        raise SweepError("the first argument must be a function: simulate(alternative, seed) -> a number.")


def check_takes_a_seed(simulate: object) -> None:
    if isinstance(simulate, FunctionType):  # other callables may have no signature
        try:
            inspect.signature(simulate, follow_wrapped=False).bind(None, 0)
        except TypeError as error:
            raise SweepError(
                f"the simulator must take an alternative and a seed, by position: {error}. Wrap it in a "
                "function that does."
            ) from None


def named(alternatives: Any) -> tuple[list[str], list[Any]]:
    """Their names, and the alternatives themselves."""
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
