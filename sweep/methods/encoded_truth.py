"""A truth as canonical bytes.

Whatever it inherits from EncodedProblem describes its rules' belief before any sample: the prior if there is
one, and otherwise one so wide that it changes no digit. The true means are in `truth` alone.
"""

import json
import math
import struct
from functools import cached_property
from typing import Any

import numpy as np

from sweep.methods import encoded_beta
from sweep.methods.encoded_problem import EncodedProblem, packed_runs
from sweep.noises import SOURCES
from sweep.sources.bulk import HELD, Bulk, bulk_of
from sweep.truth import Truth
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import MOST_PAIRS
from sweep_kernels.single.beta_model import Priors
from sweep_kernels.single.model import FAR, FLAT, LEAST_NOISE, Rows, TrueMeans

_MARK, _FURTHER = b"a truth:", b"further:"  # as the first number of a problem, neither is a whole count
_HEADER = struct.Struct("<8sB4?2q")  # the source's code, the flags of TrueMeans, the pilot, and `top`
_TOLERANCE, _ROW_SIZE = struct.Struct("<d"), 7 * 8
_TYPICAL_ROWS = 1000
_COLUMNS = *Rows._fields, "cost"
_OF_BETA = {"prior_mean": "prior_alpha", "prior_variance": "prior_beta"}


class EncodedTruth(EncodedProblem):
    """Each stretch of equal alternatives has its length, θ, λ, θ's variance, the prior's μ and v, and c.

    Beta priors have α and β in the places of μ and v. A tolerance comes last, unless it is 0. Whatever else a
    truth has comes first, as a line of JSON. That names each large array by its digest. Where lower is
    better, the means are negated.
    """

    def __init__(self, data: bytes) -> None:
        self.data = data
        self._start = data.index(b"\n") + 1 if data.startswith(_FURTHER) else 0
        self._further: dict[str, Any] = json.loads(data[len(_FURTHER) : self._start]) if self._start else {}
        self._digests = [self._further[key] for key in ("numbers", "rows") if key in self._further]
        self._held = list(map(HELD.get, self._digests))  # on a worker they may arrive later

    @classmethod
    def of_truth(cls, truth: Truth) -> "EncodedTruth":
        (source, numbers), sign = truth._source(), -1.0 if truth.minimize else 1.0
        is_estimated = not (truth.known_variance or source == "bernoulli")
        is_beta = truth.prior_alpha is not None
        flags = is_estimated, truth.shuffle, is_beta or truth.prior_mean is not None, truth.cost is not None
        header = _HEADER.pack(_MARK, SOURCES[source].code, *flags, truth.pilot, truth.top)
        columns = {}
        for name in _COLUMNS:
            if (given := getattr(truth, _OF_BETA.get(name, name) if is_beta else name)) is None:
                given = np.full(truth.k, float(name == "cost"))
            columns[name] = np.atleast_2d(0.0 - given if sign < 0 and name.endswith("mean") else given)
        runs = packed_runs(np.column_stack([each[0] for each in columns.values()]))
        varied = {name: each for name, each in columns.items() if len(each) > 1 and (each != each[0]).any()}
        rows = bulk_of(np.concatenate(list(varied.values())).ravel()) if varied else None
        further = {
            "correlation": truth.correlation,
            "batch": truth.batch > 1 and truth.batch,
            "is_paired": getattr(truth.noise, "is_paired", False),
            "sign": sign < 0 and sign,
            "numbers": numbers and numbers.digest,
            "rows": rows and rows.digest,
            "varied": list(varied),
            "has_beta_priors": is_beta,
        }
        further = {key: value for key, value in further.items() if value}
        first = b"%s%s\n" % (_FURTHER, json.dumps(further).encode()) if further else b""
        encoded = cls(first + header + runs + (_TOLERANCE.pack(truth.tolerance) if truth.tolerance else b""))
        encoded.names = truth.names
        return encoded

    @property
    def bulk(self) -> list[Bulk]:
        return [HELD[digest] for digest in self._digests]

    @property
    def sign(self) -> float:  # type: ignore[override]
        return float(self._further.get("sign", 1))

    @property
    def batch(self) -> int:  # type: ignore[override]
        return int(self._further.get("batch", 1))

    @cached_property
    def _table(self) -> Floats:
        numbers = np.frombuffer(self.data[self._start + _HEADER.size :], "<f8")
        return numbers[: len(numbers) - bool(self.tolerance)].reshape(-1, 7)

    @property
    def tolerance(self) -> float:  # type: ignore[override]
        has_one = (len(self.data) - self._start - _HEADER.size) % _ROW_SIZE
        return float(_TOLERANCE.unpack(self.data[-_TOLERANCE.size :])[0]) if has_one else 0.0

    @cached_property
    def truth(self) -> TrueMeans:
        first = np.repeat(self._table.T[1:6], self._table[:, 0].astype(int), axis=1)
        _, code, *flags, pilot, _ = _HEADER.unpack_from(self.data, self._start)
        source = next(name for name, each in SOURCES.items() if each.code == code)
        further = dict(self._further)
        if "numbers" in further:
            further["numbers"] = HELD[further["numbers"]].numbers
        if varied := further.pop("varied", None):
            rows = HELD[further["rows"]].numbers.reshape(len(varied), -1, first.shape[1])
            further["rows"] = Rows._make(first[:, None])._replace(**dict(zip(varied, rows, strict=True)))
        told: list[Any] = [*first[:3], source, *flags, pilot, self.tolerance]
        return TrueMeans(*told, **further)

    @cached_property
    def priors(self) -> Priors | None:
        if not self.truth.has_beta_priors:
            return None
        return Priors(*np.repeat(self._table.T[4:], self._table[:, 0].astype(int), axis=1))

    @cached_property
    def origin(self) -> float:
        """The best true mean, if that is so far from the usual origin that its noise would be rounded."""
        if self.priors:
            return 0.0
        usual, best, noise = super().origin, float(self.truth.mean.max()), self.truth.sampling_variance
        is_far = (best - usual) ** 2 > FAR**2 * noise[noise > 0].min(initial=math.inf)
        return best if is_far and not self.truth.is_bernoulli else usual

    @cached_property
    def _body(self) -> bytes:
        count, _, noise, _, mean, variance, cost = self._table.T
        if self.priors:
            return encoded_beta.normal_runs(count, Priors(mean, variance, cost))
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
        if len(self.truth.all_means) > 1:
            return self._typical_gap()
        gaps = np.concatenate(
            [
                ordered[-self.top] - ordered[: -self.top],
                ordered[-self.top :] - ordered[-self.top - (self.k > 1)],
            ]
        )
        closest = float(gaps[gaps > 0].min()) if gaps.any() else 0.0
        return closest or math.sqrt(self.truth.mean_variance.max()) / self.k

    def _typical_gap(self) -> float:
        ordered = np.sort(self.truth.all_means[:_TYPICAL_ROWS])
        gaps = ordered[:, -self.top, None] - ordered[:, : -self.top]
        closest = gaps.min(axis=1, initial=math.inf, where=gaps > 0)
        return float(np.median(closest[closest < math.inf])) if gaps.any() else 0.0

    @cached_property
    def missing_worlds(self) -> str | None:  # type: ignore[override]
        if self.top * (self.k - self.top) > MOST_PAIRS:
            return "so many pairs across the border"
        if not self.truth.has_prior:
            return None
        # The worlds move sample means past each other, and unlike priors put the posteriors in another order.
        _, _, noise, _, mean, variance, _ = self._table.T
        weight = variance if self.priors else noise / variance
        return "unlike priors" if np.ptp(mean) or not np.allclose(weight, weight[0]) else None

    @cached_property
    def traits(self) -> frozenset[str]:
        truth = self.truth
        has: dict[str, object] = {
            "truth": True,
            "bernoulli": truth.is_bernoulli,
            "beta": truth.has_beta_priors,
            "coins without a prior": truth.is_bernoulli and not truth.has_beta_priors,
            "estimated": truth.is_estimated,
            "other noise": truth.noise not in ("normal", "bernoulli"),
            "prior": truth.has_prior,
            "unshuffled": not truth.shuffle,
        }
        has |= {"no cost": not truth.has_cost, "drawn": truth.mean_variance.any(), "several": self.top > 1}
        has |= {"rows": truth.rows, "rows of variances": truth.told_variances_differ}
        has |= {"batch": truth.batch > 1, "correlated": truth.correlation or truth.is_paired}
        several_correct = not has["drawn"] and _has_several_correct(truth)
        has["several answers" if self.tolerance else "tie"] = several_correct
        return frozenset(name for name, is_so in has.items() if is_so)

    @property
    def top(self) -> int:
        return int(_HEADER.unpack_from(self.data, self._start)[-1])

    def with_top(self, top: int) -> EncodedProblem:
        header = _HEADER.pack(*_HEADER.unpack_from(self.data, self._start)[:-1], top)
        other = EncodedTruth(self.data[: self._start] + header + self.data[self._start + _HEADER.size :])
        other.names = self.names
        return other

    def at_unit_cost(self) -> EncodedProblem:
        return self

    def is_repriced(self, other: EncodedProblem) -> bool:
        return False


def _has_several_correct(truth: TrueMeans) -> bool:
    means = truth.all_means
    return bool((means.max(axis=1, keepdims=True) - means <= truth.allowed_shortfall).sum() > len(means))


def encoded(given: Any) -> EncodedProblem:
    """A Truth or a Problem."""
    if isinstance(given, Truth):
        return EncodedTruth.of_truth(given)
    if priors := given._priors:
        return encoded_beta.EncodedBeta.of_priors(priors, given.top)
    return EncodedProblem.of(given)


def decoded(data: bytes) -> EncodedProblem:
    if data.startswith(encoded_beta.MARK):
        return encoded_beta.EncodedBeta(data)
    return EncodedTruth(data) if data.startswith((_MARK, _FURTHER)) else EncodedProblem(data)
