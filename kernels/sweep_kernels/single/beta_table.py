"""V for a Beta belief, at every state that samples can lead to and at each of some standards d.

With μ⁺ and μ⁻ the means after a success and a failure, and V⁺ and V⁻ the gains from optimal play there,

    C = −c + max(0, min(μ (μ⁺ − d), (1 − μ)(d − μ⁻))) + μ V⁺ + (1 − μ) V⁻,        V = max(0, C).

V is positive on one *run* of standards around μ, and a table keeps only those. A *stage* has the states with
the same number of samples. Cell g lies between the standards g and g + 1.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import inline, kernel
from sweep_kernels.compiler.lanes import WIDTH, Lanes
from sweep_kernels.compiler.struct import Fixed, Struct
from sweep_kernels.single.beta_model import BetaShape

# Where its gains start, and the two standards just outside it. Without gains, it has the cell of its mean.
Run: TypeAlias = tuple[int, int, int]

_PADDING = 2 * WIDTH  # around the gains and after the standards, as lanes read past their ends
_BITS = 16  # of each standard's place in a packed run
MOST_PLACES = 2**_BITS - 1
_FIRST_ROOM, _MOST_ROOM = 2**15, 2**21  # by which the arrays grow; the second holds any one stage


class Stored(NamedTuple):
    """The arrays of a table."""

    stages: Integers  # for each, the fewest successes with a run, how many states follow, and their place
    runs: Integers  # packed, or 0 for a state without gains
    gains: Floats


class Table(Struct):
    shared = "standard", "per_width", "stages", "runs", "gains"

    cells: Fixed
    standard: Floats
    per_width: Floats  # of each cell
    depth: Fixed  # the number of stages
    stages: Integers
    runs: Integers
    gains: Floats

    @classmethod
    def on(cls, standards: Floats) -> "Table":
        """One without stages."""
        table = cls()
        table.cells, table.standard = len(standards) - 1, np.append(standards, 2.0 + np.arange(_PADDING))
        table.per_width, table.gains = 1 / np.diff(table.standard), np.zeros(_PADDING)
        return table

    def holding(self, stored: Stored) -> "Table":
        table = self.clone()
        table.depth, (table.stages, table.runs, table.gains) = len(stored.stages), stored
        return table


def of_the_prior(gains: Floats) -> Stored:
    """With only one state, from its gains at all standards."""
    if not len(positive := np.flatnonzero(gains > 0)):
        return Stored(np.zeros((0, 3), np.int64), np.zeros(0, np.int64), np.zeros(_PADDING))
    low, high = int(positive[0]) - 1, int(positive[-1]) + 1
    packed = (_PADDING << _BITS | low) << _BITS | high
    return Stored(np.array([[0, 1, 0]]), np.array([packed]), np.pad(gains[low + 1 : high], _PADDING))


@inline
def cell_of(table: Table, mean: float) -> int:
    cell, left = 0, table.cells
    while left > 1:
        half = left >> 1
        cell, left = cell + half if table.standard[cell + half] <= mean else cell, left - half
    return cell


@inline
def run_of(table: Table, count: int, successes: int, mean: float) -> Run:
    at = successes - table.stages[3 * count] if count < table.depth else -1
    if at >= 0 and at < table.stages[3 * count + 1]:
        packed = table.runs[table.stages[3 * count + 2] + at]
        if packed:
            return packed >> 2 * _BITS, packed >> _BITS & MOST_PLACES, packed & MOST_PLACES
    cell = cell_of(table, mean)
    return WIDTH, cell, cell + 1


@inline
def gains_from(table: Table, run: Run, first: int) -> Lanes:
    """V at eight standards."""
    start, low, high = run
    places, found = (
        lanes.places(first),
        lanes.load(table.gains, start + min(max(first - low, -7), high - low) - 1),
    )
    return lanes.where(places > low, lanes.where(places < high, found, 0.0), 0.0)


@inline
def gain_at(table: Table, run: Run, standard: float) -> float:
    """V anywhere, by a straight line within each cell."""
    start, low, high = run
    if not table.standard[low] < standard < table.standard[high]:
        return 0.0
    cell = cell_of(table, standard)
    left = table.gains[start + cell - low - 1] if cell > low else 0.0
    right = table.gains[start + cell - low] if cell + 1 < high else 0.0
    return float(left + (right - left) * (standard - table.standard[cell]) * table.per_width[cell])


@inline
def next_runs(table: Table, count: int, successes: int, alpha: float, beta: float) -> tuple[Run, Run]:
    """After a success, and after a failure, from the belief Beta(α, β)."""
    n = alpha + beta + 1
    return run_of(table, count + 1, successes + 1, (alpha + 1) / n), run_of(
        table, count + 1, successes, alpha / n
    )


@inline
def continuing(table: Table, up: Run, down: Run, alpha: float, beta: float, cost: float, first: int) -> Lanes:
    """C at eight standards."""
    n, d = alpha + beta, lanes.load(table.standard, first)
    at_once = lanes.minimum(alpha / n * ((alpha + 1) / (n + 1) - d), beta / n * (d - alpha / (n + 1)))
    later = alpha / n * gains_from(table, up, first) + beta / n * gains_from(table, down, first)
    return lanes.maximum(at_once, 0.0) + later - cost


def tabulate(shape: BetaShape) -> Stored:
    """Solve backwards from its depth, where V counts as 0."""
    stages, empty = np.zeros((shape.depth(), 3), np.int64), Table.on(shape.span.standards())
    runs, gains, states, used = np.zeros(0, np.int64), np.zeros(2 * _PADDING), 0, _PADDING
    count, room = len(stages), _FIRST_ROOM
    while count:
        runs.resize(states + room, refcheck=False)
        gains.resize(used + room + _PADDING, refcheck=False)
        table = empty.holding(Stored(stages, runs, gains))
        count, states, used = _solve_stages(table, *shape[:3], count, states, used, len(runs), used + room)
        room = min(2 * room, _MOST_ROOM)
    runs.resize(states, refcheck=False)
    gains.resize(used + _PADDING, refcheck=False)
    return Stored(stages, runs, gains)


@inline
def _candidates(table: Table, alpha: float, beta: float, cost: float, count: int) -> tuple[int, int]:
    """The fewest and the most successes of a state that may have gains. Its variance must exceed the cost."""
    n = alpha + beta + count
    fewest = math.floor(table.standard[1] * (n + 1) - alpha) - 1
    most = math.ceil(table.standard[table.cells - 1] * (n + 1) - alpha)
    if count + 1 < table.depth and table.stages[3 * count + 4]:
        first, size = table.stages[3 * count + 3], table.stages[3 * count + 4]
        fewest, most = min(fewest, first - 1), max(most, first + size - 1)
    half = n * math.sqrt(max(0.25 - cost * (n + 1), 0.0))
    return max(fewest, math.floor(n / 2 - half - alpha), 0), min(most, math.ceil(n / 2 + half - alpha), count)


@kernel
def _solve_stages(
    table: Table, alpha: float, beta: float, cost: float, later: int, states: int, used: int,
    most_states: int, most_used: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Go on before the stage `later` while there is room. Return the last that is whole, and what is used."""
    found = np.empty(table.cells + _PADDING)
    for count in range(later - 1, -1, -1):
        fewest, most = _candidates(table, alpha, beta, cost, count)
        first, size, end = 0, 0, used
        if states + most - fewest >= most_states:
            return count + 1, states, used
        for successes in range(fewest, most + 1):
            a, b = alpha + successes, beta + (count - successes)
            up, down = next_runs(table, count, successes, a, b)
            low, high = min(up[1], down[1]), max(up[2], down[2])
            for g in range(low, high, WIDTH):
                lanes.store(found, g, continuing(table, up, down, a, b, cost, g))
            while low + 1 < high and found[low + 1] <= 0:
                low += 1
            while low + 1 < high and found[high - 1] <= 0:
                high -= 1
            if end + high - low > most_used:
                return count + 1, states, used
            first = first if size else successes
            table.runs[states + successes - first] = 0
            if low + 1 < high:
                table.runs[states + successes - first] = (end << _BITS | low) << _BITS | high
                for g in range(low + 1, high):
                    table.gains[end + g - low - 1] = max(found[g], 0.0)
                size, end = successes - first + 1, end + high - low - 1
        table.stages[3 * count], table.stages[3 * count + 1], table.stages[3 * count + 2] = (
            first,
            size,
            states,
        )
        states, used = states + size, end
    return 0, states, used
