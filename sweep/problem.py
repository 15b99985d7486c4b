"""A ranking and selection problem."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import by_name, in_one_order, is_pandas
from sweep.inputs.quantities import (
    QUANTITIES,
    check_ratio,
    checked_beta,
    checked_column,
    checked_top,
    ordinary_table,
    with_stand_ins,
)
from sweep.readers.observations import read_samples
from sweep.readers.posterior import table_of
from sweep.readers.priors import read_table
from sweep.readers.questions import Chosen, Reading
from sweep.system import logs
from sweep.truth import Truth
from sweep_kernels.arrays import Floats
from sweep_kernels.single.beta_model import Priors

CANNOT_BE_NEGATED = (
    "a chance cannot be negated. Where fewer ones are better, count the zeros as the successes, by "
    "exchanging alpha and beta."
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Alternatives to choose from, what is believed about them, and what it costs to learn more.

    Each alternative has an unknown true mean, and higher is better. The belief about it is a normal prior,
    independent of the others. Each of the first four arguments is one number for all alternatives, or one for
    each. pandas Series are matched by their labels. The attributes have the same names, and are read-only
    arrays. For samples of 0 or 1, use `Problem.bernoulli`.

    Parameters
    ----------
    prior_mean : float or array_like
        The best guess of the true mean.
    prior_variance : float or array_like
        The variance of that guess. With 0 the alternative is known, and the next two may be None for it.
    sampling_variance : float or array_like
        The variance of one sample around the true mean.
    cost : float or array_like
        The cost of one sample, in the unit of the means.
    names : sequence of str, optional
        One for each alternative.
    top : int
        How many alternatives are selected, which must be fewer than there are. The reward is the sum of their
        true means, and a selection is correct if none that is left out is better.

    Raises
    ------
    SweepError
        If the lengths differ, or a number is missing or out of range.

    Examples
    --------
    >>> import sweep
    >>> problem = sweep.Problem([0, 0, 0.2], prior_variance=1, sampling_variance=10, cost=0.05)
    >>> problem.k, problem.cost
    (3, array([0.05, 0.05, 0.05]))
    """

    prior_mean: Floats
    prior_variance: Floats
    sampling_variance: Floats
    cost: Floats
    names: tuple[str, ...] | None
    top: int = 1
    # These are no fields, as `dataclasses.replace` would pass them on.
    alpha: ClassVar[Floats | None] = None
    beta: ClassVar[Floats | None] = None

    def __init__(
        self,
        prior_mean: ArrayLike,
        prior_variance: ArrayLike,
        sampling_variance: ArrayLike | Sequence[float | None] | None,
        cost: ArrayLike | Sequence[float | None] | None,
        *,
        names: Sequence[str] | None = None,
        top: int = 1,
    ) -> None:
        given = prior_mean, prior_variance, sampling_variance, cost
        table = ordinary_table(given) if names is None else None
        if table is None:
            table, names = _checked_table(given, names)
        table.flags.writeable = False
        vars(self)["top"] = checked_top(top, table.shape[1])
        vars(self).update(
            zip(QUANTITIES, table, strict=True), names=None if names is None else tuple(map(str, names))
        )

    @classmethod
    def bernoulli(
        cls,
        alpha: ArrayLike,
        beta: ArrayLike,
        cost: ArrayLike,
        *,
        names: Sequence[str] | None = None,
        top: int = 1,
    ) -> Problem:
        """Make a problem whose samples are 0 or 1, with a Beta prior for each chance of a 1.

        Parameters
        ----------
        alpha, beta : float or array_like
            From 1e-6 to 1e9. Both are 1 for a uniform prior. Add earlier successes to `alpha`, and earlier
            failures to `beta`.
        cost : float or array_like
            The cost of one sample, where a chance of 1 is worth 1.
        names : sequence of str, optional
            One for each alternative.
        top : int
            How many alternatives are selected.

        Returns
        -------
        Problem
            It also has the attributes `alpha` and `beta`. Its `prior_mean` and `prior_variance` are those of
            the priors, and its `sampling_variance` is the mean of θ(1 − θ) under them.

        Raises
        ------
        SweepError
            If the lengths differ, or a number is missing or out of range.

        Examples
        --------
        >>> import sweep
        >>> problem = sweep.Problem.bernoulli(alpha=[1, 1, 3], beta=[1, 1, 2], cost=0.001)
        >>> problem.prior_mean
        array([0.5, 0.5, 0.6])
        """
        return _BetaProblem(alpha, beta, cost, names, top)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        prior_variance: float | None = None,
        sampling_variance: float | None = None,
        cost: float | None = None,
        encoding: str | None = None,
        top: int = 1,
    ) -> Problem:
        """Read a table that has a row for each alternative.

        Parameters
        ----------
        path : path
            A CSV or .xlsx file. Its columns are name, prior_mean, prior_variance or prior_sd,
            sampling_variance or sampling_sd, and cost. Without prior_mean, every prior mean is 0. For
            samples of 0 or 1, it has alpha and beta, or successes and trials, in place of the means and
            variances. Counts are added to those priors, or else to uniform ones.
        prior_variance, sampling_variance, cost : float, optional
            The value for all alternatives, if the file has no such column.
        encoding : str, optional
            The file's, if it is neither Unicode nor Windows-1252.
        top : int
            How many alternatives are selected.

        Returns
        -------
        Problem
            The alternatives in the order of the rows.

        Raises
        ------
        SweepError
            If the file cannot be read, or if a quantity is missing or given twice. It names the row and the
            column.
        """
        table = read_table(
            path, encoding, is_normal=prior_variance is not None or sampling_variance is not None
        )
        stand_ins = {"prior_variance": prior_variance, "sampling_variance": sampling_variance, "cost": cost}
        for name, value in stand_ins.items():
            if name in table.columns and value is not None:
                raise SweepError(f"{path} has its own {name}; remove the column or the argument.")
            if name not in table.columns and value is None:
                raise SweepError(f"{path} has no {name} column; add one, or pass {name}=.")
        values: dict[str, Any] = {"prior_mean": np.zeros(table.rows), **stand_ins, **table.columns}
        if "alpha" in values:
            return cls.bernoulli(values["alpha"], values["beta"], values["cost"], names=table.names, top=top)
        return cls(**values, names=table.names, top=top)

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
        top: int = 1,
    ) -> Problem:
        """Make the problem that is left after some observations.

        The prior means are the means of the observations. Each sampling variance is estimated from them too,
        and drawn towards those of the other alternatives. The keywords are needed only where an error asks
        for one.

        Parameters
        ----------
        data : path, pandas.DataFrame or mapping
            A CSV, .xlsx, JSON Lines or Parquet file, a frame, or a mapping from names to observations.
        cost : float, array_like or mapping
            The cost of one more sample, in the unit of the observations. A mapping has one for each name.
        layout : {"long", "wide", "rows", "summary"}, optional
            The table has a row for each run, a column for each alternative, a row of runs for each
            alternative, or a row with each one's name, count, mean and sd.
        header : bool, optional
            Whether the first row holds names.
        id_column : bool, optional
            Whether the first column numbers the runs.
        name_column, value_column, case_column : str, int or list, optional
            The columns of the names, of the observations, and of each run's seed or instance, by header or by
            place from 1. ``case_column=False`` takes every row as a run of its own.
        encoding : str, optional
            The file's, if it is neither Unicode nor Windows-1252.
        top : int
            How many alternatives are selected.

        Returns
        -------
        Problem
            The alternatives in the order in which they first appear.

        Raises
        ------
        SweepError
            If the data cannot be read. If they can be read in several ways, it lists each with its keywords.

        Examples
        --------
        >>> import sweep
        >>> problem = sweep.Problem.from_samples({"old": [4, 6, 5], "new": [5, 8, 8]}, cost=0.01)
        >>> problem.names, problem.prior_mean
        (('old', 'new'), array([5., 7.]))
        """
        reading = Reading(
            layout, header, id_column, name_column, value_column, case_column, encoding
        ).checked()
        with logs.to_terminal():
            table = table_of(read_samples(data, reading))
        return cls(**table.columns, cost=by_name(cost, table.names or (), "cost"), names=table.names, top=top)

    def negated(self) -> Problem:
        """Negate the means, for outcomes where lower is better.

        Returns
        -------
        Problem
            A new problem. Negate its values and bounds again to get them in your own sign.
        """
        return Problem(
            -self.prior_mean,
            self.prior_variance,
            self.sampling_variance,
            self.cost,
            names=self.names,
            top=self.top,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a copy's arrays are read-only too."""
        return partial(Problem, names=self.names, top=self.top), tuple(
            getattr(self, name) for name in QUANTITIES
        )

    @property
    def _priors(self) -> Priors | None:
        """If they are Beta distributions."""
        return None if self.alpha is None or self.beta is None else Priors(self.alpha, self.beta, self.cost)

    @property
    def k(self) -> int:
        """The number of alternatives."""
        return len(self.prior_mean)

    def __repr__(self) -> str:
        return self._as_call("Problem", QUANTITIES)

    def _as_call(self, maker: str, quantities: Sequence[str]) -> str:
        with np.printoptions(threshold=10, linewidth=10**6):
            parts = [f"{name}={np.array2string(getattr(self, name), separator=', ')}" for name in quantities]
        if self.top > 1:
            parts.append(f"top={self.top}")
        return f"{maker}({', '.join(parts)})"


class _BetaProblem(Problem):
    def __init__(self, alpha: Any, beta: Any, cost: Any, names: Any, top: Any) -> None:
        given, k, names = _of_one_length({"alpha": alpha, "beta": beta, "cost": cost}, names)
        checked = (
            *(checked_beta(name, given[name]) for name in ("alpha", "beta")),
            checked_column("cost", given["cost"]),
        )
        priors = Priors(*(np.full(k, each) for each in checked))
        columns = {name: getattr(priors, name) for name in ("alpha", "beta", *QUANTITIES)}
        for column in columns.values():
            column.flags.writeable = False
        vars(self).update(
            columns, top=checked_top(top, k), names=None if names is None else tuple(map(str, names))
        )

    def negated(self) -> Problem:
        raise SweepError(CANNOT_BE_NEGATED)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Problem.bernoulli, names=self.names, top=self.top), (self.alpha, self.beta, self.cost)

    def __repr__(self) -> str:
        return self._as_call("Problem.bernoulli", ("alpha", "beta", "cost"))


def _of_one_length(given: dict[str, Any], names: Any) -> tuple[dict[str, Floats], int, Any]:
    """The quantities as floats, the number of alternatives, and the names."""
    if isinstance(names, set | frozenset):
        raise SweepError("names is a set, which has no order. Give a list.")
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
    return columns, k, names


def _checked_table(arguments: Sequence[Any], names: Any) -> tuple[Floats, Any]:
    """A row for each quantity, and the names."""
    columns, k, names = _of_one_length(dict(zip(QUANTITIES, arguments, strict=True)), names)
    for name in ("sampling_variance", "cost"):
        columns[name] = with_stand_ins(columns[name], columns["prior_variance"])
    columns = {name: checked_column(name, values) for name, values in columns.items()}
    check_ratio(columns["prior_variance"], columns["sampling_variance"])
    return np.array([np.full(k, values) for values in columns.values()]), names


def check_is_problem(problem: object) -> None:
    """Refuse anything else as the first argument of a public function."""
    if isinstance(problem, Truth):
        raise SweepError(
            "this needs a prior that the true means are drawn from, and a Truth fixes its means instead. "
            "Give a sweep.Problem. For a Truth, the limit to compare with is that of "
            "sweep.optimal_allocation."
        )
    if not isinstance(problem, Problem):
        raise SweepError(f"the first argument must be a sweep.Problem, not {type(problem).__name__}.")
