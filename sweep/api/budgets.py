"""`evaluate_budgets`, in the calling process."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep import limits
from sweep.api.here import encoded, setting_of, simulate, warn
from sweep.api.results import Result, Rows, Run
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.sizes import bounded
from sweep.methods.comparisons import along_budgets, budget_for
from sweep.methods.formulas import parse_measures
from sweep.methods.measures import On, checked_levels, measured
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
class Curve(Result):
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
    cumulative_regret, cumulative_regret_se : numpy.ndarray
        The sum over all samples of how far the sampled alternative is below the best, and its standard error.
    measures : mapping
        Every measure by its name, yours too, with the arrays `mean` and `se` and the method `quantile`.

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
    cumulative_regret: Floats | None = None
    cumulative_regret_se: Floats | None = None

    def budget_for(self, pcs: float) -> tuple[float, float]:
        """Find the budget at which the curve reaches a chance of correct selection.

        The logarithm of `pfs` is interpolated between the first two budgets that enclose it.

        Parameters
        ----------
        pcs : float
            From 0 to 1.

        Returns
        -------
        budget, error : float
            Both are NaN if no two budgets enclose it. The standard error leaves out that of interpolating.
        """
        level = float(checked_levels("pcs", checks.real("pcs", pcs)))
        return budget_for(level, self.budgets.tolist(), self.measures["pfs"])


@waits.explained("Simulating the rule")
def evaluate_budgets(
    problem: Truth | Problem,
    rule: str | Callable[..., Any],
    budgets: int | Iterable[int],
    *,
    replications: int | None = 10_000,
    seed: int = 0,
    rare_errors: bool = False,
    measures: Any = None,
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
    measures : callable, list or mapping, optional
        Your own. Each takes how many replications ended, as `outcomes` has it but in NumPy arrays, and
        returns a number for each. A mapping gives them other names than their functions'.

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
    (distinct, places), formulas = np.unique(stops, return_inverse=True), parse_measures(measures, {})
    simulations = [BudgetSimulation(spec, budget, precision, formulas) for budget in distinct.tolist()]

    def rows_of(count: int | None) -> Rows:
        workspace = Workspace.solved_here(own, simulations[0])
        estimates = simulate(workspace, simulations, precision._replace(replications=count))
        rows = [measured(estimates[place], own, On.BUDGETS) for place in places]
        for row in () if own.truth else rows:
            del row["value"]  # its costs were taken as 1
        return rows

    functions = [*spec.own, *(each.function for each in formulas)]
    run = Run(
        setting_of(own, precision) | {"budgets": stops}, rows_of(precision.replications), rows_of, functions
    )
    return Curve._of(run, along_budgets(run.rows), budgets=np.array(stops))
