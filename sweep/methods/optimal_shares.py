"""The optimal shares of a truth, and the floor under the samples that follows from them."""

import math

import numpy as np

from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import PolicySpec
from sweep.methods.workspace import Workspace
from sweep_kernels.arrays import Floats
from sweep_kernels.single.model import LEAST_NOISE

# By each trait that leaves a truth without them: why.
WITHOUT_SHARES = {
    "tie": "the best true mean is tied, so no number of samples tells which is best, and T* is infinite. "
    "Give the truth a tolerance",
    "drawn": "the true means are drawn anew, so there is no one allocation. Leave out mean_variance",
    "rows": "each row is another instance, so there is no one allocation. Give one row",
    "correlated": "the optimal shares are known here only for independent samples",
    "several": "the optimal shares are known here only for one winner. Leave out top",
    "other noise": "the optimal shares are known here only for normal and Bernoulli noise",
}


class OptimalShares(Computation):
    """Gives T*, and then the shares; or NaN."""

    reads_solves = False

    def __init__(self) -> None:
        super().__init__("optimal shares", "optimal shares v1")

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        from sweep_kernels.belief.evidence import best_allocation
        from sweep_kernels.belief.player import Told

        truth, found = workspace.problem.truth, np.full(1 + workspace.problem.k, math.nan)
        if truth and not workspace.problem.traits & WITHOUT_SHARES.keys():
            noise = np.maximum(truth.sampling_variance, LEAST_NOISE)
            found[0] = 1 / best_allocation(truth.mean.copy(), noise, Told().of(truth), found[1:])
        return found


def sample_floor(policy: PolicySpec, problem: EncodedProblem, time: float, unstopped: float) -> float:
    """T* kl(1 − δ − u, δ), for a policy that errs at most a share δ of the time on every truth; or else NaN.

    u is the share of its runs that were cut off. No policy keeps that promise if it counts a prior as
    evidence, or takes sample variances for the true ones. With several correct answers, T* gives a floor only
    as δ → 0 (Degenne & Koolen 2019).
    """
    risk = policy.promised_risk
    if risk is None or problem.traits & {"prior", "estimated", "several answers"}:
        return math.nan
    right, wrong = 1 - risk - unstopped, risk + unstopped
    divergence = right * math.log(right / risk) + wrong * math.log(wrong / (1 - risk)) if right > risk else 0
    return time * divergence
