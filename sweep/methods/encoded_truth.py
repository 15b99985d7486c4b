"""A truth as canonical bytes. Where it is used as a problem, that is the one that its rules believe in."""

import math
import struct
from functools import cached_property

import numpy as np

from sweep.methods.encoded_problem import EncodedProblem, packed_runs
from sweep.truth import Truth
from sweep_kernels.arrays import Floats
from sweep_kernels.single.model import FLAT, LEAST_NOISE, TrueMeans

_MARK = b"a truth:"  # as the first number of a problem, it would be no whole count
_HEADER = struct.Struct("<8s5?2q")  # the flags of TrueMeans, the pilot, and how many are selected


class EncodedTruth(EncodedProblem):
    """Its runs have θ, λ, the variance of θ, the prior's μ and v, and c."""

    is_truth = True

    @classmethod
    def of_truth(cls, truth: Truth) -> "EncodedTruth":
        is_bernoulli, optional = (
            truth.noise == "bernoulli",
            (truth.prior_mean, truth.prior_variance, truth.cost),
        )
        flags = is_bernoulli, not (truth.known_variance or is_bernoulli), truth.shuffle
        header = _HEADER.pack(
            _MARK, *flags, truth.prior_mean is not None, truth.cost is not None, truth.pilot, truth.top
        )
        filled = (
            np.full(truth.k, blank) if given is None else given
            for given, blank in zip(optional, (0, 0, 1), strict=True)
        )
        return cls(
            header
            + packed_runs(
                np.column_stack([truth.mean, truth.sampling_variance, truth.mean_variance, *filled])
            )
        )

    @cached_property
    def _table(self) -> Floats:
        return np.frombuffer(self.data, "<f8", offset=_HEADER.size).reshape(-1, 7)

    @cached_property
    def truth(self) -> TrueMeans:
        mean, noise, spread = np.repeat(self._table.T[1:4], self._table[:, 0].astype(int), axis=1)
        return TrueMeans(mean, noise, spread, *_HEADER.unpack_from(self.data)[1:-1])

    @cached_property
    def _body(self) -> bytes:
        count, _, noise, _, mean, variance, cost = self._table.T
        noise = np.maximum(noise, LEAST_NOISE)
        if self.truth.is_bernoulli or self.truth.is_estimated:  # the true ones must not show
            noise = np.full(len(count), 0.25 if self.truth.is_bernoulli else 1.0)
        variance = variance if self.truth.has_prior else FLAT * noise
        return np.column_stack([count, mean, variance, noise, cost]).astype("<f8").tobytes()

    @property
    def scale(self) -> float:
        """It has none from which a default precision could follow."""
        return math.inf

    @property
    def least_budget(self) -> int:
        return self.k * self.truth.pilot

    @cached_property
    def smallest_loss(self) -> float:  # type: ignore[override]
        """Of a false selection. Drawn means can be as close as they like, so it is then a typical gap."""
        ordered = np.sort(self.truth.mean)
        gaps = np.concatenate(
            [
                ordered[-self.top] - ordered[: -self.top],
                ordered[-self.top :] - ordered[-self.top - (self.k > 1)],
            ]
        )
        closest = float(gaps[gaps > 0].min()) if gaps.any() else 0.0
        return closest or math.sqrt(self.truth.mean_variance.max()) / self.k

    @cached_property
    def traits(self) -> frozenset[str]:
        truth = self.truth
        has: dict[str, object] = {
            "truth": True,
            "bernoulli": truth.is_bernoulli,
            "estimated": truth.is_estimated,
        }
        has |= {"no cost": not truth.has_cost, "drawn": truth.mean_variance.any(), "several": self.top > 1}
        has["tie"] = not has["drawn"] and np.sum(truth.mean == truth.mean.max()) > 1
        return frozenset(name for name, is_so in has.items() if is_so)

    @property
    def top(self) -> int:
        return int(_HEADER.unpack_from(self.data)[-1])

    def with_top(self, top: int) -> EncodedProblem:
        header = _HEADER.pack(*_HEADER.unpack_from(self.data)[:-1], top)
        return EncodedTruth(header + self.data[_HEADER.size :])

    def at_unit_cost(self) -> EncodedProblem:
        return self

    def is_repriced(self, other: EncodedProblem) -> bool:
        return False


def decoded(data: bytes) -> EncodedProblem:
    return EncodedTruth(data) if data.startswith(_MARK) else EncodedProblem(data)
