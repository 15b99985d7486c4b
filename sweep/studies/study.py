"""What every study declares, and what it may ask of a point."""

import logging
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sweep.config.settings import Settings
from sweep.families.grid import Index
from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import Estimate

# A variable, the position along the dimensions that it has beyond the grid's, and its value there.
Entry: TypeAlias = tuple[str, tuple[int | slice, ...], Any]
Targets: TypeAlias = dict[Computation, float]  # standard errors
Arrays: TypeAlias = dict[str, NDArray[Any]]

log = logging.getLogger(__name__)

_MOST_SHARES = 50_000_000
MOST_GROWTH = 64  # of the replications in one step, so that a noisy first error cannot order much too much


class Variable(NamedTuple):
    meaning: str
    dimensions: tuple[str, ...] = ()  # after the grid's
    without: str | None = None  # an axis of the grid that it lacks; it is given at that axis's first value
    blank: Any = math.nan  # until it is computed


class Coordinate(NamedTuple):
    meaning: str
    values: Sequence[Any]
    along: str | None = None  # its dimension, if it is not one itself


class Progress(Protocol):
    """One point, as far as it has been computed. `values` has the results that are not simulated."""

    index: Index
    problem: EncodedProblem
    target: float  # the standard error that `mc.target_se` asks for here
    values: dict[Computation | None, Floats]

    @property
    def complete(self) -> bool: ...
    def estimate(self, simulation: Computation | None) -> Estimate | None:
        """A simulation's estimate, or None until it has met its target error."""

    def paired(self, *simulations: Computation) -> list[Estimate]:
        """The estimates of two from the blocks that both have, or none until both have met their targets."""

    def latest(self, simulation: Computation) -> Estimate | None:
        """A simulation's estimate so far, whether or not it has met its target error."""

    def measured(self, computation: Computation | None) -> tuple[float, float]:
        """A computation's value and standard error, or NaN while it is unfinished."""


class Round(NamedTuple):
    """A look at a point's results so far, which may ask some of its simulations for smaller errors.

    For example, a gap that is wanted to 10% of itself must first be known roughly. `targets` is called only
    when the computations in `waits_for` have finished, or all of the point's if that is None. So what it asks
    does not depend on the order in which units finish. Rounds of a lower `stage` are satisfied first.
    """

    stage: int
    targets: Callable[[Progress], Targets]
    waits_for: Collection[Computation] | None
    fix: str = ""  # the setting to change if it is out of reach, as a sentence
    most_growth: float = MOST_GROWTH


class Study:
    """A subclass fills the attributes, and gives each point's `entries`."""

    def __init__(self, settings: Settings, earlier: Mapping[type["Study"], Any]) -> None:
        self.grid, self.precision = settings.grid, settings.precision
        self.computations: list[Computation] = []
        self.variables: dict[str, Variable] = {}
        self.coordinates: dict[str, Coordinate] = {}
        self.attributes: dict[str, str] = {}  # of the dataset
        self.rounds: list[Round] = []
        self.only_in_rounds = False  # whether the rounds replace `mc.target_se` for its simulations

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return not settings.grid.has_truths

    def computations_at(self, index: Index) -> Sequence[Computation]:
        return self.computations

    def problem_at(self, index: Index, problem: EncodedProblem) -> EncodedProblem | None:
        """What its computations run on at a point; None to leave the point out."""
        return problem

    def entries(self, point: Progress) -> Iterator[Entry]:
        """The values of its variables at a point, as far as they are known."""
        raise NotImplementedError

    def declare_shares(self, each_point: int, shares: dict[str, Variable]) -> None:
        """Variables by alternative, unless they would be too large. Smaller problems are padded with NaN."""
        k = self.grid.table.rows if self.grid.table else max(problem.k for _, problem in self.grid.examples())
        if math.prod(self.grid.shape) * each_point * k > _MOST_SHARES:
            log.warning("the dataset leaves out %s, which has over %d numbers.", min(shares), _MOST_SHARES)
            return
        self.coordinates["alternative"] = Coordinate("place of the alternative as given, from 0", range(k))
        self.variables |= shares

    def declared(self, found: Mapping[str, Any], position: Index, prefix: str = "") -> Iterator[Entry]:
        """The entries for those results that are its variables."""
        for name, value in found.items():
            if prefix + name in self.variables:
                yield prefix + name, (*position, slice(len(value))) if np.ndim(value) else position, value

    def fill_across_points(self, arrays: Arrays) -> None:
        """For the variables that need the results of several points."""


def suiting(point: Progress, named: Mapping[str, Computation]) -> dict[str, Computation]:
    """The computations that can run at a point."""
    return {name: each for name, each in named.items() if each.suits(point.problem)}


def variables(*dimensions: str, without: str | None = None, **meanings: str) -> dict[str, Variable]:
    return {name: Variable(meaning, dimensions, without) for name, meaning in meanings.items()}
