"""`evaluate_budgets`, in the calling process."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from sweep import limits
from sweep.api.here import encoded, simulate, warn
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.sizes import bounded
from sweep.methods.measures import Measured, On, by_variable, measured
from sweep.methods.policies import parse_policy
from sweep.methods.precision import Precision
from sweep.methods.simulations import BudgetSimulation
from sweep.methods.suitability import check_suits
from sweep.methods.workspace import Workspace
from sweep.problem import Problem
from sweep.system import waits
from sweep.truth import Truth
from sweep_kernels.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Curve:
    """What `evaluate_budgets` returns. Each array has an entry for each budget, in the order given.

    Attributes
    ----------
    budgets : numpy.ndarray
        The numbers of samples, pilot included.
    pcs, pfs, pcs_se : numpy.ndarray
        The chance of a correct selection, that of a false one, and the standard error of both. The error is
        never 0: it allows for mistakes that no replication made.
    opportunity_cost, opportunity_cost_se : numpy.ndarray
        By how much the selected alternative falls short of the best on average, and its standard error.
    shares, shares_se : numpy.ndarray
        By budget and alternative: its mean share of the samples, and the standard error.
    samples, samples_se : numpy.ndarray
        The mean number taken, which is below the budget for a rule that ends by itself.
    replications : numpy.ndarray
        How often the rule was simulated.
    effective_errors : numpy.ndarray
        How many false selections the estimate rests on. With `rare_errors`, its standard error cannot be
        trusted below 100.
    measures : mapping
        Every measure by its name, with the arrays `mean` and `se`.

    Examples
    --------
    >>> import sweep
    >>> curve = sweep.evaluate_budgets(sweep.Truth([1, 0], 4), "equal", [4, 40], replications=100)
    >>> curve.shares
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """

    budgets: Integers
    pcs: Floats
    pfs: Floats
    pcs_se: Floats
    opportunity_cost: Floats
    opportunity_cost_se: Floats
    shares: Floats
    shares_se: Floats
    samples: Floats
    samples_se: Floats
    replications: Integers
    effective_errors: Floats
    measures: Mapping[str, Measured] = field(default_factory=dict, repr=False)


@waits.explained("Simulating the rule")
def evaluate_budgets(
    problem: Truth | Problem,
    rule: str | Callable[..., Any],
    budgets: int | Iterable[int],
    *,
    replications: int | None = 10_000,
    seed: int = 0,
    rare_errors: bool = False,
) -> Curve:
    """Simulate a sampling rule at fixed budgets. The numbers equal those of a sweep with the same settings.

    One path serves all budgets, unless the rule needs to know its budget. The result at one budget does not
    depend on which others are listed.

    Parameters
    ----------
    problem : Truth or Problem
        With a `Problem`, the true means are those of its prior, and only the ratios of its costs matter.
    rule : str or callable
        A name such as "ocba" or "top_two(beta=0.7)". Or your own function or generator, which takes a
        `Posterior` and gives the index to sample. A parameter `budget` without a default is filled in.
    budgets : int or iterable of int
        The numbers of samples, pilot included.
    replications : int
        How often to simulate it.
    seed : int
        Decides the random numbers.
    rare_errors : bool
        On a `Truth` with fixed means and known variances or Bernoulli noise, find small chances of error by
        importance sampling. Samples and shares then rest on a quarter of the replications.

    Returns
    -------
    Curve
        The chance of a correct selection, the opportunity cost and the shares, with their errors.

    Raises
    ------
    SweepError
        If an argument is not valid, a budget is below the pilot, or the rule does not suit the problem or
        fails.

    Examples
    --------
    >>> import sweep
    >>> truth = sweep.Truth([5, 4, 1, 1, 1], sampling_variance=4, pilot=3)
    >>> sweep.evaluate_budgets(truth, "ocba", [20, 100]).pcs.round(1)
    array([0.8, 1. ])
    """
    listed = budgets if isinstance(budgets, Iterable) and not isinstance(budgets, str) else [budgets]
    stops = [checks.whole("a budget", budget, 0, limits.BUDGET) for budget in bounded("budgets", listed)]
    if not stops:
        raise SweepError("budgets is empty. Give at least one number of samples.")
    count = 10_000 if replications is None else replications
    precision = Precision.checked(seed, "plain", None, count, rare_errors=rare_errors)
    own, spec = encoded(problem, check_horizon=False).at_unit_cost(), parse_policy(rule, at_budgets=True)
    warn(check_suits(spec, own, min(stops)))
    distinct, places = np.unique(stops, return_inverse=True)
    simulations = [BudgetSimulation(spec, budget, precision) for budget in distinct.tolist()]
    estimates = simulate(Workspace.solved_here(own, simulations[0]), simulations, precision)
    rows = [measured(estimates[place], own, On.BUDGETS) for place in places]
    found = {name: Measured(*map(np.array, zip(*(r[name] for r in rows), strict=True))) for name in rows[0]}
    if not isinstance(problem, Truth):
        del found["value"]  # its costs were taken as 1
    results: dict[str, Any] = by_variable(found) | {"budgets": np.array(stops), "measures": found}
    return Curve(**{each.name: results[each.name] for each in fields(Curve)})
