"""From a distribution of SciPy, or its name, to a checked table of it."""

import ast
import math
import warnings
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sweep import errors, limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import is_numbered, is_pandas, name_of
from sweep.inputs.sizes import bounded, is_several
from sweep.noises import NOISES
from sweep.sources.bulk import Bulk, bulk_of
from sweep.sources.given import Given
from sweep.system import waits
from sweep_kernels.arrays import Floats

_REPLAY_IT = "Draw samples of it for Truth.from_samples instead."
_MEAN_ERROR = 1e-6  # of the standard deviation
_NOTHING, _NEGLIGIBLE = 1e-17, 1e-10  # chances in the outer half of the values that have been listed


class Law(NamedTuple):
    title: str
    pieces: Floats  # as in `tabulation`
    mean: float
    variance: float  # it may be infinite


def shapes_of(noise: Any, k: int) -> Bulk:
    """One law, or one for each alternative, with the mean 0 and the variance 1."""
    from sweep.sources import tabulation

    laws = _laws(bounded("noise", noise, limits.ALTERNATIVES) if isinstance(noise, list | tuple) else [noise])
    if len(laws) not in (1, k):
        raise SweepError(f"noise lists {len(laws):,} laws for {k:,} alternatives. Give one, or one for each.")
    for law in (law for law in laws if not 0 < law.variance < math.inf):
        raise SweepError(
            f"{law.title} has no {'finite' if law.variance else 'positive'} variance, so it cannot be scaled "
            "to a sampling_variance. Choose another noise, or give it as it is to Truth.from_distributions."
        )
    shapes = {id(law): tabulation.standardised(law.pieces, law.mean, law.variance**0.5) for law in laws}
    return bulk_of(tabulation.joined([shapes[id(law)] for law in laws]))


def given_laws(distributions: Any, minimize: Any) -> Given:
    from sweep.sources import tabulation

    if is_pandas(distributions, "Series"):
        distributions = list(distributions) if is_numbered(distributions.index) else distributions.to_dict()
    if not is_several(distributions) or isinstance(distributions, set | frozenset):
        raise SweepError(
            "distributions must be a list with one for each alternative, or a mapping from names to them, "
            f"not {type(distributions).__name__}."
        )
    names = tuple(map(name_of, distributions)) if isinstance(distributions, Mapping) else None
    listed = distributions.values() if isinstance(distributions, Mapping) else distributions
    if not (laws := _laws(bounded("distributions", listed, limits.LAWS))):
        raise SweepError("distributions is empty. Give one for each alternative.")
    mean, variance = np.array([(law.mean, law.variance) for law in laws]).T
    bulk = bulk_of(tabulation.joined([law.pieces for law in laws]))
    return Given("laws", bulk, mean, variance, names, checks.flag("minimize", minimize))


@waits.explained("Tabulating the laws")
def _laws(listed: Iterable[Any]) -> list[Law]:
    found, size = dict[int, Law](), 0
    for each in listed:
        if id(each) not in found:
            text = each if isinstance(each, str) else _as_text(each)
            found[id(each)] = law = _tabulated(each, _title(each)) if text is None else _named(text)
            if (size := size + 3 * law.pieces.size) > limits.TABLE:
                raise SweepError(f"the tables of these laws pass {limits.TABLE:,} numbers. Give fewer laws.")
    return [found[id(each)] for each in listed]


@lru_cache(maxsize=64)
def _named(text: str) -> Law:
    """Such as expon, t(3) or gamma(a=2)."""
    from scipy import stats

    kinds = stats.rv_continuous, stats.rv_discrete
    known = {name: each for name, each in vars(stats).items() if isinstance(each, kinds)}
    known["normal"] = stats.norm
    if (name := text.partition("(")[0].strip()) not in known:
        # SciPy shortens many names, such as exponential to expon.
        shortened = [each for each in known if len(each) > 3 and name.lower().startswith(each)]
        nearest = str(errors.unknown("noise", name, shortened or [*NOISES, *known])).partition(" Choose")[0]
        raise SweepError(f"{nearest} Choose {errors.listed(NOISES)} or a law of scipy.stats, such as t(3).")
    try:
        call: Any = ast.parse(text.strip() if "(" in text else f"{name}()", mode="eval").body
        numbers = {each.arg: ast.literal_eval(each.value) + 0 for each in call.keywords}
        frozen = known[call.func.id](*(ast.literal_eval(each) + 0 for each in call.args), **numbers)
    except (SyntaxError, ValueError, TypeError, AttributeError):
        form = f"{name}({known[name].shapes})" if known[name].shapes else name
        raise SweepError(f"cannot read the noise '{text:.80}'. Write {form}, with plain numbers.") from None
    return _tabulated(frozen, f"the law {text}")


def _as_text(law: Any) -> str | None:
    """For a frozen law of SciPy's own, which a family may make anew at every point."""
    from scipy import stats

    name = getattr(getattr(law, "dist", None), "name", None)
    if not (isinstance(name, str) and type(law.dist) is type(getattr(stats, name, None))):
        return None
    given: list[Any] = [
        *(("", value) for value in law.args),
        *((f"{key}=", value) for key, value in law.kwds.items()),
    ]
    if not all(
        isinstance(value, int | float | np.integer) and abs(float(value)) < 2**53 for _, value in given
    ):
        return None
    return f"{name}({', '.join(key + repr(float(value)).removesuffix('.0') for key, value in given)})"


def _title(law: Any) -> str:
    return f"the law {getattr(getattr(law, 'dist', law), 'name', None) or ' '.join(str(law).split()):.80}"


def _tabulated(law: Any, title: str) -> Law:
    from sweep.sources import tabulation

    is_newer = hasattr(law, "icdf")
    if not (is_newer or hasattr(law, "ppf")) or isinstance(law, type):
        raise SweepError(
            f"{law!r:.80} is no distribution of one number. Give one of SciPy's with its parameters, such "
            "as scipy.stats.t(3), or its name, such as 't(3)'."
        )
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # of the far tails; the table is checked instead
            mean, variance = _moments(law, title, is_newer)
            kinds = {kind.__name__ for kind in type(law).__mro__}
            if "DiscreteDistribution" in kinds or (hasattr(law, "pmf") and not is_newer):
                pieces = tabulation.discrete(*_values_and_chances(law, title, mean))
            else:
                pieces = tabulation.continuous(lambda z: _at_scores(law, z, is_newer))
            missed = abs(tabulation.mean_of(pieces) - mean)
    except SweepError:
        raise
    except tabulation.TooRough:
        raise SweepError(
            f"{title} has more kinks or jumps than {tabulation.MOST_PIECES:,} pieces can follow. {_REPLAY_IT}"
        ) from None
    except Exception as error:  # a user's own distribution can fail in any way
        hint = f" Give its parameters, as in {law.name}({law.shapes})." if getattr(law, "shapes", "") else ""
        raise SweepError(f"{title} cannot be used: {type(error).__name__}: {error}.{hint}") from None
    if not (np.isfinite(pieces).all() and missed <= _MEAN_ERROR * math.sqrt(variance) + 1e-13 * abs(mean)):
        raise SweepError(
            f"the quantiles of {title} do not give its mean of {mean:.8g}, but are {missed:.2g} off. "
            f"{_REPLAY_IT}"
        )
    checks.in_range(f"each value of {title}", pieces[:, 1])
    return Law(title, pieces, mean, variance)


def _moments(law: Any, title: str, is_newer: bool) -> tuple[float, float]:
    if np.ndim(lowest := law.support()[0]):
        raise SweepError(
            f"{title} has an array of parameters. Give a list of laws, each with its own numbers."
        )
    if np.isnan(lowest):
        raise SweepError(f"{title} has a parameter that is out of its range. See its page in SciPy's manual.")
    if not math.isfinite(mean := float(law.mean())):
        raise SweepError(f"{title} has no finite mean, so no alternative is the best. Choose lighter tails.")
    variance = float(law.variance() if is_newer else law.var())
    return mean, variance if variance >= 0 else math.inf


def _at_scores(law: Any, z: Floats, is_newer: bool) -> Floats:
    from scipy.special import ndtr

    values, (lower, upper) = np.empty_like(z), (law.icdf, law.iccdf) if is_newer else (law.ppf, law.isf)
    for chosen, quantile in (z <= 0, lower), (z > 0, upper):
        if chosen.any():
            values[chosen] = quantile(ndtr(-abs(z[chosen])))
    return values


def _values_and_chances(law: Any, title: str, mean: float) -> tuple[Floats, Floats]:
    """They are listed outwards from the mean, as SciPy's search for a far quantile can fill the memory."""
    family, shift = getattr(law, "dist", law), 0.0
    if hasattr(family, "xk"):
        return family.xk + (law.support()[0] - family.xk[0]), family.pk
    if family is not law:  # a shift by a fraction would round values off their lattice
        shift = law.kwds.get("loc", sum(law.args[family.numargs :]))
        law = family(*law.args[: family.numargs], **{key: law.kwds[key] for key in law.kwds.keys() - {"loc"}})
    (lowest, highest), centre, reach = law.support(), round(mean - shift), 32
    while True:
        values = np.arange(max(centre - reach, lowest), min(centre + reach, highest) + 1.0)
        chances, is_last = law.pmf(values), 2 * len(values) > limits.VALUES_OF_A_LAW
        is_whole = (values[0], values[-1]) == (lowest, highest)
        outer = 0 if is_whole else chances[abs(values - centre) > reach / 2].sum()
        if is_whole or (chances.sum() > 1 - 1e-6 and outer < (_NEGLIGIBLE if is_last else _NOTHING)):
            return values + shift, chances
        if is_last:
            raise SweepError(
                f"{title} spreads over more values than the limit of {limits.VALUES_OF_A_LAW:,}. Give a "
                "continuous law of that shape instead."
            )
        reach *= 2
