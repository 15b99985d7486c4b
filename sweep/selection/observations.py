"""Which alternative a person means, and what they observed of it."""

import numbers
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from sweep import errors, limits, logs
from sweep.errors import SweepError
from sweep.names import is_pandas, name_of
from sweep.readers.observations import Samples, is_tabular, read_samples
from sweep.readers.roles import Reading
from sweep.selection.goal import Goal
from sweep_kernels.learning.tallies import Tally

Run: TypeAlias = tuple[Any, ...]  # an alternative's index, a value and, if runs are paired, a case


class Names:
    """An alternative is its index or its name. An integer is always an index."""

    def __init__(self, names: Sequence[str] | None, k: int) -> None:
        self.names, self.k = names, k
        self._places = {name: place for place, name in enumerate(names or ())}
        self._repeated = {name for name, times in Counter(names or ()).items() if times > 1}

    def index(self, alternative: Any, *, is_surely_index: bool = False) -> int:
        if isinstance(alternative, np.ndarray) and alternative.size == 1:
            alternative = alternative.item()
        if isinstance(alternative, str):
            if alternative not in self._places:
                raise errors.unknown("alternative", alternative, self.names or [f"0 to {self.k - 1}"])
            if alternative in self._repeated:
                raise SweepError(f"several alternatives are called '{alternative}'. Give an index.")
            return self._places[alternative]
        name = name_of(alternative)
        advice = f"To mean the one that is called {name}, give it as text: '{name}'."
        try:
            index = errors.whole("the alternative", alternative, 0, self.k - 1)
        except SweepError as error:
            raise SweepError(f"{error} {advice}") if name in self._places else error from None
        if not is_surely_index and self._places.get(name, index) != index and self.names:
            message = f"{name} is taken as an index, so as the alternative '{self.names[index]}'. {advice}"
            warnings.warn(message, stacklevel=3)
        return index

    def of_label(self, label: str) -> int:
        """A label in a file or a frame is a name, unless the alternatives have none."""
        return self.index(int(label) if self.names is None and label.isdecimal() else label)


def observed(value: Any) -> float:
    """One observation as a float."""
    if not isinstance(value, numbers.Number | str) and hasattr(value, "__array__"):
        if np.ma.is_masked(value) or np.size(array := np.asarray(value)) != 1:
            raise SweepError(
                f"an observation must be one number, and not masked: {value!r:.80}. Tell each by itself."
            )
        value = array.item()
    number = errors.real("an observation", float(value) if isinstance(value, bool) else value)
    if abs(number) > limits.MAGNITUDE:
        raise SweepError(f"an observation must be under 1e100 in size, not {number:g}. Change the units.")
    return number


def read_earlier(observations: Any, names: Names, goal: Goal) -> tuple[list[Run], list[tuple[int, Tally]]]:
    """Earlier observations: those that come one by one, and the tallies of a file or a frame."""
    if not is_tabular(observations):
        return _listed(observations, names), []
    with logs.to_terminal():
        samples = read_samples(observations, Reading())
    if isinstance(observations, Mapping):
        places = [names.index(key) for key in samples.keys]
    elif samples.is_named:
        places = [names.of_label(name_of(key)) for key in samples.keys]
    elif len(places := list(range(names.k))) != len(samples.keys):
        raise SweepError(
            f"{samples.source} has {len(samples.keys)} alternatives without names, and the problem has "
            f"{names.k}. Add a header that names them."
        )
    if goal.paired:
        return _paired(samples, places, goal.cases), []
    if samples.runs and isinstance(observations, Mapping):
        return [
            (x, y) for x, runs in zip(places, samples.runs, strict=True) for y in runs.values.tolist()
        ], []
    return [], list(zip(places, samples.tallies, strict=True))


def _listed(observations: Any, names: Names) -> list[Run]:
    is_plain = isinstance(observations, Iterable) and not is_pandas(observations, "Series")
    rows: list[Any] = list(observations) if is_plain else [None]
    if not all(isinstance(row, tuple | list | np.ndarray) and len(row) in (2, 3) for row in rows):
        raise SweepError(
            "observations are (alternative, value) pairs, (alternative, value, case) triples, a mapping or a "
            f"Series from names to values, a DataFrame, or the path of a file, not {observations!r:.80}."
        )
    return [(names.index(x), observed(value), *case) for x, value, *case in rows]


def _paired(samples: Samples, places: list[int], limit: int | None) -> list[Run]:
    """Cases keep their numbers, unless some are past the `limit`. Then they are counted from 0."""
    if samples.runs is None:
        raise SweepError(
            f"{samples.source} holds summaries, which cannot be paired. Give the runs, or leave out "
            "paired=True."
        )
    cases = np.concatenate([np.zeros(0, np.int64), *(runs.cases for runs in samples.runs)])
    distinct, ranks = np.unique(cases, return_inverse=True)
    if len(distinct) == len(cases) and sum(len(runs.cases) > 0 for runs in samples.runs) > 1:
        raise SweepError(
            f"{samples.source}: no two alternatives have a case in common, so these runs are not paired. "
            "Give runs that belong together the same case, or leave out paired=True."
        )
    numbers = iter((ranks if limit and cases.max(initial=0) >= limit else cases).tolist())
    return [
        (x, value, next(numbers))
        for x, runs in zip(places, samples.runs, strict=True)
        for value in runs.values.tolist()
    ]
