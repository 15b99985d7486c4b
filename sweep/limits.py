"""The most work that is accepted. Past a limit the answer is an error, not a wait."""

import math
from collections.abc import Collection, Iterable

import numpy as np

from sweep.errors import SweepError
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.single import model
from sweep_kernels.single.beta_model import BetaShape, Priors

HORIZON = 2_000_000
BETA_HORIZON = 500_000
BETA_NUMBERS = 60_000_000  # in the tables of one problem, of eight bytes each
BETA_PARAMETERS = 1e-6, 1e9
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


def check_beta_solves(priors: Priors, shapes: Collection[BetaShape], all_stages: bool) -> None:
    """Refuse Beta priors whose solves are too long, or whose tables are too large."""
    longest = max(shapes, key=BetaShape.horizon)
    if longest.horizon() > BETA_HORIZON:
        cause = (
            f"Beta({longest.alpha:g}, {longest.beta:g}) at a cost of {longest.cost:.3g} has a horizon of "
            f"{longest.horizon():.3g} samples, past the limit of {BETA_HORIZON:,}. Raise the cost"
        )
    elif all_stages and (numbers := sum(each.numbers() for each in shapes)) > BETA_NUMBERS:
        cause = (
            f"policies, 'dual' and the optimum need tables of about {numbers:.2g} numbers for these Beta "
            f"priors, past the limit of {BETA_NUMBERS:.0e}. Raise the cost, or ask only for the other bounds"
        )
    else:
        return
    shown = [f"{name}={_as_code(getattr(priors, name), name)}" for name in model.Columns._fields]
    raise SweepError(
        f"{cause}. Or use the normal problem with the same means and variances, which serves where runs are "
        f"long: sweep.Problem({', '.join(shown)})."
    )


def _as_code(values: np.ndarray, name: str) -> str:
    texts = [f"{value:.6g}" for value in values.tolist()]
    if len(set(texts)) == 1:
        return f"[{texts[0]}] * {len(texts)}" if name == "prior_mean" else texts[0]
    return f"[{', '.join(texts)}]" if len(texts) <= 8 else f"problem.{name}"
