"""The most work that is accepted. Past a limit the answer is an error, not a wait."""

import math
from collections.abc import Iterable

from sweep.errors import SweepError
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.single import model

HORIZON = 2_000_000
ALTERNATIVES = 200_000
PAIR_SOLVES = 10_000
TABLE = 25_000_000  # numbers in a table of runs, in the rows of one array, or in the tables of laws
LAWS = 5_000  # in one truth
VALUES_OF_A_LAW = 2**20  # of a discrete one
POINTS = 2_000_000
BUDGET = 10**7
RUN, RUN_FOR_EACH = (
    100_000,
    10_000,
)  # samples of one replication: the least limit, and that for each alternative
REPLICATIONS = 10**10
SHOWN = 10**7  # numbers in one variable of `outcomes` or `trace`
SEED = 2**63 - 1
MAGNITUDE = 1e100  # of any input, and of 1/input for variances and costs: squares must stay finite
VARIANCE_RATIO = 1e24  # prior over sampling variance
FINEST_SE = 1e-8  # of the largest prior standard deviation


def check_horizons(kinds: Iterable[model.Kind]) -> None:
    """Refuse alternatives whose dynamic program is too long."""
    for prior, noise, cost in kinds:
        if (horizon := model.horizon(*model.shape(prior, noise, cost))) > HORIZON:
            enough = 1.01 * DENSITY_AT_ZERO * math.sqrt(noise) / (HORIZON + noise / prior)
            raise SweepError(
                f"a cost of {cost:.3g} with sampling variance {noise:.3g} gives a horizon of {horizon:.3g} "
                f"samples, past the limit of {HORIZON:,}. Raise the cost to {enough:.3g} or more, or count a "
                "batch of m runs as one sample (m times the cost, 1/m of the variance)."
            )
