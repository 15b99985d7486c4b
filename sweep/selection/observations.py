"""Which alternative a person means, and what they observed of it."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import is_pandas, key_of, name_of
from sweep.readers.observations import Samples, is_tabular, read_samples
from sweep.readers.questions import Reading
from sweep.selection.goal import Goal
from sweep.system import logs
from sweep_kernels.learning.tallies import Tally

Run: TypeAlias = tuple[Any, ...]  # an alternative's index, a value and, if runs are paired, a case


class Names:
    """An alternative is its index or its name. An integer is always an index."""

    def __init__(self, names: Sequence[str] | None, k: int) -> None:
        self.names, self.k = names, k
        self._places = {spell(name): x for spell in (key_of, str) for x, name in enumerate(names or ())}
        self._repeated = {name for name, times in Counter(names or ()).items() if times > 1}

    def index(self, alternative: Any, *, is_surely_index: bool = False) -> int:
        if isinstance(alternative, np.ndarray) and alternative.size == 1:
            alternative = alternative.item()
        if isinstance(alternative, tuple) or (isinstance(alternative, float) and alternative % 1):
            alternative = name_of(alternative)  # it is no index
        if isinstance(alternative, str):
            if alternative not in self._places and key_of(alternative) in self._places:
                alternative = key_of(alternative)
            if alternative not in self._places:
                raise errors.unknown("alternative", alternative, self.names or [f"0 to {self.k - 1}"])
            if alternative in self._repeated:
                raise SweepError(f"several alternatives are called '{alternative}'. Give an index.")
            return self._places[alternative]
        name = str(alternative) if type(alternative) is int else name_of(alternative)
        advice = f"To mean the one that is called {name}, give it as text: '{name}'."
        try:
            index = checks.whole("the alternative", alternative, 0, self.k - 1)
        except SweepError as error:
            raise SweepError(f"{error} {advice}") if name in self._places else error from None
        if not is_surely_index and self._places.get(name, index) != index and self.names:
            message = f"{name} is taken as an index, so as the alternative '{self.names[index]}'. {advice}"
            warnings.warn(message, stacklevel=3)
        return index

    def of_label(self, key: object) -> int:
        """A label in a file or a frame is a name, unless the alternatives have none."""
        label = name_of(key)
        return self.index(int(label) if self.names is None and label.isdecimal() else label)


def read_earlier(
    observations: Any, names: Names, goal: Goal, reading: Reading
) -> tuple[list[Run], list[tuple[int, Tally]]]:
    """Earlier observations: those that come one by one, and the tallies of a file or a frame."""
    if not is_tabular(observations):
        return _listed(observations, names), []
    with logs.to_terminal():
        samples = read_samples(observations, reading)
    if isinstance(observations, Mapping):
        places = [names.index(key) for key in samples.keys]
    elif samples.is_named:
        places = [names.of_label(key) for key in samples.keys]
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
    return [(names.index(x), checks.observation(value), *case) for x, value, *case in rows]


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
