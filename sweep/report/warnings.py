"""Say what a reader of the results must not miss."""

import logging

import numpy as np
from numpy.typing import NDArray

from sweep import errors
from sweep.methods.cautions import UNSTOPPED, UNTRUSTED
from sweep.methods.measures import On
from sweep.methods.pairs import Optimum
from sweep.report import tidy_csv
from sweep.studies.results import Results
from sweep_kernels.estimators.estimate import TRUSTED_ERRORS

log = logging.getLogger(__name__)

_ERRORS = 4.0  # standard errors that chance can explain
_NUMERICAL = 1e-6  # of the largest prior standard deviation: what rounding and quadrature can explain
_NAMED = 5  # points


def report_surprises(results: Results) -> None:
    """Log gaps that are negative beyond their error, which are never clipped, and missing optima."""
    arrays = results.arrays
    for name in filter(results.grid.axes.__contains__, arrays):
        log.warning(
            "'%s' is an axis, so the result of that name is stored as '%s'.", name, results.stored_name(name)
        )
    if tidy_csv.is_too_large(results):
        log.info("results.csv is left out, as it would have over %d rows.", tidy_csv.MOST_ROWS)
    for prefix in ("", On.BUDGETS.prefix):
        if f"{prefix}pcs" in arrays and np.any(
            np.isnan(arrays[f"{prefix}cumulative_regret"]) > np.isnan(arrays[f"{prefix}pcs"])
        ):
            log.info(
                "work that an earlier release stored has no paired differences, quantiles or cumulative "
                "regret. Name a baseline to compute it again with them, as in 'baseline=%s'.",
                results.attributes[f"baseline_{'rule' if prefix else 'policy'}"],
            )
    if results.grid.has_truths:
        _report_on_truths(results)
        return
    slack = _NUMERICAL * results.grid.scale
    doubt = "A bound or a policy is wrong there, unless it is a rare chance: try another seed."
    if where := _points(results, arrays["gap"] < -_ERRORS * arrays["gap_se"] - slack):
        log.error("the gap is NEGATIVE beyond its error at %s. %s", where, doubt)
    if "optimal" in arrays:
        optimal, error = arrays["optimal"], arrays["optimal_error"] + slack
        below = optimal + error < arrays["lb"] - _ERRORS * arrays["lb_se"]
        if where := _points(results, below | (optimal - error > arrays["ub"] + _ERRORS * arrays["ub_se"])):
            log.error("the optimum lies OUTSIDE its bounds at %s. %s", where, doubt)
        missing = np.isnan(optimal) & arrays["complete"] & ~results.is_empty
        small = missing.copy()
        for index in map(tuple, np.argwhere(missing)):
            problem = results.grid.problem(index)
            small[index] = bool(problem.priors) or Optimum.may_reach(problem)
        if (missing & ~small).any():
            log.warning(
                "optimal is NaN where k > %d: the exact method is too large there.", Optimum.LARGEST_K
            )
        if where := _points(results, small):
            log.warning(
                "optimal is NaN at %s: the horizons make the exact method too large. A higher cost "
                "shortens them.",
                where,
            )


def _report_on_truths(results: Results) -> None:
    arrays = results.arrays
    if where := _points(
        results, np.isnan(arrays["characteristic_time"]) & arrays["complete"] & ~results.is_empty
    ):
        log.info(
            "T* and the optimal shares are NaN at %s: they need one best true mean, which is fixed, and "
            "independent normal or Bernoulli noise.",
            where,
        )
    for on in (On.TRUTHS, On.BUDGETS) if results.is_weighed else ():
        if labels := results.labels.get(on.dimensions[0]):
            by_rule = np.moveaxis(arrays[f"{on.prefix}effective_errors"], len(results.grid.shape), 0)
            if few := [name for at, name in enumerate(labels) if np.any(by_rule[at] < TRUSTED_ERRORS)]:
                named = f"{errors.listed(few, 20)} (drawn hollow)"
                log.warning(UNTRUSTED, "some estimate", TRUSTED_ERRORS, named)
    for position, name in enumerate(results.labels.get("policy", ())):
        shares = arrays["unstopped"][..., position]
        if where := _points(results, shares > 0):
            log.warning(
                UNSTOPPED,
                name,
                100 * np.nanmax(shares),
                f"the limit on samples, at worst ({where})",
                "mc.max_samples",
            )


def _points(results: Results, chosen: NDArray[np.bool_]) -> str:
    indices = np.argwhere(chosen)
    named = "; ".join(results.grid.describe(tuple(index)) for index in indices[:_NAMED])
    return named + (f" and {len(indices) - _NAMED:,} more points" if len(indices) > _NAMED else "")
