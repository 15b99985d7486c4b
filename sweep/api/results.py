"""What the results of `evaluate` and `evaluate_budgets` have in common: quantiles and paired differences."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sweep.errors import SweepError
from sweep.methods.comparisons import along_budgets, differences
from sweep.methods.measures import Measured, by_variable
from sweep.usercode.digest import fingerprint
from sweep.usercode.own_function import OwnFunction

Rows = list[dict[str, Measured]]  # the measures at each budget, or else in one row


@dataclass(frozen=True, eq=False)
class Difference:
    """What ``minus`` returns: one result less another, on the replications that they share.

    Attributes
    ----------
    pcs, pfs, pcs_se : float or numpy.ndarray
        The differences of these chances, and their paired standard error. Those of curves are by budget.
    opportunity_cost, opportunity_cost_se : float or numpy.ndarray
        The same for the opportunity cost.
    samples, samples_se : float or numpy.ndarray
        The same for the number of samples.
    cumulative_regret, cumulative_regret_se : float or numpy.ndarray
        The same for the cumulative regret.
    value, se : float or numpy.ndarray
        The same for the value. It is NaN for curves on a `Problem`.
    replications : int
        How many they share.
    measures : mapping
        The difference of every measure that both have, by its name, with its `mean` and `se`.

    Examples
    --------
    >>> import sweep
    >>> truth = sweep.Truth([1, 0.5, 0, 0, 0], 1, pilot=3)
    >>> ours, theirs = (sweep.evaluate_budgets(truth, rule, 60) for rule in ("t3c", "equal"))
    >>> ahead = ours.minus(theirs)
    >>> ahead.pcs > 3 * ahead.pcs_se
    array([ True])
    """

    pcs: Any
    pfs: Any
    pcs_se: Any
    opportunity_cost: Any
    opportunity_cost_se: Any
    samples: Any
    samples_se: Any
    cumulative_regret: Any
    cumulative_regret_se: Any
    value: Any
    se: Any
    replications: int
    measures: Mapping[str, Measured] = field(repr=False)


@dataclass
class Run:
    """How a result came about. Two can be compared if they agree in all of the `setting`."""

    setting: dict[str, Any]  # by the words that an error uses
    rows: Rows
    again: Callable[[int], Rows] | None  # with another number of replications
    functions: Sequence[OwnFunction]  # that `again` would run

    @property
    def count(self) -> int:
        return int(self.rows[0]["replications"].mean)

    def first(self, count: int) -> Rows:
        if count == self.count:
            return self.rows
        if self.again is None or any(
            fingerprint((each.function, each.constants)).digest != each.fingerprint.digest
            for each in self.functions
        ):
            raise SweepError(
                f"one result has {self.count:,} replications and the other {count:,}. The first cannot be "
                "run again with fewer, as it was loaded or its code has changed. Give both as many."
            )
        return self.again(count)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds numbers, and none of the user's code."""
        return Run, (self.setting, self.rows, None, ())


class Result:
    """`measures` is no field, so that `dataclasses.asdict` gives plain numbers."""

    measures: Mapping[str, Measured] = {}
    _run: Run

    @classmethod
    def _of(cls, run: Run, measures: Mapping[str, Measured], **others: Any) -> Self:
        values = by_variable(measures) | others
        result = cls(**{each.name: values[each.name] for each in fields(cls)})  # type: ignore[arg-type]
        vars(result).update(measures=measures, _run=run)
        return result

    def minus(self, other: Self) -> Difference:
        """Compare it with another rule's result. As both met the same samples, the errors are paired.

        Parameters
        ----------
        other : Evaluation or Curve
            Of the same kind, problem, seed and budgets. If one has more replications, its first ones are
            simulated again.

        Returns
        -------
        Difference
            This result less the other, for every measure.
        """
        if type(other) is not type(self) or not all("_run" in vars(each) for each in (self, other)):
            raise SweepError(
                f"minus needs two results of evaluate, or two of evaluate_budgets, and not {other!r:.60}."
            )
        for name, value in self._run.setting.items():
            if other._run.setting[name] != value:
                raise SweepError(
                    f"these results differ in their {name}, so they are not paired. Give both the same."
                )
        count = min(self._run.count, other._run.count)
        rows = list(map(differences, self._run.first(count), other._run.first(count)))
        found = along_budgets(rows) if "budgets" in self._run.setting else rows[0]
        value = found.get("value", Measured(blank := np.nan * found["pcs"].mean, blank))
        values: dict[str, Any] = by_variable(found) | {
            "value": value.mean,
            "se": value.se,
            "replications": count,
            "measures": found,
        }
        return Difference(**{each.name: values[each.name] for each in fields(Difference)})

    def samples_quantile(self, level: ArrayLike) -> Any:
        """Give quantiles of the number of samples. One among the runs that did not stop is infinite.

        Parameters
        ----------
        level : float or array_like
            From 0 to 1.

        Returns
        -------
        float or numpy.ndarray
            By budget, if there are any, and then by level.
        """
        return self.measures["samples"].quantile(level)

    def opportunity_cost_quantile(self, level: ArrayLike) -> Any:
        """Give quantiles of how far the selected alternative falls short of the best.

        Parameters
        ----------
        level : float or array_like
            From 0 to 1.

        Returns
        -------
        float or numpy.ndarray
            By budget, if there are any, and then by level.
        """
        return self.measures["opportunity_cost"].quantile(level)
