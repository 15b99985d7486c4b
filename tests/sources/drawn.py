"""The samples that a truth gives."""

import numpy as np

import sweep


def samples_of(truth, each, replications=1):
    """By replication, alternative and number. Every rule meets these."""
    path = sweep.trace(truth, "equal", each * truth.k, replication=range(replications))
    order = np.argsort(path.sampled.values, axis=1, kind="stable")
    return np.take_along_axis(path.observation.values, order, axis=1).reshape(replications, truth.k, each)
