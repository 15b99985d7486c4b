"""A problem with Beta priors as canonical bytes.

Whatever it inherits from EncodedProblem describes the normal problem with the same means and variances.
"""

import math
import struct
from functools import cached_property

import numpy as np

from sweep.methods.encoded_problem import EncodedProblem, packed_runs
from sweep_kernels.arrays import Floats
from sweep_kernels.single.beta_model import Priors

MARK = b"beta of:"  # as the first number of a problem, it is no whole count
_HEADER = struct.Struct("<8sq")  # the mark, and `top`


class EncodedBeta(EncodedProblem):
    """Each stretch of equal alternatives has its length, α, β and c."""

    origin = 0.0

    @classmethod
    def of_priors(cls, priors: Priors, top: int = 1) -> "EncodedBeta":
        return cls(_HEADER.pack(MARK, top) + packed_runs(np.column_stack(priors)))

    @cached_property
    def _table(self) -> Floats:
        return np.frombuffer(self.data[_HEADER.size :], "<f8").reshape(-1, 4)

    @cached_property
    def priors(self) -> Priors:
        return Priors(*np.repeat(self._table.T[1:], self._table[:, 0].astype(int), axis=1))

    @cached_property
    def _body(self) -> bytes:
        return normal_runs(self._table[:, 0], Priors(*self._table.T[1:]))

    @property
    def top(self) -> int:
        return int(_HEADER.unpack_from(self.data)[1])

    def with_top(self, top: int) -> EncodedProblem:
        return EncodedBeta(_HEADER.pack(MARK, top) + self.data[_HEADER.size :])

    @property
    def smallest_loss(self) -> float:  # type: ignore[override]
        """Drawn means can be as close as any, so a typical gap."""
        return math.sqrt(self.priors.prior_variance.min()) / self.k

    @cached_property
    def traits(self) -> frozenset[str]:
        return super().traits | {"bernoulli", "beta"}

    def at_unit_cost(self) -> EncodedProblem:
        if np.ptp(self.priors.cost):
            return self
        return self.of_priors(self.priors._replace(cost=np.ones(self.k)), self.top)


def normal_runs(lengths: Floats, priors: Priors) -> bytes:
    """The runs of an EncodedProblem."""
    columns = lengths, priors.prior_mean, priors.prior_variance, priors.sampling_variance, priors.cost
    return np.column_stack(columns).astype("<f8").tobytes()
