"""What is believed after some observations."""

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs.names import name_of
from sweep.readers.layouts.samples import Samples
from sweep.readers.priors import Table
from sweep.system import waits
from sweep_kernels.learning.tallies import COUNT, EMPTY, MEAN


def table_of(samples: Samples) -> Table:
    """The posterior after the samples, from a flat prior and with moderated variances."""
    waits.prepare_for_kernels()
    from sweep_kernels.learning.moderation import moderated_variances

    names, tallies = tuple(map(name_of, samples.keys)), np.array(samples.tallies).reshape(-1, len(EMPTY))
    if empty := [name for name, count in zip(names, tallies[:, COUNT], strict=True) if not count]:
        raise SweepError(f"{samples.source} has no observation of {errors.listed(empty)}. Add or remove it.")
    if not np.any(tallies[:, COUNT] > 1):
        fix = "Add runs, choose another name_column, or give each alternative's count, mean and sd."
        raise SweepError(f"{samples.source}: some alternative needs two observations, for a variance. {fix}")
    noise = moderated_variances(tallies)
    prior = np.maximum(noise / tallies[:, COUNT], 1e-100)
    columns = {"prior_mean": tallies[:, MEAN], "prior_variance": prior, "sampling_variance": noise}
    return Table(samples.source, len(names), names, columns)
