"""What is measured of a rule. The dataset, the results in Python, the tables and the figures all follow this.

A new measure needs only a formula and an entry in MEASURES.
"""

import importlib
from collections.abc import Callable
from enum import Flag
from typing import Any, NamedTuple

from sweep.methods.encoded_problem import EncodedProblem
from sweep_kernels.estimators import estimate
from sweep_kernels.estimators.estimate import CORE, COST, Estimate
from sweep_kernels.posterior import Outcome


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
    version: int = 1  # of the formula, which is part of each key
    error: str | None = "{}_se"  # the variable with its standard error
    limit: str | None = None  # the variable with what no rule can pass
    is_weighed: bool = False  # by `rare_errors`, so that it rests on the effective errors
    form: str = ".4g"  # in the terminal
    # Where it is shown. The last four hold only where it is stored.
    stored: On = ALWAYS
    in_csv: On = ALWAYS
    printed: On = ALWAYS
    drawn: On = ALWAYS
    on_log_scale: On = NEVER


# fmt: off
MEASURES = {
    "value": Measure(
        "expected true mean of the selected, minus the cost of sampling", "value", estimate.VALUE, limit="ub",
        stored=POLICIES, in_csv=PROBLEMS, printed=PROBLEMS),
    "pcs": Measure(
        "probability of correct selection", "chance of a correct selection", estimate.CORRECT, form=".3f",
        in_csv=NEVER, printed=PROBLEMS, drawn=PROBLEMS),
    "pfs": Measure(
        "probability of a false selection", "chance of error", estimate.WRONG, error="pcs_se", form=".3g",
        is_weighed=True, stored=SELECTIONS, on_log_scale=ALWAYS),
    "effective_errors": Measure(
        "number of false selections that the estimates rest on", error=None, form=".0f", stored=SELECTIONS),
    "opportunity_cost": Measure(
        "expected true mean of the best minus that of the selected", "opportunity cost", estimate.LOSS,
        limit="floor", is_weighed=True,
        in_csv=SELECTIONS, printed=SELECTIONS, drawn=PROBLEMS | BUDGETS, on_log_scale=BUDGETS),
    "samples": Measure(
        "mean number of samples", "mean number of samples", estimate.SAMPLES, limit="sample_floor",
        form=".2f", stored=POLICIES, in_csv=TRUTHS),
    "unstopped": Measure(
        "share of the replications that were cut off at the limit on samples", column=estimate.UNSTOPPED,
        error=None, stored=TRUTHS, printed=NEVER),
    "weighted_samples": Measure(
        "mean number of samples, each weighed by its cost over the mean cost", error=None,
        stored=BUDGETS, in_csv=NEVER, printed=NEVER),
    "shares": Measure(
        "each alternative's mean share of the samples", stored=SELECTIONS, in_csv=NEVER, printed=NEVER),
    "replications": Measure("number of replications", error=None, in_csv=NEVER, printed=NEVER),
}
# fmt: on


class Measured(NamedTuple):
    mean: Any
    se: Any = float("nan")


def shown(on: On, where: str = "stored") -> dict[str, Measure]:
    """The measures of a kind of experiment, by a field that says where they are shown."""
    found = {name: each for name, each in MEASURES.items() if on in each.stored & getattr(each, where)}
    return {name: each for name, each in found.items() if each.label or where != "drawn"}


def formulas(on: On) -> dict[str, Measure]:
    """The measures that have a formula. Their columns come last in each row."""
    return {name: each for name, each in shown(on).items() if each.formula}


def formula_of(measure: Measure) -> Callable[[Outcome], Any]:
    module, _, name = str(measure.formula).partition(":")
    return getattr(importlib.import_module(f"{__package__}.{module}"), name)  # type: ignore[no-any-return]


def error_of(name: str) -> str | None:
    error = MEASURES[name].error
    return error and error.format(name)


def variables_shown(on: On, where: str) -> dict[str, Measure]:
    """`shown`, with each followed by its error, which has as many decimals or else two digits."""
    found: dict[str | None, Measure] = {}
    for name, each in shown(on, where).items():
        found |= {name: each, error_of(name): each if each.form.endswith("f") else each._replace(form=".2g")}
    return {name: each for name, each in found.items() if name}


def measured(result: Estimate, problem: EncodedProblem, on: On) -> dict[str, Measured]:
    """All that an estimate has, also those that are not stored."""
    means, errors, own = result.means, result.errors, formulas(on)
    columns = {name: each.column for name, each in MEASURES.items() if each.column is not None}
    columns |= {name: place for place, name in enumerate(own, len(means) - len(own))}
    found = {name: Measured(float(means[place]), float(errors[place])) for name, place in columns.items()}
    found["weighted_samples"] = Measured(*(float(each[COST]) / problem.mean_cost for each in (means, errors)))
    found["shares"] = Measured(*(each[CORE : len(each) - len(own)] for each in (means, errors)))
    return found | {name: Measured(getattr(result, name)) for name in ("effective_errors", "replications")}


def by_variable(found: dict[str, Measured]) -> dict[str, Any]:
    """Under the names that they have in the dataset, without a prefix."""
    errors = {error: each.se for name, each in found.items() if (error := error_of(name))}
    return {name: each.mean for name, each in found.items()} | errors
