"""Samples that are 1 with the chance of the true mean, and otherwise 0."""

import numpy as np

from sweep_kernels.compiler.struct import compiled
from sweep_kernels.maths import normal, streams
from sweep_kernels.sources.source import Noise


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
