"""What a rule is for, and what rules and measures see. No Numba, as `sweep` exports some of it."""

import dis
import itertools
from types import CodeType
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.arrays import Floats, Integers

Role: TypeAlias = Literal["sampling", "stopping", "policy"]

CANNOT_REMEMBER = (
    "has a memory, as every generator does, and a Selector cannot store that. Write it as a function of the "
    "posterior alone, or simulate it with sweep.evaluate or sweep.run."
)
CANNOT_WAIT = (
    "is sent each observation at once, and with a batch the results arrive later. Leave out batch, or read "
    "the posterior in place of what `yield` gives"
)


def reads_observations(generator: CodeType) -> bool:
    """Whether it may use a value that it is sent."""
    steps = (each.opname for each in dis.get_instructions(generator) if each.opname != "RESUME")
    return any(step == "YIELD_VALUE" and after != "POP_TOP" for step, after in itertools.pairwise(steps))


class Posterior(NamedTuple):
    """What is believed about the alternatives after some samples. It is all that a rule of your own sees.

    Each attribute is an array with one entry for each alternative, and for a `vectorized` rule with a row for
    each replication. A rule must not write to them.

    Attributes
    ----------
    mean : numpy.ndarray
        The estimate of its true mean.
    variance : numpy.ndarray
        The variance of that estimate. It is 0 for a known alternative, which must not be sampled.
    sampling_variance : numpy.ndarray
        The variance of one sample. With Beta priors it is the mean of that, (α + β) × `variance`.
    cost : numpy.ndarray
        The cost of one sample.
    samples : numpy.ndarray
        How many samples it has had. With a `batch` it counts the pending ones too, which the others do not.

    Examples
    --------
    >>> import sweep
    >>> problem = sweep.Problem([0, 0, 0.2], prior_variance=1, sampling_variance=10, cost=0.05)
    >>> def four_of_the_leader(posterior):
    ...     return None if posterior.samples.sum() == 4 else posterior.mean.argmax()
    >>> sweep.evaluate(problem, four_of_the_leader, replications=100).samples
    4.0
    """

    mean: Floats
    variance: Floats
    sampling_variance: Floats
    cost: Floats
    samples: Integers


class Outcome(NamedTuple):
    """How some replications ended. Each array is replications × alternatives, in the order given."""

    true_mean: Floats  # on a problem, a draw from the last posterior
    posterior_mean: Floats
    posterior_variance: Floats
    samples: Integers
    selected: NDArray[np.bool_]

    @classmethod
    def of(cls, ends: Floats) -> "Outcome":
        """From an array by replication, field and alternative."""
        theta, mean, variance, samples, selected = ends.transpose(1, 0, 2).copy()
        outcome = cls(theta, mean, variance, samples.astype(np.int64), selected > 0)
        for array in outcome:
            array.flags.writeable = False
        return outcome
