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
from sweep.inputs.columns import CHECKED_AS, OF_BETA_PRIORS, checked_columns
from sweep.inputs.quantities import check_ratio, checked_top
from sweep.noises import NOISES
from sweep.readers.questions import Reading
from sweep.sources.bulk import Bulk
from sweep.sources.given import Given
from sweep.sources.laws import given_laws, shapes_of
from sweep.sources.tables import given_table, sorted_table, warn_if_unsure
from sweep_kernels.arrays import Floats

_PILOT_OF_REAL_NOISE = 5


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Truth:
    """Alternatives whose true means you give, and what a rule is told about them.

    Samples are drawn from the true means, and higher is better. A rule sees only its `Posterior`. Without a
    prior, that has each sample mean, with the sampling variance over the number of samples as its variance.
    Every array may also be one number for all alternatives. The means, variances and priors may have rows
    instead, of which each replication draws one. The attributes have the same names.

    Parameters
    ----------
    mean : array_like
        The true means. If several are best, selecting any of them is correct.
    sampling_variance : float or array_like
        The variance of one sample, except for Bernoulli noise.
    noise : str, distribution or list
        "normal", "bernoulli", or a distribution of SciPy or its name, such as "t(3)". That shape is moved and
        scaled to each mean and variance, and a list has one for each alternative. Bernoulli samples are 1
        with the chance `mean`, and otherwise 0. Without a prior, rules then see the sampling variance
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
    correlation : float
        From 0 to 1, between the n-th samples of any two alternatives, as common random numbers give it. For
        other noise than normal, it is that of a Gaussian copula.
    batch : int
        After the pilot, results arrive this many at a time. Until then a posterior's mean and variance stand
        still, and no stopping rule is asked.
    prior_alpha, prior_beta : float or array_like, optional
        For Bernoulli noise, a Beta prior that rules start from. Both are 1 for a uniform one.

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
    noise: Any
    pilot: int
    known_variance: bool
    prior_mean: Floats | None
    prior_variance: Floats | None
    mean_variance: Floats
    cost: Floats | None
    shuffle: bool
    top: int
    tolerance: float = 0.0
    correlation: float = 0.0
    batch: int = 1
    prior_alpha: Floats | None = None
    prior_beta: Floats | None = None

    def __init__(
        self,
        mean: ArrayLike,
        sampling_variance: ArrayLike | None = None,
        *,
        noise: Any = "normal",
        pilot: int | None = None,
        known_variance: bool = True,
        prior_mean: ArrayLike | None = None,
        prior_variance: ArrayLike | None = None,
        mean_variance: ArrayLike = 0.0,
        cost: ArrayLike | None = None,
        shuffle: bool = True,
        top: int = 1,
        tolerance: float = 0.0,
        correlation: float = 0.0,
        batch: int = 1,
        prior_alpha: ArrayLike | None = None,
        prior_beta: ArrayLike | None = None,
    ) -> None:
        source = noise if isinstance(noise, Given) else None
        if source:
            _check_given(source, mean, sampling_variance, mean_variance, known_variance)
        given = mean, None if source else sampling_variance, mean_variance, prior_mean, prior_variance, cost
        named = zip((*CHECKED_AS, *OF_BETA_PRIORS), (*given, prior_alpha, prior_beta), strict=True)
        columns = checked_columns(
            {name: each for name, each in named if each is not None},
            source.names if source else None,
        )
        columns |= {"sampling_variance": source.variance} if source else {}
        is_bernoulli = isinstance(noise, str) and noise == "bernoulli"
        has_prior = _has_prior(columns, is_bernoulli)
        pilot = int(not has_prior) if pilot is None else checks.whole("pilot", pilot, 0, limits.BUDGET)
        if pilot == 0 and not has_prior:
            raise SweepError("without a prior, the pilot must be 1 or more, or a rule would know nothing.")
        if is_bernoulli:
            _check_bernoulli(columns)
            columns["sampling_variance"] = columns["mean"] * (1 - columns["mean"])
        elif sampling_variance is None:
            raise SweepError(
                "the noise needs a sampling_variance. For samples of 0 or 1, give noise='bernoulli'."
            )
        elif not checks.flag("known_variance", known_variance) and pilot < 2:
            raise SweepError(
                f"sample variances need a pilot of 2 or more, not {pilot}. Give one with "
                "known_variance=False, as in pilot=10."
            )
        elif has_prior:
            noisy = np.where(columns["sampling_variance"] > 0, columns["sampling_variance"], np.inf)
            check_ratio(columns["prior_variance"], noisy)
        if (correlation := _checked_correlation(correlation, noise)) and source and source.kind != "laws":
            noise = sorted_table(source)
        for column in columns.values():
            column.flags.writeable = False
        flags = {"known_variance": known_variance, "shuffle": shuffle}
        vars(self).update(
            dict.fromkeys(CHECKED_AS) | columns, noise=noise, pilot=pilot, correlation=correlation
        )
        vars(self)["batch"] = checks.whole("batch", batch, 1, limits.BUDGET)
        vars(self)["top"] = checked_top(top, self.k)
        vars(self)["tolerance"] = _checked_tolerance(tolerance, is_bernoulli)
        vars(self).update({name: checks.flag(name, flag) for name, flag in flags.items()})
        if not (source or (isinstance(noise, str) and noise in NOISES)):
            vars(self)["_shapes"] = shapes_of(noise, self.k)

    @classmethod
    def from_samples(
        cls, data: Any, *, paired: bool = False, replace: bool = True, minimize: bool = False, **options: Any
    ) -> Truth:
        """Replay a table: each sample is one of its alternative's runs, whose mean is the true one.

        Parameters
        ----------
        data : path, pandas.DataFrame, mapping, array or xarray.DataArray
            What `Problem.from_samples` reads, an array with a column for each alternative, or a bank of
            `sweep.sample` or its folder. Alternatives may have unequal numbers of runs, unless they are
            paired.
        paired : bool
            All alternatives read the same row, or case, at their n-th sample.
        replace : bool
            If False, no run is drawn twice until its alternative has had them all.
        minimize : bool
            Whether the lowest mean is the best. Rules and measures then see the numbers negated, while the
            results are in your own sign.
        **options
            The keywords of `Truth`, and those of `Problem.from_samples` that say how to read a table. Rules
            see sample variances unless `known_variance` is True, and the pilot is 5.

        Returns
        -------
        Truth
            With the table's `names`.

        Raises
        ------
        SweepError
            If the table cannot be read, has a value that is not finite, is paired and has holes, or has more
            than 25 million runs.

        Examples
        --------
        >>> import sweep
        >>> truth = sweep.Truth.from_samples({"old": [7, 9, 8, 8], "new": [4, 5, 3]}, minimize=True)
        >>> truth.names, truth.mean
        (('old', 'new'), array([8., 4.]))
        """
        reading = Reading(**{key: options.pop(key) for key in Reading._fields if key in options}).checked()
        options = _for_real_noise(options)
        table = given_table(data, reading, paired, replace, minimize)
        truth = cls(table.mean, table.variance, noise=table, **options)
        warn_if_unsure(table, truth.top, truth.tolerance)
        return truth

    @classmethod
    def from_distributions(cls, distributions: Any, *, minimize: bool = False, **options: Any) -> Truth:
        """Draw each alternative's samples from a distribution of its own.

        Parameters
        ----------
        distributions : list or mapping
            SciPy's, frozen or of the newer classes, continuous or discrete; or their names, such as
            "gamma(2)". A mapping gives the alternatives names. Each needs a finite mean.
        minimize : bool
            Whether the lowest mean is the best, as in `from_samples`.
        **options
            The keywords of `Truth`. Rules see sample variances unless `known_variance` is True, and the pilot
            is 5.

        Returns
        -------
        Truth
            With their means and variances.

        Raises
        ------
        SweepError
            If one is no distribution, or has no finite mean, or no finite variance for the rules to know.

        Examples
        --------
        >>> import scipy.stats, sweep
        >>> sweep.Truth.from_distributions([scipy.stats.expon(scale=s) for s in (1, 2, 3)]).sampling_variance
        array([1., 4., 9.])
        """
        options, laws = _for_real_noise(options), given_laws(distributions, minimize)
        return cls(laws.mean, laws.variance, noise=laws, **options)

    @property
    def k(self) -> int:
        """The number of alternatives."""
        return int(self.mean.shape[-1])

    @property
    def names(self) -> tuple[str, ...] | None:
        """Those of the alternatives, if a table or a mapping gave any."""
        return self.noise.names if isinstance(self.noise, Given) else None

    @property
    def minimize(self) -> bool:
        """Whether the lowest mean is the best."""
        return isinstance(self.noise, Given) and self.noise.minimize

    def _source(self) -> tuple[str, Bulk | None]:
        """Its name in SOURCES, and the numbers that it draws from."""
        if isinstance(self.noise, Given):
            return self.noise.kind, self.noise.bulk
        return ("shapes", vars(self)["_shapes"]) if "_shapes" in vars(self) else (self.noise, None)

    def _arguments(self) -> dict[str, Any]:
        left_out = {"sampling_variance"} if self._source()[0] == "bernoulli" else set()
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name not in left_out}

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a copy's arrays are read-only too."""
        return partial(Truth, **self._arguments()), ()

    def __repr__(self) -> str:
        usual = {"mean_variance": 0, "tolerance": 0, "correlation": 0, "batch": 1}
        with np.printoptions(threshold=10, linewidth=10**6):
            parts = [
                f"{name}={_shown(value)}"
                for name, value in self._arguments().items()
                if value is not None and (name not in usual or np.any(value != usual[name]))
            ]
        return f"Truth({', '.join(parts)})"


def _shown(value: Any) -> str:
    return (
        " ".join(np.array2string(value, separator=", ").split("\n "))
        if type(value) is np.ndarray
        else repr(value)
    )


def _for_real_noise(options: dict[str, Any]) -> dict[str, Any]:
    if fixed := options.keys() & {"mean", "sampling_variance", "mean_variance", "noise"}:
        raise _follows_from_the_source(min(fixed))
    for key in options.keys() - (known := [each.name for each in fields(Truth)]):
        raise errors.unknown("keyword", key, known)
    pilot = _PILOT_OF_REAL_NOISE if options.get("pilot") is None else options["pilot"]
    return {"known_variance": False, **options, "pilot": pilot}


def _check_given(source: Given, mean: Any, variance: Any, mean_variance: Any, is_known: Any) -> None:
    if np.any(mean_variance) or not (
        np.array_equal(mean, source.mean) and np.array_equal(variance, source.variance)
    ):
        raise _follows_from_the_source("mean, sampling_variance and mean_variance")
    if is_known is True and not np.isfinite(source.variance).all():
        raise SweepError(
            f"the law of alternative {np.isinf(source.variance).argmax()} has no finite variance for the "
            "rules to know. Leave out known_variance=True."
        )


def _follows_from_the_source(what: str) -> SweepError:
    return SweepError(f"{what} cannot be given, as the table or the distributions decide that. Leave it out.")


def _checked_correlation(given: Any, noise: Any) -> float:
    correlation = checks.real("correlation", given) + 0.0
    if not 0 <= correlation <= 1:
        raise SweepError(f"correlation must be from 0 to 1, not {correlation:g}.")
    if correlation and isinstance(noise, str) and noise in NOISES and not NOISES[noise].takes_correlation:
        raise SweepError(
            f"{noise} noise cannot be correlated. Give a law of SciPy, or leave out correlation."
        )
    return correlation


def _checked_tolerance(given: Any, is_bernoulli: bool) -> float:
    tolerance = checks.real("tolerance", given) + 0.0
    if not 0 <= tolerance <= limits.MAGNITUDE:
        raise SweepError(
            f"tolerance must be zero or positive, up to {limits.MAGNITUDE:g}, not {tolerance:g}."
        )
    if is_bernoulli and tolerance >= 1:
        raise SweepError(
            f"with a tolerance of {tolerance:g}, every selection among chances is correct. Give one below 1."
        )
    return tolerance


def _has_prior(columns: dict[str, Floats], is_bernoulli: bool) -> bool:
    normal, beta = ({*names} & columns.keys() for names in (("prior_mean", "prior_variance"), OF_BETA_PRIORS))
    if normal and is_bernoulli:
        raise SweepError(
            "prior_mean and prior_variance give a normal prior, which does not suit Bernoulli means. Give "
            "prior_alpha and prior_beta in their place, or use normal noise."
        )
    if beta and not is_bernoulli:
        raise SweepError(
            "prior_alpha and prior_beta give a Beta prior, which is for samples of 0 or 1. Give "
            "noise='bernoulli', or prior_mean and prior_variance in their place."
        )
    if len(normal | beta) == 1:
        both = " and ".join(OF_BETA_PRIORS) if beta else "prior_mean and prior_variance"
        raise SweepError(f"a prior needs both {both}. Give both, or neither.")
    return bool(normal or beta)


def _check_bernoulli(columns: dict[str, Floats]) -> None:
    if (outside := (columns["mean"] < 0) | (columns["mean"] > 1)).any():
        raise SweepError(
            f"a Bernoulli mean is a chance, from 0 to 1, and not {columns['mean'][outside][0]:g}."
        )
    if "sampling_variance" in columns:
        raise SweepError("with Bernoulli noise the means decide the variances. Leave out sampling_variance.")
    if columns["mean_variance"].any():
        raise SweepError(
            "mean_variance draws from normal distributions, which do not suit Bernoulli means. Give rows of "
            "means, or use Problem.bernoulli."
        )
