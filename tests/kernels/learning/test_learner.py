"""The learner's steps, against plain dense linear algebra."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep_kernels.learning import shrinkage
from sweep_kernels.learning.learner import Learner


def learned(counts, seed, cases=math.inf, is_paired=True):
    """It is refitted after every run, so sums that are kept too long would show."""
    rng = np.random.default_rng(seed)
    scores = rng.normal(size=(len(counts), max(counts))) + 2 * rng.normal(size=max(counts))
    scores += rng.normal(size=(len(counts), 1))
    learner = Learner(len(counts), is_paired, cases)
    for case in range(max(counts)):
        for x in np.flatnonzero(np.array(counts) > case):
            learner.add(x, scores[x, case], case)
            learner.fit()
    return learner.fit(), scores[learner.fit().order]


COUNTS = st.lists(st.integers(3, 25), min_size=2, max_size=8)


@given(COUNTS, st.integers(0, 99), st.sampled_from([math.inf, 25]))
def test_paired_evidence_is_the_recursion_of_regressions(counts, seed, cases):
    fit, scores = learned(counts, seed, cases)
    k, counts = len(counts), fit.counts.astype(int)
    own = [scores[[*range(min(i, 4)), i], : counts[i]] for i in range(k)]
    products = [np.atleast_2d(np.cov(rows)) * (n - 1) for rows, n in zip(own, counts, strict=True)]
    mean, errors = np.zeros(k), np.zeros((k, k))
    for i, (rows, n) in enumerate(zip(own, counts, strict=True)):
        pool, used = range(1, min(max(i + 1, 6), k)), len(rows) - 1
        together = sum(products[j][-1, :-1].mean() for j in pool)
        apart = sum(np.sqrt(products[j][-1, -1] * products[j].diagonal()[:-1]).mean() for j in pool)
        correlation = max(together / apart, 0) * (1 - 1 / (1 + sum(counts[j] - 1 for j in pool)))
        sd = np.sqrt(fit.noise[[*range(used), i]])
        joint = products[i] + 60 * np.outer(sd, sd) * (correlation + (1 - correlation) * np.eye(used + 1))
        slopes = np.linalg.solve(joint[:-1, :-1], joint[:-1, -1])
        residual = (joint[-1, -1] - slopes @ joint[:-1, -1]) / (n + 59 - used)
        residual = max(residual, np.var(rows[-1] - slopes @ rows[:-1], ddof=1) / 3)
        mean[i] = rows[-1].mean() + slopes @ (mean[:used] - rows[:-1].mean(axis=1))
        errors[i] = slopes @ errors[:used] + np.eye(k)[i] * math.sqrt(residual / n * (1 - n / cases))
    found = fit.evidence
    assert found.mean + fit.origin == pytest.approx(mean)
    assert found.loadings @ found.loadings.T + np.diag(found.own) == pytest.approx(errors @ errors.T)


@given(COUNTS, st.integers(0, 99), st.booleans())
def test_shrinkage_is_the_dense_posterior(counts, seed, is_paired):
    counts = counts[:5] if is_paired else counts  # past one more than the anchors, loadings are averaged
    fit, _ = learned(counts, seed, is_paired=is_paired)
    evidence, k = fit.evidence, len(counts)
    prior, errors = shrinkage.mixture(evidence, max(counts), 8), evidence.loadings @ evidence.loadings.T
    errors += np.diag(evidence.own)
    weights, means, squares = [], [], []
    for spread in prior.spreads:
        total = errors + spread * np.eye(k) + 1e5  # a vague common mean
        pull = np.linalg.solve(total, errors).T
        weights.append(
            math.exp(-evidence.mean @ np.linalg.solve(total, evidence.mean) / 2) / np.linalg.det(total) ** 0.5
        )
        means.append(evidence.mean - pull @ evidence.mean)
        squares.append(errors - pull @ errors + np.outer(means[-1], means[-1]))
    assert prior.weights == pytest.approx(weights / np.sum(weights), abs=1e-3)
    mean = np.average(means, 0, weights)
    covariance = np.average(squares, 0, weights) - np.outer(mean, mean)
    leader, variance = fit.standing.leader, covariance.diagonal()
    assert fit.standing.mean == pytest.approx(mean, abs=0.01)
    assert fit.standing.variance == pytest.approx(variance, rel=0.03)
    assert fit.standing.gap_variance == pytest.approx(
        variance + variance[leader] - 2 * covariance[leader], rel=0.05
    )


def test_many_runs_speak_for_themselves():
    samples = np.random.default_rng(0).normal([0, 0.01, 5], [1, 2, 0.5], (20_000, 3))
    learner = Learner(3)
    for row in samples.tolist():
        for x, value in enumerate(row):
            learner.add(x, -value)
    fit = learner.fit()
    errors, gap = samples.var(axis=0) / 20_000, abs(np.diff(samples.mean(axis=0))[0])
    assert fit.standing.variance == pytest.approx(errors[fit.order], rel=0.02)
    # The chance is an integral over the gap alone, as the third is far behind.
    error, prior = math.sqrt(1.4 * errors[:2].sum()), shrinkage.mixture(fit.evidence, 20_000, 32)
    gaps = gap + error * np.linspace(-8, 8, 4001)
    tilt = 1 + prior.weights @ np.sqrt(prior.spreads) / (2 * abs(gaps) + error)
    expected = np.average(gaps > 0, weights=np.exp(-(((gaps - gap) / error) ** 2) / 2) * tilt)
    assert fit.claims.probability_best().max() == pytest.approx(expected, abs=0.012)
