"""The families that `grid.family` knows by name. Those of truths pass further keywords on to `Truth`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sweep import errors, limits
from sweep.inputs import checks
from sweep.problem import Problem
from sweep.truth import Truth


def slippage(k: int, gap: float, mean: float | None = None, **options: Any) -> Truth:
    """The first alternative is ahead of all others by `gap`. `mean` is the others' mean."""
    behind = _base(mean, options) + np.zeros(checks.whole("k", k, 1, limits.ALTERNATIVES))
    behind[0] += checks.real("gap", gap)
    return _truth(behind, options)


def spaced(k: int, gap: float, mean: float | None = None, **options: Any) -> Truth:
    """The means fall from `mean` in steps of `gap`."""
    steps = np.arange(checks.whole("k", k, 1, limits.ALTERNATIVES))
    return _truth(_base(mean, options) - checks.real("gap", gap) * steps, options)


def _base(mean: float | None, options: dict[str, Any]) -> float:
    if mean is None:
        return 0.5 if options.get("noise") == "bernoulli" else 0.0
    return checks.real("mean", mean)


def _truth(means: Any, options: dict[str, Any]) -> Truth:
    if options.get("noise") == "bernoulli":
        return Truth(np.round(means, 14), **options)  # 0.5 − 5 × 0.1 must not fall below 0
    options.setdefault("sampling_variance", 1)
    return Truth(means, **options)


def _drawn(k: int, noise: float, **options: Any) -> Truth:
    return Truth(np.zeros(k), noise, mean_variance=1, **options)


def _normal(means: Any, noise: Any = 1) -> Callable[..., Truth]:
    return lambda **options: Truth(means, noise, **options)


def _bernoulli(means: Any) -> Callable[..., Truth]:
    return lambda **options: Truth(means, noise="bernoulli", **options)


def _slipped(k: int, gap: float, noise: Any = 1) -> Callable[..., Truth]:
    return _normal([gap] + [0] * (k - 1), noise)


_STEPS = -np.arange(100.0)
# Most are made for the league table, so that equal shares of 1,000 samples often err.
CASES: dict[str, Callable[..., Truth]] = {
    "two": _slipped(2, 0.07),
    "two_unlike": _slipped(2, 0.15, [1, 9]),
    "slippage_3": _slipped(3, 0.11),
    "slippage_5_easy": _slipped(5, 0.22),
    "slippage_5_hard": _slipped(5, 0.08),
    "slippage_5_wide": _slipped(5, 1.2),
    "slippage_10": _slipped(10, 0.5),
    "slippage_10_hard": _slipped(10, 0.2),
    "slippage_10_noisy_best": _slipped(10, 0.4, [9] + [1] * 9),
    "slippage_10_quiet_best": _slipped(10, 0.2, [0.1] + [1] * 9),
    "slippage_30": _slipped(30, 0.45),
    "slippage_100": _slipped(100, 0.9),
    "ten_designs": _normal(_STEPS[:10], 36),  # Chen, Lin, Yücesan & Chick (2000)
    "spaced_3": _normal(_STEPS[:3], 150),
    "spaced_5_easy": _normal(_STEPS[:5], 40),
    "spaced_10_hard": _normal(_STEPS[:10], 400),
    "spaced_10_noisy_leaders": _normal(_STEPS[:10], np.arange(10.0, 0, -1) ** 2),
    "spaced_10_quiet_leaders": _normal(_STEPS[:10], np.arange(6.0, 26, 2) ** 2),
    "spaced_30": _normal(_STEPS[:30], 100),
    "spaced_100": _normal(_STEPS, 100),
    "close_pair_5": _normal([5, 4, 1, 1, 1], 100),
    "close_pair_20": _normal([0.1, 0] + [-1] * 18),
    "close_five_50": _normal([0.2] + [0] * 4 + [-1] * 45),
    "drawn_5": partial(_drawn, 5, 100),
    "drawn_20": partial(_drawn, 20, 20),
    "drawn_100": partial(_drawn, 100, 4),
    "coins_2": _bernoulli([0.52, 0.48]),
    "coins_10_rare": _bernoulli([0.1] + [0.05] * 9),
    "coins_10_common": _bernoulli([0.95] + [0.9] * 9),
    "coins_30": _bernoulli(np.linspace(0.8, 0.2, 30)),
    "five_coins": _bernoulli([0.7, 0.5, 0.4, 0.3, 0.2]),
    # After the experiments of Audibert, Bubeck & Munos (2010).
    "one_group": _bernoulli([0.5] + [0.4] * 19),
    "two_groups": _bernoulli([0.5] + [0.42] * 5 + [0.38] * 14),
    "three_groups": _bernoulli([0.5, 0.42, 0.4, 0.4, 0.35, 0.35]),
    "one_close_rival": _bernoulli([0.5, 0.48] + [0.37] * 18),
    "four_coins": _bernoulli([0.5, 0.45, 0.43, 0.4]),  # Garivier & Kaufmann (2016)
    "five_normals": _normal([2, 0.8, 0.6, 0.4, 0.2]),
}


def catalogue(case: str, **options: Any) -> Truth:
    """A truth by its name."""
    if case not in CASES:
        raise errors.unknown("case", case, CASES)
    return CASES[case](**options)


def replay(
    file: str, paired: bool = False, replace: bool = True, minimize: bool = False, **options: Any
) -> Truth:
    """A table of runs, or the folder of a bank. It also takes the keys that say how to read a table."""
    return Truth.from_samples(file, paired=paired, replace=replace, minimize=minimize, **options)


def bernoulli(k: int, c: float, alpha: float = 1, beta: float = 1) -> Problem:
    """Like alternatives with Beta priors, whose samples are 0 or 1 and cost `c`."""
    alike = np.full(checks.whole("k", k, 1, limits.ALTERNATIVES), checks.real("c", c))
    return Problem.bernoulli(alpha, beta, alike)


FAMILIES: dict[str, Callable[..., Truth | Problem]] = {
    each.__name__: each for each in (slippage, spaced, catalogue, replay, bernoulli)
}
