"""How far from optimal is a policy for Bayesian ranking and selection?

Only the names exported here are public. Importing starts nothing: Numba, Dask, xarray and
Matplotlib load when they are first needed.
"""

from sweep.api.allocation import Allocation, optimal_allocation
from sweep.api.bound import UpperBound, upper_bound
from sweep.api.budgets import Curve, evaluate_budgets
from sweep.api.evaluation import Evaluation, evaluate
from sweep.api.floor import fewest_samples, least_opportunity_cost
from sweep.api.optimum import OptimalValue, optimal_value
from sweep.api.replications import outcomes, trace
from sweep.api.sampling import sample
from sweep.api.showing import plot, table
from sweep.api.sweeping import run
from sweep.errors import SweepError
from sweep.problem import Problem
from sweep.selection.select import select
from sweep.selection.selector import Selector
from sweep.truth import Truth
from sweep.usercode.vectorized import vectorized
from sweep.version import VERSION as __version__  # noqa: N811
from sweep_kernels.posterior import Posterior

__all__ = [
    "Allocation",
    "Curve",
    "Evaluation",
    "OptimalValue",
    "Posterior",
    "Problem",
    "Selector",
    "SweepError",
    "Truth",
    "UpperBound",
    "__version__",
    "evaluate",
    "evaluate_budgets",
    "fewest_samples",
    "least_opportunity_cost",
    "optimal_allocation",
    "optimal_value",
    "outcomes",
    "plot",
    "run",
    "sample",
    "select",
    "table",
    "trace",
    "upper_bound",
    "vectorized",
]
