"""Samples that are 1 with the chance of the true mean, and otherwise 0."""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.beta_state import BetaState
from sweep_kernels.compiler.struct import compiled
from sweep_kernels.maths import beta, normal, streams
from sweep_kernels.sources.source import Noise, Source, start_streams


class Bernoulli(Noise):
    is_centred = False  # so that sums are whole numbers, and equal means tie exactly

    @compiled
    def random(self, bits: np.uint64) -> float:
        return streams.uniform(bits)

    @compiled
    def of_score(self, x: int, z: float) -> float:
        return normal.below(-z)

    @compiled
    def sample(self, x: int, random: float) -> float:
        return 1.0 if random < self.true_mean[x] + self.shift[x] else 0.0


class FromBetaPriors(Source):
    """The source of a problem with Beta priors, from which each replication draws its true means."""

    true_mean: Floats

    def __init__(self, state: BetaState) -> None:
        super().__init__(state)
        self.true_mean = np.zeros(state.k)

    @compiled
    def arrange(self, state: BetaState, seed: np.uint64, replication: int) -> None:  # type: ignore[override]
        start_streams(self, state.k, seed, replication)
        for x in range(state.k):
            stream = streams.branch(streams.of(seed, streams.MEANS, replication), x)
            self.true_mean[x] = beta.from_logit(
                beta.draw_logit(state.prior_alpha[x], state.prior_beta[x], stream)
            )

    @compiled
    def random(self, bits: np.uint64) -> float:
        return streams.uniform(bits)

    @compiled
    def sample(self, x: int, random: float) -> float:
        return 1.0 if random < self.true_mean[x] else 0.0

    @compiled
    def true_mean_of(self, x: int, from_posterior: float) -> float:
        return float(self.true_mean[x])
