"""`pairwise`: the Whittle integral B, less the losses that no policy can avoid within pairs.

With N_ij the largest Y outside the pair (i, j), and h_ij from `pairs.shares`,

    W = B − Σ_{i<j} E h_ij(N_ij),        E h(N) = ∫ −h′(u) P(N ≤ u) du.

W is a supersolution of Bellman's equation, for any subset of the pairs; docs/methods.md has the proof.
For k = 2 it is the optimal value.

Each Y, from `losses`, has an atom at both ends of its interval. A table of h comes from a lattice, which
smears those atoms, and perhaps from samples taken in batches. The proof needs h to stay under the pair's
share of the loss from stopping, and −h′ ≤ S_i S_j, where S(d) = P(Y > d). Both are imposed again here, with
the exact distributions and on cells of the d axis that end at the atoms. With many twins that decides the
result, as only the very top of their interval counts.
"""

import math
from collections.abc import Sequence

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.losses import distribution, possible_gain
from sweep_kernels.belief.state import State
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.pairs.shares import Table
from sweep_kernels.pairs.solve import read_pair

_MOST_CLASSES = 128  # sets of twins whose pairs are considered: those with the highest μ + b
_CELLS = 1024
_LEFT_OUT = 0.01  # the least promising pairs, which could add only this share, are not solved
_NEGLIGIBLE = 1e-15
_SMEAR = 1.5  # over how many of its points a table spreads an atom
# With this table only the two conditions limit h, which shows the most that a pair could add.
_UNLIMITED = Table(1e200, 3, np.full((5, 5), 1e300))


def choose_pairs(state: State, most: int) -> Integers:
    """Up to `most` pairs of kinds, each as two alternatives, by falling limit on what they can add."""
    if possible_gain(state) == 0:
        return np.zeros((0, 2), np.int64)
    if state.k == 2:
        both = _narrower_first(state, np.array([[0, 1]]))
        return both if (state.terms[state.row] > 0).all() else both[:0]
    contest = _Contest(state)
    pairs, limits = contest.pairs, contest.corrections(np.arange(len(contest.pairs)), _UNLIMITED)
    _, first, kind_pair = np.unique(contest.kinds, axis=0, return_index=True, return_inverse=True)
    totals = np.bincount(kind_pair.ravel(), limits, len(first))
    order = np.argsort(-totals, kind="stable")
    wanted = np.cumsum(totals[order[::-1]])[::-1] > _LEFT_OUT * totals.sum()
    return np.asarray(pairs[first[order[wanted][:most]]])


def pairwise(state: State, pairs: Integers, solved: Sequence[Floats]) -> float:
    """The bound, from the pairs that were chosen and the solve of each."""
    possible, correction = possible_gain(state), 0.0
    if len(pairs) and state.k == 2:
        correction = max(_between_two(state, pairs[0], read_pair(solved[0])[0])[0], 0.0)
    elif len(pairs):
        contest = _Contest(state)
        for pair, solve in zip(pairs, solved, strict=True):
            alike = np.flatnonzero((contest.kinds == state.row[pair]).all(axis=1))
            correction += math.fsum(contest.corrections(alike, read_pair(solve)[0]))
    return state.origin + state.best_mean + max(possible - correction, 0.0)


def optimum_of_two(state: State, pairs: Integers, solved: Sequence[Floats]) -> tuple[float, float]:
    """For k = 2: the optimal value, and an estimate of its error."""
    possible, correction, error = possible_gain(state), 0.0, 0.0
    if len(pairs):
        table, error = read_pair(solved[0])
        lowered, allowance = _between_two(state, pairs[0], table)
        correction, error = max(lowered + allowance / 2 + error, 0.0), error + allowance
    exact_to = 1e-8 * math.sqrt(state.variance.max())
    return state.origin + state.best_mean + max(possible - correction, 0.0), error + exact_to


def _between_two(state: State, pair: Integers, table: Table) -> tuple[float, float]:
    """The table's one row at the difference of the means, and what was allowed for interpolation."""
    (row,) = table.values
    position = (state.mean[pair[0]] - state.mean[pair[1]]) / table.spacing + len(row) // 2
    lowered = _row_at(np.array(row), position)
    return lowered, max(float(np.interp(position, np.arange(len(row)), row)) - lowered, 0.0)


def _narrower_first(state: State, pairs: Integers) -> Integers:
    """One order for two kinds, whatever the problem, so that they share a solve."""
    k = state.k
    keys = state.cost[:k], state.sampling_variance[:k], state.variance[:k], state.boundary[state.row]
    rank = np.argsort(np.lexsort(keys))
    return np.where((rank[pairs[:, 0]] < rank[pairs[:, 1]])[:, None], pairs, pairs[:, ::-1])


class _Contest:
    """The leading alternatives on a common set of cells. A *class* is a set of twins."""

    def __init__(self, state: State) -> None:
        mean, boundary = state.mean[: state.k], state.boundary[state.row]
        best_bottom = np.partition(mean - boundary, -3)[-3]  # N_ij is never below it
        keys = np.column_stack([-(mean + boundary), state.row, mean])
        _, members, sizes = np.unique(keys, axis=0, return_index=True, return_counts=True)
        reaching = (mean + boundary)[members] >= best_bottom
        members, sizes = members[reaching], sizes[reaching]
        leaders = members[:_MOST_CLASSES]
        along = np.linspace(-1, 1, _CELLS // len(leaders) + 2)
        points = np.append(mean[leaders, None] + boundary[leaders, None] * along, best_bottom)
        self._edges = np.unique(points[points >= best_bottom])[::-1].copy()
        self._cells = _distributions(state, members, sizes, self._edges, len(leaders))
        self._mean, self._bottom = mean[leaders], (mean - boundary)[leaders]

        place = np.empty(state.k, np.int64)
        place[leaders] = np.arange(len(leaders))
        sampled = leaders[boundary[leaders] > 0]
        self.pairs = _narrower_first(state, sampled[np.transpose(np.triu_indices(len(sampled)))])
        self.kinds, self._places = state.row[self.pairs], place[self.pairs]
        first, second = sizes[self._places].T
        self._copies = np.where(self.pairs[:, 0] == self.pairs[:, 1], first * (first - 1) / 2, first * second)

    def corrections(self, chosen: Integers, table: Table) -> Floats:
        """Σ E h(N) over the copies of each chosen pair."""
        places, values = self._places[chosen], np.array(table.values)
        each = _expected_shares(
            places, self._mean, self._bottom, self._edges, *self._cells, table.spacing, table.top, values
        )
        return np.asarray(each * self._copies[chosen])


@kernel
def _distributions(
    state: State, members: Integers, sizes: Integers, edges: Floats, leaders: int
) -> tuple[Floats, Floats, Integers]:
    """At the middle of each cell: each leader's F, the product of all F that are not 0, and how many are."""
    cells = len(edges) - 1
    size = (cells + WIDTH - 1) // WIDTH * WIDTH
    middles, below = np.full(size, edges[-1]), np.ones(leaders * size)
    product, zeros, values = np.ones(size), np.zeros(size, np.int64), np.empty(WIDTH)
    for cell in range(cells):
        middles[cell] = (edges[cell] + edges[cell + 1]) / 2
    for start in range(0, size, WIDTH):
        for place in range(len(members)):
            x = members[place]
            boundary = state.boundary[state.row[x]]
            if state.mean[x] + boundary <= middles[start + WIDTH - 1]:
                break
            lanes.store(values, 0, distribution(state, x, lanes.load(middles, start)))
            for cell in range(start, start + WIDTH):
                z = middles[cell] - state.mean[x]
                factor = 1.0 if z >= boundary else 0.0 if z < -boundary else max(values[cell - start], 1e-12)
                if place < leaders:
                    below[place * size + cell] = factor
                if factor == 0:
                    zeros[cell] += sizes[place]
                else:
                    product[cell] *= factor ** sizes[place]
        if product[start] < _NEGLIGIBLE:
            return below.reshape(leaders, size), product[: min(start, cells)], zeros
    return below.reshape(leaders, size), product[:cells], zeros


@inline
def _lowered_line(before: float, left: float, right: float, after: float, t: float) -> float:
    """Interpolate from below: a line lies above a convex function, so take off twice a parabola's sag."""
    bend = max(before - 2 * left + right, 0.0) + max(left - 2 * right + after, 0.0)
    return left + t * (right - left) - t * (1 - t) * bend / 2


@helper
def _along(values: Floats, position: float) -> float:
    """Interpolate, and continue both ends as constants."""
    last = len(values) - 1
    position = min(max(position, 0.0), last)
    at = int(position)
    return _lowered_line(
        values[max(at - 1, 0)],
        values[at],
        values[min(at + 1, last)],
        values[min(at + 2, last)],
        position - at,
    )


@kernel
def _row_at(values: Floats, position: float) -> float:
    return _along(values, position)


@kernel
def _expected_shares(
    places: Integers, mean: Floats, bottom: Floats, edges: Floats, below: Floats, product: Floats,
    zeros: Integers, spacing: float, top: int, table: Floats,
) -> Floats:  # fmt: skip
    """E h(N) for each pair of places."""
    result, column = np.zeros(len(places)), np.zeros(len(table) + 1)  # h is 0 above the table
    for pair in range(len(places)):
        i, j = places[pair, 0], places[pair, 1]
        position = (mean[i] - mean[j]) / spacing + table.shape[1] // 2
        for row in range(len(table)):
            column[row + 1] = _along(table[row], position)
        h = i_excess = j_excess = overlap = 0.0
        for cell in range(len(product)):
            width, i_below, j_below = edges[cell] - edges[cell + 1], below[i, cell], below[j, cell]
            steepest = (1 - i_below) * (1 - j_below) * width
            i_excess, j_excess = i_excess + (1 - i_below) * width, j_excess + (1 - j_below) * width
            overlap += steepest
            if steepest > 0 and zeros[cell] == int(i_below == 0) + int(j_below == 0):
                stop = min((1 - i_below) * j_excess, (1 - j_below) * i_excess) - overlap
                d = edges[cell + 1]
                for end in min(bottom[i], bottom[j]), max(bottom[i], bottom[j]):
                    # h leaps just below a lower atom, and a table would let that show above it.
                    d = max(d, end + _SMEAR * spacing) if d >= end else d
                wanted = _along(column, top - (d - mean[i]) / spacing)
                rise = max(min(min(wanted, stop) - h, steepest), 0.0)
                h += rise
                result[pair] += rise * product[cell] / (i_below or 1.0) / (j_below or 1.0)
    return result
