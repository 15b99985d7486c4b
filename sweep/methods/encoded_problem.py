"""A problem as canonical bytes: what keys are made from, and what is sent to workers."""

import itertools
import math
import struct
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from sweep import limits
from sweep.sources.bulk import Bulk
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.floor import mean_cost
from sweep_kernels.single import beta_model, model
from sweep_kernels.single.beta_model import BetaShape, Priors
from sweep_kernels.single.model import Alternatives, TrueMeans

_RUN = struct.Struct("<5d")  # a number of equal alternatives, then their μ, v, λ and c
_TOP = struct.Struct("<q")
_FEW = 50  # alternatives, for which NumPy is slower than Python


def packed_runs(rows: Floats) -> bytes:
    """Each stretch of equal rows as its length and the row, in little-endian doubles."""
    if len(rows) <= _FEW:
        runs = [(len(list(equal)), *row) for row, equal in itertools.groupby((rows + 0.0).tolist())]
        return struct.pack(f"<{len(runs) * len(runs[0])}d", *itertools.chain(*runs))
    starts = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)])
    lengths = np.diff(starts, append=len(rows))
    return bytes((np.column_stack([lengths, rows[starts]]) + 0.0).astype("<f8").tobytes())


class EncodedProblem:
    """Equal neighbours are stored once with their number, so the paper's problems take 80 bytes at any k."""

    missing_worlds: str | None = None  # why importance sampling may not visit every way to fail
    smallest_loss = 0.0  # that a false selection can bring
    names: tuple[str, ...] | None = None  # of a truth's alternatives; they are not in its bytes
    tolerance, batch = 0.0, 1
    sign = 1.0  # −1 if its results are to be negated for the user

    def __init__(self, data: bytes) -> None:
        self.data = data

    @property
    def _body(self) -> bytes:
        """The runs. They are followed by how many are selected, if that is more than one."""
        return self.data[: -_TOP.size] if len(self.data) % _RUN.size else self.data

    @property
    def top(self) -> int:
        return int(_TOP.unpack(self.data[-_TOP.size :])[0]) if len(self.data) % _RUN.size else 1

    def with_top(self, top: int) -> "EncodedProblem":
        return self if top == self.top else EncodedProblem(self._body + (_TOP.pack(top) if top > 1 else b""))

    @property
    def is_void(self) -> bool:
        """Whether it has too few alternatives for those that are to be selected."""
        return self.top > 1 and self.top >= self.k

    @property
    def is_like_one_winner(self) -> bool:
        """Selecting all but one is selecting one with the means negated."""
        return self.top == 1 or self.top == self.k - 1

    @property
    def truth(self) -> TrueMeans | None:
        return None

    @property
    def priors(self) -> Priors | None:
        """If they are Beta distributions."""
        return None

    @property
    def bulk(self) -> list[Bulk]:
        """The arrays that it names by their digests."""
        return []

    @property
    def least_budget(self) -> int:
        """The samples of its pilot."""
        return 0

    @cached_property
    def traits(self) -> frozenset[str]:
        """What may rule out some rules, in the words of `suitability`."""
        has = {"problem": True, "known": any(run[2] == 0 for run in self._runs()), "several": self.top > 1}
        has["neither one nor all but one"] = not self.is_like_one_winner
        return frozenset(name for name, is_so in has.items() if is_so)

    @classmethod
    def of_like_alternatives(cls, k: int, delta: float, kind: tuple[float, float, float]) -> "EncodedProblem":
        """The paper's family. The bytes equal those of `of_columns`."""
        if delta == 0 or k == 1:
            return cls(_RUN.pack(k, delta, *kind))
        return cls(_RUN.pack(k - 1, 0.0, *kind) + _RUN.pack(1, delta, *kind))

    @classmethod
    def of_columns(cls, columns: Floats) -> "EncodedProblem":
        return cls(packed_runs(columns))

    @classmethod
    def of(cls, problem: Alternatives) -> "EncodedProblem":
        columns = problem.prior_mean, problem.prior_variance, problem.sampling_variance, problem.cost
        return cls.of_columns(np.array(columns).T).with_top(getattr(problem, "top", 1))

    def __reduce__(self) -> tuple[type["EncodedProblem"], tuple[bytes]]:
        return type(self), (self.data,)

    def _runs(self) -> Iterable[tuple[float, ...]]:
        return _RUN.iter_unpack(self._body)

    def expanded(self) -> model.Columns:
        """One entry for each alternative."""
        runs = np.frombuffer(self._body, "<f8").reshape(-1, 5).T
        return model.Columns(*np.repeat(runs[1:], runs[0].astype(int), axis=1))

    def at_unit_cost(self) -> "EncodedProblem":
        """With costs of 1 if they are all equal, and else as it is."""
        runs = np.frombuffer(self._body, "<f8").reshape(-1, 5).copy()
        if np.ptp(runs[:, 4]) == 0:
            runs[:, 4] = 1
        return EncodedProblem(runs.tobytes()).with_top(self.top)

    def is_repriced(self, other: "EncodedProblem") -> bool:
        """Whether the two differ by a factor on all costs, and in nothing else."""
        runs = list(zip(self._runs(), other._runs(), strict=False))
        factor = runs[0][0][4] / runs[0][1][4]
        is_like = all(
            own[:4] == theirs[:4] and math.isclose(own[4], factor * theirs[4]) for own, theirs in runs
        )
        return is_like and factor != 1 and (len(self.data), self.top) == (len(other.data), other.top)

    @cached_property
    def k(self) -> int:
        return int(sum(run[0] for run in self._runs()))

    @cached_property
    def best_mean(self) -> float:
        """The highest prior mean, or the sum of the `top` highest."""
        if self.top > 1:
            return float(np.sort(self.expanded().prior_mean)[-self.top :].sum())
        return max(run[1] for run in self._runs())

    @cached_property
    def origin(self) -> float:
        """What a simulation measures its means from."""
        return max(run[1] for run in self._runs())

    @cached_property
    def is_far(self) -> bool:
        """Whether adding the origin to a mean would round away some of its noise."""
        noise = self.truth.sampling_variance if self.truth else self.expanded().sampling_variance
        return bool(self.origin**2 > model.FAR**2 * noise[noise > 0].min(initial=math.inf))

    @cached_property
    def mean_cost(self) -> float:
        """Over the alternatives that can be sampled. Equal costs are not rounded by taking their mean."""
        first, *others = {run[4] for run in self._runs()}
        return mean_cost(self.expanded()) if others else first

    @cached_property
    def scale(self) -> float:
        """The largest prior standard deviation."""
        return float(max(run[2] for run in self._runs()) ** 0.5)

    @cached_property
    def beta_shapes(self) -> dict[beta_model.Kind, BetaShape]:
        """A truth's means may be anywhere, so the standards must reach them too."""
        means = (float(self.truth.all_means.min()), float(self.truth.all_means.max())) if self.truth else ()
        return beta_model.shapes(self.priors, self.top, means) if self.priors else {}

    @cached_property
    def horizons(self) -> dict[Any, int]:
        """The distinct solves that the problem needs, each a Shape or a BetaShape, and the length of each."""
        if self.priors:
            return {shape: shape.depth() for shape in self.beta_shapes.values()}
        shapes = dict.fromkeys(model.shape(*run[2:]) for run in self._runs())
        return {shape: model.horizon(*shape) for shape in shapes}

    @property
    def has_cut_tables(self) -> bool:
        return any(shape.is_cut for shape in self.beta_shapes.values())

    def check_solvable(self, *, all_stages: bool = False) -> None:
        if self.priors:
            limits.check_beta_solves(self.priors, self.beta_shapes.values(), all_stages)
        elif self.longest_horizon > limits.HORIZON:
            limits.check_horizons(model.kinds(self.expanded()))

    @cached_property
    def longest_horizon(self) -> int:
        return max(self.horizons.values())

    @cached_property
    def long_runners(self) -> int:
        """How many alternatives have a horizon over 128, and over three times what their prior is worth."""
        shapes = ((run[0], model.shape(*run[2:])) for run in self._runs())
        return int(sum(size for size, shape in shapes if model.horizon(*shape) > max(128, 3 * shape[0])))
