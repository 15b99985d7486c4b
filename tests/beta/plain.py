"""Beta priors in plain Python, which shares no code with the kernels."""

from functools import cache

import numpy as np
from hypothesis import strategies as st
from scipy import integrate, stats

import sweep


def gain(alpha, beta, cost, standards):
    """V at the prior against each standard, over every state up to the longest horizon."""
    d = np.atleast_1d(standards)
    stages = max(int(1 / (4 * cost) - alpha - beta) + 2, 0)
    value = np.maximum(((alpha + np.arange(stages + 1)) / (alpha + beta + stages))[:, None], d)
    for count in reversed(range(stages)):
        mean = ((alpha + np.arange(count + 1)) / (alpha + beta + count))[:, None]
        value = np.maximum(np.maximum(mean, d), mean * value[1:] + (1 - mean) * value[:-1] - cost)
    return value[0] - np.maximum(alpha / (alpha + beta), d)


def optimum(problem):
    """With no pruning but the horizon of 1/(4c)."""

    @cache
    def value(state):
        best = sum(sorted(a / (a + b) for a, b, _ in state)[-problem.top :])
        for x, (a, b, c) in enumerate(state):
            if 4 * c * (a + b + 1) < 1:
                up, down = (
                    value(tuple(sorted((*state[:x], after, *state[x + 1 :]))))
                    for after in ((a + 1, b, c), (a, b + 1, c))
                )
                best = max(best, (a * up + b * down) / (a + b) - c)
        return best

    return value(
        tuple(zip(problem.alpha.tolist(), problem.beta.tolist(), problem.cost.tolist(), strict=True))
    )


def chance_within(alpha, beta, x, tolerance=0.0):
    others = np.arange(len(alpha)) != x

    def all_behind(level):
        theta = stats.beta.ppf(level, alpha[x], beta[x])
        return stats.beta.cdf(theta + tolerance, alpha[others], beta[others]).prod()

    ends = stats.beta.ppf([[1e-9], [0.5], [1 - 1e-9]], alpha[others], beta[others]).ravel() - tolerance
    breaks = np.unique(stats.beta.cdf(ends, alpha[x], beta[x]).round(12))
    return integrate.quad(all_behind, 0, 1, points=breaks[breaks % 1 > 0], limit=200, full_output=1)[0]


def gain_of(m, alpha, beta, standard):
    """Of m samples at once."""
    successes = np.arange(m + 1)
    beyond = (alpha + successes) / (alpha + beta + m) - standard
    beyond = beyond if alpha / (alpha + beta) <= standard else -beyond
    return (stats.betabinom.pmf(successes, m, alpha, beta) * np.maximum(beyond, 0)).sum()


def parameters(posterior):
    """α and β, from what a rule sees."""
    n = posterior.sampling_variance / posterior.variance
    return posterior.mean * n, (1 - posterior.mean) * n


@st.composite
def problems(draw, most=3, cheapest=0.02):
    """Unlike alternatives with short horizons; some are twins, and some problems select two."""
    halves = st.one_of(st.integers(1, 6).map(lambda n: n / 2), st.floats(0.05, 3))
    rows = draw(st.lists(st.tuples(halves, halves, st.floats(cheapest, 0.05)), min_size=1, max_size=most))
    if len(rows) > 1 and draw(st.booleans()):
        rows[1] = rows[0]
    return sweep.Problem.bernoulli(*zip(*rows, strict=True), top=draw(st.integers(1, max(len(rows) - 1, 1))))
