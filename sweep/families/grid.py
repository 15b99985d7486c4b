"""A grid: named axes, and the problem at each of their combinations."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.quantities import checked_column
from sweep.methods.encoded_problem import EncodedProblem
from sweep.readers.observations import Samples
from sweep.readers.priors import Table

Index: TypeAlias = tuple[int, ...]


class Grid:
    """Each family is a subclass, which gives the axes and says what the `problem` at a point is."""

    scale: float  # the largest prior standard deviation
    cost_axis: str | None = None  # the one along which only a factor on all costs changes
    is_papers = False  # whether its axes are k, c and δ
    has_truths = False  # in place of problems
    best_value = 1  # −1 if its truths have their values in a sign in which the lowest is best; 0 if some do
    names: dict[Index, tuple[str, ...]] = {}  # noqa: RUF012  # of the alternatives, at the truths that have any
    table: Table | None = None
    samples: Samples | None = None  # the observations that the table comes from

    def __init__(self, name: object, axes: dict[str, list[Any]], d: Any, minimize: Any) -> None:
        self.name, self.axes, self.shape = str(name), axes, tuple(map(len, axes.values()))
        self.standards = () if d is None else tuple(numeric_axis("d", d))  # at which R_x is wanted
        self.sign = -1.0 if checks.flag("grid.minimize", minimize) else 1.0  # −1: the means are negated
        if (points := math.prod(self.shape) * max(len(self.standards), 1)) > limits.POINTS:
            raise SweepError(
                f"the grid has {points:,} points, past the limit of {limits.POINTS:,}. Split it into "
                "several sweeps."
            )

    def problem(self, index: Index) -> EncodedProblem:
        raise NotImplementedError

    def at_unit_cost(self, index: Index) -> EncodedProblem:
        """The problem for a fixed budget, which many costs can share."""
        return self.problem(index).at_unit_cost()

    def examples(self) -> list[tuple[Index, EncodedProblem]]:
        """Points that between them have every trait, and the most alternatives."""
        raise NotImplementedError

    def points_to_check(self) -> Iterable[tuple[Index, EncodedProblem]]:
        """A method that suits all of these suits the whole grid, and one that suits none suits no point."""
        return ((index, self.problem(index)) for index in self.indices())

    def why_empty(self, index: Index) -> str:
        """For a point whose problem `is_void`."""
        return "top is not below k"

    def indices(self) -> Iterator[Index]:
        return itertools.product(*map(range, self.shape))

    def coordinates(self, index: Index) -> dict[str, Any]:
        return {name: values[i] for (name, values), i in zip(self.axes.items(), index, strict=True)}

    def further_coordinates(self) -> Mapping[str, tuple[str, list[Any]]]:
        """Other labels of an axis: by their name, that axis and the values."""
        return {}

    def describe(self, index: Index) -> str:
        values = (f"{name}={value_text(value)}" for name, value in self.coordinates(index).items())
        return ", ".join(values) or "its only point"

    def as_given(self) -> Index | None:
        """The point that is a person's own problem, if there is one."""
        return None

    def provenance(self) -> dict[str, Any]:
        """Attributes of the dataset."""
        return {}


def value_text(value: Any) -> str:
    return (
        str(value).lower()
        if isinstance(value, bool)
        else f"{value:.6g}"
        if isinstance(value, float)
        else str(value)
    )


def listed(name: str, value: Any) -> list[Any]:
    if isinstance(value, list) and not value:
        raise SweepError(f"grid.{name} is empty. Give it at least one value.")
    return value if isinstance(value, list) else [value]


def as_typed(value: float) -> float:
    """0.15 for 0.15000000000000002, but every digit of a number that needs them."""
    rounded = float(f"{value:.10g}")
    return (rounded if abs(rounded - value) <= 1e-15 * abs(value) else value) + 0.0


def numeric_axis(name: str, value: Any, quantity: str = "prior_mean") -> list[float]:
    """Sorted, and checked as values of one of the quantities of an alternative."""
    values = sorted({as_typed(checks.real(f"grid.{name}", item)) for item in listed(name, value)})
    checked_column(quantity, values, f"grid.{name}")
    return values


def top_axis(value: Any) -> list[int]:
    return sorted({checks.whole("grid.top", top, 1, limits.ALTERNATIVES) for top in listed("top", value)})
