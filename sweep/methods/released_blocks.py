"""Read the blocks that version 2 of the simulations on truths and at budgets has stored.

Such a block has the count of its replications, five sums of weights, the count of its rows, and then the
means and the centred squares of its columns. It has no groups, so it gives no paired errors.
"""

import numpy as np

from sweep.methods.encoded_problem import EncodedProblem
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators import estimate
from sweep_kernels.estimators.estimate import CORE, COST, GROUPS, LOSS, SAMPLES, UNSTOPPED, VALUE, WRONG

_COLUMNS = [WRONG, LOSS, VALUE, SAMPLES, COST, UNSTOPPED]  # and then the shares


def were_right_on(problem: EncodedProblem, *, is_weighted: bool) -> bool:
    """That version gave ties to the first place, rounded the noise of far means, and neglected far rivals."""
    if is_weighted and (truth := problem.truth):
        noise, widest = truth.sampling_variance, np.ptp(truth.mean)
        if widest**2 * noise.max() > estimate.MOST_UNEVEN * problem.smallest_loss**2 * noise.min():
            return False
    return not (problem.is_far or "unshuffled" in problem.traits)


def migrated(block: Floats) -> Floats:
    columns = block[7:].reshape(2, -1)
    mean, squares = both = np.hstack([np.zeros((2, CORE)), columns[:, len(_COLUMNS) :]])
    both[:, _COLUMNS] = columns[:, : len(_COLUMNS)]
    products, groups = np.diag(squares[:CORE])[None], np.full((1, GROUPS, CORE), np.nan)
    rows, count, weights = int(block[6]), int(block[0]), block[None, 1:6]
    return estimate.pack(rows, mean[None], products, groups, squares[None, CORE:], count, weights).ravel()
