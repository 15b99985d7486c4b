"""Common random numbers, and the correlations of the samples that follow from them or from a paired table."""

import math
from functools import cache
from typing import Any

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.state import State
from sweep_kernels.compiler.jit import kernel
from sweep_kernels.compiler.struct import Constant, compiled
from sweep_kernels.maths import streams
from sweep_kernels.single.model import REACH, TrueMeans
from sweep_kernels.sources.laws import Shaped
from sweep_kernels.sources.replay import Replay
from sweep_kernels.sources.source import Noise
from sweep_kernels.sources.worlds import Worlds

_SCORES = 2000  # in the grid on which correlations are integrated


class Correlated(Noise):
    """A sample's score is √ρ w + √(1 − ρ) e, where all alternatives have the same w at their n-th sample."""

    common_weight: Constant
    own_weight: Constant
    common: Integers  # the stream of w, the same for each alternative

    def __init__(self, state: State, truth: TrueMeans, worlds: Worlds) -> None:
        super().__init__(state, truth, worlds)
        self.common_weight, self.own_weight = math.sqrt(truth.correlation), math.sqrt(1 - truth.correlation)
        self.common = np.zeros(state.k, np.int64)

    @compiled
    def open_stream(self, x: int, samples: np.uint64) -> np.uint64:
        self.common[x] = np.int64(streams.branch(samples, -1))
        return streams.branch(samples, self.given_place[x])

    @compiled
    def number(self, x: int, bits: np.uint64, count: int) -> float:
        common = streams.normal(streams.branch(np.uint64(self.common[x]), count))
        return self.of_score(x, self.common_weight * common + self.own_weight * streams.normal(bits))


@cache
def correlated(law: type[Noise]) -> type[Noise]:
    """The source with that law, joined by a Gaussian copula."""
    return Correlated if law is Noise else type(f"Correlated{law.__name__}", (Correlated, law), {})


def correlations(source: Any, truth: TrueMeans) -> Floats:
    """Of the n-th samples of each two alternatives, by their given places; or one for all pairs."""
    k = len(truth.mean)
    if truth.noise == "normal":
        return np.full((1, 1), truth.correlation)
    if truth.is_paired:
        runs = truth.numbers[k + 1 :].reshape(k, -1)
        shared = runs - runs.mean(axis=1, keepdims=True)
        variances = np.einsum("ij,ij->i", shared, shared)
    else:
        shared, variances = _by_common_score(source, 1 if truth.numbers[0] == 1 else k, truth.correlation)
    shared /= np.sqrt(np.where(variances > 0, variances, 1.0))[:, None]
    return np.asarray(shared @ shared.T)


def _by_common_score(source: Shaped | Replay, count: int, correlation: float) -> tuple[Floats, Floats]:
    """Each law's centred mean given w, times the root of the chance of that w; and each law's variance."""
    scores, step = np.linspace(-REACH, REACH, _SCORES, retstep=True)
    values, chances = np.empty((count, _SCORES)), np.exp(-(scores**2) / 2) * step / math.sqrt(2 * math.pi)
    _write_values(source, scores, values)
    values -= (values @ chances)[:, None]
    spread = math.sqrt(1 - correlation)
    if spread > step:
        given = np.exp(-((np.subtract.outer(scores, math.sqrt(correlation) * scores) / spread) ** 2) / 2)
        return values @ (given / given.sum(axis=0)) * np.sqrt(chances), values**2 @ chances
    return values * np.sqrt(correlation * chances), values**2 @ chances


@kernel
def _write_values(source: Shaped | Replay, scores: Floats, values: Floats) -> None:
    for x in range(len(values)):
        for at in range(len(scores)):
            values[x, at] = source.at_score(x, scores[at])
