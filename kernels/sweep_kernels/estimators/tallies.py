"""What a block keeps of a measure beyond its mean: groups for paired errors, and a histogram. NumPy only.

Replication i belongs to group (i // cycle) mod 64. The *cycle* is 1, or with importance sampling the number
of replications in which one is of the truth itself, so that all groups are alike. A value f with the weight w
counts as c + w (f − c). That is unbiased for any *centre* c, and least noisy if f mostly equals it.

A bin of the histogram is named by a value. That is exact for a whole number up to 8,192, and otherwise has
eight significant bits, so it is within 0.4% of all that it stands for.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sweep_kernels.arrays import Floats, Integers

GROUPS = 64
# A measure's row of the table. The last three are of f − c.
COUNT, CYCLE, CENTRE, MEAN, SQUARES, FIRST_GROUP = range(6)
WIDTH = FIRST_GROUP + GROUPS
BIN_BITS = 24  # a bin's key is the number of its measure, followed by so many leading bits of its double
_MARK = -math.inf  # ends a block that has tallies, and no other
_MOST_BINS = 4096  # that are held before equal ones are added up


class Tallies(NamedTuple):
    """Of some measures, over consecutive replications."""

    table: Floats
    keys: Integers
    masses: Floats

    def packed(self) -> Floats:
        """Each bin takes one number: its key, and its mass as a single."""
        bins = self.keys << 32 | self.masses.astype(np.float32).view(np.uint32)
        return np.concatenate([self.table.ravel(), bins.view(float), [len(self.table), len(bins), _MARK]])

    def merged(self, later: "Tallies") -> "Tallies":
        table, added = self.table.copy(), later.table
        table[:, COUNT] += added[:, COUNT]
        change, share = added[:, MEAN] - table[:, MEAN], added[:, COUNT] / np.maximum(table[:, COUNT], 1)
        table[:, MEAN] += change * share
        table[:, SQUARES:] += added[:, SQUARES:]
        table[:, SQUARES] += change**2 * share * self.table[:, COUNT]
        keys, masses = np.concatenate([self.keys, later.keys]), np.concatenate([self.masses, later.masses])
        if len(keys) > _MOST_BINS:
            keys, places = np.unique(keys, return_inverse=True)
            masses = np.bincount(places, masses).astype(float)
        return Tallies(table, keys, masses)

    def mean(self, measure: int) -> float:
        return float(self.table[measure, CENTRE] + self.table[measure, MEAN])

    def se(self, measure: int) -> float:
        count, squares = self.table[measure, [COUNT, SQUARES]].tolist()
        return math.sqrt(max(squares, 0.0) / (count * (count - 1))) if count > 1 else math.nan

    def spread(self, measure: int) -> "Spread":
        row = self.table[measure]
        count, cycle, is_own = int(row[COUNT]), int(row[CYCLE]), self.keys >> BIN_BITS == measure
        whole, rest = divmod(count, GROUPS * cycle)
        sizes = whole * cycle + (rest - cycle * np.arange(GROUPS)).clip(0, cycle)
        values = (self.keys[is_own] << 64 - BIN_BITS).view(float)
        errors = (row[FIRST_GROUP:] - sizes * row[MEAN]) / count
        return Spread(errors, count, cycle, values, self.masses[is_own])


def has_tallies(block: Floats) -> bool:
    return bool(block[-1] == _MARK)


def split(block: Floats) -> tuple[Floats, Tallies | None]:
    """The numbers of a block before its tallies, and those if it has any."""
    if not has_tallies(block):
        return block, None
    bins_at = len(block) - 3 - int(block[-2])
    start, bins = bins_at - int(block[-3]) * WIDTH, block[bins_at:-3].view(np.int64)
    masses = bins.astype(np.uint32).view(np.float32).astype(float)
    return block[:start], Tallies(block[start:bins_at].reshape(-1, WIDTH), bins >> 32, masses)


class Spread(NamedTuple):
    """How one measure varies among the replications."""

    errors: Floats  # each group's share of the error of the mean
    replications: int
    cycle: int = 1
    values: Floats = np.zeros(0)  # of the bins, in any order and perhaps more than once
    masses: Floats = np.zeros(0)
    unseen: float = 0.0  # by how much one mistake changes it; a paired error allows for one more of those
    cut_off: float = 0.0  # the share of the highest values that are only lower limits

    def se(self, errors: Floats) -> float:
        """The standard error that some shares of its groups add up to."""
        return se_of_groups(errors, math.ceil(self.replications / self.cycle))

    def quantile(self, levels: ArrayLike) -> Floats:
        """As NumPy's default. With weights, it is the lowest value at which the levels are reached."""
        levels = np.asarray(levels, float)
        if not len(self.values):
            return np.full(levels.shape, math.nan)
        values, places = np.unique(self.values, return_inverse=True)
        up_to = np.bincount(places, self.masses).clip(min=0).cumsum()
        if self.cycle > 1:
            return np.asarray(values[np.searchsorted(up_to, levels * up_to[-1])])
        rank = levels * (up_to[-1] - 1)
        low, high = (values[np.searchsorted(up_to, end(rank), "right")] for end in (np.floor, np.ceil))
        is_known = np.ceil(rank) < round(up_to[-1] * (1 - self.cut_off))
        return np.where(is_known, low + (high - low) * (rank % 1), math.inf)

    def quantile_and_error(self, levels: ArrayLike) -> tuple[Floats, Floats]:
        """The error is half the distance between the quantiles at one error of the level to each side."""
        levels = np.asarray(levels, float)
        step = np.sqrt(levels * (1 - levels) * self.cycle / self.replications)
        low, found, high = self.quantile(np.clip([levels - step, levels, levels + step], 0, 1))
        return found, (high - np.where(np.isfinite(found), low, math.nan)) / 2


def se_of_groups(errors: Floats, members: int) -> float:
    groups = min(len(errors), members)
    return math.sqrt(math.fsum(errors**2) * groups / (groups - 1)) if groups > 1 else math.nan
