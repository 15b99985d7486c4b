"""What is measured of a rule. The dataset, the results in Python, the tables and the figures all follow this.

A new measure needs only a formula and an entry in MEASURES.
"""

import importlib
from collections.abc import Callable
from enum import Flag
from typing import Any, NamedTuple

from sweep.methods.encoded_problem import EncodedProblem
from sweep_kernels.estimators.estimate import (
    CORE,
    CORRECT,
    COST,
    LOSS,
    SAMPLES,
    UNSTOPPED,
    VALUE,
    WRONG,
    Estimate,
)
from sweep_kernels.posterior import Outcome


class On(Flag):
    """The kinds of experiment."""

    PROBLEMS = 1  # a policy on a problem, until it stops
    TRUTHS = 2  # the same on a truth
    BUDGETS = 4  # a sampling rule at fixed budgets, on either


NEVER, POLICIES, SELECTIONS, ALWAYS = On(0), On.PROBLEMS | On.TRUTHS, On.TRUTHS | On.BUDGETS, ~On(0)


class Measure(NamedTuple):
    """The mean over the replications of a column of the simulator's rows, or of a formula."""

    meaning: str
    label: str = ""  # on an axis; without one it is not drawn
    formula: str | None = None  # "module:function" in this folder, from an Outcome to a number a replication
    version: int = 1  # of the formula, which is part of each key
    column: int | None = None
    error: str | None = "{}_se"  # the variable with its standard error
    form: str = ".4g"  # in the terminal
    # Where it is shown. The last four hold only where it is stored.
    stored: On = ALWAYS
    in_csv: On = ALWAYS
    printed: On = ALWAYS
    drawn: On = ALWAYS
    on_log_scale: On = NEVER


_UNLISTED: dict[str, Any] = {"in_csv": NEVER, "printed": NEVER}
MEASURES = {
    "value": Measure(
        "expected true mean of the selected, minus the cost of sampling",
        "value",
        column=VALUE,
        stored=POLICIES,
        in_csv=On.PROBLEMS,
        printed=On.PROBLEMS,
    ),
    "pcs": Measure(
        "probability of correct selection",
        "chance of a correct selection",
        column=CORRECT,
        form=".3f",
        in_csv=NEVER,
        printed=On.PROBLEMS,
        drawn=On.PROBLEMS,
    ),
    "pfs": Measure(
        "probability of a false selection",
        "chance of error",
        column=WRONG,
        error="pcs_se",
        form=".3g",
        stored=SELECTIONS,
        on_log_scale=ALWAYS,
    ),
    "effective_errors": Measure(
        "number of false selections that the estimates rest on", error=None, form=".0f", stored=SELECTIONS
    ),
    "opportunity_cost": Measure(
        "expected true mean of the best minus that of the selected",
        "opportunity cost",
        column=LOSS,
        in_csv=SELECTIONS,
        printed=SELECTIONS,
        drawn=On.PROBLEMS | On.BUDGETS,
        on_log_scale=On.BUDGETS,
    ),
    "samples": Measure(
        "mean number of samples",
        "mean number of samples",
        column=SAMPLES,
        form=".1f",
        stored=POLICIES,
        in_csv=On.TRUTHS,
    ),
    "unstopped": Measure(
        "share of the replications that were cut off at the limit on samples",
        column=UNSTOPPED,
        error=None,
        stored=On.TRUTHS,
        printed=NEVER,
    ),
    "weighted_samples": Measure(
        "mean number of samples, each weighed by its cost over the mean cost",
        error=None,
        stored=On.BUDGETS,
        **_UNLISTED,
    ),
    "shares": Measure("each alternative's mean share of the samples", stored=SELECTIONS, **_UNLISTED),
    "replications": Measure("number of replications", error=None, **_UNLISTED),
}


class Measured(NamedTuple):
    mean: Any
    se: Any = float("nan")


def shown(on: On, where: str = "stored") -> dict[str, Measure]:
    """The measures of a kind of experiment, by a field that says where they are shown."""
    return {name: each for name, each in MEASURES.items() if on in each.stored & getattr(each, where)}


def formulas(on: On) -> dict[str, Measure]:
    """Their columns come last in each row."""
    return {name: each for name, each in shown(on).items() if each.formula}


def formula_of(measure: Measure) -> Callable[[Outcome], Any]:
    module, _, name = str(measure.formula).partition(":")
    return getattr(importlib.import_module(f"{__package__}.{module}"), name)  # type: ignore[no-any-return]


def error_of(name: str) -> str | None:
    error = MEASURES[name].error
    return error and error.format(name)


def variables_shown(on: On, where: str) -> dict[str, Measure]:
    """`shown`, with each followed by its error, in the form that the error has."""
    found: dict[str | None, Measure] = {}
    for name, each in shown(on, where).items():
        found |= {name: each, error_of(name): each._replace(form=".2g")}
    return {name: each for name, each in found.items() if name}


def measured(estimate: Estimate, problem: EncodedProblem, on: On) -> dict[str, Measured]:
    """All that an estimate has, also those that are not stored."""
    means, errors, own = estimate.means, estimate.errors, formulas(on)
    columns = {name: each.column for name, each in MEASURES.items() if each.column is not None}
    columns |= {name: place for place, name in enumerate(own, len(means) - len(own))}
    found = {name: Measured(float(means[place]), float(errors[place])) for name, place in columns.items()}
    found["weighted_samples"] = Measured(*(float(each[COST]) / problem.mean_cost for each in (means, errors)))
    found["shares"] = Measured(*(each[CORE : len(each) - len(own)] for each in (means, errors)))
    return found | {name: Measured(getattr(estimate, name)) for name in ("effective_errors", "replications")}


def by_variable(found: dict[str, Measured]) -> dict[str, Any]:
    """Under the names that they have in the dataset, without a prefix."""
    errors = {error: each.se for name, each in found.items() if (error := error_of(name))}
    return {name: each.mean for name, each in found.items()} | errors
