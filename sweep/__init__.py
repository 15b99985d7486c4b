"""How far from optimal is a policy for Bayesian ranking and selection?

Only the names exported here are public. Importing starts nothing: Numba, Dask, xarray and
Matplotlib load when they are first needed.
"""

from sweep.api.bound import UpperBound, upper_bound
from sweep.api.evaluation import Evaluation, evaluate
from sweep.api.floor import fewest_samples, least_opportunity_cost
from sweep.api.optimum import OptimalValue, optimal_value
from sweep.api.sweeping import run
from sweep.errors import SweepError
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
