"""The optimal value for k ≤ 3, from a sequence of lattices centred on the prior means.

Each level divides the spacing by √2 and widens the lattice. The error is estimated from the changes
between the last levels.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler.lanes import WIDTH, padded
from sweep_kernels.exact.lattice import KERNEL_REACH, Lattice, assign_slots, backward_induction, gain_table
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.single import model
from sweep_kernels.single.model import Alternatives, Shape
from sweep_kernels.single.solve import Solution

_MOST_STATES = 2e6  # combinations of counts
_MOST_WORK = 1e11  # multiplications of eight lanes, for one level: about half a minute
_MOST_NUMBERS = 1.2e8  # stored at once: about 1 GB
_FEWEST_LEVELS, _MOST_LEVELS = 4, 12
# Refining goes on while the error, over the largest step s, is above a tolerance and the next level
# takes less than that tolerance's share of the most work.
_TOLERANCES = (2.5e-4, 1.0), (2e-5, 0.003)


class TooLarge(Exception):
    """The exact method would take too long or too much memory."""


def optimal(problem: Alternatives, solutions: Mapping[Shape, Solution]) -> tuple[float, float]:
    """The optimal value and an estimate of its error."""
    origin = float(problem.prior_mean.max())
    if len(problem.prior_mean) == 1 or not any(model.horizons(problem)):
        return origin, 0.0
    check_size(problem)
    triple = Triple.of(problem, solutions)
    if not triple.affordable(_FEWEST_LEVELS - 1):
        raise too_large(problem)
    gains: list[float] = []
    error = math.inf
    for level in range(_MOST_LEVELS):
        relative = error / triple.step.max()
        if not any(relative > fine and triple.affordable(level, share) for fine, share in _TOLERANCES):
            break
        lattice = triple.lattice(level)
        for _ in backward_induction(lattice):
            pass  # between layers, Python can act on Ctrl-C
        gains.append(float(gain_table(lattice, 0, 0, 0)[lattice.rows // 2, lattice.columns // 2]))
        if len(gains) >= _FEWEST_LEVELS:
            error = max(_error(gains), triple.kink_error(lattice.spacing))
            error += triple.unresolved(lattice.spacing)
    # The last term covers the cut Gaussian sums, which refining does not reveal.
    return origin + gains[-1], error + 1e-5 * float(triple.step.max())


def _error(gains: list[float]) -> float:
    """From the last three changes. If the error were quadratic in the spacing, each term would equal it."""
    return 1.5 * max(
        abs(gains[-1] - gains[-2]), abs(gains[-2] - gains[-3]) / 2, abs(gains[-3] - gains[-4]) / 4
    )


def check_size(problem: Alternatives) -> None:
    """Refuse what is plainly too large, before any solve."""
    if len(problem.prior_mean) > 3:
        raise TooLarge(f"the exact optimum needs k ≤ 3, and k is {len(problem.prior_mean)}")
    if (
        len(problem.prior_mean) > 1
        and math.prod(horizon + 1 for horizon in model.horizons(problem)) > _MOST_STATES
    ):
        raise too_large(problem)


def too_large(problem: Alternatives) -> TooLarge:
    horizons = ", ".join(f"{horizon:,}" for horizon in model.horizons(problem))
    return TooLarge(
        f"the exact optimum would take minutes or gigabytes with horizons of {horizons} samples; a higher "
        "cost shortens them"
    )


class Triple(NamedTuple):
    """A problem as three alternatives. For k = 2 the first is a known, hopeless one."""

    mean: Floats
    variance: Floats
    cost: Floats
    stages: Integers
    step: Floats  # by alternative and stage, and 0 from the horizon on
    boundary: Floats

    @classmethod
    def of(cls, problem: Alternatives, solutions: Mapping[Shape, Solution]) -> "Triple":
        missing = 3 - len(problem.prior_mean)
        stages = np.pad(model.horizons(problem), (missing, 0)) + 1
        step, boundary = np.zeros((2, 3, stages.max()))
        for x, kind in enumerate(model.kinds(problem), missing):
            shape = model.shape(*kind)
            n = shape[0] + np.arange(stages[x] - 1)
            step[x, : len(n)] = np.sqrt(problem.sampling_variance[x - missing] / (n * (n + 1)))
            boundary[x, : len(n)] = solutions[shape].boundaries(shape) * step[x, : len(n)]
        boundary = np.maximum.accumulate(boundary[:, ::-1], axis=1)[:, ::-1]  # so bands only widen
        mean = np.pad(problem.prior_mean - problem.prior_mean.max(), (missing, 0), constant_values=-np.inf)
        variance = np.pad(problem.prior_variance, (missing, 0)) * (stages > 1)
        return cls(mean, variance, np.pad(problem.cost, (missing, 0)), stages, step, boundary)

    def _extent(self, level: int) -> tuple[float, int, int]:
        """The spacing, and the points on each side of the centre along both axes."""
        spacing = self.step.max() / 2 ** ((level + 3) / 2)
        radii = (3 + level / 4) * np.sqrt(self.variance[:2] + self.variance[2]) / spacing
        return (
            spacing,
            math.ceil(radii[0]) if self.mean[0] > -math.inf else 0,
            padded(math.ceil(radii[1]) + 1),
        )

    def affordable(self, level: int, share: float = 1.0) -> bool:
        """Whether a level fits into memory, and into this share of the most work."""
        spacing, down, across = self._extent(level)
        # Only the band where intervals overlap is computed. This is each alternative's width in it.
        widths = 4 * self.boundary.sum(axis=1) / self.stages / spacing + WIDTH
        band = (max(down, across) if down else 1) * widths.sum()
        taps = (2 * KERNEL_REACH * self.step.sum(axis=1) / self.stages / spacing + 20).sum()
        first_band = band + (4 * down * self.boundary[0, 0] / spacing)
        numbers = first_band * self.stages[1] * self.stages[2] + 8 * (down + 1) * across
        return bool(
            np.prod(self.stages) * band / WIDTH * taps < share * _MOST_WORK and numbers < _MOST_NUMBERS
        )

    def kink_error(self, spacing: float) -> float:
        """An error that several levels can have in common by chance, so that comparing them misses it.

        The value has a kink at the boundary. A sum with spacing h over a kink errs by up to h² φ(0) / 12s
        times the jump in the slope. The jump at the boundary shrinks with the cost. The square root and the
        margin are empirical: with them the estimate covers the error of random problems, against much finer
        lattices.
        """
        widest = int(np.argmax(self.step[:, 0]))
        peak = DENSITY_AT_ZERO / self.step[widest, 0]
        jump = math.sqrt(self.cost[widest] / (DENSITY_AT_ZERO * self.step[widest, 0]))
        return float(1.2 * spacing**2 * peak / 12 * jump)

    def unresolved(self, spacing: float) -> float:
        """The most at stake between alternatives that both move by less than the spacing."""
        small = np.flatnonzero((self.step[:, 0] < spacing) & np.isfinite(self.mean))
        if len(small) < 2:
            return 0.0
        return max(float(self.boundary[small, 0].sum() - np.ptp(self.mean[small])), 0.0) / 2

    def lattice(self, level: int) -> Lattice:
        spacing, down, across = self._extent(level)
        margin = math.ceil(KERNEL_REACH * self.step.max() / spacing) + WIDTH
        above = margin if down else 0
        lattice = Lattice()
        lattice.first = self.mean[0] - self.mean[2] - down * spacing
        lattice.second = self.mean[1] - self.mean[2] - across * spacing
        lattice.spacing, lattice.rows, lattice.columns = spacing, 2 * down + 1, 2 * across
        lattice.pitch = pitch = lattice.columns + 2 * margin
        lattice.corner = above * pitch + margin
        lattice.directions = np.array([pitch, 1, pitch + 1 if self.mean[0] > -math.inf else 1])
        lattice.cost, lattice.stages, lattice.longest = self.cost, self.stages, self.step.shape[1]
        lattice.step, lattice.boundary = self.step, self.boundary
        first = lattice.first + spacing * np.arange(-above, lattice.rows + above)
        second = lattice.second + spacing * np.arange(-margin, lattice.columns + margin)
        lattice.reward = np.maximum(np.maximum.outer(first, second), 0.0)
        lattice.value = lattice.reward.copy()
        lattice.fresh, lattice.weights = np.zeros(lattice.rows * lattice.columns), np.zeros(margin)
        lattice.band, lattice.other_band = np.zeros(
            (2, lattice.rows * lattice.columns // WIDTH + 4), np.int64
        )
        lattice.slots = np.zeros(self.stages[1] * self.stages[2], np.int64)
        lattice.gains = np.zeros(assign_slots(lattice))
        return lattice
