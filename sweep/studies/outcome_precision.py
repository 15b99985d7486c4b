"""Errors that are asked for as a share of what is estimated."""

import math
from collections.abc import Sequence

from sweep.methods.computations import Computation
from sweep.methods.precision import Precision
from sweep.studies.study import Progress, Round, Targets
from sweep_kernels.estimators.estimate import LOSS, WRONG

_MOST_REPLICATIONS = 10**6  # on a truth, where a chance can be too small for any number of them
_FINEST = 0.1  # of the target error: a quantity near zero cannot be known to a share of itself


def allowed_error(quantity: float, share: float, target: float) -> float:
    return max(share * quantity, _FINEST * target)


def outcome_rounds(simulations: Sequence[Computation], precision: Precision, usual: float = 0) -> list[Round]:
    """For simulations that judge selections. `usual` is the share for opportunity cost, if none is set."""
    asked = {LOSS: precision.opportunity_cost_precision or usual, WRONG: precision.pfs_precision}
    shares = {column: share for column, share in asked.items() if share}

    def targets(point: Progress) -> Targets:
        found = {}
        for simulation in simulations:
            if (latest := point.latest(simulation)) is None:
                continue
            lowest = 0.0 if point.problem.truth else point.target
            tighter = min(
                allowed_error(latest.means[column], share, lowest * (column == LOSS)) / latest.errors[column]
                if latest.errors[column]
                else math.inf
                for column, share in shares.items()
            )
            if point.problem.truth or WRONG in shares:
                tighter = max(tighter, math.sqrt(latest.replications / _MOST_REPLICATIONS))
            found[simulation] = tighter * latest.se if latest.se else math.inf
        return found

    return [Round(1, targets, (), "Or raise mc.opportunity_cost_precision.")] if shares else []
