"""Rules whose results a release has stored."""

import numpy as np

WEIGHTS = np.sqrt(np.arange(1.0, 4.0))


def _index(posterior, beta=2.0):
    return posterior.mean + beta * np.sqrt(posterior.variance) * WEIGHTS[: len(posterior.mean)]


def optimist(posterior):
    return np.argmax(_index(posterior))


def coin(posterior):
    return None if np.random.random() < 0.3 else optimist(posterior)  # noqa: NPY002
