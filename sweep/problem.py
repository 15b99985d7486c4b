"""A ranking and selection problem."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import by_name, in_one_order, is_pandas
from sweep.inputs.quantities import QUANTITIES, check_ratio, checked_column, with_stand_ins
from sweep.readers.observations import read_samples, table_of
from sweep.readers.priors import read_table
from sweep.readers.questions import Chosen, Reading
from sweep.system import logs
from sweep_kernels.arrays import Floats


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """k alternatives with independent normal priors, known sampling variances and sampling costs.

    Each argument is a number, which applies to every alternative, or one number for each. A prior
    variance of 0 makes an alternative known; its sampling variance and cost may then be None. pandas
    Series are matched by their labels. The attributes are read-only arrays of length `k`.
    """

    prior_mean: Floats
    prior_variance: Floats
    sampling_variance: Floats
    cost: Floats
    names: tuple[str, ...] | None

    def __init__(
        self,
        prior_mean: ArrayLike,
        prior_variance: ArrayLike,
        sampling_variance: ArrayLike | Sequence[float | None] | None,
        cost: ArrayLike | Sequence[float | None] | None,
        *,
        names: Sequence[str] | None = None,
    ) -> None:
        if isinstance(names, set | frozenset):
            raise SweepError("names is a set, which has no order. Give a list.")
        given: dict[str, Any] = dict(
            zip(QUANTITIES, (prior_mean, prior_variance, sampling_variance, cost), strict=True)
        )
        if is_pandas(names, "Series"):
            given["names"], names = names, None
        given, names = in_one_order(given, None if names is None else [str(name) for name in names])
        names = given.pop("names", names)
        columns = {name: checks.floats(name, values) for name, values in given.items()}
        lengths = {name: len(values) for name, values in columns.items() if values.ndim}
        if names is not None:
            lengths["names"] = len(names)
        if len(set(lengths.values())) > 1:
            found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise SweepError(f"give one value for each alternative, or a single number for all: {found}.")
        k = max(lengths.values(), default=1)
        if not 1 <= k <= limits.ALTERNATIVES:
            raise SweepError(f"a problem needs from 1 to {limits.ALTERNATIVES:,} alternatives, not {k:,}.")
        for name in ("sampling_variance", "cost"):
            columns[name] = with_stand_ins(columns[name], columns["prior_variance"])
        columns = {name: checked_column(name, values) for name, values in columns.items()}
        check_ratio(columns["prior_variance"], columns["sampling_variance"])
        for name, values in columns.items():
            vars(self)[name] = column = np.full(k, values)
            column.flags.writeable = False
        vars(self)["names"] = None if names is None else tuple(map(str, names))

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        prior_variance: float | None = None,
        sampling_variance: float | None = None,
        cost: float | None = None,
        encoding: str | None = None,
    ) -> "Problem":
        """Read a CSV or .xlsx table with one row for each alternative.

        The keywords stand in for columns that the file lacks; a missing `prior_mean` is 0.
        """
        table = read_table(path, encoding)
        stand_ins = {"prior_variance": prior_variance, "sampling_variance": sampling_variance, "cost": cost}
        for name, value in stand_ins.items():
            if name in table.columns and value is not None:
                raise SweepError(f"{path} has its own {name}; remove the column or the argument.")
            if name not in table.columns and value is None:
                raise SweepError(f"{path} has no {name} column; add one, or pass {name}=.")
        values: dict[str, Any] = {"prior_mean": np.zeros(table.rows), **stand_ins, **table.columns}
        return cls(**values, names=table.names)

    @classmethod
    def from_samples(
        cls,
        data: Any,
        cost: ArrayLike | Mapping[Any, float],
        *,
        layout: str | None = None,
        header: bool | None = None,
        id_column: bool | None = None,
        name_column: Chosen = None,
        value_column: Chosen = None,
        case_column: Chosen = None,
        encoding: str | None = None,
    ) -> "Problem":
        """What is known after some observations: their means, with moderated variances.

        `data` is the path of a CSV, .xlsx, JSON Lines or Parquet file, a DataFrame, or a mapping from names
        to observations. A file or a frame has a column of names and a column of values (`layout="long"`), a
        column for each alternative ("wide"), a row for each ("rows"), or each one's name, count, mean and sd
        ("summary"). The keywords are needed only where an error asks for one. `cost` may be a mapping from
        names.
        """
        reading = Reading(
            layout, header, id_column, name_column, value_column, case_column, encoding
        ).checked()
        with logs.to_terminal():
            table = table_of(read_samples(data, reading))
        return cls(**table.columns, cost=by_name(cost, table.names or (), "cost"), names=table.names)

    def negated(self) -> "Problem":
        """The problem with its means negated, for outcomes where lower is better."""
        return Problem(
            -self.prior_mean, self.prior_variance, self.sampling_variance, self.cost, names=self.names
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a copy's arrays are read-only too."""
        return partial(Problem, names=self.names), tuple(getattr(self, name) for name in QUANTITIES)

    @property
    def k(self) -> int:
        """The number of alternatives."""
        return len(self.prior_mean)

    def __repr__(self) -> str:
        with np.printoptions(threshold=10, linewidth=10**6):
            parts = [f"{name}={np.array2string(getattr(self, name), separator=', ')}" for name in QUANTITIES]
        return f"Problem({', '.join(parts)})"


def check_is_problem(problem: object) -> None:
    """Refuse anything else as the first argument of a public function."""
    if not isinstance(problem, Problem):
        raise SweepError(f"the first argument must be a sweep.Problem, not {type(problem).__name__}.")
