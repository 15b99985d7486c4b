"""How far from optimal is a policy for Bayesian ranking and selection?

Only the names exported here are public. Importing starts nothing: Numba, Dask, xarray and
Matplotlib load when they are first needed.
"""

from sweep.api import Evaluation, OptimalValue, UpperBound, evaluate, optimal_value, run, upper_bound
from sweep.errors import SweepError
from sweep.frontier import fewest_samples, least_opportunity_cost
from sweep.problem import Problem
from sweep.selection.select import select
from sweep.selection.selector import Selector
from sweep.version import VERSION as __version__  # noqa: N811
from sweep_kernels.posterior import Posterior

__all__ = [
    "Evaluation",
    "OptimalValue",
    "Posterior",
    "Problem",
    "Selector",
    "SweepError",
    "UpperBound",
    "__version__",
    "evaluate",
    "fewest_samples",
    "least_opportunity_cost",
    "optimal_value",
    "run",
    "select",
    "upper_bound",
]
