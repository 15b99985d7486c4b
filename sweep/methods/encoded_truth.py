"""A truth as canonical bytes.

Whatever it inherits from EncodedProblem describes its rules' belief before any sample: the prior if there is
one, and otherwise one so wide that it changes no digit. The true means are in `truth` alone.
"""

import math
import struct
from functools import cached_property

import numpy as np

from sweep.methods.encoded_problem import EncodedProblem, packed_runs
from sweep.noises import NOISES
from sweep.truth import Truth
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import MOST_PAIRS
from sweep_kernels.single.model import FAR, FLAT, LEAST_NOISE, TrueMeans

_MARK = b"a truth:"  # as the first number of a problem, it would be no whole count
_HEADER = struct.Struct("<8sB4?2q")  # the noise's code, the flags of TrueMeans, the pilot, and `top`
_TOLERANCE, _ROW_SIZE = struct.Struct("<d"), 7 * 8


class EncodedTruth(EncodedProblem):
    """Each stretch of equal alternatives has its length, θ, λ, θ's variance, the prior's μ and v, and c.

    A tolerance comes last, unless it is 0.
    """

    @classmethod
    def of_truth(cls, truth: Truth) -> "EncodedTruth":
        optional = truth.prior_mean, truth.prior_variance, truth.cost
        is_estimated = not (truth.known_variance or truth.noise == "bernoulli")
        flags = NOISES[truth.noise].code, is_estimated, truth.shuffle
        header = _HEADER.pack(
            _MARK, *flags, truth.prior_mean is not None, truth.cost is not None, truth.pilot, truth.top
        )
        filled = (
            np.full(truth.k, blank) if given is None else given
            for given, blank in zip(optional, (0, 0, 1), strict=True)
        )
        runs = packed_runs(
            np.column_stack([truth.mean, truth.sampling_variance, truth.mean_variance, *filled])
        )
        return cls(header + runs + (_TOLERANCE.pack(truth.tolerance) if truth.tolerance else b""))

    @cached_property
    def _table(self) -> Floats:
        numbers = np.frombuffer(self.data, "<f8", offset=_HEADER.size)
        return numbers[: len(numbers) - bool(self.tolerance)].reshape(-1, 7)

    @property
    def tolerance(self) -> float:  # type: ignore[override]
        has_one = (len(self.data) - _HEADER.size) % _ROW_SIZE
        return float(_TOLERANCE.unpack(self.data[-_TOLERANCE.size :])[0]) if has_one else 0.0

    @cached_property
    def truth(self) -> TrueMeans:
        mean, noise, spread = np.repeat(self._table.T[1:4], self._table[:, 0].astype(int), axis=1)
        _, code, is_estimated, shuffle, has_prior, has_cost, pilot, _ = _HEADER.unpack_from(self.data)
        law = next(name for name, each in NOISES.items() if each.code == code)
        flags = is_estimated, shuffle, has_prior, has_cost
        return TrueMeans(mean, noise, spread, law, *flags, pilot, self.tolerance)

    @cached_property
    def origin(self) -> float:
        """The best true mean, if that is so far from the usual origin that its noise would be rounded."""
        usual, best, noise = super().origin, float(self.truth.mean.max()), self.truth.sampling_variance
        is_far = (best - usual) ** 2 > FAR**2 * noise[noise > 0].min(initial=math.inf)
        return best if is_far and not self.truth.is_bernoulli else usual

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
        """A truth has no scale from which a default precision could follow."""
        return math.inf

    @property
    def least_budget(self) -> int:
        return self.k * self.truth.pilot

    @cached_property
    def smallest_loss(self) -> float:  # type: ignore[override]
        """The least that a false selection loses. Drawn means can be as close as any, so a typical gap."""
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
    def missing_worlds(self) -> str | None:  # type: ignore[override]
        if self.top * (self.k - self.top) > MOST_PAIRS:
            return "so many pairs across the border"
        if not self.truth.has_prior:
            return None
        # The worlds move sample means past each other, and unlike priors put the posteriors in another order.
        _, _, noise, _, mean, variance, _ = self._table.T
        return (
            "unlike priors"
            if np.ptp(mean) or not np.allclose(noise / variance, noise[0] / variance[0])
            else None
        )

    @cached_property
    def traits(self) -> frozenset[str]:
        truth = self.truth
        has: dict[str, object] = {
            "truth": True,
            "bernoulli": truth.is_bernoulli,
            "estimated": truth.is_estimated,
            "other noise": truth.noise not in ("normal", "bernoulli"),
            "prior": truth.has_prior,
            "unshuffled": not truth.shuffle,
        }
        has |= {"no cost": not truth.has_cost, "drawn": truth.mean_variance.any(), "several": self.top > 1}
        several_correct = not has["drawn"] and truth.correct().sum() > 1
        has["several answers" if self.tolerance else "tie"] = several_correct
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
