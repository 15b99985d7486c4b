"""Replay real rates to a Selector with Beta priors: do the chances that it states come true?

    python -m benchmarks.beta_claims scores.csv
    python -m benchmarks.beta_claims votes.csv --counts funny count

A file has a column of scores from 0 to 1 for each alternative, or a row of counts. Each replay draws 12
alternatives, and `farsighted` samples their rates. The prior is uniform, or has the moments of all the rates.
"""

import argparse

import numpy as np
import pandas as pd

import sweep
from sweep_kernels.arrays import Floats

_K, _REPLAYS, _COST = 12, 2000, 1e-4


def claims(rates: Floats, alpha: float, beta: float) -> tuple[Floats, Floats]:
    """For each replay, the stated chance that the choice is the best, and whether it is."""
    rng = np.random.default_rng(0)
    rows = np.array([rng.choice(rates, _K, replace=False) for _ in range(10 * _REPLAYS)])
    truth = sweep.Truth(rows, noise="bernoulli", prior_alpha=alpha, prior_beta=beta, cost=_COST)
    ends = sweep.outcomes(truth, "farsighted", replications=_REPLAYS)
    stated, right = np.empty((2, _REPLAYS))
    for replay, (mean, n, theta) in enumerate(
        zip(
            ends.posterior_mean.values, ends.samples.values + alpha + beta, ends.true_mean.values, strict=True
        )
    ):
        selector = sweep.Selector(sweep.Problem.bernoulli(mean * n, (1 - mean) * n, _COST), "equal/budget_0")
        stated[replay], right[replay] = selector.probability_within(0), theta[selector.best] == theta.max()
    return stated, right


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.beta_claims", description=__doc__)
    parser.add_argument("path")
    parser.add_argument(
        "--counts", nargs=2, metavar=("SUCCESSES", "TRIALS"), help="the columns of the counts"
    )
    options = parser.parse_args()
    table = pd.read_csv(options.path)
    if options.counts:
        rates = (table[options.counts[0]] / table[options.counts[1]]).to_numpy()
    else:
        rates = table.select_dtypes("number").mean().to_numpy()
    n = rates.mean() * (1 - rates.mean()) / rates.var() - 1
    print("| prior | stated | right | of the claims of 90% or more: stated | right |\n|---|---|---|---|---|")
    for alpha, beta in (1, 1), (n * rates.mean(), n * (1 - rates.mean())):
        stated, right = claims(rates, alpha, beta)
        sure = stated >= 0.9
        of_the_sure = (
            f"{stated[sure].mean():.0%} | {right[sure].sum():.0f} of {sure.sum()}"
            if sure.any()
            else "none | "
        )
        print(f"| Beta({alpha:.3g}, {beta:.3g}) | {stated.mean():.1%} | {right.mean():.1%} | {of_the_sure} |")


if __name__ == "__main__":
    main()
