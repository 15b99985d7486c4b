"""Read the blocks that version 2 of the simulations on truths and at budgets has stored.

Such a block has the count of its replications, five sums of weights, the count of its rows, and then the
means and the centred squares of its columns. It has no groups, so it gives no paired errors.
"""

import numpy as np

from sweep.methods.encoded_problem import EncodedProblem
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import CORE, COST, GROUPS, LOSS, SAMPLES, UNSTOPPED, VALUE, WRONG, pack

_COLUMNS = [WRONG, LOSS, VALUE, SAMPLES, COST, UNSTOPPED]  # and then the shares


def were_right_on(problem: EncodedProblem) -> bool:
    """That version gave ties to the first place, and rounded the noise of far means."""
    return not (problem.is_far or "unshuffled" in problem.traits)


def migrated(block: Floats) -> Floats:
    columns = block[7:].reshape(2, -1)
    mean, squares = both = np.hstack([np.zeros((2, CORE)), columns[:, len(_COLUMNS) :]])
    both[:, _COLUMNS] = columns[:, : len(_COLUMNS)]
    parts = mean, np.diag(squares[:CORE]), np.full((GROUPS, CORE), np.nan), squares[CORE:], block[1:6]
    *arrays, weights = (part[None] for part in parts)
    return pack(int(block[6]), *arrays, count=int(block[0]), weights=weights).ravel()
