"""What `select` runs, and which seed or case each run gets."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from sweep.inputs.simulators import Seeds

PASS = 2**32  # with repeats, each further pass over the cases adds this to the numbers of their runs


class Experiment(NamedTuple):
    simulate: Any
    names: Sequence[str]
    alternatives: Sequence[Any]
    cases: Sequence[Any] | None
    paired: bool
    repeats: bool
    minimize: bool
    seed: int


class Trial(NamedTuple):
    """A run, whether or not it has been made."""

    x: int
    number: int  # counts its alternative's runs from 0, or is the index of its case


class Trials:
    """`sizes` are the lengths that the list of cases has had. `seed_number` numbers all unpaired runs."""

    def __init__(
        self,
        experiment: Experiment,
        sizes: Sequence[int] = (),
        seed_number: Callable[[int, int], int] | None = None,
    ) -> None:
        self._experiment, self._sizes = experiment, sizes or [len(experiment.cases or ())]
        self._seed_number = seed_number or (lambda x, number: number * len(experiment.names) + x)
        self._seeds = Seeds(experiment.seed)
        self._order = self._shuffled() if experiment.cases else []

    def numbers(self) -> Iterator[int]:
        """Of an alternative's runs, in the order in which they are made."""
        if not self._order:
            return count()
        passes = count(0, PASS) if self._experiment.repeats else [0]
        return (start + case for start in passes for case in self._order)

    def case(self, number: int) -> int:
        return number % PASS if self._order else number

    def luck(self, trial: Trial) -> int:
        """The seed, or the index of the case."""
        if self._order:
            return self.case(trial.number)
        return self._seeds.of(trial.number if self._experiment.paired else self._seed_number(*trial))

    def call(self, trial: Trial) -> tuple[Any, Any, Any]:
        """The function and its arguments."""
        simulate, _, alternatives, cases, *_ = self._experiment
        return simulate, alternatives[trial.x], cases[self.luck(trial)] if cases else self.luck(trial)

    def describe(self, trial: Trial) -> str:
        where = "on case" if self._order else "with seed"
        return f"'{self._experiment.names[trial.x]}' {where} {self.luck(trial)}"

    def owed(self, made: set[int], most_for_each: int) -> list[int]:
        """The runs that make these a fair sample again, after cases were added.

        There are at most `most_for_each` runs on the newest cases for each run on the older ones.
        """
        if len(self._sizes) < 2:
            return []
        older = sum(self.case(number) < self._sizes[-2] for number in made)
        most, left, owed = most_for_each * older - (len(made) - older), len(made), list[int]()
        for number in self.numbers():
            if not left or len(owed) >= most:
                break
            if number in made:
                left -= 1
            else:
                owed.append(number)
        return owed

    def _shuffled(self) -> list[int]:
        """Cases that joined together keep their own order, and are spread evenly among the others."""
        seed, cases, places = self._experiment.seed, [], []
        for start, end in pairwise([0, *self._sizes]):
            rng = np.random.default_rng([seed, start] if start else seed)
            cases.append(start + rng.permutation(end - start))
            places.append((np.arange(end - start) + 0.5) / (end - start))
        return list(np.concatenate(cases)[np.argsort(np.concatenate(places), kind="stable")].tolist())
