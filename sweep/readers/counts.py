"""Beta priors from the columns of a table of alternatives."""

import numpy as np

from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.quantities import QUANTITIES, checked_beta
from sweep_kernels.arrays import Floats
from sweep_kernels.single.beta_model import Priors

PAIRS = {"alpha", "beta"}, {"successes", "trials"}, {"successes", "failures"}  # columns that go together


def unrelated(given: dict[str, Floats]) -> list[Floats]:
    """Columns in which to look for a total. With equal trials, failures would repeat a chance match."""
    partners = {"failures": "successes", "beta": "alpha"}
    return [column + given.get(partners.get(name, ""), 0.0) for name, column in given.items()]


def beta_priors(source: str, numbers: list[int], given: dict[str, Floats]) -> dict[str, Floats]:
    """Successes and failures are added to the priors, which are uniform unless they are given.

    `numbers` are those of the rows in their file.
    """
    if lone := given.keys() - {"cost"}.union(*(pair for pair in PAIRS if pair <= given.keys())):
        partner = min(next(pair for pair in PAIRS if min(lone) in pair) - lone or {"trials"})
        raise SweepError(f"{source} has the column {min(lone)}, but not {partner}. Add that, or remove it.")
    alpha, beta = np.empty((2, len(numbers)))
    for place, number in enumerate(numbers):
        row, where = {name: float(column[place]) for name, column in given.items()}, f"{source}, row {number}"
        for name in sorted(row.keys() & {"successes", "failures", "trials"}):
            checks.whole(f"{where}, column {name}", row[name], 0, 10**9)
        successes = row.get("successes", 0.0)
        failures = row.get("failures", row.get("trials", 0.0) - successes)
        if failures < 0:
            raise SweepError(f"{where} has more successes than trials. Are the columns the wrong way round?")
        if successes + failures != row.get("trials", successes + failures):
            raise SweepError(
                f"{where}: the successes and failures do not add up to the trials. Correct them."
            )
        for name, column, count in ("alpha", alpha, successes), ("beta", beta, failures):
            column[place] = checked_beta(f"{where}, column {name}", row.get(name, 1.0)) + count
    priors = Priors(alpha, beta, alpha)
    return {name: getattr(priors, name) for name in ("alpha", "beta", *QUANTITIES[:3])}
