"""Say which rules are clearly better or worse than the baseline."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sweep.methods.measures import MEASURES, On
from sweep.report.words import counted
from sweep.studies.results import Results
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import GROUPS, TRUSTED_ERRORS

RISK = 0.05
_MOST_RULES = 30


def errors_needed(comparisons: Floats | int) -> Floats:
    """The standard errors that chance exceeds in any of so many comparisons with at most the RISK."""
    from scipy.special import stdtrit

    return np.asarray(-stdtrit(GROUPS - 1, RISK / 2 / np.maximum(comparisons, 1)))


def clear(scores: Floats) -> NDArray[np.bool_]:
    """Which of some differences over their errors are more than chance, by Holm's (1979) method."""
    ordered = np.sort(np.abs(scores[~np.isnan(scores)]))[::-1]
    passed = np.logical_and.accumulate(ordered > errors_needed(np.arange(len(ordered), 0.0, -1)))
    return np.asarray(np.abs(scores) >= ordered[passed].min(initial=np.inf))


def verdicts(results: Results) -> Iterator[str]:
    truths = results.grid.has_truths
    asked = {On.TRUTHS: ["samples", "pfs"]} if truths else {On.PROBLEMS: ["value"]}
    for on, names in (asked | {On.BUDGETS: ["pfs" if truths else "opportunity_cost"]}).items():
        for name in names if results.labels.get(on.dimensions[0], [])[1:] else ():
            yield from _verdict(results, on, name)


def _verdict(results: Results, on: On, name: str) -> Iterator[str]:
    labels, measure = results.labels[on.dimensions[0]], MEASURES[name]
    baseline = results.attributes[f"baseline_{on.dimensions[0]}"]

    def by_rule(variable: str) -> Floats:
        return np.moveaxis(results.arrays[on.prefix + variable], len(results.grid.shape), 0).reshape(
            len(labels), -1
        )

    errors, place = by_rule(f"{name}_difference_se"), labels.index(baseline)
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = np.where(
            by_rule(f"{name}_difference") == 0, 0, measure.best * by_rule(f"{name}_difference") / errors
        )
    if results.is_weighed and measure.is_weighed:
        is_trusted = by_rule("effective_errors") >= TRUSTED_ERRORS
        scores[~np.isnan(scores) & ~(is_trusted & is_trusted[place])] = 0
    scores[place] = np.nan
    made, is_clear = np.count_nonzero(~np.isnan(scores), axis=1), clear(scores)
    if not made.any():
        return
    yield ""
    yield (
        f"Against the baseline {baseline}, in {measure.label}, with {1 - RISK:.0%} confidence over "
        f"{counted(made.sum(), 'paired comparison')}:"
    )
    if not is_clear.any():
        yield "  None can be told from it."
        return
    for row in np.flatnonzero(made)[:_MOST_RULES]:
        counts = {
            "better": np.sum(is_clear[row] & (scores[row] > 0)),
            "worse": np.sum(is_clear[row] & (scores[row] < 0)),
        }
        parts = [
            f"clearly {word}{f' in {count:,}' if made[row] > 1 else ''}"
            for word, count in counts.items()
            if count
        ]
        said = f"is {' and '.join(parts)}{f' of {made[row]:,}' if made[row] > 1 else ''}"
        yield f"  {labels[row]} {said if parts else 'cannot be told from it'}."
    if np.count_nonzero(made) > _MOST_RULES:
        yield "  (results.csv has the others)"
