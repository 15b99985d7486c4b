"""What the advice on a person's own problem needs, beyond the sweep's results."""

from typing import NamedTuple

import numpy as np

from sweep.methods.computations import Computation
from sweep.methods.policies import PolicySpec
from sweep.methods.precision import Precision
from sweep.methods.simulations import PolicySimulation
from sweep.methods.workspace import Workspace
from sweep_kernels.arrays import Floats
from sweep_kernels.posterior import Outcome

_SAMPLES_TO_SIMULATE = 200_000  # to see how they are shared out


class Outlook(NamedTuple):
    chance: float  # that the highest prior mean is truly the best
    first: int  # the alternative that the policy samples first
    shares: Floats  # of all its samples

    @classmethod
    def of(cls, values: Floats) -> "Outlook":
        return cls(float(values[0]), int(values[1]), values[2:])


class OutlookSimulation(Computation):
    """Gives an Outlook as one vector. `samples` is the policy's mean; without a policy, none are taken."""

    reads_all_stages = True

    def __init__(self, policy: PolicySpec | None, samples: float, precision: Precision) -> None:
        self._policy = policy and PolicySimulation(policy, precision._replace(estimator="plain"))
        self._samples = samples
        self.reads_solves = bool(policy and policy.reads_solves)
        super().__init__("outlook", "never stored")

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        from sweep_kernels.bounds.simple import probability_best, probability_within

        mean, variance, _, _ = workspace.columns
        opening, counts = 0, np.zeros(len(mean))
        if self._policy:
            replications = np.clip(_SAMPLES_TO_SIMULATE / self._samples / (1 + len(mean) / 20), 20, 1000)
            ends = self._policy.ends(workspace, [1, self._policy.stop(workspace)], range(int(replications)))[
                1
            ]
            opening, counts = (
                int(Outcome.of(ends[:1, 0]).samples.argmax()),
                Outcome.of(ends[:, 1]).samples.sum(axis=0),
            )
        best, priors = int(np.argmax(mean)), workspace.problem.priors
        chance = probability_within(priors, best) if priors else probability_best(mean, variance)[best]
        return np.concatenate([[chance, opening], counts / max(counts.sum(), 1)])
