"""Importance sampling, against exact chances and against plain simulation."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import sweep
from tests.common import UNLIKE


def exact_error(mean, variance):
    """Of selecting the highest sample mean, when the first true mean is the best."""
    z, sd = np.linspace(-14, 14, 5601), np.sqrt(variance)
    wins = special.log_ndtr((mean[0] + sd[0] * z - mean[1:, None]) / sd[1:, None]).sum(axis=0)
    return np.sum(-np.expm1(wins) * stats.norm.pdf(z)) * (z[1] - z[0])


@pytest.mark.parametrize(
    ("mean", "noise", "each"),
    [([2, 0.8, 0.6, 0.4, 0.2], 1, 64), ([3, 0, 1, 2], [1, 16, 0.25, 0.05], 85), ([3] + [0] * 29, 1, 12)],
    ids=["like", "unlike", "tied"],
)
def test_equal_reaches_one_in_a_hundred_billion(mean, noise, each):
    truth = sweep.Truth(mean, noise)
    found = sweep.evaluate_budgets(truth, "equal", each * truth.k, replications=100_000, rare_errors=True)
    exact = exact_error(truth.mean, truth.sampling_variance / each)
    assert exact < 2e-11
    assert found.pfs == pytest.approx(exact, abs=3.5 * found.pcs_se[0])
    assert (found.pcs_se < 0.1 * found.pfs, found.effective_errors > 100) == (True, True)
    assert found.shares == pytest.approx(1 / truth.k)


def test_two_coins_agree_with_enumeration():
    chances = np.outer(*(stats.binom.pmf(range(81), 80, p) for p in (0.8, 0.3)))
    truth = sweep.Truth([0.8, 0.3], noise="bernoulli")
    found = sweep.evaluate_budgets(truth, "equal", 160, replications=20_000, rare_errors=True)
    assert found.pfs == pytest.approx(
        np.triu(chances, 1).sum() + np.trace(chances) / 2, abs=3.5 * found.pcs_se[0]
    )
    assert found.pcs_se < 0.1 * found.pfs


def optimist(posterior):
    return np.argmax(posterior.mean + np.sqrt(posterior.variance))


@pytest.mark.parametrize(
    ("options", "policy"),
    [
        ({}, "ocba/budget_60"),
        ({}, (optimist, "budget_60")),
        ({}, "rejects/budget_30"),
        ({}, "equal/chernoff(0.9)"),
        ({"top": 2}, "aoap/budget_60"),
        ({"mean": [1, 1, 0.2, 0]}, "kg1/budget_16"),
        ({"mean": [0.7, 0.3, 0.2, 0], "sampling_variance": None, "noise": "bernoulli"}, "kg1/budget_40"),
    ],
)
def test_adaptive_rules_agree_with_plain_simulation(options, policy):
    truth = sweep.Truth(**{"mean": [1.5, 0.8, 0.2, 0], "sampling_variance": 1, "pilot": 2} | options)
    plain, weighted = (
        sweep.evaluate(truth, policy, replications=40_000, rare_errors=each) for each in (False, True)
    )
    assert plain.effective_errors > 100
    assert weighted.pfs == pytest.approx(plain.pfs, abs=3.5 * np.hypot(plain.pcs_se, weighted.pcs_se))
    for name in "opportunity_cost", "samples":
        error = np.hypot(getattr(plain, f"{name}_se"), getattr(weighted, f"{name}_se"))
        assert getattr(weighted, name) == pytest.approx(getattr(plain, name), abs=3.5 * error)


def test_intervals_that_are_not_flagged_hold():
    truth = sweep.Truth([2, 0.8, 0.6], 1, pilot=3)
    runs = [
        sweep.evaluate_budgets(truth, "aoap", 45, replications=8000, seed=s, rare_errors=True)
        for s in range(100)
    ]
    chance = np.mean([run.pfs for run in runs])
    held = [abs(run.pfs - chance) <= 1.96 * run.pcs_se for run in runs if run.effective_errors >= 100]
    assert len(held) > 50
    assert np.mean(held) >= 0.9


@pytest.mark.parametrize(
    ("truth", "budget", "cause"),
    [
        (sweep.Truth([1] * 50 + [0] * 50, 1 / 80, top=50), 100, "so many pairs"),
        # The third wins far more often than the second, but only by a luck that no world has.
        (
            sweep.Truth(
                [1, 0, 0], [0.1, 0.1, 3.3], prior_mean=[3, 3.23, 0], prior_variance=[1e-8, 1e-3, 1e3]
            ),
            30,
            "unlike priors",
        ),
    ],
)
def test_no_estimate_is_trusted_while_the_worlds_leave_out_ways_to_fail(truth, budget, cause, caplog):
    found = sweep.evaluate_budgets(truth, "equal", budget, replications=36_000, rare_errors=True)
    assert (found.pfs > 0, found.effective_errors < 100) == (True, True)
    assert cause in caplog.text
    assert "cannot be trusted" in caplog.text


def test_a_far_rival_that_a_rule_hardly_samples_is_not_overlooked():
    def neglecting(posterior):
        return 0 if posterior.samples[0] < posterior.samples[1] else 1

    truth = sweep.Truth([0, -0.1, -4.5], [0.005, 0.005, 1], shuffle=False)
    found = sweep.evaluate_budgets(truth, neglecting, 41, replications=40_000, rare_errors=True)
    # Each rival wins about half of the time that one does.
    exact = stats.norm.sf(0.1 / np.sqrt(0.01 / 20)) + stats.norm.sf(4.5 / np.sqrt(1 + 0.005 / 20))
    assert found.pfs == pytest.approx(exact, abs=3 * found.pcs_se[0])
    assert found.pcs_se < 0.15 * exact


@pytest.mark.parametrize(("budget", "gap", "is_trusted"), [(40, 2, False), (60, 2, False), (80, 1.3, True)])
def test_no_estimate_is_trusted_where_a_rules_own_draws_decide(budget, gap, is_trusted):
    first = np.arange(1, budget)  # its samples, of which the pilot gives one
    wrong = stats.norm.sf(gap / np.sqrt(1 / first + 1 / (budget - first)))
    exact = stats.binom.pmf(first - 1, budget - 2, 0.5) @ wrong
    truth = sweep.Truth([gap, 0], 1)
    found = sweep.evaluate_budgets(truth, "random", budget, replications=30_000, rare_errors=True)
    is_covered = abs(found.pfs - exact) < 3 * found.pcs_se
    assert (found.effective_errors >= 100) == is_covered == is_trusted


def test_a_sweep_flags_few_errors_and_can_go_on_until_they_are_enough(run, capsys):
    grid = (
        "grid.family=slippage",
        "grid.k=3",
        "grid.gap=2",
        "budgets=12,60",
        "budget_rules=equal",
        "mc.rare_errors=true",
    )
    run(*grid, "mc.replications=300", "out=out")
    assert "cannot be trusted" in capsys.readouterr().err
    assert Path("out/budget_pfs.png").exists()
    results = run(*grid, "mc.pfs_precision=0.05", "plots=false")
    assert (results.budget_pcs_se <= 0.05 * results.budget_pfs).all()
    assert "cannot be trusted" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (UNLIKE, "fixed true means"),
        (sweep.Truth([0, 1], 1, mean_variance=1), "fixed true means"),
        (sweep.Truth([0, 1], 1, pilot=3, known_variance=False), "known variances"),
        (sweep.Truth([2, 1, 1], 1, top=2), "a gap between"),
    ],
)
def test_what_cannot_be_trusted_is_refused(problem, message):
    with pytest.raises(sweep.SweepError, match=f"rare_errors needs {message}"):
        sweep.evaluate_budgets(problem, "equal", 20, rare_errors=True)
