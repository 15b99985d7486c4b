"""The Monte Carlo settings."""

import math
from typing import Any, NamedTuple

from sweep import errors, limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.methods.encoded_problem import EncodedProblem
from sweep_kernels.estimators.estimate import BELLMAN, INCREMENTS, PLAIN

ESTIMATORS = {"combined": BELLMAN, "bellman": BELLMAN, "increments": INCREMENTS, "plain": PLAIN}
_DEFAULT_SE = 5e-4  # of the largest prior standard deviation


class Precision(NamedTuple):
    """How to simulate, and for how long: the seed, and the keys of the config's section `mc`."""

    seed: int
    estimator: str
    target_se: float | None
    replications: int | None
    gap_precision: float | None = None
    beaten_precision: float | None = None
    opportunity_cost_precision: float | None = None
    sample_limit: float | None = None
    pfs_precision: float | None = None
    max_samples: int | None = None

    @property
    def is_unspecified(self) -> bool:
        """Whether nothing says how precise a result on a truth must be."""
        return not (
            self.target_se or self.opportunity_cost_precision or self.pfs_precision or self.sample_limit
        )

    @classmethod
    def checked(
        cls, seed: Any, estimator: Any, target_se: Any, replications: Any, prefix: str = "", **others: Any
    ) -> "Precision":
        """`prefix` comes before the name of a setting in an error."""
        if not isinstance(estimator, str) or estimator not in ESTIMATORS:
            raise errors.unknown(f"{prefix}estimator", estimator, ESTIMATORS)
        if replications is not None:
            replications = checks.whole(f"{prefix}replications", replications, 2, limits.REPLICATIONS)
        most = others.pop("max_samples", None)
        most = None if most is None else checks.whole(f"{prefix}max_samples", most, 1, 10**12)
        positive = {
            key: None if value is None else checks.positive(prefix + key, value)
            for key, value in {"target_se": target_se, **others}.items()
        }
        return cls(
            checks.whole("seed", seed, 0, limits.SEED),
            estimator,
            replications=replications,
            max_samples=most,
            **positive,
        )

    def target(self, problem: EncodedProblem) -> float:
        return self.target_se or _DEFAULT_SE * problem.scale

    def check_reachable(self, scale: float) -> None:
        if (
            self.replications is None
            and self.target_se is not None
            and self.target_se < limits.FINEST_SE * scale < math.inf
        ):
            raise SweepError(
                f"a target_se of {self.target_se:g} is past the limit of {limits.FINEST_SE:g} times the "
                f"prior standard deviation ({scale:g}). Raise it; the default is {_DEFAULT_SE * scale:g}."
            )
