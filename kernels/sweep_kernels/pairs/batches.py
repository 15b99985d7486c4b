"""An alternative that is sampled in growing batches, so that any horizon takes a few dozen stages.

After m samples the next batch has 1 + g (m + τ) of them, not rounded. τ is the number of samples over
which the alternative changes: the n of its prior, or the (b/s)² that its mean needs to cross its
interval, whichever is less. g = 0 is the model itself, and results are close to linear in g.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.single import model
from sweep_kernels.single.induction import BOUNDARY, Stages, induce
from sweep_kernels.single.model import Kind


class Batches(NamedTuple):
    """For each stage before the horizon: the batch's s and cost, and the solve against a standard."""

    step: Floats
    cost: Floats
    stages: Stages

    @classmethod
    def of(cls, kind: Kind, growth: float) -> "Batches":
        sizes, steps = np.array(_schedule(kind, growth, math.inf)).reshape(-1, 2).T
        costs = kind[2] * sizes
        return cls(steps, costs, induce(costs / steps, np.roll(steps, -1) / steps, len(steps)))

    @property
    def boundary(self) -> Floats:
        return self.stages.table[:, BOUNDARY] * self.step


def growth_for(kind: Kind, most_stages: int) -> float:
    """About the least g that leaves no more than this many stages."""
    if model.horizon(*model.shape(*kind)) <= most_stages:
        return 0.0
    low, high = 1e-18, 10.0
    while high > 1.02 * low:
        middle = math.sqrt(low * high)
        fits = len(_schedule(kind, middle, most_stages + 1)) <= most_stages
        low, high = (low, middle) if fits else (middle, high)
    return high


def _schedule(kind: Kind, growth: float, most_stages: float) -> list[tuple[float, float]]:
    """The size and the s of each batch that can pay."""
    prior, scaled_cost = model.shape(*kind)
    crossing = (0.63 * (DENSITY_AT_ZERO / scaled_cost / prior - 1)) ** 2  # 0.63 fits b/s late in a run
    schedule: list[tuple[float, float]] = []
    taken = 0.0
    while len(schedule) < most_stages:
        n, size = prior + taken, 1 + growth * (taken + min(prior, crossing))
        step = math.sqrt(size / n / (n + size))
        if step * DENSITY_AT_ZERO <= scaled_cost * size:
            break
        schedule.append((size, step * math.sqrt(kind[1])))
        taken += size
    return schedule
