"""`optimal_allocation`, in the calling process."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from dataclasses import dataclass

from sweep.api.here import compute, encoded
from sweep.errors import SweepError
from sweep.methods.optimal_shares import WITHOUT_SHARES, OptimalShares
from sweep.methods.workspace import Workspace
from sweep.truth import Truth
from sweep_kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class Allocation:
    """What `optimal_allocation` returns.

    Attributes
    ----------
    shares : numpy.ndarray
        The share of the samples for each alternative.
    time : float
        The characteristic time T*. A policy that errs with a chance of at most δ on every truth takes at
        least T* kl(δ, 1 − δ) samples on average, which is about T* ln(1/δ).

    Examples
    --------
    >>> import sweep
    >>> round(sweep.optimal_allocation(sweep.Truth([1, 0], 1)).time)
    8
    """

    shares: Floats
    time: float


def optimal_allocation(truth: Truth) -> Allocation:
    """Compute the shares of the samples that tell the best alternative from all others soonest.

    They are those of Glynn & Juneja (2004) and Garivier & Kaufmann (2016). With normal noise, no fixed shares
    make the chance of error after t samples fall faster than exp(−t / T*).

    Parameters
    ----------
    truth : Truth
        With independent normal or Bernoulli noise, and fixed means.

    Returns
    -------
    Allocation
        The shares, and the characteristic time T*.

    Raises
    ------
    SweepError
        If the best true mean is tied, or the truth is of another kind.

    Examples
    --------
    >>> import sweep
    >>> sweep.optimal_allocation(sweep.Truth([0.5, 0.45, 0.43, 0.4], noise="bernoulli")).shares.round(3)
    array([0.417, 0.39 , 0.136, 0.057])
    """
    if not isinstance(truth, Truth):
        raise SweepError(
            f"the optimal shares need true means. Give a sweep.Truth, not {type(truth).__name__}."
        )
    own, computation = encoded(truth), OptimalShares()
    for trait in sorted(own.traits & WITHOUT_SHARES.keys()):
        raise SweepError(f"{WITHOUT_SHARES[trait]}.")
    found = compute(Workspace.solved_here(own, computation), computation)
    return Allocation(found[1:], float(found[0]))
