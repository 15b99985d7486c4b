import numpy as np

import sweep

MEANS, NOISE = [0.2, 1, 0.7, -0.5, 0.4], [2.0, 1, 3, 1.5, 2.5]
CASES = {
    "normal": {"mean": MEANS, "sampling_variance": NOISE, "pilot": 2},
    "prior": {"mean": MEANS, "sampling_variance": NOISE, "prior_mean": 0.3, "prior_variance": 2},
    "estimated": {"mean": MEANS, "sampling_variance": NOISE, "pilot": 4, "known_variance": False},
    "drawn": {"mean": MEANS, "sampling_variance": NOISE, "mean_variance": 0.5},
    "unshuffled": {"mean": MEANS, "sampling_variance": NOISE, "shuffle": False},
    "coins": {"mean": [0.3, 0.8, 0.5, 0.4], "noise": "bernoulli", "pilot": 2},
}


def truths(case):
    return sweep.Truth(**CASES[case], cost=0.01)


def optimist(posterior, beta=2.0):
    return np.argmax(posterior.mean + beta * np.sqrt(posterior.variance))


def thompson(posterior):
    k = len(posterior.mean)
    return np.argmax(posterior.mean + np.sqrt(posterior.variance) * np.random.randn(k))  # noqa: NPY002


def duel(posterior):
    totals = np.zeros(2)
    for turn in range(10):
        totals[turn % 2] += yield turn % 2
    return np.argmax(totals)
