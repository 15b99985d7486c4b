"""What is measured of a rule. The dataset, the results in Python, the tables and the figures all follow this.

A new measure needs only a formula and an entry in MEASURES.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Flag
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.methods.encoded_problem import EncodedProblem
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators import estimate
from sweep_kernels.estimators.estimate import CORE, CORRECT, COST, LOST, REGRET, SAMPLES, TALLIED, Estimate
from sweep_kernels.estimators.tallies import Spread, Tallies


class On(Flag):
    """The kinds of experiment."""

    PROBLEMS = 1  # a policy on a problem, until it stops
    TRUTHS = 2  # the same on a truth
    BUDGETS = 4  # a sampling rule at fixed budgets, on either

    @property
    def prefix(self) -> str:
        """What the names of its variables start with in the dataset."""
        return "budget_" if self is On.BUDGETS else ""

    @property
    def dimensions(self) -> tuple[str, ...]:
        return ("rule", "budget") if self is On.BUDGETS else ("policy",)


PROBLEMS, TRUTHS, BUDGETS = On
NEVER, POLICIES, SELECTIONS, ALWAYS = On(0), PROBLEMS | TRUTHS, TRUTHS | BUDGETS, ~On(0)


class Measure(NamedTuple):
    """The mean over the replications of a column of the simulator's rows, or of a formula."""

    meaning: str
    label: str = ""  # on an axis; without one it is not drawn
    column: int | None = None
    formula: str | None = None  # "module:function" in this folder, from an Outcome to a number a replication
    version: int = 1  # of the formula, which is part of its keys
    best: int = 0  # 1 if the highest is, and −1 if the lowest
    error: str | None = "{}_se"  # the variable with its standard error
    limit: str | None = None  # the variable with what no rule can pass
    is_weighed: bool = False  # by `rare_errors`, so that it rests on the effective errors
    form: str = ".4g"  # in the terminal
    # Where it is shown. The others hold only where it is stored.
    stored: On = ALWAYS
    in_csv: On = NEVER  # summary.csv, which gains no columns
    printed: On = ALWAYS
    drawn: On = ALWAYS
    on_log_scale: On = NEVER
    with_quantiles: On = NEVER

    @classmethod
    def own(cls, name: str) -> "Measure":
        return cls(f"mean of your measure {name}", name, with_quantiles=ALWAYS)


# fmt: off
MEASURES = {
    "value": Measure(
        "expected true mean of the selected, minus the cost of sampling", "value", estimate.VALUE, limit="ub",
        best=1, stored=POLICIES, in_csv=PROBLEMS, printed=PROBLEMS),
    "pcs": Measure(
        "probability of correct selection", "chance of a correct selection", estimate.CORRECT, form=".3f",
        best=1, printed=PROBLEMS, drawn=PROBLEMS),
    "pfs": Measure(
        "probability of a false selection", "chance of error", estimate.WRONG, error="pcs_se", form=".3g",
        best=-1, is_weighed=True, stored=SELECTIONS, in_csv=ALWAYS, on_log_scale=ALWAYS),
    "effective_errors": Measure(
        "number of false selections that the estimates rest on", error=None, form=".0f", stored=SELECTIONS,
        in_csv=ALWAYS),
    "opportunity_cost": Measure(
        "expected true mean of the best minus that of the selected", "opportunity cost", estimate.LOSS,
        limit="floor", best=-1, is_weighed=True, with_quantiles=ALWAYS,
        in_csv=SELECTIONS, printed=SELECTIONS, drawn=PROBLEMS | BUDGETS, on_log_scale=BUDGETS),
    "samples": Measure(
        "mean number of samples", "mean number of samples", estimate.SAMPLES, limit="sample_floor",
        best=-1, form=".2f", stored=POLICIES, in_csv=TRUTHS, with_quantiles=ALWAYS),
    "cumulative_regret": Measure(
        "mean sum, over all samples, of how far the sampled alternative is below the best",
        "cumulative regret", best=-1, printed=NEVER, drawn=NEVER),
    "unstopped": Measure(
        "share of the replications that were cut off at the limit on samples", column=estimate.UNSTOPPED,
        error=None, stored=TRUTHS, in_csv=ALWAYS, printed=NEVER),
    "weighted_samples": Measure(
        "mean number of samples, each weighed by its cost over the mean cost", error=None,
        stored=BUDGETS, printed=NEVER),
    "shares": Measure(
        "each alternative's mean share of the samples", stored=SELECTIONS, printed=NEVER),
    "replications": Measure("number of replications", error=None, printed=NEVER),
}
# fmt: on
# Where lower is better these are stored negated, and shown as the user would have them.
IN_THE_USERS_SIGN = (
    "value",
    "value_difference",
    "difference",
    "upper_bound",
    "ub",
    "lb",
    "paper_lb",
    "optimal",
)
# The labels of the variables that follow from the measures, and which end of each is best.
_DERIVED = {
    "ub": ("tightest upper bound", 0),
    "gap": ("optimality gap", 0),
    "excess_regret": ("certified excess regret", 0),
    "samples_over_floor": ("samples over the floor", -1),
    "over_floor": ("opportunity cost over the floor", -1),
    "regret": ("regret", -1),
    "difference": ("value minus the best policy's", 1),
    "for": ("budget that reaches the chance", -1),
}


@dataclass(frozen=True, eq=False)
class Measured:
    """One measure of a result, as its ``measures`` hold it.

    Attributes
    ----------
    mean, se : float or numpy.ndarray
        Its mean over the replications, and the standard error. In a `Curve` they are by budget.

    Examples
    --------
    >>> import sweep
    >>> curve = sweep.evaluate_budgets(sweep.Truth([1, 0], 1), "equal", [2, 20])
    >>> curve.measures["opportunity_cost"].quantile([0.5, 0.9])
    array([[0., 1.],
           [0., 0.]])
    """

    mean: Any
    se: Any = math.nan
    spreads: tuple[Spread, ...] = field(default=(), repr=False)  # one, or one for each budget

    def quantile(self, level: ArrayLike) -> Any:
        """Give its quantiles over the replications, within 0.4%, and exactly for whole numbers up to 8,192.

        Parameters
        ----------
        level : float or array_like
            From 0 to 1.

        Returns
        -------
        float or numpy.ndarray
            By budget, if there are any, and then by level.
        """
        levels = checked_levels("the level of a quantile", level)
        if not (self.spreads and len(self.spreads[0].values)):
            raise SweepError("this has no quantiles. Take them from the replications, with sweep.outcomes.")
        found = np.reshape(
            [each.quantile(levels) for each in self.spreads], np.shape(self.mean) + levels.shape
        )
        return found if found.ndim else float(found)


def checked_levels(name: str, given: Any) -> Floats:
    levels = checks.floats(name, given)
    if (is_outside := ~((levels >= 0) & (levels <= 1))).any():
        raise SweepError(f"{name} must be from 0 to 1, not {levels[is_outside].flat[0]:g}.")
    return levels


def shown(on: On, where: str = "stored", own: Sequence[str] = ()) -> dict[str, Measure]:
    """The measures of a kind of experiment, with the user's, by a field that says where they are shown."""
    every = MEASURES | {name: Measure.own(name) for name in own}
    found = {name: each for name, each in every.items() if on in each.stored & getattr(each, where)}
    return {name: each for name, each in found.items() if each.label or where != "drawn"}


def error_of(name: str) -> str | None:
    error = MEASURES[name].error if name in MEASURES else "{}_se"
    return error and error.format(name)


def describe(variable: str, own: Sequence[str] = ()) -> Measure:
    """How to show any variable of the dataset. Its error and limit have the prefix that the variable has."""
    prefix = BUDGETS.prefix if variable.startswith(BUDGETS.prefix) else ""
    name = variable.removeprefix(prefix)
    base, _, ending = name.rpartition("_")
    if ending in ("difference", "quantile") and base in (*MEASURES, *own):
        of = describe(base, own)
        label = of.label.removeprefix("mean ") if ending == "quantile" else f"difference in {of.label}"
        found = Measure("", label, best=of.best, is_weighed=of.is_weighed)
    else:
        label, best = _DERIVED.get(name, (name, 0))
        found = Measure.own(name) if name in own else MEASURES.get(name) or Measure("", label, best=best)
    error, limit = (each and prefix + each.format(name) for each in (found.error, found.limit))
    return found._replace(label=found.label or name.replace("_", " "), error=error, limit=limit)


def variables_shown(on: On, where: str, own: Sequence[str] = ()) -> dict[str, Measure]:
    """`shown`, with each followed by its error, which has as many decimals or else two digits."""
    found: dict[str | None, Measure] = {}
    for name, each in shown(on, where, own).items():
        found |= {name: each, error_of(name): each if each.form.endswith("f") else each._replace(form=".2g")}
    return {name: each for name, each in found.items() if name}


def measured(result: Estimate, problem: EncodedProblem, on: On) -> dict[str, Measured]:
    """All that an estimate has, also those that are not stored."""
    means, errors, spreads = result.means.tolist(), result.errors.tolist(), _spreads(result, problem, on)
    found = {
        name: Measured(means[each.column], errors[each.column], (spreads[name],) if name in spreads else ())
        for name, each in MEASURES.items()
        if each.column is not None
    }
    found["value"] = Measured(problem.sign * found["value"].mean, found["value"].se, found["value"].spreads)
    found["weighted_samples"] = Measured(*(each[COST] / problem.mean_cost for each in (means, errors)))
    found["shares"] = Measured(result.means[CORE:], result.errors[CORE:])
    found["cumulative_regret"] = Measured(math.nan)
    if tallies := result.tallies:
        at = TALLIED.index(REGRET)
        found["cumulative_regret"] = Measured(tallies.mean(at), tallies.se(at), (tallies.spread(at),))
    found |= {name: _of_a_formula(tallies, on) for name, tallies in result.formulas.items()}
    return found | {name: Measured(getattr(result, name)) for name in ("effective_errors", "replications")}


def _spreads(result: Estimate, problem: EncodedProblem, on: On) -> dict[str, Spread]:
    count = result.replications
    if not (tallies := result.tallies):
        return {"value": Spread(result.group_errors, count)}
    pcs, lost, samples = (tallies.spread(TALLIED.index(column)) for column in (CORRECT, LOST, SAMPLES))
    is_plain, values = pcs.cycle == 1, np.array([0.0, 1.0])
    masses = np.array([wrong := count * result.means[estimate.WRONG], count - wrong])
    pcs = pcs._replace(values=values, masses=masses.round() if is_plain else masses, unseen=float(is_plain))
    # On a problem the mean loss is not that of the drawn true means, which would be far noisier.
    lost = (
        lost._replace(unseen=is_plain * problem.smallest_loss)
        if problem.truth
        else lost._replace(errors=result.loss_errors)
    )
    return {
        "value": Spread(result.group_errors, samples.replications, unseen=lost.unseen),
        "pcs": pcs,
        "pfs": pcs._replace(errors=-pcs.errors, values=1 - values),
        "opportunity_cost": lost,
        "samples": samples._replace(cut_off=result.means[estimate.UNSTOPPED] if on is TRUTHS else 0.0),
    }


def _of_a_formula(tallies: Tallies, on: On) -> Measured:
    """One that is always 0 or 1 is a chance, and gets the error that `pcs` would."""
    mean, se, spread = tallies.mean(0), tallies.se(0), tallies.spread(0)
    if np.all((spread.values == 0) | (spread.values == 1)) and (spread.cycle == 1 or se == 0):
        count = spread.replications // spread.cycle
        ones = round(mean * count)
        if on is not PROBLEMS or min(ones, count - ones) < estimate.FEW:
            se = estimate.error_of_a_chance(ones, count)
        mean, spread = ones / count, spread._replace(unseen=float(spread.cycle == 1))
    return Measured(mean, se, (spread,))


def by_variable(found: Mapping[str, Measured]) -> dict[str, Any]:
    """Under the names that they have in the dataset, without a prefix."""
    errors = {error: each.se for name, each in found.items() if (error := error_of(name))}
    return {name: each.mean for name, each in found.items()} | errors
