"""Alternatives with given true means, on which rules are tested."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweep import errors, limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import in_one_order
from sweep.inputs.quantities import check_ratio, checked_column, checked_top
from sweep.noises import NOISES
from sweep_kernels.arrays import Floats

# Each column is checked as this quantity of a problem is.
_CHECKED_AS = {"mean": "prior_mean", "sampling_variance": "prior_variance", "mean_variance": "prior_variance"}
_CHECKED_AS |= {"prior_mean": "prior_mean", "prior_variance": "sampling_variance", "cost": "cost"}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Truth:
    """Alternatives whose true means you give, and what a rule is told about them.

    Samples are drawn from the true means, and higher is better. A rule sees only its `Posterior`. Without a
    prior, that has each sample mean, with the sampling variance over the number of samples as its variance.
    Every array may also be one number for all alternatives. The attributes have the same names.

    Parameters
    ----------
    mean : array_like
        The true means. If several are best, selecting any of them is correct.
    sampling_variance : float or array_like
        The variance of one sample, for normal noise.
    noise : {"normal", "bernoulli"}
        Bernoulli samples are 1 with the chance `mean`, and otherwise 0. Rules then see the sampling variance
        p(1 − p), at p = (successes + 1) / (samples + 2).
    pilot : int, optional
        The samples of each alternative before a rule is asked. They count towards a budget. The default is 1,
        or 0 with a prior.
    known_variance : bool
        If False, rules see the sample variances so far. That needs a pilot of 2 or more.
    prior_mean, prior_variance : float or array_like, optional
        A normal prior that rules start from. It need not agree with the true means.
    mean_variance : float or array_like
        If positive, the true means are drawn anew in each replication, with this variance around `mean`.
    cost : float or array_like, optional
        Of one sample, in the unit of the means. Only rules that weigh it against their gain need one.
    shuffle : bool
        Each replication shows the alternatives to the rule in a random order, so that breaking ties by the
        first place gains nothing. Use False for a rule that knows alternatives by their place.
    top : int
        How many alternatives are selected, which must be fewer than there are. The reward is the sum of their
        true means, and a selection is correct if none that is left out is better.
    tolerance : float
        A selection that is this close to the best also counts as correct, so `pcs` is the chance of a good
        one. Of the best `top`, each must be this close to the last of them. Rules that stop at a risk stop
        sooner. Opportunity cost is not changed.

    Raises
    ------
    SweepError
        If a number is missing or out of range, or the arguments do not fit together.

    Examples
    --------
    >>> import sweep
    >>> truth = sweep.Truth([5, 4, 1, 1, 1], sampling_variance=1)
    >>> truth.k, truth.pilot
    (5, 1)
    >>> sweep.Truth([0.5, 0.45, 0.43], noise="bernoulli").sampling_variance.round(3)
    array([0.25 , 0.248, 0.245])
    """

    mean: Floats
    sampling_variance: Floats
    noise: str
    pilot: int
    known_variance: bool
    prior_mean: Floats | None
    prior_variance: Floats | None
    mean_variance: Floats
    cost: Floats | None
    shuffle: bool
    top: int
    tolerance: float = 0.0

    def __init__(
        self,
        mean: ArrayLike,
        sampling_variance: ArrayLike | None = None,
        *,
        noise: str = "normal",
        pilot: int | None = None,
        known_variance: bool = True,
        prior_mean: ArrayLike | None = None,
        prior_variance: ArrayLike | None = None,
        mean_variance: ArrayLike = 0.0,
        cost: ArrayLike | None = None,
        shuffle: bool = True,
        top: int = 1,
        tolerance: float = 0.0,
    ) -> None:
        given = mean, sampling_variance, mean_variance, prior_mean, prior_variance, cost
        columns = _columns(
            {name: each for name, each in zip(_CHECKED_AS, given, strict=True) if each is not None}
        )
        if not isinstance(noise, str) or noise not in NOISES:
            raise errors.unknown("noise", noise, NOISES)
        has_prior = prior_variance is not None
        if has_prior != (prior_mean is not None):
            raise SweepError("a prior needs both prior_mean and prior_variance. Give both, or neither.")
        pilot = int(not has_prior) if pilot is None else checks.whole("pilot", pilot, 0, limits.BUDGET)
        if pilot == 0 and not has_prior:
            raise SweepError("without a prior, the pilot must be 1 or more, or a rule would know nothing.")
        if noise == "bernoulli":
            _check_bernoulli(columns)
            columns["sampling_variance"] = columns["mean"] * (1 - columns["mean"])
        elif sampling_variance is None:
            raise SweepError(
                f"{noise} noise needs a sampling_variance. For samples of 0 or 1, give noise='bernoulli'."
            )
        elif not checks.flag("known_variance", known_variance) and pilot < 2:
            raise SweepError(
                f"sample variances need a pilot of 2 or more, not {pilot}. Give one with "
                "known_variance=False, as in pilot=10."
            )
        elif has_prior:
            noisy = columns["sampling_variance"] > 0
            check_ratio(columns["prior_variance"][noisy], columns["sampling_variance"][noisy])
        for column in columns.values():
            column.flags.writeable = False
        flags = {"known_variance": known_variance, "shuffle": shuffle}
        vars(self).update(dict.fromkeys(_CHECKED_AS) | columns, noise=noise, pilot=pilot)
        vars(self)["top"] = checked_top(top, self.k)
        vars(self)["tolerance"] = _checked_tolerance(tolerance, noise)
        vars(self).update({name: checks.flag(name, flag) for name, flag in flags.items()})

    @property
    def k(self) -> int:
        """The number of alternatives."""
        return len(self.mean)

    def _arguments(self) -> dict[str, Any]:
        left_out = {"sampling_variance"} if self.noise == "bernoulli" else set()
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name not in left_out}

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a copy's arrays are read-only too."""
        return partial(Truth, **self._arguments()), ()

    def __repr__(self) -> str:
        with np.printoptions(threshold=10, linewidth=10**6):
            parts = [
                f"{name}={np.array2string(value, separator=', ') if np.ndim(value) else repr(value)}"
                for name, value in self._arguments().items()
                if value is not None and (name not in ("mean_variance", "tolerance") or np.any(value))
            ]
        return f"Truth({', '.join(parts)})"


def _columns(given: dict[str, Any]) -> dict[str, Floats]:
    given, _ = in_one_order(given, None)
    columns = {name: checks.in_range(name, checks.floats(name, values)) for name, values in given.items()}
    lengths = {name: len(values) for name, values in columns.items() if values.ndim}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise SweepError(f"give one value for each alternative, or a single number for all: {found}.")
    if not 1 <= (k := max(lengths.values(), default=1)) <= limits.ALTERNATIVES or "mean" not in columns:
        raise SweepError(f"a truth needs the means of 1 to {limits.ALTERNATIVES:,} alternatives, not {k:,}.")
    for name in columns.keys() & {"sampling_variance", "mean_variance"}:
        if np.any(columns[name] < 0):
            raise SweepError(f"{name} must be zero or positive, not {columns[name].min():g}.")
    return {name: np.full(k, checked_column(_CHECKED_AS[name], each, name)) for name, each in columns.items()}


def _checked_tolerance(given: Any, noise: str) -> float:
    tolerance = checks.real("tolerance", given) + 0.0
    if not 0 <= tolerance <= limits.MAGNITUDE:
        raise SweepError(
            f"tolerance must be zero or positive, up to {limits.MAGNITUDE:g}, not {tolerance:g}."
        )
    if noise == "bernoulli" and tolerance >= 1:
        raise SweepError(
            f"with a tolerance of {tolerance:g}, every selection among chances is correct. Give one below 1."
        )
    return tolerance


def _check_bernoulli(columns: dict[str, Floats]) -> None:
    if (outside := (columns["mean"] < 0) | (columns["mean"] > 1)).any():
        raise SweepError(
            f"a Bernoulli mean is a chance, from 0 to 1, and not {columns['mean'][outside][0]:g}."
        )
    if "sampling_variance" in columns:
        raise SweepError("with Bernoulli noise the means decide the variances. Leave out sampling_variance.")
    if "prior_variance" in columns or columns["mean_variance"].any():
        raise SweepError(
            "a prior and mean_variance are normal distributions, which do not suit Bernoulli means. Leave "
            "them out, or use normal noise."
        )
